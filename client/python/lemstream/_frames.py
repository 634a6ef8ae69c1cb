"""Rows to pandas frames and back. pandas is imported only to make a frame."""
from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ._descriptions import Channel
from ._errors import InvalidError, warn

if TYPE_CHECKING:
    import pandas

_TIME_NAMES = ("time", "times", "time_ns", "timestamp")
# The key in DataFrame.attrs. Its value is fit for JSON, since pandas stores it so in Parquet files.
_ATTRIBUTE = "lemstream"


def is_pandas(value: object) -> bool:
    module = sys.modules.get("pandas")
    return module is not None and isinstance(value, (module.DataFrame, module.Series))


def make_frame(
    columns: Mapping[str, NDArray[np.float64]],
    channels: Mapping[str, Channel],
    times: NDArray[np.datetime64] | None,
    status: NDArray[np.uint32] | None,
    stream: str | None,
    copy: bool,
) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas, which is python3-pandas on Debian") from error
    data: dict[str, NDArray[Any]] = dict(columns)
    status_name = "status"
    while status_name in data:
        status_name += "_"
    if status is not None:
        data[status_name] = status
    index = None if times is None else pandas.DatetimeIndex(times, name="time", copy=copy).tz_localize("UTC")
    frame = pandas.DataFrame(data, index=index, copy=copy)
    frame.attrs[_ATTRIBUTE] = {
        "stream": stream,
        "status": status_name,
        "channels": {name: [each.kind, each.unit, each.decoded] for name, each in channels.items()},
    }
    return frame


def _has_dates(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "kind", None) == "M"


def split_columns(
    table: Mapping[Any, Any], times: Any = None, known: Mapping[str, Any] | None = None
) -> tuple[dict[str | Channel, Any], Any, Any]:
    """Tells the channels of `table` from its times and its status words. `known` is what `make_frame` noted."""
    channels = {name: Channel(name, *fields) for name, fields in (known or {}).get("channels", {}).items()}
    rest = dict(table)
    open_names = [name for name in rest if isinstance(name, str) and name not in channels]
    clocks = [name for name in open_names if name.lower() in _TIME_NAMES]
    if times is None:
        clocks = clocks or [name for name in open_names if _has_dates(rest[name])]
        if len(clocks) > 1:
            raise InvalidError(f"{' and '.join(clocks)} could each be the times; keep one, or make it the index")
        times = rest.pop(clocks[0]) if clocks else None
    else:
        for name in clocks:
            if _has_dates(rest[name]):  # as set_index(drop=False) leaves it
                del rest[name]
    status_name = (known or {}).get("status", "status")
    status = rest.pop(status_name) if status_name in open_names else None
    # A decoded channel that is gone may be there under another name, and must get no second error.
    renamed = any(each.decoded and name not in rest for name, each in channels.items())
    return {_described(name, values, channels, renamed): values for name, values in rest.items()}, times, status


def _described(name: Any, values: Any, channels: Mapping[str, Channel], renamed: bool) -> str | Channel:
    if name not in channels:
        return Channel(name, decoded=True) if renamed and isinstance(name, str) else cast(str, name)
    channel = channels[name]
    if channel.unit not in ("deg", "rad") or getattr(values, "dtype", np.dtype(object)).kind != "f":
        return channel
    # An angle that has been converted is judged afresh.
    sizes = np.abs(np.asarray(values, np.float64))
    fits_radians = not np.any(sizes > 7)
    return channel if not len(sizes) or fits_radians == (channel.unit == "rad") else replace(channel, unit="")


def split_frame(frame: pandas.DataFrame | pandas.Series) -> tuple[dict[str | Channel, Any], Any, Any, str | None]:
    """Its channels, times, status words and stream."""
    known = frame.attrs.get(_ATTRIBUTE, {})
    if frame.ndim == 1:
        if frame.name is None:
            raise InvalidError("a series needs a name, which becomes its channel's")
        frame = frame.to_frame()
    if frame.columns.has_duplicates:
        raise InvalidError(f'two columns are named "{frame.columns[frame.columns.duplicated()][0]}"')
    index = frame.index
    if index.nlevels > 1:
        raise InvalidError("a frame's index must have one level; unstack the others, or write each part by itself")
    is_clock = _has_dates(index) or index.inferred_type == "datetime" or str(index.name).lower() in _TIME_NAMES
    columns, times, status = split_columns(dict(frame.items()), index if is_clock else None, known)
    only_counts = index.empty or (index.name is None and index.dtype.kind in "iu" and index.max() < 10**9)
    if times is None and not only_counts:
        warn("the frame's index holds no dates, so the rows have no times; pandas.to_datetime can convert it")
    return columns, times, status, known.get("stream")
