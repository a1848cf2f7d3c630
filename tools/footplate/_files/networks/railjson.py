"""A network in OSRD's RailJSON. Its switches state their moves, and its tracks their lengths."""

import math
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import structs

from firmware_py.model.base import KMH_PER_MPS, Direction
from firmware_py.model.network import FIRST, LAST, Element, End, Move, Network, Span, Spot
from footplate._files.networks import junctions, snapping
from footplate._files.text import read_text
from footplate._files.tracks.geojson import parse, pieces

_CROSSING = [("A1", "B1"), ("A2", "B2")]
_SWITCH_TYPES = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": _CROSSING,
    "single_slip_switch": [*_CROSSING, ("A1", "B2")],
    "double_slip_switch": [*_CROSSING, ("A1", "B2"), ("A2", "B1")],
}
_SIDES = {"BEGIN": FIRST, "END": LAST}
_DIRECTIONS: dict[str, Direction | None] = {
    "START_TO_STOP": "up",
    "STOP_TO_START": "down",
    "BOTH": None,
}
_OFF_SCALE = 0.02  # a drawn length may differ from the stated one by this share,
_OFF_SCALE_M = 5.0  # or by this much
_SKETCHED = 0.1  # the share of the network's length that is off scale in a sketch
_BEYOND_M = 1.0  # a position this far past a track's end is rounding


def read(path: Path) -> Network:
    data = parse(read_text(path), path)
    if not isinstance(data, dict) or not isinstance(data.get("track_sections"), list):
        raise ValueError('it has no list of "track_sections"; give a whole RailJSON file')
    return _Reader(data).network()


