import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.speed_bounds import SpeedBounds
from firmware_py.tuning import TUNING
from protecting import line_of
from rolling import S, channel_at, forces_of, given

T = TUNING.grip
COASTING, BRAKED, POWERED = forces_of(False, False), forces_of(False, True), forces_of(True, False)
RAIL, PUSH, ONSET_S = BOUNDS.slipping_rail_mps2, BOUNDS.push_mps2, BOUNDS.slip_onset_s
CREEPING_MPS2 = BOUNDS.creeping_force_share * 0.8
CYCLE_S = BOUNDS.regrip_ns / S
UNSEEN_MPS2 = RAIL + BOUNDS.peak_force_mps2


class Case:
    """One wheel's bounds. Speeds are given and read as if the train ran forwards."""

    def __init__(self, sign, forces, low_mps, high_mps=None, away=False):
        self.sign, self.forces, self.now_ns, self.bounds = sign, forces, 10 * S, SpeedBounds()
        speeds_mps = Interval(low_mps, low_mps if high_mps is None else high_mps)
        self.bounds.restart(self.now_ns, speeds_mps.facing(sign), away)

    def follow(self, span_s, wheel_mps, ground_mps=None, mps2=0.0, slow_mps2=None, **state):
        self.now_ns += round(span_s * S)
        wheel = channel_at(self.sign * wheel_mps, **state).wheel
        slow_mps2 = mps2 if slow_mps2 is None else slow_mps2
        given(
            wheel, acceleration_mps2=self.sign * mps2, slow_acceleration_mps2=self.sign * slow_mps2
        )
        ground_mps = ground_mps and Interval(*ground_mps).facing(self.sign)
        self.bounds.follow(self.now_ns, wheel, self.forces, ground_mps)
        return pytest.approx(
            tuple(Interval(self.bounds.low_mps, self.bounds.high_mps).facing(self.sign))
        )


@pytest.fixture(params=[1, -1], ids=["forwards", "backwards"])
def case(request):
    return lambda *start, **more: Case(request.param, *start, **more)


def test_new_bounds_are_at_rest():
    bounds = SpeedBounds()
    assert (bounds.low_mps, bounds.high_mps, bounds.away, bounds.followed_ns) == (0, 0, False, None)


def test_under_the_brake_the_upper_bound_falls_only_as_the_poorest_rail_makes_it(case):
    braked = case(BRAKED, 20)
    assert braked.follow(0.5, 19.6, mps2=-0.8) == (19.6, 20 - UNSEEN_MPS2 / 2)
    assert braked.follow(0.5, 19.2, mps2=-0.8) == (19.2, 20 - UNSEEN_MPS2)
    assert case(BRAKED, 20).follow(1, 19.9) == (19.9, 19.9)


@pytest.mark.parametrize(
    ("wheel_mps", "mps2", "slow_mps2", "slide_mps"),
    [
        (20, -0.8, -0.8, BOUNDS.peak_slide_ratio * 4),
        (20, -0.8, -1.0, BOUNDS.peak_slide_ratio * 4),
        (20, -0.8, -0.3, BOUNDS.peak_slide_ratio * 4 + BOUNDS.runaway_s * 0.5),
        (20, 0, 0, BOUNDS.peak_slide_ratio * math.sqrt(RAIL * 20)),
        (0.5, -0.8, -0.8, BOUNDS.unseen_lock_mps),
    ],
)
def test_but_it_stays_within_the_slide_that_can_go_unseen(
    case, wheel_mps, mps2, slow_mps2, slide_mps
):
    bounds_mps = case(BRAKED, wheel_mps, 30).follow(0.1, wheel_mps, None, mps2, slow_mps2)
    assert bounds_mps == (wheel_mps, wheel_mps + slide_mps)


def test_a_descent_adds_to_the_force_at_the_rail():
    downhill = forces_of(False, True, line=line_of(gradients=[(0, -200 / 9.81)]))
    assert Case(1, downhill, 16, 30).follow(0.1, 16, mps2=-0.8) == (
        16,
        16 + BOUNDS.peak_slide_ratio * 4,
    )


def test_under_power_the_lower_bound_rises_slowly_within_the_creep_that_can_go_unseen(case):
    assert case(POWERED, 20).follow(1, 20.8) == (20 + CREEPING_MPS2, 20.8)
    creep_mps = BOUNDS.unseen_creep_mps + 30 * BOUNDS.unseen_creep_share
    assert case(POWERED, 20).follow(1, 30) == (30 - creep_mps, 30)


