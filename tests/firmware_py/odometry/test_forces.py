import pytest
from msgspec import structs

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ANYWHERE, ZERO, Interval
from firmware_py.model.line import Curve
from firmware_py.model.mission import Mission, Rules
from firmware_py.model.profile import curve_resistance_permille
from firmware_py.odometry.forces import Forces, Pull, highest_mps
from firmware_py.tuning import TUNING
from hal.samples import (
    ALL_RELEASED,
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    DeskSample,
    DeviceStatus,
    Inputs,
)
from protecting import configuration_of, line_of
from rolling import LIMITS, MS, S, forces_of

G = 9.81 / 1000
PUSH, RAIL = BOUNDS.push_mps2, BOUNDS.slipping_rail_mps2
OFF = DeskSample(False, traction=False, braking=False)
ON = DeskSample(False, traction=True, braking=True)


def tell(forces, now_ns, *desks, outputs=ALL_RELEASED, roles=("desk", "brake"), **more):
    inputs = Inputs(now_ns, desks=list(desks), devices=[DeviceStatus(one, 0) for one in roles])
    more = {"limits": LIMITS, "bounds_m": ANYWHERE, "speeds_mps": ZERO} | more
    forces.update(inputs, outputs, **more)
    return forces.traction, forces.braking


def test_until_the_desk_says_otherwise_both_may_be_at_work():
    forces = Forces(configuration_of(), LIMITS)
    assert (forces.traction, forces.braking) == (True, True)
    assert forces.forward == pytest.approx(
        (0, PUSH + 0.8, 0, 2, RAIL, BOUNDS.creeping_force_share * 0.8)
    )
    assert tell(forces, 5 * S) == tell(forces, 9 * S, DeskSample(False)) == (True, True)


@pytest.mark.parametrize("lines", [(True, False), (False, True), (False, False)])
def test_each_line_is_followed_by_itself(lines):
    forces = forces_of(*lines)
    assert (forces.traction, forces.braking) == lines


def test_a_force_counts_until_the_wheels_have_recovered_and_is_back_at_once():
    forces = forces_of(False, False)
    assert tell(forces, 3 * S, OFF, OFF, ON) == (True, True)
    assert tell(forces, 3 * S + BOUNDS.recovery_ns - 1, OFF) == (True, True)
    assert tell(forces, 3 * S + BOUNDS.recovery_ns, OFF) == (False, False)
    assert forces.forward == (0, PUSH, 0, 0, None, None)


def test_a_silent_desk_counts_for_nothing():
    forces, stale_ns = forces_of(False, False), 2 * S + TUNING.forces.stale_ns
    assert tell(forces, stale_ns) == (False, False)
    assert tell(forces, stale_ns + 1) == (True, True)


def test_the_controllers_own_brake_counts_whatever_the_desk_says():
    assert tell(forces_of(False, False), 2 * S + 1, OFF, outputs=EMERGENCY_RELEASED)[1]


@pytest.mark.parametrize(("roles", "cut"), [(("desk", "brake"), True), (("desk",), False)])
def test_the_emergency_brake_cuts_the_traction_if_there_is_a_brake_to_command(roles, cut):
    forces, gone_ns = forces_of(True, True), 3 * S + 500 * MS + BOUNDS.traction_gone_ns
    tell(forces, 3 * S, ON, roles=roles)
    assert tell(forces, gone_ns, ON, outputs=SERVICE_RELEASED, roles=roles)[0]
    assert tell(forces, gone_ns + 1, ON, outputs=SERVICE_RELEASED, roles=roles)[0] != cut


@pytest.mark.parametrize(("facing", "down", "up"), [(1, 10, 4), (-1, 4, 10)])
def test_the_pulls_take_the_worst_gradient_each_way(facing, down, up):
    line = line_of(gradients=[(0, -10), (500, 4)])
    forces = forces_of(True, True, line=line, mission=Mission(facing, 0, 0))
    creeping_mps2 = BOUNDS.creeping_force_share * 0.8
    for pull, slope, loss in ((forces.forward, down, up), (forces.backward, up, down)):
        slope *= G
        assert pull == pytest.approx(
            (slope, slope + PUSH + 0.8, loss * G, 2, RAIL - slope, creeping_mps2 - slope)
        )


