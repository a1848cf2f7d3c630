"""Each way of saving a file gives the clean file's result, or a message that names the cause."""

import gzip
import json
from pathlib import Path

import pytest

from firmware_py.model.track_codes import CodeTables
from footplate import InputError
from footplate._files import benches, lines, scenarios, syntax, text, tracks, typed
from footplate._files.sensor_logs import load_log
from hal.protocols import eurobalise
from running import cli, refused
from telegram_strategies import by_hand

LINE = "length_m = 900\n[[speed_limit]]\nfrom_m = 0\nspeed_kmh = 80\n"
SCENARIO = f"line = 'line.toml'\ntrain = '{scenarios.EXAMPLES / 'trains/metro.toml'}'\n"
ZONE = "[[zone]]\nmethod = 'conventional'\nfrom_m = {0}\nto_m = {1}\nwindow_m = [{0}, {1}]\n"
SPAN = "[[{}]]\nfrom_m = {}\nto_m = {}\n"
TTOBENCH = json.dumps(
    {
        "stops": {"unit": "m", "values": [0, 900]},
        "speed limits": {"units": {"position": "m", "velocity": "m/s"}, "values": [[0, 20]]},
        "gradients": {"values": [[0, 2], [300, 4]]},
    }
)
GPX = '<gpx><rte>\n<rtept lat="46" lon="8"/>\n<rtept lat="46.001" lon="8"/></rte></gpx>'
GEOJSON = '{"type": "LineString",\n"coordinates": [[8, 46], [8, 46.001]]}'
TELEGRAM = eurobalise.shape(by_hand(size=210))


def saved(content, name="file"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Path(name)


def example(name):
    return (scenarios.EXAMPLES / name).read_text("utf-8")


def complaint(read, content, name="file"):
    with pytest.raises(InputError, match=f"^{name}: ") as error:
        read(saved(content, name))
    return str(error.value)


KINDS = {
    "line": (LINE, lines.load),
    "ttobench": (TTOBENCH, lines.load),
    "scenario": (SCENARIO, scenarios.load),
    "bench": (example("benches/usb-bench.toml"), benches.load),
    "codes": (example("codes/default-codes.toml"), lambda path: typed.load(path, CodeTables)),
    "gpx": (GPX, tracks.load_track),
    "geojson": (GEOJSON, tracks.load_track),
    "log": ("time_s,hdop\n0,1.5\n1,2\n", lambda path: load_log(path).hdop.tolist()),
    "gray": ("0011\n0010\n", lambda path: cli("decode", "gray", path)),
    "balise": (TELEGRAM.hex() + "\n", lambda path: cli("decode", "balise", path)),
}


@pytest.mark.parametrize(("content", "read"), KINDS.values(), ids=KINDS)
def test_encodings_and_line_ends_change_nothing(content, read):
    saved(LINE, "line.toml")
    clean = read(saved(content))
    for encoding, end in [("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-16-le", "\r\r\n")]:
        assert read(saved(content.replace("\n", end).encode(encoding))) == clean
    assert read(saved(content + "\0" * 9)) == clean
    assert read(saved(gzip.compress(content.encode()))) == clean


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("兰州", "gbk"),
        ("京沪线 下行", "gbk"),
        ("Größe, Zürich", "cp1252"),
        ("ソニック", "cp932"),  # its second byte is a backslash
        ("Москва Сортировочная", "cp1251"),
    ],
)
def test_a_name_survives_its_code_page(name, encoding):
    assert lines.load(saved(f'name = "{name}"\n{LINE}'.encode(encoding))).name == name


def test_a_no_break_space_in_a_name_is_a_space():
    assert lines.load(saved(f'name = "St.\xa0Gallen"\n{LINE}')).name == "St. Gallen"


def test_a_stray_byte_leaves_the_rest_as_utf8():
    assert text.read_text(saved("Genève à Zürich ".encode() + b"\xb0")) == "Genève à Zürich °"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04\x14", "a spreadsheet or ZIP archive"),
        (gzip.compress(LINE.encode(), mtime=0)[:-9], "gzip that cannot be unpacked"),
        (LINE.encode("utf-16")[:-1], "UTF-16 that is damaged"),
        (LINE.replace("80", "8\x000"), "line 4 holds a zero byte"),
        (LINE.replace("900", "900,5"), "line 1, column 15); write numbers with a decimal point"),
        (LINE.replace("900", "900 m"), "leave out the unit"),
        (LINE.replace(" 900", "\xa0900"), "no-break"),
        ("name = \u201cA\u201d\n" + LINE, "curly quotes"),
        ("name = Bern\n" + LINE, "put text in quotes"),
        ('format = "1"\n' + LINE, "without quotes"),
        (LINE.replace("900", "-900"), "length_m: -900 will not do"),
        (LINE + SPAN.format("tunnel", 200, 100), "tunnel[1]: to_m must be higher"),
        (LINE + SPAN.format("cutting", "nan", 100), "cutting[1].from_m: nan"),
        (
            LINE + SPAN.format("tunnel", 250, 400) + SPAN.format("tunnel", 100, 300),
            "tunnel[1]: overlaps tunnel[2] by 50 m",
        ),
        (LINE + ZONE.format(0, 300) + ZONE.format(100, 200), "zone[2]: overlaps zone[1] by 100 m"),
        (TTOBENCH.replace("gradients", "gradiants"), "did you mean gradients?"),
        (TTOBENCH.replace("velocity", "Velocity"), "did you mean velocity?"),
        (TTOBENCH.replace("velocity", "speed"), "speed limits: units: unknown key speed"),
        (TTOBENCH.replace('"units"', '"unit"'), "did you mean units?"),
        (TTOBENCH.replace("[0, 2],", "[950, 2],"), "gradients[2]: 300 m comes before 950 m"),
        (TTOBENCH.replace("[300, 4]", "[300, NaN]"), "gradients[2]: nan"),
        (TTOBENCH.replace("[300, 4]", "[300, 4],"), "remove the comma"),
        (TTOBENCH[:-1] + ', "gradients": {"values": []}}', "'gradients' comes twice"),
    ],
)
def test_a_bad_line_file_names_the_cause(content, words):
    assert words in complaint(lines.load, content)


