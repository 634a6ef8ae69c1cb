"""docs/formats/lossless.md: the exact profile of codec version 2."""
import math
from typing import Self

from .bit_string import BitString
from .entropy import RangeDecoder, SymbolModel, bit_models, load_models
from .errors import require, within
from .fields import Fields
from .lattices import STARTING_LATTICE, lattice_numbered
from .layout import ANGLES, Channel
from .notation import double_of, f32, i64, rounded, size_of, to_integer, u64, zigzag
from .version2 import MAX_GAIN, Member, SpecialsReader, approach, load_flag, load_size, piece_lengths

MAX_CELLS, MAX_CLASS = 240, 126


class LosslessMember(Member):
    """Section "State of a member"."""

    def __init__(self, channel: Channel, earlier: list[Self]) -> None:
        super().__init__(channel, earlier)
        self.is_angle = channel.kind in ANGLES
        if self.turning:
            self.weights.start_on_ramp()
        self.lattice = STARTING_LATTICE
        self.grid_step = self.grid_origin = self.last = 0.0
        self.cells = self.jumps = 0
        self.error_class = 16  # The page's `class`.
        self.was_constant = False
        self.class_size, self.offset_size = 2.0, 0.5
        self.whole: list[float] = []
        self.changed, self.moved, self.has_repeats, self.peaked, self.off_grid = bit_models(5)
        self.change, self.varies, self.repeat = bit_models(6), bit_models(2), bit_models(2)
        self.move = SymbolModel()
        self.specials_reader = SpecialsReader()

    @property
    def turning(self) -> bool:
        return self.is_angle and self.leader == 0

    def load(self, part: Fields) -> None:
        """Section "Snapshot"."""
        self.lattice = lattice_numbered(part.signed() % 2**32)
        self.leader = part.signed_within(0, len(self.earlier), "a leader")
        self.gain = part.signed_within(-MAX_GAIN, MAX_GAIN, "a gain")
        self.jumps = part.signed_within(0, 3, "jumps")
        self.cells = part.signed_within(0, MAX_CELLS, "cells")
        self.error_class = part.signed_within(0, MAX_CLASS, "the class of errors")
        self.grid_step = part.f64()
        self.grid_origin = part.f64()
        self.weights.load(part)
        self.last = part.f64()
        self.load_steps(part)
        load_models(part, self.changed, *self.change, *self.varies)
        self.was_constant = load_flag(part)
        load_models(part, self.moved, self.move, self.has_repeats, *self.repeat, self.peaked, self.off_grid)
        self.specials_reader.load(part)
        self.class_size = load_size(part)
        self.offset_size = load_size(part)


