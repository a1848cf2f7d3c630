"""What OpenStreetMap's tags say of a track. GeoJSON exported from it has the same properties."""

import math
import re
from collections.abc import Mapping

from firmware_py.model.base import Direction
from firmware_py.model.network import Element, Span, Spot
from footplate._files.networks import junctions
from footplate._files.networks.snapping import Points

Tags = Mapping[str, object]

RAILWAYS = ("rail", "light_rail", "subway", "tram", "narrow_gauge")
STATIONS = ("station", "halt", "stop", "tram_stop")

_WAYS: dict[str, Direction] = {"forward": "up", "backward": "down"}
_KMH_PER_MPH = 1.609344
_SPEED = re.compile(r"(\d+(?:[.,]\d+)?) *(mph|km/?h|kph)?")
_SPEED_WORDS = {"", "none", "signals", "variable", "unknown"}  # allowed, and no number
_WALKING_KMH = 5.0
_INCLINE = re.compile(r"([-+]?\d+(?:[.,]\d+)?) *(%|‰|°|)")
_INCLINE_WORDS = {"", "up", "down", "yes", "no"}
_STEEPEST_DEG = 45.0
_SIGNAL_KEY = re.compile(r"railway:signal:(?!direction|position|catenary_mast|regime)(\w+)")


def element_of(name: str, points: Points, tags: Tags, defects: list[str]) -> Element:
    positions_m = junctions.positions_along_m(points)
    length_m = float(positions_m[-1])
    permille = _incline_permille(tags, name, defects)
    covered = tags.get("tunnel") not in (None, False, "", "no") or tags.get("covered") == "yes"
    both_kmh = speed_kmh(tags, "maxspeed", name, defects)
    each_kmh = {
        direction: speed_kmh(tags, f"maxspeed:{way}", name, defects) or both_kmh
        for way, direction in _WAYS.items()
    }
    if each_kmh["up"] == each_kmh["down"]:
        limits = [Span(0.0, length_m, each_kmh["up"])]
    else:
        limits = [Span(0.0, length_m, kmh, direction) for direction, kmh in each_kmh.items()]
    one_way = {"yes": "forward", "-1": "backward"}.get(str(tags.get("oneway")))
    return Element(
        id=name,
        points=points,
        positions_m=positions_m,
        name=str(tags.get("name") or ""),
        limits=tuple(limit for limit in limits if limit.value),
        gradients=() if permille is None else (Span(0.0, length_m, permille),),
        tunnels=(Span(0.0, length_m),) if covered else (),
        railway=str(tags.get("railway") or ""),
        service=str(tags.get("service") or ""),
        preferred=_WAYS.get(str(tags.get("railway:preferred_direction") or one_way)),
    )


def speed_kmh(tags: Tags, key: str, name: str, defects: list[str]) -> float:
    """The lowest of a list, and 0 if there is none."""
    if key not in tags or tags[key] is None:
        return 0.0
    speeds_kmh = []
    for word in map(str.strip, str(tags[key]).lower().split(";")):
        if match := _SPEED.fullmatch(word):
            factor = _KMH_PER_MPH if match[2] == "mph" else 1
            speeds_kmh.append(float(match[1].replace(",", ".")) * factor)
        elif word == "walk":
            speeds_kmh.append(_WALKING_KMH)
        elif word not in _SPEED_WORDS:
            defects.append(f"a speed cannot be read, and is left out: {name}: {key}={word:.30}")
    return min(speeds_kmh, default=0.0)


def _incline_permille(tags: Tags, name: str, defects: list[str]) -> float | None:
    word = str("" if tags.get("incline") is None else tags["incline"]).strip().lower()
    if match := _INCLINE.fullmatch(word):
        value = float(match[1].replace(",", "."))
        if match[2] == "°" and abs(value) < _STEEPEST_DEG:
            return 1000 * math.tan(math.radians(value))
        if match[2] in ("%", "‰") or value == 0:
            return value * (10 if match[2] == "%" else 1)
    if word not in _INCLINE_WORDS:
        defects.append(f"an incline cannot be read, and is left out: {name}: incline={word:.30}")
    return None


def is_station(tags: Tags) -> bool:
    return tags.get("railway") in STATIONS or tags.get("public_transport") == "stop_position"


def station_of(at_m: float, name: str, tags: Tags) -> Spot:
    return Spot(at_m, str(tags.get("name") or ""), name)


def signals_of(at_m: float, name: str, tags: Tags) -> list[Spot]:
    """Only a signal that can stop a train: no distant signal, shunting signal or board."""
    roles = {match[1] for key in tags if tags[key] and (match := _SIGNAL_KEY.fullmatch(key))}
    working = {role for role in roles if tags.get(f"railway:signal:{role}:deactivated") != "yes"}
    if tags.get("railway") != "signal" or (roles and not working & {"main", "combined"}):
        return []
    spot = Spot(at_m, str(tags.get("ref") or tags.get("name") or ""), name)
    way = str(tags.get("railway:signal:direction"))
    return [spot._replace(direction=_WAYS.get(one)) for one in (_WAYS if way == "both" else [way])]
