"""The timed points of a GPX or KML file, as a sensor log."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from footplate._files.sensor_logs import table
from footplate._files.sensor_logs.account import Account
from footplate._files.sensor_logs.header import find_header
from footplate._files.sensor_logs.log import SensorLog
from footplate._files.xml_files import parse_xml

_HEADER = "timestamp,latitude,longitude,satellites,hdop"


def parse(text: str, account: Account) -> Iterator[SensorLog]:
    root = parse_xml(text)
    rows = list(_of_kml(root) if root.tag == "kml" else _of_gpx(root))
    header = find_header(_HEADER, {})
    if header is None or not any(row[0] for row in rows):
        raise ValueError(
            "it holds no GPX or KML points with times; "
            "give a recorded ride as the log, and a drawn line as --track"
        )
    account.row_word = "point"
    yield from table.of_rows(header, enumerate(rows, 1), account)
    account.header = None  # there are no columns to tell of


def _of_gpx(root: Element) -> Iterator[list[str]]:
    timed = ([one for one in root.iter(tag) if one.findtext("time")] for tag in ("trkpt", "wpt"))
    for point in next(filter(None, timed), []):
        place = [point.get("lat", ""), point.get("lon", "")]
        time, fix, satellites, hdop = (
            point.findtext(tag, "").strip() for tag in ("time", "fix", "sat", "hdop")
        )
        yield [time, *(["", ""] if fix == "none" else place), satellites, hdop]


def _of_kml(root: Element) -> Iterator[list[str]]:
    for track in root.iter("Track"):
        for when, place in zip(track.iter("when"), track.iter("coord"), strict=False):
            longitude, latitude, *_ = [*(place.text or "").replace(",", " ").split(), "", ""]
            yield [(when.text or "").strip(), latitude, longitude, "", ""]
