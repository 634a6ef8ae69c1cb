#!/usr/bin/env bash
# Runs inside a container: starts the daemon by the given command, sends it rows, reads them back and stops it.
# usage: package_job.sh COMMAND...     HEALTH_CHECK replaces the command that asks for its health.
set -euo pipefail
# shellcheck source=tools/demo_support.sh
source "$(dirname "$0")/demo_support.sh"
trap 'echo "failed: $BASH_COMMAND" >&2; cat "$work/lemd.log" >&2' ERR
healthy() { sh -c "${HEALTH_CHECK:-lem status --health}"; }
stream=job-$RANDOM

: >"$work/lemd.log"
"$@" 2>"$work/lemd.log" &
daemon=$!
started+=("$daemon")
await_line "$work/lemd.log" 'is ready'
user=$(stat -c %U "/proc/$daemon")
[[ $user == lemstream ]]
healthy

timeout 60 lem sub tcp://127.0.0.1:7119 "$stream" --count 240 >"$work/rows.csv" &
subscriber=$!
started+=("$subscriber")
await_line "$work/lemd.log" ' subscribes to '
timeout 60 lem sim --to tcp://127.0.0.1:7118 --stream "$stream" --rows 240
wait "$subscriber"
(($(wc -l <"$work/rows.csv") == 241))
timeout 60 lem sub tcp://127.0.0.1:7119 "$stream" --from start --count 240 | cmp - "$work/rows.csv"
lem status | grep "^$stream "

kill -HUP "$daemon"
await_line "$work/lemd.log" 'reloaded the configuration'
kill -TERM "$daemon"
wait "$daemon"
compgen -G '/var/lib/lemstream/frames/*.seg' >/dev/null
if healthy 2>/dev/null; then
  echo "failed: the health check passes with no daemon" >&2
  exit 1
fi
echo "$* ran as $user, served 240 rows live and from its journal, reloaded, and stopped with 0"
