# The Debian 12 packages that each job needs, and how ./run installs them.

build_packages=(
  g++ cmake ninja-build ccache pkg-config
  libboost1.81-dev libssl-dev libprotobuf-dev protobuf-compiler libspdlog-dev libfmt-dev
  libcli11-dev libtomlplusplus-dev libhowardhinnant-date-dev libgtest-dev libgmock-dev
  libkissfft-dev libjs-dygraphs libzfp-dev libzstd-dev libhwy-dev libbenchmark-dev prometheus-cpp-dev
)
test_packages=(chromium chromium-driver curl python3 tshark iproute2)
sanitize_packages=(clang-19 libclang-rt-19-dev llvm-19 mold)
lint_packages=(git clang-format-19 clang-tidy-19 python3 mypy)
deb_packages=(dpkg-dev file)
buildah_packages=(buildah mmdebstrap iproute2)

is_installed() { [[ $(dpkg-query -W -f='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "run: there is no sudo; as root, run: $*" >&2
    exit 1
  fi
}

install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "run: this is not Debian, so install the equivalents of these yourself: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do is_installed "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  if [[ " ${missing[*]} " == *" libboost1.81-dev "* ]] && is_installed libboost1.74-dev; then
    echo "run: replacing Boost 1.74's headers, which conflict with the 1.81 that lemstream needs" >&2
  fi
  echo "run: installing ${missing[*]}" >&2
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Puts promtool on the PATH. Installing its package would also start a Prometheus server, so it is only unpacked.
provide_promtool() {
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/lemstream-tools
  export PATH=$PATH:$folder/usr/bin
  command -v promtool >/dev/null && return
  mkdir -p "$folder"
  (
    cd "$folder"
    apt-get download -qq prometheus 2>/dev/null || { as_root apt-get update -qq && apt-get download -qq prometheus; }
    dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x ./usr/bin/promtool
    rm prometheus_*.deb
  )
}
