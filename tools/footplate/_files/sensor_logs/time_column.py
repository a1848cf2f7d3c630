"""A log's times, from one column or several."""

import math
import re
from collections.abc import Sequence

import numpy as np

from footplate._files.sensor_logs.account import Account, Skips
from footplate._files.sensor_logs.columns import convert, without_unit
from footplate._files.sensor_logs.header import Header
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.quantities import TIME, words_of
from footplate._files.sensor_logs.times import Clock, is_compact_date

ROWS_WITHOUT_TIME = "row{} without a time"

_DAY_S = 86_400
_UNIX_S = 1e8  # a larger time counts from 1970
_FRACTIONS_S = {"millisecond": 1e-3, "nanosecond": 1e-9}
_CLOCK_DIGITS = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)")  # 174509.25
_TIME_ALONE = re.compile(r"\d\d?:\d\d")


class TimeColumn:
    """Reads the times a part at a time. The first part settles their form and their unit."""

    def __init__(self, header: Header, account: Account) -> None:
        self._source, self._parts = header.sources[TIME.key], header.parts
        self.name = self._source.heading
        self.from_first_row = False  # they are dates or the like, and are given from the first on
        self.unit_s = math.nan  # of the numbers that `read` gives
        self._account = account
        self._skips = account.skips(ROWS_WITHOUT_TIME)
        self._skips.placeholders = False
        self._clock = Clock()
        self._clock_digits = False

    def read(self, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> Column:
        """NaN where a row has no time."""
        first, before = math.isnan(self.unit_s), self._skips.count
        cells = columns[self._source.index]
        if first:
            self._clock_digits = self._source.unit is None and _are_clock_digits(cells)
        cells = self._whole_cells(without_unit(self._source, cells), columns)
        times = convert(self.name, cells, lines, self._seconds, self._skips)
        if self._skips.count == before:
            for row in np.flatnonzero(~np.isfinite(times)).tolist():
                self._skips.add(lines[row], f"{self.name}: the time is missing; give every row one")
        times[np.isinf(times)] = math.nan
        known = np.flatnonzero(times == times)
        self._skips.used += len(known)
        if first and len(known):
            middle = known[(len(known) - 1) // 2]
            self._settle(times[known], cells[middle], lines[middle])
        return times + self._fraction_s(times, columns, lines)

    @property
    def decimals(self) -> int:
        """Of a second. A spreadsheet's days are good to a millisecond at best."""
        return 3 if self.unit_s == _DAY_S else 6

    def _seconds(self, cell: str) -> float:
        if not math.isfinite(time := self._clock.seconds(cell)):
            raise ValueError("is no time; give every row one")
        return time

    def _whole_cells(self, cells: Sequence[str], columns: Sequence[Sequence[str]]) -> Sequence[str]:
        part = {name: [_whole(cell) for cell in columns[n]] for name, n in self._parts.items()}
        if "hour" in part:
            clocks = zip(part["hour"], part["minute"], part["second"], strict=True)
            cells = [f"{h:0>2}:{m:0>2}:{'0' * (not s[1:2].isdigit())}{s}" for h, m, s in clocks]
        elif self._clock_digits:
            found = (_CLOCK_DIGITS.fullmatch(_padded(cell)) for cell in cells)
            cells = [":".join(match.groups()) if match else "" for match in found]
        if {"year", "month", "day"} <= part.keys():
            days = zip(part["year"], part["month"], part["day"], strict=True)
            part["date"] = [f"{'20' * (len(y) == 2)}{y}-{m:0>2}-{d:0>2}" for y, m, d in days]
        if "date" not in part or self._parts.get("date") == self._source.index:
            return cells
        # Digits alone, as in 010324, could be in any order. Midnight is found without them.
        return [
            f"{date} {cell}" if _TIME_ALONE.match(cell) and not date.isdigit() else cell
            for date, cell in zip(part["date"], cells, strict=True)
        ]

    def _fraction_s(
        self, times: Column, columns: Sequence[Sequence[str]], lines: Sequence[int]
    ) -> Column | float:
        """Milliseconds or nanoseconds in a column of their own, beside whole seconds."""
        for name, unit_s in _FRACTIONS_S.items():
            if name in self._parts and self._parts[name] != self._source.index:
                cells, unseen = columns[self._parts[name]], Skips("")
                fractions_s = np.nan_to_num(unit_s * convert(name, cells, lines, float, unseen))
                within = (np.abs(fractions_s) < 1) & (times == np.floor(times))
                return np.where(within, fractions_s, 0.0) if within.mean() > 0.5 else 0.0
        return 0.0

    def _settle(self, times: Column, cell: str, line: int) -> None:
        unit, name = self._source.unit, "".join(words_of(self.name))
        usual = float(np.sort(times)[(len(times) - 1) // 2])
        is_number = not (re.search(r":|\d-\d", cell) or is_compact_date(cell))
        if not is_number:
            self.unit_s = 1.0
        elif unit:
            self.unit_s = unit.factor
        else:
            self.unit_s = _unit_s(times, usual, f"line {line}: {self.name}: {cell}")
            self._account.guessed_time_unit_s = self.unit_s
        dated = not is_number or usual * self.unit_s > _UNIX_S or self.unit_s == _DAY_S
        self.from_first_row = name != "times" and (dated or name.startswith("timestamp"))


def _whole(cell: str) -> str:
    """pandas writes 10 as 10.0 once a column has a gap."""
    return re.sub(r"^(\d+)[.,]0*$", r"\1", cell.strip())


def _padded(cell: str) -> str:
    whole, point, decimals = cell.strip().partition(".")
    return f"{whole:0>6}{point}{decimals}" if whole else ""


def _are_clock_digits(cells: Sequence[str]) -> bool:
    """As NMEA writes a time. Such a number leaps by 40 at the end of each minute."""
    times = [float(cell) for cell in cells if _CLOCK_DIGITS.fullmatch(_padded(cell))]
    if len(times) < max(0.98 * len(cells), 3):
        return False
    steps, carries = np.diff(times), np.diff(np.floor_divide(times, 100)) != 0
    if np.sort(steps)[(len(steps) - 1) // 2] > 15:
        return False
    if carries.any():
        return bool(np.median(np.abs(steps[carries])) > 40)
    return bool(re.match(r"0\d{5}", cells[0].strip()))


def _unit_s(stamps: Column, usual: float, place: str) -> float:
    """Unix time shows its unit by its size, and a spreadsheet's days by their tiny steps."""
    steps = np.diff(stamps)
    if 2e4 < usual < 8e4 and steps.any():
        step = float(np.median(np.abs(steps[steps != 0])))
        if step < 4e-4:
            return _DAY_S
        if step < 0.009 and abs(step - round(step, 3)) > 1e-6:
            raise ValueError(
                f"{place} may be seconds or a spreadsheet's days; "
                "name the column time_s, or write times like 2024-05-31T17:45:09.250"
            )
    return next((unit_s for unit_s in (1e-9, 1e-6, 1e-3) if usual * unit_s > _UNIX_S), 1.0)
