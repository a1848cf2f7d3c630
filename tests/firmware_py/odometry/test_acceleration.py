from types import SimpleNamespace

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.odometry.acceleration import Acceleration
from firmware_py.tuning import TUNING
from rolling import S, channel_at, forces_of, given

T = TUNING.acceleration
POWERED = forces_of(True, False)


def grip_of(*wheels_mps2, slipping=False, disputed=False):
    gripping = [channel_at(10, acceleration_mps2=one / 0.8, scale=0.8) for one in wheels_mps2]
    return SimpleNamespace(gripping=gripping, slipping=slipping, disputed=disputed)


def after(grip, before_mps2=0.5, gain_mps=0.1, forces=POWERED):
    acceleration = given(Acceleration(), now_mps2=before_mps2, steady_mps2=before_mps2)
    acceleration.update(0, 0.1, gain_mps, grip, forces)
    return acceleration


def filtered(before, towards, filter_s):
    return pytest.approx(before + (towards - before) * 0.1 / (filter_s + 0.1))


def test_it_begins_at_rest():
    assert (Acceleration().now_mps2, Acceleration().steady_mps2) == (0, 0)


@pytest.mark.parametrize(
    ("wheels_mps2", "now_mps2"),
    [((0.8, 0.7), 0.7), ((0.2, 0.3), 0.3), ((0.4, 0.6), 0.5), ((2,), 2)],
)
def test_it_changes_as_far_as_both_wheels_bear_out(wheels_mps2, now_mps2):
    acceleration = after(grip_of(*wheels_mps2))
    assert acceleration.now_mps2 == pytest.approx(now_mps2)
    assert acceleration.steady_mps2 == filtered(0.5, 1.0, T.steady_filter_s)


def test_in_a_dispute_the_higher_counts():
    assert after(grip_of(-1, 0.9, disputed=True)).now_mps2 == pytest.approx(0.9)


@pytest.mark.parametrize(
    "grip", [grip_of(), grip_of(disputed=True), grip_of(0, 0, slipping=True), grip_of(0, 0.9)]
)
@pytest.mark.parametrize(("gain_mps", "towards_mps2"), [(0.1, 1), (5, 2), (-5, -2)])
def test_without_grip_it_follows_the_speed_slowly_and_as_a_train_can(grip, gain_mps, towards_mps2):
    acceleration = after(grip, gain_mps=gain_mps)
    assert acceleration.now_mps2 == filtered(0.5, towards_mps2, T.slip_filter_s)
    assert acceleration.steady_mps2 == filtered(0.5, towards_mps2, T.steady_slip_filter_s)


@pytest.mark.parametrize(("swing_mps2", "doubted"), [(1.1, True), (-1.1, True), (0.9, False)])
def test_doubt_lasts_a_cycle_of_slip_and_a_swing_renews_it(swing_mps2, doubted):
    acceleration = after(grip_of(0, 1), gain_mps=0.05)
    both_mps2 = 0.5 + swing_mps2 * T.swing_mps2
    acceleration.update(S, 0.1, 0.05, grip_of(both_mps2, both_mps2), POWERED)
    assert acceleration.now_mps2 == pytest.approx(0.5)
    acceleration.update(BOUNDS.regrip_ns, 0.1, 0.05, grip_of(2, 2), POWERED)
    assert acceleration.now_mps2 == pytest.approx(0.5 if doubted else 2)


def test_with_no_traction_it_gains_no_more_than_the_descent_gives():
    coasting = forces_of(False, False)
    assert after(grip_of(1), forces=coasting).now_mps2 == 0
    assert after(grip_of(-1), forces=coasting).now_mps2 == pytest.approx(-1)
