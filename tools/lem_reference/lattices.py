"""docs/formats/lossless.md, "Lattices"."""
import math
from collections.abc import Callable
from dataclasses import dataclass

from .errors import within
from .notation import PI, bits_of_double, bits_of_float32, double_of, f32, float32_of, i32, i64, rounded, to_integer

LARGEST_FLOAT32 = float32_of(0x7F7FFFFF)


@dataclass(frozen=True)
class Lattice:
    index: Callable[[float], int]
    value: Callable[[int], float]


def index64(x: float) -> int:
    if not math.isfinite(x):
        return 0
    b = i64(bits_of_double(x))
    return b if b >= 0 else b ^ (2**63 - 1)


def value64(k: int) -> float:
    k = i64(k)
    return double_of((k if k >= 0 else k ^ (2**63 - 1)) % 2**64)


def index32(x: float) -> int:
    if not abs(x) <= LARGEST_FLOAT32:
        return 0
    b = i32(bits_of_float32(f32(x)))
    return b if b >= 0 else b ^ (2**31 - 1)


def value32(k: int) -> float:
    k = i32(k)
    return float32_of((k if k >= 0 else k ^ (2**31 - 1)) % 2**32)


def _decimals(power: float) -> Lattice:
    return Lattice(lambda x: to_integer(x * power), lambda k: float(i64(k)) / power)


def _printed_float32(power: float) -> Lattice:
    return Lattice(index32, lambda k: rounded(value32(k) * power) / power)


LATTICES = [
    Lattice(index64, value64),
    Lattice(index32, value32),
    Lattice(lambda x: index32(x * (PI / 180)), lambda k: value32(k) * (180 / PI)),
    *(_decimals(float(10**d)) for d in range(15)),
    *(_printed_float32(float(10**d)) for d in range(15)),
]
STARTING_LATTICE = LATTICES[3]


def lattice_numbered(number: int) -> Lattice:
    return LATTICES[within(number, 0, len(LATTICES) - 1, "the lattice")]
