"""docs/formats/paper.md: the paper's method."""
import math

from .errors import Refusal, require
from .fields import Fields
from .layout import Channel, Range, Transform
from .notation import MAX, clamp, u64


class PaperCodec:
    def __init__(self, channel: Channel, max_count: int) -> None:
        self.channel = channel
        self.max_count = max_count
        self.has_transform = channel.transform != Transform.NONE
        self.entries: dict[int, list[float] | None] = {}  # By slot. None is an unusable entry.
        self.next_slot = self.hits = self.run = 0

    def decode(self, section: bytes, count: int) -> list[list[float]]:
        """Section "The section"."""
        blocks, short = divmod(count, self.channel.block_size)
        fields = Fields(section, "a paper section")
        whole = Fields(fields.take(max(0, len(section) - 8 * short)), fields.name)
        short_block = [fields.f64() for _ in range(short)]
        read_blocks = self._read_slots if self.channel.dictionary_size > 1 else self._read_runs
        output = read_blocks(whole, blocks)
        whole.require_end()
        return [[value for block in output for value in block] + short_block]

    def _read_slots(self, fields: Fields, blocks: int) -> list[list[float]]:
        output = []
        for _ in range(blocks):
            slot = fields.u8()
            if slot < len(self.entries):
                output.append(self.hit(fields, slot))
                continue
            if len(self.entries) == self.channel.dictionary_size:
                require(slot == 255, "a hit names a slot that the dictionary lacks")
                slot = fields.u8()
            require(slot == self.next_slot, "a miss names the wrong slot")
            output.append(self.miss(fields))
        return output

    def _read_runs(self, fields: Fields, blocks: int) -> list[list[float]]:
        output: list[list[float]] = []
        while self.entries or len(output) < blocks:
            if not self.entries:
                output.append(self.miss(fields))
            left = blocks - len(output)
            if fields.left == left * (8 if self.has_transform else 0):
                self.run += left
                require(self.run < self.max_count, "an open run is too long")
                return output + [self.hit(fields, 0) for _ in range(left)]
            c = fields.u8()
            require(self.run <= c <= self.max_count and c - self.run <= left, "a run has an impossible count")
            output += [self.hit(fields, 0) for _ in range(c - self.run)]
            self.run = 0
            if c < self.max_count:
                self.entries = {}
        return output

    def miss(self, fields: Fields) -> list[float]:
        """Section "Blocks"."""
        v = [fields.f64() for _ in range(self.channel.block_size)]
        if not all(map(math.isfinite, v)):
            entry = None
        elif not self.has_transform:
            entry = sorted(0.0 if value == 0 else value for value in v)
        else:
            entry = v[1:]
            v = self.rebuild(v[0], entry)
        self.entries[self.next_slot] = entry
        self.next_slot = (self.next_slot + 1) % self.channel.dictionary_size
        return v

    def hit(self, fields: Fields, slot: int) -> list[float]:
        entry = self.entries[slot]
        if entry is None:
            raise Refusal("a hit names an unusable entry")
        if not self.has_transform:
            self.hits = u64(self.hits + 1)
            return shuffle(entry, self.hits)
        base = fields.f64()
        require(math.isfinite(base), "a hit's base is not finite")
        return self.rebuild(base, entry)

    def rebuild(self, base: float, entry: list[float]) -> list[float]:
        v = [base]
        for difference in entry:
            v.append(clamp((v[-1] if self.channel.transform == Transform.DELTA else base) + difference, -MAX, MAX))
        return v if self.channel.range is None else [wrap(value, self.channel.range) for value in v]

    def load(self, part: Fields) -> None:
        """Section "Snapshot"."""
        size = self.channel.dictionary_size
        if not self.has_transform:
            self.hits = part.varint()
        if size == 1:
            self.run = part.varint_within(0, self.max_count - 1, "the open run")
        count = part.varint_within(0, size, "the count of entries")
        self.next_slot = part.varint_within(0, size - 1, "next_slot") if count == size else count
        self.entries = {slot: self._load_entry(part) for slot in range(count)}
        require(self.run == 0 or self.entries.get(0) is not None, "an open run has no usable entry")

    def _load_entry(self, part: Fields) -> list[float] | None:
        first = part.f64()
        if math.isnan(first):
            return None
        length = self.channel.block_size - self.has_transform
        entry = [first] + [part.f64() for _ in range(length - 1)]
        require(all(map(math.isfinite, entry)), "an entry is not finite")
        return entry


def wrap(value: float, limits: Range) -> float:
    if limits.low <= value <= limits.high:
        return value
    turns = (value - limits.low) / limits.width
    if math.isfinite(turns):
        turns = float(math.floor(turns))
    return clamp(value - limits.width * turns, limits.low, limits.high)


def shuffle(entry: list[float], hits: int) -> list[float]:
    v = list(entry)
    s = u64(hits * 0x9E3779B97F4A7C15)
    s = u64((s ^ (s >> 30)) * 0xBF58476D1CE4E5B9)
    s = u64((s ^ (s >> 27)) * 0x94D049BB133111EB)
    s ^= s >> 31
    for i in range(1, len(v)):
        s = u64(s * 6364136223846793005 + 1442695040888963407)
        other = ((s >> 32) * (i + 1)) >> 32
        v[i], v[other] = v[other], v[i]
    return v
