"""docs/formats/guarded.md: the routines that read a drawn or predicted piece from its section."""
from dataclasses import dataclass, field
from enum import Enum, auto

from .entropy import RangeDecoder, SymbolModel
from .errors import require, within
from .guarded_state import (
    KNOBS, MAX_FAVOURITES, MAX_FREQUENCY, MAX_LINE_STEP, Dictionary, GroupModels, GuardedMember, Line, Mode
)
from .notation import clamp, f32, i64, size_of
from .scale import rung
from .version2 import approach

SETTINGS, JUMPS, WEIGHTS, NUDGES, DETAIL, BOOST, PATCHES = range(7)
POSSIBLE_EXTRAS = {
    Mode.DRAWN: (SETTINGS, JUMPS, NUDGES, DETAIL, BOOST, PATCHES),
    Mode.PREDICTED: (SETTINGS, JUMPS, WEIGHTS),
}


class Source(Enum):
    FAVOURITE = auto()
    FAR = auto()
    FRESH = auto()
    BORROWED = auto()
    NONE = auto()


@dataclass
class Sent:
    """What one piece sends. None of it carries over to the next. Places and specials are kept by row."""

    specials: dict[int, float] = field(default_factory=dict)
    jumps: dict[int, int] = field(default_factory=dict)
    turn_changes: dict[int, int] = field(default_factory=dict)
    patches: dict[int, int] = field(default_factory=dict)
    error: list[int] = field(default_factory=list)
    nudges: list[tuple[int, int]] = field(default_factory=list)  # For each line in use.
    swing: list[int] = field(default_factory=list)
    detail: dict[int, int] = field(default_factory=dict)  # By shape.
    source: Source = Source.NONE
    slot: int = 0
    boost: int = 0


