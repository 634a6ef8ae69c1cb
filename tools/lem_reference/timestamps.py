"""docs/formats/timestamps.md: times and status words."""
from abc import ABC, abstractmethod
from bisect import bisect_left

from .entropy import BitModel, RangeDecoder, SymbolModel, load_models, symbol_models
from .errors import require, within
from .fields import Fields
from .notation import i64, u64

SECOND = 10**9
MAX_OFFSETS = 4096


class Column(ABC):
    """Section "Runs": predicted rows, broken by misses."""

    def __init__(self) -> None:
        self.was_empty = 0
        self.interrupted = BitModel()
        self.length = symbol_models(2)

    @abstractmethod
    def predicted(self) -> int:
        """The item of a row that is as predicted."""

    @abstractmethod
    def missed(self, coder: RangeDecoder) -> int:
        """The item of a row that is not."""

    def decode(self, coder: RangeDecoder, rows: int) -> list[int]:
        output: list[int] = []
        while (left := rows - len(output)) > 0:
            if not coder.bit(self.interrupted):
                return output + [self.predicted() for _ in range(left)]
            run = coder.number(self.length[self.was_empty])
            require(run < left, "a run of timestamps is longer than its frame")
            self.was_empty = run == 0
            output += [self.predicted() for _ in range(run)]
            output.append(self.missed(coder))
        return output

    def load_run_state(self, fields: Fields) -> None:
        self.was_empty = fields.varint_within(0, 1, "was_empty")
        load_models(fields, self.interrupted, *self.length)


class StatusWords(Column):
    """Section "Status words"."""

    def __init__(self) -> None:
        super().__init__()
        self.current = self.previous = 0
        self.flipped = SymbolModel()

    def predicted(self) -> int:
        return self.current

    def missed(self, coder: RangeDecoder) -> int:
        f = coder.number(self.flipped)
        require(f < 2**32, "a status word is past 32 bits")
        word = self.previous if f == 0 else self.current ^ f
        self.previous, self.current = self.current, word
        return word

    def load(self, fields: Fields) -> None:
        self.current = fields.varint_within(0, 2**32 - 1, "a status word")
        self.previous = fields.varint_within(0, 2**32 - 1, "a status word")
        self.load_run_state(fields)
        self.flipped.load(fields)


def offset(t: int) -> int:
    return t % SECOND


def second(t: int) -> int:
    return i64(t - offset(t))


class Times(Column):
    """Section "Times"."""

    def __init__(self) -> None:
        super().__init__()
        self.last = self.step = self.fingerprint = 0
        self.started = self.novel = False
        self.recent = [0] * 4
        self.table: list[int] = []
        self.seen: list[int] = []
        self.form, self.exponent, self.gap, self.change = symbol_models(4)

    @property
    def slot(self) -> int:
        return bisect_left(self.table, offset(self.last))

    @property
    def in_table(self) -> bool:
        slot = self.slot
        return slot < len(self.table) and self.table[slot] == offset(self.last)

    @property
    def on_grid(self) -> bool:
        return self.in_table and len(self.table) >= 2

    def after(self, skipped: int) -> int:
        seconds, slot = divmod(u64(self.slot + 1 + skipped), len(self.table))
        return i64(second(self.last) + self.table[slot] + seconds * SECOND)

    def predicted(self) -> int:
        t = self.after(0) if self.on_grid else i64(self.last + self.step)
        self.advance(t)
        return t

    def missed(self, coder: RangeDecoder) -> int:
        t = self._read_missed_time(coder)
        del self.recent[self.recent.index(self.step) if self.step in self.recent else -1]
        self.recent.insert(0, self.step)
        if self.in_table and not self.seen:
            self.seen = self.table[: self.slot + 1]
        self.advance(t)
        if not self.started:
            self.step = 0
        self.started = True
        return t

    def _read_missed_time(self, coder: RangeDecoder) -> int:
        f = within(coder.symbol(self.form), 0, 6, "the form of a time")
        if f == 0:
            e = coder.symbol(self.exponent)
            return i64(self.last + self.step + coder.signed_number(self.change) * 10**e)
        if f == 1:
            require(self.on_grid, "a time leaves out slots of no table")
            return self.after(coder.number(self.gap) + 1)
        return i64(self.last + (self.step if f == 2 else self.recent[f - 3]))

    def advance(self, t: int) -> None:
        new_second = second(t) != second(self.last)
        if new_second:
            self._end_second()
        self.step = i64(t - self.last)
        self.last = t
        in_table = self.in_table
        if not in_table:
            self.novel = True
        if not self.seen:
            if not in_table or (new_second and self.slot != 0):
                self.seen.append(offset(t))
        elif offset(t) > self.seen[-1] and len(self.seen) < MAX_OFFSETS:
            self.seen.append(offset(t))

    def _end_second(self) -> None:
        f = (len(self.seen) + sum(self.seen)) % 2**32
        if self.seen and (self.novel or f == self.fingerprint):
            self.table = self.seen if len(self.seen) < MAX_OFFSETS else []
        self.fingerprint = f
        self.seen = []
        self.novel = False

    def load(self, fields: Fields) -> None:
        flags = fields.varint_within(0, 3, "the timestamp state's flags")
        self.started, self.novel = bool(flags & 1), bool(flags & 2)
        self.last = fields.signed()
        self.step = fields.signed()
        self.fingerprint = fields.varint_within(0, 2**32 - 1, "the fingerprint")
        self.table = read_offset_list(fields)
        self.seen = read_offset_list(fields)
        self.recent = [fields.signed() for _ in range(4)]
        self.load_run_state(fields)
        load_models(fields, self.form, self.gap, self.exponent, self.change)


def read_offset_list(fields: Fields) -> list[int]:
    """Section "Snapshot"."""
    count = fields.varint_within(0, MAX_OFFSETS, "the count of offsets")
    if count == 0:
        return []
    unit = fields.varint_within(1, SECOND, "the unit of offsets")
    coder = RangeDecoder(fields.sized())
    m = symbol_models(3)
    offsets: list[int] = []
    value = rise = bend = 0
    for _ in range(count):
        bend = coder.signed_number(m[0 if bend == 0 else (1 if bend > 0 else 2)])
        rise = i64(rise + bend)
        value = i64(value + rise)
        require(0 <= value < SECOND // unit, "an offset is outside its second")
        require(not offsets or value * unit > offsets[-1], "offsets do not ascend")
        offsets.append(value * unit)
    return offsets


class Timestamps:
    """The columns that a stream has."""

    def __init__(self, has_times: bool, has_status: bool) -> None:
        self.times = Times() if has_times else None
        self.status_words = StatusWords() if has_status else None

    def decode(self, section: bytes, rows: int) -> tuple[list[int], list[int]]:
        coder = RangeDecoder(section)
        times = self.times.decode(coder, rows) if self.times else []
        return times, self.status_words.decode(coder, rows) if self.status_words else []

    def load(self, state: Fields) -> None:
        if self.times:
            self.times.load(state)
        if self.status_words:
            self.status_words.load(state)
        state.require_end()
