"""A scenario's calls, worked out against its line: which way each leg runs, and to which mark."""

import difflib
from collections.abc import Sequence

from firmware_py.model.line import Line
from firmware_py.model.mission import Mission
from firmware_py.model.station import Call, Station
from footplate._files.scenario_file import CallFile


def at_every_station(line: Line, direction: int, start_m: float) -> tuple[CallFile, ...]:
    """Those ahead of the start, in the order that the train meets them."""
    ahead = [
        one
        for one in line.station
        if direction * (one.mark_for(direction) - start_m) > one.door_window_for(direction)
    ]
    ahead.sort(key=lambda one: direction * one.mark_for(direction))
    return tuple(CallFile(station=one.name) for one in ahead)


def resolve(
    listed: Sequence[CallFile], line: Line, mission: Mission, start_m: float, length_m: float
) -> tuple[Call, ...]:
    """Raises ValueError, naming the entry, for a call that a train this long cannot make."""
    calls: list[Call] = []
    direction, front_m, back = mission.direction, start_m, mission.turned_back(line)
    for number, entry in enumerate(listed, 1):
        place = f"calls[{number}]"
        station = _named(entry.station, line, place)
        if calls and calls[-1].station == station.name:
            raise ValueError(
                f"{place}: the train already stands at {station.name}; "
                "leave this call out, and lengthen dwell_s of the one before"
            )
        if _is_behind(station, direction, front_m):
            direction, front_m = -direction, front_m - direction * length_m
            if not 0 <= front_m <= line.length_m:
                raise ValueError(
                    f"{place}: {station.name} lies behind the train, whose other end is off the "
                    "line; start it further in"
                )
            if _is_behind(station, direction, front_m):
                raise ValueError(
                    f"{place}: the marks of {station.name} lie behind the front at either end of "
                    "the train, so it cannot reach one; call elsewhere first, or move the marks"
                )
        front_m = station.mark_for(direction)
        end_m = (mission if direction == mission.direction else back).end_of_authority_m
        if direction * (front_m - end_m) > 0:
            raise ValueError(
                f"{place}: the mark of {station.name}, at {front_m:g} m, is beyond the end of "
                f"authority at {end_m:g} m; move one of them"
            )
        calls.append(
            Call(
                station=station.name,
                direction=direction,
                stop_m=front_m,
                tolerance_m=station.tolerance_for(direction),
                door_window_m=station.door_window_for(direction),
                dwell_s=entry.dwell_s,
                run_s=entry.run_s,
            )
        )
    return tuple(calls)


def _is_behind(station: Station, direction: int, front_m: float) -> bool:
    """A train that stands within the door window is at the station, not past it."""
    return direction * (front_m - station.mark_for(direction)) > station.door_window_for(direction)


def _named(name: str, line: Line, place: str) -> Station:
    stations = {station.name: station for station in line.station}
    if name in stations:
        return stations[name]
    if close := difflib.get_close_matches(name, stations, n=1):
        remedy = f"did you mean {close[0]}?"
    else:
        remedy = f"choose from {', '.join(stations)}" if stations else "add a [[station]] to it"
    raise ValueError(f"{place}.station: the line has no station {name}; {remedy}")
