"""From what a source gives to the keys of a line file: no gap, no overlap, and nothing unsaid."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from footplate._importing.course import Course, Mark, Notes, Section, some

Entry = dict[str, Any]

BALISE_SPACING_M = 500.0
SHORTEST_LINE_M = 100.0

_DECIMALS = 2  # of a position
_PLAIN_KMH = 80.0  # where nothing gives a limit
_SIDING_KMH = 40.0
_KMH_RANGE = (5.0, 500.0)
_CURVE_KMH_PER_ROOT_M = 4.0  # 4 times the root of the radius: 1.2 m/s2 sideways, cant included
_ROUND_KMH = 10
_ROUND_A_CURVE_M = 25.0  # its limit reaches this far beyond it, which joins curves close together
_STEEPEST_PERMILLE = 100.0
_RADIUS_RANGE_M = (15.0, 1e9)
_BEFORE_THE_END_M = 50.0  # the last mark that a train can be brought to
_LAST_GROUP = 16382


class Choices(NamedTuple):
    default_kmh: float | None = None  # None takes it from the neighbours and the curves
    balise_spacing_m: float | None = None  # 0 adds none; None adds them if the source has none


class _Cell(NamedTuple):
    """A stretch in which no section begins or ends, with the sections that cover it."""

    from_m: float
    to_m: float
    sections: list[Section]


def compose(course: Course, choices: Choices, notes: Notes) -> Entry:
    length_m = round(course.length_m, _DECIMALS)
    keys: Entry = {"format": 1, "name": course.name, "length_m": length_m}
    if course.origin:
        keys |= {"origin": msgspec.to_builtins(course.origin), "satellites": True}
    spacing_m = choices.balise_spacing_m
    if spacing_m is None and not course.balises:
        spacing_m = BALISE_SPACING_M
        notes.assumed.append(
            f"balise groups lie at most {spacing_m:g} m apart, at each signal and before each "
            "station; --balise-spacing changes that"
        )
    elif not spacing_m and course.stations:
        notes.assumed.append(
            "no balise groups are added, though a stop on the mark needs some just before it; "
            "--balise-spacing adds them"
        )
    if spacing_m:
        keys["balise_spacing_m"] = spacing_m
    lists = {
        "speed_limit": _limits(course, length_m, choices.default_kmh, notes),
        "gradient": _gradients(course.gradients, length_m, notes),
        "station": _stations(course.stations, length_m, notes),
        "signal": _signals(course.signals, notes),
        "balise": _balises(course.balises, notes),
        "tunnel": [
            {"from_m": from_m, "to_m": to_m}
            for from_m, to_m in _joined([c for c in _cells(course.tunnels, length_m) if c.sections])
        ],
        "curve": _curves(course.curves, length_m, notes),
    }
    for key, words in (
        ("gradient", "gradients: the line is taken as level"),
        ("curve", "" if course.origin else "curves: the line is taken as straight"),
        ("tunnel", "tunnels"),
        ("station", "stations"),
        ("signal", "signals"),
    ):
        if words and not lists[key]:
            notes.missing.append(words)
    return keys | {key: entries for key, entries in lists.items() if entries}


def _cells(sections: Sequence[Section], length_m: float) -> Iterator[_Cell]:
    """From 0 to the line's end."""

    def cut_m(at_m: float) -> float:
        return round(min(max(at_m, 0.0), length_m), _DECIMALS)

    edges_m = {0.0, length_m, *(cut_m(at_m) for one in sections for at_m in one[:2])}
    waiting = sorted(sections, key=lambda one: -one.from_m)
    covering: list[Section] = []
    for from_m, to_m in itertools.pairwise(sorted(edges_m)):
        while waiting and cut_m(waiting[-1].from_m) <= from_m:
            covering.append(waiting.pop())
        covering = [one for one in covering if cut_m(one.to_m) > from_m]
        yield _Cell(from_m, to_m, covering[:])


def _joined(cells: Sequence[_Cell]) -> list[tuple[float, float]]:
    stretches: list[tuple[float, float]] = []
    for from_m, to_m, _ in cells:
        joins = stretches and stretches[-1][1] == from_m
        stretches.append((stretches.pop()[0] if joins else from_m, to_m))
    return stretches


def _where(cells: Sequence[_Cell]) -> str:
    total_m = sum(cell.to_m - cell.from_m for cell in cells)
    places = [f"{from_m:.0f} to {to_m:.0f} m" for from_m, to_m in _joined(cells)]
    return f"{total_m:.{0 if total_m >= 1 else 2}f} m ({some(places)})"


