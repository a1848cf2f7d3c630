"""Whole runs and logs on bad rail, with and without the sensors that do not touch it."""

import json
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from footplate._campaign import lie_cases
from footplate._campaign.drawing import draw
from footplate._campaign.unrecorded import Frames, run_unrecorded
from footplate._files import scenarios
from footplate._files.tracks import load_track
from running import cli, needs_ptys
from tunnel_logs import journey, located

CASES = Path(__file__).parents[1] / "cases" / "safety"
BOTH = ["accelerometer", "radar"]
WHEEL, ACCELEROMETER, RADAR = "wheel_speed_mps", "acceleration_mps2", "radar_speed_mps"
HILLS = ((300, 12), (900, -10), (1500, 5), (2300, -15), (2600, 10))


def written(line="lines/autumn.toml", **keys):
    files = {"line": line, "train": "trains/metro.toml"}
    files = {key: str(scenarios.EXAMPLES / name) for key, name in files.items()}
    Path("mine.toml").write_text(tomli_w.dumps(files | {"start_zone_m": [5, 15]} | keys))
    return Path("mine.toml")


def judged(path, frames=None):
    frames = frames or Frames([], [])
    judge = run_unrecorded(scenarios.load(path), Path(), frames)
    assert judge.reasons_to_fail() == []
    return judge, [state for state in frames.states if state.located]


def names(judge):
    return {event.name for event in judge.events}


def on_leaves(sensors, **keys):
    patch = {"from_m": 950, "to_m": 3000, "adhesion": 0.06}
    supervision = {"trust_balises": True}
    return written(
        sensors=sensors, full_brake_m=1000, slippery=[patch], supervision=supervision, **keys
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("sensors", "errors_m", "half_widths_m"),
    [(BOTH, (0, 3), (0, 25)), (["accelerometer"], (0, 5), (60, 300)), ([], (15, 99), (60, 300))],
)
def test_a_stop_on_leaves(sensors, errors_m, half_widths_m):
    judge, states = judged(on_leaves(sensors, seed=4), frames := Frames([], []))
    truths_m = {truth.time_ns: truth.position_m for truth in frames.truths}
    states = [one for one in states if one.position_m > 950 and one.time_ns in truths_m]
    error_m = max(abs(one.position_m - truths_m[one.time_ns]) for one in states)
    widest = max(states, key=lambda one: one.max_m - one.min_m)
    assert errors_m[0] < error_m < errors_m[1]
    assert half_widths_m[0] < (widest.max_m - widest.min_m) / 2 < half_widths_m[1]
    assert widest.limited_by == ("radar" if sensors == BOTH else "slip")
    assert "adhesion_reduced" in names(judge)


@pytest.mark.long
@pytest.mark.parametrize("fault", ["radar:drift=-0.05@55", "accelerometer:wrong=-0.2@65"])
def test_one_sensor_may_lie_all_through_that_stop(fault):
    judge, _ = judged(on_leaves(BOTH, seed=5, faults=[fault]))
    assert not names(judge) & {"service_brake", "emergency_brake"}


@pytest.mark.long
def test_with_trusted_balises_an_ordinary_run_keeps_within_the_etcs_line():
    supervision = {"trust_balises": True}
    judge, _ = judged(written(CASES / "line-3000.toml", supervision=supervision))
    assert judge.position().interval.within_etcs_share > 0.85


@pytest.mark.long
def test_an_even_layout_says_why_it_cannot_narrow_a_wide_start_zone():
    path = written(CASES / "line-200.toml", start_m=200, start_zone_m=[0, 400], duration_s=60)
    judge, states = judged(path)
    (said,) = (event.detail for event in judge.events if event.name == "not_narrowed")
    assert ("spaced unevenly" in said, states[-1].limited_by) == (True, "balise_spacing")


@pytest.mark.long
def test_sparse_balises_are_put_down_to_the_wheels_size():
    judge, _ = judged(written(CASES / "line-sparse.toml", duration_s=90))
    assert judge.position().interval.limited_by == "wheel_size"


