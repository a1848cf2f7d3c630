"""From a log's cells to columns of numbers."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.times import Clock, is_compact_date

_MAX_SPAN_S = 1e8


def convert(
    name: str, cells: Sequence[str], lines: Sequence[int], read: Callable[[str], float]
) -> Column:
    if not is_compact_date(cells[0]):
        with contextlib.suppress(ValueError):
            return np.array([float(cell) if cell else math.nan for cell in cells])
    values = []
    for line, cell in zip(lines, cells, strict=True):
        try:
            values.append(read(cell))
        except ValueError as error:
            raise ValueError(f"line {line}: {name}: {cell!r} {error}") from None
    return np.array(values)


class Grouping:
    """Tells whether a time such as 1,250 has a thousands separator, judged over the whole log."""

    def __init__(self, time_name: str) -> None:
        self._time_name = time_name
        # For each mark that has stood in the times only as a thousands separator could
        self._first_use: dict[str, tuple[int, str] | None] = {",": None, ".": None}
        self._other_is_decimal: set[str] = set()

    def see(self, columns: list[Sequence[str]], lines: Sequence[int]) -> None:
        """The times come first."""
        for mark, other in (",.", ".,"):
            if mark not in self._first_use:
                continue
            grouped = re.compile(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}")
            marked = [(n, cell) for n, cell in zip(lines, columns[0], strict=True) if mark in cell]
            if not all(grouped.fullmatch(cell.strip()) for _, cell in marked):
                del self._first_use[mark]
                continue
            self._first_use[mark] = self._first_use[mark] or next(iter(marked), None)
            decimal = re.compile(rf"-?\d+[{other}]\d+")
            cells = (cell for column in columns for cell in column if other in cell)
            if mark not in self._other_is_decimal and any(map(decimal.fullmatch, cells)):
                self._other_is_decimal.add(mark)

    def check(self) -> None:
        for mark, use in self._first_use.items():
            if use and mark in self._other_is_decimal:
                raise ValueError(
                    f"line {use[0]}: {self._time_name}: the {mark!r} in {use[1]} may mark decimals "
                    "or thousands; use one decimal mark throughout, and no thousands separator"
                )


class TimeColumn:
    """A log's times in seconds, read a part at a time. The first part settles the unit."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._clock = Clock()
        self._rows = self._first_line = 0
        self._origin, self._ticks_per_s = 0.0, 1.0
        self._first_s = self._last_s = 0.0
        self._last_cell = ""

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> Column:
        times_s = convert(self.name, cells, lines, self._clock.seconds)
        if len(wrong := np.flatnonzero(~np.isfinite(times_s))):
            cell = cells[wrong[0]].strip()
            problem = f"{cell!r} is no time" if cell else "the time is missing"
            raise ValueError(f"line {lines[wrong[0]]}: {self.name}: {problem}; give every row one")
        if self.name == "timestamp":
            if not self._rows:
                self._origin = times_s[0]
                self._ticks_per_s = _ticks_per_s(times_s, cells[0], lines[0])
            times_s = ((times_s - self._origin) / self._ticks_per_s).round(6)
        if not self._rows:
            self._first_line, self._first_s, self._last_s = lines[0], times_s[0], times_s[0]
        falls = np.diff(times_s, prepend=self._last_s) < 0
        if len(wrong := np.flatnonzero(falls | (times_s - self._first_s > _MAX_SPAN_S))):
            row = wrong[0]
            before = cells[row - 1] if row else self._last_cell
            raise ValueError(
                f"line {lines[row]}: {self.name}: {cells[row]} cannot follow {before}; "
                "sort the rows by time, or split the log there"
            )
        self._rows += len(cells)
        self._last_s, self._last_cell = times_s[-1], cells[-1]
        return times_s

    def check_end(self) -> None:
        if self._rows > 2 and self._last_s == self._first_s:
            raise ValueError(
                f"line {self._first_line}: {self.name}: every row has the time {self._last_cell}; "
                "save the column with all its digits"
            )


def _ticks_per_s(stamps: Column, first_cell: str, line: int) -> float:
    """Unix time shows its unit by its size, and a spreadsheet's days by their tiny steps."""
    steps = np.diff(stamps)
    if 2e4 < stamps[0] < 8e4 and ":" not in first_cell and steps.any():
        step = float(np.median(np.abs(steps[steps != 0])))
        if step < 4e-4:
            return 1 / 86_400
        if step < 0.009 and abs(step - round(step, 3)) > 1e-6:
            raise ValueError(
                f"line {line}: timestamp: {first_cell} may be seconds or a spreadsheet's days; "
                "name the column time_s, or write times like 2024-05-31T17:45:09.250"
            )
    return next((ticks for ticks in (1e9, 1e6, 1e3) if stamps[0] > 1e8 * ticks), 1.0)
