#!/usr/bin/env bash
# Cross-builds core/ for 64-bit ARM and runs its tests under qemu-user. Arguments go to the test program.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=$PWD/build-arm
root=$folder/root

# The ARM libraries are only unpacked, so the machine's own packages and architectures stay as they are.
if [[ ! -e $root/complete ]]; then
  mkdir -p "$folder"/apt/{lists/partial,debs} "$root"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State::Lists="$folder/apt/lists" -o Dir::State::Status=/dev/null -o Dir::Cache="$folder/apt")
  "${apt[@]}" update
  (cd "$folder/apt/debs" && "${apt[@]}" download libfmt{9,-dev} libhwy{1,-dev} libgtest-dev libgmock-dev)
  for package in "$folder"/apt/debs/*.deb; do dpkg-deb -x "$package" "$root"; done
  ln -sfn /usr/include/boost "$root/usr/include/boost"
  touch "$root/complete"
fi

libraries=$root/usr/lib/aarch64-linux-gnu
cmake -S . -B "$folder" -G Ninja --log-level=WARNING -DLEM_CORE_ONLY=ON -DCMAKE_SYSTEM_NAME=Linux \
  -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_PREFIX_PATH="$root/usr" \
  -DBoost_NO_BOOST_CMAKE=ON -DBoost_INCLUDE_DIR="$root/usr/include" \
  -DCMAKE_CROSSCOMPILING_EMULATOR=qemu-aarch64 >/dev/null
cmake --build "$folder" --parallel "$(nproc)" --target core_tests
(($#)) || set -- --gtest_filter='*Golden*:Vector*'
qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH="$libraries" "$folder/bin/core_tests" "$@"
