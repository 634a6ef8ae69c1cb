"""docs/formats/swing.md, "Points on a circle" and "The basis"."""
import math
from functools import cache

from .notation import PI, rounded

Point = tuple[float, float]


def circle(turns: float) -> Point:
    angle = (turns - rounded(turns)) * (2 * PI)
    square = angle * angle
    c = s = 1.0
    for t in range(28, 0, -2):
        c = 1 - c * square / (t * (t - 1))
        s = 1 - s * square / (t * (t + 1))
    return c, s * angle


def times(first: Point, second: Point) -> Point:
    (a, b), (c, d) = first, second
    return a * c - b * d, a * d + b * c


def dot(a: list[float], b: list[float]) -> float:
    total = 0.0
    for x, y in zip(a, b):
        total += x * y
    return total


def plus_multiple(v: list[float], c: float, other: list[float]) -> list[float]:
    """The pages' `for i in 0 .. P - 1:  v[i] += c * other[i]`."""
    return [x + c * y for x, y in zip(v, other)]


@cache
def shapes(piece_size: int, band: int) -> list[list[float]]:
    shape: list[list[float]] = []
    for k in range(piece_size):
        if k == 0:
            v = [1.0] * piece_size
        elif k < band:
            v = [shape[k - 1][i] * (i - (piece_size - 1) / 2) for i in range(piece_size)]
        else:
            v = [circle((k * (2 * i + 1)) / (4 * piece_size))[0] for i in range(piece_size)]
        for _ in range(2):
            for earlier in shape:
                v = plus_multiple(v, -dot(v, earlier), earlier)
        norm = math.sqrt(dot(v, v))
        shape.append([x / norm for x in v])
    return shape
