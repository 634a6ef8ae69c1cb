"""docs/formats/version-1.md, "The section" and "Shared parts", with their fields in a snapshot."""
import math
from collections.abc import Callable
from typing import Protocol

from .entropy import BitModel, RangeDecoder, SymbolModel, bit_models, load_models, symbol_models
from .errors import within
from .fields import Fields
from .layout import Channel
from .notation import double_of, i16, settle, u64, unzigzag, zigzag

MAX_CLASS = 64


class Blocks(Protocol):
    """The state of a channel in one of the two profiles."""

    def block(self, coder: RangeDecoder, n: int) -> list[float]:
        """Decodes a block of n values."""

    def load(self, part: Fields) -> None:
        """Reads what follows `lag` in the channel's part of a snapshot."""


class Version1Codec:
    def __init__(self, channel: Channel, blocks: Blocks) -> None:
        self.block_size = channel.block_size
        self.blocks = blocks

    def decode(self, section: bytes, count: int) -> list[list[float]]:
        coder = RangeDecoder(section)
        values: list[float] = []
        for start in range(0, count, self.block_size):
            values += self.blocks.block(coder, min(self.block_size, count - start))
        return [values]

    def load(self, part: Fields) -> None:
        self.blocks.load(part)


class ErrorReader:
    def __init__(self) -> None:
        self.error_class = 4  # The page's `class`.
        self.class_change, self.overflow = symbol_models(2)
        self.top = symbol_models(5)

    def jump_limit(self) -> int:
        return 6 << min(max(self.error_class - 3, 1), 60)

    def read_errors(self, coder: RangeDecoder, n: int) -> list[int]:
        change = coder.signed_number(self.class_change)
        self.error_class = within(self.error_class + change, 0, MAX_CLASS, "the class of errors")
        u = [self._read_top(coder) for _ in range(n)]
        if (k := self.error_class - 4) > 0:
            at_once = max(1, 30 // k)
            for i in range(0, n, at_once):
                together = min(at_once, n - i)
                packed = coder.plain(together * k)
                for j in range(together):
                    u[i + j] = u64((u[i + j] << k) + (packed >> (j * k)) % (1 << k))
        return [unzigzag(number) for number in u]

    def _read_top(self, coder: RangeDecoder) -> int:
        top = coder.symbol(self.top[min(self.error_class, 4)])
        return u64(15 + coder.number(self.overflow)) if top == 15 else top

    def load(self, part: Fields) -> None:
        self.error_class = part.varint_within(0, MAX_CLASS, "the class of errors")
        load_models(part, self.class_change, *self.top, self.overflow)


class Predictor:
    def __init__(self) -> None:
        self.last = self.drift = 0.0
        self.step = [0.0] * 7
        self.tap = [0] * 8
        self.tap_change = SymbolModel()

    def read_weights(self, coder: RangeDecoder) -> None:
        self.tap = [i16(tap + coder.signed_number(self.tap_change)) for tap in self.tap]

    def predict(self, errors: list[int], limit: int, resolve: Callable[[float, int], float]) -> list[float]:
        w = [tap / 1024 for tap in self.tap]
        w_drift = (self.tap[7] - sum(self.tap[:7])) / 1024
        v = []
        for error in errors:
            step = self.step
            far = (step[6] * w[6] + step[5] * w[5]) + (step[4] * w[4] + step[3] * w[3])
            older = (far + (step[2] * w[2] + self.drift * w_drift)) + step[1] * w[1]
            value = resolve((self.last + older) + step[0] * w[0], error)
            newest = self.drift if zigzag(error) > limit else value - self.last
            self.drift = self.drift * 0.875 + step[0] * 0.125
            self.step = [newest] + step[:6]
            self.last = value
            v.append(value)
        self.tidy()
        return v

    def follow(self, x: float, slope: float) -> None:
        self.last, self.drift, self.step = x, slope, [slope] * 7
        self.tidy()

    def tidy(self) -> None:
        if not math.isfinite(self.last):
            self.last = 0.0
        self.drift = settle(self.drift)
        self.step = [settle(step) for step in self.step]

    def load(self, part: Fields) -> None:
        self.last = part.f64()
        self.step = [part.f32() for _ in range(7)]
        self.drift = part.f32()
        self.tap = [part.signed_within(-32768, 32767, "a weight") for _ in range(8)]
        self.tap_change.load(part)
        self.tidy()


class SpecialsReader:
    def __init__(self) -> None:
        self.was_special = 0
        self.bits = 0x7FF8000000000000
        self.special = bit_models(2)
        self.same = BitModel()

    def with_specials(self, coder: RangeDecoder, n: int, read_others: Callable[[int], list[float]]) -> list[float]:
        """`read_others(others)` is the profile's `ordinary(command(), others)`."""
        specials = {}
        for i in range(n):
            self.was_special = coder.bit(self.special[self.was_special])
            if self.was_special:
                if not coder.bit(self.same):
                    self.bits = coder.plain(64)
                specials[i] = double_of(self.bits)
        others = iter(read_others(n - len(specials)) if len(specials) < n else [])
        return [specials[i] if i in specials else next(others) for i in range(n)]

    def load(self, part: Fields) -> None:
        load_models(part, *self.special, self.same)
        self.was_special = part.varint_within(0, 1, "was_special")
        self.bits = int.from_bytes(part.varint().to_bytes(8, "little"), "big")
