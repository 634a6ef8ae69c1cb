#!/usr/bin/env bash
# Installs the Python package in a fresh virtual environment away from the checkout, and runs its tests there.
# usage: try_python.sh wheel|checkout|git PYTHON BUILD_FOLDER [PYTEST ARGUMENTS]
#   wheel      a wheel of the module in BUILD_FOLDER, with all tests
#   checkout   what pip builds from this checkout, with the manual's example
#   git        the same from the last commit, by its git URL
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
python=$2
build=$(realpath "$3")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

tests=(tests/test_manual.py)
case $1 in
  wheel)
    source=$("$python" -B "$root/client/python/backend/lemstream_backend.py" "$build" .)
    tests=(tests)
    ;;
  checkout) source=$root ;;
  git) source=git+file://$root@$(git -C "$root" rev-parse HEAD) ;;
  *)
    echo "usage: $0 wheel|checkout|git PYTHON BUILD_FOLDER [PYTEST ARGUMENTS]" >&2
    exit 2
    ;;
esac

# It sees the system's pip, as it does NumPy, and saves seconds by having none of its own.
"$python" -m venv --system-site-packages --without-pip venv
# With the flags of ./run, ccache has most of what pip compiles.
CMAKE_ARGS="-DLEM_WERROR=ON -DCMAKE_CXX_COMPILER_LAUNCHER=ccache" \
  venv/bin/python -m pip install --quiet --no-index --no-cache-dir "$source"
cp -r "$root/tests/python" tests
LEM_BIN=$build/bin LEM_SOURCE=$root \
  venv/bin/python -m pytest -q -c tests/pytest.ini --basetemp "$work/tmp" "${tests[@]}" "${@:4}"
