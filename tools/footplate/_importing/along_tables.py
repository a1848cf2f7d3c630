"""What engineers' tables say of a line: each kind's rows, as sections and marks by chainage."""

import itertools
import math
from collections.abc import Callable, Mapping
from pathlib import Path

from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.line_tables import cells, headings
from footplate._files.line_tables.table import Table
from footplate._files.text import name_of
from footplate._importing.course import RUN_OUT_M, Course, Mark, Notes, Section, Window, some

_LAST_LIMIT_M = 500.0  # how far the last limit holds, if nothing says where the line ends
_SHARPEST_RADIUS_M = 15.0

Rows = list[Section] | list[Mark]


def read(
    paths: Mapping[str, Path], choices: headings.Choices, length_m: float | None, notes: Notes
) -> dict[str, Rows]:
    """By kind. A last row with no end runs to infinity. `length_m` is a route's, if any."""
    found: dict[str, Rows] = {}
    extent_m = None if length_m is None else (0.0, length_m)
    unused = {role for role, choice in choices.items() if choice.heading}
    for kind, reader in _READERS.items():
        if (path := paths.get(kind)) is None:
            continue
        with kinds.expecting(path, kinds.LINE_TABLE):
            try:
                table = Table(path, kind, choices, extent_m)
                found[kind] = reader(table)
            except ValueError as error:
                raise InputError(f"{name_of(path)}: {error}") from None
        notes.assumed += [f"{name_of(path)}: {remark}" for remark in table.remarks]
        unused -= table.chosen
        extent_m = extent_m or (min(places_m := _places_m(found[kind])), max(places_m))
    for role in sorted(unused):
        raise InputError(
            f"--column {role}: no table has a column {choices[role].heading}; check it"
        )
    return found


def course_of(
    found: Mapping[str, Rows], name: str, start: str | None, end: str | None, notes: Notes
) -> Course:
    """The limits say where the line begins and ends, unless `start` and `end` do."""
    limits = [one for one in found["limits"] if isinstance(one, Section)]
    low_m, high_m = min(one.from_m for one in limits), max(one.to_m for one in limits)
    if math.isinf(high_m):
        high_m = max(at_m for rows in found.values() for at_m in _places_m(rows))
        last_m = max(one.from_m for rows in found.values() for one in _open(rows))
        high_m += _LAST_LIMIT_M * (high_m == last_m)
        if end is None:
            notes.assumed.append(
                f"the line ends at {cells.as_chainage(high_m)}, since the last limit has no end; "
                "--to sets another"
            )
    stations = [one for one in found.get("stations", ()) if isinstance(one, Mark)]
    from_m = low_m if start is None else _place_m("--from", start, stations, low_m, high_m)
    if end is None:
        to_m = high_m if from_m < high_m else low_m
    else:
        to_m = _place_m("--to", end, stations, low_m, high_m if not _open(limits) else math.inf)
    window = Window(from_m, to_m, 1 if to_m >= from_m else -1)
    served = window.marks(stations)
    course = Course(name=name, length_m=window.length_m)
    if served and (short_m := max(one.at_m for one in served) + RUN_OUT_M - course.length_m) > 0:
        course.length_m += short_m
        notes.assumed.append(
            f"the line runs on for {short_m:.0f} m beyond {cells.as_chainage(to_m)}, so that a "
            "train can brake to the last station"
        )
    if from_m or window.sign < 0:
        way = "rises" if window.sign > 0 else "falls"
        notes.assumed.append(
            f"position 0 is at {cells.as_chainage(from_m)}, and the chainage {way} from there"
        )
    whole = window._replace(to_m=from_m + window.sign * course.length_m)
    lay_over(course, found, whole, notes if start is None and end is None else Notes())
    course.stations = served
    return course


def lay_over(course: Course, found: Mapping[str, Rows], window: Window, notes: Notes) -> None:
    """Each table takes the place of what the course has of its kind."""
    for kind, rows in found.items():
        marks = [one for one in rows if isinstance(one, Mark)]
        sections = [one for one in rows if isinstance(one, Section)]
        signed = kind in ("gradients", "curves")
        setattr(course, kind, window.marks(marks) or window.sections(sections, signed))
        off = [one.name or cells.as_chainage(one.at_m) for one in marks if not window.marks([one])]
        off += [cells.as_chainage(one.from_m) for one in sections if not window.sections([one])]
        if off:
            notes.defects.append(f"{kind} that lie off the line are left out: {some(off)}")


def _open(rows: Rows) -> list[Section]:
    return [one for one in rows if isinstance(one, Section) and math.isinf(one.to_m)]


def _places_m(rows: Rows) -> list[float]:
    pairs = ((one.at_m,) if isinstance(one, Mark) else (one.from_m, one.to_m) for one in rows)
    return [at_m for pair in pairs for at_m in pair if math.isfinite(at_m)]


