"""Positioning on whole logs: seeded ones, and the outside data."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from firmware_py.model.line import Curve
from firmware_py.positioning.sources.centre_line import CentreLine
from footplate._files.sensor_logs import SensorLog, load_log
from footplate._files.tracks import load_track, track_of_line
from footplate._logs.tracker import Tracker
from journeys import Ground, Journey, Plan, line_with, places_on, score, travel, winding_line

LINE = winding_line(1)
TRACK, GROUND = track_of_line(LINE), Ground.of(LINE)
PLAN = Plan((30, 3200, 5970), rate_hz=10, tunnels_m=((1500, 5000),))
OPEN_SKY = Plan((30, 2500), rate_hz=10)
FIXES = "latitude", "longitude"


@pytest.mark.parametrize("seed", range(4))
def test_a_journey_through_a_long_tunnel_with_lying_fixes(seed):
    line, way = winding_line(10 + seed), (1, -1)[seed % 2]
    plan = replace(
        PLAN,
        stops_m=PLAN.stops_m[::way],
        seed=seed,
        wheel_error=(0.04, -0.03, -0.01, 0.06)[seed],
        gyro_bias_dps=0.9 * way,
        lies=((55, 12, 25 * way, 0), (335, 10, -40, 120)),
    )
    assert score(track_of_line(line), travel(Ground.of(line), plan)).meets()


@pytest.mark.parametrize("rate_hz", [1, 2, 40])
def test_any_row_rate_will_do(rate_hz):
    result = score(TRACK, travel(GROUND, replace(PLAN, rate_hz=rate_hz)))
    assert (result.located, result.outside, result.max_m < 5) == (1, 0, True)


def test_sensors_may_take_turns_in_the_rows():
    journey = travel(GROUND, replace(PLAN, rate_hz=20))
    journey.log.wheel_speed_mps[np.arange(len(journey.log)) % 4 != 1] = np.nan
    journey.log.yaw_rate_dps[np.arange(len(journey.log)) % 2 == 1] = np.nan
    assert score(TRACK, journey).meets()


def test_no_row_uses_a_later_one():
    log = travel(GROUND, PLAN).log
    head = SensorLog(*(column[:1500] for column in structs.astuple(log)))
    np.testing.assert_array_equal(places_on(TRACK, head), places_on(TRACK, log)[:1500])


@pytest.mark.parametrize("lie_m", [25, -400])
@pytest.mark.parametrize("missing", [(), ("yaw_rate_dps", "wheel_speed_mps")])
def test_the_position_recovers_when_the_first_fixes_were_false(lie_m, missing):
    journey = travel(GROUND, replace(OPEN_SKY, stops_m=(500, 2500), lies=((0, 6, lie_m, 0),)))
    result = score(TRACK, journey.without(*missing), after_s=18)
    assert (result.located, result.outside) == (1, 0)
    assert result.max_m < 4
    assert result.fastest_mps < 100


def test_curves_overturn_fixes_that_were_false_all_the_way_to_the_tunnel():
    journey = travel(GROUND, replace(PLAN, tunnels_m=((400, 6000),), lies=((0, 999, 60, 0),)))
    assert score(TRACK, journey, after_s=150).max_m < 4


def test_fixes_alone_give_no_position_rather_than_a_wild_one():
    plan = replace(PLAN, lies=((50, 15, 45, 0), (345, 10, 0, 200)))
    journey = travel(GROUND, plan).without("wheel_speed_mps", "yaw_rate_dps")
    result = score(TRACK, journey)
    assert 0.25 < result.located < 0.45
    assert (result.outside, result.max_m < 12, result.fastest_mps < 100) == (0, True, True)


def test_single_wild_fixes_change_nothing():
    lies = tuple(
        (second, 0.5, 35 * (-1) ** second * (second % 9 + 1), 0) for second in range(20, 130, 7)
    )
    assert score(TRACK, travel(GROUND, replace(OPEN_SKY, lies=lies))).meets()


def test_fixes_that_leap_away_and_creep_back_are_believed_again():
    lies = tuple((50, length_s, 1.5, 0) for length_s in range(1, 11))
    log = travel(GROUND, replace(OPEN_SKY, lies=lies)).without("yaw_rate_dps").log
    sources = [place.source for place in list(Tracker(TRACK).follow(log))[500:700:10]]
    assert (set(sources[:4]), set(sources[-8:])) == ({"odometry"}, {"gnss"})


def test_a_train_may_turn_round_with_an_unsigned_speed_under_open_sky():
    result = score(TRACK, travel(GROUND, replace(OPEN_SKY, stops_m=(30, 1500, 200))))
    assert (result.outside, result.located > 0.98, result.p95_m < 2) == (0, True, True)


def test_a_signed_speed_turns_round_even_in_a_tunnel():
    journey = travel(GROUND, replace(PLAN, stops_m=(30, 3200, 1700)))
    journey.log.wheel_speed_mps[journey.speed_mps < 0] *= -1
    assert score(TRACK, journey).meets()


def test_a_spinning_wheel_is_bridged():
    journey = travel(GROUND, PLAN)
    journey.log.wheel_speed_mps[1200:1230] *= 1.25
    result = score(TRACK, journey)
    assert (result.located, result.outside, result.max_m < 4) == (1, 0, True)


def test_a_wheel_that_falls_silent_hands_over_to_the_fixes_and_back():
    journey = travel(GROUND, OPEN_SKY)
    journey.log.wheel_speed_mps[600:900] = np.nan
    result = score(TRACK, journey)
    assert (result.located, result.outside, result.max_m < 4) == (1, 0, True)


@pytest.mark.parametrize("way", [1, -1])
def test_curves_alone_find_the_train(way):
    journey = travel(GROUND, replace(PLAN, stops_m=PLAN.stops_m[::way])).without(*FIXES)
    assert score(TRACK, journey).outside == 0
    result = score(TRACK, journey, after_s=190)
    assert (result.located, result.max_m < 4) == (1, True)


def test_a_log_of_another_line_is_never_located():
    log = travel(GROUND, PLAN).without(*FIXES).log
    assert np.isnan(places_on(track_of_line(winding_line(2)), log)).all()


def test_repeated_curves_never_move_the_train_by_a_period():
    bends = [Curve(from_m=at, radius_m=400 * (-1) ** (at // 20)) for at in range(1000, 5000, 20)]
    line = line_with([Curve(from_m=0), *bends, Curve(from_m=5000)], 6000)
    result = score(track_of_line(line), travel(Ground.of(line), PLAN))
    assert (result.outside, result.max_m < 12) == (0, True)


@pytest.mark.parametrize(
    ("name", "max_m", "p95_m"),
    [("airport-tunnel", 4, 2), ("st-gallen-wil", 4, 2), ("car-real-gyro", 5, 3)],
)
def test_the_outside_journeys(outside_data, name, max_m, p95_m):
    folder = outside_data / "journeys" / name
    truth_m = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)[:, 1]
    journey = Journey(load_log(folder / "log.csv"), truth_m, np.gradient(truth_m))
    assert score(load_track(folder / "track.geojson"), journey).meets(max_m, p95_m)


@pytest.mark.parametrize("name", ["28876", "29083", "29835", "31259"])
def test_real_trains_are_located_wherever_their_fixes_are_good(outside_data, name):
    track = load_track(outside_data / "infrabel" / "routes" / f"{name}.geojson")
    log, line = load_log(outside_data / "infrabel" / f"{name}.csv"), CentreLine(track)
    feet = [line.foot(*fix, 0.0, 0.0) for fix in zip(log.latitude, log.longitude, strict=True)]
    projected_m, aside_m, _ = np.array(feet).T
    position_m, good = places_on(track, log)[:, 0], aside_m < 5
    assert np.mean(~np.isnan(position_m[good])) > 0.95
    assert np.nanpercentile(np.abs(position_m - projected_m)[good], 95) < 2
    assert np.nanmax(np.abs(np.diff(position_m)) / np.diff(log.time_s)) < 100


@pytest.mark.parametrize("missing", [(), ("wheel_speed_mps",)])
def test_the_train_is_found_again_after_the_logger_was_off_for_months(missing):
    journey = travel(GROUND, replace(OPEN_SKY, stops_m=(30, 5000))).without(*missing)
    journey.log.time_s[400:] += 1e7
    assert places_on(TRACK, journey.log)[-1, 0] == pytest.approx(5000, abs=3)