def test_creep_cannot_hide_a_run_the_other_way(case):
    assert case(POWERED, -0.1, 0.2).follow(0.1, 0.2) == (0, 0.2)


def test_with_no_force_a_bound_is_held_only_through_a_passing_slip(case):
    coasting = case(COASTING, 20)
    coasting.follow(0.01, 20)
    assert coasting.follow(CYCLE_S, 19) == (19, 20 - T.hold_mps2 * CYCLE_S)
    assert coasting.follow(0.01, 19) == (19, 19)
    assert coasting.follow(0.01, 15) == (15, 15 + BOUNDS.unseen_creep_mps)


def test_a_rise_lets_that_bound_fall_faster():
    uphill = forces_of(False, False, line=line_of(gradients=[(0, 200 / 9.81)]))
    train = Case(1, uphill, 20)
    train.follow(0.01, 20)
    assert train.follow(1, 19) == (19, 20 - 0.2 - T.hold_mps2)


def test_once_the_force_has_gone_the_bound_is_held_for_half_a_cycle(case):
    train = case(BRAKED, 20)
    train.follow(1, 19.2, mps2=-0.8)
    train.forces = COASTING
    assert train.follow(CYCLE_S / 2, 19.2) == (19.2, 20 - UNSEEN_MPS2 - T.hold_mps2 * CYCLE_S / 2)
    assert train.follow(0.01, 19.2) == (19.2, 19.2)


@pytest.mark.parametrize("sign_of_it", [{"jerky": True}, {"ground_mps": (10, 30)}])
def test_at_a_breakaway_the_bounds_take_in_what_its_onset_may_have_hidden(case, sign_of_it):
    train, span_s = case(COASTING, 20, 21), ONSET_S + 0.1
    assert train.follow(0.1, 5, **sign_of_it) == (20 - PUSH * span_s, 21 + PUSH * span_s)
    assert train.bounds.away
    span_s += 2
    assert train.follow(2, 5, **sign_of_it) == (20 - PUSH * span_s, 21 + PUSH * span_s)


def test_a_wheel_within_the_cables_speed_has_not_broken_away(case):
    train = case(COASTING, 20)
    assert (train.follow(0.1, 20, (19, 21)), train.bounds.away) == ((20, 20), False)


@pytest.mark.parametrize(("ground_mps", "bounds_mps"), [((12, 30), (12, 20)), ((25, 30), (25, 30))])
def test_the_cable_narrows_the_bounds_or_overrules_them(case, ground_mps, bounds_mps):
    train = case(COASTING, 10, 20, away=True)
    assert train.follow(0, 5, ground_mps) == bounds_mps


def test_the_bounds_come_down_to_the_extremes_of_the_last_cycle(case):
    train = case(COASTING, 10, 30, away=True)
    for wheel_mps in (20, 22, 18):
        train.follow(0.5, wheel_mps, jerky=True)
    assert train.follow(0, 20, jerky=True) == (10 - PUSH * 1.5, 30 + PUSH * 1.5)
    assert train.follow(0.1, 20, jerky=True) == (18 - PUSH * 0.1, 22 + PUSH * 0.6)


def test_the_brake_may_have_slowed_the_train_since_the_wheel_last_gripped(case):
    train = case(BRAKED, 0, 30, away=True)
    train.follow(1, 20, jerky=True)
    assert train.follow(0.6, 20, jerky=True, steady=False) == (
        20 - (2 + PUSH) * 0.6,
        30 - RAIL * 1.6,
    )


@pytest.mark.parametrize(
    ("wheel_mps", "high_mps"),
    [(18, 20 - 2 * RAIL), (5, 5 / (1 - BOUNDS.slide_share) + BOUNDS.slide_mps)],
)
def test_a_braked_wheel_may_be_held_in_a_slide(case, wheel_mps, high_mps):
    assert case(BRAKED, 0, 20, away=True).follow(2, wheel_mps, jerky=True) == (wheel_mps, high_mps)


@pytest.mark.parametrize(
    ("from_mps", "low_mps"),
    [
        (19, 19 + 2 * CREEPING_MPS2),
        (5, 20 * (1 - BOUNDS.spin_share - BOUNDS.unseen_creep_share) - BOUNDS.unseen_creep_mps),
    ],
)
def test_a_driven_wheel_may_be_held_in_a_spin(case, from_mps, low_mps):
    assert case(POWERED, from_mps, 30, away=True).follow(2, 20, jerky=True) == (low_mps, 20)


