import gzip
import importlib.util
import io
import logging
from pathlib import Path

import can
import numpy as np
import pandas as pd
import pytest
from mcap.reader import make_reader

import footplate
from footplate import InputError
from footplate._data.tables import TABLES
from footplate._files.scenarios import EXAMPLES
from running import cli, messages, refused

MAP = EXAMPLES / "maps" / "mountain.json"
RELEASED = Path(__file__).parents[1] / "formats" / "1" / "run.mcap.gz"


def recorded(tmp_path_factory, name, **options):
    folder = tmp_path_factory.mktemp(name)
    footplate.run(footplate.load_scenario(name, **options), out=folder)
    return folder


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return recorded(tmp_path_factory, "test-line", duration_s=3)


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    return recorded(tmp_path_factory, "mountain", duration_s=35, sensors=["accelerometer", "radar"])


def frame(recording, table="state"):
    return pd.DataFrame(footplate.read_recording(recording, table))


@pytest.mark.long
def test_mountain_exported_located_and_scored_is_within_4_m():
    footplate.run("mountain", out="run")
    assert cli("report", "run", "--sensors", "s.csv", "--truth", "t.csv").status == 0
    positions = cli("locate", "s.csv", "--track", MAP).out.encode()
    (scored,) = cli("score", "-", "--truth", "t.csv", "--json", stdin=positions).records
    assert scored["max_error_m"] < 4
    assert (scored["rows_outside_interval"], scored["located_share"] > 0.99) == (0, True)


@pytest.mark.long
def test_the_export_has_every_sensor_and_locates_as_its_recording_does(hill, caplog):
    (written,) = cli("report", hill, "--sensors", "s.csv", "--truth", "t.csv", "--json").records
    assert (written["sensors"], written["truth"], written["csv"]) == ("s.csv", "t.csv", None)
    log, truth = pd.read_csv("s.csv"), frame(hill, "truth")
    assert log.notna().any().all()
    assert list(pd.read_csv("t.csv")) == ["time_s", "position_m"]
    true_mps = np.interp(log.time_s, truth.time_s, truth.speed_mps)
    assert (log.radar_speed_mps - true_mps).abs().median() < 0.3
    assert 0.5 < log.acceleration_mps2[log.time_s.between(4, 8)].mean() < 1.5
    printed = pd.read_csv(io.StringIO(cli("locate", "s.csv", "--track", MAP).out))
    with caplog.at_level(logging.INFO, "footplate"):
        for source in (log, hill):
            found = pd.DataFrame(footplate.locate(source, MAP))
            assert list(found) == list(printed)
            np.testing.assert_allclose(found.position_m, printed.position_m, atol=0.01)
    assert "Located in" in caplog.text
    scored = footplate.score(found, "t.csv")
    assert scored == pytest.approx(footplate.score(found, hill), abs=1e-5)
    assert (scored["max_error_m"] < 4, scored["rows_outside_interval"]) == (True, 0)
    wrong_way = footplate.locate(
        log.assign(train_facing=-1, fix_speed_mps=log.fix_speed_mps * 3.6), MAP
    )
    assert footplate.score(wrong_way, hill)["rows_outside_interval"] == 0
    assert wrong_way["position_m"][-1] == pytest.approx(found.position_m.iloc[-1], abs=3)


@pytest.mark.long
def test_survey_takes_tables_and_files_as_the_command_does(hill):
    made = footplate.survey(hill, "a.json")
    assert [made | {"map": "b.json"}] == cli("survey", hill, "--out", "b.json", "--json").records
    from_table = footplate.survey([frame(hill, "sensors")], "c.json", start_m=10)
    assert from_table["runs"][0]["log"] is None
    assert from_table["to_m"] == pytest.approx(made["to_m"], abs=5)
    Path("mine.txt").write_text("mine")
    with pytest.raises(InputError, match="not a surveyed map"):
        footplate.survey(hill, "mine.txt")


def test_locate_reads_a_table_by_the_names_and_units_of_a_log():
    times = pd.date_range("2026-01-01", periods=101, freq="100ms")
    log = pd.DataFrame({"timestamp": times, "v1": 36.0})
    found = footplate.locate(log, MAP, start_m=100, columns={"wheel_speed": "v1:km/h"})
    assert found["position_m"][-1] == pytest.approx(200, abs=1)
    with pytest.raises(InputError, match=r"^table 1: .*no column holds"):
        footplate.locate({"time_s": [0, 1], "nonsense": [1, 2]}, MAP)


@pytest.mark.parametrize(
    "name", ["a.asc", "a.blf", "a.csv", "a.db", "a.log", "a.b.TRC", "a.log.gz"]
)
def test_python_can_reads_the_can_export(short, name):
    assert cli("report", short, "--can", name).status == 0
    Path(name).rename(name := name.lower().replace(".b.", "."))
    with can.LogReader(name) as reader:
        read = list(reader)
    table = frame(short, "can")
    in_frames = [one["can"].values() for one in messages(short / "run.mcap", "/frame")]
    assert len(table) == sum(
        len(bus.get(way, ()))
        for buses in in_frames
        for bus in buses
        for way in ("received", "sent")
    )
    assert [(one.arbitration_id, bytes(one.data)) for one in read] == list(
        zip(table.id, table.data, strict=True)
    )
    times_s = [one.timestamp - read[0].timestamp for one in read]
    np.testing.assert_allclose(times_s, table.time_s - table.time_s[0], atol=0.001)
    assert not any(one.is_extended_id for one in read)
    if name not in ("a.csv", "a.db"):
        assert [not one.is_rx for one in read] == table.sent.tolist()


