"""The PEP 517 backend of the lemstream package. It needs only the standard library, so pip can use it offline.

As a script, it makes the wheel from a module that has been built already:

    lemstream_backend.py BUILD_FOLDER WHEEL_FOLDER

$CMAKE_ARGS adds arguments for CMake, and $CMAKE_BUILD_PARALLEL_LEVEL limits the compilers that run at once.
"""
import base64
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PACKAGE = ROOT / "client/python/lemstream"
SOURCES = "CMakeLists.txt pyproject.toml docs/python.md tools/packages.sh cmake core proto common client".split()
MODULE = "_native" + sysconfig.get_config_var("EXT_SUFFIX")


def _version() -> str:
    found = re.search(r"^project\(lemstream VERSION ([\d.]+)", (ROOT / "CMakeLists.txt").read_text("utf-8"), re.M)
    if found is None:
        raise SystemExit("CMakeLists.txt states no version")
    return found[1]


def _tag() -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    return f"{python}-{python}{sys.abiflags}-{re.sub(r'[-.]', '_', sysconfig.get_platform())}"


def _metadata() -> bytes:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {_version()}",
        f"Summary: {project['description']}",
        f"Requires-Python: {project['requires-python']}",
        "Description-Content-Type: text/markdown",
        *(f"Classifier: {each}" for each in project["classifiers"]),
        *(f"Requires-Dist: {each}" for each in project["dependencies"]),
    ]
    for extra, needs in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {each}; extra == "{extra}"' for each in needs)]
    return "\n".join([*lines, "", (ROOT / project["readme"]).read_text("utf-8")]).encode()


def _dist_info() -> tuple[str, dict[str, bytes]]:
    wheel = f"Wheel-Version: 1.0\nGenerator: lemstream_backend\nRoot-Is-Purelib: false\nTag: {_tag()}\n"
    return f"lemstream-{_version()}.dist-info", {"METADATA": _metadata(), "WHEEL": wheel.encode()}


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def pack_wheel(build: Path, folder: Path) -> str:
    """Returns the wheel's name. The same files always give the same bytes."""
    sources = sorted(path for path in PACKAGE.iterdir() if path.suffix in (".py", ".pyi", ".typed"))
    files = {f"lemstream/{path.name}": path.read_bytes() for path in [*sources, build / "python" / MODULE]}
    info, described = _dist_info()
    files.update({f"{info}/{name}": content for name, content in described.items()})
    record = "".join(_record_line(name, content) for name, content in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    wheel = f"lemstream-{_version()}-{_tag()}.whl"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name.endswith(".so") else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel


def _advice() -> str:
    """Names the Debian packages that a build lacks."""
    listed = re.search(r"^module_packages=\((.*?)\)", (ROOT / "tools/packages.sh").read_text("utf-8"), re.M | re.S)
    needed = listed[1].split() if listed else []
    if not shutil.which("dpkg-query"):
        return f"It needs the equivalents of these Debian 12 packages: {' '.join(needed)}"
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n", *needed]
    states = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    missing = [package for package in needed if f"{package} installed" not in states]
    if not missing:
        return "All the Debian packages that it needs are installed, so see the messages above."
    return f"Install what is missing, and try again:\n    sudo apt install --no-install-recommends {' '.join(missing)}"


def _compile(build: Path) -> None:
    switches = {"PYTHON": "ON", "PROGRAMS": "OFF", "TESTS": "OFF", "INSTALL": "OFF", "WERROR": "OFF"}
    configure = [
        *("cmake", "-S", str(ROOT), "-B", str(build)),
        *(["-G", "Ninja"] if shutil.which("ninja") else []),
        *(f"-DLEM_{name}={value}" for name, value in switches.items()),
        "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG",
        f"-DPython3_EXECUTABLE={sys.executable}",
        *shlex.split(os.environ.get("CMAKE_ARGS", "")),
    ]
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    try:
        for command in (configure, ["cmake", "--build", str(build), "--target", "lem_python", "--parallel", jobs]):
            subprocess.run(command, check=True, env={**os.environ, "CCACHE_BASEDIR": str(ROOT)})
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise SystemExit(f"lemstream could not be built. {_advice()}") from None


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: object = None) -> str:
    info, described = _dist_info()
    Path(metadata_directory, info).mkdir(parents=True, exist_ok=True)
    for name, content in described.items():
        Path(metadata_directory, info, name).write_bytes(content)
    return info


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None) -> str:
    # Beside ./run's own build folder, the compiler's paths are the same, so ccache can serve both.
    with tempfile.TemporaryDirectory(prefix="build-wheel-", dir=ROOT if os.access(ROOT, os.W_OK) else None) as build:
        _compile(Path(build))
        return pack_wheel(Path(build), Path(wheel_directory))


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    def plain(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return None if "__pycache__" in entry.name else entry

    stem = f"lemstream-{_version()}"
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{stem}/{source}", filter=plain)
        metadata = _metadata()
        entry = tarfile.TarInfo(f"{stem}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, io.BytesIO(metadata))
    return f"{stem}.tar.gz"


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    print(Path(sys.argv[2], pack_wheel(Path(sys.argv[1]), Path(sys.argv[2]))))
