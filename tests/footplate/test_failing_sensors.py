"""However a log's sensor fails on the way, no row has an interval that misses the train."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_py.model.line import Curve
from footplate._files.tracks import track_of_line
from journeys import Ground, Plan, line_with, places_on, travel, winding_line

LINE = winding_line(3, 7000)
TRACK, GROUND = track_of_line(LINE), Ground.of(LINE)
PLAN = Plan((2500, 5000, 6900), rate_hz=5)  # it stands from 160 s to 175 s
FROM_S, TO_S = 70, 230
FIXES_ALONE, NO_GYRO = ("wheel_speed_mps", "yaw_rate_dps"), ("yaw_rate_dps",)
SENSORS = pytest.mark.parametrize(
    "missing", [FIXES_ALONE, NO_GYRO, ()], ids=["fixes", "wheel", "all"]
)


def judged(journey, track=TRACK, **options):
    """Which rows have a position, once none is found to be wrong."""
    _, low_m, high_m = places_on(track, journey.log, **options).T
    wrong = (journey.truth_m < low_m) | (journey.truth_m > high_m)
    assert journey.log.time_s[wrong].tolist() == []
    return ~np.isnan(low_m)


def with_fixes(plan, place):
    """For a while the fixes are at `place(seconds, position then, true position)`."""
    journey = travel(GROUND, plan)
    log = journey.log
    rows = np.flatnonzero((log.time_s >= FROM_S) & (log.time_s < TO_S) & (log.hdop > 0))
    along_m, *aside_m = place(
        log.time_s[rows] - FROM_S, journey.truth_m[rows[0]], journey.truth_m[rows]
    )
    log.latitude[rows], log.longitude[rows] = GROUND.at(along_m + np.zeros(len(rows)), *aside_m)
    return journey


def jitter(seconds):
    return np.random.default_rng(0).normal(0, 0.5, len(seconds))


FIX_FAULTS = {
    "frozen": lambda s, then, true: (then,),
    "frozen with noise": lambda s, then, true: (then + jitter(s), jitter(s)[::-1], 0),
    "stuck at the start": lambda s, then, true: (2500 + jitter(s),),
    "stuck ahead": lambda s, then, true: (6000 + jitter(s),),
    "backwards": lambda s, then, true: (2 * then - true,),
    "backwards across the track": lambda s, then, true: (then - 20 * s, 0, 2 * (100 - s)),
    "wild": lambda s, then, true: (true + 600 * jitter(s), 20 * jitter(s)[::-1], 0),
}


@SENSORS
@pytest.mark.parametrize("fix_hz", [1, 5])
@pytest.mark.parametrize("place", FIX_FAULTS.values(), ids=FIX_FAULTS)
def test_fixes_that_freeze_or_stray(place, fix_hz, missing):
    journey = with_fixes(replace(PLAN, fix_hz=fix_hz), place).without(*missing)
    assert judged(journey)[journey.log.time_s > TO_S + 10].mean() > 0.95


@SENSORS
@pytest.mark.parametrize("fix_hz", [0.2, 1])
def test_fixes_that_are_repeated_on_every_row_and_through_a_tunnel(fix_hz, missing):
    plan = replace(PLAN, fix_hz=fix_hz, tunnels_m=((3500, 5500),))
    plain, held = (travel(GROUND, plan).without(*missing) for _ in range(2))
    latest = np.maximum.accumulate(np.arange(len(held.log)) * (held.log.hdop > 0))
    for column in (held.log.latitude, held.log.longitude, held.log.satellites, held.log.hdop):
        column[:] = column[latest]
    located = judged(held, fix_period_s=1 / fix_hz)
    assert located.mean() == pytest.approx(judged(plain).mean(), abs=0.03)


@SENSORS
def test_a_receiver_that_pins_its_position_at_a_stop_still_locates(missing):
    journey = travel(GROUND, replace(PLAN, wait_s=40)).without(*missing)
    log = journey.log
    pinned = (np.abs(journey.speed_mps) < 0.3) & (log.hdop > 0)
    log.latitude[pinned], log.longitude[pinned] = GROUND.at(journey.truth_m[pinned].round(-1))
    assert judged(journey)[log.time_s > 5].all()


def test_fixes_alone_find_a_train_that_has_turned_round_in_a_tunnel():
    plan = replace(PLAN, stops_m=(2500, 4500, 2500), tunnels_m=((3800, 5000),))
    journey = travel(GROUND, plan).without(*FIXES_ALONE)
    assert judged(journey)[-300:].all()


WHEEL_FAULTS = {
    "dead": lambda speeds: 0 * speeds,
    "in km/h": lambda speeds: 3.6 * speeds,
    "halved": lambda speeds: speeds / 2,
}


@pytest.mark.parametrize("missing", [NO_GYRO, ()])
@pytest.mark.parametrize("fault", WHEEL_FAULTS.values(), ids=WHEEL_FAULTS)
def test_a_wheel_that_fails_at_once_is_set_aside(fault, missing):
    journey = travel(GROUND, PLAN).without(*missing)
    failed = (journey.log.time_s > FROM_S) & (journey.log.time_s < TO_S)
    journey.log.wheel_speed_mps[failed] = fault(journey.log.wheel_speed_mps[failed])
    assert judged(journey).mean() > 0.95


def test_a_speed_that_drops_to_zero_in_a_tunnel_does_not_stop_the_train():
    journey = travel(GROUND, replace(PLAN, tunnels_m=((3500, 4300),))).without(*NO_GYRO)
    journey.log.wheel_speed_mps[(journey.truth_m > 3500) & (journey.truth_m < 4300)] = 0
    assert judged(journey)[journey.truth_m > 4600].all()


def test_a_wheel_that_sticks_at_its_speed_gives_no_position_while_the_fixes_disagree():
    journey = travel(GROUND, PLAN).without(*NO_GYRO)
    time_s = journey.log.time_s
    journey.log.wheel_speed_mps[(time_s > FROM_S) & (time_s < TO_S)] = 22.4
    located = ~np.isnan(places_on(TRACK, journey.log)[:, 0])
    assert not located[(time_s > 145) & (time_s < 195)].any()
    assert located[time_s > TO_S].all()


@SENSORS
def test_a_train_that_takes_a_branch_is_not_carried_on_along_the_track(missing):
    straight = line_with([Curve(from_m=0)], 4000)
    bends = [Curve(from_m=0), Curve(from_m=1000, radius_m=800), Curve(from_m=1300)]
    plan = replace(PLAN, stops_m=(100, 3500), tunnels_m=((2000, 4000),))
    journey = travel(Ground.of(line_with(bends, 4000)), plan).without(*missing)
    located = judged(journey, track_of_line(straight))
    assert located[(journey.truth_m > 200) & (journey.truth_m < 1000)].all()
    assert not located[journey.truth_m > 1250].any()


@pytest.mark.parametrize("way", [1, -1])
def test_curves_are_matched_all_round_a_ring(way):
    radius_m = 200
    half_m = 400 + np.pi * radius_m
    starts_m = [half * half_m + at_m for half in range(8) for at_m in (0, 400)]
    curves = [Curve(from_m=at, radius_m=radius_m * (n % 2)) for n, at in enumerate(starts_m)]
    lap_m, ground = 2 * half_m, Ground.of(line_with(curves, 8 * half_m))
    plan = replace(PLAN, stops_m=(100, 8000)[::way], rate_hz=10, tunnels_m=((1500, 6500),))
    journey = travel(ground, plan)
    position_m = places_on(track_of_line(line_with(curves[:4], lap_m)), journey.log)[150:, 0]
    assert 0 <= position_m.min() < position_m.max() < lap_m + 1
    assert np.abs((position_m - journey.truth_m[150:] + 900) % lap_m - 900).max() < 5
