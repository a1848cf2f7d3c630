"""`locate` and `survey` on CAN logs, which python-can writes."""

import csv
import gzip
import json
import math
from pathlib import Path

import can
import pytest

import can_sensors as sensors
import footplate
from benching import DOCS, install_driver
from can_sensors import encoded, entry, write_bench
from footplate._recording.format import TOPICS, Frame
from footplate._recording.reader import Recording
from hal.ports.stock_bus import to_message
from hal.protocols.canopen import EXTENDED, CanFrame
from running import cli, messages, refused

SPEED_MPS, START_S = 15.0, 1_700_000_000.0
M_PER_DEGREE = 111_319.5  # along the equator
M_PER_TURN = math.pi * 0.84


@pytest.fixture(autouse=True)
def track():
    line = {"type": "LineString", "coordinates": [[10, 0], [10.02, 0]]}
    Path("track.geojson").write_text(json.dumps(line))


def drive(seconds=20):
    """From 100 m, at a steady speed."""
    for tick in range(seconds * 50):
        time_s = tick / 50
        run_m = SPEED_MPS * time_s
        yield time_s, encoded("Counter", Count=int(run_m / M_PER_TURN * 4096) % 65536)
        yield time_s + 0.001, encoded("Inertial", Page=1, Yaw=0.0001 * (tick % 3 - 1))
        if tick % 5 == 0:
            yield time_s + 0.002, encoded("CCVS", 11, WheelBasedSpeed=3.6 * SPEED_MPS)
            yield time_s + 0.003, encoded("TCO", 0xEE)
        if tick % 10 == 3:
            longitude = 10 + (100 + run_m - 0.06 * SPEED_MPS) / M_PER_DEGREE
            yield time_s + 0.004, encoded("Place", 28, Latitude=0, Longitude=longitude)


def write_log(name, frames, start_s=START_S):
    with can.Logger(name) as log:
        for time_s, frame, *channel in frames:
            message = to_message(frame)
            message.timestamp, message.channel = start_s + time_s, channel[0] if channel else 0
            log(message)
    return name


def located(log, *entries, options=("--start", 100), track="track.geojson"):
    outcome = cli("locate", log, "--bench", write_bench(*entries), "--track", track, *options)
    assert outcome.status == 0, outcome.err
    return list(csv.DictReader(outcome.out.splitlines())), outcome.err


def assert_follows(rows, within_m):
    first_s, last = float(rows[0]["time_s"]), rows[-1]
    true_m = 100 + SPEED_MPS * (float(last["time_s"]) - first_s)
    assert true_m > 200
    assert float(last["position_m"]) == pytest.approx(true_m, abs=within_m)
    assert float(last["min_m"]) < true_m < float(last["max_m"])


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "csv"])
def test_each_format_gives_wheel_gyro_and_fixes(suffix):
    log = write_log(f"drive.{suffix}", drive())
    rows, said = located(log, sensors.J1939, sensors.GYRO, sensors.GNSS, options=())
    assert_follows(rows, 2)
    assert "gnss.1: 100 readings." in said


def test_a_log_with_no_fixes_is_followed_from_its_start_on_its_own_clock():
    rows, _ = located(write_log("drive.log", drive()), sensors.COUNT)
    assert_follows(rows, 1.5)
    assert float(rows[0]["time_s"]) == pytest.approx(START_S, abs=0.1)


