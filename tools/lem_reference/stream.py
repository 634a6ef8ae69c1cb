"""docs/formats.md, "Frame", "Rows" and "Snapshot"."""
from collections import deque
from typing import NamedTuple, Protocol

from .errors import require, within
from .fields import Fields
from .guarded import GuardedCodec
from .layout import Channel, Layout, Profile
from .lossless import LosslessCodec
from .paper import PaperCodec
from .timestamps import Timestamps
from .version1 import Version1Codec
from .version1_guarded import GuardedBlocks
from .version1_lossless import LosslessBlocks

MAX_ROWS = 524_288
MAX_FRAME, MAX_SNAPSHOT = 32 << 20, 128 << 20


class Row(NamedTuple):
    time: int | None
    values: list[float]
    status: int | None


class Codec(Protocol):
    """What the page of a profile defines for one group."""

    def decode(self, section: bytes, count: int) -> list[list[float]]:
        """Gives `count` values for each member."""

    def load(self, part: Fields) -> None:
        """Reads what follows `lag` in the group's part of a snapshot."""


def make_codec(members: list[Channel], max_count: int) -> Codec:
    first = members[0]
    if first.profile == Profile.PAPER:
        return PaperCodec(first, max_count)
    if first.profile == Profile.GUARDED:
        if first.in_version_2:
            return GuardedCodec(members)
        return Version1Codec(first, GuardedBlocks(first))
    if first.in_version_2:
        return LosslessCodec(members)
    return Version1Codec(first, LosslessBlocks())


class Group:
    """A group's codec, and how far it is behind the rows that have begun."""

    def __init__(self, layout: Layout, places: list[int]) -> None:
        members = [layout.channels[place] for place in places]
        self.places = places
        self.block_size = members[0].block_size
        self.max_owed_rows = layout.max_owed_rows(self.block_size)
        self.codec = make_codec(members, layout.max_count)
        self.lag = 0
        self.to_discard = 0

    def decode(self, section: bytes, rows: int, cut: int | None) -> list[list[float]]:
        owed = self.lag + rows
        require(owed <= self.max_owed_rows, "a frame has too many rows")
        leftover = owed % self.block_size
        self.lag = 0 if cut is not None and leftover >= cut else leftover
        count = owed - self.lag
        discarded = min(self.to_discard, count)
        self.to_discard -= discarded
        return [values[discarded:] for values in self.codec.decode(section, count)]

    def load(self, part: Fields) -> None:
        self.lag = self.to_discard = part.varint_within(0, self.block_size - 1, "lag")
        self.codec.load(part)
        part.require_end()


class StreamDecoder:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.timestamps = Timestamps(layout.has_times, layout.has_status)
        self.groups = [Group(layout, places) for places in layout.groups()]
        self.times: deque[int] = deque()
        self.status_words: deque[int] = deque()
        self.values: dict[int, deque[float]] = {
            place: deque() for place, channel in enumerate(layout.channels) if channel.name
        }

    def load(self, snapshot: bytes) -> None:
        require(len(snapshot) <= MAX_SNAPSHOT, "a snapshot is past its limit")
        fields = Fields(snapshot, "the snapshot")
        self.timestamps.load(Fields(fields.sized(), "the snapshot's timestamp state"))
        for group in self.groups:
            group.load(Fields(fields.sized(), "a group's part of the snapshot"))
        fields.require_end()

    def decode_frame(self, frame: bytes) -> int:
        """Appends to the queues, and gives the frame's `rows`."""
        require(len(frame) <= MAX_FRAME, "a frame is past its limit")
        fields = Fields(frame, "a frame")
        rows, has_cut = divmod(fields.varint(), 2)
        within(rows, 0, MAX_ROWS, "a frame's count of rows")
        cut = fields.varint_within(1, 1023, "cut") if has_cut else None
        if self.layout.has_times or self.layout.has_status:
            times, status_words = self.timestamps.decode(fields.sized(), rows)
            self.times += times
            self.status_words += status_words
        for group in self.groups:
            section = fields.rest() if group is self.groups[-1] else fields.sized()
            for place, values in zip(group.places, group.decode(section, rows, cut)):
                if place in self.values:
                    self.values[place] += values
        return rows

    def take_complete_rows(self) -> list[Row]:
        queues = self.values.values()
        return [
            Row(
                self.times.popleft() if self.layout.has_times else None,
                [queue.popleft() for queue in queues],
                self.status_words.popleft() if self.layout.has_status else None,
            )
            for _ in range(min(map(len, queues)))
        ]