class PieceReader:
    """Reads n rows of one member, and brings up to date all state that reading depends on."""

    def __init__(
        self, member: GuardedMember, n: int, coder: RangeDecoder, models: GroupModels, dictionary: Dictionary
    ) -> None:
        self.member = member
        self.n = n
        self.coder = coder
        self.models = models
        self.dictionary = dictionary
        self.sent = Sent()

    def read_mode(self) -> Mode:
        """Section "A piece"."""
        member = self.member
        if not self.coder.bit(member.models.not_drawn[member.mode != Mode.DRAWN]):
            member.mode = Mode.DRAWN
        elif self.coder.bit(member.models.not_exact[member.mode == Mode.EXACT]):
            member.mode = Mode.PREDICTED
        else:
            member.mode = Mode.EXACT
        return member.mode

    def read(self) -> Sent:
        """All that follows the mode, unless that is exact."""
        member, sent = self.member, self.sent
        had = self._read_extras()
        if had[SETTINGS]:
            self.read_settings()
        if had[JUMPS]:
            sent.jumps = self.read_places(self.models.jump_sizes)
        member.set_scale()

        if member.mode == Mode.PREDICTED:
            if had[WEIGHTS]:
                member.weights.read(self.coder)
            self.read_errors()
            return sent
        sent.nudges = [self.read_nudges(line) if had[NUDGES] else (0, 0) for line in member.lines_in_use()]
        self.read_swing()
        if had[DETAIL]:
            self.read_detail()
        self.read_noise()
        if had[BOOST]:
            sent.boost = within(self.coder.nonzero(self.models.boosts), -48, 48, "a boost")
        if had[PATCHES]:
            sent.patches = self.read_places(self.models.patch_sizes)
        return sent

    def _read_extras(self) -> list[bool]:
        member, bit = self.member, self.coder.bit
        member.had_extras = bool(bit(member.models.any_extra[member.had_extras]))
        for e, had in enumerate(member.had):
            possible = e in POSSIBLE_EXTRAS[member.mode]
            member.had[e] = member.had_extras and possible and bool(bit(member.models.extra[2 * e + had]))
        return member.had

    def read_places(self, model: SymbolModel) -> dict[int, int]:
        """Section "Places"."""
        left = 1 + self.coder.number(self.models.place_count)
        require(left <= self.n, "a piece has more places than rows")
        places = {}
        i = 0
        while left > 0:
            if left == self.n - i or self.coder.split(32768 - (left * 32768) // (self.n - i)):
                places[i] = self.coder.nonzero(model)
                left -= 1
            i += 1
        return places

    def read_settings(self) -> None:
        """Section "Settings"."""
        member, coder, models = self.member, self.coder, self.models
        before = member.swing_step
        for k in range(len(KNOBS)):
            if coder.bit(models.knob_changed[k]):
                member.set_knob(k, member.knob(k) + coder.nonzero(models.knob_change[k in (0, 8)]))
        member.activity = clamp(f32(member.activity * rung(4 * (before - member.swing_step))), 2.0**-6, 2.0**40)
        if coder.bit(models.retuned):
            for line in member.lines:
                self.read_tuning(line)
        if coder.bit(models.has_specials):
            self.sent.specials = models.specials_reader.read(coder, self.n)
        if coder.bit(models.has_turns):
            self.sent.turn_changes = self.read_places(models.patch_sizes)

    def read_tuning(self, line: Line) -> None:
        coder = self.coder
        if not coder.bit(self.models.line_changed[line.frequency != 0]):
            return
        if line.frequency == 0:
            line.frequency, line.nudge_size = coder.plain(17), 4.0
        elif coder.plain(1):
            line.frequency, line.line_step = 0, -10
            return
        else:
            change = coder.signed_number(self.models.frequency_change)
            line.frequency = within(line.frequency + change, 0, MAX_FREQUENCY, "a line's frequency")
        line.line_step = within(line.line_step + coder.bell(1.5), -MAX_LINE_STEP, MAX_LINE_STEP, "a line's step")

    def read_nudges(self, line: Line) -> tuple[int, int]:
        """Section "Drawn pieces", "Reading"."""
        return self._read_nudge(line), self._read_nudge(line)

    def _read_nudge(self, line: Line) -> int:
        nudge = self.coder.bell(line.nudge_size)
        line.nudge_size = approach(line.nudge_size, f32(size_of(nudge) + 0.0625), 0.25)
        return nudge

    def read_swing(self) -> None:
        member = self.member
        member.swings_seen = min(member.swings_seen + 1, 24)
        rate = f32(1 / (member.swings_seen + 2))
        for k in range(self.dictionary.band):
            size = f32(member.swing_size[k] * member.activity)
            swing = self.coder.bell(size)
            ratio = f32(f32(size_of(swing) + 0.375) / f32(size + 0.375))
            member.swing_size[k] = clamp(_grown(member.swing_size[k], min(ratio, 4), rate), 2.0**-6, 2.0**10)
            member.activity = clamp(_grown(member.activity, min(ratio, 64), 0.125), 2.0**-6, 2.0**40)
            self.sent.swing.append(swing)

    def read_detail(self) -> None:
        band, detail_size = self.dictionary.band, self.member.detail_size
        end = band + 1 + self.coder.number(self.member.models.detail_length)
        require(end <= self.member.channel.piece_size, "the detail has more coefficients than there are shapes")
        recent = detail_size[band]
        for k in range(band, end):
            d = self.coder.bell(f32(f32(f32(recent * 0.5) + f32(detail_size[k] * 0.5)) + 0.03125))
            if k == end - 1:
                positive = d > 0 if d != 0 else self.coder.plain(1)
                d = i64(d + 1 if positive else d - 1)
            self.sent.detail[k] = d
            recent = approach(recent, size_of(d), 0.375)
            detail_size[k] = approach(detail_size[k], f32(min(size_of(d), 16) + 2.0**-8), 0.25)

    def read_noise(self) -> None:
        member, sent, bit = self.member, self.sent, self.coder.bit
        if member.favourites and not bit(member.models.not_favourite):
            sent.source, sent.slot = Source.FAVOURITE, self._read_favourite()
        elif not bit(member.models.has_entry):
            sent.source = Source.BORROWED if member.leader != 0 and bit(self.models.borrowed) else Source.NONE
        else:
            entry_count = len(self.dictionary.entries)
            if entry_count == 0 or bit(self.models.fresh):
                sent.source, sent.slot = Source.FRESH, self.dictionary.read_entry(self.coder)
            else:
                sent.source, sent.slot = Source.FAR, self.coder.plain((entry_count - 1).bit_length())
                require(sent.slot < entry_count, "a hit names a slot that the dictionary lacks")
            if bit(self.models.adopted):
                self._adopt(sent.slot)

    def _read_favourite(self) -> int:
        member = self.member
        count = len(member.favourites)
        p = 0
        while p + 1 < count and self.coder.bit(member.models.not_next if p == 0 else self.models.passed[min(p, 3) - 1]):
            p += 1
        slot = member.favourites[(member.turn + p) % count]
        member.turn = (member.turn + p + 1) % count
        return slot

    def _adopt(self, slot: int) -> None:
        member = self.member
        if len(member.favourites) < MAX_FAVOURITES:
            member.turn = len(member.favourites)
            member.favourites.append(slot)
        else:
            member.favourites[member.turn] = slot
        member.turn = (member.turn + 1) % len(member.favourites)

    def read_errors(self) -> None:
        """Section "Predicted pieces"."""
        usual = recent = self.member.error_size
        for i in range(self.n):
            error = 0
            if i not in self.sent.specials:
                size = f32(f32(usual * 0.75) + f32(recent * 0.25))
                error = self.coder.bell(size)
                z = min(size_of(error), f32(f32(16 * size) + 8))
                recent = approach(recent, z, 0.1875)
                usual = approach(usual, z, 0.03125)
            self.sent.error.append(error)
        self.member.error_size = clamp(usual, 2.0**-6, 2.0**50)


def _grown(size: float, ratio: float, rate: float) -> float:
    """`float32: size * (1 + (ratio - 1) * rate)`."""
    return f32(size * f32(1 + f32(f32(ratio - 1) * rate)))
