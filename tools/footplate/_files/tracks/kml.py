"""The lines and recorded tracks of a KML file. Points and areas are left out."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from footplate._files.tracks.pieces import Piece, piece


def pieces(root: Element) -> list[Piece]:
    """With no line, the outline of a lone area serves: that is how a ring is often drawn."""
    found = list(_of(root, ("LineString", "Track")))
    if not found and len(found := list(_of(root, ("LinearRing",)))) != 1:
        raise ValueError("it holds no LineString; draw the track's centre line as a path")
    return found


def _of(root: Element, tags: tuple[str, ...]) -> Iterator[Piece]:
    for number, mark in enumerate(root.iter("Placemark"), 1):
        label = (mark.findtext("name") or "").strip()
        name = f"placemark {number}" + f" ({label})" * bool(label)
        for shape in (element for element in mark.iter() if element.tag in tags):
            if shape.tag == "Track":
                points = [(one.text or "").split() for one in shape.iter("coord")]
            else:
                text = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", ""))
                points = [point.split(",") for point in text.split()]
            for count, point in enumerate(points, 1):
                if point and not 2 <= len(point) <= 3:
                    raise ValueError(
                        f"{name}, point {count}: write longitude,latitude with decimal points"
                    )
            pairs = [(point[1], point[0]) for point in points if point]
            yield piece(name, pairs, f"placemark {number}" if shape.tag == "Track" else "")
