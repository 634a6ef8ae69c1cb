"""Seeded tables whose encodings reach the rarer paths of a decoder."""
import math
import random
import struct
from collections.abc import Callable, Sequence

Column = list[float]
FIRST_TIME = 1_700_000_000 * 10**9
SPECIALS = (math.nan, math.inf, -math.inf, -0.0, 0.0)


def as_csv(columns: dict[str, Column], times: list[int] | None = None, status: list[int] | None = None) -> bytes:
    table: dict[str, Sequence[float] | None] = {"time_ns": times, **columns, "status": status}
    present = {name: column for name, column in table.items() if column is not None}
    lines = [",".join(present)] + [",".join(map(repr, row)) for row in zip(*present.values())]
    return "\n".join(lines).encode() + b"\n"


def float32(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def wrapped(angle: float, low: float = -180) -> float:
    return (angle - low) % 360 + low


class Signals:
    def __init__(self, seed: int, rows: int) -> None:
        self.random = random.Random(seed)
        self.rows = rows

    def noisy(self, noise: float, signal: Callable[[int], float]) -> Column:
        return [signal(row) + self.random.gauss(0, noise) for row in range(self.rows)]

    def walk(self, start: float, step: float) -> Column:
        values = [start]
        while len(values) < self.rows:
            values.append(values[-1] + self.random.gauss(0, step))
        return values

    def with_specials(self, values: Column) -> Column:
        """A few single special values, and a long stretch of NaN."""
        values = [self.random.choice(SPECIALS) if self.random.random() < 0.01 else value for value in values]
        gap = range(self.rows // 2, self.rows // 2 + self.rows // 6)
        return [math.nan if row in gap else value for row, value in enumerate(values)]

    def held(self, values: Column, chance_of_change: float) -> Column:
        held = values[:1]
        for value in values[1:]:
            held.append(value if self.random.random() < chance_of_change else held[-1])
        return held

    def steady_times(self, rate: int = 120) -> list[int]:
        return [FIRST_TIME + row * 10**9 // rate for row in range(self.rows)]

    def irregular_times(self, rate: int = 30) -> list[int]:
        """A grid with gaps and repeats, then a jittering clock, and last a step back in time."""
        times, slot = [], 0
        for row in range(self.rows):
            slot += self.random.choices((1, 0, 2, 45), (100, 1, 2, 1))[0]
            jitter = self.random.choice((0, 0, 10**6, -(10**6), 137)) if 0.6 < row / self.rows < 0.8 else 0
            times.append(FIRST_TIME + slot * 10**9 // rate + jitter - (10**12 if row / self.rows > 0.9 else 0))
        return times

    def status_words(self) -> list[int]:
        words = [self.random.choice((0, 0, 8, 0x8000, 2**32 - 1)) for _ in range(self.rows)]
        return [int(word) for word in self.held([float(word) for word in words], 0.05)]

    def device(self) -> dict[str, Column]:
        """Three voltages and a current, with a sag, a breaker that opens, wrapping angles and an oscillation."""
        phase = [0.9 * row + swing for row, swing in enumerate(self.walk(100, 0.01))]
        common = self.noisy(1, lambda row: 7200 - 900 * (0.3 < row / self.rows < 0.33) + 4 * math.sin(0.7 * row))
        columns = {}
        for number in (1, 2, 3):
            columns[f"L{number}MAG"] = self.noisy(0.3, lambda row: common[row] + 5 * number)
            columns[f"L{number}ANG"] = [wrapped(a) for a in self.noisy(0.004, lambda row: phase[row] - 120 * number)]
        live = range(self.rows * 3 // 4)
        columns["C1MAG"] = [abs(m) for m in self.noisy(1.5, lambda row: 200 if row in live else 0)]
        columns["C1ANG"] = [
            wrapped(phase[row] - 20 + self.random.gauss(0, 0.3 if row in live else 200)) for row in range(self.rows)
        ]
        columns["FREQ"] = self.noisy(0.0003, lambda row: 60 + (phase[row] - phase[max(row - 1, 0)]) / 3)
        columns["DFREQ"] = self.noisy(0.03, lambda row: 0)
        return {name: [float32(value) for value in column] for name, column in columns.items()}

    def oscillations(self) -> dict[str, Column]:
        """Lines that start, drift and stop, and noise that keeps changing its character."""
        half = self.rows // 2
        return {
            "stopping": self.noisy(0.05, lambda row: 50 + 0.4 * math.sin(0.9 * row) * (row < half)),
            "drifting": self.noisy(0.05, lambda row: math.sin(row * (0.5 + row * 4e-6)) / 2 + math.sin(2 * row) / 3),
            "fickle": [
                self.random.gauss(0, 0.4) ** (1 + row // 40 % 4) * 0.3 + 0.15 * (row // 90 % 3) * (-1) ** row
                for row in range(self.rows)
            ],
        }

    def lattices(self) -> dict[str, Column]:
        """A channel for each way in which devices round their values."""
        return {
            "doubles": self.walk(-1, 0.1),
            "floats": [float32(value) for value in self.walk(230, 0.1)],
            "radians": [float32(value) * (180 / math.pi) for value in self.walk(0.1, 0.05)],
            "printed": [round(float32(value), 6) for value in self.walk(70000, 30)],
            "integers": [float(round(value)) for value in self.walk(0, 2)],
            "steps": [round(value) * 0.0152587890625 + 0.3 for value in self.walk(9000, 3)],
            "rounded_steps": [float32(round(value) * 0.01831) for value in self.walk(9000, 3)],
            "around_zero": [float32(value) for value in self.noisy(0.01, lambda row: 0)],
            "repeats": self.held([round(value, 3) for value in self.walk(60, 0.1)], 0.4),
            "constant": self.held([round(value, 1) for value in self.walk(5, 1)], 0.01),
            "largest": [self.random.uniform(-1, 1) * 1.7e308 for _ in range(self.rows)],
            "largest_floats": [float32(3.4e38 * math.sin(row / 3)) for row in range(self.rows)],
            "extremes": [self.random.choice((-1, 1)) * 10 ** self.random.uniform(-323, 308) for _ in range(self.rows)],
        }

    def awkward(self) -> dict[str, Column]:
        """Special values, spikes and steps, and angles in both forms and in neither."""
        return {
            "special": self.with_specials(self.noisy(0.1, lambda row: 10)),
            "spiky": self.noisy(0.1, lambda row: 40 * (row // 170) + self.random.choices((0, 1.2, 30), (200, 3, 1))[0]),
            "rough": self.with_specials(self.noisy(3, lambda row: 100 * math.sin(row / 5))),
            "coarse": self.held([float(round(value)) * 5 for value in self.walk(0, 1)], 0.1),
            "huge": self.noisy(1e11, lambda row: 1e13),
            "signed_angle": [wrapped(angle) for angle in self.noisy(0.1, lambda row: -3.1 * row)],
            "unsigned_angle": [wrapped(angle, 0) for angle in self.noisy(0.1, lambda row: 2.3 * row)],
            "unwrapped_angle": self.noisy(0.1, lambda row: 4.7 * row),
        }
