"""docs/formats.md, "The .lem file": the signature, records and their checksums."""
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from .errors import Refusal, require
from .fields import Fields
from .layout import Layout, read_layout
from .stream import MAX_ROWS, Row, StreamDecoder

SIGNATURE = b"\x89LEM"
VERSION = b"\x01"
START, FRAME, TRIMMED_FRAME, END = 1, 2, 3, 4
MAX_TAG_BYTES = 5
MAX_BODY, MAX_START_BODY = 36 << 20, 132 << 20


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0x82F63B78 if crc % 2 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc32c(data: bytes, so_far: int = 0) -> int:
    """The checksum of `data` behind the bytes whose checksum is `so_far`."""
    crc = so_far ^ 0xFFFFFFFF
    for byte in data:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) % 256]
    return crc ^ 0xFFFFFFFF


class Records:
    """Cuts a file into records whose checksums are right. `offset` is where the latest begins."""

    def __init__(self, file: BinaryIO) -> None:
        require(file.read(len(SIGNATURE)) == SIGNATURE, "this is not a .lem file", "foreign")
        self.file = file
        self.offset = self.position = len(SIGNATURE)
        require(self._read(1) == VERSION, "the file's version is unknown", "unsupported")
        self.checksum = crc32c(SIGNATURE + VERSION)

    def next(self) -> tuple[int, Fields]:
        """The type and body of the next record."""
        self.offset = self.position
        tag = self._read(1)
        while tag[-1] >= 128:
            require(len(tag) < MAX_TAG_BYTES, "a record's tag is too long")
            tag += self._read(1)
        length, record_type = divmod(Fields(tag, "a tag").varint(), 8)
        require(length <= (MAX_START_BODY if record_type == START else MAX_BODY), "a record is past its limit")
        body = self._read(length)
        self.checksum = crc32c(tag + body, self.checksum)
        require(int.from_bytes(self._read(4), "little") == self.checksum, "the checksum is wrong")
        require(START <= record_type <= END, f"record type {record_type} is unknown", "unsupported")
        return record_type, Fields(body, "a record")

    def require_end(self) -> None:
        self.offset = self.position
        require(not self.file.read(1), "bytes follow the end record")

    def _read(self, count: int) -> bytes:
        data = self.file.read(count)
        require(len(data) == count, "the file is cut off before its end record")
        self.position += count
        return data


def read_file(file: BinaryIO) -> tuple[Layout, Iterator[Row]]:
    """The file's first layout, and its rows. A refusal comes after the rows of all records before the damage."""
    records = Records(file)
    with _giving_offset(records):
        record_type, body = records.next()
        require(record_type == START, "the first record is not a start")
        decoder = _read_start(body)
    return decoder.layout, _read_rows(records, decoder)


@contextmanager
def _giving_offset(records: Records) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        refusal.offset = records.offset
        raise


def _read_rows(records: Records, decoder: StreamDecoder) -> Iterator[Row]:
    columns = decoder.layout.columns()
    frames = rows = 0
    with _giving_offset(records):
        record_type, body = records.next()
        while record_type != END:
            if record_type == START:
                decoder = _read_start(body)
                require(decoder.layout.columns() == columns, "a later start changes the channels")
            else:
                spans = _read_spans(body) if record_type == TRIMMED_FRAME else None
                rows += decoder.decode_frame(body.rest())
                frames += 1
                completed = decoder.take_complete_rows()
                yield from completed if spans is None else _kept_rows(completed, spans)
            record_type, body = records.next()
        require((body.varint(), body.varint()) == (frames, rows), "the end record's counts are wrong")
        body.require_end()
        records.require_end()


def _read_start(body: Fields) -> StreamDecoder:
    decoder = StreamDecoder(read_layout(body.sized()))
    if body.left:
        decoder.load(body.rest())
    return decoder


def _read_spans(body: Fields) -> list[range]:
    """The rows that each span keeps, counted from the first that the frame completes."""
    spans = []
    end = 0
    for _ in range(body.varint_within(0, MAX_ROWS, "the count of spans")):
        first = end + body.varint()
        end = first + body.varint()
        spans.append(range(first, end))
    return spans


def _kept_rows(completed: list[Row], spans: list[range]) -> list[Row]:
    limit = min(len(completed), MAX_ROWS)
    require(all(span.stop <= limit for span in spans), "a span is past the rows that its frame completes")
    return [completed[row] for span in spans for row in span]
