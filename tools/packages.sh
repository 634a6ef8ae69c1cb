# The Debian 12 packages that each job needs, and how ./run installs them.

build_packages=(
  g++ cmake ninja-build ccache pkg-config
  libboost1.81-dev libssl-dev libprotobuf-dev protobuf-compiler libspdlog-dev libfmt-dev
  libcli11-dev libtomlplusplus-dev libhowardhinnant-date-dev libgtest-dev libgmock-dev
  libkissfft-dev libjs-dygraphs libzfp-dev libzstd-dev libbz2-dev libhwy-dev libbenchmark-dev prometheus-cpp-dev
  libpcap-dev tzdata
)
# All that the Python package's module is built from. Its build backend reads this list, to name what is missing.
module_packages=(
  g++ cmake ninja-build libboost1.81-dev libssl-dev libprotobuf-dev protobuf-compiler libfmt-dev libhwy-dev
  libhowardhinnant-date-dev libpcap-dev pybind11-dev python3-dev
)
python_packages=("${module_packages[@]}" python3-numpy python3-pandas python3-matplotlib python3-pip python3-venv python3-pytest)
test_packages=(chromium chromium-driver curl python3 strace tshark iproute2)
sanitize_packages=(clang-19 libclang-rt-19-dev llvm-19 mold)
lint_packages=(git clang-format-19 clang-tidy-19 python3 flake8 mypy)
bench_packages=(python3 zfp)
arm_packages=(g++-aarch64-linux-gnu qemu-user)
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
  for package in $(printf '%s\n' "$@" | sort -u); do is_installed "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  if [[ " ${missing[*]} " == *" libboost1.81-dev "* ]] && is_installed libboost1.74-dev; then
    echo "run: replacing Boost 1.74's headers, which conflict with the 1.81 that lemstream needs" >&2
  fi
  echo "run: installing ${missing[*]}" >&2
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# provide PACKAGE PATH: puts one program on the PATH. Installing its package would also start a server, so it is only
# unpacked.
provide() {
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/lemstream-tools
  export PATH=$PATH:$folder/${2%/*}
  command -v "${2##*/}" >/dev/null && return
  mkdir -p "$folder"
  (
    cd "$folder"
    apt-get download -qq "$1" 2>/dev/null || { as_root apt-get update -qq && apt-get download -qq "$1"; }
    dpkg-deb --fsys-tarfile "$1"_*.deb | tar -x "./$2"
    rm "$1"_*.deb
  )
}
