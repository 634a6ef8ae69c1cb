"""Synchrophasor streams and recordings as NumPy arrays and pandas frames.

Files
    `read`, `read_pieces`, `write` and `streams`, for .lem files and the folders of ``lem record``.
Daemons and brokers
    `history`, `histories`, `subscribe` and `Publisher`.
Rows
    `Rows` is what all of these give and take. `concat` joins them, and `events` searches them.

Times are UTC. Failures are subclasses of `Error`, and remarks are warnings of the class `Notice`.

>>> rows = lemstream.history("tcp://127.0.0.1:7119", "feeder1/L?MAG", "-10min", "now")
>>> rows["L1MAG"].min()
>>> rows.to_pandas().resample("1s").mean()
"""
from . import _loading
from ._connection import Nats, Tls
from ._descriptions import Channel, Gap
from ._errors import (
    ConnectError,
    CorruptError,
    DeniedError,
    Error,
    FileAccessError,
    FileConflictError,
    FileMissingError,
    ForeignError,
    FormatError,
    GapWarning,
    InvalidError,
    IoError,
    NoMatchError,
    Notice,
    RefusedError,
    TimedOutError,
    TooLargeError,
    UnsupportedError,
)
from ._events import Event, events
from ._joining import concat
from ._publishing import Publisher
from ._reading import Csv, Pmu, read, read_pieces, streams
from ._rows import Rows
from ._subscribing import Subscription, histories, history, subscribe
from ._times import Duration, Time
from ._writing import write

__version__: str = _loading.version

__all__ = [
    "Channel",
    "ConnectError",
    "CorruptError",
    "Csv",
    "DeniedError",
    "Duration",
    "Error",
    "Event",
    "FileAccessError",
    "FileConflictError",
    "FileMissingError",
    "ForeignError",
    "FormatError",
    "Gap",
    "GapWarning",
    "InvalidError",
    "IoError",
    "Nats",
    "NoMatchError",
    "Notice",
    "Pmu",
    "Publisher",
    "RefusedError",
    "Rows",
    "Subscription",
    "Time",
    "TimedOutError",
    "Tls",
    "TooLargeError",
    "UnsupportedError",
    "concat",
    "events",
    "histories",
    "history",
    "read",
    "read_pieces",
    "streams",
    "subscribe",
    "write",
]