def _steps(key: str, steps: Sequence[tuple[float, float]]) -> list[Entry]:
    changes = (next(same) for _, same in itertools.groupby(steps, key=lambda step: step[1]))
    return [{"from_m": from_m, key: value} for from_m, value in changes]


def _note_overlaps(cells: Sequence[_Cell], what: str, chosen: str, notes: Notes) -> None:
    if torn := [cell for cell in cells if len({one[2:] for one in cell.sections}) > 1]:
        notes.assumed.append(f"where {what} overlap, the {chosen} holds: {_where(torn)}")


def _limits(
    course: Course, length_m: float, default_kmh: float | None, notes: Notes
) -> list[Entry]:
    lowest, highest = _KMH_RANGE
    if wild := sorted({one.value for one in course.limits if not lowest <= one.value <= highest}):
        notes.assumed.append(
            f"a line's limits lie from {lowest:g} to {highest:g} km/h, so the nearest is taken "
            f"for {some([f'{kmh:g}' for kmh in wild])}"
        )
    cells = list(_cells(course.limits, length_m))
    _note_overlaps(cells, "limits", "lowest", notes)
    known = [min((one.value for one in cell.sections), default=math.inf) for cell in cells]
    limits = [*course.limits, *course.switch_limits]
    if gaps := [cell for cell in cells if not cell.sections]:
        for index, cell in enumerate(cells):
            if not cell.sections:
                beside_kmh = min(known[max(index - 1, 0) : index + 2])
                limits += _assumed_limits(course, cell, default_kmh, beside_kmh)
        rule = "the lower of its neighbours' limits" if course.limits else f"{_PLAIN_KMH:g} km/h"
        rule += ", or less in sidings and curves" * bool(course.sidings or course.curves)
        rule = f"{default_kmh:g} km/h" if default_kmh else f"{rule}; --default-limit sets another"
        notes.missing.append(f"a speed limit over {_where(gaps)}")
        notes.assumed.append(f"a stretch with no limit has {rule}")
    if course.switch_limits:
        places = [f"{(one.from_m + one.to_m) / 2:.0f} m" for one in course.switch_limits]
        reach_m = course.switch_limits[0].to_m - course.switch_limits[0].from_m
        notes.assumed.append(
            f"a switch's diverging speed holds for {reach_m:.0f} m: at {some(places)}"
        )
    steps = [
        (cell.from_m, round(min(max(min(one.value for one in cell.sections), lowest), highest), 2))
        for cell in _cells(limits, length_m)
    ]
    return _steps("speed_kmh", steps)


def _assumed_limits(
    course: Course, gap: _Cell, default_kmh: float | None, beside_kmh: float
) -> list[Section]:
    if default_kmh:
        return [Section(gap.from_m, gap.to_m, default_kmh)]
    limits = [Section(gap.from_m, gap.to_m, beside_kmh if course.limits else _PLAIN_KMH)]
    limits += [one._replace(value=_SIDING_KMH) for one in course.sidings]
    for curve in course.curves:
        if bend_per_m := max(abs(curve.value), abs(curve.end_value or 0.0)):
            kmh = _CURVE_KMH_PER_ROOT_M / math.sqrt(bend_per_m) // _ROUND_KMH * _ROUND_KMH
            limits.append(
                Section(
                    curve.from_m - _ROUND_A_CURVE_M,
                    curve.to_m + _ROUND_A_CURVE_M,
                    max(kmh, _ROUND_KMH),
                )
            )
    return [
        Section(max(one.from_m, gap.from_m), min(one.to_m, gap.to_m), one.value)
        for one in limits
        if one.from_m < gap.to_m and one.to_m > gap.from_m
    ]


def _gradients(given: list[Section], length_m: float, notes: Notes) -> list[Entry]:
    if steep := [one for one in given if abs(one.value) > _STEEPEST_PERMILLE]:
        places = [f"{one.value:g} at {one.from_m:.0f} m" for one in steep]
        notes.assumed.append(
            f"no gradient is steeper than {_STEEPEST_PERMILLE:g} per mille, which is taken for "
            f"{some(places)}"
        )
    cells = list(_cells(given, length_m)) if given else []
    _note_overlaps(cells, "gradients", "steepest", notes)
    if gaps := [cell for cell in cells if not cell.sections]:
        notes.missing.append(f"a gradient over {_where(gaps)}, which is taken as level")
    steps = []
    for cell in cells:
        permille = max((one.value for one in cell.sections), key=abs, default=0.0)
        steps.append((cell.from_m, round(_within(permille, 0, _STEEPEST_PERMILLE), 4)))
    return _steps("permille", steps)


def _within(value: float, least: float, most: float) -> float:
    """By its size. Never -0."""
    return math.copysign(min(max(abs(value), least), most), value) + 0.0


