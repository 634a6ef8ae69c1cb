"""Files at the edges of the format, which no encoder writes. Each has right checksums."""
import math
import random
import struct

from reference_files import END, FRAME, TRIMMED, Record, channel, doubles, end, sized, start, varints

TIMES, STATUS, FORM_2 = 1, 2, 4
LOSSLESS = channel("x", 2, 0)
PLAIN = start(FORM_2, LOSSLESS)
PAPER = channel("x", 0, 0, 2, 2, 0)  # B = 2 and D = 2.
PAPER_RUNS = channel("x", 0, 0, 2, 1, 0)  # B = 2 and D = 1.
LARGEST_FLOAT32 = 3.4028234663852886e38
TWO_PHASES = start(FORM_2, *(channel(name, 1, 8 + 64, 4, 33, kind=1) for name in "ab"))
TWO_ROWS = Record(FRAME, varints(2 * 2 + 1, 1))

NAMES = (
    "plain|=sum|+1|-|@x|\uff1dx| =x|\u200b-x|time_ns|status|'status|'x|''=x|'|'time|'1|Time (ms)|t|time of day"
    "|\u00b5s t|a,b|a;b|a\"b| a|a\u3000|#x|sep=x|1|1.5e3|1,234.5|1 234,5|1 23|\u22121|\u221e|NaN"
    "|n/a|TRUE|yes|10:11|25:00|1:30 PM|2024-01-02|2024-01"
    "|1 Feb 2024|Mon, Feb 1, 2024 1:30 pm +0100 UTC|20240102T101112Z|2024-01-02 10:11 CET"
).split("|") + ["a|b"]


def layout_of(*channels: bytes, flags: int = FORM_2, max_count: int = 255) -> list[Record]:
    return [start(flags, *channels, max_count=max_count), end()]


def with_provenance(provenance: bytes, *others: bytes) -> list[Record]:
    return layout_of(*others, LOSSLESS + provenance, flags=FORM_2 + 8)


def beside_lossless(other: bytes) -> list[Record]:
    return layout_of(LOSSLESS, other)


def paper_frame(settings: bytes, rows: int, section: bytes, max_count: int = 255) -> list[Record]:
    return [start(0, settings, max_count=max_count), Record(FRAME, varints(2 * rows) + section), end(1, rows)]


def paper_snapshot(settings: bytes, part: bytes) -> list[Record]:
    return [start(0, settings, snapshot=sized(b"") + sized(part)), end()]


def repeated(first: Record, section: str, frames: int) -> list[Record]:
    """Frames of four rows that all have one section, given in hex."""
    return [first, *[Record(FRAME, varints(2 * 4) + bytes.fromhex(section))] * frames, end(frames, 4 * frames)]


def float32_snapshot(last: float = 0, grid_step: float = 0, offset_size: float = 0.5) -> Record:
    """Starts a `lossless` channel with B = 4 on the lattice of float32 numbers. Its models are new."""
    part = varints(0, 2 * 1, 0, 0, 0, 0, 2 * 16) + doubles(grid_step, 0) + bytes(22) + doubles(last) + bytes(48)
    part += bytes(9 + 1 + 7 + 5) + struct.pack("<ff", 2, offset_size)
    return start(FORM_2, channel("x", 2, 64, 4), snapshot=sized(b"") + sized(part))


def version_1_snapshot(last: float) -> Record:
    """The same in version 1."""
    part = varints(0, 2 * 1, 0, 0) + doubles(last) + bytes(32 + 9) + varints(4) + bytes(7 + 1 + 5)
    return start(0, channel("x", 2, 0, 4, 255, 0), snapshot=sized(b"") + sized(part))


def runaway_snapshot() -> Record:
    """Starts a `guarded` channel with B = 4 and K = 3, whose regression has links of 10^30."""
    group = varints(0, 2 * 3, 0, 0) + bytes(31 + 5)
    member = bytes(11 + 8 + 2 + 22 + 8 + 24) + struct.pack("<f", 1) * (2 + 12 + 3) + bytes(2)
    member += doubles(50) + struct.pack("<f", 1e30) * 36 + doubles(1, 1, 1, 1, 1) + bytes(48 + 16 + 2)
    return start(FORM_2, channel("x", 1, 8 + 64, 4, 33), snapshot=sized(b"") + sized(group + member))


