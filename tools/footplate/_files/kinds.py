"""Tells a file's kind by its content, so that a file of the wrong kind is called that."""

import contextlib
import re
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from footplate._errors import InputError
from footplate._files.text import HEAD_BYTES, head_of, text_of_head


class Kind(Enum):
    LINE = "a line file"
    TRAIN = "a train file"
    SCENARIO = "a scenario file"
    BENCH = "a bench file"
    CODES = "a file of code tables"
    TOML = "a TOML file"
    TTOBENCH_LINE = "a TTOBench line"
    TTOBENCH_TRAIN = "a TTOBench train"
    MAP = "a surveyed map"
    GEOJSON = "GeoJSON"
    TOPOJSON = "TopoJSON"
    RAILJSON = "a RailJSON network"
    JSON = "JSON"
    GPX = "GPX"
    KML = "KML"
    OSM = "OpenStreetMap data"
    RAILML = "railML"
    TCX = "a TCX workout"
    HTML = "a web page"
    XML = "XML"
    YAML = "YAML"
    WKT = "well-known text"
    TABLE = "a CSV table"
    CAPTURE = "a satellite receiver's capture"
    RINEX = "RINEX, which holds observations and no fixes"
    TELEGRAMS = "a list of telegrams in hex"
    ADDRESSES = "a list of cable addresses"
    CAN_LOG = "a CAN log"
    CAN_DATABASE = "a CAN database"
    RECORDING = "an MCAP recording"
    ROS_BAG = "a ROS bag"
    MEASUREMENT = "a binary measurement file"
    WAV = "a WAV sound file"
    SOUND = "a sound or video file"
    PICTURE = "a picture"
    PDF = "a PDF document"
    SHAPEFILE = "a shapefile"
    DATABASE = "a GeoPackage or another SQLite database"
    SPREADSHEET = "a spreadsheet or ZIP archive"
    ARCHIVE = "an archive"
    PROGRAM = "a program"


class Wanted(NamedTuple):
    """The kinds that one reader takes, and how they are put to the user."""

    kinds: set[Kind]
    words: str


_OWN_TOML = {Kind.LINE, Kind.TRAIN, Kind.SCENARIO, Kind.BENCH, Kind.CODES, Kind.TOML}
LINE = Wanted({Kind.LINE, Kind.TTOBENCH_LINE}, "a line file in TOML, or a TTOBench line in JSON")
TRAIN = Wanted(
    {Kind.TRAIN, Kind.TTOBENCH_TRAIN}, "a train file in TOML, or a TTOBench train in JSON"
)
SCENARIO = Wanted({Kind.SCENARIO}, "a scenario file in TOML, or a name from `footplate examples`")
BENCH = Wanted({Kind.BENCH}, "a bench file in TOML")
CODES = Wanted({Kind.CODES}, "code tables in TOML")
CHECKED = Wanted(
    {*_OWN_TOML, Kind.TTOBENCH_LINE, Kind.TTOBENCH_TRAIN},
    "a line, train, scenario, bench or code-table file in TOML, or TTOBench's JSON",
)
LOG = Wanted(
    {Kind.TABLE, Kind.CAPTURE, Kind.GPX, Kind.KML},
    "a log in CSV, GPX or KML, a receiver's NMEA or UBX, or a run's recording",
)
TRACK = Wanted(
    {Kind.GEOJSON, Kind.GPX, Kind.KML, Kind.TABLE, Kind.WKT, Kind.MAP, *LINE.kinds},
    "a track in GeoJSON, GPX, KML or CSV, a line file, a map from `survey`, or a network",
)
NETWORK = Wanted(
    {Kind.GEOJSON, Kind.OSM, Kind.RAILJSON},
    "a network in GeoJSON, OpenStreetMap's formats or RailJSON",
)
LINE_TABLE = Wanted({Kind.TABLE, Kind.ADDRESSES}, "a table in CSV")
CAPTURE = Wanted({Kind.CAPTURE}, "a receiver's NMEA or UBX, as it came from the port")
TELEGRAMS = Wanted({Kind.TELEGRAMS, Kind.ADDRESSES}, "telegrams in hex, one a line")
ADDRESSES = Wanted({Kind.ADDRESSES}, "addresses as ones and zeros, one a line")
SOUND = Wanted({Kind.WAV}, "a WAV recording of the coil")
RECORDING = Wanted({Kind.RECORDING}, "the run.mcap that `footplate run` wrote")

