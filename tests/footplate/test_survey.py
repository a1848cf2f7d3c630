from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from firmware_py.model.line import SpeedLimit
from firmware_py.model.mission import Mission
from firmware_py.positioning.sources.centre_line import CentreLine
from footplate._files.tracks import load_track, surveyed, track_of_line
from footplate._logs.survey import drive_of_log, survey
from journeys import Ground, Plan, score, travel, winding_line
from running import cli, refused, run_scenario, scenario
from sim_hw.devices.fitting import Fitting

LINE = winding_line(7, 3500, radii_m=(200, 700), straights_m=(30, 200))
GROUND = Ground.of(LINE)
PLAN = Plan((100, 1900, 3400), rate_hz=10, tunnels_m=((1200, 2400),))
BACK = replace(PLAN, stops_m=(3300, 50), seed=1, wheel_error=-0.03, gyro_bias_dps=-0.7)
FIXES = "latitude", "longitude"


def drive(plan, *missing):
    return drive_of_log(travel(GROUND, plan).without(*missing).log)


def heading_error_deg(track):
    ends_m = track.start_m + np.arange(1, len(track.curvatures_per_m) + 1)
    true_rad = np.interp(ends_m, GROUND.positions_m, GROUND.headings_rad)
    return np.degrees(np.std(np.cumsum(track.curvatures_per_m) - true_rad))


def worst_place_m(track, from_m=150, to_m=3250):
    line = CentreLine(track)
    feet = {at_m: line.foot(*GROUND.at(at_m), at_m) for at_m in range(from_m, to_m, 50)}
    return max(np.hypot(foot.position_m - at_m, foot.aside_m) for at_m, foot in feet.items())


@pytest.mark.parametrize(("plan", "direction"), [(PLAN, 1), (BACK, -1)])
def test_one_run_gives_a_map_in_line_positions(plan, direction):
    lying = replace(plan, lies=((40, 12, 40, 0),))
    track = survey([drive(lying)], plan.stops_m[0], direction)
    assert heading_error_deg(track) < 0.4
    assert worst_place_m(track) < min(5, track.accuracy_m)


def test_a_known_end_makes_a_map_good_enough_to_run_on():
    track = survey([drive(PLAN)], 100, 1, [(np.inf, 3400)])
    assert score(track, travel(GROUND, replace(BACK, stops_m=(3300, 200)))).meets()


def test_a_run_may_begin_in_a_tunnel_and_on_the_move():
    log = travel(GROUND, replace(PLAN, stops_m=(100, 3400), tunnels_m=((0, 1200),)))
    moving = type(log.log)(*(column[400:] for column in structs.astuple(log.log)))
    track = survey([drive_of_log(moving)], float(log.truth_m[400]))
    assert worst_place_m(track, 1400) < track.accuracy_m < 15


def test_runs_in_either_direction_are_averaged_and_extend_the_map():
    track = survey([drive(PLAN), drive(BACK), drive(replace(PLAN, seed=2))], 100)
    assert (track.start_m, track.end_m) == pytest.approx((50, 3400), abs=4)
    assert worst_place_m(track) < 4


def test_runs_without_fixes_are_laid_over_one_another_by_their_curves():
    plans = replace(PLAN, wheel_error=0.01), replace(BACK, wheel_error=-0.01)
    alone, both = (survey([drive(plan, *FIXES) for plan in plans[:n]], 100) for n in (1, 2))
    assert both.positions_m == ()
    assert (alone.end_m, both.end_m) == pytest.approx((3433, 3400), abs=6)


def test_the_command_writes_a_map_that_locate_reads():
    log = travel(GROUND, PLAN).write(Path("log.csv"))
    options = "--start", 100, "--end", 3400, "--json", "--plot", "map.svg"
    (result,) = cli("survey", log, log, "--out", "map.json", *options).records
    assert result["runs"][0]["wheel_scale"] == pytest.approx(1 / 1.02, abs=0.002)
    assert Path("map.svg").exists()
    last = cli("locate", log, "--track", "map.json").out.splitlines()[-1]
    assert float(last.split(",")[1]) == pytest.approx(3400, abs=2)


def test_a_recording_serves_even_if_cut_short():
    line = structs.replace(LINE, speed_limit=(SpeedLimit(from_m=0, speed_kmh=80),))
    chosen = scenario(
        duration_s=40,
        line=line,
        fitting=Fitting(extras=("gnss", "gyro")),
        start_m=100.0,
        mission=Mission(1, 3000, 3100, (90, 110)),
    )
    recording = Path(
        run_scenario(structs.replace(chosen, through_limits=line.speed_limit)).recording
    )
    assert cli("survey", recording, "--out", "map.json").status == 0
    track = load_track(Path("map.json"))
    assert track.start_m == pytest.approx(90, abs=0.5)  # where the gyro was
    assert worst_place_m(track, 100, int(track.end_m)) < 4  # with the receiver's own latency
    surveyed.save(track_of_line(line), Path("true.json"))
    last = cli("locate", recording.parent, "--track", "true.json").out.split()[-1].split(",")
    assert float(last[1]) == pytest.approx(track.end_m + 10, abs=4)  # the front
    Path("cut.mcap").write_bytes(recording.read_bytes()[: recording.stat().st_size * 3 // 4])
    assert "has a cut" in cli("survey", "cut.mcap", "--out", "map.json").err
    Path("cut.mcap").write_bytes(recording.read_bytes()[:100])
    assert "before its first message" in refused("survey", "cut.mcap", "--out", "x")


def test_bad_input_writes_nothing():
    short = replace(PLAN, stops_m=(100, 900))
    journey = travel(GROUND, short)
    good = journey.write(Path("good.csv"))
    before = good.read_bytes()
    turning = travel(GROUND, replace(PLAN, stops_m=(100, 900, 500)))
    turning.log.wheel_speed_mps[turning.speed_mps < 0] *= -1
    far = travel(GROUND, replace(PLAN, stops_m=(2600, 3400))).write(Path("far.csv"))
    cases = {
        "no yaw rate": [journey.without("yaw_rate_dps").write(Path("blind.csv"))],
        "runs only 5": [travel(GROUND, replace(PLAN, stops_m=(100, 150))).write(Path("short.csv"))],
        "turns back at": [turning.write(Path("turning.csv"))],
        "far.csv: it shares no": [good, far],
        "correct --start or --end": [good, "--end", 5000],
    }
    for words, arguments in cases.items():
        assert words in refused("survey", *arguments, "--out", "map.json")
    assert "is not a surveyed map" in refused("survey", good, "--out", good)
    assert (good.read_bytes(), Path("map.json").exists()) == (before, False)
