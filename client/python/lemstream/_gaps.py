"""Finds the place of each gap among the rows, and warns of it."""
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ._descriptions import Gap
from ._errors import GapWarning, warn
from ._rows import Rows

_MOST_NAMED = 10


def warn_of(gaps: Sequence[Gap]) -> None:
    for gap in gaps[:_MOST_NAMED]:
        warn(str(gap), GapWarning)
    if len(gaps) > _MOST_NAMED:
        warn(f"in all, {sum(gap.rows or 0 for gap in gaps)} rows are missing in {len(gaps)} gaps", GapWarning)


class StreamGaps:
    """The gaps of one subscribed stream. Each goes with the rows that follow it."""

    def __init__(self, stream: str) -> None:
        self.open: list[Gap] = []  # no rows have followed these yet
        self._stream = stream
        self._last_time: np.datetime64 | None = None

    def place(self, pieces: Sequence[Rows], losses: Sequence[tuple[int, int, bool]]) -> list[Gap]:
        """Gives `pieces` their gaps. A loss is its position among their rows, its count and `at_source`.

        Returns the gaps of `losses`.
        """
        found: list[Gap] = []
        left = list(reversed(losses))
        offset = 0
        for rows in filter(len, pieces):
            times = rows.times
            gaps = [replace(gap, before=None if times is None else times[0]) for gap in self.open]
            self.open = []
            while left and left[-1][0] < offset + len(rows):
                position, count, at_source = left.pop()
                row = position - offset
                after = self._last_time if row == 0 or times is None else times[row - 1]
                found.append(Gap(self._stream, count, after, None if times is None else times[row], at_source))
                gaps.append(found[-1])
            rows.gaps = tuple(gaps)
            self._last_time = None if times is None else times[-1]
            offset += len(rows)
        last = [Gap(self._stream, count, self._last_time, None, at_source) for _, count, at_source in reversed(left)]
        self.open += last
        return found + last
