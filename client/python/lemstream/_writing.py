"""Rows into a .lem file, or into a recorder's folder."""
from __future__ import annotations

import errno
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Literal

from . import _folders, _native
from ._calls import Calls
from ._errors import InvalidError, file_error, translating_files, warn
from ._reading import Path, to_path
from ._rows import Rows
from ._tables import RowsLike, as_pieces, by_glob, fitted, shape_of, to_table
from ._times import Duration, to_seconds


def write(
    path: Path,
    rows: RowsLike | Iterable[RowsLike],
    *,
    overwrite: bool = False,
    stream: str | None = None,
    rotate: Duration = "1h",
    kinds: Mapping[str, str] | None = None,
    angle_unit: str | Mapping[str, str] | None = None,
    profile: Literal["guarded", "lossless", "paper"] | None = None,
    max_error: float | str | Mapping[str, float | str] | None = None,
    max_tve: str | None = None,
    ratings: Mapping[str, float] | None = None,
    codec_version: Literal[1, 2] | None = None,
    block_size: int | None = None,
    dictionary_size: int | None = None,
    alpha: float | None = None,
    tolerance: float | None = None,
    transform: Literal["none", "residual", "delta"] | None = None,
    range: tuple[float, float] | None = None,
    max_count: int | None = None,
) -> None:
    """Compress rows into a .lem file, or add them to a recorder's folder.

    As with ``lem encode``, each channel's name tells its kind, and the kind its error bound. Use
    ``profile="lossless"`` to keep every bit. Times, status words, NaN and infinity always come back exactly. After
    a failure or Ctrl-C, no file is left and none has been replaced.

    Parameters
    ----------
    path
        The file. If it is a folder, or ends in a slash, it is a stream's folder and gets further files.
    rows
        `Rows`, a pandas frame, a mapping of names to arrays, or any number of those with the same channels.
        `Rows.from_pandas` says which columns of a frame or a mapping are the times and the status words.
    overwrite
        Replace the file if it exists. Files in a folder are never replaced.
    stream
        Makes `path` a recorder's folder, and adds the rows to this stream in it. Folders are made as needed.
    rotate
        How much of the stream each file in a folder holds.
    kinds
        What channels are where their names do not say, such as ``{"Mag*": "current_magnitude"}``. In each mapping, a
        key is a name or a glob, and the first that matches applies.
    angle_unit
        ``"deg"`` or ``"rad"``, for all angles or by name. By default each angle's name or values decide.
    profile
        The codec. The default is ``"guarded"``, but ``"lossless"`` for channels of no known kind and decoded ones.
    max_error
        The largest error of any value, as ``0.5`` or ``"3%"``, for all channels or by name.
    max_tve
        The largest total vector error of a phasor, such as ``"1%"``.
    ratings
        The rated magnitudes of phasors, by name. Under 5% of its rating, a phasor is idle.
    codec_version
        1 makes a file that release 1.0.0 can read.
    block_size, dictionary_size, alpha, tolerance, transform, range, max_count
        As the flags of ``lem encode``.

    Raises
    ------
    FileConflictError
        Which is a FileExistsError, unless `overwrite` is set.
    InvalidError
        Which is a ValueError, for rows or options that will not do.
    RefusedError
        If ``lem record`` is at work in the folder.

    Examples
    --------
    >>> lemstream.write("feeder1.lem", frame, max_tve="1%")
    >>> lemstream.write("archive", {"time": times, "L1MAG": volts}, stream="feeder1")
    """
    options: dict[str, object] = {
        "kinds": by_glob(kinds, "kinds"),
        "angle_unit": by_glob(angle_unit),
        "max_error": by_glob(max_error),
        "ratings": by_glob(ratings, "ratings"),
        "profile": profile,
        "max_tve": None if max_tve is None else str(max_tve),
        "codec_version": None if codec_version is None else str(codec_version),
        "block_size": block_size,
        "dictionary_size": dictionary_size,
        "alpha": alpha,
        "tolerance": tolerance,
        "transform": transform,
        "range": None if range is None else ":".join(map(str, range)),
        "max_count": max_count,
    }
    target = to_path(path)
    period = round(to_seconds(rotate, "rotate") * 1e9)
    if period < 100_000_000:
        raise InvalidError("rotate must be at least 100ms")
    is_folder = stream is not None or target.endswith(b"/") or os.path.isdir(target)
    if not is_folder:
        _check_target(target, overwrite)

    pieces, is_whole = as_pieces(rows)
    first = _first_with_rows(pieces)
    calls = Calls("file")
    layout = calls.run(lambda poll: _native.Layout(calls.monitor, poll, to_table(first), is_whole, options))
    pieces = chain([first], _like(shape_of(first), pieces))
    if is_folder:
        _folders.add_to_folder(target, stream, pieces, layout, period)
        return
    try:
        writer = calls.handle = calls.run(lambda poll: _native.Writer(calls.monitor, poll, target, overwrite, layout))
        for piece in pieces:
            calls.run(lambda poll: writer.add(poll, to_table(piece)))
        calls.run(writer.commit)
    finally:
        calls.close()


def _check_target(path: bytes, overwrite: bool) -> None:
    with translating_files():
        os.stat(os.path.dirname(path) or b".")
    if not os.path.exists(path):
        return
    if not os.path.isfile(path):
        raise InvalidError(f"{os.fsdecode(path)} is neither a regular file nor a folder")
    if not overwrite:
        raise file_error(errno.EEXIST, os.fsdecode(path), "File exists, and overwrite=True was not given")


def _first_with_rows(pieces: Iterator[Rows]) -> Rows:
    last = None
    for last in pieces:
        if len(last):
            break
    if last is None:
        raise InvalidError("there is nothing to write: rows has no pieces")
    return last


def _like(first: Rows, pieces: Iterator[Rows]) -> Iterator[Rows]:
    originals = {name for name, channel in first.channels.items() if not channel.decoded}
    for piece in filter(len, pieces):
        if piece.stream and first.stream and piece.stream != first.stream:
            raise InvalidError(f"these rows are of several streams, {first.stream} and {piece.stream} among them")
        piece = fitted(piece, first)
        if late := sorted(name for name in originals if piece.channels[name].decoded):
            originals.difference_update(late)
            warn(f"later values of {', '.join(late)} are not the measured ones, and any bound adds to their error")
        yield piece
