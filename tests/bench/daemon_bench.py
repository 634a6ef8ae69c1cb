#!/usr/bin/env python3
"""Measures whole programs: lem encode beside the zfp command, and lemd on one core under simulated fleets on another.

usage: daemon_bench.py BIN_FOLDER RECORDINGS_FOLDER [SCENARIO...]
A scenario is `command`, or DEVICES,SUBSCRIBERS,SECONDS[,FRAMES_PER_WRITE[,SPEED]].
"""
import json
import os
import re
import selectors
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BIN = Path(sys.argv[1])
RECORDING = Path(sys.argv[2]) / "a6bus1_c1mag.csv"
SCENARIOS = sys.argv[3:] or [
    "command",
    "100,10,15",
    "1000,10,30",
    "1000,10,30,3",
    "1,10,10",
    "1,1000,10",
    "1000,10,10,12,3",
    "100,2,8,120,max",
]
DAEMON_CORE, OTHER_CORE = (sorted(os.sched_getaffinity(0)) * 2)[:2]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# The greeting of a subscriber to `*` that decodes codec version 2, as docs/protocol.md gives it.
SUBSCRIBE_TO_ALL = b"LEMS" + bytes.fromhex("0c000a09080122050a012a3802")
MIB = 1 << 20
SETTLING = 5


def time_command(folder: Path) -> None:
    lem: list[str | Path] = [BIN / "lem"]
    source = RECORDING if RECORDING.exists() else folder / "sim.csv"
    if not RECORDING.exists():
        subprocess.run([*lem, "sim", "--rows", "100001", "-o", source], check=True)
    column = "value" if RECORDING.exists() else "C1MAG"
    subprocess.run(
        [*lem, "encode", source, "--column", column, "--profile", "lossless", "-o", folder / "a.lem"], check=True
    )
    subprocess.run([*lem, "decode", folder / "a.lem", "-o", folder / "a.f64"], check=True, capture_output=True)
    (folder / "all.f64").write_bytes((folder / "a.f64").read_bytes()[:800_000] * 100)

    def best(*command: str | Path) -> float:
        times = []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run(command, check=True, cwd=folder, capture_output=True)
            times.append(time.perf_counter() - start)
        return min(times)

    ours = best((BIN / "lem").resolve(), "encode", "all.f64", "-o", "all.lem", "--max-error", "0.5", "--force")
    theirs = best("zfp", "-d", "-1", "10000000", "-a", "0.5", "-i", "all.f64", "-z", "all.zfp")
    print(
        f"10 M values ({source.name}, repeated): lem encode {ours:.3f} s, zfp {theirs:.3f} s, "
        f"a share of {ours / theirs:.2f}\n"
    )


@dataclass
class Scenario:
    devices: int
    subscribers: int
    seconds: int
    frames_per_write: str = "1"
    speed: str = "1"


class Run:
    def __init__(self, stack: ExitStack, folder: Path) -> None:
        self.stack, self.folder = stack, folder
        anywhere = "listen = 'tcp://127.0.0.1:0'"
        (folder / "lemd.toml").write_text(
            f"data_dir = '{folder}/data'\nthreads = 1\n[subscribe]\n{anywhere}\n[http]\n{anywhere}\n"
            f"[[ingest]]\nprotocol = 'c37118'\n{anywhere}\n"
        )
        self.daemon = self.start(
            "lemd", "taskset", "-c", str(DAEMON_CORE), BIN / "lemd", "--config", folder / "lemd.toml"
        )
        while "is ready" not in self.log("lemd") and self.daemon.poll() is None:
            time.sleep(0.02)
        self.addresses = dict(re.findall(r"listening for (\w+) on (\S+)", self.log("lemd")))

    def start(self, name: str, *command: str | Path) -> "subprocess.Popen[bytes]":
        with open(self.folder / name, "wb") as log:
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        self.stack.callback(process.wait)
        self.stack.callback(process.terminate)
        return process

    def log(self, name: str) -> str:
        return (self.folder / name).read_text()

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.daemon.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    def memory(self, field: str) -> int:
        return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path(f"/proc/{self.daemon.pid}/status").read_text())[0])

    def status(self) -> Any:
        return json.load(DIRECT.open(self.addresses["HTTP"] + "/api/status", timeout=60))


