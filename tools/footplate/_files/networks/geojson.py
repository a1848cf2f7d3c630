"""A network in GeoJSON: netelements with their netrelations, or plain lines that branch."""

import math
import re
from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from msgspec import structs

from firmware_py.model.network import Element, End, Move, Network
from firmware_py.positioning.sources.earth import earth_centred_rows_m
from footplate._files.networks import junctions, snapping, tags
from footplate._files.networks.nearby import Nearby
from footplate._files.networks.snapping import Points
from footplate._files.text import read_text
from footplate._files.tracks.geojson import parse, pieces

_ID_KEYS = ("id", "@id", "netelement_id", "osm_id")
_STATION_REACH_M = 30.0
_SIGNAL_REACH_M = 2.0
_JOINED_M = 5.0  # related ends that lie further apart are a defect
_FAR_M = 50.0  # and from here on, the relation must be wrong
_FOLDED_DEG = 90.0
_WAYS = {"both": (0, 1), "ab": (0,), "ba": (1,), "none": ()}


class _Line(NamedTuple):
    id: str
    points: Points
    properties: dict[str, Any]


def read(path: Path) -> Network:
    data = parse(read_text(path), path)
    if not isinstance(data, dict) or "type" not in data:
        raise ValueError("this is no network; give GeoJSON whose lines are the tracks")
    features = data.get("features") if isinstance(data.get("features"), list) else [data]
    defects: list[str] = []
    lines = _lines(features or [], data.get("crs"), defects)
    relations = [(n, one) for n, one in enumerate(features or [], 1) if _is_relation(one)]
    if not lines:
        return Network((), (), defects)
    marks = _marks(features or [], data.get("crs"))
    if relations:
        elements = _elements(lines, marks, defects)
        moves = _moves(elements, relations, defects)
        return Network(elements, moves, defects)
    lines = _distinct(lines, defects)
    snapped = snapping.snap([line.points for line in lines], [line.id for line in lines], defects)
    lines = [
        one._replace(points=new) for one, new in zip(lines, snapped, strict=True) if len(new) > 1
    ]
    kinds: dict[Hashable, junctions.Junction] = {
        snapping.nodes_of(mark.points)[0]: kind
        for mark in marks
        if (kind := junctions.junction_of(mark.properties))
    }
    elements = _elements(lines, marks, defects)
    return junctions.connect(
        elements, [snapping.nodes_of(line.points) for line in lines], kinds, defects
    )


def _properties(feature: Any) -> dict[str, Any]:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    return properties if isinstance(properties, dict) else {}


def _is_relation(feature: Any) -> bool:
    properties = _properties(feature)
    return str(properties.get("type")).lower() == "netrelation" or "netelementA" in properties


def _id(feature: dict[str, Any], number: int) -> str:
    properties = _properties(feature)
    given = *map(properties.get, _ID_KEYS), feature.get("id"), properties.get("name")
    return next((str(one) for one in given if one not in (None, "")), str(number))


def _geometry_type(feature: Any) -> str:
    geometry = feature.get("geometry", feature) if isinstance(feature, dict) else None
    return str(geometry.get("type")).strip().lower() if isinstance(geometry, dict) else ""


def _lines(features: list[Any], crs: Any, defects: list[str]) -> list[_Line]:
    lines: list[_Line] = []
    seen: Counter[str] = Counter()
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            defects.append(f"a feature is no object, and is left out: feature {number}")
            continue
        if _is_relation(feature) or re.search("point|polygon", _geometry_type(feature)):
            continue
        properties, name = _properties(feature), _id(feature, number)
        if properties.get("railway") not in (None, *tags.RAILWAYS):
            continue
        try:
            parts = [
                snapping.without_repeats(one.points) for one in pieces({**feature, "crs": crs})
            ]
            if any(len(points) < 2 for points in parts):
                raise ValueError("it has no length")
        except ValueError as error:
            reason = re.sub(r"^the top level[:,] ", "", str(error))
            defects.append(f"a line cannot be read, and is left out: {name}: {reason}")
            continue
        for points in parts:
            seen[name] += 1
            unique = name if seen[name] == 1 else f"{name}#{seen[name]}"
            lines.append(_Line(unique, points, properties))
        if seen[name] > len(parts):
            defects.append(f"an id is used again, and is given a number: {lines[-1].id}")
    return lines