@pytest.mark.long
@pytest.mark.parametrize("seed", [1444, 66])
def test_with_both_sensors_a_passing_slip_brakes_no_careful_driver(seed):
    files = draw(seed).files
    slips = [one for one in files["scenario.toml"]["faults"] if one.startswith("wheel")]
    assert slips, "the draws have changed"
    files["scenario.toml"] |= {"sensors": BOTH, "faults": slips}
    for name, table in files.items():
        Path(name).write_text(tomli_w.dumps(table))
    judge, _ = judged(Path("scenario.toml"))
    assert names(judge) & {"wheel_slip", "wheel_slide"}
    assert not names(judge) & {"service_brake", "emergency_brake", "adhesion_reduced"}


def test_a_start_that_spins_against_the_fading_brake_keeps_the_speed_within_its_bounds():
    case = next(one for one in lie_cases.sample(15, 1, "radar") if one.seed == 7628)
    path = lie_cases.write(case, Path())
    path.write_text(path.read_text().replace("duration_s = 240", "duration_s = 7"))
    assert "wheel_slip" in names(judged(path)[0])


def start_and_stop(protocol):
    keys = {"pulses_per_turn": 80, "protocols": {"tachometer": protocol}, "full_brake_m": 18}
    return written(**keys, duration_s=16)


@pytest.mark.parametrize("protocol", ["quadrature", "modbus"])
def test_eighty_pulses_a_turn_show_no_slip_in_a_start_and_a_stop(protocol):
    judge, _ = judged(start_and_stop(protocol))
    assert (judge.motion()[0] > 10, judge.state.speed_mps) == (True, pytest.approx(0, abs=1e-3))
    assert not names(judge) & {"wheel_slip", "wheel_slide", "fault"}


@needs_ptys
@pytest.mark.wall_clock
def test_nor_over_modbus_on_the_wall_clock():
    (result,) = cli("run", start_and_stop("modbus"), "--realtime", "--out", "a", "--json").records
    assert result["distance_m"] > 10
    assert not [one for one in result["events"] if one["name"] in ("wheel_slip", "wheel_slide")]


@pytest.fixture
def track():
    points = [[8, 47 + metres / 111_171] for metres in range(0, 10_000, 100)]
    Path("straight.geojson").write_text(json.dumps({"type": "LineString", "coordinates": points}))
    return load_track(Path("straight.geojson"))


@pytest.mark.parametrize(
    ("without", "keys", "most_m"),
    [
        ((RADAR,), {}, 2.5),
        ((RADAR,), {"hills": HILLS}, 5),
        ((RADAR,), {"hills": HILLS, "sign": -1, "tunnel_s": (999, 999)}, 2.5),
        ((RADAR,), {"hills": HILLS, "slide": 0}, 2.5),
        ((), {"hills": HILLS}, 2.5),
        ((ACCELEROMETER,), {}, 2.5),
        ((WHEEL, RADAR), {"tunnel_s": (100, 130)}, 6),
        ((WHEEL, RADAR), {"tunnel_s": (100, 130), "hills": HILLS, "sign": -1}, 40),
    ],
)
def test_locate_goes_through_a_tunnel_by_what_the_log_has(track, without, keys, most_m):
    errors_m, lows_m, highs_m = located(track, *journey(1, **keys), without)[:, 400:]
    assert np.abs(errors_m).max() < most_m
    assert lows_m.max() < 0 < highs_m.min()


def test_the_same_slide_with_the_wheel_alone_is_far_off(track):
    assert np.nanmax(np.abs(located(track, *journey(1), (ACCELEROMETER, RADAR))[0])) > 40


def test_a_radar_stands_in_for_a_missing_wheel(track):
    errors_m, _, _ = located(track, *journey(1), (WHEEL, ACCELEROMETER))
    assert np.abs(errors_m[400:3000]).max() < 4


def test_with_no_wheel_a_long_tunnel_ends_in_no_position_and_never_a_wrong_one(track):
    errors_m, lows_m, highs_m = located(track, *journey(2, tunnel_s=(60, 999)), (WHEEL, RADAR))
    assert (np.isnan(errors_m[90 * 20]), np.isnan(errors_m[120 * 20])) == (False, True)
    assert np.nanmax(lows_m) < 0 < np.nanmin(highs_m)
