#!/usr/bin/env python3
"""Measures the bytes that simulated devices cost through a broker, beside a direct subscription in the same run.

usage: fleet_bench.py BIN_FOLDER [SECONDS]
"""
import asyncio
import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

BIN = Path(sys.argv[1])
SECONDS = int(sys.argv[2]) if sys.argv[2:] else 120
WARM_UP = 60
DEVICES = 4
BATCHES = ["1s", "5s", "30s"]
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
counts: Counter[str] = Counter()


async def counting_proxy(name: str, port: str) -> int:
    """Relays to a loopback port, counts both directions, and returns its own port."""

    async def copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, key: str) -> None:
        with suppress(ConnectionError):
            while data := await reader.read(65536):
                counts[key] += len(data)
                writer.write(data)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.wait(
            [
                asyncio.create_task(copy(reader, far_writer, f"{name} out")),
                asyncio.create_task(copy(far_reader, writer, f"{name} in")),
            ]
        )

    return int((await asyncio.start_server(serve, "127.0.0.1", 0)).sockets[0].getsockname()[1])


async def start(stack: ExitStack, log: Path, ready: str, *command: str | Path) -> str:
    """Starts a program, and returns its log once that has `ready` in it."""
    with open(log, "wb") as file:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=file)
    stack.callback(process.wait)
    stack.callback(process.kill)
    while ready not in log.read_text():
        if process.poll() is not None:
            sys.exit(log.read_text())
        await asyncio.sleep(0.05)
    return log.read_text()


async def measure(stack: ExitStack, batch: str) -> str:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    log = await start(
        stack,
        folder / "nats",
        "Server is ready",
        "nats-server",
        "-a",
        "127.0.0.1",
        "-p",
        "-1",
        "-m",
        "-1",
        "-js",
        "-sd",
        folder,
    )
    broker = re.findall(r"client connections on \S+:(\d+)", log)[0]
    monitor = re.findall(r"http monitor on \S+:(\d+)", log)[0]
    anywhere = "listen = 'tcp://127.0.0.1:0'"
    (folder / "lemd.toml").write_text(
        f"data_dir = '{folder}/data'\n[[ingest]]\n{anywhere}\n[subscribe]\n{anywhere}\n"
        "[nats]\ngateway = 'substation-0001'\n"
        f"batch = '{batch}'\nurl = 'nats://127.0.0.1:{await counting_proxy(f'{batch} uplink', broker)}'\n"
    )
    log = await start(stack, folder / "lemd", "publishing to", BIN / "lemd", "--config", folder / "lemd.toml")
    ports = dict(re.findall(r"listening for (\w+) on \S+:(\d+)", log))
    for name, scheme, port in (("direct", "tcp", ports["subscribers"]), ("consumer", "nats", broker)):
        address = f"{scheme}://127.0.0.1:{await counting_proxy(f'{batch} {name}', port)}"
        await start(stack, folder / name, "", BIN / "lem", "sub", address, "*", "--format", "none")
    await start(
        stack,
        folder / "sim",
        "",
        BIN / "lem",
        "sim",
        "--to",
        f"tcp://127.0.0.1:{ports['native']}",
        "--devices",
        str(DEVICES),
    )

    def totals() -> list[int]:
        stored = json.load(DIRECT.open(f"http://127.0.0.1:{monitor}/jsz", timeout=30))["bytes"]
        return [*(counts[f"{batch} {key}"] for key in ("direct in", "uplink out", "uplink in", "consumer in")), stored]

    await asyncio.sleep(WARM_UP + 2.5)  # clear of the moments at which batches leave
    before = totals()
    await asyncio.sleep(SECONDS)
    return f"| {batch} | " + " | ".join(f"{(b - a) / SECONDS / DEVICES:.0f}" for a, b in zip(before, totals())) + " |"


async def main() -> None:
    with ExitStack() as stack:
        rows = await asyncio.gather(*(measure(stack, batch) for batch in BATCHES))
    print("| `batch` | Direct | Uplink, out | Uplink, back | To a consumer | Stored, a replica |\n" + "|--:" * 6 + "|")
    print("\n".join(rows))
    await asyncio.sleep(0.2)  # the proxies see their connections end


if __name__ == "__main__":
    asyncio.run(main())
