"""docs/formats/version-1.md, "`guarded`", with its fields in a snapshot."""
import math
from itertools import accumulate, pairwise
from typing import NamedTuple

from .entropy import RangeDecoder, SymbolModel, load_models, symbol_models
from .errors import Refusal, require, within
from .fields import Fields
from .layout import Channel, Transform
from .notation import MAX, clamp, i16, i64, rounded, u64
from .scale import MAX_SCALE, checked_scale, other_form, power_for, rung
from .version1 import ErrorReader, Predictor, SpecialsReader
from .version1_lossless import LosslessBlocks

FAR_HIT, NEW_ENTRY, FINE, COARSE, EXACT, SPECIALS, OPTIONS = range(9, 16)
AFTER_DRAWN, AFTER_PREDICTED, AFTER_EXACT = range(3)
NEW_SCALE, TURNS, NEW_WEIGHTS, NEW_INTERVAL = 1, 2, 4, 8
MAX_HALF = 464


class Entry(NamedTuple):
    unit: float
    shape: list[int]


class Trend(NamedTuple):
    level: float
    slope: float


class ShapeReader:
    """Section "Shape reader"."""

    def __init__(self) -> None:
        self.half = 0
        self.half_change, self.momenta = symbol_models(2)
        self.error_reader = ErrorReader()

    def read_entry(self, coder: RangeDecoder, block_size: int) -> Entry:
        self.half = within(self.half + coder.signed_number(self.half_change), -MAX_HALF, MAX_HALF, "an entry's unit")
        momentum = within(coder.symbol(self.momenta), 0, 6, "an entry's momentum")
        errors = self.error_reader.read_errors(coder, block_size)
        shape = [i16(errors[0]), i16(errors[0] + errors[1])]
        for error in errors[2:]:
            carried = ((shape[-1] - shape[-2]) * (momentum - 2) + 2) >> 2
            shape.append(i16(shape[-1] + carried + error))
        return Entry(rung(2 * self.half), shape)

    def load(self, part: Fields) -> None:
        self.half = part.signed_within(-MAX_HALF, MAX_HALF, "an entry's unit")
        load_models(part, self.half_change, self.momenta)
        self.error_reader.load(part)