def test_tunnels_may_touch():
    touching = LINE + SPAN.format("tunnel", 100, 300) + SPAN.format("tunnel", 300, 400)
    assert len(lines.load(saved(touching)).tunnel) == 2


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('seed = "7"', "seed: '7' will not do; give a whole number, without quotes"),
        ('driver = "CAREFUL"', "did you mean careful?"),
        ('codes = "codes\\trunk.toml"', "line 3: codes: a backslash"),
        ('codes = "C:\\Users\\a.toml"', "write a path with /"),
        (SPAN.format("restriction", 500, 400) + "speed_kmh = 30", "restriction[1]: to_m must be"),
    ],
)
def test_a_bad_scenario_names_the_cause(more, words):
    assert words in complaint(scenarios.load, SCENARIO + more)


def test_a_track_counts_its_leading_empty_lines():
    assert "line 4" in complaint(tracks.load_track, "\n\n" + GEOJSON[:-1])


def test_what_is_too_large_is_refused_unparsed():
    with Path("huge").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    assert "larger than 64 MiB" in refused("decode", "gray", "huge")
    assert "larger than 8 MiB" in complaint(lines.load, "?" * (syntax.MAX_TOML_BYTES + 1))
    pieces = [[[8, step / 1e3], [8, (step + 1) / 1e3]] for step in range(5001)]
    track = json.dumps({"type": "MultiLineString", "coordinates": pieces})
    assert "the most is 5000" in complaint(tracks.load_track, track)


@pytest.mark.parametrize(
    ("first", "second", "apart_s"),
    [
        ("20240304235959", "20240305000001", 2),
        ("30.03.2024 23:59:59", "02.04.2024 00:00:01", 2 * 86_400 + 2),
        ("3/4/24 11:59:59 PM", "3/5/24 12:00:01 AM", 2),
        ("2024年3月4日 23:59:59", "2024年3月5日 00:00:01", 2),
        ("Mon Mar 4 23:59:59 2024", "Tue Mar 5 00:00:01 2024", 2),
        ("2024/10/27 02:59:59 +02:00", "2024/10/27 02:00:01 +01:00", 2),
        ("12:00:00.0000", "12:00:00.0002", 0.0002),
        ("43200.000", "43200.001", 0.001),
    ],
)
def test_more_timestamps(first, second, apart_s):
    log = load_log(saved(f"timestamp,hdop\n{first},1\n{second},1\n"))
    assert log.time_s.tolist() == [0, apart_s]


@pytest.mark.parametrize(
    "content",
    [
        "Timestamp,2024-03-04\ntime_s,yaw_rate_dps\n0,-1.5\n",
        "Time (s);Yaw rate (°/s);a, b, c\n0;\u22121,5;\n",
        'time_s,yaw_rate_dps,note\n0,-1.5,"two\nlines",\n',
    ],
)
def test_more_logs(content):
    assert load_log(saved(content)).yaw_rate_dps.tolist() == [-1.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time_s,hdop\nms,\n0,1\n100,1\n", "line 2: time_s: cannot be read in ms"),
        ("time_s,wheel_speed_mps\n[s],[km/h]\n0,1\n", "cannot be read in [km/h]"),
        ('time_s,hdop,note\n0,1,"oh\n\n1,1,\n', "line 2: a quote is left open"),
        ('time_s,hdop\n"1,001",1.5\n"1,002",1.5\n', "line 2: time_s: the ',' in 1,001"),
        ("time_s,hdop,a,b\n0,5,1,25,,\n", "line 2: it has 6 cells"),
        ("timestamp,hdop\n45355.5,1\n45355.500694,1\n", "seconds or a spreadsheet's days"),
        ("timestamp,hdop\n" + "1.64578E+12,1\n" * 3, "every row has the time"),
        ("timestamp,hdop\n1/2/2024 23:59:59,1\n5/2/2024 0:00:01,1\n", "day and month"),
        ("timestamp,hdop\n14.2.2024 23:59:59,1\n13.2.2024 0:00:01,1\n", "line 3: timestamp"),
        ("timestamp,hdop\n12:00:00:25,1\n", "is no time"),
    ],
)
def test_a_doubtful_log_names_the_cause(content, words):
    assert words in complaint(load_log, content)


@pytest.mark.parametrize("line", ["0,0,1,1", "0;0;1;1;", '"0"\t"0"\t"1"\t"1"', "0b0011"])
def test_an_address_in_any_spelling(line):
    assert cli("decode", "gray", saved(line), "--json").records == [{"cell": 2, "position_m": 0.25}]


def test_a_title_in_an_address_table_is_named():
    table = saved("# cable 1\n\naddress\n00\n01\n")
    assert "line 3: 'address'" in refused("decode", "gray", "-", "--table", table)


@pytest.mark.parametrize(
    ("each", "between"), [("{:02x}", " "), ("0x{:02X}", ", "), ("0x{:x}", ","), ("\\x{:02x}", "")]
)
def test_hex_in_any_spelling(each, between):
    user = by_hand(size=210)
    line = "{" + between.join(map(each.format, user)) + "};"
    (record,) = cli("decode", "balise", saved(line), "--form=user", "--json").records
    assert record["user_hex"] == user.hex().upper()
