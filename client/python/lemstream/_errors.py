"""The package's exceptions and warnings, and how the library's failures and notices become those."""
import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import ClassVar

from . import _native


class Error(Exception):
    """The base of lemstream's exceptions. `kind` is the C++ library's name for the sort of failure."""

    kind: ClassVar[str]


class InvalidError(Error, ValueError):
    """An argument, a setting or a line of text input is wrong."""

    kind = "invalid"


class NoMatchError(InvalidError, LookupError):
    """No stream or channel has the name or matches the pattern."""


class FormatError(Error, ValueError):
    """The bytes of a file or a peer cannot be read."""


class ForeignError(FormatError):
    """The bytes are not in the expected format at all."""

    kind = "foreign"


class UnsupportedError(FormatError):
    """The bytes use a version or a feature that this release does not know."""

    kind = "unsupported"


class CorruptError(FormatError):
    """The bytes are in the right format, but damaged or cut short."""

    kind = "corrupt"


class TooLargeError(Error, ValueError):
    """Something is past a documented limit."""

    kind = "too_large"


class IoError(Error, OSError):
    """A file or a connection failed. Trying again may help."""

    kind = "io"


class FileMissingError(IoError, FileNotFoundError):
    """A file or a folder does not exist."""


class FileConflictError(IoError, FileExistsError):
    """A file exists, and was not to be replaced."""


class FileAccessError(IoError, PermissionError):
    """The system does not allow a file to be read or written."""


class ConnectError(IoError, ConnectionError):
    """A daemon or a broker cannot be reached, or has been away for too long."""


class TimedOutError(IoError, TimeoutError):
    """The `timeout` of a call has passed."""


class RefusedError(Error):
    """A daemon, a broker or a recorder understood, and said no."""

    kind = "refused"


class DeniedError(RefusedError, PermissionError):
    """A token, a login or a certificate was not accepted, or lacks a right."""


class Notice(UserWarning):
    """A remark on something that is no failure, such as a lost connection or a window without rows."""


class GapWarning(Notice):
    """Rows are missing from a stream. `Rows.gaps` has the details."""


_BY_KIND: dict[str, type[Error]] = {
    each.kind: each
    for each in (InvalidError, ForeignError, UnsupportedError, CorruptError, TooLargeError, IoError, RefusedError)
}
_BY_ERRNO: dict[int, type[IoError]] = {
    errno.ENOENT: FileMissingError,
    errno.EEXIST: FileConflictError,
    errno.EACCES: FileAccessError,
    errno.EPERM: FileAccessError,
}
# The library has one kind for each of these pairs, and the wire has only text.
_NO_MATCH = re.compile(r": (no stream matches|no channel (of the .* )?matches|has no column \")")
_DENIED = re.compile(r"(needs a|the) token|login|permission|certificate")

# The library speaks of the flags of lem.
_KEYWORDS = {
    "--kind NAME=KIND": "kinds={NAME: KIND}",
    "--kind NAME=current_magnitude": 'kinds={NAME: "current_magnitude"}',
    "--angle-unit deg or rad": 'angle_unit="deg" or "rad"',
    "--angle-unit deg": 'angle_unit="deg"',
    "--angle-unit": "angle_unit",
    "--kind": "kinds",
    "--rating": "ratings",
    "--column": "channels",
    "--from": "start",
    "--until": "end",
    "--force": "overwrite=True",
    "--ca": "Tls.ca",
    "from must be before until": "start must be before end",
    "`lem decode` gives": 'errors="warn" gives',
    "name the folder of one": "name one with stream=",
    **{f"--{name}": f"Pmu.{name}" for name in ("idcode", "station", "sender", "receiver")},
    **{
        f"--{name}": f"Csv.{name.replace('-', '_')}"
        for name in (
            "time-column time-unit time-base date-order time-zone utc-offset hex no-hex label-column value-column "
            "delimiter decimal encoding skip-lines header"
        ).split()
    },
}
_FLAG = re.compile(rf"(?<!\S)({'|'.join(map(re.escape, _KEYWORDS))})(?![\w-])")


def reworded(message: str) -> str:
    """A message of the library, with the package's keywords in place of flags."""
    return _FLAG.sub(lambda found: _KEYWORDS[found[0]], message)


def file_error(code: int, path: str | None, message: str | None = None) -> IoError:
    return _BY_ERRNO.get(code, IoError)(code, message or os.strerror(code), path)


def _exception(kind: str, message: str, of_network: bool) -> Error:
    if kind == "io":
        code = next((code for code in errno.errorcode if message.endswith(": " + os.strerror(code))), None)
        if of_network and code not in _BY_ERRNO:
            return ConnectError(message)
        return file_error(code, None, message) if code else IoError(message)
    if kind in ("invalid", "refused") and _NO_MATCH.search(message):
        return NoMatchError(message)
    if kind == "refused" and _DENIED.search(re.sub(r'"[^"]*"', "", message)):
        return DeniedError(message)
    return _BY_KIND[kind](message)


@contextmanager
def translating(of_network: bool = False) -> Iterator[None]:
    """Turns a failure of the library into the package's exception."""
    try:
        yield
    except _native.Failure as failure:
        kind, message = failure.args
        raise _exception(kind, reworded(message), of_network) from None


@contextmanager
def translating_files() -> Iterator[None]:
    """The same for Python's own calls on files too."""
    try:
        with translating():
            yield
    except OSError as error:
        if isinstance(error, Error) or error.errno is None:
            raise
        raise file_error(error.errno, None if error.filename is None else os.fsdecode(error.filename)) from None


def warn(message: str, category: type[Notice] = Notice) -> None:
    """Warns in the name of the line that called the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        level += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


# Tracebacks and warning filters then use the public names.
for _class in list(globals().values()):
    if isinstance(_class, type) and issubclass(_class, (Error, Notice)):
        _class.__module__ = "lemstream"
