"""docs/formats/guarded.md, "Scale". Codec version 1 has the same ladder and the same rounding."""
import math

from .errors import require
from .layout import Range

MAX_SCALE = 800
OCTAVE = (1, 1.09375, 1.1875, 1.296875, 1.40625, 1.546875, 1.6875, 1.828125)


def rung(r: int) -> float:
    return OCTAVE[r % 8] * 2.0 ** (r // 8)


def checked_scale(scale: float) -> float:
    require(2.0**-100 <= scale <= 2.0**100, "a scale is outside 2^-100 to 2^100")
    return scale


def power_for(scale: float) -> float:
    """Under that scale S, decoded values are rounded to multiples of 1 / `power`."""
    if scale < 10000:
        for decimals in range(23):
            if scale * float(10**decimals) >= 1000:
                return float(10**decimals)
    e = math.frexp(scale)[1] - 1
    return 2.0 ** (10 - e)


def other_form(limits: Range) -> tuple[float, float]:
    """Section "Values": -180 to 180 for 0 to 360, and the other way round."""
    return (-limits.width / 2, limits.width / 2) if limits.low == 0 else (0.0, limits.width)