_BY_FIRST_BYTES = (
    (rb"\x89MCAP", Kind.RECORDING),
    (rb"(RIF[FX]|RF64|BW64)....WAVE", Kind.WAV),
    (rb"fLaC|OggS|ID3[\2-\4]|RIFF....AVI|....ftyp|FORM....AIF", Kind.SOUND),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", Kind.PICTURE),
    (rb"%PDF-", Kind.PDF),
    (rb"\0\0\0.\n\tOSMHeader", Kind.OSM),
    (rb"\0\0\x27\x0a", Kind.SHAPEFILE),
    (rb"SQLite format 3", Kind.DATABASE),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", Kind.SPREADSHEET),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", Kind.ARCHIVE),
    (rb"LOGG.\0", Kind.CAN_LOG),
    (rb"#ROSBAG", Kind.ROS_BAG),
    (rb"MDF {5}|PAR1|\x89HDF|MATLAB \d|\x93NUMPY|TDSm|ULog\x01|.{8}\.FIT", Kind.MEASUREMENT),
    (rb"\x7fELF|MZ.\0|#!/", Kind.PROGRAM),
)
_BY_ROOT_TAG = {
    "gpx": Kind.GPX,
    "kml": Kind.KML,
    "osm": Kind.OSM,
    "railml": Kind.RAILML,
    "trainingcenterdatabase": Kind.TCX,
    "html": Kind.HTML,
    "meta": Kind.HTML,
    "svg": Kind.PICTURE,
}
_BY_JSON_WORDS = (
    (r'"footplate-track-map"', Kind.MAP),
    (r'"type"\s*:\s*"Topology"', Kind.TOPOJSON),
    (r'"(track_sections|buffer_stops|extended_switch_types|operational_points)"', Kind.RAILJSON),
    (r'"(osm3s|generator)"[\s\S]*"elements"', Kind.OSM),
    (r'"elements"\s*:\s*\[[\s\S]*"type"\s*:\s*"(node|way)"', Kind.OSM),
    (r'(?i)"type"\s*:\s*"\s*(Feature|Multi|LineString|Point|Polygon|Geometry)', Kind.GEOJSON),
    (r'"(max traction force|rolling resistance r0|max traction power)"', Kind.TTOBENCH_TRAIN),
    (r'"(stops|speed limits|gradients|curvatures)"\s*:\s*\{', Kind.TTOBENCH_LINE),
)
_BY_LINES = (
    (r"\$[A-Z]{2}(GGA|RMC|GLL|GNS|GSA|GSV),", Kind.CAPTURE),
    (r"RINEX VERSION / TYPE", Kind.RINEX),
    (r"^BO_ \d+ \w+ ?:|^BU_ ?:", Kind.CAN_DATABASE),
    (r"^\(\d+\.\d+\) +\w+ +\w+[# ]|^base (hex|dec) +timestamps|^;\$FILEVERSION", Kind.CAN_LOG),
    (r"(?i)\A\s*(SRID=\d+;)?(MULTI)?LINESTRING", Kind.WKT),
)
_TOML_LINE = re.compile(r"\s*(?:\[\[?\s*([A-Za-z_]\w*)[\w.\" ]*\]|([A-Za-z_]\w*)\s*=)")
_SAMPLE_LINES = 200


@contextlib.contextmanager
def expecting(path: Path, wanted: Wanted) -> Iterator[None]:
    """If the file is refused and is of another kind, that becomes the message."""
    try:
        yield
    except InputError:
        require(path, wanted)
        raise