def _distinct(lines: list[_Line], defects: list[str]) -> list[_Line]:
    kept: dict[bytes, _Line] = {}
    for line in lines:
        first = kept.setdefault(min(line.points.tobytes(), line.points[::-1].tobytes()), line)
        if first is not line:
            defects.append(f"a line repeats another, and is left out: {line.id}, as {first.id}")
    return list(kept.values())


def _marks(features: list[Any], crs: Any) -> list[_Line]:
    """The points that say what stands on the track."""
    marks = []
    for number, feature in enumerate(features, 1):
        properties = _properties(feature)
        if _geometry_type(feature) == "point" and properties.keys() & {"railway", "railway:switch"}:
            pair = [feature.get("geometry", feature).get("coordinates")] * 2
            try:
                (piece,) = pieces({"type": "LineString", "coordinates": pair, "crs": crs})
            except ValueError:
                continue
            marks.append(_Line(_id(feature, number), piece.points[:1], properties))
    return marks


def _elements(lines: list[_Line], marks: list[_Line], defects: list[str]) -> list[Element]:
    """A station goes to each track that passes near it, and a signal to the one it stands on."""
    elements = [tags.element_of(*line, defects) for line in lines]
    marks = [one for one in marks if one.properties.get("railway") in (*tags.STATIONS, "signal")]
    if not (marks and elements):
        return elements
    nearby = Nearby(elements)
    for name, points, given in marks:
        north, east = points[0].tolist()
        if given["railway"] == "signal":
            for _, index, at_m in nearby.feet(north, east, _SIGNAL_REACH_M)[:1]:
                signals = *elements[index].signals, *tags.signals_of(at_m, name, given)
                elements[index] = structs.replace(elements[index], signals=signals)
        else:
            for _, index, at_m in nearby.feet(north, east, _STATION_REACH_M):
                stations = *elements[index].stations, tags.station_of(at_m, name, given)
                elements[index] = structs.replace(elements[index], stations=stations)
    return elements


def _moves(
    elements: list[Element], relations: list[tuple[int, dict[str, Any]]], defects: list[str]
) -> list[Move]:
    indices = {element.id: index for index, element in enumerate(elements)}
    moves: list[Move] = []
    barred: dict[Move, str] = {}
    for number, feature in relations:
        properties, name = _properties(feature), _id(feature, number)
        try:
            a, b = (_end(properties, letter, indices) for letter in "AB")
            ways = _WAYS.get(str(properties.get("navigability")).strip().lower())
            if ways is None:
                given = properties.get("navigability")
                raise ValueError(f"its navigability is {given!r:.20}, and not both, none, AB or BA")
            apart_m = _checked_gap_m(elements, a, b) if ways else 0.0
        except ValueError as error:
            defects.append(f"a relation is left out: {name}: {error}")
            continue
        if apart_m > _JOINED_M:
            defects.append(
                f"related ends do not meet, and are joined: {name}: {apart_m:.0f} m apart"
            )
        moves += [((a, b), (b, a))[way] for way in ways]
        if not ways:
            barred |= {(a, b): name, (b, a): name}
    for name in dict.fromkeys(barred[move] for move in moves if move in barred):
        defects.append(f"a move is both allowed and barred, and is taken as barred: {name}")
    moves = [move for move in moves if move not in barred]
    joined = {end.element for move in moves for end in move}
    defects += [
        f"no train can enter or leave an element: {element.id}"
        for index, element in enumerate(elements)
        if index not in joined
    ]
    return moves


def _end(properties: dict[str, Any], letter: str, indices: dict[str, int]) -> End:
    name, side = (properties.get(key + letter) for key in ("netelement", "positionOn"))
    if str(name) not in indices:
        raise ValueError(f"its netelement{letter}, {name!r:.40}, is not in the file")
    if side not in (0, 1, "0", "1"):
        raise ValueError(f"its positionOn{letter} is {side!r:.20}, and not 0 or 1")
    return End(indices[str(name)], int(side))


def _checked_gap_m(elements: list[Element], a: End, b: End) -> float:
    tips = np.array([elements[end.element].points[-end.side] for end in (a, b)])
    apart_m = math.dist(*earth_centred_rows_m(*tips.T))
    if apart_m > _FAR_M:
        raise ValueError(f"its ends lie {apart_m:.0f} m apart")
    bend_deg = junctions.bend_deg(*(junctions.bearing_deg(elements, end) for end in (a, b)))
    if bend_deg > _FOLDED_DEG:
        raise ValueError(f"no train can turn by {bend_deg:.0f} degrees {junctions.at(tips[0])}")
    return apart_m
