"""Rows on their way to and from the extension module."""
from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _frames, _native
from ._descriptions import Channel
from ._errors import InvalidError, translating
from ._rows import Rows
from ._times import NANOSECONDS

if TYPE_CHECKING:
    import pandas

RowsLike: TypeAlias = "Rows | Mapping[str, Any] | pandas.DataFrame | pandas.Series | NDArray[np.void]"


def _is_one_table(rows: object) -> bool:
    is_structured = isinstance(rows, np.ndarray) and rows.dtype.names is not None
    return isinstance(rows, (Rows, Mapping)) or is_structured or _frames.is_pandas(rows)


def as_rows(rows: RowsLike) -> Rows:
    if isinstance(rows, Rows):
        return rows
    if not _is_one_table(rows):
        raise TypeError(f"rows must be Rows, a pandas frame or a mapping of names to arrays, not {type(rows).__name__}")
    if isinstance(rows, np.ndarray):
        rows = {name: rows[name] for name in rows.dtype.names or ()}
    return Rows(*_frames.split_columns(rows)) if isinstance(rows, Mapping) else Rows.from_pandas(rows)


def as_pieces(rows: RowsLike | Iterable[RowsLike]) -> tuple[Iterator[Rows], bool]:
    """Also says whether there is just one."""
    if isinstance(rows, dict) and any(isinstance(each, Rows) for each in rows.values()):  # from `histories`
        return map(as_rows, rows.values()), False
    if _is_one_table(rows) or isinstance(rows, (str, bytes, np.ndarray)) or not isinstance(rows, Iterable):
        return iter([as_rows(rows)]), True
    return map(as_rows, rows), False


def fitted(rows: Rows, first: Rows) -> Rows:
    """`rows` with their channels in the order of `first`, to which they must fit."""

    def shape(of: Rows) -> str:
        extras = [name for name, array in (("times", of.times), ("status words", of.status)) if array is not None]
        return ", ".join(of.names) + (f" with {' and '.join(extras)}" if extras else " without times")

    has_same_extras = (rows.times is None, rows.status is None) == (first.times is None, first.status is None)
    if rows.keys() != first.keys() or not has_same_extras:
        raise InvalidError(f"the channels cannot change: they were {shape(first)}, and are now {shape(rows)}")
    for name, channel in rows.channels.items():
        unit = first.channels[name].unit
        if channel.unit and unit and channel.unit != unit:
            raise InvalidError(f'the channels cannot change: "{name}" was in {unit}, and is now in {channel.unit}')
    return rows if rows.names == first.names else rows[first.names]


def shape_of(rows: Rows) -> Rows:
    """Their channels, without holding on to their memory."""
    return rows[np.empty(0, np.intp)]


def _dense(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    result: NDArray[Any] = np.require(array, dtype, ["C", "A"])
    return result


def to_table(rows: Rows) -> _native.Table:
    """Copies only arrays that are not contiguous."""
    channels = [rows.channels[name] for name in rows]
    with translating():
        return _native.Table(
            [(each.name, each.kind, each.unit, each.decoded, each.device) for each in channels],
            rows._device,
            None if rows.times is None else _dense(rows.times, NANOSECONDS).view(np.int64),
            None if rows.status is None else _dense(rows.status, np.uint32),
            [_dense(values, np.float64) for _, values in rows.items()],
        )


def from_part(part: _native._Part) -> Rows:
    stream, channels, device, times, status, columns = part
    rows = Rows({}, stream=stream or None)
    rows.channels = {fields[0]: Channel(*fields) for fields in channels}
    rows._columns = {name: np.frombuffer(column, np.float64) for name, column in zip(rows.channels, columns)}
    rows._device = device
    rows.times = None if times is None else np.frombuffer(times, NANOSECONDS)
    rows.status = None if status is None else np.frombuffer(status, np.uint32)
    return rows


def by_glob(values: object, keyword: str | None = None) -> list[tuple[str, str]]:
    """The pairs of a mapping from globs. One value alone stands for all channels, unless `keyword` needs a mapping."""
    if isinstance(values, Mapping):
        return [(glob, str(value)) for glob, value in values.items()]
    if values is not None and keyword:
        raise TypeError(f"{keyword} must be a mapping from names or globs, not {type(values).__name__}")
    return [] if values is None else [("*", str(values))]