class LosslessPiece:
    """Section "A piece": n rows of one member. Only an exact piece of `guarded` has no bit string."""

    def __init__(self, member: LosslessMember, n: int, coder: RangeDecoder, bit_string: BitString | None) -> None:
        self.member = member
        self.n = n
        self.coder = coder
        self.bit_string = bit_string
        self.limit = 40 << min(max(member.error_class // 2 - 6, 0), 56)
        self.specials: dict[int, float] = {}
        self.error: dict[int, int] = {}  # Of each coded row.
        self.offset: dict[int, int] = {}
        self.out = [0.0] * n

    def decode(self) -> list[float]:
        member, coder = self.member, self.coder
        member.whole = [0.0] * self.n
        if coder.bit(member.changed):
            self.read_changes()
        if len(self.specials) == self.n:
            self.hold(member.last)
        else:
            member.was_constant = not coder.bit(member.varies[member.was_constant])
            if member.was_constant:
                e = coder.nonzero(member.move) if coder.bit(member.moved) else 0
                self.hold(member.lattice.value(member.lattice.index(member.last) + e))
            else:
                self.read_errors()
                member.forecast(self.n, self.resolve)
        if not math.isfinite(member.last):
            member.last = 0.0
        return [self.specials.get(i, value) for i, value in enumerate(self.out)]

    def read_changes(self) -> None:
        member, coder = self.member, self.coder
        if coder.bit(member.change[0]):
            self.specials = member.specials_reader.read(coder, self.n)
        if coder.bit(member.change[1]):
            member.lattice = lattice_numbered(coder.plain(6))
        if coder.bit(member.change[2]):
            member.grid_step = double_of(coder.plain(64)) if coder.plain(1) else 0.0
            member.grid_origin = double_of(coder.plain(64)) if coder.plain(1) else 0.0
        if coder.bit(member.change[3]):
            member.cells = within(coder.plain(8), 0, MAX_CELLS, "cells")
        if coder.bit(member.change[4]):
            member.leader = within(coder.bell(2.0), 0, len(member.earlier), "a leader")
            member.gain = within(64 + coder.bell(16.0), -MAX_GAIN, MAX_GAIN, "a gain")
        if coder.bit(member.change[5]):
            member.weights.read(coder)

    def hold(self, v: float) -> None:
        self.out = [v] * self.n
        self.member.last = v
        self.member.stand_still(self.n)

    def read_errors(self) -> None:
        """Section "Errors"."""
        member, coder = self.member, self.coder
        repeats = self._read_repeats()
        coded = [i for i in range(self.n) if i not in self.specials and i not in repeats]
        d = coder.bell(member.class_size)
        member.error_class = within(member.error_class + d, 0, MAX_CLASS, "the class of errors")
        member.class_size = approach(member.class_size, min(size_of(d), 4), 0.0625, 2.0**-12)

        octave, odd = divmod(member.error_class, 2)
        if member.error_class >= 14 and self.bit_string:
            code = odd + 2 * coder.bit(member.peaked)
            self.error = {i: self.bit_string.prefixed(code, octave - 7) for i in coded}
        else:
            size = (1.4375 if odd else 1) * 2.0 ** (octave - 6)
            self.error = {i: coder.bell(size) for i in coded}

        if member.cells != 0:
            require(self.bit_string is not None, "an exact piece uses cells")
        elif member.grid_step != 0 and coder.bit(member.off_grid):
            self.offset = {i: self._read_offset() for i in coded}

    def _read_repeats(self) -> set[int]:
        repeats = set()
        if self.coder.bit(self.member.has_repeats):
            b = 0
            for i in range(self.n):
                b = self.coder.bit(self.member.repeat[b])
                if b:
                    repeats.add(i)
        return repeats

    def _read_offset(self) -> int:
        size = self.member.offset_size
        offset = self.coder.bell(size)
        self.member.offset_size = approach(size, min(size_of(offset), f32(8 * size + 2)), 0.0625, 2.0**-12)
        return offset

    def resolve(self, i: int, predicted: float) -> float:
        """Section "Values"."""
        member = self.member
        factor = member.factor
        shared = 0.0 if factor == 0 else factor * member.earlier[-member.leader].whole[i]
        if i not in self.error:
            self.out[i] = member.last
            return 0.0 if i in self.specials else -shared

        v = self._value_near((member.last + shared) + predicted, i)
        d = v - member.last
        if member.is_angle and abs(d) > 180:
            d -= 360 * rounded(d * (1 / 360))
        member.whole[i] = d
        self.out[i] = member.last = v
        member.jumps = min(member.jumps + 1, 3) if zigzag(self.error[i]) > self.limit else 0
        return member.drift if member.jumps in (1, 2) else d - shared

    def _value_near(self, guess: float, i: int) -> float:
        member, lattice = self.member, self.member.lattice
        if member.cells != 0:
            return self.in_cell(guess, self.error[i])
        if member.grid_step != 0:
            k = i64(to_integer((guess - member.grid_origin) * (1 / member.grid_step)) + self.error[i])
            return lattice.value(lattice.index(member.grid_origin + k * member.grid_step) + self.offset.get(i, 0))
        return lattice.value(lattice.index(guess) + self.error[i])

    def in_cell(self, guess: float, e: int) -> float:
        assert self.bit_string  # `read_errors` has required it.
        lattice = self.member.lattice
        width = 2.0 ** (self.member.cells - 120)
        q = abs(guess) / width
        away = int(q) if q < 2.0**40 else 0
        cell = i64((-1 - away if guess < 0 else away) + e)
        a = float(-1 - cell if cell < 0 else cell)
        first = lattice.index(a * width)
        bits = u64(lattice.index((a + 1) * width) - first - 1).bit_length()
        v = lattice.value(first + self.bit_string.raw(bits))
        return -v if cell < 0 else v


class LosslessCodec:
    def __init__(self, channels: list[Channel]) -> None:
        self.members: list[LosslessMember] = []
        for channel in channels:
            self.members.append(LosslessMember(channel, self.members))

    def decode(self, section: bytes, count: int) -> list[list[float]]:
        """Section "The section"."""
        fields = Fields(section, "a lossless section")
        coder = RangeDecoder(fields.sized() if section else b"")
        bit_string = BitString(fields.rest())
        output: list[list[float]] = [[] for _ in self.members]
        for n in piece_lengths(self.members[0].channel, count):
            for member, values in zip(self.members, output):
                values += LosslessPiece(member, n, coder, bit_string).decode()
            for member in self.members:
                member.advance_steps(n)
        return output

    def load(self, part: Fields) -> None:
        for member in self.members:
            member.load(part)
