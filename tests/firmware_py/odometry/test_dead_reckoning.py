import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.odometry.dead_reckoning import Reckoning
from firmware_py.tuning import TUNING

T = TUNING.reckoning
GAIN = T.speed_gain_per_s * 0.01  # of one frame


def step(reckoning, *wheels_mps, departure=0.0, ground=None, bounds=ANYWHERE, frame_s=0.01):
    return reckoning.update(frame_s, list(wheels_mps), departure, ground, bounds)


def trend_mps2(reckoning):
    before_mps = reckoning.speed_mps
    return (step(reckoning) - before_mps) / 0.01


def test_with_nothing_to_go_by_it_keeps_its_trend():
    assert step(Reckoning(10, -1, 2), frame_s=0.5) == 9.5
    assert step(Reckoning(0, 1, 2), frame_s=0.5) == 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_brake_does_not_turn_the_train_round(sign):
    reckoning = Reckoning(sign * 0.005, -sign, 2)
    assert (step(reckoning), step(reckoning)) == (0, 0)


@pytest.mark.parametrize("departure", [-1, 0])
def test_a_wheel_on_the_far_side_from_the_slip_is_heeded_in_full(departure):
    reckoning = Reckoning(10, 0, 50)
    assert step(reckoning, 12, departure=departure) == pytest.approx(10 + 2 * GAIN)
    assert trend_mps2(reckoning) == pytest.approx(2 * T.trend_gain_per_s2 * 0.01)


def test_a_slipping_wheel_counts_less_the_further_off_it_is():
    off_mps = 3 * (T.near_mps + T.near_share * 10)
    speed_mps = step(Reckoning(-10, 0, 50), -10 + off_mps, departure=0.1)
    assert speed_mps + 10 == pytest.approx(GAIN * off_mps / (1 + 3**2) ** 2)


def test_a_long_frame_corrects_by_half_at_most():
    assert step(Reckoning(10, 0, 50), 12, frame_s=1.0) == pytest.approx(11)


def test_the_cables_mean_is_brought_up_to_date_and_weighs_half():
    assert step(Reckoning(10.02, -2, 50), ground=(12, 0.25)) == pytest.approx(10 + 1.5 * GAIN / 2)


@pytest.mark.parametrize("sign", [1, -1])
def test_speed_and_trend_change_as_a_trains_can(sign):
    reckoning = Reckoning(50, 0, 2)
    assert step(reckoning, 50 + sign * 40) == pytest.approx(50 + sign * 0.02)
    speed_mps = step(reckoning, reckoning.speed_mps - sign * 0.98)
    assert speed_mps == pytest.approx(50.0 + sign * max(0.04 - GAIN, 0.0))
    assert trend_mps2(reckoning) == pytest.approx(sign * (2 - T.trend_gain_per_s2 * 0.01))


def test_the_bounds_hold_it_and_bend_its_trend():
    reckoning = Reckoning(10, 0, 2)
    assert step(reckoning, bounds=Interval(0, 9)) == 9
    assert trend_mps2(reckoning) == pytest.approx(-T.trend_gain_per_s2 * 0.5 / T.speed_gain_per_s)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_is_drawn_to_the_range_of_the_wheels_over_the_last_cycle(sign):
    reckoning, cycle_s = Reckoning(0, 0, 1000), BOUNDS.regrip_ns / 1e9

    def far(*wheels_mps, frame_s):
        return step(reckoning, *(sign * one for one in wheels_mps), departure=sign, frame_s=frame_s)

    assert far(100, 200, frame_s=0.5) == pytest.approx(0, abs=1e-3)
    assert far(150, 300, frame_s=cycle_s - 0.0625) == pytest.approx(0, abs=1e-3)
    drawn_mps = sign * 150 * T.speed_gain_per_s * 0.0625 / 2
    assert far(300, 400, frame_s=0.0625) == pytest.approx(drawn_mps, rel=0.01)


def test_a_frame_with_no_wheel_forgets_that_range():
    reckoning = Reckoning(0, 0, 1000)
    step(reckoning, 100, departure=1)
    step(reckoning, frame_s=2)
    assert step(reckoning, 100, departure=1) == pytest.approx(0, abs=1e-3)
