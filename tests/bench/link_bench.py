#!/usr/bin/env python3
"""Measures how soon current rows come over 9.6 kbit/s after a two-hour outage, with --live-first and without.

usage: link_bench.py BIN_FOLDER RECORDINGS_FOLDER
The devices are the first three CSV files in the folder, at 60 rows a second, each played in a loop.
"""
import itertools
import json
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

HOST = "127.0.0.1"
RATE, OUTAGE_SECONDS, LINK_BYTES = 60, 7200, 1200
WATCHED_SECONDS = 40
CURRENT_SECONDS = 60  # a row is current if it is younger than this


class Link:
    """Relays connections to `port` while it is up, with LINK_BYTES a second on the way back."""

    def __init__(self, port: int) -> None:
        self.listener = socket.create_server((HOST, 0))
        self.port, self.is_up, self.connected, self.carried = port, True, 0.0, 0
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        while True:
            with self.listener.accept()[0] as client, socket.socket() as server, suppress(OSError):
                if not self.is_up:
                    continue
                server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, LINK_BYTES)
                server.connect((HOST, self.port))
                self.connected, self.carried = time.time(), 0
                threading.Thread(target=self.upload, args=(client, server), daemon=True).start()
                while self.is_up and (piece := server.recv(LINK_BYTES // 10)):
                    time.sleep(len(piece) / LINK_BYTES)
                    client.sendall(piece)
                    self.carried += len(piece)
                client.shutdown(socket.SHUT_RDWR)

    @staticmethod
    def upload(client: socket.socket, server: socket.socket) -> None:
        with suppress(OSError):
            while piece := client.recv(4096):
                server.sendall(piece)


class Device:
    """A recording with new stamps, which begin one outage ago."""

    def __init__(self, recording: Path, publisher: "subprocess.Popen[str]") -> None:
        assert publisher.stdin is not None
        header, *lines = recording.read_text().splitlines()
        self.values = itertools.cycle(line.partition(",")[2] for line in lines)
        self.pipe, self.row = publisher.stdin, (int(time.time()) - OUTAGE_SECONDS) * RATE
        self.pipe.write(header + "\n")

    def send(self, until_row: int) -> None:
        self.pipe.writelines(f"{row * 10**9 // RATE},{next(self.values)}\n" for row in range(self.row, until_row))
        self.pipe.flush()
        self.row = max(self.row, until_row)


class Subscriber:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process = process
        self.newest: dict[str, float] = {}
        self.first_current: dict[str, float] = {}
        self.rows = 0
        threading.Thread(target=self.read, daemon=True).start()

    def read(self) -> None:
        for line in self.process.stdout or ():
            row = json.loads(line)
            stream, stamp = row["stream"], row["time_ns"] / 1e9
            self.rows += 1
            self.newest[stream] = max(stamp, self.newest.get(stream, 0))
            if stamp > time.time() - CURRENT_SECONDS:
                self.first_current.setdefault(stream, time.time())


def measure(stack: ExitStack, programs: Path, recordings: list[Path], flags: list[str]) -> str:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    log = stack.enter_context(open(folder / "log", "a"))

    def start(program: str, *arguments: str) -> "subprocess.Popen[str]":
        pipe = subprocess.PIPE
        process = subprocess.Popen([programs / program, *arguments], stdin=pipe, stdout=pipe, stderr=log, text=True)
        stack.callback(process.wait)
        stack.callback(process.kill)
        return process

    anywhere = f"listen = 'tcp://{HOST}:0'"
    # With one block to a frame, the rows of the outage make frames of the size that live rows would have made.
    (folder / "lemd.toml").write_text(
        f"data_dir = '{folder}/data'\n[subscribe]\n{anywhere}\n[[ingest]]\n{anywhere}\n[[streams]]\nmax_count = 1\n"
    )
    daemon = start("lemd", "--config", str(folder / "lemd.toml"))
    while "is ready" not in (folder / "log").read_text() and daemon.poll() is None:
        time.sleep(0.02)
    ports = dict(re.findall(r"listening for (\w+) on \S+:(\d+)", (folder / "log").read_text()))
    link = Link(int(ports["subscribers"]))
    address = f"tcp://{HOST}:{link.listener.getsockname()[1]}"
    subscriber = Subscriber(start("lem", "sub", address, "*", "--format", "jsonl", *flags))
    ingest = f"tcp://{HOST}:{ports['native']}"
    devices = [Device(file, start("lem", "push", "-", "--to", ingest, "--stream", file.stem)) for file in recordings]
    for device in devices:
        device.send(device.row + 5 * RATE)
    time.sleep(8)
    link.is_up = False
    ages: list[float] = []
    for device in devices:
        device.send(int(time.time() * RATE))
    restored = time.time() + 3
    while link.connected < restored or time.time() < link.connected + WATCHED_SECONDS:
        if time.time() > restored + 2 * WATCHED_SECONDS:
            sys.exit("the subscriber did not come back\n" + (folder / "log").read_text())
        link.is_up = time.time() > restored
        for device in devices:
            device.send(int(time.time() * RATE))
        if len(subscriber.first_current) == len(devices):
            ages.append(time.time() - min(subscriber.newest.values()))
        time.sleep(0.05)
    gained = subscriber.rows / len(devices) / RATE / WATCHED_SECONDS
    figures = f"{link.carried / LINK_BYTES / WATCHED_SECONDS:.0%} | {OUTAGE_SECONDS / (gained - 1) / 60:.0f} min"
    if not ages:
        return f"after the backlog | | {figures}"
    first = max(subscriber.first_current.values()) - link.connected
    return f"after {first:.1f} s | {statistics.median(ages):.1f} s, at most {max(ages):.1f} s | {figures}"


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    recordings = sorted(Path(sys.argv[2]).glob("*.csv"))[:3]
    if not recordings:
        print(f"skipped: there are no recordings in {sys.argv[2]}")
        return
    print("| `lem sub` | Current rows of all streams | Age of the newest row | Link in use | Backlog takes |")
    print("|---|---|---|--:|--:|")
    choices: list[list[str]] = [[], ["--live-first"]]
    for flags in choices:
        with ExitStack() as stack:
            print(f"| {' '.join(flags) or 'in order'} | {measure(stack, Path(sys.argv[1]), recordings, flags)} |")


if __name__ == "__main__":
    main()
