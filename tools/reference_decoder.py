#!/usr/bin/env python3
"""Prints a .lem file as CSV, exactly as `lem decode FILE.lem -o -` does.

This decoder follows docs/formats.md and shares no code with the library. Its parts are in lem_reference/.
"""
import argparse
import os
import signal
import sys

sys.dont_write_bytecode = True

from lem_reference.csv_output import write_csv  # noqa: E402
from lem_reference.errors import Refusal  # noqa: E402
from lem_reference.records import read_file  # noqa: E402


def print_as_csv(path: str) -> None:
    with open(path, "rb") as file, os.fdopen(1, "wb", closefd=False) as output:
        layout, rows = read_file(file)
        write_csv(layout, rows, output)


def main() -> int:
    parser = argparse.ArgumentParser(description="Print a .lem file as CSV, by the pages of its specification.")
    parser.add_argument("file", metavar="FILE.lem")
    path = parser.parse_args().file
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        print_as_csv(path)
    except BrokenPipeError:
        pass  # The reader has all that it wants.
    except Refusal as refusal:
        print(f"{parser.prog}: {path}: {refusal}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"{parser.prog}: {path}: {error.strerror}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
