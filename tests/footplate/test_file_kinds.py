"""A file of the wrong kind is called what it is, whichever command is given it."""

import gzip
from pathlib import Path

import pytest

from footplate._files.scenarios import EXAMPLES
from running import refused

CASES = Path(__file__).parents[1] / "cases/logs"
FILES = {
    "a line file": (EXAMPLES / "lines/depot-balise.toml").read_bytes(),
    "a train file": (EXAMPLES / "trains/metro.toml").read_bytes(),
    "a scenario file": (EXAMPLES / "trunk-cab-signal.toml").read_bytes(),
    "a bench file": (EXAMPLES / "benches/usb-bench.toml").read_bytes(),
    "a surveyed map": (EXAMPLES / "maps/mountain.json").read_bytes(),
    "a CSV table": b"from_m;speed_kmh\n0;80\n900;60\n",
    "GeoJSON": (CASES / "straight.geojson").read_bytes(),
    "GPX": (CASES / "ride.gpx").read_text().encode("utf-16"),
    "a satellite receiver's capture": (CASES / "nav_sol.ubx").read_bytes(),
    "a list of telegrams in hex": (CASES / "wrapped.tgm").read_bytes(),
    "an MCAP recording": gzip.decompress((CASES.parents[1] / "formats/1/run.mcap.gz").read_bytes()),
    "a WAV sound file": b"RIFF\0\0\0\0WAVEfmt \0\0",
    "OpenStreetMap data": b'<?xml version="1.0"?>\n<osm version="0.6"><node id="1"/></osm>',
    "a RailJSON network": b'{"version": "3.4", "track_sections": []}',
    "a web page": b"<!DOCTYPE html>\n<html><body>Sign in</body></html>",
    "a picture": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "a PDF document": b"%PDF-1.4\n1 0 obj\n",
    "a shapefile": b"\0\0\x27\x0a" + bytes(96),
    "a CAN log": b"(1700000000.000000) can0 181#0011\n(1700000000.010000) can0 181#0012\n",
    "YAML": b"length_m: 900\nspeed_limit:\n  - from_m: 0\n",
}
OWN = ("a line file", "a train file", "a scenario file", "a bench file")
# Each command, and those of the files that are of a kind that it reads
COMMANDS = {
    "check {}": OWN,
    "run {}": ("a scenario file",),
    "run --line {}": ("a line file",),
    "curve {}": ("a train file",),
    "probe {}": ("a bench file",),
    "replay {}": ("an MCAP recording",),
    "decode cab {}": ("a WAV sound file",),
    "decode gnss {}": ("a satellite receiver's capture",),
    "decode balise {}": ("a list of telegrams in hex",),
    "decode gray {}": (),
    "survey {} --out map.json": (
        "a CSV table",
        "GPX",
        "a satellite receiver's capture",
        "an MCAP recording",
        "a CAN log",
    ),
    "locate log.csv --track {}": (
        "a line file",
        "a surveyed map",
        "a CSV table",
        "GeoJSON",
        "GPX",
        "OpenStreetMap data",
        "a RailJSON network",
    ),
}


@pytest.mark.parametrize(("command", "read"), COMMANDS.items(), ids=COMMANDS)
def test_the_message_names_the_kind_and_those_that_are_read(command, read):
    for kind in FILES.keys() - read:
        Path("given.dat").write_bytes(FILES[kind])
        words = refused(*command.format("given.dat").split())
        assert words.startswith(f"footplate: given.dat: this is {kind}; give ")
