#!/usr/bin/env python3
"""Fails if an include runs backward between the project's folders, or names a library that a folder may not use."""
import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# Each folder's subfolders, from the bottom up. A file may include from its own folder and from those before it. Names
# joined by | stand side by side, and neither includes the other. A dot stands for the files in the folder itself.
ORDER = {
    "": "core proto common server|client",
    "core": "include base layout entropy|vector timestamps profile predict joint paper|lossless guarded lossless2 "
    "guarded2 format",
    "proto": "native|c37118|upmu fleet",
    "common": "text config|net|overview|events nats",
    "server": "base net security config journal streams native ingest|devices|fanout fleet|status|queries http app",
    "client": "include lib formats analysis|pdc|recorder sim cli|python",
    "client/formats": "base capture|csv|folder .",
}

# The start of a system header's name, and the only folders that may include it.
HOMES = {
    "boost/asio": ("common/net", "server/net"),
    "boost/beast": ("server/http", "client/analysis"),
    "google/protobuf": ("proto/native",),
    "mutex": ("core/base",),
    "openssl/": ("common/net", "common/nats", "server", "client/cli"),
    "shared_mutex": ("core/base",),
    "spdlog/": ("server/base",),
    "sys/socket.h": ("common/net", "server/net", "client/formats/capture"),
    "toml++/": ("common/config",),
}

# Not part of the product, so they may include anything.
EXEMPT = ("tests", "examples", "build", ".")
# Made by the build.
GENERATED = ("embedded/", "lemstream.pb.h")
INCLUDE = re.compile(r'^\s*#\s*(?:include|define\s+HWY_TARGET_INCLUDE)\s*([<"])([^">]+)[">]')

# For each folder on the way to a file: its height among its siblings, and its name.
Room = list[tuple[int, str]]


class Homeless(Exception):
    pass


def room_of(path: PurePosixPath) -> Room:
    room: Room = []
    folder = ""
    for name in [*path.parent.parts, "."]:
        if folder not in ORDER:
            break
        heights = {one: height for height, names in enumerate(ORDER[folder].split()) for one in names.split("|")}
        if name not in heights:
            raise Homeless(f"{path} lies in no folder that has a place in the order")
        room.append((heights[name], name))
        folder = f"{folder}/{name}".lstrip("/")
    return room


def may_include(source: Room, target: Room) -> bool:
    return next((theirs[0] < ours[0] for ours, theirs in zip(source, target) if ours != theirs), True)


def fault_of(root: Path, source: PurePosixPath, quoted: bool, name: str) -> str | None:
    for start, homes in HOMES.items():
        if name.startswith(start) and not any(source.is_relative_to(home) for home in homes):
            return f"only {' and '.join(homes)} may include {name}"
    places = [PurePosixPath(folder, name) for folder in ("", "core/include", "client/include")]
    target = next((place for place in places if (root / place).is_file()), None)
    if target is None or ".." in target.parts:
        return f"{name} is not a path from the project's root" if quoted and not name.startswith(GENERATED) else None
    if source.parts[1] == "include" and target.parts[1] != "include":
        return f"an installed header includes {target}, which is not installed"
    if not may_include(room_of(source), room_of(target)):
        return f"{source.parent} may not include from {target.parent}, which is not below it"
    return None


def faults(root: Path) -> Iterator[str]:
    for folder in sorted(folder for folder in root.iterdir() if not folder.name.startswith(EXEMPT)):
        for path in sorted(folder.rglob("*.[ch]pp")):
            source = PurePosixPath(path.relative_to(root))
            try:
                room_of(source)
                for number, line in enumerate(path.read_text().splitlines(), 1):
                    if (found := INCLUDE.match(line)) and (fault := fault_of(root, source, found[1] == '"', found[2])):
                        yield f"{source}:{number}: {fault}"
            except Homeless as error:
                yield f"{source}: {error}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", nargs="?", type=Path, default=Path(__file__).resolve().parent.parent)
    found = list(faults(parser.parse_args().root))
    print(*found, f"includes: {len(found)} against the order in tools/check_includes.py", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
