"""Track files: GeoJSON, GPX, KML, CSV, line files and surveyed maps, told apart by content."""

from pathlib import Path

from firmware_py.model.line import Line
from firmware_py.model.track_map import TrackMap
from footplate._errors import InputError
from footplate._files import kinds, lines
from footplate._files.text import read_text
from footplate._files.tracks import geojson, gpx, kml, surveyed, tabular
from footplate._files.tracks.chain import join
from footplate._files.tracks.shapes import track_of_line, track_of_points
from footplate._files.xml_files import parse_xml

__all__ = ["load_track", "track_of_line"]

_NO_TRACK = f"this is no track; give {kinds.TRACK.words}"


def load_track(path: Path) -> TrackMap:
    with kinds.expecting(path, kinds.TRACK):
        try:
            return _of_text(read_text(path), path)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None


def _of_text(text: str, path: Path) -> TrackMap:
    start = text.lstrip()[:1]
    if not start:
        raise ValueError("is empty; check the name")
    if start == "<":
        root = parse_xml(text)
        return track_of_points(join((kml if root.tag == "kml" else gpx).pieces(root)))
    if start in "{/`\x1e" and "{" in text:  # a comment or fence before JSON gets its own message
        return _of_json(text, path)
    kind = kinds.kind_of(path)
    if kind is kinds.Kind.LINE or (path.suffix.lower() == ".toml" and kind is not kinds.Kind.TABLE):
        return _of_line(lines.parse(text, path))
    if pieces := tabular.pieces(text):
        return track_of_points(join(pieces))
    if kind is kinds.Kind.TABLE:
        raise ValueError("no line names the columns latitude and longitude; add such a header")
    raise ValueError(_NO_TRACK)


def _of_json(text: str, path: Path) -> TrackMap:
    data = geojson.parse(text, path)
    if not isinstance(data, dict) or not data.keys() & {"type", "kind", "stops", "features"}:
        raise ValueError(_NO_TRACK)
    if surveyed.is_map(data):
        return surveyed.convert(data, path)
    if "stops" in data:
        return _of_line(lines.parse(text, path))
    return track_of_points(join(geojson.pieces(data)))


def _of_line(line: Line) -> TrackMap:
    if not line.curve and line.origin is None:
        raise ValueError("this line has neither curves nor an origin to locate by; add them")
    return track_of_line(line)
