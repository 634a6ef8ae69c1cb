#!/usr/bin/env python3
"""Measures how much lemd writes to the disk for each byte that its journal grows, under sources at their own pace.

usage: wear_bench.py BIN_FOLDER [RECORDINGS_FOLDER...]
The first four CSV files of each recordings folder are one more scenario. All scenarios run side by side, each with a
daemon of its own. $TMPDIR must be on a real disk. $LEM_WEAR_SECONDS (50) is the time that is measured, and
$LEM_WEAR_SYNC (5s) the daemons' sync_interval.
"""
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

SECONDS = int(os.environ.get("LEM_WEAR_SECONDS", "50"))
SYNC_INTERVAL = os.environ.get("LEM_WEAR_SYNC", "5s")
SETTLING = 7


@dataclass
class Scenario:
    name: str
    sources: list[list[str]]  # the arguments of each lem, without --to
    protocol: str = "native"
    max_latency: str = "1s"


def scenarios(recordings: list[Path]) -> list[Scenario]:
    found = [
        Scenario("4 simulated publishers", [["sim", "--devices", "4"]]),
        Scenario("1 simulated publisher at 100 ms", [["sim"]], max_latency="100ms"),
        Scenario("4 simulated C37.118 devices", [["sim", "--devices", "4", "--protocol", "c37118"]], "c37118"),
    ]
    for folder in recordings:
        files = sorted(folder.glob("*.csv"))[:4]
        pushes = [["push", str(file), "--stream", file.stem, "--speed", "1"] for file in files]
        if not files:
            print(f"skipped: there are no recordings in {folder}")
            continue
        found.append(Scenario(f"{len(files)} publishers of {folder.name}", pushes))
    return found


class Run:
    def __init__(self, stack: ExitStack, programs: Path, scenario: Scenario) -> None:
        self.stack, self.scenario = stack, scenario
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        config = self.folder / "lemd.toml"
        config.write_text(
            f"data_dir = '{self.folder}/data'\n[journal]\nsync_interval = '{SYNC_INTERVAL}'\n"
            f"[[streams]]\nmax_latency = '{scenario.max_latency}'\n"
            f"[[ingest]]\nprotocol = '{scenario.protocol}'\nlisten = 'tcp://127.0.0.1:0'\n"
        )
        self.daemon = self.start([str(programs / "lemd"), "--config", str(config)])
        while "is ready" not in self.log():
            if self.daemon.poll() is not None:
                sys.exit(self.log())
            time.sleep(0.02)
        address = re.findall(r"listening for \S+ on (\S+)", self.log())[0]
        self.sources = [self.start([str(programs / "lem"), *source, "--to", address]) for source in scenario.sources]

    def start(self, command: list[str]) -> "subprocess.Popen[bytes]":
        with open(self.folder / "log", "ab") as log:
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        self.stack.callback(process.wait)
        self.stack.callback(process.terminate)
        return process

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def totals(self) -> tuple[int, int]:
        """The bytes that the daemon has had written to the disk, and the bytes in its journal."""
        if any(source.poll() is not None for source in self.sources):
            sys.exit(f"{self.scenario.name}: a source ended too early\n{self.log()}")
        written = re.findall(r"^write_bytes: (\d+)", Path(f"/proc/{self.daemon.pid}/io").read_text(), re.MULTILINE)
        return int(written[0]), sum(file.stat().st_size for file in self.folder.glob("data/*/*.seg"))


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with ExitStack() as stack:
        runs = [Run(stack, Path(sys.argv[1]), each) for each in scenarios([Path(name) for name in sys.argv[2:]])]
        time.sleep(SETTLING)
        before = [run.totals() for run in runs]
        time.sleep(SECONDS)
        after = [run.totals() for run in runs]
        print("| Sources | Journal, kB/s | Written, kB/s | Times |\n|---|---|---|---|")
        for run, first, last in zip(runs, before, after):
            written, grown = ((end - start) / SECONDS / 1000 for start, end in zip(first, last))
            print(f"| {run.scenario.name} | {grown:.2f} | {written:.1f} | {written / grown:.2f} |")


if __name__ == "__main__":
    main()
