"""The rows of one stream, by column."""
from __future__ import annotations

from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _frames
from ._arrays import to_status, to_values
from ._descriptions import Channel, Gap
from ._errors import InvalidError
from ._times import EARLIEST, Time, format_time, from_nanoseconds, to_times, to_window

if TYPE_CHECKING:
    import pandas


class Rows:
    """The rows of one stream: a NumPy array for each channel, with their times and status words.

    ``rows["L1MAG"]`` is a channel's values, and ``rows[["L1MAG", "L2MAG"]]`` the rows with only those channels.
    A slice, a mask or an array of positions picks rows. As with a pandas frame, ``len(rows)`` counts the rows, while
    ``in`` and iteration go by the channels' names.

    The arrays use the memory that the decoder filled. They may be changed, and stay valid when the Rows are gone.

    Parameters
    ----------
    columns
        The values of each channel, by its name or by a `Channel`. Arrays of ``float64`` are not copied.
    times
        Dates in any form, or whole nanoseconds since 1970. Without a zone they are UTC.
    status
        A word of 32 bits for each row.

    Attributes
    ----------
    times : ndarray of datetime64[ns], or None
        In UTC. None if the stream has no times.
    status : ndarray of uint32, or None
        The source's quality flags. None if the stream has none.
    channels : dict of str to Channel
        The kind and unit of each channel, in the order of the columns.
    stream : str or None
        The stream's name, if the rows came from a daemon or a recorder's folder.
    gaps : tuple of Gap
        Where rows are known to be missing, among these or just before them.
    notices : tuple of str
        The warnings that were given while these rows were fetched, apart from those of gaps.

    Examples
    --------
    >>> rows = lemstream.Rows({"L1MAG": [7200.1, 7199.8]}, times=["2026-03-01T12:00:00Z", "2026-03-01T12:00:01Z"])
    >>> rows[rows["L1MAG"] < 7200].times
    array(['2026-03-01T12:00:01.000000000'], dtype='datetime64[ns]')
    """

    def __init__(
        self,
        columns: Mapping[Any, ArrayLike],
        times: Any = None,
        status: ArrayLike | None = None,
        *,
        stream: str | None = None,
    ) -> None:
        self.times: NDArray[np.datetime64] | None = None if times is None else to_times(times)
        self.status: NDArray[np.uint32] | None = None if status is None else to_status(status)
        self.channels: dict[str, Channel] = {}
        self.stream = stream
        self.gaps: tuple[Gap, ...] = ()
        self.notices: tuple[str, ...] = ()
        self._columns: dict[str, NDArray[np.float64]] = {}
        self._device = b""
        for key, values in columns.items():
            channel = key if isinstance(key, Channel) else Channel(key)
            if not isinstance(channel.name, str):
                raise TypeError(f"a channel's name must be text, not {channel.name!r}")
            if channel.name in self.channels:
                raise InvalidError(f'two channels are named "{channel.name}"')
            self.channels[channel.name] = channel
            self._columns[channel.name] = to_values(values, channel.name)
        for name, array in (("times", self.times), ("status", self.status), *self._columns.items()):
            if array is not None and len(array) != len(self):
                raise InvalidError(f'"{name}" has {len(array)} values, but the first channel has {len(self)}')

    @classmethod
    def from_pandas(cls, frame: pandas.DataFrame | pandas.Series) -> Rows:
        """The rows of a frame, or of a named series.

        The times are the index if that has dates, or else a column named ``time``, ``times``, ``time_ns`` or
        ``timestamp``, or the only column of dates. A column ``status`` holds the status words. Every other column is a
        channel. A frame from `to_pandas` still knows its channels' kinds and units.
        """
        columns, times, status, stream = _frames.split_frame(frame)
        return cls(columns, times, status, stream=stream)

    @property
    def names(self) -> list[str]:
        """The channels' names, in their order."""
        return list(self._columns)

    def keys(self) -> KeysView[str]:
        """The channels' names, so that ``dict(rows)`` works."""
        return self._columns.keys()

    def items(self) -> ItemsView[str, NDArray[np.float64]]:
        """Each channel's name and values."""
        return self._columns.items()

    def __len__(self) -> int:
        first = next(iter(self._columns.values()), self.times)
        return 0 if first is None else len(first)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    @overload
    def __getitem__(self, key: str) -> NDArray[np.float64]:
        ...

    @overload
    def __getitem__(self, key: slice | list[str] | list[int] | NDArray[Any]) -> Rows:
        ...

    def __getitem__(self, key: str | slice | list[str] | list[int] | NDArray[Any]) -> NDArray[np.float64] | Rows:
        if isinstance(key, str):
            if key not in self._columns:
                known = f"the channels are {', '.join(self._columns)}" if self._columns else "these rows are empty"
                raise KeyError(f'no channel is named "{key}"; {known}')
            return self._columns[key]
        if isinstance(key, slice):
            return self._take(key, self._columns)
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return self._take(None, map(str, key))
        picked = np.asarray(key)
        if picked.ndim != 1:
            raise TypeError("index Rows by a name, a list of names, a slice, a mask or an array of positions")
        return self._take(picked if picked.size else picked.astype(np.intp), self._columns)

    def between(self, start: Time | None = None, end: Time | None = None) -> Rows:
        """The rows from `start` up to, but without, `end`. They need not be in time order."""
        if self.times is None:
            raise InvalidError("these rows have no times, so start and end cannot choose among them")
        first, last = to_window(start, end)
        inside = ~np.isnat(self.times)
        if first is not None and first != EARLIEST:
            inside &= self.times >= from_nanoseconds(first)
        if last is not None:
            inside &= self.times < from_nanoseconds(last)
        found = np.flatnonzero(inside)
        is_one_run = found.size != 0 and found[-1] - found[0] + 1 == found.size
        return self[found[0] : found[-1] + 1] if is_one_run else self[found]

    def to_numpy(self) -> NDArray[np.float64]:
        """A copy of the values as one array, with a column for each channel."""
        return np.column_stack(list(self._columns.values())) if self._columns else np.empty((len(self), 0))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise InvalidError("channels lie apart in memory, so one array of them all is a copy")
        return self.to_numpy().astype(np.float64 if dtype is None else dtype, copy=False)

    def to_pandas(self, *, copy: bool = False) -> pandas.DataFrame:
        """A frame with a column for each channel, and ``status`` if there are status words.

        Its index is ``time``, in UTC, or the rows' numbers if they have no times. Unless `copy` is set, the frame
        shares its values with these rows.
        """
        return _frames.make_frame(self._columns, self.channels, self.times, self.status, self.stream, copy)

    def equals(self, other: Rows) -> bool:
        """Whether the names, times, status words and values are the same. NaN counts as equal to NaN."""

        def same(ours: NDArray[Any] | None, theirs: NDArray[Any] | None) -> bool:
            return ours is theirs if ours is None or theirs is None else np.array_equal(ours, theirs, equal_nan=True)

        return (
            self.names == other.names
            and same(self.times, other.times)
            and same(self.status, other.status)
            and all(same(values, other[name]) for name, values in self.items())
        )

    def __repr__(self) -> str:
        most_named = 16
        title = "" if self.stream is None else f' of "{self.stream}"'
        lines = [f"<lemstream.Rows{title}: {len(self):,} rows, {len(self._columns):,} channels>"]
        if self.times is not None and len(self):
            lines.append(f"times:    {format_time(self.times[0])} to {format_time(self.times[-1])}")
        if names := self.names:
            lines.append(f"channels: {', '.join(names[:most_named])}{', ...' if len(names) > most_named else ''}")
        if self.gaps:
            lines.append(f"gaps:     {len(self.gaps):,}, of {sum(gap.rows or 0 for gap in self.gaps):,} rows")
        return "\n".join(lines)

    def _ipython_key_completions_(self) -> list[str]:
        return self.names

    def _take(self, picked: slice | NDArray[Any] | None, names: Iterable[str]) -> Rows:
        key = slice(None) if picked is None else picked
        columns = {name: self[name][key] for name in names}
        rows = Rows({}, stream=self.stream)
        rows._columns = columns
        rows.channels = {name: self.channels[name] for name in columns}
        rows.times = None if self.times is None else self.times[key]
        rows.status = None if self.status is None else self.status[key]
        rows.notices = self.notices
        rows._device = self._device if len(columns) == len(self._columns) else b""
        rows.gaps = self.gaps if picked is None or len(rows) == len(self) else self._gaps_of(rows)
        return rows

    def _gaps_of(self, some: Rows) -> tuple[Gap, ...]:
        if not self.gaps or not len(some):
            return ()
        if some.times is None:
            return self.gaps
        first, last = some.times.min(), some.times.max()
        return tuple(gap for gap in self.gaps if gap.touches(first, last) or gap.before == first)
