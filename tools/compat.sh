#!/usr/bin/env bash
# Runs release 1.0.0, built from its commit, against today's programs on loopback. ./run compat calls this.
set -euo pipefail
cd "$(dirname "$0")/.."
release=28dea38
old=${LEM_OLD_BIN:-$PWD/build-1.0.0/build/bin}
if [[ ! -x $old/lem || ! -x $old/lemd ]]; then
  mkdir -p build-1.0.0
  git archive $release | tar -x -C build-1.0.0
  build-1.0.0/run build
fi
# shellcheck source=tools/demo_support.sh
source tools/demo_support.sh
new=$bin
rows=2400

# same WHAT FILE FILE
same() {
  [[ $(wc -l <"$2") -gt $rows ]] && cmp "$2" "$3" && echo "ok: $1" && return
  echo "compat: $1 differ" >&2
  exit 1
}

# history PROGRAMS STREAM [FLAGS]
history() { timeout 60 "$1/lem" sub "$subscribe" "$2" --from start --count $rows "${@:3}"; }

"$new/lem" sim --rows $rows --events-per-minute 20 --oscillation 13.7,size=0.02% |
  awk -F, -v OFS=, '{ $NF = (NR == 1 ? "DFREQ" : sin(NR * NR) / 10) OFS $NF } 1' >"$work/rows.csv"

for flags in "--codec-version 1" "--codec-version 1 --profile lossless" "--profile paper"; do
  read -ra words <<<"$flags"
  "$new/lem" encode "$work/rows.csv" -o - "${words[@]}" >"$work/new.lem"
  read -ra words <<<"${flags#--codec-version 1}"
  "$old/lem" encode "$work/rows.csv" -o - "${words[@]}" >"$work/old.lem"
  cmp "$work/new.lem" "$work/old.lem"
  echo "ok: the same file with $flags"
done
"$new/lem" encode "$work/rows.csv" -o "$work/second.lem"
("$old/lem" info "$work/second.lem" 2>&1 || true) | grep -q 'upgrade lemstream'
echo "ok: the old lem asks to be upgraded for a file of version 2"

start_gateway new
for age in old new; do
  timeout 60 "${!age}/lem" sub "$subscribe" feeder --count $rows >"$work/$age.csv" &
  started+=($!)
done
await_line "$work/new.log" ' subscribes to ' 2
"$old/lem" push "$work/rows.csv" --to "$ingest" --stream feeder
await_success "${started[-1]}" "${started[-2]}"
same "live values for both releases" "$work/old.csv" "$work/new.csv"
await_line "$work/new.log" 'recoded as lossless'
for asked in feeder "feeder/C2*" "feeder --exact"; do
  read -ra words <<<"$asked"
  history "$old" "${words[@]}" >"$work/old.csv"
  history "$new" "${words[@]}" >"$work/new.csv"
  same "history of $asked for both releases" "$work/old.csv" "$work/new.csv"
done

bin=$old start_gateway upgraded
"$new/lem" push "$work/rows.csv" --to "$ingest" --stream before
history "$new" before >"$work/before.csv"
stop_gateways
start_gateway upgraded
await_line "$work/upgraded.log" 'stay on codec version 1'
"$new/lem" push "$work/rows.csv" --to "$ingest" --stream after
for stream in before after; do
  history "$old" $stream >"$work/old.csv"
  same "values stored $stream the upgrade, and the old daemon's" "$work/old.csv" "$work/before.csv"
done
if grep 'recoded as lossless' "$work/upgraded.log"; then exit 1; fi
stop_gateways

nats-server -a 127.0.0.1 -p -1 -js -sd "$work/nats" 2>"$work/nats.log" &
started+=($!)
await_line "$work/nats.log" 'Server is ready'
url=nats://$(sed -n 's/.*client connections on //p' "$work/nats.log")
for age in old new; do
  [[ $age == new ]] && rule=$'[[streams]]\ncodec_version = 1' || rule=
  bin=${!age} start_gateway "fleet-$age" "[nats]
url = '$url'
gateway = '$age'
batch = '100ms'
$rule"
  "$new/lem" push "$work/rows.csv" --to "$ingest" --stream feeder
  for reader in old new; do
    subscribe=$url history "${!reader}" "$age/feeder" >"$work/$reader.csv"
    same "the $age gateway's values through a broker to the $reader lem, and directly," "$work/$reader.csv" "$work/before.csv"
  done
done
stop_gateways
