#!/usr/bin/env bash
# usage: run.sh BUILD [SECONDS] [TARGET...]
# With SECONDS, a target goes on from the corpus of its earlier runs. Without, it makes a fixed number of runs from its
# seeds alone.
set -euo pipefail
build=$1
shift
limit=(-seed=1 -runs=1000) kept=
if [[ ${1:-} =~ ^[1-9][0-9]*$ ]]; then
  limit=(-max_total_time="$1") kept=corpus
  shift
fi
mapfile -t known < <(basename -s _fuzz.cpp "$(dirname "$0")"/*_fuzz.cpp)
(($#)) || set -- "${known[@]}"
for target in "$@"; do
  [[ " ${known[*]} " == *" $target "* ]] || { echo "run: no fuzz target $target; choose from ${known[*]}" >&2; exit 2; }
done

status=0
for target in "$@"; do
  folder=$build/fuzz/$target
  corpus=$folder/${kept:-short}
  rm -rf "$folder/short"
  mkdir -p "$corpus"
  if LEM_FUZZ_SEEDS=$corpus UBSAN_OPTIONS=print_stacktrace=1 "$build/bin/${target}_fuzz" "${limit[@]}" -max_len=8192 \
    -timeout=30 -artifact_prefix="$folder/" "$corpus" &>"$folder/log"; then
    printf '%-11s %s\n' "$target" "$(sed -nE 's/^#([0-9]+)\s+DONE +cov: ([0-9]+).*/\1 runs, \2 edges/p' "$folder/log")"
  else
    tail -n 60 "$folder/log" >&2
    echo "$target FAILED; to repeat it: $build/bin/${target}_fuzz INPUT, with the input named above" >&2
    status=1
  fi
done
exit $status
