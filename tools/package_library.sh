#!/usr/bin/env bash
# Builds examples/ as an outside project in a scratch folder, and runs them against a daemon.
# usage: package_library.sh install|deb|git BUILD_FOLDER
#   install   finds what cmake --install made, after it has been moved
#   deb       finds the contents of the lemstream-dev package
#   git       fetches this repository's last commit
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
build=$(realpath "$2")
LEM_BIN=$build/bin
# shellcheck source=tools/demo_support.sh
source "$root/tools/demo_support.sh"
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
cd "$work"

# forbid PACKAGE...: a search for any of them then fails the configuration.
flags=()
forbid() { for name; do flags+=("-DCMAKE_DISABLE_FIND_PACKAGE_$name=ON"); done; }
forbid CLI11 spdlog tomlplusplus GTest
case $1 in
  install)
    cmake --install "$build" --prefix "$work/staged" >/dev/null
    mv staged usr
    bin=$work/usr/bin
    ;;&
  deb) dpkg-deb --extract "$build"/packages/lemstream-dev_*.deb . ;;&
  install | deb)
    cp -r usr/share/doc/lemstream/examples project
    forbid Boost
    flags+=("-DCMAKE_PREFIX_PATH=$work/usr")
    ;;
  git)
    cp -r "$root/examples" project
    flags+=("-DLEMSTREAM_GIT=file://$root" "-DLEMSTREAM_TAG=$(git -C "$root" rev-parse HEAD)")
    ;;
  *)
    echo "usage: $0 install|deb|git BUILD_FOLDER" >&2
    exit 2
    ;;
esac
cmake -S project -B out --no-warn-unused-cli --log-level=WARNING "${flags[@]}" >/dev/null
cmake --build out --parallel "$(nproc)" >/dev/null
if [[ $1 == git ]]; then
  # Fetching builds the libraries that lemstream-dev has, and none of the programs' own.
  diff <(find out -name 'liblem*.a' -printf '%f\n' | sort) \
    <(dpkg-deb --contents "$build"/packages/lemstream-dev_*.deb | grep -o 'liblem[^/]*\.a$' | sort)
else
  grep -q "^lemstream_DIR:PATH=$work/usr/" out/CMakeCache.txt
fi

start_gateway gateway
timeout 60 out/subscribe_example "$subscribe" >values &
subscriber=$!
started+=("$subscriber")
await_line gateway.log ' subscribes to '
[[ $(timeout 60 out/publish_example "$ingest") == '120 rows acknowledged' ]]
wait "$subscriber"
# The example sends 7200 + sin(i), and a voltage's default bound is 0.1%.
awk '$1 == "example" && ($2 - 7200 - sin(NR - 1)) ^ 2 <= 7.2 ^ 2 { good++ } END { exit good != 120 }' values
stop_gateways
echo "the examples, built from $1, sent and received 120 rows"
