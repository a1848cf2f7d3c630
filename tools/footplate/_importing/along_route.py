"""What a network says of the track along a route."""

import itertools
from collections.abc import Sequence

import numpy as np

from firmware_py.model.network import Element, Network, Span
from footplate._importing import alignment, routing
from footplate._importing.alignment import Values
from footplate._importing.course import RUN_OUT_M, Course, Mark, Notes, Section, Window
from footplate._importing.routing import Piece

_SWITCH_M = 40.0  # to each side of its node, since a file does not say how long a switch is
_ONE_STATION_M = 600.0  # stops of one name that are nearer than this are one station
_FURTHEST_NORTH_DEG = 85.0


def course_of(network: Network, route: Sequence[Piece], name: str, notes: Notes) -> Course:
    course = _gathered(network, route, name)
    route_m, stations = course.length_m, course.stations
    if (short_m := max((one.at_m for one in stations), default=0.0) + RUN_OUT_M - route_m) > 0:
        route = [*route, *routing.run_on(network, route[-1], short_m)]
        course = _gathered(network, route, name)
        course.stations = stations
        if (added_m := course.length_m - route_m) >= 1:
            notes.assumed.append(
                f"the line runs straight on for {added_m:.0f} m beyond the route's end, so that a "
                "train can brake to the last station"
            )
    points, positions_m = centre_line(network, route)
    if network.to_scale and abs(points[0, 0]) <= _FURTHEST_NORTH_DEG:
        course.origin, course.curves = alignment.fit(points, positions_m)
    else:
        notes.missing.append(
            "a real centre line: the tracks are not drawn to scale, so the line has no satellites"
        )
    if against_m := sum(one.length_m for one in route if routing.is_against(network, one)):
        notes.assumed.append(
            f"a train may run {against_m:.0f} m against the tracks' normal direction; "
            "--main-line keeps to that direction where it can"
        )
    return course


def _windows(route: Sequence[Piece]) -> list[Window]:
    offsets_m = itertools.accumulate((piece.length_m for piece in route), initial=0.0)
    return [Window(*piece[1:], at_m) for piece, at_m in zip(route, offsets_m, strict=False)]


def _gathered(network: Network, route: Sequence[Piece], name: str) -> Course:
    course = Course(name=name, length_m=sum(piece.length_m for piece in route))
    windows = _windows(route)
    for piece, window in zip(route, windows, strict=True):
        _add(network.elements[piece.element], window, course)
    for before, after, window in zip(route, route[1:], windows[1:], strict=False):
        # Two pieces of one element meet at a place on the way, and by no move.
        moved = after.from_m != before.to_m or after.entry != before.entry
        if moved and (kmh := network.diverging_kmh.get((before.entry.opposite, after.entry))):
            at_m = window.offset_m
            course.switch_limits.append(Section(at_m - _SWITCH_M, at_m + _SWITCH_M, kmh))
    course.stations = _one_each(course.stations)
    return course


def _add(element: Element, window: Window, course: Course) -> None:
    def sections(spans: Sequence[Span]) -> list[Section]:
        return [Section(*one[:3]) for one in spans if window.facing(one.direction) != "down"]

    bends = [one._replace(value=1 / one.value) for one in element.curves if one.value]
    course.limits += window.sections(sections(element.limits))
    course.gradients += window.sections(sections(element.gradients), signed=True)
    course.curves += window.sections(sections(bends), signed=True)
    course.tunnels += window.sections(sections(element.tunnels))
    course.sidings += window.sections([Section(0.0, element.length_m)] if element.service else [])
    course.stations += window.marks([Mark(one.at_m, one.name) for one in element.stations])
    course.signals += window.marks(
        [Mark(one.at_m, one.name or one.id, one.direction) for one in element.signals]
    )


def _one_each(stations: list[Mark]) -> list[Mark]:
    """A stop with no name belongs to a named one near it."""
    named_m = [one.at_m for one in stations if one.name]
    last_m: dict[str, float] = {}
    kept = []
    for one in sorted(stations, key=lambda one: one.at_m):
        if not one.name and any(abs(one.at_m - at_m) < _ONE_STATION_M / 2 for at_m in named_m):
            continue
        if one.name not in last_m or one.at_m - last_m[one.name] > _ONE_STATION_M:
            last_m[one.name] = one.at_m
            kept.append(one)
    return kept


def centre_line(network: Network, route: Sequence[Piece]) -> tuple[Values, Values]:
    """The route's points, and their positions along it."""
    points: list[Values] = []
    positions_m: list[Values] = []
    for piece, window in zip(route, _windows(route), strict=True):
        element = network.elements[piece.element]
        low_m, high_m = sorted((piece.from_m, piece.to_m))
        inner_m = element.positions_m[
            (low_m < element.positions_m) & (element.positions_m < high_m)
        ]
        at_m = np.array([low_m, *inner_m, high_m])[:: piece.sign][bool(points) :]
        north, east = element.points[:, 0], np.unwrap(element.points[:, 1], period=360)
        north, east = (np.interp(at_m, element.positions_m, angles) for angles in (north, east))
        points.append(np.column_stack([north, (east + 180) % 360 - 180]))
        positions_m.append(window.offset_m + abs(at_m - piece.from_m))
    return np.concatenate(points), np.concatenate(positions_m)
