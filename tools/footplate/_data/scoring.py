"""Scores positions against a truth on the same clock."""

import csv
import math
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.text import name_of, read_blocks

Floats = NDArray[np.float64]

_NEEDED = ("time_s", "position_m")
_NAMES = (*_NEEDED, "min_m", "max_m")
_NO_VALUE = ("", "nan", "null", "none", "na", "n/a")
_ROUNDING_M = 0.0005  # `locate` prints millimetres
_SAME_TIME_S = 1e-6
_LONGEST_STEP_S = 0.2  # of a recording's truth, but for a night or a gap
_LEAP_M = 0.02
_LARGEST = 1e19


class Positions(Struct):
    """NaN is no position, or no bound."""

    name: str
    time_s: Floats
    position_m: Floats
    min_m: Floats
    max_m: Floats
    joined: NDArray[np.bool_] | None = None  # whether a line may be drawn from a row to the next


class Score(Struct):
    """What `--json` prints."""

    max_error_m: float | None
    rms_error_m: float | None
    rows_outside_interval: int | None  # None if no row gives one
    located_share: float
    rows: int
    scored_rows: int  # that have a position, and a truth for their time
    max_error_at_s: float | None
    mean_error_m: float | None  # the estimate less the truth


def score(positions: Positions, truth: Positions) -> Score:
    true_m = _truth_at(positions.time_s, truth)
    if np.isnan(true_m).all():
        spans = [
            f"from {one.time_s.min():g} to {one.time_s.max():g} s" for one in (positions, truth)
        ]
        raise InputError(
            f"{positions.name}: runs {spans[0]}, and {truth.name} has no position for any of its "
            f"times ({spans[1]}); give both the same clock"
        )
    error_m = positions.position_m - true_m
    scored = ~np.isnan(error_m)
    outside = (true_m < positions.min_m - _ROUNDING_M) | (true_m > positions.max_m + _ROUNDING_M)
    bounded = not (np.isnan(positions.min_m).all() and np.isnan(positions.max_m).all())
    rows, located = len(true_m), int((~np.isnan(positions.position_m)).sum())
    result = Score(
        None, None, int(outside.sum()) if bounded else None, located / rows, rows, 0, None, None
    )
    if scored.any():
        error_m, worst = error_m[scored], int(np.nanargmax(abs(error_m)))
        result.scored_rows, result.max_error_at_s = len(error_m), float(positions.time_s[worst])
        result.max_error_m = round(float(abs(error_m).max()), 6)
        result.rms_error_m = round(math.sqrt(np.mean(error_m**2)), 6)
        result.mean_error_m = round(float(error_m.mean()), 6)
    return result


def _truth_at(times_s: Floats, truth: Positions) -> Floats:
    """Along a straight line between rows. It is NaN beyond the ends, and beside an empty row."""
    order = np.argsort(truth.time_s, kind="stable")
    time_s, position_m = truth.time_s[order], truth.position_m[order]
    before = np.maximum(np.searchsorted(time_s, times_s + _SAME_TIME_S, "right") - 1, 0)
    between_m = np.interp(times_s, time_s, position_m, np.nan, np.nan)
    if truth.joined is not None:
        between_m[~truth.joined[order][before]] = np.nan
    return np.where(abs(times_s - time_s[before]) <= _SAME_TIME_S, position_m[before], between_m)


def read_truth(path: Path) -> Positions:
    """From CSV or from a recording."""
    path = path / "run.mcap" if path.is_dir() else path
    if kinds.kind_of(path) is not kinds.Kind.RECORDING:
        return read_positions(path)
    from footplate._data.exports import true_positions
    from footplate._recording.reader import Recording

    columns = true_positions(Recording(path))
    truth = positions_of(str(path), columns | {"position_m": columns["first_cab_m"]})
    step_s, step_m = np.diff(truth.time_s), abs(np.diff(truth.position_m))
    speed_mps = abs(columns["speed_mps"])
    reach_m = np.maximum(speed_mps[1:], speed_mps[:-1]) * step_s * (step_s <= _LONGEST_STEP_S)
    truth.joined = np.append(step_m <= reach_m + _LEAP_M, False)
    return truth


def positions_of(name: str, table: Any) -> Positions:
    """From anything that gives a column by its name, such as a DataFrame."""
    try:
        columns = {key: np.asarray(table[key], np.float64) for key in _NAMES if key in table}
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {error}; give a file, or columns of numbers") from None
    if lacking := [key for key in _NEEDED if key not in columns]:
        raise InputError(f"{name}: has no column {lacking[0]}; it needs time_s and position_m")
    time_s = columns["time_s"]
    if time_s.ndim != 1 or any(one.shape != time_s.shape for one in columns.values()):
        raise InputError(
            f"{name}: its columns are not all of one length; give a value for each row"
        )
    if not len(time_s):
        raise InputError(f"{name}: has no rows; give at least one")
    if not np.isfinite(time_s).all() or (abs(columns["position_m"]) > _LARGEST).any():
        raise InputError(f"{name}: has a row with no time, or an infinite position; leave it out")
    unbounded = np.full(len(time_s), np.nan)
    low_m, high_m = columns.get("min_m", unbounded), columns.get("max_m", unbounded)
    return Positions(name, time_s, columns["position_m"], low_m, high_m)


def read_positions(path: Path) -> Positions:
    name = name_of(path)
    if path.is_dir() or kinds.kind_of(path) is kinds.Kind.RECORDING:
        raise InputError(
            f"{name}: is no CSV file; give the positions that `footplate locate` prints"
        )
    rows = _rows(path)
    _, headings = next(rows, (0, list[str]()))
    headings = [heading.strip().lower() for heading in headings]
    places = {key: headings.index(key) for key in _NAMES if key in headings}
    columns = {key: array("d") for key in places}
    for line, cells in rows if set(_NEEDED) <= places.keys() else ():
        for key, index in places.items():
            cell = cells[index].strip() if index < len(cells) else ""
            try:
                empty = key != "time_s" and cell.lower() in _NO_VALUE
                columns[key].append(math.nan if empty else float(cell.replace(",", ".")))
            except ValueError:
                raise InputError(
                    f"{name}: line {line}: {key}: {cell[:40]!r} is not a number; correct it"
                ) from None
    return positions_of(name, columns)


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each after its line's number. The header decides what parts the cells."""
    delimiter = ""
    lines = (line for block in read_blocks(path) for line in block.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        if line.strip(" ,;\t") and not line.startswith("#"):
            delimiter = delimiter or max(",;\t", key=line.count)
            try:
                yield number, next(csv.reader([line], delimiter=delimiter))
            except csv.Error as error:
                raise InputError(f"{name_of(path)}: line {number}: {error}; give CSV") from None