def _place_m(option: str, words: str, stations: list[Mark], low_m: float, high_m: float) -> float:
    named = [one.at_m for one in stations if one.name.casefold() == words.strip().casefold()]
    try:
        value, factor = (named[0], 1.0) if named else cells.chainage(words)
    except ValueError:
        value, factor = math.nan, None
    if math.isnan(value):
        raise InputError(
            f"{option} {words}: is no station and no chainage; give one such as K12+345 or 12.345km"
        )
    if not low_m <= (at_m := value * (factor or 1.0)) <= high_m and not named:
        reach = f"to {cells.as_chainage(high_m)}" if math.isfinite(high_m) else "on"
        raise InputError(
            f"{option} {words}: the limits run from {cells.as_chainage(low_m)} {reach}; "
            "give a place among them, with its unit"
        )
    return at_m


def _limits(table: Table) -> Rows:
    return _valued(table, table.speeds_kmh(), signed=False)


def _gradients(table: Table) -> Rows:
    if table.has("gradient") or not table.has("height"):
        return _valued(table, table.gradients_permille(), signed=True)
    points = sorted(zip(table.points_m(), table.numbers("height", needed=True), strict=True))
    return [
        Section(from_m, to_m, 1000 * (high_m - low_m) / (to_m - from_m))
        for (from_m, low_m), (to_m, high_m) in itertools.pairwise(points)
        if to_m > from_m
    ]


def _valued(table: Table, values: list[float], signed: bool) -> list[Section]:
    spans_m, sign = table.spans_m()
    if signed and sign < 0:
        table.remarks.append("each row runs towards lower chainage, and its sign is for that way")
    sections = [
        Section(from_m, to_m, value * (sign if signed else 1))
        for (from_m, to_m), value in zip(spans_m, values, strict=True)
        if from_m < to_m and not math.isnan(value)
    ]
    if not sections:
        raise ValueError("no row has both a length and a value; check its columns")
    return sections


def _curves(table: Table) -> Rows:
    """A row's transitions lie within its ends."""
    spans_m, sign = table.spans_m()
    if sign < 0:
        table.remarks.append("each row runs towards lower chainage, and its hand is for that way")
    entries_m = [0.0 if math.isnan(one) else one for one in table.numbers("transition")]
    exits_m = table.numbers("exit")
    sections = []
    rows = zip(table.lines, spans_m, table.radii_m(), entries_m, exits_m, strict=True)
    for line, (from_m, to_m), radius_m, entry_m, exit_m in rows:
        if math.isnan(radius_m) or from_m == to_m:
            continue
        first_m, last_m = (entry_m, entry_m if math.isnan(exit_m) else exit_m)[::sign]
        if 0 < abs(radius_m) < _SHARPEST_RADIUS_M:
            raise ValueError(f"line {line}: no curve has a radius of {radius_m:g} m; correct it")
        if min(first_m, last_m) < 0 or first_m + last_m > to_m - from_m + 0.01:
            raise ValueError(f"line {line}: its transitions do not fit in the curve; correct them")
        per_m = sign / radius_m if radius_m else 0.0
        sections += [
            Section(from_m, from_m + first_m, 0.0, per_m),
            Section(from_m + first_m, to_m - last_m, per_m),
            Section(to_m - last_m, to_m, per_m, 0.0),
        ]
    return [one for one in sections if one.from_m < one.to_m]


def _tunnels(table: Table) -> Rows:
    if not (table.has("to") or table.has("length")):
        raise ValueError("no column gives a tunnel's end; add one named to, or length")
    return [Section(from_m, to_m) for from_m, to_m in table.spans_m()[0] if from_m < to_m]


def _marks(table: Table, **details: list[float]) -> list[Mark]:
    rows = zip(table.points_m(), table.texts("name"), table.directions(), strict=True)
    return [
        Mark(*row, tuple((key, of[n]) for key, of in details.items() if not math.isnan(of[n])))
        for n, row in enumerate(rows)
    ]


def _signals(table: Table) -> Rows:
    return _marks(table, overlap_m=table.numbers("overlap"))


def _balises(table: Table) -> Rows:
    # A group's number may stand under a heading such as "id", beside names that are none.
    numbered = table.has("group") and all(map(str.isdecimal, filter(None, table.texts("group"))))
    return _marks(
        table,
        region=table.numbers("region"),
        group=table.numbers("group") if numbered else [math.nan] * len(table.lines),
        count=table.numbers("count"),
        accuracy_m=table.numbers("accuracy"),
    )


# The limits come first, since they show the unit of a chainage that names none.
_READERS: dict[str, Callable[[Table], Rows]] = {
    "limits": _limits,
    "gradients": _gradients,
    "curves": _curves,
    "tunnels": _tunnels,
    "stations": _marks,
    "signals": _signals,
    "balises": _balises,
}
