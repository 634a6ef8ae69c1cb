"""docs/formats/csv.md, "Names". The test of whether a name looks like data is in csv_data_names."""
import re

from .csv_data_names import BLANKS, looks_like_data
from .layout import Layout

FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
TIME_WORDS = set("time times timestamp timestamps datetime date epoch unixtime utc t ts zeit zeitstempel datum".split())
WORDS_BESIDE_TIME = set(
    "stamp unix local gps gmt in since s sec secs seconds ms msec millis milliseconds us \u00b5s \u03bcs usec micros "
    "microseconds ns nsec nanos nanoseconds".split()
)


def header_cells(layout: Layout) -> list[str]:
    channels = layout.named_channels()
    cells = ["time_ns"] if layout.has_times else []
    for channel in channels:
        marked = needs_apostrophe(channel.name, layout, is_last=channel is channels[-1])
        cells.append(quoted("'" + channel.name if marked else channel.name))
    return cells + (["status"] if layout.has_status else [])


def needs_apostrophe(name: str, layout: Layout, is_last: bool) -> bool:
    if name.startswith("'"):
        rest = name.lstrip("'")
        return is_formula(rest) or rest == "status" or is_time_name(rest) or looks_like_data(rest)
    if name == "status":
        return layout.has_status or is_last
    if is_formula(name) or name == "time_ns":
        return True
    return not layout.has_times and (is_time_name(name) or looks_like_data(name))


def is_formula(name: str) -> bool:
    return name.lstrip(BLANKS).startswith(FORMULA_SIGNS)


def is_time_name(name: str) -> bool:
    lower_case = name.encode().lower().decode()  # Changes only A to Z.
    words = set(re.split(r"[ _\-/.()\[\]]", lower_case)) - {""}
    return bool(words & TIME_WORDS) and words <= TIME_WORDS | WORDS_BESIDE_TIME


def quoted(cell: str) -> str:
    if any(sign in cell for sign in ',;|"') or cell != cell.strip(BLANKS):
        return '"' + cell.replace('"', '""') + '"'
    return cell
