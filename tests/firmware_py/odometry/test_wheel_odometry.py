import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ZERO, Interval, Mark
from firmware_py.tuning import TUNING
from rolling import EXACT_WHEEL, FRAME_S, LIMITS, MS, Rig, S, ground_of

T = TUNING.odometry
UNSEEN = BOUNDS.creep_share + BOUNDS.unseen_slip_share
SMALL, LARGE = 0.95 * (1 - UNSEEN), 1.02 * (1 + UNSEEN)
LAG_MPS = LIMITS.change_mps2 * T.speed_lag_s
ONSET_S = BOUNDS.slip_onset_s - T.speed_lag_s
HIDDEN_MPS = LAG_MPS + BOUNDS.unknown_force_mps2 * ONSET_S
STEP_MPS = BOUNDS.unknown_force_mps2 * FRAME_S
LOST_FRAMES = T.lost_ns // (10 * MS)
each_facing = pytest.mark.parametrize("facing", [1, -1])
each_way = pytest.mark.parametrize("sign", [1, -1])


def coasting(*wheels_mps, frames=30, ground=None, **more):
    rig = Rig(len(wheels_mps), traction=False, braking=False, **more)
    rig.run(*wheels_mps, frames=frames, ground=ground)
    return rig


def frame_of(rig, *wheels_mps, **more):
    """The next frame's movement, its likely run, and the bounds of that run."""
    before, movement = rig.odometry.mark, rig.run(*wheels_mps, **more)
    return movement, movement.mark.distance_m - before.distance_m, movement.mark.run_since(before)


def until(rig, done, *wheels_mps, **more):
    for _ in range(100):
        if done(movement := rig.run(*wheels_mps, **more)):
            return movement
    pytest.fail("it has not happened within a second")


def unmeasured(rig):
    return until(rig, lambda movement: not movement.measured, None, None)


def cable(age_ns=0, **fixed):
    """A cable that was scanned, and last changed its address, this long before each frame."""
    return lambda now_ns: ground_of(
        time_ns=now_ns - age_ns, changed_ns=now_ns - age_ns, since_ns=now_ns - S, **fixed
    )


def names(rig):
    return [event.name for event in rig.events.take()]


def test_nothing_is_known_until_a_wheel_has_a_speed():
    rig = coasting(10, 10, frames=11)
    first = rig.odometry.movement()
    assert (first.started, first.standstill, first.mark) == (False, False, Mark(0, 0, 0))
    assert (first.speeds_mps, rig.faults().labels) == (ZERO, ("odometry_lost",))
    then = rig.run(10, 10)
    assert (then.started, then.measured, then.now_ns) == (True, True, rig.now_ns)
    assert (then.slipping, then.poor_rail, then.in_doubt) == (False, False, False)
    assert (then.cable_speed_mps, rig.faults().labels, names(rig)) == (None, (), [])


@each_facing
@each_way
def test_two_gripping_wheels_give_their_mean_within_all_their_sizes(facing, sign):
    wheels_mps, along = (sign * 10, sign * 10.2), sign * facing
    rig = coasting(*wheels_mps, facing=facing)
    rig.odometry.correct(-0.02, 0.0)
    movement, run_m, runs_m = frame_of(rig, *wheels_mps)
    assert (along * movement.speed_mps, along * run_m) == pytest.approx((9.898, 0.09898))
    assert tuple(runs_m.facing(along)) == pytest.approx((0.1 * SMALL, 0.102 * LARGE))
    speeds_mps = tuple(movement.speeds_mps.facing(along))
    assert speeds_mps == pytest.approx((10 * SMALL - HIDDEN_MPS, 10.2 * LARGE + HIDDEN_MPS))
    assert rig.odometry.slip_sigma_m == 0


@pytest.mark.parametrize(
    ("speed_mps", "slip_mps"), [(10, BOUNDS.lone_slip_mps), (-0.5, 0.5 * BOUNDS.lone_slip_share)]
)
def test_a_lone_wheel_may_hide_a_little_slip(speed_mps, slip_mps):
    _, _, runs_m = frame_of(coasting(speed_mps), speed_mps)
    along, pace_mps = math.copysign(1, speed_mps), abs(speed_mps)
    expected_mps = (pace_mps - slip_mps) * SMALL, (pace_mps + slip_mps) * LARGE
    assert tuple(runs_m.facing(along).times(100)) == pytest.approx(expected_mps)


