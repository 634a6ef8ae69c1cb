"""docs/formats/entropy.md: the range decoder, its adaptive models and its bell distributions."""
from bisect import bisect_right

from .bell_tables import FIRST
from .errors import require, within
from .fields import Fields
from .notation import bits_of_float32, clamp, u64, unzigzag

STARTING_BELOW = (
    0, 7000, 12500, 16800, 20200, 22900, 25000, 26700, 28000, 29100, 29900, 30600, 31200, 31600, 32000, 32300, 32752
)


class BitModel:
    def __init__(self, primed_with: int | None = None) -> None:
        self.zero = 16384 if primed_with is None else 32768 - 32768 // primed_with
        self.age = 0 if primed_with is None else 6

    def learn(self, b: int) -> None:
        shift = (self.age + 2).bit_length() - 1
        if b:
            self.zero -= self.zero >> shift
        else:
            self.zero += (32768 - self.zero) >> shift
        self.age = min(self.age + 1, 62)

    def load(self, fields: Fields) -> None:
        self.age = fields.varint_within(0, 62, "a bit model's age")
        if self.age != 0:
            self.zero = within(fields.u16(), 1, 32767, "a bit model's odds")


class SymbolModel:
    """Also serves as a number model."""

    def __init__(self) -> None:
        self.below = list(STARTING_BELOW)
        self.age = 0

    def learn(self, s: int) -> None:
        shift = (self.age + 4).bit_length() - 1
        for i in range(1, 16):
            target = 32752 if i > s else 0
            self.below[i] += (target - self.below[i]) >> shift
        self.age = min(self.age + 1, 252)

    def load(self, fields: Fields) -> None:
        self.age = within(fields.u8(), 0, 252, "a symbol model's age")
        if self.age != 0:
            for i in range(1, 16):
                self.below[i] = self.below[i - 1] + fields.varint()
            require(self.below[15] <= 32752, "a symbol model's shares are too large")


def bit_models(count: int, primed_with: int | None = None) -> list[BitModel]:
    return [BitModel(primed_with) for _ in range(count)]


def symbol_models(count: int) -> list[SymbolModel]:
    return [SymbolModel() for _ in range(count)]


def load_models(fields: Fields, *models: BitModel | SymbolModel) -> None:
    for model in models:
        model.load(fields)


class RangeDecoder:
    """Reads items from one range-coded string."""

    def __init__(self, string: bytes) -> None:
        self.string = string
        self.position = 0
        self.code = self._next_word() << 32
        self.code += self._next_word()
        self.range = 2**64 - 1
        self.unit = 1

    def _next_word(self) -> int:
        self.position += 4
        return int.from_bytes(self.string[self.position - 4 : self.position].ljust(4, b"\0"), "big")

    def peek(self, bits: int) -> int:
        self.unit = self.range >> bits
        return min(self.code // self.unit, (1 << bits) - 1)

    def take(self, first: int, size: int) -> None:
        self.code -= self.unit * first
        self.range = self.unit * size
        if self.range < 2**32:
            self.code = u64(self.code << 32) + self._next_word()
            self.range <<= 32

    def plain(self, n: int) -> int:
        value = 0
        for done in range(0, n, 30):
            part = self.peek(min(n - done, 30))
            self.take(part, 1)
            value += part << done
        return value

    def split(self, zero: int) -> int:
        if self.peek(15) < zero:
            self.take(0, zero)
            return 0
        self.take(zero, 32768 - zero)
        return 1

    def bit(self, model: BitModel) -> int:
        b = self.split(model.zero)
        model.learn(b)
        return b

    def symbol(self, model: SymbolModel) -> int:
        below = model.below
        position = self.peek(15)
        s = 0
        while s < 15 and below[s + 1] + s + 1 <= position:
            s += 1
        self.take(below[s] + s, below[s + 1] - below[s] + 1)
        model.learn(s)
        return s

    def number(self, model: SymbolModel) -> int:
        s = self.symbol(model)
        if s < 5:
            return s
        n = self.plain(6) if s == 15 else s - 4
        return u64((1 << n) + self.plain(n) + 3)

    def signed_number(self, model: SymbolModel) -> int:
        return unzigzag(self.number(model))

    def nonzero(self, model: SymbolModel) -> int:
        half = self.number(model)
        return unzigzag(u64(2 * half + self.plain(1) + 1))

    def bell(self, size: float) -> int:
        q = (bits_of_float32(clamp(size, 2.0**-6, 2.0**56)) >> 21) - 484
        shift = 0 if q < 30 else (q - 30) // 4 + 1
        first = FIRST[q - 4 * shift]
        s = bisect_right(first, self.peek(15)) - 1
        self.take(first[s], first[s + 1] - first[s])
        top = s if s < 31 else self._bell_tail()
        return unzigzag(u64((top << shift) + self.plain(shift)))

    def _bell_tail(self) -> int:
        n = 4
        while True:
            more = self.plain(3)
            n += more
            require(n <= 63, "a number is past 64 bits")
            if more < 7:
                return (1 << n) + self.plain(n) + 15