def require(path: Path, wanted: Wanted) -> None:
    """Raises InputError if the file is plainly of another kind."""
    kind = kind_of(path)
    if kind is None or kind in wanted.kinds:
        return
    # A damaged file shows only its syntax, and the reader's own message says more.
    if kind is Kind.TOML and wanted.kinds & _OWN_TOML:
        return
    if kind is Kind.JSON and wanted.kinds & {Kind.TTOBENCH_LINE, Kind.TTOBENCH_TRAIN}:
        return
    export = "save it as CSV or unpack it, and " * (
        kind is Kind.SPREADSHEET and wanted in (LOG, TRACK, LINE_TABLE)
    )
    raise InputError(f"{path}: this is {kind.value}; {export}give {wanted.words}") from None


def kind_of(path: Path) -> Kind | None:
    head = head_of(path)
    for mark, kind in _BY_FIRST_BYTES:
        if re.match(mark, head, re.DOTALL):
            return kind
    if re.search(rb"\xb5\x62\x01[\x02-\x07].\0", head, re.DOTALL):
        return Kind.CAPTURE
    text = text_of_head(head).lstrip()
    if text.startswith("<"):
        root = re.search(r"<(?:\w+:)?([A-Za-z]\w*)", re.sub(r"(?s)<!--.*?-->", "", text[:4096]))
        return _BY_ROOT_TAG.get(root[1].lower(), Kind.XML) if root else None
    if re.match(r'\x1e?\{\s*["}]|\[\s*[{]|\[\s*\[\s*-?\d', text):
        return next((kind for words, kind in _BY_JSON_WORDS if re.search(words, text)), Kind.JSON)
    for pattern, kind in _BY_LINES:
        if re.search(pattern, text, re.MULTILINE):
            return kind
    lines = text.split("\n")[: -1 if len(head) == HEAD_BYTES else None]
    return _of_lines([line for line in lines if line.strip() and line.lstrip()[0] != "#"])


def _of_lines(lines: list[str]) -> Kind | None:
    sample = lines[:_SAMPLE_LINES]

    def most(pattern: str | re.Pattern[str]) -> bool:
        return sum(bool(re.match(pattern, line)) for line in sample) > 0.6 * len(sample)

    if sample and (most(_TOML_LINE) or all(map(_TOML_LINE.match, sample[:3]))):
        return _of_toml(lines)
    if most(r"[\s\"]*(0b)?([01?][\s,;_\"]*){2,}$"):
        return Kind.ADDRESSES
    if most(r"(?i)(\.TGM\w|[\s{\"])*((0x)?[0-9a-f]{2}[\s,:]*){12,}[0-9a-f]?[\s};\"]*$"):
        return Kind.TELEGRAMS
    if len(sample) > 1 and most(r"\s*(- )?[A-Za-z_]\w*:( |$)"):
        return Kind.YAML
    for mark in ",;\t|":
        counts = [line.count(mark) for line in sample]
        usual = max(counts, key=counts.count, default=0)
        if usual and len(sample) > 1 and counts.count(usual) > 0.6 * len(sample):
            return Kind.TABLE
    return None


def _of_toml(lines: list[str]) -> Kind:
    """The kind that has nearly all of the file's top-level keys, if just one has."""
    from firmware_py.model.line import Line
    from firmware_py.model.track_codes import CodeTables
    from firmware_py.model.train import Train
    from footplate._files.scenario_file import ScenarioFile
    from hal.bench import Bench

    keys, in_table = set(), False
    for match in filter(None, map(_TOML_LINE.match, lines)):
        in_table |= bool(match[1])
        if match[1] or not in_table:
            keys.add(match[1] or match[2])
    keys -= {"format", "name"}
    records = (Line, Train, ScenarioFile, Bench, CodeTables)
    kinds = (Kind.LINE, Kind.TRAIN, Kind.SCENARIO, Kind.BENCH, Kind.CODES)
    counts = [len(keys & set(record.__struct_fields__)) for record in records]
    best, second = sorted(counts, reverse=True)[:2]
    return kinds[counts.index(best)] if second < best >= 0.8 * len(keys) else Kind.TOML