def test_candumps_screen_form_packed_with_a_damaged_line_and_other_frames():
    lines = [
        f" ({time_s + 5:010.6f})  can0  {frame.id:03X}   [8]  {frame.data.hex(' ')}"
        for time_s, frame in drive()
        if frame.id == 257
    ]
    lines[9:9] = ["(5.17) can0 10", "(5.17) can0 20000080#0000000000000000", "(5.17) can0 101#R"]
    Path("drive.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    rows, said = located("drive.gz", sensors.COUNT)
    assert_follows(rows, 1.5)
    assert "Skipped 1 line (line 10: it is no CAN frame)." in said


def test_the_same_id_on_another_channel_is_not_taken():
    frames = [(time_s, frame, "main") for time_s, frame in drive()]
    frames += [(tick / 100, encoded("Counter"), "body") for tick in range(2000)]
    log = write_log("drive.log", sorted(frames, key=lambda one: one[0]))
    assert_follows(located(log, sensors.COUNT)[0], 1.5)


def test_the_second_tachometer_takes_over_from_a_silent_first():
    frames = (one for one in drive() if one[0] < 5 or one[1].id != 257)
    assert_follows(located(write_log("drive.log", frames), sensors.COUNT, sensors.J1939)[0], 1.5)


def test_a_blf_log_that_breaks_off_is_read_to_there():
    data = Path(write_log("drive.blf", drive(120))).read_bytes()
    Path("cut.blf").write_bytes(data[: len(data) // 2])
    assert_follows(located("cut.blf", sensors.J1939)[0], 2)


def test_a_plugin_reads_a_log(monkeypatch, tmp_path):
    source = (DOCS / "own-sensors.md").read_text("utf-8").split("```python\n")[1].split("```")[0]
    install_driver(monkeypatch, tmp_path, source, "axle = axle_driver:Axle")
    counts = ((tick / 100, int(SPEED_MPS * tick / 100 / M_PER_TURN * 4096)) for tick in range(1000))
    frames = ((s, CanFrame(0x18EF012A | EXTENDED, n.to_bytes(8, "little"))) for s, n in counts)
    text = '[[tachometer]]\nprotocol = "axle"\nbus = "main"'
    assert_follows(located(write_log("drive.log", frames), text)[0], 1.5)


def recorded_bus(recording, bus):
    for frame in Recording(Path(recording)).messages([TOPICS[Frame]]):
        traffic = frame.can[bus]
        yield from ((frame.time_ns / 1e9, one) for one in (*traffic.received, *traffic.sent))


def test_an_encoders_steps_are_read_from_its_set_up():
    result = footplate.run(footplate.load_scenario(duration_s=15), out="out")
    frames = list(recorded_bus(result["recording"], "main"))
    text = '[[tachometer]]\nbus = "main"\nnode = 2\nreversed = true\n'
    rows, _ = located(write_log("run.log", frames), text)
    assert 1 <= (float(rows[-1]["position_m"]) - 100) / result["distance_m"] <= 840 / 770
    late = write_log("late.log", frames[1000:])
    said = refused("locate", late, "--bench", "bench.toml", "--track", "track.geojson")
    assert "does not begin with node 2's set-up" in said


@pytest.mark.long
def test_a_twins_log_is_surveyed_and_then_located_by_curves_alone():
    entries = (sensors.COUNT, sensors.GYRO, sensors.GNSS)
    chosen = footplate.load_scenario("mountain", twins=write_bench(*entries), duration_s=200)
    result = footplate.run(chosen, out="out")
    assert (result["reasons"], result["position"]["cycles_outside_interval"]) == ([], 0)
    log = write_log("run.blf", recorded_bus(result["recording"], "twins-1"))
    surveyed = cli("survey", log, "--bench", "bench.toml", "--out", "map.json", "--start", 10)
    assert surveyed.status == 0, surveyed.err
    rows, _ = located(log, *entries[:2], options=("--start", 10), track="map.json")
    true_m = messages(result["recording"], "/truth")[-1]["position_m"]
    assert "curvature" in {row["source"] for row in rows}
    assert float(rows[-1]["position_m"]) == pytest.approx(true_m, abs=10)


@pytest.mark.parametrize(
    ("log", "text", "complaint"),
    [
        ("drive.log", None, "is a CAN log (candump); name the bench file"),
        ("track.geojson", sensors.COUNT, "is no CAN log with times"),
        ("drive.log", sensors.SPEED, "Wheels.Speed (0x100) does not come"),
        ("drive.log", '[[gnss]]\nport = "a"', "gnss[1] is not on a CAN bus"),
        ("twice.log", entry("gyro", "Yaw"), "its time goes back"),
    ],
)
def test_a_log_that_cannot_be_read_gets_one_message(log, text, complaint):
    Path("twice.log").write_text(2 * Path(write_log("drive.log", drive(3))).read_text())
    bench = ("--bench", write_bench(text)) if text else ()
    assert complaint in refused("locate", log, *bench, "--track", "track.geojson")
