#!/usr/bin/env python3
"""Runs clang-tidy over the sources of a finished Ninja build, or over the ones named.

A file that passed is not checked again until it, a header that it includes or the checks change.
"""
import argparse
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TIDY = "clang-tidy-19"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "lemstream-lint"


@cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def fingerprint(build: Path, source: Path, command: str) -> str | None:
    """What a verdict depends on, or None if the build does not know the file's current headers."""
    words = command.split()
    target = words[words.index("-o") + 1]
    listing = subprocess.run(["ninja", "-C", build, "-t", "deps", target], capture_output=True, text=True).stdout
    if "(VALID)" not in listing:
        return None
    headers = [build / line.strip() for line in listing.splitlines() if line.startswith(" ")]
    total = hashlib.sha256(command.replace(str(ROOT), "").encode())
    for part in sorted({digest(path) for path in [ROOT / ".clang-tidy", source, *headers]}):
        total.update(part)
    return total.hexdigest()


def check(build: Path, source: Path, command: str) -> bool:
    key = fingerprint(build, source, command)
    if key and (PASSED / key).exists():
        return True
    arguments = [TIDY, "-p", str(build), "--quiet", "--extra-arg=-Wno-unknown-warning-option", str(source)]
    result = subprocess.run(arguments, capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
    elif key:
        (PASSED / key).touch()
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=[ROOT], help="files or folders")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    build = args.build.resolve()
    PASSED.mkdir(parents=True, exist_ok=True)
    commands = {Path(e["file"]): e["command"] for e in json.loads((build / "compile_commands.json").read_text())}
    sources = [
        source
        for source in commands
        if not source.is_relative_to(build) and any(source.is_relative_to(path.resolve()) for path in args.paths)
    ]
    with ThreadPoolExecutor(args.jobs) as pool:
        failed = list(pool.map(lambda source: check(build, source, commands[source]), sources)).count(False)
    print(f"clang-tidy: {len(sources)} files, {failed} with findings")
    return 1 if failed or not sources else 0


if __name__ == "__main__":
    sys.exit(main())
