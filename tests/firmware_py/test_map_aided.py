"""The Locator on a winding line with no trackside equipment."""

import functools
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from msgspec import structs

from firmware_py.model.line import Curve
from firmware_py.model.mission import Configuration
from footplate._files.tracks import track_of_line
from hal.samples import Instant
from journeys import Ground, Plan, line_with, travel, winding_line
from map_aided_runs import FRAME_HZ, configuration_for, frames_of, run_frames

LINE = winding_line(5, 3000, radii_m=(160, 500), straights_m=(20, 200))
TRACK, GROUND = track_of_line(LINE), Ground.of(LINE)
PLAN = Plan(
    (100, 1900),
    speed_mps=25,
    acceleration_mps2=0.9,
    rate_hz=FRAME_HZ,
    fix_hz=5,
    tunnels_m=((1000, 1600),),
    wait_s=4,
)
FIXES = "latitude", "longitude"
EPOCHS = *FIXES, "satellites", "hdop"


@functools.cache
def journey_of(**changes):
    return travel(GROUND, replace(PLAN, **changes))


def run(journey, slips_s=(), zone_m=15.0):
    return run_frames(configuration_for(LINE, TRACK, journey, zone_m), frames_of(journey, slips_s))


def falsified(columns, from_s, change):
    journey = journey_of()
    first, changes = from_s * FRAME_HZ, {}
    for name in columns:
        true = getattr(journey.log, name)
        changes[name] = np.append(true[:first], change(true)[first:])
    return replace(journey, log=structs.replace(journey.log, **changes))


def late(by_s):
    return lambda values: np.append(np.tile(values[:FRAME_HZ], by_s), values)[: len(values)]


def stuck(at_s):
    return lambda values: values * 0 + values[at_s * FRAME_HZ]


@pytest.mark.parametrize("stops_m", [(100, 1300, 1900), (1900, 100)], ids=["up", "down"])
def test_worn_wheels_and_a_tunnel_leave_the_error_under_two_metres(stops_m):
    journey = journey_of(stops_m=stops_m)
    outcome = run(journey)
    assert outcome.errors_m(journey.truth_m)[20 * FRAME_HZ :].max() < 2
    assert (outcome.outside(journey.truth_m), outcome.faults) == (0, set())
    sizes_mm = outcome.stages.odometry.wheel_diameters_mm
    assert sizes_mm == pytest.approx([806, 811], abs=2)
    assert np.degrees(
        outcome.stages.locator._map_aided.sources[-1]._history.bias_rps
    ) == pytest.approx(0.4, abs=0.06)


def test_slip_in_the_tunnel_is_made_good_by_the_curves():
    journey = journey_of()
    outcome = run(journey, slips_s=[(55, 6)])
    errors_m = outcome.errors_m(journey.truth_m)
    assert outcome.named("wheel_slip")
    assert np.nanmax(errors_m) < 4
    assert errors_m[75 * FRAME_HZ] < 1
    assert outcome.outside(journey.truth_m) == 0


@pytest.mark.parametrize(
    ("journey", "fault"),
    [
        (lambda: journey_of(lies=((25, 999, 12, 0),)), "gnss_wrong"),
        (lambda: journey_of(lies=((25, 999, 0, 200),)), "gnss_wrong"),
        (lambda: falsified(FIXES, 25, stuck(25)), "gnss_wrong"),
        (lambda: falsified(EPOCHS, 30, late(1)), "gnss_wrong"),
        (lambda: falsified(["yaw_rate_dps"], 35, stuck(35)), "gyro_wrong"),
        (lambda: falsified(["yaw_rate_dps"], 35, lambda rate: rate + 2), "gyro_wrong"),
        (lambda: falsified(["yaw_rate_dps"], 0, lambda rate: -rate), "gyro_wrong"),
        (lambda: falsified(["yaw_rate_dps"], 35, late(1)), "gyro_wrong"),
    ],
    ids=["ahead", "aside", "stuck", "late", "gyro stuck", "biased", "upside down", "gyro late"],
)
def test_a_false_source_is_named_and_set_aside(journey, fault):
    journey = journey()
    outcome = run(journey)
    assert (outcome.outside(journey.truth_m), outcome.faults) == (0, {fault})
    assert np.nanmax(outcome.errors_m(journey.truth_m)) < 6


