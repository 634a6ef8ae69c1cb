"""Rows one after the other, also where their channels differ."""
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._descriptions import Channel
from ._errors import InvalidError, warn
from ._rows import Rows
from ._times import NANOSECONDS, format_time


def concat(pieces: Iterable[Rows]) -> Rows:
    """Join rows of one stream, in the order given.

    Where the channels change, the result has all of them, with NaN for rows that lack one, and a `Notice` says so.
    Missing times become NaT, and missing status words 0. Kinds and units are those of the last piece.

    Examples
    --------
    >>> with lemstream.subscribe("tcp://127.0.0.1:7119", "feeder1") as subscription:
    ...     rows = lemstream.concat(itertools.islice(subscription, 10))
    """
    every = list(pieces)
    if strangers := [piece for piece in every if not isinstance(piece, Rows)]:
        raise TypeError(f"concat takes several Rows, not {type(strangers[0]).__name__}")
    streams = sorted({piece.stream for piece in every if piece.stream is not None})
    if len(streams) > 1:
        raise InvalidError(f"these rows are of several streams, {' and '.join(streams[:2])} among them")
    filled = [piece for piece in every if len(piece)] or every[-1:]
    rows = filled[0][:] if len(filled) == 1 else _joined(filled)
    changes = [text for before, after in pairwise(filled) if (text := _change(before, after))]
    rows.stream = streams[0] if streams else None
    rows.gaps = tuple(gap for piece in every for gap in piece.gaps)
    rows.notices = (*dict.fromkeys(notice for piece in every for notice in piece.notices), *changes)
    for change in changes:
        warn(change)
    return rows


def _joined(pieces: list[Rows]) -> Rows:
    def join(arrays: list[NDArray[Any] | None], filler: object, dtype: Any) -> NDArray[Any]:
        return np.concatenate(
            [np.full(len(piece), filler, dtype) if array is None else array for piece, array in zip(pieces, arrays)]
        )

    rows = Rows({})
    channels: dict[str, Channel] = {}
    for piece in pieces:
        for name, channel in piece.channels.items():
            was_decoded = name in channels and channels[name].decoded
            channels[name] = replace(channel, decoded=True) if was_decoded and not channel.decoded else channel
    devices = {(piece._device, *(channel.device for channel in piece.channels.values())) for piece in pieces}
    if len(devices) == 1:
        rows._device = pieces[0]._device
    rows.channels = {name: each if len(devices) == 1 else replace(each, device=b"") for name, each in channels.items()}
    for name in channels:
        rows._columns[name] = join([piece._columns.get(name) for piece in pieces], np.nan, np.float64)
    if any(piece.times is not None for piece in pieces):
        rows.times = join([piece.times for piece in pieces], np.datetime64("NaT", "ns"), NANOSECONDS)
    if any(piece.status is not None for piece in pieces):
        rows.status = join([piece.status for piece in pieces], 0, np.uint32)
    return rows


def _change(before: Rows, after: Rows) -> str | None:
    old, new = before.channels, after.channels
    lists = {
        "NaN until then for": [name for name in new if name not in old],
        "NaN from then on for": [name for name in old if name not in new],
        "another kind or unit for": [
            name for name in new if name in old and (old[name].kind, old[name].unit) != (new[name].kind, new[name].unit)
        ],
    }
    parts = [f"{what} {', '.join(names)}" for what, names in lists.items() if names]
    if (before.times is None) != (after.times is None):
        parts.append("NaT for rows without times")
    if (before.status is None) != (after.status is None):
        parts.append("0 for rows without status words")
    place = "" if after.times is None else f" at {format_time(after.times[0])}"
    return f"the channels change{place}: {'; '.join(parts)}" if parts else None