class GuardedBlocks:
    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.sloped = channel.transform != Transform.NONE
        self.middle = (channel.block_size - 1) / 2
        self.scale = self.interval = self.context = self.hits = 0
        self.line_level = self.line_slope = 0.0
        self.entries: list[Entry] = []
        self.commands = symbol_models(3)
        self.options, self.far_rank, self.scale_change, self.turn_change = symbol_models(4)
        self.hit_trend, self.entry_trend = symbol_models(2), symbol_models(2)
        self.predictor = Predictor()
        if self.sloped:
            self.predictor.tap[7] = 1024
        self.coarse, self.fine = ErrorReader(), ErrorReader()
        self.specials_reader = SpecialsReader()
        self.shape_reader = ShapeReader()
        self.exact = LosslessBlocks()

    def command(self, coder: RangeDecoder) -> int:
        return coder.symbol(self.commands[self.context])

    def block(self, coder: RangeDecoder, n: int) -> list[float]:
        """Section "A block"."""
        c = self.command(coder)
        if c != SPECIALS:
            return self.ordinary(coder, c, n)
        return self.specials_reader.with_specials(coder, n, lambda n: self.ordinary(coder, self.command(coder), n))

    def ordinary(self, coder: RangeDecoder, c: int, n: int) -> list[float]:
        if c == EXACT:
            return self.exact_block(coder, n)
        distances = []
        if c == OPTIONS:
            distances = self.read_options(coder, n)
            c = self.command(coder)
        require(c <= COARSE, "a guarded block has a command out of place")
        scale = checked_scale(rung(self.scale) if self.channel.in_percent else self.channel.max_error)
        if c <= NEW_ENTRY:
            require(n == self.channel.block_size, "a short block is drawn from an entry")
            v = self.new_entry(coder) if c == NEW_ENTRY else self.hit(coder, c, scale)
        else:
            v = self.predicted_block(coder, c, n, scale)
        return self.finish(v, distances, power_for(scale))

    def read_options(self, coder: RangeDecoder, n: int) -> list[float]:
        """Gives `turns[i] * W` for each row, or an empty list if the block has no turns."""
        flags = coder.symbol(self.options)
        if flags & NEW_SCALE:
            require(self.channel.in_percent, "the scale changes under an absolute bound")
            self.scale = within(self.scale + coder.signed_number(self.scale_change), -MAX_SCALE, MAX_SCALE, "the scale")
        distances = self._read_turns(coder, n) if flags & TURNS else []
        if flags & NEW_WEIGHTS:
            self.predictor.read_weights(coder)
        if flags & NEW_INTERVAL:
            self.interval = coder.plain(2)
        return distances

    def _read_turns(self, coder: RangeDecoder, n: int) -> list[float]:
        if self.channel.range is None:
            raise Refusal("a channel without a range has turns")
        totals = accumulate(coder.signed_number(self.turn_change) for _ in range(n))
        return [i64(total) * self.channel.range.width for total in totals]

    def read_trend(self, coder: RangeDecoder, models: list[SymbolModel], quantum: float) -> Trend:
        """Section "Hits and new entries"."""
        a = coder.signed_number(models[0])
        slope = 0.0
        if self.sloped:
            slope = self.line_slope + coder.signed_number(models[1]) * (quantum * (1 / self.middle))
        return Trend((self.line_level + slope * (self.middle + 1)) + a * quantum, slope)

    def _insert(self, entry: Entry) -> None:
        self.entries = [entry] + self.entries[: self.channel.dictionary_size - 1]

    def new_entry(self, coder: RangeDecoder) -> list[float]:
        unit, shape = entry = self.shape_reader.read_entry(coder, self.channel.block_size)
        self._insert(entry)
        return self.draw(self.read_trend(coder, self.entry_trend, unit), shape, unit, 0.0)

    def hit(self, coder: RangeDecoder, c: int, scale: float) -> list[float]:
        rank = u64(9 + coder.number(self.far_rank)) if c == FAR_HIT else c
        require(rank < len(self.entries), "a hit names a rank that the dictionary lacks")
        unit, shape = self.entries[rank]
        spread = max(shape) * unit - min(shape) * unit
        trend = self.read_trend(coder, self.hit_trend, clamp(spread * 0.4, scale / 32, scale / 4))

        dice = _dice(self.hits)
        gain = -unit if dice % 2 == 1 else unit
        if (dice >> 1) % 2 == 1:
            shape = shape[::-1]

        usual = sum(abs(now - before) for before, now in pairwise(shape)) * unit / (len(shape) - 1)
        gap = (self.predictor.last + trend.slope) - ((trend.level + trend.slope * (0 - self.middle)) + gain * shape[0])
        excess = (abs(gap - usual) - abs(gap + usual)) / 2 + gap

        to = min((dice >> 8) % 4, len(self.entries) - 1)
        self.entries.insert(to, self.entries.pop(rank))
        self.hits = (self.hits + 1) % 2**32
        return self.draw(trend, shape, gain, excess)

    def draw(self, trend: Trend, shape: list[int], gain: float, excess: float) -> list[float]:
        level, slope = trend
        v = [(level + slope * (i - self.middle)) + gain * height for i, height in enumerate(shape)]
        quarter = len(shape) // 4
        fade = excess * (1 / (quarter + 1))
        for i in range(quarter):
            v[i] += fade * (quarter - i)
        self.predictor.follow(v[-1], slope)
        self.set_line(level + slope * self.middle, slope)
        self.context = AFTER_DRAWN
        return v

    def set_line(self, a: float, b: float) -> None:
        self.line_level, self.line_slope = (a, b) if math.isfinite(a) and math.isfinite(b) else (0.0, 0.0)

    def predicted_block(self, coder: RangeDecoder, c: int, n: int, scale: float) -> list[float]:
        """Section "Predicted blocks"."""
        reader = self.fine if c == FINE else self.coarse
        q = scale * (1 - 2.0**-10) * (0.5 if c == FINE else 2)
        limit = reader.jump_limit()
        v = self.predictor.predict(reader.read_errors(coder, n), limit, lambda guess, e: guess + e * q)
        if self.sloped:
            self.set_line(self.predictor.last, self.predictor.drift)
        else:
            self.set_line(_mean(v), 0.0)
        self.context = AFTER_PREDICTED
        return v

    def finish(self, v: list[float], distances: list[float], power: float) -> list[float]:
        """Section "Values"."""
        if distances:
            if math.isfinite(distances[-1]):
                self.predictor.last -= distances[-1]
                self.line_level -= distances[-1]
            v = [value - distance for value, distance in zip(v, distances)]
        low, high = self._limits()
        return [clamp(rounded(value * power) / power, low, high) for value in v]

    def _limits(self) -> tuple[float, float]:
        if self.interval == 1:
            return 0.0, MAX
        if self.interval == 0 or self.channel.range is None:
            return -math.inf, math.inf
        return self.channel.range if self.interval == 2 else other_form(self.channel.range)

    def exact_block(self, coder: RangeDecoder, n: int) -> list[float]:
        """Section "Exact blocks"."""
        v = self.exact.block(coder, n)
        self.predictor.follow(v[-1], 0.0)
        self.line_level, self.line_slope = self.predictor.last, 0.0
        self.context = AFTER_EXACT
        return v

    def load(self, part: Fields) -> None:
        """Section "Snapshot"."""
        max_scale = MAX_SCALE if self.channel.in_percent else 0
        self.scale = part.signed_within(-max_scale, max_scale, "the scale")
        self.context, self.interval = divmod(part.varint_within(0, 11, "the context and interval"), 4)
        self.hits = part.varint_within(0, 2**32 - 1, "the count of hits")
        self.line_level = part.f64()
        if self.sloped:
            self.line_slope = part.f64()
        self._load_entries(part)
        self.predictor.load(part)
        load_models(part, *self.commands, self.options, self.far_rank, self.scale_change, self.turn_change)
        load_models(part, *self.hit_trend, *self.entry_trend)
        self.shape_reader.load(part)
        self.coarse.load(part)
        self.fine.load(part)
        self.specials_reader.load(part)
        if part.left:
            self.exact.load(part)

    def _load_entries(self, part: Fields) -> None:
        count = part.varint_within(0, self.channel.dictionary_size, "the count of entries")
        coder, shape_reader = RangeDecoder(part.sized()), ShapeReader()
        for _ in range(count):
            self._insert(shape_reader.read_entry(coder, self.channel.block_size))


def _dice(hits: int) -> int:
    dice = (hits + 1) * 0x9E3779B9 % 2**32
    dice = (dice ^ (dice >> 16)) * 0x85EBCA6B % 2**32
    dice = (dice ^ (dice >> 13)) * 0xC2B2AE35 % 2**32
    return dice ^ (dice >> 16)


def _mean(v: list[float]) -> float:
    t = [0.0] * 8
    for i, value in enumerate(v):
        t[i % 8] += value
    total = ((t[0] + t[4]) + (t[2] + t[6])) + ((t[1] + t[5]) + (t[3] + t[7]))
    return total * (1 / len(v))