@pytest.mark.parametrize(
    "journey",
    [
        lambda: journey_of(lies=((0, 999, 11, 0),)).without("yaw_rate_dps"),
        lambda: falsified(EPOCHS, 0, late(3)).without("yaw_rate_dps"),
        lambda: falsified(["yaw_rate_dps"], 0, late(2)).without(*FIXES),
        lambda: falsified(["yaw_rate_dps"], 55, late(1)),
    ],
    ids=["ahead", "late", "gyro late", "gyro late in the tunnel"],
)
def test_the_interval_holds_a_lie_that_nothing_can_notice(journey):
    journey = journey()
    outcome = run(journey)
    assert np.nanmax(outcome.errors_m(journey.truth_m)) > 8
    assert outcome.outside(journey.truth_m) == 0


def test_fixes_and_curves_together_overturn_a_wrong_start_zone():
    journey = journey_of()
    elsewhere = replace(journey, truth_m=journey.truth_m + 400)
    outcome = run_frames(configuration_for(LINE, TRACK, elsewhere), frames_of(journey))
    assert "agree on another position" in outcome.named("position_lost")[0].detail
    assert outcome.errors_m(journey.truth_m)[-1] < 2


@pytest.mark.parametrize("missing", [("yaw_rate_dps",), FIXES], ids=["receiver", "gyro"])
def test_without_a_start_zone_one_device_alone_locates_nothing(missing):
    assert np.isnan(run(journey_of().without(*missing), zone_m=None).places).all()


@pytest.mark.parametrize("lies", [(), ((0, 4, 300, 0),)], ids=["honest", "false at first"])
def test_without_a_start_zone_fixes_and_curves_locate_together(lies):
    journey = journey_of(lies=lies)
    outcome = run(journey, zone_m=None)
    assert (len(outcome.named("located")), outcome.named("position_lost")) == (1, [])
    assert outcome.errors_m(journey.truth_m)[40 * FRAME_HZ :].max() < 3
    assert outcome.outside(journey.truth_m) == 0


@pytest.mark.parametrize(
    ("twin_radius_m", "lie_m", "located"), [(300, 2500, False), (-300, 0, True)]
)
def test_a_false_fix_cannot_lead_the_gyro_to_a_like_curve(twin_radius_m, lie_m, located):
    places = (200, 300), (300, 0), (2700, twin_radius_m), (2800, 0)
    line = line_with([Curve(from_m=at_m, radius_m=radius_m) for at_m, radius_m in places], 3500)
    plan = replace(PLAN, stops_m=(100, 600), lies=((0, 999, lie_m, 0),))
    journey = travel(Ground.of(line), plan)
    configuration = configuration_for(line, track_of_line(line), journey, None)
    outcome = run_frames(configuration, frames_of(journey))
    assert (bool(outcome.named("located")), outcome.outside(journey.truth_m)) == (located, 0)


@pytest.mark.parametrize("missing", [(), ("yaw_rate_dps",)], ids=["gyro", "no gyro"])
@pytest.mark.parametrize("step_m", [0.5, -0.5])
def test_fixes_that_are_led_away_spoil_neither_the_interval_nor_the_wheels(step_m, missing):
    """The tunnel that follows is run on the wheels' bounds as the false fixes left them."""
    lies = tuple((second, 999, step_m, 0) for second in range(10, 55))
    journey = journey_of(lies=lies).without(*missing)
    assert run(journey).outside(journey.truth_m) == 0


@pytest.mark.parametrize("latency_s", [0.0, 0.16])
def test_the_receivers_speed_shows_its_latency(latency_s):
    journey = journey_of(stops_m=(100, 900)).without("yaw_rate_dps")
    late_ns = round(latency_s * 1e9)
    frames = frames_of(journey)
    for frame in filter(lambda frame: frame.fixes, frames):
        (fix,) = frame.fixes
        at_ns, row = fix.time.best_ns, fix.time.best_ns * FRAME_HZ // 1_000_000_000
        time = Instant(at_ns + late_ns, at_ns - 30_000_000, at_ns + 240_000_000)
        frame.fixes = [structs.replace(fix, time=time, speed_mps=float(journey.speed_mps[row]))]
    outcome = run_frames(configuration_for(LINE, TRACK, journey), frames)
    assert np.nanmax(outcome.errors_m(journey.truth_m)) < 2  # unlearnt, it would add 4 m


def test_a_configuration_with_a_map_survives_recording():
    configuration = configuration_for(LINE, TRACK, journey_of())
    assert (
        msgspec.json.decode(msgspec.json.encode(configuration), type=Configuration) == configuration
    )