def trimmed(*spans: int) -> list[Record]:
    return [PLAIN, Record(TRIMMED, varints(len(spans) // 2, *spans) + TWO_ROWS.body), end(1, 2)]


ACCEPTED = {
    **{
        f"names under flags {flags}": layout_of(*(channel(name, 2, 0) for name in NAMES), flags=FORM_2 + flags)
        for flags in (0, TIMES, STATUS)
    },
    "status as the last channel": beside_lossless(channel("status", 2, 0)),
    "a varint with needless bytes": [PLAIN, Record(END, b"\x80\x00" + b"\x80" * 9 + b"\x00")],
    "percent without max_error": layout_of(channel("x", 2, 16)),
    "percent without max_error in form 1": layout_of(channel("x", 2, 0, 32, 255, 16), flags=0),
    "paper marked as version 1": beside_lossless(channel("y", 32, 0)),
    "lossless that may idle": layout_of(channel("x", 2 + 16, 0)),
    "kind 6 in version 1": beside_lossless(channel("y", 2 + 32, 0, kind=6)),
    "kind 6 in paper": beside_lossless(channel("y", 0, 0, kind=6)),
    "both ranges": layout_of(channel("x", 2, 4 + 32, 1, 33)),
    "two carried channels": layout_of(channel("", 2, 0), LOSSLESS, channel("", 2, 0, unit=b"V")),
    "a carried channel with a broken unit": beside_lossless(channel("", 2, 0, unit=b"\xff\x01" * 200)),
    "a provenance of any bytes": with_provenance(sized(b"\xff") + varints(2 * 3 + 1) + b"abc"),
    "a provenance passes over carried channels": with_provenance(sized(b"") + varints(1), channel("", 2, 0)),
    "a frame of no rows": [PLAIN, Record(FRAME, b"\x00"), end(1, 0)],
    "rows that stay incomplete": [PLAIN, Record(FRAME, varints(2 * 40)), PLAIN, TWO_ROWS, end(2, 42)],
    "a later start with kind 6": [PLAIN, start(FORM_2, channel("x", 2, 0, kind=6)), TWO_ROWS, end(1, 2)],
    "no spans": trimmed(),
    "empty spans": trimmed(0, 0, 1, 1, 0, 0),
    "an unsorted paper entry": [
        start(0, PAPER, snapshot=sized(b"") + sized(varints(0, 0, 1) + doubles(2, -0.0))),
        Record(FRAME, varints(2 * 6, 0, 0, 0)),
        end(1, 6),
    ],
    "paper values that overflow": paper_frame(
        channel("x", 0, 2, 3, 2, 4, numbers=doubles(-1e308, 1)), 3, b"\x00" + doubles(1e308, 1e308, -1e308)
    ),
    "a ninth favourite": repeated(start(FORM_2, channel("x", 1, 8 + 64, 4, 33)), "77eef68c", 12),
    "an exact piece that leaves its leader": repeated(TWO_PHASES, "15d7de363e4bd964a459a9d2", 3),
    "a regression that has run away": repeated(runaway_snapshot(), "214085d2", 3),
    "offsets past 2^53": repeated(float32_snapshot(grid_step=1, offset_size=2**58), "0c5a8b2a906645e3037a64c0b6", 3),
    "a step off the lattice's end": repeated(float32_snapshot(last=LARGEST_FLOAT32), "087f2fb82ba76f7c708550f6", 4),
    "a step off the lattice's end in version 1": repeated(version_1_snapshot(LARGEST_FLOAT32), "27807056", 3),
    "an unusable paper entry": paper_snapshot(PAPER_RUNS, varints(0, 0, 0, 1, 0) + doubles(math.nan)),
}

REFUSED = {
    "no start": [TWO_ROWS, end(1, 2)],
    "only an end": [end()],
    "no end": [PLAIN, TWO_ROWS],
    "a record after the end": [PLAIN, TWO_ROWS, end(1, 2), end(1, 2)],
    "an unknown record": [PLAIN, TWO_ROWS, Record(5, b""), end(1, 2)],
    "wrong end counts": [PLAIN, TWO_ROWS, end(1, 3)],
    "a long end": [PLAIN, Record(END, bytes(3))],
    "a varint past 64 bits": [PLAIN, Record(END, b"\x00" + b"\x80" * 9 + b"\x02")],
    "a varint past 10 bytes": [PLAIN, Record(END, b"\x00" + b"\x80" * 10 + b"\x00")],
    "an unknown flag": layout_of(LOSSLESS, flags=FORM_2 + 16),
    "a provenance in form 1": layout_of(channel("x", 2, 0, 32, 255, 0) + varints(0, 1), flags=8),
    "a short provenance": with_provenance(sized(b"")),
    "a long provenance": with_provenance(varints(0, 0, 0)),
    "too much of a device": with_provenance(sized(bytes(512 << 10)) + varints(2, 0)),
    "an unknown profile": layout_of(channel("x", 3, 0)),
    "an unknown transform": layout_of(channel("x", 2 + 12, 0)),
    "an unknown form": layout_of(channel("x", 2 + 64, 0)),
    "an unknown setting": layout_of(channel("x", 2, 512)),
    "an unknown kind": layout_of(channel("x", 2, 0, kind=7)),
    "kind 6 in form 1": layout_of(channel("x", 2, 0, 32, 255, 0, kind=6), flags=0),
    "form 2 without need": layout_of(channel("x", 0, 0)),
    "no channels": layout_of(),
    "max_count 0": layout_of(LOSSLESS, max_count=0),
    "only a carried channel": layout_of(channel("", 2, 0)),
    "a carried paper channel": beside_lossless(channel("", 0, 0)),
    "an empty name in form 1": layout_of(PAPER, channel("", 2, 0, 32, 255, 0), flags=0),
    "a repeated name": beside_lossless(LOSSLESS),
    "a long name": layout_of(channel("x" * 256, 2, 0)),
    "a control character": layout_of(channel("x\u0085", 2, 0)),
    "a surrogate": layout_of(channel(b"\xed\xa0\x80", 2, 0)),
    "a block of 1": layout_of(channel("x", 2, 64, 1)),
    "guarded without a bound": layout_of(channel("x", 1, 0)),
    "lossless with a bound": layout_of(channel("x", 2, 8, 33)),
    "a bound of 100%": layout_of(channel("x", 1, 8 + 16, 0, numbers=doubles(100))),
    "alpha 1": layout_of(channel("x", 2, 1, 33)),
    "a negative tolerance": layout_of(channel("x", 2, 2, 17)),
    "a range without width": layout_of(channel("x", 2, 4, 33, 33)),
    "rating 0": layout_of(channel("x", 2, 256, 1)),
    "too much memory": layout_of(*(channel(f"x{n}", 0, 0, 1024, 255, 0) for n in range(64)), flags=0),
    "a later start with another name": [PLAIN, TWO_ROWS, start(FORM_2, channel("y", 2, 0)), end(1, 2)],
    "a later start with another unit": [PLAIN, start(FORM_2, channel("x", 2, 0, unit=b"V")), end()],
    "a later start with times": [PLAIN, start(FORM_2 + TIMES, LOSSLESS), end()],
    "cut 0": [PLAIN, Record(FRAME, varints(5, 0)), end(1, 2)],
    "too many rows": [start(FORM_2, LOSSLESS, max_count=1), Record(FRAME, varints(2 * 33)), end(1, 33)],
    "a span past the rows": trimmed(1, 2),
    "an empty span past the rows": trimmed(3, 0),
    "a miss into the wrong slot": paper_frame(PAPER, 2, b"\x01" + doubles(1, 2)),
    "a hit on an unusable entry": paper_frame(PAPER, 4, b"\x00" + doubles(1, math.nan) + b"\x00"),
    "bytes left in a paper section": paper_frame(PAPER, 2, b"\x00" + doubles(1, 2) + b"\x00"),
    "a count past the blocks": paper_frame(PAPER_RUNS, 4, doubles(1, 2) + b"\x02", max_count=2),
    "a run without an entry": paper_snapshot(PAPER_RUNS, varints(0, 0, 1, 0)),
    "an infinite paper entry": paper_snapshot(PAPER, varints(0, 0, 1) + doubles(1, math.inf)),
    "turns without a range": repeated(
        start(0, channel("x", 1, 0, 4, 255, 8, numbers=doubles(1))), "ff314c35f07629d61b9a92fd", 1
    ),
    "a lag of B": paper_snapshot(PAPER, varints(2, 0, 0)),
    "bytes left in a snapshot's part": paper_snapshot(PAPER, varints(0, 0, 0, 0)),
}


def with_random_sections(chance: random.Random) -> list[Record]:
    """One group in either version, whose sections are noise. A decoder then takes turns that no encoder would."""
    guarded, in_version_1 = chance.random() < 0.7, chance.random() < 0.3
    form = (1 if guarded else 2) + 4 * chance.randrange(2)
    present = chance.choice((8, 8 + 16, 8 + 32)) if guarded else 0  # A bound, in percent or with the usual range.
    sizes = (chance.choice((2, 3, 6)), chance.choice((1, 3, 255)))
    bound = varints(33) if guarded else b""
    if in_version_1:
        old_present, old_range = (8 + 4, doubles(-180, 180)) if present & 32 else (present, b"")
        numbers = old_range + doubles(1) if guarded else b""
        records = [start(0, channel("x", form % 4, form // 4, *sizes, old_present, numbers=numbers))]
    else:
        kinds = chance.choice(((0,), (1, 1, 1), (2, 4, 5)))
        members = [channel(f"x{n}", form, present + 192, *sizes, kind=k, numbers=bound) for n, k in enumerate(kinds)]
        records = [start(FORM_2, *members)]
    for _ in range(20):
        section = (b"" if guarded or in_version_1 else sized(chance.randbytes(40))) + chance.randbytes(40)
        records.append(Record(FRAME, varints(2 * 3 + 1, 1) + section))
    return records + [end(20, 60)]
