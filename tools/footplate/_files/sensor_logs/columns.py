"""From a log's cells to columns of numbers."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from footplate._files.sensor_logs.account import Skips
from footplate._files.sensor_logs.header import Header, Source, unit_in
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.quantities import (
    DEGREES_AND_MINUTES,
    LATITUDE,
    LONGITUDE,
    RADAR_SPEED,
    WHEEL_SPEED,
)
from footplate._files.sensor_logs.times import angle, is_compact_date, number


def convert(
    name: str,
    cells: Sequence[str],
    lines: Sequence[int],
    read: Callable[[str], float],
    skips: Skips,
) -> Column:
    """A cell that cannot be read gives NaN, and is counted."""
    if not any(map(is_compact_date, cells[:3])):
        with contextlib.suppress(ValueError):
            return np.array([float(cell) if cell else math.nan for cell in cells])
    values = np.full(len(cells), math.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = read(cell)
        except (ValueError, OverflowError) as error:
            skips.add(lines[row], f"{name}: {cell!r:.60} {error}", cell)
    return values


def without_unit(source: Source, cells: Sequence[str]) -> Sequence[str]:
    """Cells such as `72 km/h`. One in another unit than the column's stays, and is no number."""
    first = next(filter(None, cells), "")
    if source.unit is None or not (unit := unit_in(first)):
        return cells
    if source.quantity.unit_spelt(unit) != source.unit:
        return cells
    return [cell.rstrip().removesuffix(unit) for cell in cells]


def readings(source: Source, cells: Sequence[str], lines: Sequence[int], skips: Skips) -> Column:
    """In the log record's unit, if the column's is known."""
    quantity = source.quantity
    is_angle = quantity in (LATITUDE, LONGITUDE)
    cells = without_unit(source, cells)
    values = convert(source.heading, cells, lines, angle if is_angle else number, skips)
    with np.errstate(all="ignore"):
        if source.unit == DEGREES_AND_MINUTES:
            values = np.trunc(values / 100) + np.fmod(values, 100) / 60
        values *= source.factor
    # A speed that states no unit may turn out to be in km/h.
    room = 3.6 if source.unit is None and quantity in (WHEEL_SPEED, RADAR_SPEED) else 1.0
    wild = (values < room * quantity.least) | (values > room * quantity.most)
    for row in np.flatnonzero(wild).tolist():
        remedy = "" if skips.count else _remedy(source, float(values[row]), is_angle)
        skips.add(
            lines[row], f"{source.heading}: {cells[row]:.60} will not do; {remedy}", cells[row]
        )
    values[wild] = math.nan
    skips.used += int(np.count_nonzero(values == values) if skips.count == 0 else _telling(values))
    return values


def take_sides(
    header: Header, columns: Sequence[Sequence[str]], latitude: Column, longitude: Column
) -> None:
    """Gives the angles their signs, where the hemisphere has a column of its own."""
    for part, angles, side in (("north", latitude, "S"), ("east", longitude, "W")):
        if part in header.parts:
            far = [cell.strip().upper()[:1] == side for cell in columns[header.parts[part]]]
            angles[far] = -np.abs(angles[far])


def _telling(values: Column) -> int:
    """Zero is in range in any unit, so it does not speak for the column's."""
    return int(np.count_nonzero(np.nan_to_num(values)))


def _remedy(source: Source, value: float, is_angle: bool) -> str:
    quantity = source.quantity
    if is_angle and math.isfinite(value):
        both = '--column "latitude=NAME:{0}" and the same for the longitude'
        if abs(value) > 1e6 and value.is_integer():
            return f"if it is degrees times 10,000,000, give {both.format('1e-7')}"
        if 180 < abs(value) < 100 * quantity.most and abs(value) % 100 < 60:
            return f"if it is degrees and minutes as in NMEA, give {both.format('ddmm')}"
        if abs(value) <= 180:
            return "check that latitude and longitude are not swapped"
        return "give WGS 84 degrees, and not the metres of a map's grid"
    limits = f"give a number from {quantity.least:g} to {quantity.most:g}"
    if not quantity.units[0].name:
        return f"{limits}, or leave the cell empty"
    return f"{limits} {quantity.units[0].name}, or name its unit with {source.option('UNIT')}"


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
