"""Ctrl-C, threads and the interpreter's exit. Each call here would go on for ever, or far longer than the test."""
import gc
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from python_rig import PATIENCE, START, STEP, Daemon, ctrl_c, eventually, phasor, python, silent_server

import lemstream
from lemstream import Notice


def is_working() -> bool:
    """Whether the package has a thread of its own."""
    return any(thread.name == "lemstream" for thread in threading.enumerate())


def stored(daemon: Daemon, stream: str, count: int) -> lemstream.Rows:
    """All but the last row, so that the window ends at once."""
    return lemstream.history(daemon.address, stream, START, START + (count - 1) * STEP, exact=True)


@pytest.mark.parametrize("scheme", ["tcp", "nats"])
def test_ctrl_c_while_a_subscriber_connects(scheme: str) -> None:
    with silent_server() as place, ctrl_c():
        lemstream.subscribe(f"{scheme}://{place}", "*", connect_timeout="1h")
    eventually(lambda: not is_working())


def test_ctrl_c_while_a_publisher_connects() -> None:
    with silent_server() as place, ctrl_c():
        lemstream.Publisher(f"tcp://{place}", "a", ["L1MAG"], connect_timeout="1h")
    eventually(lambda: not is_working())


def test_ctrl_c_in_history_and_in_a_subscription_that_then_goes_on(daemon: Daemon) -> None:
    daemon.publish("paused", phasor())
    with ctrl_c():
        lemstream.history(daemon.address, "paused", START, "2200-01-01")
    with lemstream.subscribe(daemon.address, "paused") as subscription:
        with ctrl_c():
            next(subscription)
        daemon.publish("paused", phasor(10, 1000))
        assert len(next(subscription)) == 10


def test_a_blocked_publisher_obeys_ctrl_c_and_timeouts_and_doubles_no_row(daemon: Daemon) -> None:
    rows = phasor(20_000)
    with lemstream.Publisher(daemon.ingest, "blocked", rows, max_unacknowledged_bytes=1) as publisher:
        with daemon.frozen():
            with ctrl_c(lambda: publisher.published_rows):
                publisher.publish(rows)
            assert 0 < publisher.published_rows < len(rows)
            with pytest.raises(TimeoutError):
                publisher.publish(rows[publisher.published_rows :], timeout=0.05)
        publisher.publish(rows[publisher.published_rows :])
        with daemon.frozen():
            with ctrl_c():
                publisher.finish()
            with pytest.raises(TimeoutError):
                publisher.finish(timeout=0.05)
    assert stored(daemon, "blocked", len(rows)).equals(rows[:-1])


def test_ctrl_c_in_a_with_block_tells_of_rows_that_may_be_lost(daemon: Daemon) -> None:
    publisher = lemstream.Publisher(daemon.ingest, "abandoned", phasor())
    with daemon.frozen(), pytest.warns(Notice, match="1000 rows .* may be lost"):
        with pytest.raises(KeyboardInterrupt), publisher:
            publisher.publish(phasor())
            raise KeyboardInterrupt


def test_ctrl_c_while_encoding_leaves_no_file(tmp_path: Path) -> None:
    noise = np.random.default_rng(1).normal(size=2_000_000)
    with ctrl_c():
        lemstream.write(tmp_path / "a.lem", {f"c{i}": noise for i in range(1000)}, profile="lossless")
    assert os.listdir(tmp_path) == []


def test_ctrl_c_while_reading_a_silent_pipe(tmp_path: Path) -> None:
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(pipe, "r+b", buffering=0), ctrl_c(is_working):
        lemstream.read(pipe)
    eventually(lambda: not is_working())


def test_another_thread_or_a_signal_handler_ends_a_wait(daemon: Daemon) -> None:
    daemon.publish("quiet", phasor())
    with ThreadPoolExecutor() as pool, lemstream.subscribe(daemon.address, "quiet") as subscription:
        waiting = pool.submit(lambda: list(subscription))
        with pytest.raises(TimeoutError):
            waiting.result(0.1)
        subscription.close()
        assert waiting.result(PATIENCE) == []
    with lemstream.subscribe(daemon.address, "quiet") as subscription:
        usual = signal.signal(signal.SIGALRM, lambda *_: subscription.close())
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        assert list(subscription) == []
        signal.signal(signal.SIGALRM, usual)


def test_threads_share_a_publisher(daemon: Daemon) -> None:
    with lemstream.Publisher(daemon.ingest, "shared") as publisher, ThreadPoolExecutor(4) as pool:
        list(pool.map(publisher.publish, [phasor(100, 100 * i) for i in range(40)]))
    assert publisher.acknowledged_rows == 4000


def test_a_dropped_publisher_finishes(daemon: Daemon) -> None:
    lemstream.Publisher(daemon.ingest, "dropped").publish(phasor())
    gc.collect()
    assert stored(daemon, "dropped", 1000).equals(phasor(999))


def test_the_interpreter_exits_with_everything_open(daemon: Daemon, tmp_path: Path) -> None:
    lemstream.write(tmp_path / "a.lem", phasor(), profile="lossless")
    code = f"""
import threading, time, lemstream
pieces = lemstream.read_pieces("a.lem", size=500)
publisher = lemstream.Publisher("{daemon.ingest}", "left-open")
publisher.publish(next(pieces))
idle, busy = (lemstream.subscribe("{daemon.address}", "left-open") for _ in range(2))
threading.Thread(target=list, args=[busy], daemon=True).start()

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)  # so that the thread wakes in an interpreter that is shutting down

import sys
sys.modules["slow"] = SlowToGo()
"""
    result = python(code, tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert stored(daemon, "left-open", 500).equals(phasor(499))