def test_an_export_replaces_no_file_and_a_refusal_writes_none(short):
    assert cli("report", short, "--truth", "t.csv").status == 0
    assert cli("report", short, "--truth", "t.csv").status == 0
    Path("t.csv").write_text(mine := "time_s,position_m\n0,1\n")
    assert "exists already" in refused("report", short, "--can", "c.log", "--truth", "t.csv")
    assert "--truth goes there" in refused("report", short, "--truth", "x.csv", "--can", "x.csv")
    assert "no format" in refused("report", short, "--can", "c.txt")
    if not importlib.util.find_spec("asammdf"):
        assert "asammdf" in refused("report", short, "--can", "c.mf4")
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
    assert Path("t.csv").read_text() == mine


@pytest.mark.parametrize("table", TABLES)
def test_pandas_takes_every_table(short, table):
    columns = footplate.read_recording(short, table)
    assert all(isinstance(one, np.ndarray) and one.ndim == 1 for one in columns.values())
    lacking = ("answers", "balises", "fixes", "gyro", "accelerometer", "radar", "cards", "traction")
    assert pd.DataFrame(columns).empty == (table in lacking)


def test_the_state_table_has_the_csv_exports_values(short):
    cli("report", short, "--csv", "signals.csv")
    exported, table = pd.read_csv("signals.csv"), frame(short)
    assert set(exported) - set(table) == {
        "wheel_diameters_mm",
        "compute_us",
        "lateness_us",
        "events",
    }
    for name in ("time_s", "error_m", "position_m", "speed_mps", "located"):
        np.testing.assert_allclose(table[name].astype(float), exported[name], atol=1e-6)
    assert table["mode"].tolist() == exported["mode"].tolist()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*restart")
def test_a_released_recording_reads_whole():
    Path("run.mcap").write_bytes(gzip.decompress(RELEASED.read_bytes()))
    tables = {name: frame("run.mcap", name) for name in TABLES}
    assert len(tables["state"]) == len(messages("run.mcap", "/state"))
    assert len(tables["truth"]) == len(messages("run.mcap", "/truth"))
    assert tables["wheels"].received_s.max() == pytest.approx(tables["state"].time_s.max(), abs=0.1)
    assert footplate.score(tables["state"], "run.mcap")["rows_outside_interval"] == 0


def test_a_recording_that_is_cut_is_read_as_far_as_it_goes(short):
    whole = (short / "run.mcap").read_bytes()
    chunks = make_reader(io.BytesIO(whole)).get_summary().chunk_indexes
    Path("cut.mcap").write_bytes(whole[: chunks[-2].chunk_start_offset + 50])
    for table in ("state", "wheels"):
        with pytest.warns(UserWarning, match="cut"):
            assert 0 < len(frame("cut.mcap", table)) < len(frame(short, table))


@pytest.mark.long
def test_the_truth_stays_with_the_first_cab():
    with footplate.Session("test-line", out="run") as session:
        assert session.run_until(lambda state: (state["position_m"] or 0) > 130, timeout_s=60)
        session.drive(-1)
        session.run_until(lambda _: session.truth.speed_mps == 0, timeout_s=60)
        session.advance(3)
        session.change_cab()
        session.advance(2)
    truth = frame("run", "truth")
    assert truth.position_m.diff().abs().max() > 50
    assert truth.first_cab_m.diff().abs().max() < 2


def test_score_interpolates_and_counts():
    Path("t.csv").write_text("time_s,position_m\n0,0\n10,100\n20,\n30,300\n")
    Path("p.csv").write_text(
        "time_s;position_m;min_m;max_m\n1;13;9;14\n2;16,0;15;17\n3;;;\n10;100;99;101\n15;0;0;0\n31;0;0;0\n"
    )
    assert cli("score", "p.csv", "--truth", "t.csv", "--json").records == [
        {
            "max_error_m": 4,
            "rms_error_m": pytest.approx((25 / 3) ** 0.5),
            "rows_outside_interval": 1,
            "located_share": 5 / 6,
            "rows": 6,
            "scored_rows": 3,
            "max_error_at_s": 2,
            "mean_error_m": pytest.approx(-1 / 3, abs=1e-6),
        }
    ]
    assert "at most 4.000 m" in cli("score", "p.csv", "--truth", "t.csv").out
    unlocated = footplate.score({"time_s": [1], "position_m": [None]}, "t.csv")
    assert [unlocated[key] for key in ("max_error_m", "rows_outside_interval")] == [None, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no column time_s"),
        ("time_s,x\n1,2\n", "has no column position_m"),
        ("time_s,position_m\n", "has no rows"),
        ("time_s,position_m\n1,2\n2,far\n", "line 3: position_m: 'far' is not a number"),
        ("time_s,position_m\n1,inf\n", "infinite"),
        ("time_s,position_m\n1700000000,2\n", "the same clock"),
    ],
)
def test_score_refuses_what_it_cannot_score(text, message):
    Path("t.csv").write_text("time_s,position_m\n0,0\n10,100\n")
    Path("p.csv").write_text(text)
    assert message in refused("score", "p.csv", "--truth", "t.csv")


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: footplate.read_recording("missing.mcap"),
        lambda: footplate.read_recording("missing.mcap", "nonsense"),
        lambda: footplate.locate(5, MAP),
        lambda: footplate.locate("log.csv", MAP, direction="north"),
        lambda: footplate.survey([], "map.json"),
        lambda: footplate.score({"time_s": [1, 2], "position_m": [1]}, {}),
        lambda: footplate.score(None, None),
        lambda: footplate.campaign(0),
    ],
)
def test_bad_input_raises_the_one_error(mistake):
    with pytest.raises(InputError):
        mistake()