def test_without_a_database_the_steepest_gradient_counts_both_ways():
    forces = forces_of(False, False, rules=Rules(track_data="balises"), steepest_permille=20)
    assert (forces.forward.slope_mps2, forces.backward.slope_mps2) == pytest.approx(
        (20 * G, 20 * G)
    )


@pytest.mark.parametrize(
    ("low_m", "high_m", "permille"), [(0, -0.1, 0), (0, 0.1, 10), (699.9, 0, 10), (700.1, 0, 0)]
)
def test_gradients_count_under_the_train_and_as_far_as_it_can_run_in_two_reviews(
    low_m, high_m, permille
):
    forces = forces_of(False, False, line=line_of(gradients=[(0, 0), (500, -10), (600, 0)]))
    reach_m = 2 * 20 * TUNING.forces.review_ns / 1e9 + 1
    front_m = low_m + reach_m if low_m else 500 - reach_m + high_m
    tell(forces, 3 * S, OFF, bounds_m=Interval(front_m, front_m), speeds_mps=Interval(0, 20))
    assert forces.forward.slope_mps2 == pytest.approx(permille * G)


def test_resistance_and_the_sharpest_curve_only_hold_the_train_back():
    line = line_of(curve=(Curve(from_m=100, radius_m=300),))
    curve_permille = curve_resistance_permille(line, 1).values[-1]
    forces = forces_of(False, False, line=line)
    limits = structs.replace(LIMITS, resistance_n_per_kn=(2, 0.01, 0.001))
    tell(forces, 3 * S, OFF, limits=limits, speeds_mps=Interval(0, 100 / 3.6))
    drag_mps2 = G * (BOUNDS.resistance_ratio * (2 + 1 + 10) + curve_permille)
    assert (forces.forward.loss_mps2, forces.backward.slope_mps2) == pytest.approx((drag_mps2,) * 2)
    assert (forces.forward.slope_mps2, forces.backward.loss_mps2) == (0, 0)


def test_new_limits_count_from_the_next_review_and_creep_needs_no_more_than_the_rail_gives():
    forces, due_ns = forces_of(True, True), 2 * S + TUNING.forces.review_ns
    strong = structs.replace(LIMITS, traction_mps2=2.0)
    tell(forces, due_ns - 1, ON, limits=strong)
    assert forces.limits is LIMITS
    tell(forces, due_ns, ON, limits=strong)
    assert (forces.forward.gain_mps2, forces.forward.creeping_mps2) == pytest.approx(
        (2 + PUSH, RAIL)
    )


@pytest.mark.parametrize(("before_mps", "after_mps"), [(0.5, 1), (-0.5, 0.5), (-5, -3.5)])
def test_a_brake_raises_a_speed_to_zero_and_no_further(before_mps, after_mps):
    assert highest_mps(before_mps, Pull(0, 1.0, 0, 2.0, None, None), 0.5) == after_mps


def test_reachable_speeds():
    forces = forces_of(False, True, line=line_of(gradients=[(0, -10)]))
    reached_mps = forces.reachable(Interval(10, 12), 2.0)
    assert tuple(reached_mps) == pytest.approx((10 - 2 * (2 + PUSH), 12 + 2 * (PUSH + 10 * G)))


@pytest.mark.parametrize(
    ("least_mps", "gain_mps2"),
    [
        (0, 0.8 + PUSH),
        (BOUNDS.shunting_mps, 0.8 + BOUNDS.unknown_force_mps2),
        (20, BOUNDS.power_ratio * 10 / 20 + BOUNDS.unknown_force_mps2),
    ],
)
def test_at_speed_there_is_no_shunter_and_the_power_limits_the_traction(least_mps, gain_mps2):
    forces, limits = forces_of(True, True), structs.replace(LIMITS, power_w_per_kg=10)
    tell(forces, 3 * S, ON, limits=limits, speeds_mps=Interval(-30, -least_mps))
    assert (forces.forward.gain_mps2, forces.backward.gain_mps2) == pytest.approx((gain_mps2,) * 2)


def test_the_pull_ends_with_the_line_though_a_wheel_may_still_creep():
    forces = forces_of(True, True)
    assert tell(forces, 2 * S + 1, OFF) == (True, True)
    assert forces.forward.gain_mps2 == PUSH
