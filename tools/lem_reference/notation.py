"""docs/formats/notation.md: the integer and floating-point operations that Python lacks.

Python's `//`, `%`, `>>`, `min` and float arithmetic are as the page asks, except that `/` raises an error for a divisor
of 0. `sum` is never used for floats, because newer Pythons do not round each of its additions.
"""
import math
import struct
import sys
from array import array

MAX = sys.float_info.max
PI = math.pi

_ROUNDER = 1.5 * 2.0**52
_FLOAT32_CELL = array("f", [0.0])
_F32, _F64, _U32, _U64 = (struct.Struct("<" + code) for code in "fdIQ")


def u64(a: int) -> int:
    return a % 2**64


def i64(a: int) -> int:
    return (a + 2**63) % 2**64 - 2**63


def i32(a: int) -> int:
    return (a + 2**31) % 2**32 - 2**31


def i16(a: int) -> int:
    return (a + 2**15) % 2**16 - 2**15


def zigzag(n: int) -> int:
    return 2 * n if n >= 0 else -2 * n - 1


def unzigzag(u: int) -> int:
    return u // 2 if u % 2 == 0 else -(u + 1) // 2


def f32(x: float) -> float:
    """x rounded to float32. Unlike `struct`, an array overflows to an infinity."""
    _FLOAT32_CELL[0] = x
    return _FLOAT32_CELL[0]


def f32_each(values: list[float]) -> list[float]:
    return array("f", values).tolist()


def settle(x: float) -> float:
    """How both codec versions keep a step, as their pages define it."""
    return f32(x) if 2.0**-120 < abs(x) < 2.0**120 else 0.0


def size_of(n: int) -> float:
    """The absolute value of n, rounded once to float32."""
    n = abs(n)
    if n >= 2**53 and n % 2**12 != 0:
        n = n - n % 2**12 | 2**12  # Fits a double, and is on the same side of every tie between float32 numbers.
    return f32(n)


def divide(a: float, b: float) -> float:
    """`a / b` where b may be 0."""
    return a / b if b != 0 else a * math.copysign(math.inf, b)


def clamp(x: float, low: float, high: float) -> float:
    return low if x < low else (high if x > high else x)


def rounded(x: float) -> float:
    """The page's `round`."""
    return (x + _ROUNDER) - _ROUNDER


def to_integer(x: float) -> int:
    return int(rounded(x)) if abs(x) < 2.0**51 else 0


def double_of(bits: int) -> float:
    return float(_F64.unpack(_U64.pack(bits))[0])


def float32_of(bits: int) -> float:
    return float(_F32.unpack(_U32.pack(bits))[0])


def bits_of_double(x: float) -> int:
    return int(_U64.unpack(_F64.pack(x))[0])


def bits_of_float32(x: float) -> int:
    return int(_U32.unpack(_F32.pack(x))[0])
