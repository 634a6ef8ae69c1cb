"""Sags, swells, steps, frequency excursions and oscillations."""
from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from . import _native
from ._calls import Calls
from ._errors import InvalidError
from ._reading import to_list
from ._tables import RowsLike, as_pieces, by_glob, to_table
from ._times import Duration, format_time, from_nanoseconds, to_seconds

_KINDS = ("sag", "swell", "step", "frequency", "oscillation")


@dataclass(frozen=True)
class Event:
    """Something that happened on the grid. ``pandas.DataFrame(events)`` makes a table of a list of these.

    Attributes
    ----------
    kind
        ``"sag"``, ``"swell"``, ``"step"``, ``"frequency"`` or ``"oscillation"``.
    stream
        Its name, if the rows had one.
    start, end
        The times of its first and its last row, in UTC.
    channels
        All that show it.
    measured_on
        The channel in which it is largest.
    size, unit
        How far that went from its reference, with a sign, in ``"%"`` or ``"Hz"``. Of an oscillation, the largest
        amplitude.
    reached
        In that channel's unit: the furthest value, or the one after a step.
    hertz
        The frequency of an oscillation.
    ongoing
        It was not seen to end.
    text
        A few words on its size, such as ``"to 37.8% on L2MAG"``.
    """

    kind: str
    stream: str | None
    start: np.datetime64
    end: np.datetime64
    channels: tuple[str, ...]
    measured_on: str
    size: float
    unit: str
    reached: float | None
    hertz: float | None
    ongoing: bool
    text: str

    @property
    def duration(self) -> np.timedelta64:
        """From its first row to its last."""
        return self.end - self.start

    def window(self, margin: Duration = 1) -> tuple[np.datetime64, np.datetime64]:
        """The `start` and `end` that fetch all its rows, and `margin` more on each side."""
        more = np.timedelta64(round(to_seconds(margin, "margin") * 1e9), "ns")
        return self.start - more, self.end + more + np.timedelta64(1, "ns")

    def __str__(self) -> str:
        return f"{self.kind} {self.text} at {format_time(self.start.astype('datetime64[ms]'))}"


def events(
    rows: RowsLike | Iterable[RowsLike],
    *,
    only: str | Sequence[str] | None = None,
    kinds: Mapping[str, str] | None = None,
    angle_unit: str | Mapping[str, str] | None = None,
    sag: float | None = None,
    swell: float | None = None,
    hysteresis: float | None = None,
    step: float | None = None,
    current_step: float | None = None,
    oscillation: float | None = None,
    current_oscillation: float | None = None,
    frequency: float | None = None,
    frequency_oscillation: float | None = None,
    nominal_hz: float | None = None,
) -> list[Event]:
    """Find the events in rows, as ``lem events`` does. A threshold that is left out has that command's default.

    Parameters
    ----------
    rows
        As for `write`. Pieces may be of several streams, so `read_pieces`, the values of `histories` and a
        subscription with an `end` all work, in constant memory.
    only
        The kinds of event to report.
    kinds, angle_unit
        As for `write`. Only voltages, currents and frequencies are searched.
    sag, swell
        The voltage, in percent of its reference, below or above which one begins.
    hysteresis
        How many percent further the voltage must come back before it ends.
    step, current_step
        The smallest step of a voltage and of a current, in percent.
    oscillation, current_oscillation
        The smallest amplitude in a voltage and in a current, in percent.
    frequency, frequency_oscillation
        The smallest excursion from the nominal frequency, and the smallest amplitude in it, in Hz.
    nominal_hz
        The default is 50 or 60, whichever is nearer.

    Returns
    -------
    list of Event
        By their starts.

    Raises
    ------
    InvalidError
        For a threshold that is out of range, and for rows without times or without a channel that can be searched.

    Examples
    --------
    >>> for event in lemstream.events(lemstream.read_pieces("archive/feeder1"), only="sag", sag=95):
    ...     print(event)
    """
    wanted = _KINDS if only is None else to_list(only)
    if unknown := [kind for kind in wanted if kind not in _KINDS]:
        raise InvalidError(f"only: {unknown[0]!r} is not one of {', '.join(_KINDS)}")
    options: dict[str, object] = {
        "kinds": by_glob(kinds, "kinds"),
        "angle_unit": by_glob(angle_unit),
        "sag": sag,
        "swell": swell,
        "hysteresis": hysteresis,
        "step": step,
        "current_step": current_step,
        "oscillation": oscillation,
        "current_oscillation": current_oscillation,
        "frequency": frequency,
        "frequency_oscillation": frequency_oscillation,
        "nominal_hz": nominal_hz,
    }
    calls = Calls("search")

    def new_search() -> _native.Search:
        return calls.run(lambda poll: _native.Search(calls.monitor, poll, options))

    searches: dict[str | None, _native.Search] = {None: new_search()}  # so that thresholds are checked without rows too
    for piece in filter(len, as_pieces(rows)[0]):
        if piece.stream not in searches:
            searches[piece.stream] = new_search()
        calls.run(lambda poll: searches[piece.stream].add(poll, to_table(piece)))
    found = [_to_event(stream, fields) for stream, search in searches.items() for fields in calls.run(search.finish)]
    return sorted((event for event in found if event.kind in wanted), key=lambda event: event.start.astype(np.int64))


def _to_event(stream: str | None, fields: _native._Event) -> Event:
    kind, start, end, channels, measured_on, size, unit, reached, hertz, ongoing, text = fields
    times = from_nanoseconds(start), from_nanoseconds(end)
    return Event(kind, stream, *times, tuple(channels), measured_on, size, unit, reached, hertz, ongoing, text)
