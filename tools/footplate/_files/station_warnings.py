"""Stations at which a train would stop badly or keep its doors shut, and times it cannot keep."""

import math
from collections.abc import Iterator

from firmware_py.model import profile
from firmware_py.model.base import SIGNS
from firmware_py.model.interval import Interval
from firmware_py.model.line import Line
from firmware_py.model.mission import Mission
from firmware_py.model.station import Call, Station
from footplate._files.layout_warnings import LayoutWarning
from hal.bench import Bench
from sim_hw.scenario import Scenario

_NEAR_M = 30.0  # the wheels alone hold a stop's accuracy for about this far
_WITNESS_M = 250.0  # a balise on the way in confirms a cable from this far
_BEFORE_THE_END_M = 5.0  # a train stops this far short of its end of authority


def of_line(line: Line, bench: Bench) -> list[LayoutWarning]:
    """For running up, and for running down where the station has a mark of its own for that."""
    return [
        warning
        for station in line.station
        for way in (("up",) if station.stop_down_m is None else SIGNS)
        for warning in at_mark(line, station, way, bench)
    ]


def of_scenario(scenario: Scenario, bench: Bench) -> list[LayoutWarning]:
    line, mission = scenario.line, scenario.mission
    if mission.calls and not bench.traction:
        text = 'only automatic driving makes the calls; set driver = "automatic"'
        return [LayoutWarning("calls_are_passed", text)]
    stations = {station.name: station for station in line.station}
    warnings: list[LayoutWarning] = []
    direction, front_m = mission.direction, scenario.start_m
    for number, call in enumerate(mission.calls, 1):
        if call.direction != direction:
            direction, front_m = -direction, front_m - direction * scenario.train.length_m
        facing = mission if direction == mission.direction else mission.turned_back(line)
        warnings += at_mark(line, stations[call.station], "up" if direction > 0 else "down", bench)
        if direction * (facing.end_of_authority_m - call.stop_m) < _BEFORE_THE_END_M:
            text = (
                f"the mark of {call.station} is less than {_BEFORE_THE_END_M:g} m before the end "
                "of authority, so the train may stop short of it; move one of them"
            )
            warnings.append(LayoutWarning("mark_at_end_of_authority", text))
        elif call.run_s and call.run_s < (least_s := _fastest_s(scenario, facing, front_m, call)):
            text = (
                f"calls[{number}] allows {call.run_s:g} s to {call.station}, and even the empty "
                f"train needs about {least_s:.1f} s; raise run_s"
            )
            warnings.append(LayoutWarning("run_too_short", text))
        front_m = call.stop_m
    return list(dict.fromkeys(warnings))


def at_mark(line: Line, station: Station, way: str, bench: Bench) -> Iterator[LayoutWarning]:
    direction = SIGNS[way]
    mark_m, place = station.mark_for(direction), f"{station.name}, running {way}"
    tolerance_m, window_m = station.tolerance_for(direction), station.door_window_for(direction)
    antenna_m = mark_m - direction * (bench.balise[0].antenna_offset_m if bench.balise else 0.0)

    def groups(within_m: float, accuracy_m: float) -> int:
        return sum(
            0 < direction * (antenna_m - group.position_m) <= within_m
            and group.accuracy_m <= accuracy_m
            for group in line.balise
        )

    on_cable = any(cable.start_m <= mark_m <= cable.end_m for cable in line.cables())
    # A wide tolerance or window leaves room for the wheels' error over a longer way.
    near_m = max(_NEAR_M, 100 * tolerance_m)
    if not on_cable and not groups(near_m, tolerance_m):
        yield LayoutWarning(
            "no_reference_at_mark",
            f"at {place}, a stop may miss its tolerance of {tolerance_m:g} m; lay cable there, or "
            f"a balise group of that accuracy in the last {near_m:g} m",
        )
    near_m = _WITNESS_M if on_cable else max(_NEAR_M, 5 * window_m)
    if on_cable + groups(near_m, window_m) < 2:
        yield LayoutWarning(
            "one_witness_at_mark",
            f"at {place}, the doors may stay shut, since two witnesses must put the train within "
            f"{window_m:g} m of the mark; lay {'a balise group' if on_cable else 'two groups'} "
            f"of that accuracy in the last {near_m:g} m, or widen door_window_m",
        )


def _fastest_s(scenario: Scenario, mission: Mission, from_m: float, call: Call) -> float:
    """With every signal clear."""
    from firmware_py.driving import leg  # loads Numba
    from firmware_py.protection.plan import Plan
    from firmware_py.protection.records import Authority, Track
    from firmware_py.protection.route import Route

    direction, train = call.direction, scenario.train
    restrictions = profile.Steps.constant(math.inf)
    for restriction in mission.restrictions:
        restrictions = restrictions.combine(profile.restriction_mps(restriction, direction))
    plan = Plan(
        Route(Track.of(scenario.line, direction), train),
        restrictions.lowest_under(train.length_m),
        Authority(
            end_m=direction * mission.end_of_authority_m,
            danger_m=direction * mission.danger_point_m,
        ),
        Interval.around(direction * from_m, 0.0),
        0.0,
    )
    return leg.fastest_s(plan, direction * from_m, direction * call.stop_m)
