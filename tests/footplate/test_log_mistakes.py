"""Each sensor is checked against the fixes. A mistake is named, with an option that mends it."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

from footplate._files.tracks import load_track, surveyed, track_of_line
from journeys import Ground, Plan, travel, winding_line
from running import cli, refused

LINE = winding_line(7, 3000, radii_m=(200, 700), straights_m=(30, 200))
JOURNEY = travel(Ground.of(LINE), Plan((100, 2400), rate_hz=5, lies=((50, 10, 40, 0),)))
FORCE_MPS2 = np.gradient(JOURNEY.speed_mps, JOURNEY.log.time_s) + 0.1
NO_FIXES = {"latitude": None, "longitude": None}


@pytest.fixture(autouse=True)
def _map(_work_in_a_scratch_folder):
    surveyed.save(track_of_line(LINE), Path("map.json"))


def write(**changes):
    """A column's change is its new name and a factor, its new values, or None to leave it out."""
    columns = {}
    for name in ("time_s", "wheel_speed_mps", "yaw_rate_dps", "latitude", "longitude"):
        if (change := changes.pop(name, (name, 1))) is not None:
            values = change[1] * (getattr(JOURNEY.log, name) if np.isscalar(change[1]) else 1)
            columns[change[0]] = values
    columns |= changes
    table = np.column_stack(list(columns.values()))
    np.savetxt("log.csv", table, "%.14g", ",", header=",".join(columns), comments="")


def located(*options):
    """What it says, once the positions are found to be right."""
    outcome = cli("locate", "log.csv", "--track", "map.json", *options)
    assert outcome.status == 0, outcome.err
    table = np.genfromtxt(io.StringIO(outcome.out), delimiter=",", skip_header=1, usecols=(0, 1))
    assert table[:, 0] == pytest.approx(JOURNEY.log.time_s)
    errors_m = np.abs(table[:, 1] - JOURNEY.truth_m)
    assert (np.nanpercentile(errors_m, 90) < 4, np.isnan(errors_m).mean() < 0.15) == (True, True)
    return outcome.err


def remedy(words):
    return "--column", re.search(r'--column "(.*)"', words)[1]


@pytest.mark.parametrize(
    ("field", "factor", "cause"),
    [
        ("wheel_speed_mps", 3.6, "it seems to be in km/h"),
        ("wheel_speed_mps", 2.237, "it seems to be in mph"),
        ("wheel_speed_mps", 1.944, "it seems to be in knots"),
        ("wheel_speed_mps", 0.5, "reads 0.51 times the speed of the fixes"),
        ("yaw_rate_dps", -1, "it has the wrong sign"),
        ("yaw_rate_dps", 0.017453, "it seems to be in rad/s"),
        ("yaw_rate_dps", -0.017453, "wrong sign.* rad/s"),
        ("yaw_rate_dps", 4, "a wrong scale"),
        ("time_s", 1000, "such as milliseconds"),
        ("time_s", 1 / 60, "is in another unit"),
    ],
)
def test_a_stated_unit_that_the_fixes_contradict(field, factor, cause):
    write(**{field: (field, factor)})
    words = refused("locate", "log.csv", "--track", "map.json")
    assert re.search(cause, words)
    assert re.search(cause, refused("survey", "log.csv", "--out", "new.json"))
    located(*remedy(words))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"wheel_speed_mps": ("speed", 3.6)}, "speed states no unit. The fixes show km/h."),
        ({"yaw_rate_dps": ("gyro_z", -0.017453)}, "The fixes show rad/s, with the other sign."),
        ({"time_s": ("time", 1000), "wheel_speed_mps": ("v", 2.237)}, "time as time in ms, v as"),
        ({"time_s": ("t", 1e6), "wheel_speed_mps": None}, "The fixes show us."),
        ({"accel_x": FORCE_MPS2 / 9.81}, "accel_x as acceleration in g"),
        ({"radar": JOURNEY.speed_mps * 3.6}, "radar as radar speed in km/h"),
    ],
)
def test_the_fixes_settle_a_unit_that_is_left_open(changes, words):
    write(**changes)
    assert words in located()


