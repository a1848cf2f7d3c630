"""The lines in a GeoJSON file. Points and areas, such as stations and platforms, are left out."""

import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from footplate._files.syntax import parse_json
from footplate._files.tracks.pieces import Piece, piece

Pairs = list[tuple[Any, Any]]  # north and east

_NAME_KEYS = ("name", "id", "ref", "netelement_id")
_NOT_LINES = ("point", "multipoint", "polygon", "multipolygon")
_SEQUENCE = re.compile(r"(?<=\})[ \t]*\n\s*(?=\{)")  # between the features of a GeoJSON sequence


def parse(text: str, path: Path) -> Any:
    """JSON, where a sequence of features becomes a collection."""
    text = text.replace("\x1e", "")
    first_line = text.lstrip().partition("\n")[0]
    if first_line.count("{") == first_line.count("}") and _SEQUENCE.search(text):
        features = _SEQUENCE.sub(lambda gap: f",{gap[0]}", text)
        text = f'{{"type": "FeatureCollection", "features": [{features}]}}'
    return parse_json(text, path)


def pieces(data: dict[str, Any]) -> list[Piece]:
    """With no line, the outline of a lone area serves: that is how a ring is often drawn."""
    shapes = list(_walk(data, "the top level"))
    lines = [(place, points) for place, points, is_area in shapes if not is_area]
    if not lines and len(lines := [shape[:2] for shape in shapes]) != 1:
        raise ValueError("it holds no LineString; draw the track's centre line as one or more")
    to_degrees = _conversion(data.get("crs"))
    return [piece(place, to_degrees(_pairs(points, place))) for place, points in lines]


def _conversion(crs: Any) -> Callable[[Pairs], Pairs]:
    """Older GeoJSON may name another coordinate system, and GIS programs still write it so."""
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = str(properties.get("name") or "") if isinstance(properties, dict) else ""
    if not name or re.search(r"(?i)CRS:*84|\b4326\b", name):
        return lambda pairs: pairs
    transformer = _transformer(name)

    def to_degrees(pairs: Pairs) -> Pairs:
        # What is no number stays, to be named in the message.
        return [
            transformer.transform(x, y)[::-1] if {type(x), type(y)} <= {int, float} else (y, x)
            for y, x in pairs
        ]

    return to_degrees


@functools.lru_cache(maxsize=4)
def _transformer(name: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(name, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"crs: {name!r:.60} is not known; export the track in WGS 84") from None


def _walk(node: Any, place: str) -> Iterator[tuple[str, Any, bool]]:
    """Each line's place and points, and whether it is an area's outline."""
    if node is None:  # a feature may have no geometry
        return
    given = node.get("type") if isinstance(node, dict) else node
    kind = str(given).strip().lower() if isinstance(node, dict) else ""
    if kind == "featurecollection":
        for number, feature in enumerate(_list(node, "features", "the collection"), 1):
            yield from _walk(feature, f"feature {number}{_label(feature)}")
    elif kind == "feature":
        yield from _walk(node.get("geometry"), place)
    elif kind == "geometrycollection":
        for number, geometry in enumerate(_list(node, "geometries", place), 1):
            yield from _walk(geometry, f"{place}, part {number}")
    elif kind == "multilinestring":
        for number, points in enumerate(_list(node, "coordinates", place), 1):
            yield f"{place}, part {number}", points, False
    elif kind == "linestring":
        yield place, node.get("coordinates"), False
    elif kind == "polygon" and isinstance(outlines := node.get("coordinates"), list):
        yield from ((place, points, True) for points in outlines)
    elif kind not in _NOT_LINES:
        raise ValueError(f'{place}: {given!r:.40} is no GeoJSON type; correct its "type"')


def _list(node: dict[str, Any], key: str, place: str) -> list[Any]:
    items = node.get(key)
    if not isinstance(items, list):
        raise ValueError(f'{place}: it needs a list of "{key}"; add it')
    return items


def _label(feature: Any) -> str:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        return ""
    return next((f" ({properties[key]})" for key in _NAME_KEYS if properties.get(key)), "")


def _pairs(points: Any, place: str) -> Pairs:
    if not isinstance(points, list):
        raise ValueError(f"{place}: it needs a list of coordinates; add it")
    for number, point in enumerate(points, 1):
        if not isinstance(point, list) or len(point) < 2:
            raise ValueError(f"{place}, point {number}: write it as [longitude, latitude]")
    return [(point[1], point[0]) for point in points]
