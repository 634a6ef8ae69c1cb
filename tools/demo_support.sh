# What the demos share: a scratch folder, daemons on free loopback ports, and an end to all that they started.

bin=${LEM_BIN:-$(dirname "${BASH_SOURCE[0]}")/../build/bin}
work=$(mktemp -d)
started=()
gateways=()

clean_up() {
  local id running
  running=" $(jobs -p | xargs) "
  for id in "${started[@]}"; do
    [[ $running != *" $id "* ]] || kill "$id" 2>/dev/null || true
  done
  wait
  rm -rf "$work"
}
trap clean_up EXIT

# await_line FILE TEXT [TIMES]
await_line() {
  for _ in $(seq 600); do
    (($(grep -c -- "$2" "$1" || true) >= ${3:-1})) && return
    sleep 0.05
  done
  echo "demo: \"$2\" never appeared in this log:" >&2
  cat "$1" >&2
  exit 1
}

# start_gateway NAME [MORE TOML]: sets $ingest and $subscribe to its addresses.
start_gateway() {
  cat >"$work/$1.toml" <<END
data_dir = "$work/$1"
[[ingest]]
listen = "tcp://127.0.0.1:0"
[subscribe]
listen = "tcp://127.0.0.1:0"
${2:-}
END
  : >"$work/$1.log"
  "$bin/lemd" --config "$work/$1.toml" 2>"$work/$1.log" &
  started+=($!)
  gateways+=($!)
  await_line "$work/$1.log" 'is ready'
  ingest=$(sed -n 's/.*listening for native on //p' "$work/$1.log")
  subscribe=$(sed -n 's/.*listening for subscribers on //p' "$work/$1.log")
}

# await_success ID...: fails unless each of these ends with 0. A plain wait tells only of the last.
await_success() {
  local id
  for id; do
    wait "$id" && continue
    echo "demo: a program ended with status $?; the logs follow" >&2
    tail -n 20 "$work"/*.log >&2
    exit 1
  done
}

stop_gateways() {
  kill "${gateways[@]}"
  await_success "${gateways[@]}"
  gateways=()
}

# Prints the header and every 120th row of CSV, in columns.
show_rows() {
  local count=0 cells
  while IFS=, read -ra cells; do
    if ((count == 0 || count % 120 == 1)); then
      printf '%-20s' "${cells[0]}"
      printf ' %11.10s' "${cells[@]:1}"
      echo
    fi
    count=$((count + 1))
  done
}
