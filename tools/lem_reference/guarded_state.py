"""docs/formats/guarded.md: "State of a group", "State of a member", and their fields in a snapshot."""
import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

from .basis import Point, circle, plus_multiple, shapes, times
from .entropy import BitModel, RangeDecoder, SymbolModel, bit_models, load_models, symbol_models
from .errors import within
from .fields import Fields
from .layout import Channel, Kind, Profile, Transform
from .lossless import LosslessMember
from .notation import f32, f32_each, size_of
from .scale import MAX_SCALE, checked_scale, rung
from .swing import SwingPredictor
from .version2 import MAX_GAIN, Member, SpecialsReader, approach, load_flag, load_size

MAX_BAND, MAX_FAVOURITES, MAX_FREQUENCY, MAX_LINE_STEP = 12, 8, 131072, 24

# The knobs in their order, each with its range. They are attributes of a member.
KNOBS = (
    ("scale", -MAX_SCALE, MAX_SCALE),
    ("swing_step", -24, 24),
    ("detail_step", -24, 24),
    ("noise_size", -48, 8),
    ("fineness", 0, 15),
    ("unheld", 0, 1),
    ("window", 0, 1),
    ("leader", 0, None),  # Up to the member's number.
    ("gain", -MAX_GAIN, MAX_GAIN),
    ("leader_share", -32, 32),
    ("hint_share", -32, 32),
)


class Mode(IntEnum):
    DRAWN = 0
    PREDICTED = 1
    EXACT = 2


class Dictionary:
    """A group's entries under one band."""

    def __init__(self, channel: Channel, band: int) -> None:
        self.size = channel.dictionary_size
        self.piece_size = channel.piece_size
        self.band = band
        self.entries: dict[int, list[float]] = {}  # By slot.
        self.next_slot = 0

    def read_entry(self, coder: RangeDecoder) -> int:
        size, total = 2.5, 0
        v = [0.0] * self.piece_size
        for shape in shapes(self.piece_size, self.band)[self.band :]:
            c = within(coder.bell(size), -63, 63, "a coefficient of an entry")
            size = approach(size, f32(size_of(c) + 0.0625), 0.25)
            total += c * c
            v = plus_multiple(v, float(c), shape)
        g = 0.0 if total == 0 else math.sqrt(self.piece_size / total)
        slot = self.next_slot
        self.next_slot = (slot + 1) % self.size
        self.entries[slot] = f32_each([x * g for x in v])
        return slot

    def load(self, part: Fields) -> None:
        count = part.varint_within(0, self.size, "the count of entries")
        next_slot = part.varint_within(0, self.size - 1, "the oldest slot") if count == self.size else count
        coder = RangeDecoder(part.sized())
        for _ in range(count):
            self.read_entry(coder)
        self.next_slot = next_slot


class GroupModels:
    def __init__(self) -> None:
        self.band_changed = BitModel(primed_with=8)
        self.knob_changed = bit_models(len(KNOBS), primed_with=8)
        self.knob_change = symbol_models(2)
        self.leaves_leader = BitModel(primed_with=16)
        self.has_specials = BitModel(primed_with=32)
        self.has_turns, self.retuned = bit_models(2, primed_with=16)
        self.line_changed = bit_models(2)
        self.frequency_change, self.place_count, self.jump_sizes, self.patch_sizes, self.boosts = symbol_models(5)
        self.borrowed, self.fresh, self.adopted = bit_models(3)
        self.passed = bit_models(3)
        self.specials_reader = SpecialsReader()

    def load(self, part: Fields) -> None:
        load_models(part, self.band_changed, *self.knob_changed, *self.knob_change, self.leaves_leader)
        load_models(part, self.has_specials, self.has_turns, self.retuned, *self.line_changed)
        load_models(part, self.frequency_change, self.place_count, self.jump_sizes, self.patch_sizes, self.boosts)
        load_models(part, self.borrowed, self.fresh, self.adopted, *self.passed)
        self.specials_reader.load(part)


class MemberModels:
    def __init__(self) -> None:
        self.not_drawn = [BitModel(primed_with=32), BitModel()]
        self.not_exact, self.any_extra = bit_models(2), bit_models(2)
        self.extra = [BitModel(primed_with=8 if number in (2, 4, 6, 8, 10, 12) else None) for number in range(14)]
        self.not_favourite = BitModel(primed_with=6)
        self.has_entry = BitModel()
        self.not_next = BitModel(primed_with=4)
        self.detail_length = SymbolModel()

    def load(self, part: Fields) -> None:
        load_models(part, *self.not_drawn, *self.not_exact, *self.any_extra, *self.extra)
        load_models(part, self.not_favourite, self.has_entry, self.not_next, self.detail_length)