class _Reader:
    """Gathers a file's tracks, and then what refers to them."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._defects: list[str] = []
        self._elements: list[Element] = []
        self._indices: dict[str, int] = {}
        self._off_scale_m = 0.0
        self._types = dict(_SWITCH_TYPES)
        self._moves: list[Move] = []
        self._ports: dict[End, str] = {}
        self._on_track: dict[int, dict[str, list[Span | Spot]]] = defaultdict(
            lambda: defaultdict(list)
        )

    def network(self) -> Network:
        self._each(self._data, "track_sections", "a track section", self._track)
        for key in ("switch_types", "extended_switch_types"):
            self._each(self._data, key, "a switch type", self._switch_type)
        self._each(self._data, "switches", "a switch", self._switch)
        self._each(self._data, "speed_sections", "a speed section", self._speed_section)
        self._each(self._data, "operational_points", "an operational point", self._station)
        self._each(self._data, "signals", "a signal", self._signal)
        elements = [
            structs.replace(one, **{key: tuple(of) for key, of in self._on_track[index].items()})
            for index, one in enumerate(self._elements)
        ]
        to_scale = self._off_scale_m <= _SKETCHED * sum(one.length_m for one in elements)
        return Network(elements, self._moves, self._defects, to_scale)

    def _each(
        self, owner: Any, key: str, what: str, take: Callable[[Any], None], of: str = ""
    ) -> None:
        items = owner.get(key) or []
        if not isinstance(items, list):
            self._defects.append(f"a list cannot be read, and is left out: {of}{key}")
            return
        for number, item in enumerate(items, 1):
            try:
                take(item)
            except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
                reason = str(error) if isinstance(error, ValueError) else "it is malformed"
                reason = f"it lacks {error}" if isinstance(error, KeyError) else reason
                name = item.get("id") if isinstance(item, dict) else None
                self._defects.append(
                    f"{what} is left out: {of}{name or f'{key}[{number}]'}: {reason}"
                )

    def _track(self, track: Any) -> None:
        name, length_m = str(track["id"]), _number(track, "length")
        if name in self._indices:
            raise ValueError("its id is used again")
        if length_m <= 0:
            raise ValueError("it has no length")
        points = snapping.without_repeats(pieces(track["geo"])[0].points)
        points = points if len(points) > 1 else points[[0, 0]]
        drawn_m = junctions.positions_along_m(points)
        if abs(drawn_m[-1] - length_m) > max(_OFF_SCALE * length_m, _OFF_SCALE_M):
            self._off_scale_m += length_m
        positions_m = drawn_m / drawn_m[-1] * length_m
        index = self._indices[name] = len(self._elements)
        self._elements.append(Element(id=name, points=points, positions_m=positions_m))

        def slope(one: Any) -> None:
            self._add_span(index, "gradients", one, _number(one, "gradient"))

        def curve(one: Any) -> None:
            self._add_span(index, "curves", one, _number(one, "radius"))

        self._each(track, "slopes", "a slope", slope, f"{name}: ")
        self._each(track, "curves", "a curve", curve, f"{name}: ")

    def _switch_type(self, kind: Any) -> None:
        groups = kind["groups"].values()
        self._types[kind["id"]] = [(one["src"], one["dst"]) for group in groups for one in group]

    def _switch(self, switch: Any) -> None:
        if (pairs := self._types.get(switch["switch_type"])) is None:
            raise ValueError(f"its type, {switch['switch_type']!r:.40}, is not known")
        name, ends = str(switch.get("id")), {}
        for port in dict.fromkeys(port for pair in pairs for port in pair):
            try:
                given = switch["ports"][port]
                end = End(self._index(given), _SIDES[given["endpoint"]])
                if (other := self._ports.setdefault(end, name)) != name:
                    raise ValueError(f"that end of its track belongs to {other}")
                ends[port] = end
            except (KeyError, TypeError, ValueError) as error:
                reason = error if isinstance(error, ValueError) else "it names no end of a track"
                self._defects.append(f"a switch's port is left out: {name}: {port}: {reason}")
        for one, other in pairs:
            if one in ends and other in ends and ends[one] != ends[other]:
                self._moves += (ends[one], ends[other]), (ends[other], ends[one])

    def _speed_section(self, section: Any) -> None:
        # One that holds only for some trains, or only on some routes, is no limit of the track.
        if section.get("speed_limit") is None or section.get("on_routes"):
            return
        if (speed_kmh := round(_number(section, "speed_limit") * KMH_PER_MPS, 2)) <= 0:
            raise ValueError("its speed_limit is not above 0")

        def take(one: Any) -> None:
            direction = _direction(one.get("applicable_directions", "BOTH"))
            self._add_span(self._index(one), "limits", one, speed_kmh, direction)

        self._each(section, "track_ranges", "a limit", take, f"{section.get('id')}: ")

    def _station(self, point: Any) -> None:
        key = str(point["id"])
        name = _extension(point, "identifier", "name") or str(point.get("name") or key)

        def take(part: Any) -> None:
            index = self._index(part)
            spot = Spot(self._position_m(index, part, "position"), name, key)
            self._on_track[index]["stations"].append(spot)

        self._each(point, "parts", "a station's track", take, f"{key}: ")

    def _signal(self, signal: Any) -> None:
        index, key = self._index(signal), str(signal["id"])
        at_m = self._position_m(index, signal, "position")
        name = _extension(signal, "sncf", "label") or key
        spot = Spot(at_m, name, key, _direction(signal["direction"]))
        self._on_track[index]["signals"].append(spot)

    def _add_span(
        self, index: int, key: str, given: Any, value: float, direction: Direction | None = None
    ) -> None:
        """What runs on past the track's end still holds up to it."""
        from_m, to_m = sorted(_number(given, end) for end in ("begin", "end"))
        length_m = self._elements[index].length_m
        if from_m > length_m + _BEYOND_M or to_m < 0:
            raise ValueError(f"it lies beyond its track, which is {length_m:g} m long")
        if (from_m := max(from_m, 0.0)) < (to_m := min(to_m, length_m)):
            self._on_track[index][key].append(Span(from_m, to_m, value, direction))

    def _index(self, given: Any) -> int:
        if (index := self._indices.get(str(given["track"]))) is None:
            raise ValueError(f"its track, {given['track']!r:.40}, is not in the file")
        return index

    def _position_m(self, index: int, given: Any, key: str) -> float:
        at_m, length_m = _number(given, key), self._elements[index].length_m
        if not -_BEYOND_M <= at_m <= length_m + _BEYOND_M:
            raise ValueError(f"it lies beyond its track, which is {length_m:g} m long")
        return min(max(at_m, 0.0), length_m)


def _number(given: Any, key: str) -> float:
    value = given[key]
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"its {key}, {value!r:.20}, is no number")
    return float(value)


def _direction(word: Any) -> Direction | None:
    if word not in _DIRECTIONS:
        raise ValueError(f"its direction, {word!r:.20}, is not known")
    return _DIRECTIONS[word]


def _extension(given: Any, group: str, key: str) -> str:
    return str(((given.get("extensions") or {}).get(group) or {}).get(key) or "")
