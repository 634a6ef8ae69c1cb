#!/usr/bin/env python3
"""Measures whole programs: the lem command, and lemd on one core under a fleet of replayed devices on another.

usage: daemon_bench.py BIN_FOLDER RECORDINGS_FOLDER [SCENARIO...]
A scenario is `command`, `day`, or tcp|udp,DEVICES,SUBSCRIBERS,SECONDS[,SPEED[,FRAMES_PER_WRITE]].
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
DEVICES = sorted(Path(sys.argv[2]).glob("grid/converter-120hz/*.csv"))
SCENARIOS = sys.argv[3:] or ["command", "day", "tcp,1000,10,240", "udp,500,10,40", "tcp,100,10,30", "tcp,1,1000,15"]
DAEMON_CORE, OTHER_CORE = (sorted(os.sched_getaffinity(0)) * 2)[:2]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# The greeting of a subscriber to `*` that decodes codec version 2, as docs/protocol.md gives it.
SUBSCRIBE_TO_ALL = b"LEMS" + bytes.fromhex("0c000a09080122050a012a3802")
MIB = 1 << 20
RATE = 120


def best(folder: Path, *command: str | Path, tries: int = 5) -> float:
    times = []
    for _ in range(tries):
        start = time.perf_counter()
        subprocess.run(command, check=True, cwd=folder, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def time_day(folder: Path) -> None:
    lem = (BIN / "lem").resolve()
    days: dict[str, list[str]] = {"simulated": []}
    if DEVICES:
        days["replayed"] = [f"--replay={DEVICES[0]}"]
    for name, flags in days.items():
        with subprocess.Popen([lem, "sim", "--duration", "24h", *flags], stdout=subprocess.PIPE) as sim:
            subprocess.run([lem, "encode", "-", "-o", folder / "day.lem", "--force"], stdin=sim.stdout, check=True)
        overview = best(folder, lem, "decode", "day.lem", "--every", "1min", tries=3)
        events = best(folder, lem, "events", "day.lem", tries=3)
        print(f"A {name} day of 12 channels: --every 1min {overview:.1f} s, lem events {events:.1f} s\n", flush=True)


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

    ours = best(folder, (BIN / "lem").resolve(), "encode", "all.f64", "-o", "all.lem", "--max-error", "0.5", "-f")
    theirs = best(folder, "zfp", "-d", "-1", "10000000", "-a", "0.5", "-i", "all.f64", "-z", "all.zfp")
    print(
        f"10 M values ({source.name}, repeated): lem encode {ours:.3f} s, zfp {theirs:.3f} s, "
        f"a share of {ours / theirs:.2f}\n"
    )


@dataclass
class Scenario:
    transport: str
    devices: int
    subscribers: int
    seconds: int
    speed: int = 1
    frames_per_write: int = 1


class Run:
    def __init__(self, stack: ExitStack, folder: Path, transport: str) -> None:
        self.stack, self.folder = stack, folder
        anywhere = "listen = 'tcp://127.0.0.1:0'"
        (folder / "lemd.toml").write_text(
            f"data_dir = '{folder}/data'\nthreads = 1\n[subscribe]\n{anywhere}\n[http]\n{anywhere}\n"
            f"[[ingest]]\nprotocol = 'c37118'\nlisten = '{transport}://127.0.0.1:0'\n"
            "[originals]\nmax_size = '512MiB'\n"  # which 1,000 devices fill in five minutes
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

    def delay(self) -> str:
        """The limit of the bucket that holds 99% of the live frames, and the share of those that were late."""
        text = DIRECT.open(self.addresses["HTTP"] + "/metrics", timeout=60).read().decode()
        found = re.findall(r'lem_frame_delay_ratio_bucket{le="(.*)"} (\S+)', text)
        counts = {float(limit): float(count) for limit, count in found}
        total = max(counts.values())
        limit = min(limit for limit, count in counts.items() if count >= 0.99 * total)
        return f"{1000 * limit:.0f} ms | {1 - counts[1] / total:.2%}"


def subscribe(scenario: Scenario, run: Run) -> tuple["subprocess.Popen[bytes]", selectors.BaseSelector]:
    """One subscriber decodes every frame and times it. The others only take the bytes."""
    rows = scenario.seconds * RATE * scenario.speed * scenario.devices
    flags = f"* --format none --stats --count {rows} --duration {scenario.seconds + 30}"
    judge = run.start("sub", BIN / "lem", "sub", run.addresses["subscribers"], *flags.split())
    readers = selectors.DefaultSelector()
    for _ in range(scenario.subscribers - 1):
        port = int(run.addresses["subscribers"].split(":")[2])
        reader = run.stack.enter_context(socket.create_connection(("127.0.0.1", port)))
        reader.sendall(SUBSCRIBE_TO_ALL)
        readers.register(reader, selectors.EVENT_READ)
    while len(run.status()["subscribers"]) < scenario.subscribers:
        time.sleep(0.05)
    return judge, readers


def measure(scenario: Scenario, run: Run) -> str:
    idle = run.memory("VmRSS")
    judge, readers = subscribe(scenario, run)
    rows = scenario.seconds * RATE * scenario.speed
    flags = f"--protocol c37118 --to {run.addresses['c37118']} --rows {rows} --speed {scenario.speed}"
    flags += f" --devices {scenario.devices} --frames-per-write {scenario.frames_per_write}"
    cpu, start = run.cpu_seconds(), time.monotonic()
    sim = run.start("sim", BIN / "lem", "sim", *flags.split(), *(f"--replay={path}" for path in DEVICES))
    while sim.poll() is None:
        time.sleep(0.1)
        for key, _ in readers.select(0):
            os.read(key.fd, MIB)
    share = (run.cpu_seconds() - cpu) / (time.monotonic() - start)
    delay = run.delay()
    judge.wait()
    status = run.status()
    if any(subscriber["recoded"] for subscriber in status["subscribers"]):
        raise RuntimeError("the daemon coded anew for a subscriber, which is not what this measures")
    received = int(re.findall(r"(\d+) rows, ", run.log("sub"))[0])
    latency = re.findall(r"99% ([^,;]+)", run.log("sub"))[0] if scenario.speed == 1 else ""
    kept = min(stream["originals"]["rows"] for stream in status["streams"]) / RATE
    cells = [
        f"{scenario.devices} over {scenario.transport.upper()}",
        scenario.subscribers,
        f"{scenario.seconds} s" + f" at {scenario.speed} times" * (scenario.speed != 1),
        scenario.frames_per_write,
        f"{share:.1%}",
        rows * scenario.devices - received,
        delay,
        latency,
        f"{(run.memory('VmHWM') - idle) / MIB / scenario.devices:.2f}",
        f"{kept:.0f} s",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    os.sched_setaffinity(0, {OTHER_CORE})
    names = "Devices | Subscribers | Run | Frames a write | Of one core | Rows lost | Daemon's delay, 99% | Late frames"
    heading = f"| {names} | End to end, 99% | MiB a device | Originals kept |\n" + "|--:" * 11 + "|\n"
    if not DEVICES:
        print("There are no recordings, so the devices are simulated.\n")
    for text in SCENARIOS:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if text in ("command", "day"):
                (time_command if text == "command" else time_day)(folder)
                continue
            transport, *numbers = text.split(",")
            line = measure(Scenario(transport, *map(int, numbers)), Run(stack, folder, transport))
            print(heading + line, flush=True)
            heading = ""


if __name__ == "__main__":
    main()
