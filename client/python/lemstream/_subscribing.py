"""Rows from a daemon or a broker: a window at once, or live."""
from __future__ import annotations

import sys
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import closing, suppress

from . import _native
from ._calls import BusyError, Calls, ClosedError
from ._connection import Nats, Tls, connect_options
from ._descriptions import Gap
from ._errors import Error, InvalidError
from ._gaps import StreamGaps, warn_of
from ._joining import concat
from ._reading import to_list
from ._rows import Rows
from ._tables import from_part, shape_of
from ._times import EARLIEST, Duration, Time, to_seconds, to_window

_KEPT_GAPS = 10_000
_HOUR = 3600.0
_PROBE_MILLISECONDS = 2000


class Subscription:
    """Rows as they come, from `subscribe`.

    Iterating gives one `Rows` for each frame, and `Rows.stream` says of which stream. It goes on where it was after a
    lost connection, a long pause between calls, or Ctrl-C. Threads that share it take turns, and any of them may
    `close` it.
    """

    def __init__(self, options: dict[str, object]) -> None:
        self._title = f"{options['pattern']} at {options['address']}"
        self._calls = calls = Calls("subscription", of_network=True)
        self._reception = calls.handle = calls.run_aside(lambda poll: _native.Reception(calls.monitor, poll, options))
        self._ready: deque[Rows] = deque()
        self._streams: dict[str, StreamGaps] = {}
        self._gaps: deque[Gap] = deque(maxlen=_KEPT_GAPS)
        self._has_ended = False

    @property
    def gaps(self) -> tuple[Gap, ...]:
        """The last 10,000 gaps of all streams, as they were first told. Each is also in the rows that follow it."""
        return tuple(self._gaps)

    @property
    def finished(self) -> bool:
        """Whether no more rows will come, because `end` has been reached or it has been closed."""
        return self._calls.closed or (self._has_ended and not self._ready)

    def receive(self, timeout: Duration | None = None) -> Rows | None:
        """The next rows, or None once `timeout` has passed or the subscription has `finished`."""
        deadline = time.monotonic() + (float("inf") if timeout is None else to_seconds(timeout, "timeout"))
        try:
            with self._calls.turn(max(0.0, deadline - time.monotonic())):
                while not self._ready and not self._has_ended:
                    left = max(0.0, min(deadline - time.monotonic(), _HOUR))
                    self._calls.run(lambda poll: self._reception.await_any(poll, round(left * 1000)))
                    pieces, gaps = self._take()
                    self._ready.extend(rows for each in pieces.values() for rows in each if len(rows))
                    warn_of(gaps)
                    if time.monotonic() >= deadline:
                        break
                if not self._ready:
                    return None
                self._ready[0].notices = self._calls.take_notices()
                return self._ready.popleft()
        except (ClosedError, BusyError):
            return None

    def close(self) -> None:
        """End the subscription. A thread that is waiting for rows gets none."""
        self._calls.close()

    def __iter__(self) -> Subscription:
        return self

    def __next__(self) -> Rows:
        if (rows := self.receive()) is None:
            raise StopIteration
        return rows

    def __enter__(self) -> Subscription:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lemstream.Subscription to {self._title}{', finished' if self.finished else ''}>"

    def _take(self) -> tuple[dict[str, list[Rows]], list[Gap]]:
        """What has been collected: each stream's pieces, and the new gaps."""
        parts, losses, self._has_ended = self._reception.take()
        pieces: dict[str, list[Rows]] = defaultdict(list)
        lost: dict[str, list[tuple[int, int, bool]]] = defaultdict(list)
        for part in parts:
            pieces[part[0]].append(from_part(part))
        for stream, position, count, at_source in losses:
            lost[stream].append((position, count, at_source))
        gaps: list[Gap] = []
        for stream in sorted({*pieces, *lost}):
            gaps += self._streams.setdefault(stream, StreamGaps(stream)).place(pieces[stream], lost[stream])
        self._gaps += gaps
        return pieces, gaps

    def _fetch(self, most_streams: int) -> tuple[dict[str, Rows], tuple[str, ...]]:
        """All the rows of each stream, and the notices."""
        with self, self._calls.turn():
            self._calls.run(lambda poll: self._reception.await_all(poll, most_streams))
            pieces, gaps = self._take()
        if len(pieces) > most_streams:
            raise InvalidError(
                f"the pattern matches several streams, {' and '.join(sorted(pieces)[:2])} among them; name one, or use "
                "lemstream.histories"
            )
        warn_of(gaps)
        notices = self._calls.take_notices()
        found = {}
        for stream in sorted(pieces):
            found[stream] = rows = concat(pieces.pop(stream) or [Rows({}, times=[], stream=stream)])
            rows.gaps += tuple(self._streams[stream].open)
            rows.notices = notices + rows.notices
        return found, notices


def _open(
    options: dict[str, object], pattern: str | Sequence[str], start: Time | None, end: Time | None, exact: bool
) -> Subscription:
    first, last = to_window(start, end)
    # No stream can still appear in a window that is past, so a wrong name fails at once.
    is_past = last is not None and last <= time.time_ns()
    options.update(pattern=to_list(pattern), start=first, end=last, exact=bool(exact), waits_for_streams=not is_past)
    return Subscription(options)


