import csv
import functools
import operator
from pathlib import Path

import numpy as np
import pytest

from footplate._cli import plots
from footplate._files.tracks import surveyed, track_of_line
from journeys import Ground, Plan, travel, winding_line
from running import cli, refused

LINE = winding_line(1, 2500)
JOURNEY = travel(Ground.of(LINE), Plan((30, 1500), rate_hz=5))


@pytest.fixture(autouse=True)
def _files(_work_in_a_scratch_folder):
    surveyed.save(track_of_line(LINE), Path("map.json"))
    JOURNEY.write(Path("log.csv"))


def rows_of(*arguments, **options):
    outcome = cli("locate", *arguments, "--track", "map.json", **options)
    assert outcome.status == 0
    assert outcome.out.startswith("time_s,position_m,min_m,max_m,speed_mps,source\n")
    return list(csv.DictReader(outcome.out.splitlines()))


def test_each_row_gets_a_row_and_only_the_time_until_located():
    rows = rows_of("log.csv")
    assert [float(row["time_s"]) for row in rows] == pytest.approx(JOURNEY.log.time_s)
    assert list(rows[0].values()) == ["0.0", "", "", "", "", ""]
    assert {row["source"] for row in rows} == {"", "odometry", "gnss", "curvature"}
    middle, true_m = rows[300], JOURNEY.truth_m[300]
    assert float(middle["min_m"]) < true_m < float(middle["max_m"])
    assert float(middle["position_m"]) == pytest.approx(true_m, abs=2)
    assert float(middle["speed_mps"]) == pytest.approx(22, abs=0.15)


def test_an_event_has_the_time_of_its_row():
    first_s = next(float(row["time_s"]) for row in rows_of("log.csv") if row["position_m"])
    assert f"{first_s:.2f} s  located" in cli("locate", "log.csv", "--track", "map.json").err


def test_standard_input():
    assert rows_of("-", stdin=Path("log.csv").read_bytes()) == rows_of("log.csv")


def test_a_capture_serves_as_a_log():
    log, sentences = JOURNEY.log, []
    for row in np.flatnonzero(~np.isnan(log.latitude)):
        minute, second = divmod(round(log.time_s[row]), 60)
        north, east = (
            100 * (v // 1) + 60 * (v % 1) for v in (log.latitude[row], log.longitude[row])
        )
        body = f"GPGGA,10{minute:02}{second:02}.00,{north:.5f},N,{east:011.5f},E,1,10,0.9,1,M,1,M,,"
        sentences.append(f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n")
    Path("capture").write_bytes(b"\0\xff" + "".join(sentences).encode())
    rows = rows_of("capture")
    assert len(rows) == len(sentences)
    assert float(rows[60]["position_m"]) == pytest.approx(JOURNEY.truth_m[300], abs=3)


def test_with_a_start_the_wheel_alone_gives_a_widening_interval():
    JOURNEY.without("latitude", "longitude", "yaw_rate_dps").write(Path("log.csv"))
    last = rows_of("log.csv", "--start", 30)[-1]
    assert float(last["min_m"]) < 1400 < 1600 < float(last["max_m"])
    assert "Give --start" in cli("locate", "log.csv", "--track", "map.json").err


def test_plot():
    assert rows_of("log.csv", "--plot", "plot.svg")
    assert "curvature used" in Path("plot.svg").read_text()


@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf", ".html"])
def test_a_plot_replaces_only_a_plot_and_takes_any_name(suffix):
    log, plot = Path("兰州 $_$ <b>.csv"), Path(f"plot{suffix}")
    log.write_text("time_s,hdop\n0,1\n1,1\n")
    for _ in range(2):
        assert rows_of(log, "--plot", plot)
    if suffix in (".svg", ".html"):
        text = plot.read_text("utf-8")
        assert "兰州 $_$ &lt;b&gt;.csv on map.json</text>" in text
        assert "width=" not in text[text.index("<svg") :].partition(">")[0]
    plot.write_text("my thesis")
    for command in (["locate", "none.csv", "--track", "x"], ["survey", "none.csv", "--out", "x"]):
        assert "exists and is not a plot" in refused(*command, "--plot", plot)
        assert "a plot's name ends in" in refused(*command, "--plot", "plot.doc")
    assert plot.read_text() == "my thesis"


def test_a_letter_that_no_font_has_is_drawn_as_its_code(capsys):
    assert plots._fonts_for("a\U000e0fff")[1] == "a<U+E0FFF>"
    assert "No installed font" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.csv"], "none.csv: there is no such file"),
        (["map.json"], "map.json: this is a surveyed map; give a log"),
        (["log.csv", "--start", "9000"], "runs from 0 to 2500 m"),
        (["log.csv", "--start", "nan"], "runs from 0 to 2500 m"),
        (["log.csv", "--plot", "plot.doc"], "a plot's name ends in"),
    ],
)
def test_bad_input(arguments, words):
    assert words in refused("locate", *arguments, "--track", "map.json")
