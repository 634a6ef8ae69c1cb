"""docs/formats/csv.md: the text that `lem decode` prints. The header's names are in csv_names."""
import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import BinaryIO

from .csv_names import header_cells
from .layout import Layout
from .stream import Row


def write_csv(layout: Layout, rows: Iterator[Row], output: BinaryIO) -> None:
    first = list(islice(rows, 1))  # A file that is refused before its first row has no header either.
    for cells in chain([header_cells(layout)], map(row_cells, chain(first, rows))):
        output.write(",".join(cells).encode() + b"\n")


def row_cells(row: Row) -> list[str]:
    time = [] if row.time is None else [str(row.time)]
    status = [] if row.status is None else [str(row.status)]
    return time + [value_text(value) for value in row.values] + status


def value_text(value: float) -> str:
    """Section "Values"."""
    if not math.isfinite(value):
        return repr(value)
    sign = "-" if math.copysign(1, value) < 0 else ""
    if value == 0:
        return sign + "0"
    digits, exponent = _shortest_digits(abs(value))
    fixed, scientific = _fixed(abs(value), digits, exponent), _scientific(digits, exponent)
    return sign + (fixed if len(fixed) <= len(scientific) else scientific)


def _shortest_digits(value: float) -> tuple[str, int]:
    """The significant digits of a value above 0, and the power of ten of the first."""
    mantissa, _, exponent = repr(value).partition("e")
    whole, _, fraction = mantissa.partition(".")
    digits = (whole + fraction).lstrip("0")
    return digits.rstrip("0"), int(exponent or 0) + len(digits) - len(fraction) - 1


def _fixed(value: float, digits: str, exponent: int) -> str:
    if value.is_integer():
        return str(int(value))
    if exponent < 0:
        return "0." + "0" * (-exponent - 1) + digits
    return digits[: exponent + 1] + "." + digits[exponent + 1 :]


def _scientific(digits: str, exponent: int) -> str:
    return f"{digits[0]}{'.' if digits[1:] else ''}{digits[1:]}e{exponent:+03d}"
