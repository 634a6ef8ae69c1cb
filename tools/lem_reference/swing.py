"""docs/formats/swing.md, from "The regression" on."""
import math
from collections.abc import Callable
from functools import cache

from .basis import dot, shapes
from .fields import Fields
from .notation import clamp, divide, f32, f32_each


class Regression:
    """Section "The regression". All of it is float32. `link[j]` holds only the links to the terms after j."""

    def __init__(self, energy: list[float], link: list[list[float]]) -> None:
        self.energy = list(energy)
        self.link = [list(links) for links in link]
        self.begin()

    def begin(self) -> None:
        self.expected = [0.0] * len(self.energy)
        self.term: list[float] = []
        self.surprise: list[float] = []

    def feed(self, x: float) -> None:
        """Takes the next term."""
        j = len(self.term)
        self.term.append(x)
        self.surprise.append(f32(x - self.expected[j]))
        self.expected[j + 1 :] = _plus_multiple32(self.expected[j + 1 :], self.surprise[j], self.link[j])

    def learn(self, weight: float, memory: float) -> None:
        left = self.term
        doubt = f32(divide(1, weight))
        for j, surprise in enumerate(self.surprise):
            e = f32(f32(self.energy[j] * memory) + 2.0**-6)
            g = f32(divide(surprise, e))
            self.energy[j] = f32(e + f32(divide(f32(surprise * surprise), doubt)))
            doubt = f32(doubt + f32(surprise * g))
            g = f32(divide(g, doubt))
            left = _plus_multiple32(left[1:], -surprise, self.link[j])  # Now of the terms after j.
            self.link[j] = _plus_multiple32(self.link[j], g, left)

    def load(self, part: Fields) -> None:
        for j, links in enumerate(self.link):
            self.energy[j] = part.f32()
            self.link[j] = [part.f32() for _ in links]


def _plus_multiple32(v: list[float], c: float, other: list[float]) -> list[float]:
    """`float32: v[i] += c * other[i]` for each i."""
    products = f32_each([c * y for y in other])
    return f32_each([x + product for x, product in zip(v, products)])


@cache
def _primed(piece_size: int, band: int, hint_count: int, starts_on_ramp: bool) -> Regression:
    """Section "Priming". The result is shared, so callers copy it."""
    term_count = hint_count + 2 * band + 2
    regression = Regression([2.0] * term_count, [[0.0] * (term_count - 1 - j) for j in range(term_count)])
    polynomials = shapes(piece_size, band)[:band]
    rows = range(4 * piece_size)

    def teach(f: list[float]) -> None:
        c = [[dot(f[p * piece_size : (p + 1) * piece_size], shape) for shape in polynomials] for p in range(4)]
        for p in (3, 2, 1):
            c[p][0] -= c[p - 1][0]
        regression.begin()
        for x in [0.0] * hint_count + c[2] + [c[1][0], c[1][1] if band > 1 else 0.0] + c[3]:
            regression.feed(f32(x))
        regression.learn(1.0, 1.0)

    rise = 2 * band / piece_size
    bend = (0.8 if starts_on_ramp else 0.15) * rise * band / piece_size
    for start in rows:
        teach([0.0 if t < start else rise for t in rows])
        teach([0.0 if t < start else bend * (t - start) for t in rows])
        teach([1.0 if t == start else 0.0 for t in rows])
    if starts_on_ramp:
        teach([16.0 * t for t in rows])
    return regression


def tame(x: float) -> float:
    return x if abs(x) < 2.0**900 else 0.0


def as_term(x: float) -> float:
    return 0.0 if math.isnan(x) else f32(clamp(x, -(2.0**22), 2.0**22))


class SwingPredictor:
    """Section "The predictor", for one member under one band."""

    def __init__(self, piece_size: int, band: int, has_hint: bool, starts_on_ramp: bool) -> None:
        self.piece_size = piece_size
        self.band = band
        self.hint_count = band if has_hint else 0  # H
        self.known_count = self.hint_count + band + 2  # N
        self.starts_on_ramp = starts_on_ramp
        self.flat = shapes(piece_size, band)[0][0]
        self.level = 0.0
        self.past = [0.0] * (band + 2)
        self.coef: list[float] = []
        self.sound = True
        self.prime()

    def prime(self) -> None:
        primed = _primed(self.piece_size, self.band, self.hint_count, self.starts_on_ramp)
        self.regression = Regression(primed.energy, primed.link)

    def predict_swing(self, scale: float, hints: list[float], choose: Callable[[int, float], float]) -> None:
        """Sets `coef`. `hints` are those of the member that `hint` names, and empty if it names none."""
        regression = self.regression
        inverse = 1 / scale
        regression.begin()
        self.sound = True
        for x in hints + [as_term(past * inverse) for past in self.past]:
            regression.feed(x)
        self.coef = []
        for k in range(self.band):
            expected = regression.expected[self.known_count + k]
            if abs(expected) < 2.0**24:
                prediction = expected * scale
            else:
                prediction = 0.0
                self.sound = False
            self.coef.append(choose(k, prediction))
            regression.feed(as_term(self.coef[k] * inverse))

    def pass_swing(self, unit: float, started_with_leader: bool) -> list[float]:
        """Gives the member's `hints`, and learns."""
        hints = self._hints(started_with_leader)
        older = [self.past[0], self.past[1] if self.band > 1 else 0.0]
        self.past = [tame(coef) for coef in self.coef] + older
        self.level = tame(self.level + self.past[0] * self.flat)
        if self.sound:
            self._learn(unit)
        else:
            self.prime()
        return hints

    def _hints(self, started_with_leader: bool) -> list[float]:
        if started_with_leader:
            return self.regression.surprise[self.known_count :] if self.sound else [0.0] * self.band
        now, before = self.regression.term[self.known_count :], self.regression.term[self.hint_count :]
        return [f32(now[k] - (before[k] if k < 2 else 0.0)) for k in range(self.band)]

    def _learn(self, unit: float) -> None:
        least = f32(unit * unit / 2)
        total = 0.0
        for surprise in self.regression.surprise[self.known_count :]:
            total = f32(total + f32(surprise * surprise))
        self.regression.learn(f32(1 / f32(least + f32(total / self.band))), 127 / 128)

    def follow(self, last: float, slope: float) -> None:
        size, band = self.piece_size, self.band
        slope = tame(slope)
        self.level = tame(last - slope * (size - 1) / 2)
        self.past = [0.0] * (band + 2)
        self.past[0] = self.past[band] = slope * size / self.flat
        if band > 1:
            ramp = math.sqrt(size * (size * size - 1) / 12)
            self.past[1] = self.past[band + 1] = slope * ramp

    def load(self, part: Fields) -> None:
        """Section "Snapshot"."""
        self.level = part.f64()
        self.regression.load(part)
        self.past = [part.f64() for _ in self.past]
