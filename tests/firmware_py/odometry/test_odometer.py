import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ZERO, Interval, Mark
from firmware_py.odometry.odometer import Odometer
from firmware_py.tuning import TUNING
from hal.samples import Instant
from rolling import MS, S, given


def test_it_begins_at_rest_with_nothing_counted():
    one = Odometer(-1, 2.0)
    assert (one.facing, one.now_ns, one.speed_mps, one.speeds_mps) == (-1, 0, 0, ZERO)
    assert (one.mark, one.slip_sigma_m, one.in_doubt, one.lost) == (Mark(0, 0, 0), 0, False, False)
    assert given(one, wheelless=True).lost


def test_the_mark_sums_the_runs():
    odometer = Odometer(1, 2.0)
    odometer._run(10, 9, 12)
    odometer._run(5, 4, 7)
    assert odometer.mark == Mark(15, 13, 19)


def test_jitter_grows_with_the_pace():
    jitter_m = given(Odometer(1, 2.0), speed_mps=-30).jitter_m
    assert jitter_m == pytest.approx(30 * BOUNDS.sample_jitter_s + TUNING.odometry.count_m)


def test_a_run_since_an_instant_allows_for_its_doubt_and_a_change_of_speed():
    odometer = given(Odometer(1, 2.0), now_ns=S, speed_mps=10, speeds_mps=Interval(9, 11))
    run = odometer.run_since(Instant(800 * MS, 700 * MS, 900 * MS))
    assert (run.likely_m, *run.bounds_m) == pytest.approx((2, 0.9 - 0.09, 3.3 + 0.09))


@pytest.mark.parametrize("name", ["standstill", "size", "rate_sigma", "correct"])
def test_the_base_makes_up_no_measurement(name):
    with pytest.raises(NotImplementedError):
        getattr(Odometer(1, 2.0), name)(0.0, 0.0)


def test_the_base_has_no_wheels_to_decide_between():
    assert Odometer(1, 2.0).vote(ZERO, ZERO) is None
