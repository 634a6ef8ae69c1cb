#!/usr/bin/env bash
# Tries the packages in BUILD_FOLDER/packages, and the libraries from outside. ./run package calls this.
# usage: package.sh BUILD_FOLDER
set -euo pipefail
tools=$(dirname "$0")
# shellcheck source=tools/image_support.sh
source "$tools/image_support.sh"
context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT

cp "$1"/packages/lemstream_*.deb "$context/lemstream.deb"
cp "$1"/packages/lemstream-dev_*.deb "$context/lemstream-dev.deb"
cat >"$context/Dockerfile" <<'END'
ARG BASE
FROM ${BASE}
COPY *.deb /
RUN apt-get update -qq && apt-get install -qq --simulate /lemstream-dev.deb >/dev/null \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /lemstream.deb >/dev/null
END
build_image lemstream-package-test "$context"
status=0
run_in_image lemstream-package-test /tools/package_lifecycle.sh /lemstream.deb || status=$?
remove_image lemstream-package-test
((status == 0))

"$tools/package_library.sh" deb "$1"
"$tools/package_library.sh" git "$1"
ls "$1"/packages/*.deb
