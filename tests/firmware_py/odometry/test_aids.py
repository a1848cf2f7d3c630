"""`Ride` checks in every frame that the speed and the distance are within their bounds."""

import copy
import functools
import itertools

import pytest

from firmware_py.model.interval import Interval
from firmware_py.odometry.accelerometer import Accelerometer
from firmware_py.odometry.inertial import InertialFilter, Slope
from firmware_py.odometry.slopes import Slopes
from protecting import configuration_of, line_of
from riding import BOTH, Ride, honest, passing_slip, silent

SLIDE = {"mps2": -0.55, "slip": -0.14}
HILL = (110, 20)


@functools.cache
def _under_way(sensors, **more):
    return Ride(sensors, **more).get_going()


def under_way(sensors=BOTH, **more):
    return copy.deepcopy(_under_way(sensors, **more))


def drifting(rate):
    counts = itertools.count()
    return lambda value: value + rate * next(counts) / 20


def test_both_sources_keep_a_stop_on_leaves_tight_where_the_wheels_cannot():
    both, wheels = (under_way(sensors).go(23, **SLIDE) for sensors in (BOTH, ()))
    assert both.half_width_m < 7 < 20 < wheels.half_width_m
    assert abs(both.error_m) < 0.7 < 5 < abs(wheels.error_m)
    assert (both.movement.standstill, both.faults, both.ever_poor) == (True, (), True)
    assert both.odometry.radar_width_m > 5 * both.odometry.slip_width_m


@pytest.mark.parametrize("sensor", BOTH)
def test_one_source_alone_mends_the_estimate_but_not_the_bounds(sensor):
    one, wheels = (under_way(sensors).go(12, **SLIDE) for sensors in ((sensor,), ()))
    assert abs(one.error_m) < 1
    assert one.half_width_m == pytest.approx(wheels.half_width_m, rel=0.05)
    assert one.faults == ("grip_lost",)


@pytest.mark.parametrize(
    ("source", "lie"),
    [
        ("radar", lambda value: 0.9 * value),
        ("radar", lambda value: 10.0),
        ("radar", lambda value: -value),
        ("radar", drifting(-0.5)),
        ("accelerometer", lambda value: value - 0.2),
        ("accelerometer", lambda value: value + 0.05),
        ("accelerometer", lambda value: 0.3),
    ],
)
def test_either_source_may_lie_while_the_wheels_slide(source, lie):
    ride = under_way().go(1, **SLIDE)
    setattr(ride, source, lie)
    assert ride.go(10, **SLIDE).movement.speed_mps >= 0


@pytest.mark.parametrize(
    ("source", "lie"),
    [("radar", lambda value: 1.3 * value), ("accelerometer", lambda value: value + 1)],
)
@pytest.mark.parametrize("alone", [False, True])
def test_a_source_that_the_wheels_rule_out_is_set_aside_until_it_has_long_behaved(
    source, lie, alone
):
    ride = under_way((source,) if alone else BOTH)
    setattr(ride, source, lie)
    assert ride.go(4, -0.01).faults == (f"{source}_wrong",)
    setattr(ride, source, honest)
    assert ride.go(8, -0.01).faults == (f"{source}_wrong",)
    assert ride.go(12, -0.01).faults == ()


def test_a_short_drop_out_of_the_radar_costs_little_and_a_long_one_leaves_the_wheels():
    ride = under_way().go(3, -0.45, -0.14)
    ride.radar = silent
    ride.measure_from_here()
    assert (ride.go(2, -0.45, -0.14).half_width_m < 1.2, ride.faults) == (True, ())
    assert ride.go(13.5, -0.45, -0.14).faults == ("grip_lost",)


@pytest.mark.parametrize("lie", [lambda value: value - 0.3, lambda value: -0.25, silent])
def test_the_accelerometer_may_begin_to_lie_in_a_drop_out(lie):
    ride = under_way().go(3, **SLIDE)
    ride.radar, ride.accelerometer = silent, lie
    assert ride.go(3, **SLIDE).go(3, -0.01).half_width_m < 25


def test_the_wheels_show_the_end_of_the_force_that_a_late_accelerometer_misses():
    ride = under_way().go(3, **SLIDE)
    ride.radar = silent
    ride.go(0.5, **SLIDE).accelerometer = lambda value: value - 0.55
    assert ride.go(2, -0.001).speed_mps in ride.movement.speeds_mps


def test_a_deep_slide_that_begins_gently_is_seen_and_shows_poor_rail():
    ride = under_way().go(12, -0.55, -0.4, onset_s=8)
    assert (ride.ever_slipped, ride.ever_poor, abs(ride.error_m) < 1) == (True, True, True)


def test_a_gentle_slip_is_not_taken_for_acceleration():
    aided, wheels = (under_way(one).go(0.6, 0.3, 0.1, onset_s=1) for one in (BOTH, ()))
    assert aided.movement.acceleration_mps2 < 0.35 < 0.6 < wheels.movement.acceleration_mps2