def test_a_gyro_with_the_other_sign_gives_no_mirrored_map():
    maps = []
    for change in (("yaw_rate_dps", 1), ("gyro_z", -1)):
        write(yaw_rate_dps=change)
        assert cli("survey", "log.csv", "--out", "new.json").status == 0
        maps.append(load_track(Path("new.json")))
    assert maps[0] == maps[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"wheel_speed_mps": ("wheel_speed_mps", 0)}, "it reads 0 while the fixes move"),
        ({"yaw_rate_dps": ("yaw_rate_dps", 0)}, "it does not follow the train's turns"),
        ({"yaw_rate_dps": ("gz", np.sin(np.arange(len(FORCE_MPS2))))}, "check its axis"),
        (
            {"acceleration_mps2": -FORCE_MPS2},
            "acceleration_mps2 is left out: it has the wrong sign",
        ),
        ({"radar_speed_mps": JOURNEY.speed_mps * 3.6}, "is left out: it reads 3.6 times"),
    ],
)
def test_a_sensor_that_is_of_no_use_is_left_out_aloud(changes, words):
    write(**changes)
    assert words in located()


def test_a_bare_speed_that_freezes_with_the_fixes_is_the_receivers():
    silent = (JOURNEY.log.time_s > 80) & (JOURNEY.log.time_s < 88)
    speed, north = (
        np.where(silent, np.nan, getattr(JOURNEY.log, name))
        for name in ("wheel_speed_mps", "latitude")
    )
    write(wheel_speed_mps=("speed", speed), latitude=("lat", north))
    assert "it is the receiver's" in located()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"latitude": ("longitude", 1), "longitude": ("latitude", 1)}, "are swapped"),
        ({"longitude": ("lon", -1)}, "the longitude has the wrong sign"),
        ({"latitude": ("lat", np.pi / 180), "longitude": ("lon", np.pi / 180)}, "in radians"),
        ({"latitude": ("lat", np.round(JOURNEY.log.latitude * 1e7))}, "times 10,000,000"),
        ({"latitude": ("lat", 100), "longitude": ("lon", 100)}, "degrees and minutes"),
    ],
)
def test_fixes_that_are_far_from_the_track_for_a_usual_reason(changes, cause):
    write(**changes)
    assert cause in refused("locate", "log.csv", "--track", "map.json")


def test_a_survey_notices_swapped_angles_without_a_track():
    write(latitude=("longitude", 1), longitude=("latitude", 1))
    assert "swapped" in refused("survey", "log.csv", "--out", "new.json")


def test_a_survey_notices_a_sensor_that_fails_on_the_way():
    sound = (JOURNEY.log.time_s < 70) | (JOURNEY.log.time_s > 95)
    write(wheel_speed_mps=("wheel_speed_mps", JOURNEY.log.wheel_speed_mps * sound))
    assert "at different speeds from 7" in refused("survey", "log.csv", "--out", "new.json")
    write(yaw_rate_dps=("yaw_rate_dps", np.where(sound, JOURNEY.log.yaw_rate_dps, 3)))
    assert "Check the map" in cli("survey", "log.csv", "--out", "new.json").err
    write()
    assert "Check the map" not in cli("survey", "log.csv", "--out", "new.json").err


def test_a_start_gives_no_positions_on_another_journeys_track():
    write(longitude=("longitude", 1.01))
    outcome = cli("locate", "log.csv", "--track", "map.json", "--start", 100)
    assert "km or more from the track" in outcome.err
    assert all(row.endswith(",,,,,") for row in outcome.out.split()[15:])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"wheel_speed_mps": ("wheel_speed_mps", 3.6)}, "as it would in km/h"),
        ({"yaw_rate_dps": ("yaw_rate_dps", -1)}, "the wrong sign"),
        ({"yaw_rate_dps": ("gyro_z", 0.017453)}, "the wrong unit"),
        ({"time_s": ("time", 1000)}, "may be in seconds or in milliseconds"),
    ],
)
def test_with_no_fixes_the_tracks_curves_check_the_sensors(changes, cause):
    write(**changes, **NO_FIXES)
    words = refused("locate", "log.csv", "--track", "map.json", "--start", 100)
    assert cause in words
    located("--start", 100, *remedy(words))


def test_the_curves_check_a_gyro_whose_fixes_end_early():
    early = np.where(JOURNEY.truth_m < 200, JOURNEY.log.latitude, np.nan)
    write(yaw_rate_dps=("yaw_rate_dps", -1), latitude=("lat", early))
    assert "times the track's turns" in refused("locate", "log.csv", "--track", "map.json")
    assert "No turn of the fixes confirms" in cli("survey", "log.csv", "--out", "new.json").err


def test_a_unit_that_nothing_shows_is_asked_for():
    write(wheel_speed_mps=("speed", 1), **NO_FIXES)
    assert "speed: it states no unit" in refused("locate", "log.csv", "--track", "map.json")
    write(yaw_rate_dps=("gz", 1), **NO_FIXES)
    assert "gz states no unit" in refused("survey", "log.csv", "--out", "new.json")
