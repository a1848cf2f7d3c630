"""The hard bounds on a receiver that is led away, with wheels that are known to 2 %."""

import pytest

from firmware_py.model.interval import Interval, Mark
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.observation import Observation
from firmware_py.positioning.receiver_offset import ReceiverOffset

SPEED_MPS, SHARE, FIX_M = 20.0, 0.02, 5.0


def follow(lie_m, true_share=0.0, seconds=1200, heard=lambda second: True):
    """The interval's ends each second, from the truth. The wheels count `true_share` too little."""
    odometer = Odometer(1, 1.0)
    offset, interval_m, ends_m = ReceiverOffset(odometer), Interval(-10, 10), []
    for second in range(1, seconds):
        before, run_m = odometer.mark, SPEED_MPS * second
        odometer.now_ns = second * 1_000_000_000
        odometer.mark = Mark(run_m, run_m * (1 - SHARE), run_m * (1 + SHARE))
        interval_m, truth_m = odometer.mark.carry(interval_m, before), run_m * (1 + true_share)
        at_m = truth_m + lie_m(second)
        fix = Observation("gnss", "gnss", at_m, 1.0, Interval.around(at_m, FIX_M), odometer.mark)
        if heard(second) and fix.bounds_m.overlaps(interval_m):
            interval_m = interval_m.shared(fix.bounds_m.minus(offset.bound(fix, interval_m)))
        ends_m.append(interval_m.shifted(-truth_m))
    return ends_m


def led(rate_mps, from_s, for_s=120, back_s=9999):
    return lambda second: rate_mps * min(max(second - from_s, 0), for_s) * (second < back_s)


def test_an_honest_receiver_stops_the_interval_growing_after_two_minutes():
    ends_m = follow(led(0, 0))
    assert ends_m[-1].high == pytest.approx(SHARE * SPEED_MPS * 120 + 3 * FIX_M, abs=6)
    assert ends_m[-1].width == pytest.approx(ends_m[200].width)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("rate_mps", [0.01, 0.2, 0.6, 0.79, 0.85, 3])
@pytest.mark.parametrize(("from_s", "back_s"), [(0, 9999), (500, 9999), (300, 421), (300, 900)])
def test_the_worst_lie_on_the_worst_wheels_keeps_the_truth_inside(way, rate_mps, from_s, back_s):
    """At 0.8 m/s the fixes run along one end of the wheels' bounds, and the truth on the other."""
    ends_m = follow(led(way * rate_mps, from_s, back_s=back_s), -way * SHARE * 0.99)
    assert all(0 in one for one in ends_m)


def test_a_lie_that_grows_in_a_tunnel_is_covered():
    ends_m = follow(led(2, 400), -SHARE * 0.99, heard=lambda second: not 300 < second < 700)
    assert all(0 in one for one in ends_m)


def test_a_lie_that_grows_for_longer_than_the_model_says_breaks_the_promise():
    assert not all(0 in one for one in follow(led(0.7, 300, for_s=240), -SHARE * 0.99))
