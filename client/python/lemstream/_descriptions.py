"""What rows carry besides their values."""
from dataclasses import dataclass, field

import numpy as np

from ._times import format_time


@dataclass(frozen=True)
class Channel:
    """What one column of a stream holds.

    Attributes
    ----------
    name
        Such as ``"L1MAG"``.
    kind
        ``"voltage_magnitude"``, ``"voltage_angle"``, ``"current_magnitude"``, ``"current_angle"``, ``"frequency"``,
        ``"rocof"`` or ``"other"``. It picks the default error bound. With None, the names decide when it is needed.
    unit
        May be empty. An angle is in degrees unless this is ``"rad"``.
    decoded
        The values have been through a lossy codec. By default they are then written and published without loss, so
        that they get no second error.
    device
        The channel's part of its device's own configuration, which is passed on as it is.
    """

    name: str
    kind: str | None = None
    unit: str = ""
    decoded: bool = False
    device: bytes = field(default=b"", repr=False, compare=False)


@dataclass(frozen=True)
class Gap:
    """Rows that are known to be missing from a stream.

    Attributes
    ----------
    stream
        Its name, if that is known.
    rows
        How many are missing. None means that some may be, and nobody can tell.
    after, before
        The times of the rows on either side, where they are known.
    at_source
        True if the rows never reached the gateway, and False if its journal or the broker has lost them. A recording
        does not say.
    """

    stream: str | None
    rows: int | None
    after: np.datetime64 | None = None
    before: np.datetime64 | None = None
    at_source: bool | None = None

    def __str__(self) -> str:
        text = "gap" if self.stream is None else f'gap in "{self.stream}"'
        text += ": rows may be missing" if self.rows is None else f": {self.rows} rows are missing"
        sides = (("after", self.after), ("before", self.before))
        known = [f" {side} {format_time(time)}" for side, time in sides if time is not None]
        return text + " and".join(known)

    def touches(self, first: np.datetime64, last: np.datetime64) -> bool:
        """Whether some of the missing rows may lie between these two times."""
        return bool((self.after is None or self.after < last) and (self.before is None or self.before > first))
