"""TTOBench's JSON lines, turned into the table of a line file."""

import difflib
import itertools
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from footplate._errors import InputError
from footplate._files.syntax import parse_json

_BALISE_SPACING_M = 500
_RUN_OUT_M = 500.0  # beyond the last stop, so that protection lets a train brake to it in full
LENGTHS = {"m": 1.0, "km": 1000.0}
SPEEDS = {"km/h": 1.0, "m/s": 3.6}
_UNITS = {
    "position": LENGTHS,
    "velocity": SPEEDS,
    "slope": {"permil": 1.0, "permille": 1.0, "‰": 1.0, "percent": 10.0, "%": 10.0},
    "radius at start": LENGTHS,
    "radius at end": LENGTHS,
}
# TTOBench's section: the line file's list, and each column's name in both
_SECTIONS = {
    "speed limits": ("speed_limit", {"position": "from_m", "velocity": "speed_kmh"}),
    "gradients": ("gradient", {"position": "from_m", "slope": "permille"}),
    "curvatures": (
        "curve",
        {"position": "from_m", "radius at start": "radius_m", "radius at end": "end_radius_m"},
    ),
}


def is_json(text: str, path: Path) -> bool:
    return path.suffix.lower() == ".json" or text.lstrip().startswith("{")


def parse_table(text: str, path: Path, with_stations: bool = False) -> dict[str, Any]:
    data = parse_json(text, path)
    try:
        return _convert(data, with_stations)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _convert(data: Any, with_stations: bool) -> dict[str, Any]:
    if isinstance(data, dict):
        refuse_near_misses("", data, ["stops", *_SECTIONS])
    stops = _section(data, "stops")
    refuse_near_misses("stops: ", stops, ["unit", "values"])
    scale = scale_of("stops", LENGTHS, stops.get("unit"))
    stops_m = [scale * number(f"stops[{n}]", value) for n, value in enumerate(stops["values"], 1)]
    if not stops_m:
        raise ValueError("stops: list at least one; the last is the line's end")
    _check_order("stops", stops_m)
    metadata = data.get("metadata")
    table: dict[str, Any] = {
        "name": str(metadata.get("id", "")) if isinstance(metadata, dict) else "",
        "length_m": stops_m[-1],
        "balise_spacing_m": _BALISE_SPACING_M,
    }
    for name, (key, columns) in _SECTIONS.items():
        if name in data or name == "speed limits":
            rows = _rows(name, _section(data, name), columns)
            _check_order(name, [row["from_m"] for row in rows])
            table[key] = [row for row in rows if row["from_m"] < stops_m[-1]]
    if with_stations:
        table["length_m"] += _RUN_OUT_M
        table["station"] = [
            {"name": f"stop {count}", "stop_m": at_m}
            for count, at_m in enumerate(dict.fromkeys(stops_m), 1)
        ]
    return table


def refuse_near_misses(place: str, table: dict[str, Any], known: Collection[str]) -> None:
    """Other keys are free, but a misspelt one would drop a gradient or a unit in silence."""
    for key in (key for key in table if key not in known):
        if close := difflib.get_close_matches(key.strip().lower(), known, n=1, cutoff=0.8):
            raise ValueError(f"{place}unknown key {key}; did you mean {close[0]}?")


def _check_order(name: str, positions_m: list[float]) -> None:
    for count, (before_m, at_m) in enumerate(itertools.pairwise([0.0, *positions_m]), 1):
        if at_m < before_m:
            raise ValueError(
                f"{name}[{count}]: {at_m:g} m comes before {before_m:g} m; "
                "list them in rising order, from 0"
            )


def _section(data: Any, name: str) -> dict[str, Any]:
    section = data.get(name) if isinstance(data, dict) else None
    if not isinstance(section, dict) or not isinstance(section.get("values"), list):
        raise ValueError(f'{name}: a TTOBench line needs "{name}" with a list of "values"; add it')
    return section


def _rows(name: str, section: dict[str, Any], columns: dict[str, str]) -> list[dict[str, float]]:
    refuse_near_misses(f"{name}: ", section, ["units", "values"])
    units = section.get("units", {})
    if not isinstance(units, dict):
        raise ValueError(f"{name}: units: give the unit of each of {', '.join(columns)}")
    refuse_near_misses(f"{name}: units: ", units, columns)
    if (unknown := units.keys() - columns.keys()) and columns.keys() - units.keys():
        raise ValueError(
            f"{name}: units: unknown key {min(unknown)}; the keys here are {', '.join(columns)}"
        )
    scales = [scale_of(name, _UNITS[column], units.get(column)) for column in columns]
    rows = []
    for count, values in enumerate(section["values"], 1):
        place = f"{name}[{count}]"
        if not isinstance(values, list) or len(values) != len(columns):
            raise ValueError(f"{place}: write it as [{', '.join(columns)}]")
        cells = zip(columns.values(), values, scales, strict=True)
        rows.append(
            {key: scale * number(place, value, "radius" in key) for key, value, scale in cells}
        )
    return rows


def scale_of(name: str, known: dict[str, float], unit: object) -> float:
    if unit is None:
        return 1.0
    if not isinstance(unit, str) or unit.strip().lower() not in known:
        raise ValueError(f"{name}: the unit {unit!r} is not known; choose from {', '.join(known)}")
    return known[unit.strip().lower()]


def number(place: str, value: object, radius: bool = False) -> float:
    if radius and str(value).lower().lstrip("+-") in ("infinity", "inf"):
        return 0.0  # straight
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        quotes = ", without quotes" if isinstance(value, str) else ""
        raise ValueError(f"{place}: {value!r:.60} will not do; give a number{quotes}")
    return float(min(max(value, -1e300), 1e300))
