#!/usr/bin/env bash
# A daemon, simulated devices and two subscribers on loopback, for a few seconds. ./run demo calls this.
set -euo pipefail
# shellcheck source=tools/demo_support.sh
source "$(dirname "$0")/demo_support.sh"
seconds=${LEM_DEMO_SECONDS:-15}
devices=3

start_gateway gateway
echo "lemd takes rows on $ingest and serves frames on $subscribe."
echo "$devices simulated µPMUs send 12 channels at 120 Hz for $seconds s. Every 120th decoded row of one of them:"
echo

rows=$((seconds * 120))
"$bin/lem" sub "$subscribe" '*' --format none --count $((devices * rows)) --stats 2>"$work/all.log" &
everything=$!
"$bin/lem" sub "$subscribe" 'sim-1/?1*' --count "$rows" > >(show_rows) &
shown=$!
started+=("$everything" "$shown")
await_line "$work/gateway.log" ' subscribes to ' 2

"$bin/lem" sim --to "$ingest" --devices "$devices" --rows "$rows" --events-per-minute 10 2>"$work/sim.log"
await_success "$everything" "$shown"
stop_gateways
sleep 0.1
echo
echo "In:  $(sed 's/^lem: //' "$work/sim.log")"
sed 's/^lem: /Out: /; s/; /\n     /g' "$work/all.log"
echo "The data is simulated, and the ratio of so short a run includes the start, in which the codec is still learning."
