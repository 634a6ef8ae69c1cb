"""Times and durations in the forms that users have them, as nanoseconds."""
import datetime as dt
import math
import sys
import time
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InvalidError, translating, warn

Time: TypeAlias = str | dt.date | np.datetime64 | float | np.number[Any]
"""A moment. Text and numbers are read as ``lem`` reads them, and whatever names no zone is UTC."""
Duration: TypeAlias = str | dt.timedelta | np.timedelta64 | float
"""A length of time. Text has a unit, as in ``"1.5s"`` or ``"10min"``, and a number counts seconds."""

EARLIEST = -(2**63)
LATEST = 2**63 - 1
NANOSECONDS = np.dtype("datetime64[ns]")
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)
_MICROSECOND = dt.timedelta(microseconds=1)


def _out_of_range(name: str) -> InvalidError:
    return InvalidError(f"{name} must lie between the years 1678 and 2261")


def _in_nanoseconds(times: NDArray[np.datetime64], name: str) -> NDArray[np.datetime64]:
    if np.isnat(times).any():
        raise InvalidError(f"{name} cannot be NaT")
    if times.dtype == NANOSECONDS or times.size == 0:
        return times.astype(NANOSECONDS, copy=False)
    # NumPy's own conversion overflows without a word.
    first, last = np.array([times.min(), times.max()]).astype("datetime64[Y]").astype(np.int64) + 1970
    if first < 1678 or last > 2261:
        raise _out_of_range(name)
    return times.astype(NANOSECONDS)


def _of_datetime(moment: dt.datetime, name: str) -> int:
    if moment != moment:
        raise InvalidError(f"{name} cannot be NaT")
    if moment.utcoffset() is None:
        moment = moment.replace(tzinfo=dt.timezone.utc)
    nanosecond: int = getattr(moment, "nanosecond", 0)
    # Not pandas' own subtraction, which has a smaller range.
    return dt.datetime.__sub__(moment, _EPOCH) // _MICROSECOND * 1000 + nanosecond


def to_nanoseconds(moment: Time, name: str) -> int:
    """Since 1970, UTC. `name` is the argument's, for errors."""
    if isinstance(moment, np.datetime64):
        return int(_in_nanoseconds(np.array([moment]), name).view(np.int64)[0])
    if isinstance(moment, dt.date):
        whole = moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
        count = _of_datetime(whole, name)
        if not EARLIEST < count <= LATEST:
            raise _out_of_range(name)
        return count
    if isinstance(moment, (bool, np.timedelta64)) or not isinstance(moment, (str, int, float, np.number)):
        raise TypeError(f"{name} must be text, a datetime, a datetime64 or a number, not {type(moment).__name__}")
    with translating():
        return _native.parse_time(str(moment))


def to_window(start: Time | None, end: Time | None) -> tuple[int | None, int | None]:
    for name, edge in (("start", start), ("end", end)):
        # datetime.now() is the usual way to get one, and gives the local time.
        if type(edge) is dt.datetime and edge.tzinfo is None and time.localtime().tm_gmtoff != 0:
            warn(f"{name} names no zone, so it is taken as UTC and not as local time; give it a tzinfo")
    first = last = None
    if start is not None:
        first = EARLIEST if isinstance(start, str) and start == "start" else to_nanoseconds(start, "start")
    if end is not None:
        last = to_nanoseconds(end, "end")
    if first is not None and last is not None and first >= last:
        raise InvalidError("the window is empty: start must be before end")
    return first, last


def to_times(values: Any) -> NDArray[np.datetime64]:
    """The times of rows, in UTC. An array of ``datetime64[ns]`` or ``int64`` is not copied."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(values, (pandas.Series, pandas.Index)) and getattr(values.dtype, "tz", None):
        values = pandas.DatetimeIndex(values).tz_convert(None)
    array = np.asarray(values)
    if array.ndim != 1:
        raise InvalidError(f"times must have one dimension, not the shape {array.shape}")
    if array.size == 0:
        return np.empty(0, NANOSECONDS)
    if array.dtype.kind == "M":
        return _in_nanoseconds(array, "times")
    if array.dtype.kind in "iu":
        if int(array.max()) > LATEST or int(array.min()) == EARLIEST:
            raise _out_of_range("times")
        if 10**9 <= int(array.min()) and int(array.max()) < 10**16 and int(array.max()) < 1.01 * int(array.min()):
            warn("whole-number times count nanoseconds, so these lie in 1970; convert other units to datetime64")
        return array.astype(np.int64, copy=False).view(NANOSECONDS)
    if array.dtype.kind in "OU":
        counts = [to_nanoseconds(each, "each time") for each in array.tolist()]
        return np.array(counts, np.int64).view(NANOSECONDS)
    raise TypeError(
        f"times must be dates or whole nanoseconds, not {array.dtype}; for seconds since 1970, use "
        'pandas.to_datetime(seconds, unit="s")'
    )


def to_seconds(duration: Duration, name: str) -> float:
    """Zero or more. Infinity becomes a century."""
    if isinstance(duration, str):
        with translating():
            seconds = _native.parse_duration(duration) / 1e9
    elif isinstance(duration, dt.timedelta):
        seconds = duration.total_seconds()
    elif isinstance(duration, np.timedelta64):
        seconds = float(duration / np.timedelta64(1, "s"))
    else:
        seconds = float(duration)
    if not seconds >= 0:
        raise InvalidError(f"{name} must be zero or more, not {duration!r}")
    return min(seconds, 100 * 365 * 86400.0)


def to_milliseconds(duration: Duration, name: str) -> int:
    return math.ceil(to_seconds(duration, name) * 1000)


def from_nanoseconds(count: int) -> np.datetime64:
    return np.datetime64(count, "ns")


def count_of(moment: np.datetime64) -> int:
    return int(moment.astype(NANOSECONDS).astype(np.int64))


def format_time(moment: np.datetime64) -> str:
    """In ISO form, without the zeros at its end."""
    return "NaT" if np.isnat(moment) else str(moment.astype(NANOSECONDS)).rstrip("0").rstrip(".") + "Z"