@each_way
def test_the_run_takes_in_the_slide_or_creep_that_the_speed_may_have(sign):
    rig = Rig(size=EXACT_WHEEL)
    rig.run(10, 10, frames=15)
    for frame in range(40):
        wheel_mps = 10 + sign * 0.008 * frame
        movement, run_m, runs_m = frame_of(rig, wheel_mps, wheel_mps)
    channel = rig.odometry._channels[0]
    slide_mps = channel.bounds.high_mps - movement.speed_mps
    creep_mps = movement.speed_mps - channel.bounds.low_mps
    assert (slide_mps > 0.1, creep_mps > 0.1) == (sign < 0, sign > 0)
    assert tuple(runs_m) == pytest.approx(
        ((run_m - creep_mps / 100) * (1 - UNSEEN), (run_m + slide_mps / 100) * (1 + UNSEEN))
    )
    assert (channel.low_m, channel.high_m) == pytest.approx(
        (movement.mark.low_m, movement.mark.high_m)
    )
    assert channel.slide_m + channel.creep_m == pytest.approx(
        movement.mark.high_m / (1 + UNSEEN) - movement.mark.low_m / (1 - UNSEEN)
    )


@each_way
@pytest.mark.parametrize(("share", "belied"), [(0.9, False), (1.2, True)])
def test_a_step_that_the_speed_belies_is_doubted_both_ways(sign, share, belied):
    rig, off_m = coasting(sign * 10, sign * 10, size=EXACT_WHEEL), share * (0.02 + T.count_m)
    wheel_mps = sign * (10 + off_m / FRAME_S)
    movement, run_m, runs_m = frame_of(rig, wheel_mps, wheel_mps)
    smooth_m = sign * movement.speed_mps * FRAME_S
    assert sign * run_m == pytest.approx(smooth_m if belied else 0.1 + off_m)
    low_m, high_m = runs_m.facing(sign)
    assert high_m == pytest.approx((0.1 + off_m) * (1 + UNSEEN))
    assert low_m == pytest.approx((0.1 + (-off_m if belied else off_m)) * (1 - UNSEEN), abs=0.004)


@pytest.mark.parametrize(
    ("shares", "standstill"), [((0.9, -0.9), True), ((0, 1.1), False), ((-1.1, 0), False)]
)
def test_the_train_stands_only_if_every_wheel_does(shares, standstill):
    rig = coasting(*(share * BOUNDS.standstill_mps for share in shares))
    assert rig.odometry.standstill == rig.odometry.movement().standstill == standstill


@each_facing
def test_the_accelerations_are_signed_along_the_line(facing):
    rig = Rig(facing=facing)
    for frame in range(150):
        movement = rig.run(0.005 * frame, 0.005 * frame)
    assert facing * movement.acceleration_mps2 == pytest.approx(0.5, abs=0.02)
    assert facing * movement.steady_acceleration_mps2 == pytest.approx(0.42, abs=0.05)