@dataclass
class Line:
    frequency: int = 0
    line_step: int = -10
    nudge_size: float = 0.0
    amplitude: Point = (0.0, 0.0)

    def load_tuning(self, part: Fields) -> None:
        self.frequency = part.signed_within(0, MAX_FREQUENCY, "a line's frequency")
        if self.frequency != 0:
            self.line_step = part.signed_within(-MAX_LINE_STEP, MAX_LINE_STEP, "a line's step")
            self.nudge_size = load_size(part)


class GuardedMember(Member):
    def __init__(self, channel: Channel, earlier: list[Self], band: int) -> None:
        super().__init__(channel, earlier)
        self.sloped = channel.transform != Transform.NONE
        self.started_with_leader = self.leader != 0
        self.starts_on_ramp = self.turning
        if self.starts_on_ramp:
            self.weights.start_on_ramp()

        self.scale = self.fineness = self.unheld = self.window = self.leader_share = self.hint_share = 0
        self.swing_step, self.detail_step, self.noise_size = -4, -2, -16
        self.lines = [Line() for _ in range(8)]
        self.mode = Mode.DRAWN
        self.had_extras = False
        self.had = [False] * 7
        self.swings_seen = 0
        self.activity = self.error_size = 1.0
        self.swing_size = [1.5] * MAX_BAND
        self.detail_size = [0.5] * channel.piece_size
        self.favourites: list[int] = []
        self.turn = 0
        self.last = self.turns = 0.0
        self.dice = 0x9E3779B9 * (len(earlier) + 1) % 2**32
        self.inner: LosslessMember | None = None
        self.scale_value = 1.0  # S
        self.models = MemberModels()
        self.swing = self._new_swing_predictor(band)

        # What each piece leaves for later members.
        self.signal: list[float] = []
        self.own_noise: list[float] = []
        self.noise: list[float] = []
        self.hints: list[float] = []

    @property
    def turning(self) -> bool:
        return self.sloped and self.leader == 0

    def _new_swing_predictor(self, band: int) -> SwingPredictor:
        return SwingPredictor(self.channel.piece_size, band, self.hint != 0, self.starts_on_ramp)

    def change_band(self, band: int) -> None:
        self.swing = self._new_swing_predictor(band)
        self.swing.follow(self.last, self.drift if self.starts_on_ramp else 0.0)
        self.favourites = []
        self.turn = 0

    def knob(self, k: int) -> int:
        return int(getattr(self, KNOBS[k][0]))

    def set_knob(self, k: int, value: int) -> None:
        name, low, high = KNOBS[k]
        setattr(self, name, within(value, low, len(self.earlier) if high is None else high, f"the knob {name}"))

    def set_scale(self) -> None:
        base = 1.0 if self.channel.in_percent else self.channel.max_error
        self.scale_value = checked_scale(base * rung(self.scale))

    def lines_in_use(self) -> list[Line]:
        return [line for line in self.lines if line.frequency != 0]

    def turn_lines(self, n: int) -> None:
        for line in self.lines:
            if line.frequency == 0:
                line.amplitude = (0.0, 0.0)
            else:
                line.amplitude = times(line.amplitude, circle(line.frequency * n / 2**18))

    def inner_member(self) -> LosslessMember:
        """`inner`, which is made when it is first needed."""
        if self.inner is None:
            self.inner = LosslessMember(replace(self.channel, kind=Kind.OTHER, profile=Profile.LOSSLESS), [])
        return self.inner

    def load(self, part: Fields, entry_count: int) -> None:
        for k in range(len(KNOBS)):
            self.set_knob(k, part.signed())
        for line in self.lines:
            line.load_tuning(part)
        self.mode = Mode(part.signed_within(0, 2, "a mode"))
        self.swings_seen = part.signed_within(0, 255, "swings_seen")
        self.weights.load(part)
        self.had_extras = load_flag(part)
        self.had = [load_flag(part) for _ in self.had]
        self.models.load(part)
        self.activity = load_size(part)
        self.error_size = load_size(part)
        self.swing_size = [load_size(part) for _ in self.swing_size]
        self.detail_size[1:] = [load_size(part) for _ in self.detail_size[1:]]
        self._load_favourites(part, entry_count)
        self.swing.load(part)
        self._load_amplitudes(part)
        self.load_steps(part)
        self.last = part.f64()
        self.turns = part.f64()
        self.dice = part.signed() % 2**32
        if load_flag(part):
            self.inner_member().load(part)

    def _load_favourites(self, part: Fields, entry_count: int) -> None:
        count = part.signed_within(0, MAX_FAVOURITES if entry_count else 0, "the count of favourites")
        self.turn = part.signed_within(0, max(count - 1, 0), "the turn among favourites")
        self.favourites = [part.signed_within(0, entry_count - 1, "a favourite") for _ in range(count)]

    def _load_amplitudes(self, part: Fields) -> None:
        count = max((number + 1 for number, line in enumerate(self.lines) if line.frequency != 0), default=0)
        for line in self.lines[:count]:
            line.amplitude = (part.f64(), part.f64())
