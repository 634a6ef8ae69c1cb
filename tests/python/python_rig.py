"""Programs and rows for the tests, which tools/try_python.sh runs against the installed package."""
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pytest
from numpy.typing import NDArray

import lemstream

T = TypeVar("T")

BIN = Path(os.environ["LEM_BIN"])
START = np.datetime64("2024-03-01T12:00:00", "ns")
STEP = np.timedelta64(10, "ms")
# Only a call that would otherwise never end gets this far.
PATIENCE = 60


def eventually(probe: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE
    while not (result := probe()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return result


def lem(*arguments: object) -> str:
    result = subprocess.run([BIN / "lem", *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    return result.stdout


def python(code: str, folder: Path | None = None) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, timeout=PATIENCE)


def phasor(count: int = 1000, first: int = 0) -> lemstream.Rows:
    """Rows at 100 Hz, of which `first` have gone before."""
    numbers = np.arange(first, first + count)
    noise = np.random.default_rng(1).uniform(-1, 1, (first + count, 2))[first:]
    columns = {"L1MAG": 7200 + noise[:, 0], "L1ANG": 30 + 0.01 * noise[:, 1]}
    return lemstream.Rows(columns, START + numbers * STEP, numbers // 500)


def times(rows: lemstream.Rows) -> NDArray[np.datetime64]:
    assert rows.times is not None
    return rows.times


@contextmanager
def ctrl_c(when: Callable[[], object] = lambda: True) -> Iterator[None]:
    """Expects the block to end by the SIGINT that comes shortly after `when` holds."""

    def press() -> None:
        eventually(when)
        time.sleep(0.15)
        os.kill(os.getpid(), signal.SIGINT)

    # A test that a shell runs in the background starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    thread = threading.Thread(target=press)
    with pytest.raises(KeyboardInterrupt):
        thread.start()
        try:
            yield
        finally:
            was_early = sys.exc_info()[0] is not KeyboardInterrupt
            thread.join()
    assert not was_early, "the call ended by itself"
    thread.join()


@contextmanager
def silent_server() -> Iterator[str]:
    """The host and port of a listener that never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


class Program:
    """A server of the test's own, whose output goes to a file."""

    def __init__(self, log: Path, *command: object) -> None:
        self._log = log
        with open(log, "wb") as file:
            self.process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=file, stderr=file)

    def logged(self, pattern: str) -> str:
        def found() -> re.Match[str] | None:
            assert self.process.poll() is None, self._log.read_text()
            return re.search(pattern, self._log.read_text())

        return str(eventually(found)[1])

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.process.pid, os.WUNTRACED)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def __enter__(self: T) -> T:
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.terminate()
        self.process.wait(PATIENCE)


class Daemon(Program):
    def __init__(self, folder: Path, settings: str = "", scheme: str = "tcp") -> None:
        anywhere = f"listen = '{scheme}://127.0.0.1:0'"
        (folder / "lemd.toml").write_text(
            f"data_dir = '{folder}/data'\n[subscribe]\n{anywhere}\n[[ingest]]\n{anywhere}\n"
            f"[[ingest]]\nlisten = 'udp://127.0.0.1:0'\n[[streams]]\nmatch = '*'\nmax_latency = '500ms'\n{settings}"
        )
        super().__init__(folder / "lemd.log", BIN / "lemd", "--config", folder / "lemd.toml")
        try:
            self.logged("(is ready)")
            self.ingest = self.logged(rf"for native on ({scheme}://\S+)\n")
            self.udp = self.logged(r"for native on (udp://\S+)\n")
            self.address = self.logged(r"for subscribers on (\S+)\n")
        except BaseException:
            self.__exit__()
            raise

    def publish(self, stream: str, rows: Any, **options: Any) -> None:
        with lemstream.Publisher(self.ingest, stream, **options) as publisher:
            publisher.publish(rows)
