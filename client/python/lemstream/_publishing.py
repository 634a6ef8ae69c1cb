"""Rows to a daemon."""
from __future__ import annotations

import os
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress

from . import _native
from ._calls import Calls
from ._connection import Tls, connect_options
from ._descriptions import Channel
from ._errors import Error, InvalidError, Notice, warn
from ._rows import Rows
from ._tables import RowsLike, as_rows, by_glob, fitted, shape_of, to_table
from ._times import Duration, to_seconds

# How long a publisher that is left unfinished waits for its acknowledgements, in seconds.
_GRACE = 5.0
_GRACE_AFTER_CTRL_C = 0.3


class Publisher:
    """Sends one stream's rows to a daemon.

    Over TCP and TLS it reconnects and resends by itself, and no row is doubled. Leaving the ``with`` block waits until
    every row is on the daemon's disk. After an exception, and if the publisher is just dropped or the interpreter
    exits, it waits for up to 5 s, and warns of rows that were not acknowledged. Threads that share it take turns.

    Parameters
    ----------
    address
        The daemon's ingest address, such as ``"tcp://127.0.0.1:7118"``. Over ``udp://`` nothing is acknowledged or
        resent, and nothing holds a fast sender back.
    stream
        The stream's name.
    channels
        Names or `Channel` objects, or rows that have them. With these it connects at once. Otherwise it connects in
        the first `publish`, and takes the channels from those rows.
    status
        Whether rows have status words, if `channels` is a list. Such rows always have times.
    rate
        Rows a second. By default the daemon goes by the first times.
    kinds, angle_unit
        As for `write`. The daemon's own rules come before them, and choose the bounds.
    token, tls, connect_timeout
        As for `history`.
    give_up_after
        How long to try again after losing the connection. The default is for ever.
    max_unacknowledged_bytes
        `publish` blocks while rows that are not acknowledged take more memory than this.

    Examples
    --------
    >>> with lemstream.Publisher("tcp://127.0.0.1:7118", "feeder1") as publisher:
    ...     publisher.publish({"time": times, "L1MAG": volts, "L1ANG": degrees})
    """

    def __init__(
        self,
        address: str,
        stream: str,
        channels: Sequence[str | Channel] | RowsLike | None = None,
        *,
        status: bool = False,
        rate: float | None = None,
        kinds: Mapping[str, str] | None = None,
        angle_unit: str | Mapping[str, str] | None = None,
        token: str | None = None,
        tls: Tls | None = None,
        connect_timeout: Duration = 3,
        give_up_after: Duration | None = None,
        max_unacknowledged_bytes: int = 64 << 20,
    ) -> None:
        options = connect_options(address, token, tls, None, connect_timeout, give_up_after)
        options.update(
            stream=stream,
            rate=rate,
            kinds=by_glob(kinds, "kinds"),
            angle_unit=by_glob(angle_unit),
            max_unacknowledged_bytes=max_unacknowledged_bytes,
        )
        self._link = _Link(options)
        weakref.finalize(self, self._link.leave, _GRACE)
        if isinstance(channels, Sequence):
            names: Sequence[str | Channel] = [channels] if isinstance(channels, str) else channels
            if len(set(names)) != len(names):
                raise InvalidError("channels names one channel twice")
            channels = Rows({name: [] for name in names}, times=[], status=[] if status else None)
        if channels is not None:
            with self._link.calls.turn():
                self._link.connect(as_rows(channels))

    @property
    def published_rows(self) -> int:
        """The rows that `publish` has taken, also those of a call that was stopped halfway."""
        return self._link.counts()[0]

    @property
    def acknowledged_rows(self) -> int:
        """The rows that are on the daemon's disk. Over UDP this stays 0."""
        return self._link.counts()[1]

    @property
    def bytes_sent(self) -> int:
        """All bytes that have gone to the daemon."""
        return self._link.counts()[2]

    def publish(self, rows: RowsLike, timeout: Duration | None = None) -> None:
        """Send rows, in any form that `write` takes. They must have the stream's channels, in any order.

        It returns once the rows are queued, and blocks while the queue is full. After Ctrl-C or the `timeout`,
        `published_rows` tells how many were taken, and the publisher can go on.

        Raises
        ------
        InvalidError
            If the channels have changed.
        TimedOutError
            Which is a TimeoutError, if not all rows are queued after `timeout`.
        ConnectError, RefusedError
            If the daemon cannot be reached or refuses the stream.
        """
        self._link.publish(as_rows(rows), None if timeout is None else to_seconds(timeout, "timeout"))

    def finish(self, timeout: Duration | None = None) -> None:
        """End the stream, wait until every row is acknowledged, and close.

        After Ctrl-C, or a `TimedOutError` once `timeout` has passed, it can be called again.
        """
        self._link.finish(None if timeout is None else to_seconds(timeout, "timeout"))

    def close(self) -> None:
        """Close without waiting, and warn if rows may be lost. Safe from another thread or a signal handler."""
        self._link.close()

    def __enter__(self) -> Publisher:
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is not None:
            self._link.leave(_GRACE if issubclass(kind, Exception) else _GRACE_AFTER_CTRL_C)
        elif not self._link.calls.closed:
            try:
                self.finish()
            finally:
                self.close()

    def __repr__(self) -> str:
        options = self._link.options
        state = ", closed" if self._link.calls.closed else ""
        return (
            f'<lemstream.Publisher of "{options["stream"]}" to {options["address"]}: '
            f"{self.acknowledged_rows:,} of {self.published_rows:,} rows acknowledged{state}>"
        )