@pytest.mark.parametrize(("edge_mps", "side"), [(10, -1), (20, 1)])
@pytest.mark.parametrize(
    ("share", "steady", "contradicted"), [(0.9, True, False), (1.1, True, True), (0, False, True)]
)
def test_a_wheel_with_no_possible_reading_is_contradicted(
    case, edge_mps, side, share, steady, contradicted
):
    train = case(COASTING, 10, 20, away=True)
    due_ns = train.now_ns + T.unexplained_ns
    wheel_mps = edge_mps + side * share * (BOUNDS.creep_share * edge_mps + 0.1)
    train.follow(0.01, wheel_mps, steady=steady, noise_mps=0.1)
    assert not train.bounds.contradicted(due_ns)
    assert train.bounds.contradicted(due_ns + 1) == contradicted
    assert not case(COASTING, 10).bounds.contradicted(due_ns + 1)


@pytest.mark.parametrize(("wheel_mps", "away"), [(20, False), (30, True)])
def test_it_grips_after_a_calm_cycle_within_its_bounds(case, wheel_mps, away):
    train = case(COASTING, 20, away=True)
    train.follow(1, 20, jerky=True)
    train.follow(CYCLE_S, wheel_mps)
    assert train.bounds.away
    train.follow(0.01, wheel_mps)
    assert train.bounds.away == away


@pytest.mark.parametrize(("off_mps", "away"), [(-0.01, False), (0.01, True)])
def test_under_the_brake_it_grips_only_once_the_bound_has_come_down_to_it(case, off_mps, away):
    unseen_mps = BOUNDS.peak_slide_ratio * 4 + PUSH * CYCLE_S
    train = case(BRAKED, 10, 20 + 2 * RAIL + unseen_mps + off_mps, away=True)
    train.follow(2, 20, mps2=-0.8)
    assert train.bounds.away == away


@pytest.mark.parametrize(
    ("late_ns", "jerky", "stands"), [(0, False, False), (1, False, True), (1, True, False)]
)
def test_a_wheel_that_has_long_stood_is_not_locked(case, late_ns, jerky, stands):
    train = case(BRAKED, -5, 5, away=True)
    moved_ns = train.now_ns + S - BOUNDS.longest_lock_ns - late_ns
    assert (train.follow(1, 0, moved_ns=moved_ns, jerky=jerky) == (0, 0)) == stands
    assert train.bounds.away != stands


def test_at_low_speed_a_deep_creep_counts_only_once_the_wheel_has_jumped_under_this_traction(case):
    gentle_mps = BOUNDS.gentle_creep_mps + 5 * BOUNDS.gentle_creep_share
    held_mps = BOUNDS.unseen_creep_mps + 5 * BOUNDS.unseen_creep_share
    assert case(POWERED, 1).follow(0.1, 5) == (5 - gentle_mps, 5)
    train = case(POWERED, 1, away=True)
    train.follow(2, 1)
    assert train.follow(0.1, 5) == (5 - held_mps - 5 * BOUNDS.spin_share, 5)
    train.forces = COASTING
    train.follow(0.1, 1)
    train.forces = POWERED
    assert train.follow(0.1, 5) == (5 - gentle_mps, 5)


def test_on_rail_known_to_be_poor_the_deepest_slide_and_creep_need_not_show(case):
    braked, powered = (given(forces_of(one, not one), poor_rail=True) for one in (False, True))
    assert case(braked, 10, 90).follow(0.1, 10) == (10, 10 / (1 - BOUNDS.slide_share))
    held_mps = BOUNDS.unseen_creep_mps + 5 * BOUNDS.unseen_creep_share
    assert case(powered, 1).follow(0.1, 5) == (5 - held_mps, 5)


def test_a_reading_gives_way_to_a_later_one_only_if_the_train_could_not_have_gained_that(case):
    train = case(COASTING, 10, 30, away=True)
    train.follow(1, 20, jerky=True)
    train.follow(0.4, 20, jerky=True)
    assert train.follow(0.2, 20, jerky=True) == (20 - PUSH * 0.6, 20 + PUSH * 0.6)


def test_on_poor_rail_a_deep_slip_is_allowed_for_though_no_wheel_has_jumped(case):
    powered, braked = (
        given(forces_of(*lines), poor_rail=True) for lines in ((True, False), (False, True))
    )
    held_mps = BOUNDS.unseen_creep_mps + 5 * BOUNDS.unseen_creep_share
    assert case(powered, 1).follow(0.1, 5) == (5 - held_mps, 5)
    assert case(braked, 20).follow(0.1, 5) == (5, 5 / (1 - BOUNDS.slide_share))
