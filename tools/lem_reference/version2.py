"""docs/formats/version-2.md: what `lossless` and `guarded` have in common."""
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Self

from .entropy import RangeDecoder, bit_models, load_models
from .errors import require, within
from .fields import Fields
from .layout import ANGLES, MAGNITUDES, Channel, Kind, Profile
from .notation import double_of, f32, settle, size_of, u64

HISTORY = 11
MAX_GAIN, MAX_TAP, MAX_EXPONENT = 2**20, 32768, 200


def piece_lengths(channel: Channel, count: int) -> Iterator[int]:
    """Section "Pieces": n for each piece of a section with `count` values."""
    for block_start in range(0, count, channel.block_size):
        block_length = min(channel.block_size, count - block_start)
        for piece_start in range(0, block_length, channel.piece_size):
            yield min(channel.piece_size, block_length - piece_start)


def starting_links(kind: Kind, earlier_kinds: list[Kind], profile: Profile) -> tuple[int, int, int]:
    """Section "Leaders and hints": a member's first `leader`, `gain` and `hint`."""
    m, r = len(earlier_kinds), earlier_kinds.count(kind)
    if m == 0:
        return 0, 0, 0
    if kind in MAGNITUDES + ANGLES and r % 3 != 0:
        return r % 3, 64, r % 3 - 1
    if kind in ANGLES:
        return m, 64, 0
    if kind in MAGNITUDES:
        return 0, 0, m if profile == Profile.LOSSLESS else 0
    if kind == Kind.RATE_OF_CHANGE or r > 0:
        return 0, 0, 1
    return 0, 0, m


class SpecialsReader:
    """Section "Special values"."""

    def __init__(self) -> None:
        self.uniform, self.changed = bit_models(2)
        self.special = bit_models(2)
        self.bits = 0x7FF8000000000000

    def read(self, coder: RangeDecoder, n: int) -> dict[int, float]:
        """The value of each special row."""
        if coder.bit(self.uniform):
            return dict.fromkeys(range(n), double_of(self.bits))
        specials = {}
        b = 0
        for i in range(n):
            b = coder.bit(self.special[b])
            if b:
                if coder.bit(self.changed):
                    self.bits = coder.plain(64)
                specials[i] = double_of(self.bits)
        return specials

    def load(self, part: Fields) -> None:
        load_models(part, self.uniform, *self.special, self.changed)
        self.bits = u64(part.signed())


class Weights:
    """Section "Weights"."""

    def __init__(self) -> None:
        self.tap = [0] * 20
        self.exponent = [0] * 2

    def start_on_ramp(self) -> None:
        self.tap[7] = 1024

    def read(self, coder: RangeDecoder) -> None:
        coarse = coder.plain(3)
        size = self._read_taps(coder, range(8), coarse, 6.0)
        for j in range(3):
            first = 8 + 4 * j
            if coder.plain(1) == 0:
                self.tap[first : first + 4] = [0] * 4
                continue
            if j < 2 and (d := coder.bell(1.0)) != 0:
                self.exponent[j] = within(self.exponent[j] + d, -MAX_EXPONENT, MAX_EXPONENT, "a weight's exponent")
                self.tap[first : first + 4] = [0] * 4
            size = self._read_taps(coder, range(first, first + 4), coarse, size)

    def _read_taps(self, coder: RangeDecoder, taps: range, coarse: int, size: float) -> float:
        for t in taps:
            d = coder.bell(size)
            size = approach(size, f32(size_of(d) + 0.25), 0.375)
            self.tap[t] = within(((self.tap[t] >> coarse) + d) << coarse, -MAX_TAP, MAX_TAP, "a weight")
        return size

    def load(self, part: Fields) -> None:
        self.tap = [part.signed_within(-MAX_TAP, MAX_TAP, "a weight") for _ in range(20)]
        self.exponent = [part.signed_within(-MAX_EXPONENT, MAX_EXPONENT, "a weight's exponent") for _ in range(2)]


class Member(ABC):
    """What a member of a group has in both profiles."""

    earlier: list[Self]  # The members before this one, so `earlier[-back]` is `back` places earlier.

    def __init__(self, channel: Channel, earlier: list[Self]) -> None:
        self.channel = channel
        self.earlier = list(earlier)
        kinds = [member.channel.kind for member in earlier]
        self.leader, self.gain, self.hint = starting_links(channel.kind, kinds, channel.profile)
        self.weights = Weights()
        self.step = [0.0] * (channel.piece_size + HISTORY)  # The list's end holds step[-11] to step[-1].
        self.drift = 0.0

    @property
    @abstractmethod
    def turning(self) -> bool:
        """Whether others use the changes of this member's steps."""

    @property
    def factor(self) -> float:
        return 0.0 if self.leader == 0 else self.gain / 64

    def advance_steps(self, n: int) -> None:
        """Section "Steps"."""
        for i in range(-HISTORY, 0):
            self.step[i] = settle(self.step[i + n])
        self.drift = settle(self.drift)

    def stand_still(self, n: int) -> None:
        self.step[:n] = [0.0] * n
        self.drift = 0.0

    def load_steps(self, part: Fields) -> None:
        self.step[-HISTORY:] = [settle(part.f32()) for _ in range(HISTORY)]
        self.drift = settle(part.f32())

    def forecast(self, n: int, resolve: Callable[[int, float], float]) -> None:
        """Section "The forecast"."""
        tap, s = self.weights.tap, self.step
        guide = self._guide(n)
        w = [t / 1024 for t in tap]
        w_drift = (tap[7] - sum(tap[:7]) - sum(tap[16:])) / 1024
        looks_far_back = any(tap[16:])
        for i in range(n):
            if looks_far_back:
                guide[i] += (s[i - 11] * w[19] + s[i - 10] * w[18]) + (s[i - 9] * w[17] + s[i - 8] * w[16])
            older = (s[i - 7] * w[6] + s[i - 6] * w[5]) + (s[i - 5] * w[4] + s[i - 4] * w[3])
            older += s[i - 3] * w[2] + guide[i]
            predicted = (older + (self.drift * w_drift + s[i - 2] * w[1])) + s[i - 1] * w[0]
            s[i] = resolve(i, predicted)
            self.drift = self.drift * 0.875 + s[i - 1] * 0.125

    def _guide(self, n: int) -> list[float]:
        """What the leader and the hint add to each row's prediction."""
        guide = [0.0] * n
        for j, back in enumerate((self.leader, 0 if self.hint == self.leader else self.hint)):
            taps = self.weights.tap[8 + 4 * j : 12 + 4 * j]
            if back != 0 and any(taps):
                x = self.earlier[-back].as_input(n)
                for t, tap in enumerate(taps):
                    weight = tap * 2.0 ** (self.weights.exponent[j] - 10)
                    for i in range(n):
                        guide[i] += weight * x[i + 1 - t]
        return guide

    def as_input(self, n: int) -> dict[int, float]:
        """`x[-2]` to `x[n]`, when this member is the source."""
        step, turning = self.step, self.turning
        return {r: step[r] - step[r - 1] if turning else step[r] for r in range(-2, n)} | {n: 0.0}


def approach(size: float, target: float, rate: float, extra: float = 0.0) -> float:
    """The pages' `float32: size += (target - size) * rate + extra`, which keeps a size for `bell` up to date."""
    return f32(size + f32(f32(f32(target - size) * rate) + extra))


def load_flag(part: Fields) -> bool:
    """Section "Parts of a snapshot"."""
    return part.signed() != 0


def load_size(part: Fields) -> float:
    size = part.f32()
    require(0 <= size <= 2.0**64, "a size is outside 0 to 2^64")
    return size