def subscribe(
    address: str,
    pattern: str | Sequence[str],
    start: Time | None = None,
    end: Time | None = None,
    exact: bool = False,
    *,
    live_first: bool = False,
    token: str | None = None,
    tls: Tls | None = None,
    nats: Nats | None = None,
    connect_timeout: Duration = 3,
    give_up_after: Duration | None = None,
) -> Subscription:
    """Receive rows as they come. It returns once the daemon has accepted; the streams need not exist yet.

    The parameters are those of `history`, but for these.

    Parameters
    ----------
    start
        Begin in the journal, and run on into live data. The default is the next frame.
    end
        Finish once every stream has passed this time. With `start`, this goes through a long history in pieces.
    live_first
        After an outage, current rows come at once, and older ones fill in behind them.
    give_up_after
        By default a lost connection is tried again for ever.

    Examples
    --------
    >>> with lemstream.subscribe("tcp://127.0.0.1:7119", "*/L1MAG") as subscription:
    ...     for rows in subscription:
    ...         print(rows.stream, rows.times[-1], rows["L1MAG"].mean())
    """
    options = connect_options(address, token, tls, nats, connect_timeout, give_up_after)
    return _open({**options, "live_first": bool(live_first)}, pattern, start, end, exact)


def history(
    address: str,
    pattern: str | Sequence[str],
    start: Time | None = "start",
    end: Time | None = "now",
    exact: bool = False,
    *,
    token: str | None = None,
    tls: Tls | None = None,
    nats: Nats | None = None,
    connect_timeout: Duration = 3,
    give_up_after: Duration | None = 30,
) -> Rows:
    """Fetch a window of one stream from a daemon's journal, or from a fleet's broker.

    Parameters
    ----------
    address
        Such as ``"tcp://127.0.0.1:7119"``, ``"tls://gateway:7119"`` or ``"nats://broker:4222"``.
    pattern
        ``STREAM`` or ``STREAM/CHANNEL`` with globs, or a list of those. On a broker, ``GATEWAY/`` comes first.
    start, end
        Take the rows from `start` up to, but without, `end`. ``"start"`` is the oldest row. An `end` in the future is
        waited for.
    exact
        Take the originals, bit for bit, instead of the compressed stream. Only a gateway has them.
    token
        For a daemon that has tokens. The default is ``$LEM_TOKEN``.
    tls, nats
        Certificates, and a broker's login.
    connect_timeout
        How long the first connection may take.
    give_up_after
        How long to try again after losing it. None is for ever.

    Returns
    -------
    Rows
        In the order in which the gateway got them. If the channels change, they are joined as by `concat`.

    Raises
    ------
    NoMatchError
        If nothing matches the pattern.
    InvalidError
        If several streams have rows in the window. `histories` fetches those.
    ConnectError
        Which is a ConnectionError.
    DeniedError
        Which is a PermissionError, for a token or a certificate that will not do.

    Warns
    -----
    GapWarning
        For rows that are known to be missing.
    Notice
        For a window without rows, a history that ends inside the window, a lost connection and the like.

    Examples
    --------
    >>> rows = lemstream.history("tcp://127.0.0.1:7119", "feeder1/L?MAG", "-10min", "now")
    """
    options = connect_options(address, token, tls, nats, connect_timeout, give_up_after)
    found, notices = _open(options, pattern, *_closed(start, end), exact)._fetch(1)
    rows = next(iter(found.values()), Rows({}, times=[]))
    if rows.names:
        return rows
    empty = _without_rows(options)
    empty.gaps, empty.notices = rows.gaps, notices
    return empty


def histories(
    address: str,
    pattern: str | Sequence[str],
    start: Time | None = "start",
    end: Time | None = "now",
    exact: bool = False,
    *,
    token: str | None = None,
    tls: Tls | None = None,
    nats: Nats | None = None,
    connect_timeout: Duration = 3,
    give_up_after: Duration | None = 30,
) -> dict[str, Rows]:
    """Fetch a window of any number of streams, by their names.

    The parameters are those of `history`. Streams without rows in the window are left out.

    Examples
    --------
    >>> found = lemstream.histories("tcp://127.0.0.1:7119", "*/L1MAG", "-10min", "now")
    >>> frame = pandas.concat({name: rows.to_pandas() for name, rows in found.items()}, axis=1)
    """
    options = connect_options(address, token, tls, nats, connect_timeout, give_up_after)
    return _open(options, pattern, *_closed(start, end), exact)._fetch(sys.maxsize)[0]


def _closed(start: Time | None, end: Time | None) -> tuple[Time, Time]:
    return "start" if start is None else start, "now" if end is None else end


def _without_rows(options: dict[str, object]) -> Rows:
    """A daemon names no channels for an empty window, so this takes them from the stream's oldest frame."""
    oldest: dict[str, object] = {**options, "start": EARLIEST, "end": None}
    with closing(Calls("subscription", of_network=True, quiet=True)) as calls, suppress(Error):
        reception = calls.handle = calls.run_aside(lambda poll: _native.Reception(calls.monitor, poll, oldest))
        for _attempt in range(2):  # a gap may come first
            calls.run(lambda poll: reception.await_any(poll, _PROBE_MILLISECONDS))
            parts, losses, _ = reception.take()
            if parts:
                return shape_of(from_part(parts[0]))
            if not losses:
                break
    return Rows({}, times=[])
