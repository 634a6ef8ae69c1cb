"""docs/formats.md, "Layout", "Groups" and "Limits"."""
import math
import re
from dataclasses import dataclass
from enum import IntEnum
from typing import Callable, NamedTuple, TypeVar

from .errors import Refusal, require
from .fields import Fields
from .notation import unzigzag

HAS_TIMES, HAS_STATUS, FORM_OF_VERSION_2, HAS_PROVENANCE = 1, 2, 4, 8
MAY_IDLE, IN_VERSION_1 = 16, 32
ALPHA, TOLERANCE, RANGE, MAX_ERROR, PERCENT, USUAL_RANGE, BLOCK_SIZE, DICTIONARY_SIZE, RATING = (
    1 << bit for bit in range(9)
)
MAX_MEMBERS = 24
MAX_DEVICE_BYTES = 512 << 10
MAX_MEMORY = 128 << 20
CONTROL_CHARACTER = re.compile("[\x00-\x1f\x7f-\x9f]")


class Kind(IntEnum):
    OTHER = 0
    VOLTAGE_MAGNITUDE = 1
    VOLTAGE_ANGLE = 2
    CURRENT_MAGNITUDE = 3
    CURRENT_ANGLE = 4
    FREQUENCY = 5
    RATE_OF_CHANGE = 6


class Profile(IntEnum):
    PAPER = 0
    GUARDED = 1
    LOSSLESS = 2


class Transform(IntEnum):
    NONE = 0
    RESIDUAL = 1
    DELTA = 2


MAGNITUDES = (Kind.VOLTAGE_MAGNITUDE, Kind.CURRENT_MAGNITUDE)
ANGLES = (Kind.VOLTAGE_ANGLE, Kind.CURRENT_ANGLE)
Choice = TypeVar("Choice", bound=IntEnum)


class Range(NamedTuple):
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


@dataclass
class Channel:
    """A channel with the settings that decoding needs. A carried one has an empty name."""

    name: str
    kind: Kind
    unit: str
    profile: Profile = Profile.PAPER
    transform: Transform = Transform.NONE
    in_version_2: bool = False  # Never true in `paper`.
    block_size: int = 32
    dictionary_size: int = 255
    range: Range | None = None
    max_error: float = 0.0
    in_percent: bool = False

    @property
    def piece_size(self) -> int:
        """P of docs/formats/version-2.md, "Pieces"."""
        return math.ceil(self.block_size / math.ceil(self.block_size / 64))


