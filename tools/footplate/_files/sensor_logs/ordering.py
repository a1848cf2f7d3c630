"""Leaves out the rows whose time is out of order."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from footplate._files.sensor_logs.account import Skips
from footplate._files.sensor_logs.log import Column

LINE, TIME = 0, 1  # the first two columns of a block of rows

AHEAD = 7  # rows that judge whether the one before them has leapt forwards
_MOST_IN_A_ROW = 20  # more are a clock that was set back, or a second log
LONGEST_S = 1e8


def with_lookahead(blocks: Iterable[Column], count: int) -> Iterator[tuple[Column, int]]:
    """Each block, and how many of its rows are due. The rest come again with the next block."""
    held = None
    for block in blocks:
        held = block if held is None else np.vstack([held, block])
        if len(held) > count:
            yield held, len(held) - count
            held = held[-count:]
    if held is not None and len(held):
        yield held, len(held)


class Order:
    """The time of the last row that was kept."""

    def __init__(self, name: str, skips: Skips) -> None:
        self._name, self._skips = name, skips
        self._first = self._last = -np.inf
        self._first_line = self._in_a_row = 0
        self._problem = ""
        self._longest = 0.0

    def kept(self, block: Column, due: int, unit_s: float) -> Column:
        times = block[:, TIME]
        if not self._longest:  # the unit may be a wrong guess, but the steps show the scale
            steps = np.sort(np.abs(np.diff(times)))
            usual = steps[(len(steps) - 1) // 2] if len(steps) > 2 else 0.0
            self._longest = max(LONGEST_S / unit_s, LONGEST_S * usual)
        longest = self._longest
        begun = self._first if self._skips.used else times[0]
        if times[0] >= self._last and (np.diff(times) >= 0).all() and times[-1] - begun <= longest:
            rows = block[:due]
            self._first, self._last, self._in_a_row = begun, times[due - 1], 0
        else:
            rows = block[:due][self._judge(block, due, longest)]
        if len(rows) and not self._skips.used:
            self._first_line = int(rows[0, LINE])
        self._skips.used += len(rows)
        return rows

    def _judge(self, block: Column, due: int, longest: float) -> NDArray[np.bool_]:
        times, kept = block[:, TIME].tolist(), np.zeros(due, dtype=bool)
        for row, time in enumerate(times[:due]):
            ahead = sorted(times[row + 1 : row + 1 + AHEAD])
            usual = ahead[len(ahead) // 2] if len(ahead) > 1 else time
            first = self._first if self._first > -np.inf else usual
            if time < self._last:
                self._skip(block[row], f"cannot follow {self._last:.15g}")
            elif self._last <= usual < time or abs(time - first) > longest:
                self._skip(block[row], f"cannot come before {usual:.15g}" * (usual != time))
            else:
                kept[row], self._last, self._in_a_row = True, time, 0
                self._first = time if self._first == -np.inf else self._first
        return kept

    def _skip(self, row: Column, problem: str) -> None:
        line = int(row[LINE])
        problem = (
            f"{self._name}: {row[TIME]:.15g} {problem or 'is years after the first row'}; "
            "sort the rows by time, or split the log there"
        )
        self._skips.add(line, problem)
        if not self._in_a_row:
            self._problem = f"line {line}: {problem}"
        self._in_a_row += 1
        if self._in_a_row > _MOST_IN_A_ROW:
            raise ValueError(self._problem)

    def check_end(self) -> None:
        if self._skips.used > 2 and self._last == self._first:
            raise ValueError(
                f"line {self._first_line}: {self._name}: every row has the time {self._last:.15g}; "
                "save the column with all its digits"
            )
