#!/usr/bin/env python3
"""Measures how evenly `lem sub --serve-c37118` sends frames, beside a simulated PMU that is read directly.

usage: pdc_bench.py BIN_FOLDER
A frame's jitter is how far its delay, from its timestamp to its arrival, lies from the median delay.
"""
import binascii
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

HOST = "127.0.0.1"
RATE, SECONDS, SETTLING_SECONDS = 120, 60, 3
DATA_ON = 2


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def start(stack: ExitStack, *command: object) -> None:
    process = stack.enter_context(subprocess.Popen([str(word) for word in command], stderr=subprocess.DEVNULL))
    stack.callback(process.terminate)


def read_delays(port: int) -> list[float]:
    """Those of all frames in SECONDS, as a PDC sees them."""
    time.sleep(SETTLING_SECONDS)
    command = struct.pack(">BBHHIIH", 0xAA, 0x41, 18, 1, 0, 0, DATA_ON)
    delays: list[float] = []
    with socket.create_connection((HOST, port), timeout=10) as link, link.makefile("rb") as frames:
        link.sendall(command + struct.pack(">H", binascii.crc_hqx(command, 0xFFFF)))
        while len(delays) < RATE * SECONDS:
            _, kind, size, _, second, fraction = struct.unpack(">BBHHII", frames.read(14))
            frames.read(size - 14)
            if kind >> 4 == 0:
                delays.append(time.time() - second - (fraction & 0xFFFFFF) / 1e6)
    return delays


def served(programs: Path, devices: int) -> list[float]:
    ingest, subscribers, out = (free_port() for _ in range(3))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "lemd.toml").write_text(
            f"data_dir = '{folder}/data'\n[[ingest]]\nprotocol = 'c37118'\nlisten = 'tcp://{HOST}:{ingest}'\n"
            f"[subscribe]\nlisten = 'tcp://{HOST}:{subscribers}'\n")
        start(stack, programs / "lemd", "--config", folder / "lemd.toml")
        start(stack, programs / "lem", "sim", "--protocol", "c37118", "--devices", devices,
              "--to", f"tcp://{HOST}:{ingest}")
        start(stack, programs / "lem", "sub", f"tcp://{HOST}:{subscribers}", "*",
              "--serve-c37118", f"tcp://{HOST}:{out}")
        delays = read_delays(out)
    return delays


def direct(programs: Path) -> list[float]:
    port = free_port()
    with ExitStack() as stack:
        start(stack, programs / "lem", "sim", "--protocol", "c37118", "--listen", f"tcp://{HOST}:{port}")
        delays = read_delays(port)
    return delays


def report(name: str, delays: list[float]) -> None:
    median = statistics.median(delays)
    jitters = sorted(1000 * abs(delay - median) for delay in delays)
    print(f"| {name} | {median:.3f} s | {jitters[len(jitters) // 2]:.2f} ms | "
          f"{jitters[len(jitters) * 99 // 100]:.2f} ms | {jitters[-1]:.1f} ms |", flush=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    programs = Path(sys.argv[1])
    print("| Source | Delay | Jitter, median | 99% | Most |\n|---|--:|--:|--:|--:|")
    report("1 PMU, served", served(programs, 1))
    report("20 PMUs, served", served(programs, 20))
    report("1 PMU, read directly", direct(programs))


if __name__ == "__main__":
    main()