@pytest.mark.parametrize("known", [True, False])
def test_passing_slip_keeps_the_speed_tight_and_is_no_sign_of_poor_rail(known):
    ride = under_way(hill=(2000, 20), known=known).go(9, slip=passing_slip(0.2))
    assert (ride.ever_slipped, ride.ever_poor, ride.faults) == (True, False, ())
    assert ride.movement.speeds_mps.high < ride.speed_mps + 1
    assert not ride.go(4).movement.slipping


@pytest.mark.parametrize(("known", "most_m"), [(True, 0.7), (False, 8.0)])
def test_a_change_of_gradient_is_allowed_for_and_blames_no_sensor(known, most_m):
    ride = Ride(("accelerometer",), hill=HILL, known=known).get_going().go(12, **SLIDE)
    assert (abs(ride.error_m) < most_m, ride.faults) == (True, ("grip_lost",))


@pytest.mark.parametrize(("permille", "slide_s"), [(25, 6), (40, 2)])
def test_a_filter_that_an_unknown_gradient_has_misled_returns_to_coasting_wheels(permille, slide_s):
    ride = Ride(("accelerometer",), hill=(175, permille), known=False).get_going()
    ride.go(slide_s, -0.8, -0.14).go(6, -9.81e-3 * permille)
    assert "accelerometer_wrong" not in ride.faults
    assert ride.movement.speed_mps == pytest.approx(ride.speed_mps, abs=0.1)


def test_the_radar_covers_a_lone_tachometer_that_lies():
    ride = Ride(wheels=1).go(2, 0.8)
    ride.tachometers[0], ride.checked = lambda value: 0.7 * value, False
    ride.go(1, 0.8).measure_from_here()
    ride.checked = True
    assert ride.go(6, 0.8).go(5).movement.speeds_mps.high > ride.speed_mps


def test_they_carry_the_position_while_no_tachometer_is_heard():
    ride = under_way()
    ride.tachometers = [silent, silent]
    ride.go(5, -0.9)
    assert (ride.movement.measured, ride.faults) == (True, ("odometry_lost",))
    assert (ride.half_width_m < 2, abs(ride.error_m) < 0.3) == (True, True)


def test_a_group_far_out_of_place_does_not_move_the_speed():
    ride = under_way().go(3)
    ride.pass_a_group(off_m=60)
    ride.checked = False  # the wheels' bounds trust that group
    assert abs(ride.go(6, **SLIDE).movement.speed_mps - ride.speed_mps) < 0.1


def test_the_cable_and_the_estimator_measure_the_wheels_for_the_filter_too():
    by_cable, by_estimator = Ride(("accelerometer",)), Ride(("accelerometer",))
    for _ in range(14):
        by_cable.go(1, 0.7).odometry.calibrate_by_cable(by_cable.run_m, 0.1)
    by_estimator.go(14, 0.7).odometry.correct(-0.02, 0.0005)
    by_estimator.odometry.correct(0.0, 0.05)
    for ride in (by_cable, by_estimator):
        assert abs(ride.go(2).go(4, **SLIDE).movement.speed_mps - ride.speed_mps) < 0.06


def test_the_slope_is_the_mean_between_the_bogies_with_the_doubt_that_the_place_leaves():
    line = line_of(gradients=[(100, 10), (130, 0)])
    slopes = Slopes(configuration_of(line=line, steepest_permille=10))
    assert slopes.under(Interval(114, 116)) == (pytest.approx(0.0981), 0.004, True)
    assert slopes.under(Interval(100, 100)) == (pytest.approx(0.04905), 0.004, True)
    assert slopes.under(Interval(0, 140)) == (0, pytest.approx(0.0492, abs=1e-4), True)
    assert slopes.under(Interval(0, 400)) == (0, pytest.approx(0.0492, abs=1e-4), False)


def test_two_readings_with_one_time_add_no_scatter():
    sensor = Accelerometer()
    sensor.take(5, 0.1)
    sensor.take(5, 0.9)
    assert (sensor.force_mps2, sensor.noise_m2_per_s3) == (0.9, 0)


def test_a_filter_that_is_reopened_takes_the_speed_and_learns_the_offset_anew():
    sensor, one, level = Accelerometer(), InertialFilter([0.02]), Slope(0.0, 0.004, True)

    def stand(force_mps2):
        for frame in range(50):
            sensor.take(frame * 10**8, force_mps2)
            one.predict(0.1, sensor, level)
            one.stand(0.1)
        return one.offset_mps2

    assert stand(0.2) == pytest.approx(0.2, abs=0.01)
    one.reopen(3.0, 0.1)
    assert one.speed_mps == 3
    assert stand(0.3) == pytest.approx(0.3, abs=0.01)