@dataclass
class Layout:
    has_times: bool
    has_status: bool
    max_count: int
    channels: list[Channel]

    def named_channels(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.name]

    def columns(self) -> tuple[bool, bool, list[tuple[str, str, Kind]]]:
        """What a later start may not change."""
        named = [(c.name, c.unit, Kind.OTHER if c.kind == Kind.RATE_OF_CHANGE else c.kind) for c in self.channels]
        return self.has_times, self.has_status, [column for column in named if column[0]]

    def groups(self) -> list[list[int]]:
        """For each group, its members' places in the layout."""
        groups: list[list[int]] = []
        latest: dict[tuple[Profile, int, int, bool], list[int]] = {}
        for place, channel in enumerate(self.channels):
            if not channel.in_version_2 or channel.kind == Kind.OTHER:
                groups.append([place])
                continue
            key = (channel.profile, channel.block_size, channel.dictionary_size, channel.kind in MAGNITUDES)
            if key not in latest or len(latest[key]) == MAX_MEMBERS:
                latest[key] = []
                groups.append(latest[key])
            latest[key].append(place)
        return [sorted(group, key=lambda place: self.channels[place].kind) for group in groups]

    def max_owed_rows(self, block_size: int) -> int:
        """The limit on a group's `lag` + `rows` in one frame."""
        share = max(0, 524_288 - sum(channel.block_size for channel in self.channels)) // len(self.channels)
        return block_size * min(self.max_count, 1 + share // block_size)

    def memory_estimate(self) -> int:
        total = 98_304 + 4_096 * len(self.channels)
        for channel in self.channels:
            if channel.profile == Profile.GUARDED and channel.in_version_2:
                total += 20_480 + 5 * (channel.dictionary_size + 1) * channel.piece_size
            elif channel.profile != Profile.LOSSLESS:
                total += 8 * (channel.dictionary_size + 1) * channel.block_size
        return total + 8 * len(self.named_channels()) * max(channel.block_size for channel in self.channels)


def read_layout(data: bytes) -> Layout:
    fields = Fields(data, "the layout")
    flags = _read_flags(fields, 2 * HAS_PROVENANCE)
    form_2 = bool(flags & FORM_OF_VERSION_2)
    require(form_2 or not flags & HAS_PROVENANCE, "flag 8 is unknown in the form of version 1", "unsupported")
    max_count = fields.varint_within(1, 255, "max_count")
    channels = [_read_channel(fields, form_2) for _ in range(fields.varint_within(1, 1024, "the count of channels"))]
    if flags & HAS_PROVENANCE:
        _pass_provenance(fields, sum(bool(channel.name) for channel in channels))
    fields.require_end()

    layout = Layout(bool(flags & HAS_TIMES), bool(flags & HAS_STATUS), max_count, channels)
    names = [channel.name for channel in layout.named_channels()]
    require(len(names) > 0, "no channel has a name")
    require(len(names) == len(set(names)), "two channels have the same name")
    require(form_2 == any(channel.in_version_2 for channel in channels), "the layout is in the wrong form")
    require(layout.memory_estimate() <= MAX_MEMORY, "the layout needs too much memory", "too_large")
    return layout


def _pass_provenance(fields: Fields, named_channels: int) -> None:
    size = len(fields.sized()) + sum(len(fields.take(fields.varint() // 2)) for _ in range(named_channels))
    require(size <= MAX_DEVICE_BYTES, "the provenance holds too much of a device's configuration")


def _read_channel(fields: Fields, form_2: bool) -> Channel:
    name, kind, unit = _text(fields.sized()), _known(Kind, fields.varint()), fields.sized()
    channel = Channel(name, kind, _text(unit) if name else "")
    if form_2:
        _read_settings_of_form_2(fields, channel)
    else:
        require(channel.kind != Kind.RATE_OF_CHANGE, "kind 6 is unknown in the form of version 1", "unsupported")
        _read_settings_of_form_1(fields, channel)
    require(bool(channel.name) or channel.in_version_2, "a carried channel is not in version 2")
    return channel


def _read_settings_of_form_1(fields: Fields, channel: Channel) -> None:
    channel.profile = _known(Profile, fields.varint())
    channel.transform = _known(Transform, fields.varint())
    _read_sizes(fields, channel, BLOCK_SIZE | DICTIONARY_SIZE)
    _read_numbers(fields.f64, channel, _read_flags(fields, 2 * PERCENT))


def _read_settings_of_form_2(fields: Fields, channel: Channel) -> None:
    form = _read_flags(fields, 2 * IN_VERSION_1)
    channel.profile = _known(Profile, form % 4)
    channel.transform = _known(Transform, form // 4 % 4)
    channel.in_version_2 = channel.profile != Profile.PAPER and not form & IN_VERSION_1
    present = _read_flags(fields, 2 * RATING)
    _read_sizes(fields, channel, present)
    _read_numbers(lambda: _read_short_number(fields), channel, present)


def _read_sizes(fields: Fields, channel: Channel, present: int) -> None:
    if present & BLOCK_SIZE:
        channel.block_size = fields.varint_within(2, 1024, "block_size")
    if present & DICTIONARY_SIZE:
        channel.dictionary_size = fields.varint_within(1, 255, "dictionary_size")


def _read_numbers(read_number: Callable[[], float], channel: Channel, present: int) -> None:
    if present & ALPHA:
        require(0 < read_number() < 1, "alpha is not between 0 and 1")
    if present & TOLERANCE:
        require(0 <= read_number() < math.inf, "a tolerance is negative or not finite")
    if present & RANGE:
        channel.range = Range(low=read_number(), high=read_number())
        require(0 < channel.range.width < math.inf, "a range has no finite width above 0")
    elif present & USUAL_RANGE:
        channel.range = Range(-180.0, 180.0)
    require(bool(present & MAX_ERROR) == (channel.profile == Profile.GUARDED), "max_error does not fit the profile")
    if present & MAX_ERROR:
        channel.max_error = read_number()
        channel.in_percent = bool(present & PERCENT)
        require(0 < channel.max_error < (100 if channel.in_percent else math.inf), "max_error is outside its range")
    if present & RATING:
        require(0 < read_number() < math.inf, "a rating is not finite and above 0")


def _read_short_number(fields: Fields) -> float:
    c = fields.varint()
    if c == 0:
        return fields.f64()
    digits, decimals = divmod(c - 1, 16)
    return float(unzigzag(digits)) / float(10**decimals)


def _text(data: bytes) -> str:
    require(len(data) <= 255, "a name or unit is past 255 bytes", "too_large")
    try:
        text = data.decode()
    except UnicodeDecodeError:
        raise Refusal("a name or unit is not UTF-8") from None
    require(not CONTROL_CHARACTER.search(text), "a name or unit has a control character")
    return text


def _read_flags(fields: Fields, first_unknown: int) -> int:
    flags = fields.varint()
    require(flags < first_unknown, "the layout has an unknown flag", "unsupported")
    return flags


def _known(choices: type[Choice], number: int) -> Choice:
    require(number < len(choices), f"{choices.__name__.lower()} {number} is unknown", "unsupported")
    return choices(number)
