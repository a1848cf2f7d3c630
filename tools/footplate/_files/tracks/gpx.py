"""The track segments of a GPX file or, if it has none, its routes."""

from xml.etree.ElementTree import Element

from footplate._files.tracks.pieces import Piece, piece

_KINDS = (("segment", "trkseg", "trkpt"), ("route", "rte", "rtept"))


def pieces(root: Element) -> list[Piece]:
    for word, tag, point_tag in _KINDS:
        lists = [element.findall(point_tag) for element in root.iter(tag)]
        found = [
            piece(
                f"{word} {number}",
                [(point.get("lat"), point.get("lon")) for point in points],
                "the ride" if tag == "trkseg" else "",
            )
            for number, points in enumerate(lists, 1)
            if len(points) > 1
        ]
        if found:
            return found
    raise ValueError("it holds no GPX track or route of two points or more; export one")