def _curves(given: list[Section], length_m: float, notes: Notes) -> list[Entry]:
    def radius_m(per_m: float) -> float:
        if abs(per_m) * _RADIUS_RANGE_M[1] < 1:
            return 0.0
        return float(f"{_within(1 / per_m, *_RADIUS_RANGE_M):.7g}")

    cells = list(_cells(given, length_m)) if given else []
    _note_overlaps(cells, "curves", "sharpest", notes)
    if sharp := [f"{one.from_m:.0f} m" for one in given if abs(one.value) * _RADIUS_RANGE_M[0] > 1]:
        notes.assumed.append(f"no radius is under {_RADIUS_RANGE_M[0]:g} m: at {some(sharp)}")
    entries: list[Entry] = []
    for from_m, to_m, sections in cells:
        curve = max(sections, key=lambda one: abs(one.value), default=Section(from_m, to_m))
        ends_m = [from_m] if curve.end_value is None else [from_m, to_m]
        # A cell's end is rounded, and a transition's straight end must stay straight.
        ends_m = [next((e for e in curve[:2] if abs(e - at) < 0.01), at) for at in ends_m]
        radii_m = [radius_m(curve.value_at(at_m)) for at_m in ends_m]
        entry = dict(zip(("radius_m", "end_radius_m"), radii_m, strict=False))
        if (
            len(entry) > 1
            or not entries
            or entries[-1] != entry | {"from_m": entries[-1]["from_m"]}
        ):
            entries.append({"from_m": from_m} | entry)
    return entries


def _in_order(marks: Sequence[Mark], same: Callable[[Mark], object]) -> list[Mark]:
    """With rounded positions, and only the first of those that are the same."""
    kept: dict[object, Mark] = {}
    for one in sorted(marks, key=lambda one: one.at_m):
        one = one._replace(at_m=round(one.at_m, _DECIMALS) + 0.0)
        kept.setdefault(same(one), one)
    return list(kept.values())


def _unique_names(marks: Sequence[Mark], noun: str) -> list[str]:
    names: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for number, mark in enumerate(marks, 1):
        name = base = mark.name or f"{noun} {number}"
        while name in names:
            uses[base] += 1
            name = f"{base} ({uses[base] + 1})"
        names[name] = None
    return list(names)


def _stations(given: list[Mark], length_m: float, notes: Notes) -> list[Entry]:
    last_m = length_m - _BEFORE_THE_END_M
    for one in given:
        if one.at_m > last_m:
            notes.assumed.append(
                f"trains stop {one.at_m - last_m:.0f} m short of {one.name or 'the last station'}, "
                f"since a mark must lie {_BEFORE_THE_END_M:g} m before the line's end"
            )
    moved = [one._replace(at_m=min(one.at_m, last_m)) for one in given]
    marks = _in_order(moved, lambda one: one.at_m)
    if len(marks) < len(given):
        notes.assumed.append(f"stations at one place are one: {len(given) - len(marks)} left out")
    if marks:
        notes.assumed.append("a train stops with its front at each station's point")
    return [
        {"name": name, "stop_m": mark.at_m}
        for mark, name in zip(marks, _unique_names(marks, "station"), strict=True)
    ]


def _signals(given: list[Mark], notes: Notes) -> list[Entry]:
    marks = _in_order(given, lambda one: (one.at_m, one.direction or "up"))
    names = _unique_names(marks, "signal")
    if len(marks) < len(twice := _in_order(given, lambda one: one)):
        notes.assumed.append(f"signals at one place are one: {len(twice) - len(marks)} left out")
    if unknown := [name for mark, name in zip(marks, names, strict=True) if not mark.direction]:
        notes.assumed.append(f"a signal with no direction is for the line's own: {some(unknown)}")
    if any(not mark.details for mark in marks):
        notes.assumed.append(
            "a signal's overlap, where none is given, is the line format's default"
        )
    return [
        {"name": name, "position_m": mark.at_m, "direction": mark.direction or "up"}
        | dict(mark.details)
        for mark, name in zip(marks, names, strict=True)
    ]


def _balises(given: list[Mark], notes: Notes) -> list[Entry]:
    entries: list[Entry] = [
        {"position_m": one.at_m, "direction": one.direction or "up"} | dict(one.details)
        for one in _in_order(given, lambda one: one)
    ]
    used = {entry.get("group") for entry in entries}
    free = (number for number in range(1, _LAST_GROUP + 1) if number not in used)
    if unnumbered := [entry for entry in entries if "group" not in entry]:
        notes.assumed.append(
            f"balise groups are numbered in order: {len(unnumbered)} had no number"
        )
    for entry, number in zip(unnumbered, free, strict=False):
        entry["group"] = number
    return entries