class _Link:
    """A publisher's state, apart from it so that it can be ended when that is dropped."""

    def __init__(self, options: dict[str, object]) -> None:
        self.options = options
        self.calls = Calls("publisher", of_network=True)
        self._publisher: _native.Publisher | None = None
        self._shape = Rows({})
        self._originals: set[str] = set()  # the channels that the daemon takes for measured ones
        self._counts = (0, 0, 0)
        self._is_finished = False
        self._process = os.getpid()

    def counts(self) -> tuple[int, int, int]:
        if self._publisher is not None:
            with suppress(_native.Failure):  # it has been closed
                self._counts = self._publisher.counts()
        return self._counts

    def connect(self, first: Rows) -> _native.Publisher:
        calls, table = self.calls, to_table(first)
        publisher = calls.run_aside(lambda poll: _native.Publisher(calls.monitor, poll, table, self.options))
        calls.handle = self._publisher = publisher
        self._shape = shape_of(first)
        self._originals = {name for name, channel in first.channels.items() if not channel.decoded}
        if len(self._originals) < len(first.channels):
            warn("these are not the measured values, so the daemon is asked to add no error; that takes more bytes")
        return publisher

    def publish(self, rows: Rows, timeout: float | None) -> None:
        with self.calls.turn():
            if not len(rows):
                return
            publisher = self._publisher or self.connect(rows)
            table = to_table(fitted(rows, self._shape))
            if late := sorted(name for name in self._originals if rows.channels[name].decoded):
                self._originals.difference_update(late)
                warn(f"the values of {', '.join(late)} are not the measured ones, and the daemon adds to their error")
            self.calls.run(lambda poll: publisher.publish(poll, table), timeout)

    def finish(self, timeout: float | None) -> None:
        if self._is_finished:
            return
        with self.calls.turn():
            if self._publisher is not None:
                self.calls.run(self._publisher.finish, timeout)
            self._is_finished = True
            self.close()

    def close(self) -> None:
        published, acknowledged, _ = self.counts()
        was_open = not self.calls.closed
        self.calls.close()
        if was_open and published > acknowledged and not str(self.options["address"]).startswith("udp://"):
            stream = self.options["stream"]
            warn(f'{published - acknowledged} rows of "{stream}" were not acknowledged, and may be lost')

    def leave(self, grace: float) -> None:
        """Finishes if that is soon done. A failure is told as rows that may be lost, so that it hides no other."""
        if os.getpid() != self._process:
            return  # a forked child has only a copy, without the thread that sends
        try:
            if not self.calls.closed and self.calls.is_idle():
                with suppress(Error, Notice):
                    self.finish(grace)
        finally:
            self.close()
