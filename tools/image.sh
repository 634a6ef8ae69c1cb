#!/usr/bin/env bash
# Builds the image "lemstream", and tries it with its own user, command and health check. ./run image calls this.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tools/image_support.sh
source tools/image_support.sh

flags=()
[[ $engine == docker ]] || flags=(--layers)
build_image lemstream . "${flags[@]}"

mapfile -t command < <(describe_image lemstream Cmd)
health=$(describe_image lemstream Healthcheck.Test | tail -n 1)
run_in_image lemstream env "HEALTH_CHECK=$health" bash -ec '
  test -s /etc/ssl/certs/ca-certificates.crt
  /tools/package_job.sh "$@"
  /tools/package_job.sh lemd --config /etc/lemstream/trial.toml' - "${command[@]}"
echo "The image lemstream works, built with $engine."
