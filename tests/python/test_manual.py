"""The manual's examples, and the package as it is installed."""
import importlib.metadata
import os
import re
import sys
import time
from pathlib import Path

from python_rig import Daemon, lem, python

import lemstream

SOURCE = Path(os.environ["LEM_SOURCE"])


def test_the_examples_run_and_the_first_plots_an_event(tmp_path: Path) -> None:
    first, *others = re.findall(r"```python\n(.*?)```", (SOURCE / "docs/python.md").read_text("utf-8"), re.S)
    assert len(first.splitlines()) <= 10
    check = "assert plt.gca().lines[0].get_ydata().min() > 0 and not rows.channels['L1MAG'].decoded\n"
    code = "import matplotlib\nmatplotlib.use('agg')\n" + first + check + "".join(others)
    with Daemon(tmp_path) as daemon:
        past = ("--start", int(time.time()) - 60, "--duration", "60s", "--speed", "max")
        lem("sim", "--to", daemon.ingest, "--events-per-minute", 20, *past)
        code = code.replace("tcp://127.0.0.1:7119", daemon.address).replace("tcp://127.0.0.1:7118", daemon.ingest)
        result = python(code, tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.match(r"sag to [\d.]+% on L\dMAG at ", result.stdout)
    assert (tmp_path / "event.png").read_bytes().startswith(b"\x89PNG")


def test_it_is_installed_with_its_types_and_the_programs_version() -> None:
    folder = Path(lemstream.__file__).parent
    assert folder.is_relative_to(sys.prefix)
    assert (folder / "py.typed").exists() and (folder / "_native.pyi").exists()
    assert lemstream.__version__ == importlib.metadata.version("lemstream") == lem("--version").split()[-1]


def test_pandas_is_imported_only_for_a_frame(tmp_path: Path) -> None:
    code = """
import sys, lemstream
lemstream.write("a.lem", {"time": [1, 2], "L1MAG": [1, 2]})
rows = lemstream.read("a.lem")
print("pandas" in sys.modules)
sys.modules["pandas"] = None
rows.to_pandas()
"""
    result = python(code, tmp_path)
    assert result.stdout == "False\n"
    assert "ImportError: to_pandas needs pandas" in result.stderr


def test_a_build_names_the_packages_that_are_missing(tmp_path: Path) -> None:
    query = tmp_path / "dpkg-query"
    query.write_text('#!/bin/sh\nfor p; do case $p in cmake | pybind11-dev) ;; *) echo "$p installed" ;; esac; done\n')
    query.chmod(0o755)
    code = f"""
import os, sys
sys.dont_write_bytecode = True
sys.path.insert(0, {str(SOURCE / "client/python/backend")!r})
os.environ["PATH"] = {str(tmp_path)!r}
import lemstream_backend
lemstream_backend.build_wheel(".")
"""
    assert python(code, tmp_path).stderr.endswith("apt install --no-install-recommends cmake pybind11-dev\n")


def test_an_import_names_the_package_of_a_missing_library() -> None:
    code = """
import importlib.machinery
load = importlib.machinery.ExtensionFileLoader.create_module
def fail(loader, spec):
    if spec.name == "lemstream._native":
        raise ImportError("libhwy.so.1: cannot open shared object file: No such file or directory")
    return load(loader, spec)
importlib.machinery.ExtensionFileLoader.create_module = fail
import lemstream
"""
    assert "ImportError: lemstream needs the Debian package libhwy1" in python(code).stderr


def test_every_public_name_has_a_docstring() -> None:
    public = [getattr(lemstream, name) for name in lemstream.__all__ if name not in ("Time", "Duration")]
    for owner in (lemstream.Rows, lemstream.Publisher, lemstream.Subscription, lemstream.Event, lemstream.Gap):
        members = (getattr(owner, name) for name in vars(owner) if not name.startswith("_"))
        public += [member for member in members if callable(member) or isinstance(member, property)]
    assert [each for each in public if not each.__doc__] == []