def test_of_two_wheels_that_disagree_the_faster_gives_the_estimate():
    rig = coasting(8, 10)
    rig.odometry.correct(-0.02, 0.0)
    movement, run_m, runs_m = frame_of(rig, 8, 10)
    assert (movement.speed_mps, run_m, movement.slipping) == (
        pytest.approx(9.8),
        pytest.approx(0.098),
        True,
    )
    slip_mps = BOUNDS.lone_slip_mps
    assert tuple(runs_m.times(100)) == pytest.approx(
        ((8 - slip_mps) * SMALL, (10 + slip_mps) * LARGE)
    )
    assert rig.faults().labels == ()
    rig.run(8, 10, frames=TUNING.grip.verdict_ns // (10 * MS))
    assert rig.faults().labels == ("tachometers_disagree",)


@each_facing
def test_a_position_source_decides_between_them(facing):
    rig = coasting(10, 20, facing=facing)
    odometry = rig.odometry
    assert odometry.vote(Interval.around(500, 0.1), Interval.around(500, 3)) is None
    rig.run(10, 20, frames=20)
    narrowed_m = odometry.vote(Interval.around(500 + facing * 2, 0.1), Interval(0, 1000))
    assert tuple(narrowed_m) == pytest.approx((497 + facing * 2, 503 + facing * 2), abs=0.2)
    before_m = [(one.low_m, one.high_m) for one in odometry._channels]
    movement, _, runs_m = frame_of(rig, 10, 20)
    assert movement.speed_mps == pytest.approx(facing * 10)
    for one, (low_m, high_m) in zip(odometry._channels, before_m, strict=True):
        assert (one.low_m - low_m, one.high_m - high_m) == pytest.approx(
            tuple(runs_m.facing(facing))
        )
    (message,) = rig.faults().messages()
    assert "tachometer.2" in message
    assert "bears out its twin" in message


@each_way
@pytest.mark.parametrize(("wheel_mps", "name"), [(14, "wheel_slip"), (6, "wheel_slide")])
def test_wheels_that_break_away_are_reported_and_leave_the_speed_to_reckoning(
    sign, wheel_mps, name
):
    rig = coasting(sign * 10, sign * 10, size=EXACT_WHEEL)
    until(rig, lambda movement: movement.slipping, sign * wheel_mps, sign * wheel_mps)
    sigma_m = rig.odometry.slip_sigma_m
    movement, run_m, runs_m = frame_of(rig, sign * wheel_mps, sign * wheel_mps)
    assert (names(rig), movement.poor_rail, rig.faults().labels) == ([name], True, ("grip_lost",))
    assert sign * movement.speed_mps == pytest.approx(10, abs=0.1)
    assert run_m == pytest.approx(movement.speed_mps * FRAME_S)
    sigma_mps = T.slip_sigma_mps + T.slip_sigma_share * 10
    assert rig.odometry.slip_sigma_m - sigma_m == pytest.approx(sigma_mps * FRAME_S, rel=0.01)
    bounds, lag_mps = rig.odometry._channels[0].bounds, 2 * T.speed_lag_s
    low_mps, high_mps = Interval(bounds.low_mps, bounds.high_mps).facing(sign).widened(lag_mps)
    assert tuple(runs_m.facing(sign).times(100)) == pytest.approx(
        (low_mps * (1 - UNSEEN), high_mps * (1 + UNSEEN))
    )


def test_grip_lost_outlasts_the_slip_and_poor_rail_does_not():
    rig = coasting(10, 10)
    rig.run(6, 6, frames=5)
    while rig.run(10, 10).slipping and rig.now_ns < 20 * S:
        rig.faults()
    assert (names(rig), rig.odometry.movement().poor_rail) == (
        ["wheel_slide", "wheels_grip"],
        False,
    )
    rig.run(10, 10, frames=T.grip_settles_ns // (10 * MS) - 2)
    assert rig.faults().labels == ("grip_lost",)
    rig.run(10, 10)
    assert rig.faults().labels == ()


def test_a_tachometer_that_sticks_is_named_and_is_no_poor_rail():
    rig = coasting(10, 10)
    assert not any(rig.run(0, 10).poor_rail for _ in range(20))
    (message,) = rig.faults().messages()
    assert "tachometer.1" in message
    assert "it is stuck" in message


def test_poor_rail_ends_though_the_wheels_that_showed_it_fall_silent():
    rig = coasting(10, 10)
    assert rig.run(6, 6, frames=5).poor_rail
    assert not rig.run(None, None, frames=BOUNDS.regrip_ns // (10 * MS)).poor_rail


@each_facing
def test_the_cable_shows_that_wheels_have_left_the_train_and_gives_the_speed(facing):
    ground = cable(100 * MS, sure_mps=Interval(11, 13).facing(facing), speed_mps=facing * 12.0)
    rig = coasting(10, 10, facing=facing, size=EXACT_WHEEL)
    movement = rig.run(10, 10, ground=ground)
    assert (movement.slipping, movement.cable_speed_mps) == (True, facing * 12)
    slack_mps = 2 * 0.1 + rig.odometry._channels[0].wheel.noise_mps + BOUNDS.creep_share * 10
    assert tuple(movement.speeds_mps.facing(facing)) == pytest.approx(
        ((11 - slack_mps) * (1 - UNSEEN) - LAG_MPS, (13 + slack_mps) * (1 + UNSEEN) + LAG_MPS)
    )
    assert rig.faults().labels == ()


@each_facing
def test_with_no_wheel_the_estimate_follows_the_cables_mean(facing):
    rig = coasting(10, 10, facing=facing)
    unmeasured(rig)
    movement = rig.run(None, None, frames=300, ground=cable(speed_mps=facing * 10.2))
    assert (facing * movement.speed_mps, movement.measured) == (pytest.approx(10.2, abs=0.03), True)


def test_with_no_wheel_the_bounds_widen_as_the_forces_allow_and_soon_odometry_is_lost():
    rig = coasting(10, 10)
    before_mps = unmeasured(rig).speeds_mps
    movement, run_m, runs_m = frame_of(rig, None, None)
    assert tuple(movement.speeds_mps) == pytest.approx(tuple(before_mps.widened(STEP_MPS)))
    assert (run_m, *runs_m.times(100)) == pytest.approx((0.1, *movement.speeds_mps))
    assert rig.odometry.slip_sigma_m > 0
    rig.run(None, None, frames=LOST_FRAMES - 3)
    assert not rig.odometry.lost
    rig.run(None, None)
    assert rig.odometry.lost


def test_with_no_wheel_the_train_is_not_known_to_stand():
    assert not unmeasured(coasting(0, 0)).standstill


@pytest.mark.parametrize("kind", ["sure_mps", "honest_mps"])
@pytest.mark.parametrize("overlaps", [True, False])
def test_with_no_wheel_the_cable_narrows_the_bounds_or_is_added_to_them(kind, overlaps):
    rig = coasting(10, 10)
    unmeasured(rig)
    before_mps = rig.run(None, None, frames=LOST_FRAMES).speeds_mps
    ground = cable(100 * MS, **{kind: Interval(10 if overlaps else 15, 20)})
    movement, _, runs_m = frame_of(rig, None, None, ground=ground)
    low_mps, high_mps = before_mps.widened(STEP_MPS)
    assert tuple(movement.speeds_mps) == pytest.approx(
        (9.8, high_mps) if overlaps else (low_mps, 20.2)
    )
    assert tuple(runs_m.times(100)) == pytest.approx(tuple(before_mps.hull(movement.speeds_mps)))
    assert movement.in_doubt


def test_a_cable_that_may_lie_narrows_nothing_until_the_wheels_have_failed():
    rig = coasting(10, 10)
    unmeasured(rig)
    movement = rig.run(None, None, ground=cable(honest_mps=Interval(10, 20)))
    assert (movement.speeds_mps.low < 9.5, movement.in_doubt) == (True, False)


def test_a_wheel_that_returns_to_lost_odometry_may_be_sliding():
    rig = coasting(10, 10)
    before_mps = rig.run(None, None, frames=T.rejoin_ns // (10 * MS) + 10).speeds_mps
    movement = until(rig, lambda movement: movement.measured, 10, 10)
    assert movement.slipping
    assert movement.speeds_mps.hull(before_mps) == movement.speeds_mps


@pytest.mark.parametrize("twin_mps", [10, 6])
def test_a_wheel_that_returns_to_its_twin_grips_if_that_does(twin_mps):
    rig = coasting(10, 10)
    rig.run(None, 10, frames=T.rejoin_ns // (10 * MS) + 10)
    rig.run(None, twin_mps, frames=5)
    rig.run(10, twin_mps, frames=12)
    assert rig.odometry._channels[0].bounds.away == (twin_mps != 10)


@pytest.mark.parametrize(("cable_mps", "widens"), [((5, 30), True), ((20, 30), False)])
def test_a_lone_wheel_in_doubt_leaves_room_for_what_the_cable_says_if_a_train_can_do_that(
    cable_mps, widens
):
    ground = cable(honest_mps=Interval(*cable_mps), cell_m=100.0)
    rig = coasting(10, ground=ground)
    before_mps = rig.odometry.speeds_mps
    movement = rig.run(10, ground=ground)
    assert movement.in_doubt

    assert movement.speeds_mps.high - before_mps.high == pytest.approx(STEP_MPS * widens)


@pytest.mark.parametrize(("share", "standstill"), [(0.99, False), (1.01, True)])
def test_it_stands_only_once_the_address_has_stood_for_as_long_as_a_stop_takes(share, standstill):
    stopping_s = math.sqrt(2 * 0.1 / BOUNDS.slipping_rail_mps2)
    rig = coasting(0, ground=cable(round(share * stopping_s * S)))
    assert rig.odometry.standstill == standstill


@pytest.mark.parametrize(("speed_mps", "in_doubt"), [(10, False), (1, True)])
def test_a_wheel_whose_twin_falls_silent_is_trusted_if_they_agreed_at_speed(speed_mps, in_doubt):
    ground = cable(cell_m=100.0)
    rig = coasting(speed_mps, speed_mps, ground=ground)
    assert not rig.odometry.in_doubt
    assert rig.run(speed_mps, None, frames=10, ground=ground).in_doubt == in_doubt


def test_a_wheel_whose_twin_is_stuck_is_not_in_doubt():
    assert not coasting(1, 0, frames=40, ground=cable(cell_m=100.0)).odometry.in_doubt


def test_a_correction_trims_every_wheel():
    odometry = coasting(10, 10).odometry
    odometry.correct(-0.02, 0.0)
    assert (*odometry.wheel_diameters_mm, odometry.size) == pytest.approx((980, 980, 0.98))
    assert odometry.rate_sigma == pytest.approx(T.sigma_per_range_share * 0.07 / 0.98)


def calibrated(how, facing=1, wheels_mps=(100, 100), between=lambda rig: None):
    """The wheels' diameters after two runs of 10 m by the wheels, which were truly 9.7 m."""
    rig = coasting(100, 100, facing=facing)
    for step in range(3):
        how(rig.odometry, step, 500 + facing * 9.7 * step)
        between(rig)
        rig.run(*wheels_mps, frames=10)
    return rig.odometry


def by_cable(odometry, _, position_m):
    odometry.calibrate_by_cable(position_m, 0.01)


def by_landmark(odometry, step, position_m):
    odometry.calibrate_by_landmark(step, position_m, 0.01)


def by_interval(odometry, _, position_m):
    odometry.calibrate_by_interval(Interval.around(position_m, 0.2), 0)


@each_facing
@pytest.mark.parametrize("how", [by_cable, by_landmark])
def test_the_cable_and_landmarks_measure_the_wheels(facing, how):
    assert calibrated(how, facing).wheel_diameters_mm == pytest.approx([970, 970])


@each_facing
def test_the_interval_bounds_their_size_and_leaves_the_estimate_as_near_as_it_can(facing):
    most = 0.97 * (1 + BOUNDS.creep_share) + 0.4 / 20
    assert calibrated(by_interval, facing).size == pytest.approx(most)


def test_a_restart_a_slip_or_a_silence_spoils_the_measurement():
    restarted = calibrated(by_cable, between=lambda rig: rig.odometry.restart_cable_calibration())
    assert restarted.wheel_diameters_mm == [1000, 1000]
    assert calibrated(by_cable, wheels_mps=(100, 103)).wheel_diameters_mm == [1000, 1000]
    rig = coasting(100, 100)
    by_cable(rig.odometry, 0, 500)
    rig.run(100, None, frames=9)
    rig.run(100, 100)
    by_cable(rig.odometry, 1, 509.7)
    assert rig.odometry.wheel_diameters_mm == pytest.approx([970, 1000])


@pytest.mark.parametrize(
    ("wheels_mps", "hidden_mps"),
    [
        ((0.05,), BOUNDS.push_mps2 * ONSET_S),
        ((0.05, 0.05), 0.05),
        ((-0.05, -0.05), 0.05),
    ],
)
def test_two_wheels_that_agree_hide_less_of_a_change_at_a_crawl(wheels_mps, hidden_mps):
    top_mps = coasting(*wheels_mps).odometry.speeds_mps.magnitude
    assert top_mps == pytest.approx(0.05 * LARGE + LAG_MPS + hidden_mps)


@pytest.mark.parametrize(
    ("traction", "speed_mps", "widens"), [(True, 0, True), (False, 0, False), (True, 1, False)]
)
def test_wheels_that_stand_under_power_may_all_be_stuck(traction, speed_mps, widens):
    rig = Rig(traction=traction, braking=False)
    before_mps = rig.run(speed_mps, speed_mps, frames=15, ground=cable()).speeds_mps
    movement = rig.run(speed_mps, speed_mps, ground=cable())
    gain_mps = (BOUNDS.push_mps2 + LIMITS.traction_mps2) * FRAME_S * widens
    assert movement.speeds_mps.high - before_mps.high == pytest.approx(gain_mps, abs=1e-9)
    assert movement.standstill == (speed_mps == 0)


@each_facing
def test_a_lone_wheel_is_trusted_once_the_cable_has_borne_it_out(facing):
    def ground(now_ns):
        return ground_of(time_ns=now_ns, changed_ns=now_ns, position_m=facing * 10 * now_ns / S)

    rig = coasting(10, facing=facing, frames=13, ground=ground)
    assert rig.odometry.in_doubt
    assert not rig.run(10, frames=400, ground=ground).in_doubt


@pytest.mark.parametrize(
    ("wheels_mps", "name"), [((14, 9.9), "wheel_slip"), ((10.1, 6), "wheel_slide")]
)
def test_the_wheel_that_departs_most_tells_slip_from_slide(wheels_mps, name):
    rig = coasting(10, 10)
    rig.run(*wheels_mps, frames=5)
    assert names(rig) == [name]


def test_the_likely_error_with_no_wheel_grows_with_the_width_of_the_bounds():
    rig = coasting(10, 10)
    width_mps, before_m = unmeasured(rig).speeds_mps.width, rig.odometry.slip_sigma_m
    rig.run(None, None)
    sigma_mps = T.slip_sigma_mps + T.slip_sigma_share * 10
    sigma_mps += TUNING.estimator.sigma_per_slack_share * width_mps
    assert rig.odometry.slip_sigma_m - before_m == pytest.approx(sigma_mps * FRAME_S)
