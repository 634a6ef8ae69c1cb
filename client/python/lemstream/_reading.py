"""Files and recorders' folders, as rows."""
import operator
import os
import sys
from collections.abc import Generator, Sequence
from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

from . import _native
from ._calls import Calls
from ._descriptions import Gap
from ._errors import InvalidError, NoMatchError, translating_files
from ._gaps import warn_of
from ._joining import concat
from ._rows import Rows
from ._tables import from_part
from ._times import EARLIEST, LATEST, Time, from_nanoseconds, to_window

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


@dataclass(frozen=True, kw_only=True)
class Csv:
    """How to read CSV, where detection is not enough. Each field is the flag of ``lem encode`` with the same name.

    Examples
    --------
    >>> lemstream.read("export.csv", csv=lemstream.Csv(time_zone="America/Chicago", date_order="mdy"))
    """

    time_column: str | None = None
    time_unit: str | None = None
    time_base: int | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_zone: str | None = None
    utc_offset: str | None = None
    hex: Sequence[str] = ()
    no_hex: Sequence[str] = ()
    label_column: Sequence[str] = ()
    value_column: Sequence[str] = ()
    delimiter: Literal[",", ";", "|", "\t", " "] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    skip_lines: int | None = None
    header: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Pmu:
    """Which PMU of a C37.118 capture to read. `sender` and `receiver` are ``HOST``, ``HOST:PORT`` or ``:PORT``."""

    idcode: int | None = None
    station: str | None = None
    sender: str | None = None
    receiver: str | None = None


def to_path(path: Path) -> bytes:
    """As the library takes it, to which "-" would be standard input."""
    name = os.fsencode(path)
    if b"\0" in name:
        raise InvalidError("a path cannot hold a null byte")
    return b"./-" if name == b"-" else name


def to_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def streams(folder: Path) -> list[str]:
    """The names of the streams in a recorder's folder, for the `stream` of `read`."""
    with translating_files():
        return [os.fsdecode(name) for name in _native.list_streams(to_path(folder))]


def read(
    path: Path,
    start: Time | None = None,
    end: Time | None = None,
    *,
    channels: str | Sequence[str] | None = None,
    stream: str | None = None,
    errors: Literal["raise", "warn"] = "raise",
    csv: Csv | None = None,
    pmu: Pmu | None = None,
) -> Rows:
    """Read a .lem file, or one stream of a recorder's folder.

    Parameters
    ----------
    path
        A .lem file, a stream's folder or a recorder's. CSV, captures and all else that ``lem encode`` takes work too.
    start, end
        Take the rows from `start` up to, but without, `end`. In a folder, only files with such rows are decoded.
    channels
        Names or globs, in the order in which you want them. The default is all channels.
    stream
        Which stream of a recorder's folder, if it has several.
    errors
        With ``"warn"``, damage is a `Notice`, and the rows that are intact are returned.
    csv, pmu
        For CSV that is not detected rightly, and for a capture with several PMUs.

    Returns
    -------
    Rows
        In the order of recording. If a folder's channels change, they are joined as by `concat`.

    Raises
    ------
    FileMissingError
        Which is a FileNotFoundError.
    NoMatchError
        If `stream`, or one of `channels`, matches nothing.
    FormatError
        If the file is damaged or of another format.

    Warns
    -----
    GapWarning
        For rows that never reached the recorder.
    Notice
        For a window without rows, rows out of time order, an unfinished file and the like.

    Examples
    --------
    >>> rows = lemstream.read("archive/feeder1", "2026-03-01T12:00Z", "2026-03-01T12:05Z", channels="L?MAG")
    """
    pieces = read_pieces(
        path, start, end, size=sys.maxsize, channels=channels, stream=stream, errors=errors, csv=csv, pmu=pmu
    )
    return concat(pieces)


def read_pieces(
    path: Path,
    start: Time | None = None,
    end: Time | None = None,
    *,
    size: int = 100_000,
    channels: str | Sequence[str] | None = None,
    stream: str | None = None,
    errors: Literal["raise", "warn"] = "raise",
    csv: Csv | None = None,
    pmu: Pmu | None = None,
) -> Generator[Rows, None, None]:
    """Go through a long recording in pieces of at most `size` rows, in constant memory.

    The other parameters are those of `read`. A piece ends early where the channels change. If there are no rows, one
    empty piece gives the channels.

    Examples
    --------
    >>> lowest = min(rows["L1MAG"].min() for rows in lemstream.read_pieces("archive/feeder1", channels="L1MAG"))
    """
    if operator.index(size) < 1:
        raise InvalidError("size must be at least 1")
    if errors not in ("raise", "warn"):
        raise InvalidError(f'errors must be "raise" or "warn", not {errors!r}')
    wanted = None if channels is None else to_list(channels)
    if wanted == []:
        raise InvalidError("channels is empty; leave it out to read all")
    first, last = to_window(start, end)
    source, stream = _locate(to_path(path), stream)
    options: dict[str, object] = {**asdict(csv or Csv()), **asdict(pmu or Pmu())}
    for key in ("hex", "no_hex", "label_column", "value_column"):
        options[key] = to_list(getattr(csv or Csv(), key))
    options.update(
        path=source, channels=wanted, start=None if first == EARLIEST else first, end=last, salvage=errors == "warn"
    )
    calls = Calls("file")
    reader = calls.handle = calls.run_aside(lambda poll: _native.Reader(calls.monitor, poll, options))
    return _pieces(calls, reader, min(size, sys.maxsize), stream)


def _locate(path: bytes, stream: str | None) -> tuple[bytes, str | None]:
    """What to open, and the name of its stream."""
    with translating_files():
        os.stat(path)
        if not os.path.isdir(path):
            if stream is not None:
                raise InvalidError(f"{os.fsdecode(path)} is a file, and only a recorder's folder has streams")
            return path, None
        if stream is None:
            found = [] if _native.has_files(path) else streams(path)
            return path, found[0] if len(found) == 1 else None
        folder = os.path.join(path, _native.stream_path(os.fsencode(stream)))
        if not os.path.isdir(folder):
            known = ", ".join(streams(path)[:40]) or "none"
            raise NoMatchError(f'{os.fsdecode(path)} has no stream "{stream}"; it has {known}')
        return folder, stream


def _pieces(calls: Calls, reader: _native.Reader, size: int, stream: str | None) -> Generator[Rows, None, None]:
    ahead: list[Gap] = []  # known already, but among rows that are still to come
    has_ended = False
    try:
        while not has_ended:
            parts, found, has_ended = calls.run_aside(lambda poll: reader.read(poll, size))
            gaps = [_to_gap(stream, *fields) for fields in found]
            warn_of(gaps)
            ahead += gaps
            for part in parts:
                rows = from_part(part)
                rows.stream = stream
                rows.notices = calls.take_notices()
                if (has_ended and part is parts[-1]) or rows.times is None:
                    rows.gaps, ahead = tuple(ahead), []
                elif ahead:
                    latest = rows.times.max()
                    rows.gaps = tuple(gap for gap in ahead if gap.before is None or gap.before <= latest)
                    ahead = [gap for gap in ahead if gap.before is not None and not gap.before <= latest]
                yield rows
    finally:
        calls.close()


def _to_gap(stream: str | None, rows: int, after: int, before: int) -> Gap:
    return Gap(
        stream,
        rows or None,
        None if after == EARLIEST else from_nanoseconds(after),
        None if before == LATEST else from_nanoseconds(before),
    )
