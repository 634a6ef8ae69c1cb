"""Builds .lem files byte by byte, and takes them apart, for the cases that no encoder writes."""
import math
import random
import struct
from typing import NamedTuple

HEAD = b"\x89LEM\x01"
START, FRAME, TRIMMED, END = 1, 2, 3, 4


class Record(NamedTuple):
    type: int
    body: bytes


def varints(*numbers: int) -> bytes:
    data = bytearray()
    for number in numbers:
        while number >= 128:
            data.append(number % 128 + 128)
            number //= 128
        data.append(number)
    return bytes(data)


def read_varint(data: bytes, position: int) -> tuple[int, int]:
    """The number at `position`, and where it ends."""
    number = shift = 0
    while data[position] >= 128:
        number += (data[position] - 128) << shift
        position, shift = position + 1, shift + 7
    return number + (data[position] << shift), position + 1


def sized(data: bytes) -> bytes:
    return varints(len(data)) + data


def doubles(*values: float) -> bytes:
    return struct.pack(f"<{len(values)}d", *values)


def crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0x82F63B78 * (crc & 1))
    return crc


CRC_TABLE = [crc_of_byte(byte) for byte in range(256)]


def join_records(records: list[Record]) -> bytes:
    """A file with right checksums, whatever the records hold."""
    file, crc, unchecked = b"", 0xFFFFFFFF, HEAD
    for record in records:
        unchecked += varints(8 * len(record.body) + record.type) + record.body
        for byte in unchecked:
            crc = (crc >> 8) ^ CRC_TABLE[(crc ^ byte) & 255]
        file += unchecked + struct.pack("<I", crc ^ 0xFFFFFFFF)
        unchecked = b""
    return file


def split_records(file: bytes) -> list[Record]:
    records = []
    position = len(HEAD)
    while position < len(file):
        tag, position = read_varint(file, position)
        records.append(Record(tag % 8, file[position : position + tag // 8]))
        position += tag // 8 + 4
    return records


def has_snapshot(start: Record) -> bool:
    layout_size, layout_start = read_varint(start.body, 0)
    return layout_start + layout_size < len(start.body)


def with_damage(file: bytes, chance: random.Random) -> bytes:
    """Changes a bit, a byte or a number. The checksums are made right again, so the damage reaches the codecs."""
    records = split_records(file)
    number = chance.choices(range(len(records)), [len(record.body) for record in records])[0]
    body = records[number].body
    at = chance.randrange(len(body))
    extreme = struct.pack(chance.choice(("<f", "<d")), chance.choice((math.nan, math.inf, -3e38, 0.0)))
    damage = chance.choice((bytes([body[at] ^ 1 << chance.randrange(8)]), chance.randbytes(1), extreme))
    records[number] = Record(records[number].type, (body[:at] + damage + body[at + len(damage) :])[: len(body)])
    return join_records(records)


def channel(name: str | bytes, *settings: int, kind: int = 0, unit: bytes = b"", numbers: bytes = b"") -> bytes:
    """`settings` are the varints that follow the unit."""
    text = name.encode() if isinstance(name, str) else name
    return sized(text) + varints(kind) + sized(unit) + varints(*settings) + numbers


def start(flags: int, *channels: bytes, max_count: int = 255, snapshot: bytes = b"") -> Record:
    return Record(START, sized(varints(flags, max_count, len(channels)) + b"".join(channels)) + snapshot)


def end(frames: int = 0, rows: int = 0) -> Record:
    return Record(END, varints(frames, rows))
