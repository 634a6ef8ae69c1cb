#!/usr/bin/env bash
# The cluster of config/fleet, two gateways and one subscriber on loopback. One server is killed half-way.
set -euo pipefail
# shellcheck source=tools/demo_support.sh
source "$(dirname "$0")/demo_support.sh"
seconds=${LEM_DEMO_SECONDS:-15}
rows=$((seconds * 120))

# A loopback address of its own keeps the example's ports clear of any NATS server that runs here.
host=127.$((RANDOM % 250 + 1)).$((RANDOM % 250 + 1)).1
for node in 1 2 3; do
  sed "s/127.0.0.1/$host/g" "$(dirname "$0")/../config/fleet/nats-$node.conf" >"$work/nats-$node.conf"
  env -C "$work" nats-server -c "nats-$node.conf" 2>>"$work/nats.log" &
  started+=($!)
done
victim=$!
await_line "$work/nats.log" 'Self is new JetStream cluster metadata leader'
url=nats://$host:4222,nats://$host:4223,nats://$host:4224
echo "Three NATS servers run at $url."

addresses=()
for name in north south; do
  start_gateway $name "[nats]
url = '$url'
gateway = '$name'
batch = '1s'"
  await_line "$work/$name.log" 'publishing to the broker'
  addresses+=("$ingest")
done
echo "The gateways north and south each take two simulated µPMUs for $seconds s. Every 120th row of south/sim-1:"
echo

"$bin/lem" sub "$url" '*' --from start --format none --count $((4 * rows)) --stats 2>"$work/all.log" &
clients=($!)
"$bin/lem" sub "$url" 'south/sim-1/?1*' --from start --count "$rows" > >(show_rows) 2>/dev/null &
clients+=($!)
for address in "${addresses[@]}"; do
  "$bin/lem" sim --to "$address" --devices 2 --rows "$rows" --events-per-minute 10 2>>"$work/sim.log" &
  clients+=($!)
done
started+=("${clients[@]}")
sleep $((seconds / 2))
{ kill -KILL "$victim" && wait "$victim"; } 2>/dev/null || true
echo "(nats-3 has been killed)"
await_success "${clients[@]}"
stop_gateways
sleep 0.1
echo
grep ' rows, ' "$work/all.log" | sed 's/^lem: /Out: /; s/; /\n     /g'
echo "The data is simulated, and the latency includes the wait for the cluster to recover."
