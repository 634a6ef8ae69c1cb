#!/usr/bin/env bash
# usage: expect_output.sh TEXT COMMAND...
# Passes if COMMAND succeeds and prints TEXT. CTest's own PASS_REGULAR_EXPRESSION would ignore the exit code.
set -euo pipefail
output=$("${@:2}" | tee >(cat >&2))
[[ $output == *"$1"* ]] || { echo "the output lacks: $1" >&2; exit 1; }
