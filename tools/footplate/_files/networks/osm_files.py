"""The railway's ways and nodes in an OpenStreetMap file: PBF, XML or Overpass JSON."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from footplate._files import text
from footplate._files.networks.tags import RAILWAYS
from footplate._files.tracks.geojson import parse

Place = tuple[float, float]  # latitude and longitude

_NODE_KEYS = ("railway", "railway:switch", "public_transport")
_PBF = re.compile(rb"\0\0\0.\n\tOSMHeader", re.DOTALL)


class Way(NamedTuple):
    nodes: list[int]
    tags: dict[str, str]


class Extract(NamedTuple):
    ways: dict[int, Way]
    places: dict[int, Place]  # of the nodes, by id
    tags: dict[int, dict[str, str]]  # of the nodes that have to do with a railway
    defects: list[str]


def read(path: Path) -> Extract:
    extract, head = Extract({}, {}, {}, []), text.head_of(path)
    if text.text_of_head(head).lstrip().startswith("{"):
        _read_overpass(parse(text.read_text(path), path), extract)
    else:
        _read_with_osmium(path, "pbf" if _PBF.match(head) else "osm", extract)
    return extract


def _read_with_osmium(path: Path, form: str, extract: Extract) -> None:
    try:
        import osmium
    except ImportError:
        raise ValueError(
            "reading OpenStreetMap's PBF or XML needs the package osmium; "
            'install it with: pip install "footplate[osm]"'
        ) from None
    source: Any
    with path.open("rb") as file:
        packed = file.read(16) != text.head_of(path)[:16]
    if packed or (form == "osm" and path.stat().st_size <= text.MAX_BYTES):
        data = _xml_or_pbf(path, form)  # named, since the buffer does not keep it alive
        source = osmium.io.FileBuffer(data, form)
    else:  # absolute, so that osmium cannot take the name for an address
        source = osmium.io.File(str(path.resolve()), form)
    # An index, and no filter by id: that would take a bit for every id that there is, over 1 GB.
    index = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    index.ignore_errors()

    def objects(kind: Any, *filters: Any) -> Iterator[Any]:
        processor: Any = osmium.FileProcessor(source, kind)
        for one in filters:
            processor.with_filter(one)
        try:
            yield from (one for one in processor if one.visible)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            if (defect := f"the file is damaged, and the rest is lost: {error}") not in found:
                found.append(defect)

    found = extract.defects
    tracks = osmium.filter.TagFilter(*(("railway", kind) for kind in RAILWAYS))
    for way in objects(osmium.osm.WAY, tracks):  # Overpass can give the places within the way
        extract.ways[way.id] = Way([node.ref for node in way.nodes], dict(way.tags))
        if len(way.nodes) and any(way.nodes[end].location.valid() for end in (0, -1)):
            _take_places(way, extract)
    for node in objects(osmium.osm.NODE, index, osmium.filter.KeyFilter(*_NODE_KEYS)):
        if node.location.valid():
            extract.tags[node.id] = dict(node.tags)
            extract.places[node.id] = node.lat, node.lon
    for way in objects(osmium.osm.WAY, tracks, index):
        _take_places(way, extract)
    # The index holds no negative id, which an editor gives to a node that was never uploaded.
    if any(node < 0 for way in extract.ways.values() for node in way.nodes):
        for node in objects(osmium.osm.NODE):
            if node.id < 0 and node.location.valid():
                extract.places[node.id] = node.lat, node.lon


def _xml_or_pbf(path: Path, form: str) -> bytes:
    with text.opened(path) as file:
        data = file.read()
    if form == "pbf" or len(data) > text.MAX_BYTES:
        return data
    # The text is decoded here, whatever its declaration says.
    return re.sub(r"^\s*<\?xml[^>]*\?>", "", text.read_text(path)).encode()


def _take_places(way: Any, extract: Extract) -> None:
    for node in way.nodes:
        if (location := node.location).valid():
            extract.places[node.ref] = location.lat, location.lon


def _read_overpass(data: Any, extract: Extract) -> None:
    elements = data.get("elements") if isinstance(data, dict) else None
    if not isinstance(elements, list):
        raise ValueError('its "elements" is no list; give the whole answer from Overpass')
    if data.get("remark"):
        extract.defects.append(
            f"Overpass remarks, so the answer may be cut: {data['remark']!s:.200}"
        )
    unnumbered: dict[Place, int] = {}
    for number, element in enumerate(elements, 1):
        try:
            _take_element(element, extract, unnumbered)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            extract.defects.append(f"an element cannot be read, and is left out: element {number}")


def _take_element(element: Any, extract: Extract, unnumbered: dict[Place, int]) -> None:
    tags = {str(key): str(value) for key, value in (element.get("tags") or {}).items()}
    if element["type"] == "node":
        extract.places[int(element["id"])] = _place(element)
        if tags.keys() & _NODE_KEYS:
            extract.tags[int(element["id"])] = tags
    elif element["type"] == "way" and tags.get("railway") in RAILWAYS:
        places = [one and _place(one) for one in element.get("geometry") or ()]
        if "nodes" in element:
            nodes = [int(node) for node in element["nodes"]]
        else:  # `out tags geom` numbers no node, so the same place is the same node
            nodes = [unnumbered.setdefault(place, -len(unnumbered) - 1) for place in places]
        if places:
            extract.places.update({n: one for n, one in zip(nodes, places, strict=True) if one})
        extract.ways[int(element["id"])] = Way(nodes, tags)


def _place(node: Any) -> Place:
    latitude, longitude = float(node["lat"]), float(node["lon"])
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError("not on earth")
    return latitude, longitude
