"""Adds files and their indexes to a stream's folder, in the layout of ``lem record``."""
import fcntl
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise

import numpy as np

from . import _native
from ._calls import Calls
from ._descriptions import Gap
from ._errors import InvalidError, RefusedError, translating_files
from ._rows import Rows
from ._tables import to_table
from ._times import EARLIEST, LATEST, count_of


def add_to_folder(path: bytes, stream: str | None, pieces: Iterable[Rows], layout: _native.Layout, period: int) -> None:
    """Adds all of `pieces`, or after a failure none. `period` is in nanoseconds."""
    with ExitStack() as locks:
        with translating_files():
            folder = path if stream is None else os.path.join(path, _native.stream_path(os.fsencode(stream)))
            if stream is None and os.path.isdir(path) and not _native.has_files(path) and _native.list_streams(path):
                raise InvalidError(f"{os.fsdecode(path)} is a recorder's folder; name the stream with stream=")
            _keep_recorders_out(folder, locks)
            os.makedirs(folder, exist_ok=True)
            # Other writers of this stream wait, since they would choose the same names.
            fcntl.flock(locks.enter_context(_opened(folder)), fcntl.LOCK_EX)
        files = _Files(folder, layout)
        try:
            for rows, starts_file in _cut(pieces, period):
                files.add(rows, starts_file)
            files.finish()
        except BaseException:
            files.remove()
            raise


@contextmanager
def _opened(path: bytes) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _keep_recorders_out(folder: bytes, locks: ExitStack) -> None:
    root = os.path.realpath(folder)
    for _name in ("STREAM", "GATEWAY"):
        root = os.path.dirname(root)
        while root.endswith(b"%") and not os.path.isfile(os.path.join(root, b".lock")):  # a piece of a long name
            root = os.path.dirname(root)
        lock = os.path.join(root, b".lock")
        if not os.path.isfile(lock):
            continue
        try:
            fcntl.flock(locks.enter_context(_opened(lock)), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RefusedError(f"lem record is writing to {os.fsdecode(root)}; stop it, or write elsewhere") from None


def _cut(pieces: Iterable[Rows], period: int) -> Iterator[tuple[Rows, bool]]:
    """Cuts where the times enter a later period than before, and says which rows come after such a cut."""
    latest = EARLIEST
    for rows in filter(len, pieces):
        if rows.times is None:
            yield rows, False
            continue
        periods = np.maximum.accumulate(np.maximum(rows.times.view(np.int64) // period, latest))
        gaps = list(rows.gaps)
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(periods)) + 1), len(rows)]):
            part = rows[first:end]
            last_time = rows.times[first:end].max()
            part.gaps = tuple(gap for gap in gaps if end == len(rows) or gap.before is None or gap.before <= last_time)
            gaps = [gap for gap in gaps if gap not in part.gaps]
            yield part, bool(periods[first] > latest)
            latest = int(periods[first])


class _Files:
    """The files of one call, of which the last may be open."""

    def __init__(self, folder: bytes, layout: _native.Layout) -> None:
        self._folder = folder
        self._layout = layout
        self._made: list[bytes] = []
        self._calls = Calls("file")
        self._writer: _native.Writer | None = None
        self._gaps: list[Gap] = []

    def add(self, rows: Rows, starts_file: bool) -> None:
        if starts_file:
            self.finish()
        writer = self._writer or self._open(time.time_ns() if rows.times is None else count_of(rows.times[0]))
        self._calls.run(lambda poll: writer.add(poll, to_table(rows)))
        self._gaps += rows.gaps

    def finish(self) -> None:
        if self._writer is None:
            return
        writer = self._writer
        gaps = [
            (
                gap.rows or 0,
                EARLIEST if gap.after is None else count_of(gap.after),
                LATEST if gap.before is None else count_of(gap.before),
            )
            for gap in self._gaps
        ]
        self._calls.run(writer.commit)
        self._calls.run(lambda poll: writer.write_index(poll, self._made[-1], gaps))
        self._calls.close()
        self._calls, self._writer, self._gaps = Calls("file"), None, []

    def remove(self) -> None:
        self._calls.close()
        for path in reversed(self._made):
            with suppress(OSError):
                os.unlink(path)

    def _open(self, start: int) -> _native.Writer:
        calls = self._calls
        with translating_files():
            file, index = _native.next_file(self._folder, start)
        writer = calls.run(lambda poll: _native.Writer(calls.monitor, poll, file, False, self._layout))
        calls.handle = self._writer = writer
        self._made += [file, index]
        return writer