def measure(scenario: Scenario, run: Run) -> str:
    idle = run.memory("VmRSS")
    lem: list[str | Path] = [BIN / "lem"]
    rows = scenario.seconds * 120 * (600 if scenario.speed == "max" else int(scenario.speed))
    # One subscriber decodes every frame and times it, and a second does so once the devices have all connected. The
    # others only take the bytes.
    judge = run.start(
        "sub",
        *lem,
        "sub",
        run.addresses["subscribers"],
        "*",
        "--format",
        "none",
        "--stats",
        "--count",
        str(rows * scenario.devices),
        "--duration",
        str(scenario.seconds + 120),
    )
    readers = selectors.DefaultSelector()
    for _ in range(scenario.subscribers - 2):
        reader = run.stack.enter_context(
            socket.create_connection(("127.0.0.1", int(run.addresses["subscribers"].split(":")[2])))
        )
        reader.sendall(SUBSCRIBE_TO_ALL)
        readers.register(reader, selectors.EVENT_READ)
    while len(run.status()["subscribers"]) < scenario.subscribers - 1:
        time.sleep(0.05)
    cpu, start = run.cpu_seconds(), time.monotonic()
    sim = run.start(
        "sim",
        *lem,
        "sim",
        "--protocol",
        "c37118",
        "--to",
        run.addresses["c37118"],
        "--rows",
        str(rows),
        "--speed",
        scenario.speed,
        "--devices",
        str(scenario.devices),
        "--frames-per-write",
        scenario.frames_per_write,
    )
    late = None
    while sim.poll() is None:
        time.sleep(0.2)
        if not late and time.monotonic() > start + SETTLING:
            late = run.start(
                "late",
                *lem,
                "sub",
                run.addresses["subscribers"],
                "*",
                "--format",
                "none",
                "--stats",
                "--duration",
                str(scenario.seconds - SETTLING),
            )
        for key, _ in readers.select(0):
            os.read(key.fd, MIB)
    elapsed = time.monotonic() - start
    judge.wait()
    cpu = run.cpu_seconds() - cpu
    if any(subscriber.get("recoded") for subscriber in run.status()["subscribers"]):
        raise RuntimeError("the daemon coded anew for a subscriber, which is not what this measures")
    taken = sum(stream["rows"] for stream in run.status()["streams"])
    received = int(re.findall(r"(\d+) rows, ", run.log("sub"))[0])
    if late:
        late.wait()
    latencies = [
        re.findall(r"99% (\d+ ms)", run.log(name))[0] if scenario.speed == "1" else "" for name in ("sub", "late")
    ]
    cells = [
        scenario.devices,
        scenario.subscribers,
        scenario.frames_per_write,
        scenario.speed,
        f"{taken * 12 / elapsed / 1e6:.2f}",
        f"{cpu / elapsed:.1%}",
        rows * scenario.devices - received,
        *latencies,
        f"{idle / MIB:.0f}",
        f"{(run.memory('VmHWM') - idle) / MIB / scenario.devices:.2f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    os.sched_setaffinity(0, {OTHER_CORE})
    heading = (
        "| Devices | Subscribers | Frames a write | Speed | M values/s | Of one core | Rows lost | 99% latency "
        + "| Once settled | Idle MiB | MiB a device |\n"
        + "|--:" * 11
        + "|\n"
    )
    for text in SCENARIOS:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if text == "command":
                time_command(folder)
                continue
            words = text.split(",")
            print(
                heading
                + measure(Scenario(int(words[0]), int(words[1]), int(words[2]), *words[3:]), Run(stack, folder)),
                flush=True,
            )
            heading = ""


if __name__ == "__main__":
    main()
