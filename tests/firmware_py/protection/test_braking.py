import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from firmware_py.model.brakes import LambdaBrakes
from firmware_py.model.line import Curve
from firmware_py.protection import curves, targets
from firmware_py.protection.braking import (
    acceleration_limits,
    brake_model,
    top_speed_kmh,
)
from firmware_py.protection.distances import TooSteepError, distances
from firmware_py.protection.records import Track
from protecting import PLAIN, TRAINS, distances_on, line_of, with_brakes

FREIGHT, EXPRESS, GAMMA, LAMBDA = map(TRAINS.get, ("freight", "express", "gamma", "lambda"))
STEPS = np.array([[10.0, 20.0, 30.0], [1.0, 0.8, 0.6]])
SLOPES = np.array([[-math.inf, -400.0, -100.0], [0.0, -0.2, 0.1]])
SHOES = {
    "medium-phosphorus": lambda v: 0.356 * (3.6 * v + 100) / (14 * v + 100) + 0.0007 * 20,
    "high-phosphorus": lambda v: 0.372 * (17 * v + 100) / (60 * v + 100) + 0.0012 * 30,
    "low-friction": lambda v: 0.202 * (4 * v + 150) / (10 * v + 150) + 0.0006 * 10,
    "high-friction": lambda v: 0.322 * (v + 150) / (2 * v + 150),
    "disc": lambda v: 0.358 * (v + 150) / (2 * v + 150),
}
trains = st.sampled_from(list(TRAINS.values()))


def metres(row):
    return np.array(structs.astuple(row)[1:])


def test_the_textbook_freight_train():
    assert FREIGHT.idle_times_s(-6)[0] == pytest.approx(5.665, abs=0.001)
    assert distances_on(FREIGHT, 70, -6).emergency_stop_m == pytest.approx(640, abs=2)


def test_the_express_needs_as_long_as_the_paper_says():
    assert 1500 < distances_on(EXPRESS, 180).service_stop_m < 2500


@pytest.mark.parametrize("shoe", SHOES)
def test_the_kernel_is_formula_1(shoe):
    by_hand_m = 90 * 3.0 / 3.6
    for upper in range(90, 0, -5):
        mean, floored = upper - 2.5, max(upper - 2.5, 10)
        resistance = 0.92 + 0.0048 * floored + 0.000125 * floored**2
        force = 1000 * SHOES[shoe](mean) * 0.33 * 0.8 + resistance + 4
        by_hand_m += 4.17 * (upper**2 - (upper - 5) ** 2) / force
    train = with_brakes(FREIGHT, shoe=shoe, service_idle_s=3.0)
    assert distances_on(train, 90, 4).service_stop_m == pytest.approx(by_hand_m, abs=1e-6)


def test_a_curve_resists_like_a_rise_of_600_over_its_radius():
    curved = Track.of(line_of(curve=(Curve(from_m=0, radius_m=-300),)), 1)
    assert metres(distances(FREIGHT, curved, 0, 70)) == pytest.approx(
        metres(distances_on(FREIGHT, 70, 2))
    )


def test_a_descent_counts_until_the_rear_has_left_it():
    track = Track.of(line_of(gradients=[(0, -10), (1000, 0)]), 1)
    falling_m = distances_on(GAMMA, 100, -10).ebd_m
    assert distances(GAMMA, track, 1200, 100).ebd_m == pytest.approx(falling_m)
    assert distances(GAMMA, track, 1300, 100).ebd_m < falling_m - 5


@pytest.mark.parametrize(
    ("permille", "mps2"), [(-9, -0.0865), (-18, -0.1729), (-8, -0.0769), (7, 0.05965)]
)
def test_an_unknown_rotating_mass_is_taken_at_its_worst(permille, mps2):
    model = brake_model(LAMBDA, 100, 0, safe=True)
    assert model.gradient_mps2(permille) == pytest.approx(mps2, abs=0.0003)


def test_the_gamma_factors_touch_only_the_emergency_brake():
    row = distances_on(with_brakes(GAMMA, adhesion_weight=0.5), 72)
    assert (row.ebd_m, row.sbd_m) == pytest.approx((200 / (1.2 * 0.85 * 0.95), 200 / 0.9))


def test_the_service_brake_gains_nothing_above_135_per_cent():
    at_135, at_180 = (distances_on(with_brakes(LAMBDA, percentage=p), 90) for p in (135, 180))
    assert at_180.sbd_m == at_135.sbd_m == pytest.approx(625 / 2 / (0.0075 * 135 + 0.076))
    assert at_180.ebd_m < at_135.ebd_m


@pytest.mark.parametrize(
    ("position", "length_m", "times_s"),
    [
        ("passenger-p", 100, (5.02, 4.6)),
        ("freight-p", 300, (5.02, 11.31)),
        ("freight-g", 300, (12.45, 14.08)),
        ("freight-g", 1000, (18.6, 31.7)),
    ],
)
def test_lambda_build_up_times(position, length_m, times_s):
    train = structs.replace(with_brakes(LAMBDA, position=position), length_m=length_m)
    assert train.idle_times_s(0) == pytest.approx(times_s)


def test_a_diesel_is_braked_sooner_than_an_electric_only_while_it_gathers_speed():
    def emergency_limit_m(traction, acceleration_mps2):
        train = structs.replace(with_brakes(GAMMA, emergency_build_up_s=4), traction=traction)
        model = brake_model(train, 100, 0, safe=True)
        times, stop = targets.reaction_times(train, model, 0), targets.table(targets.stop(0, 0))
        level = np.array([[-math.inf], [0.0]])
        steps = model.emergency.steps
        return curves.find_limits(steps, level, times, stop, 1, 20.0, 0.0, acceleration_mps2)[1]

    assert emergency_limit_m("diesel", 0) == pytest.approx(emergency_limit_m("electric", 0))
    assert emergency_limit_m("diesel", 0.8) < emergency_limit_m("electric", 0.8) - 20


def test_a_descent_that_the_brakes_cannot_hold_has_no_stopping_distance():
    with pytest.raises(TooSteepError, match="descent of 60 per mille"):
        distances_on(FREIGHT, 70, -60)


@given(trains, st.floats(1, 99), st.floats(-12, 15))
def test_more_speed_or_a_worse_gradient_take_longer(train, speed_kmh, permille):
    row = metres(distances_on(train, speed_kmh, permille))
    assert all(metres(distances_on(train, speed_kmh + 1, permille)) > row)
    assert all(metres(distances_on(train, speed_kmh, permille - 1)) > row)


@given(trains, st.floats(1, 100), st.floats(-12, 15))
def test_the_limits_keep_their_order(train, speed_kmh, permille):
    row = distances_on(train, speed_kmh, permille)
    order = [row.ebd_m, row.ebi_m, row.sbi_m, row.warning_m, row.permitted_m, row.indication_m]
    assert order == sorted(order)
    assert row.emergency_stop_m <= row.ebi_m + 1e-9


@given(st.floats(0.1, 45))
def test_a_curve_reads_the_same_by_speed_by_position_and_forwards(speed_mps):
    start_m, _ = curves.trace_back(STEPS, SLOPES, 0, 0, -math.inf, speed_mps)
    _, again_mps = curves.trace_back(STEPS, SLOPES, 0, 0, start_m, math.inf)
    assert again_mps == pytest.approx(speed_mps)
    assert curves.find_foot(STEPS, SLOPES, start_m, speed_mps, 0) == pytest.approx(0, abs=1e-6)


def test_the_distances_of_a_plain_train():
    row = distances_on(PLAIN, 72)
    assert metres(row).tolist() == [240, 460, 200, 400, 240, 460, 500, 540, 720]
    assert metres(distances_on(PLAIN, 0)) == pytest.approx(0)


def test_the_idle_time_goes_by_the_worst_gradient_within_reach():
    def stop_m(fall_ends_m):
        track = Track.of(line_of(gradients=[(0, -10), (fall_ends_m, 0)]), 1)
        return distances(FREIGHT, track, 5000 + FREIGHT.length_m, 36).emergency_stop_m

    level = distances_on(FREIGHT, 36)
    later_s = FREIGHT.idle_times_s(-10)[0] - FREIGHT.idle_times_s(0)[0]
    assert stop_m(4999 - level.service_stop_m) == pytest.approx(level.emergency_stop_m)
    assert stop_m(5001 - level.service_stop_m) == pytest.approx(
        level.emergency_stop_m + 10 * later_s
    )


@pytest.mark.parametrize(
    ("brakes", "name"),
    [
        ({"service_mps2": ((0, 0.5), (36, 0.3))}, "service brake"),
        ({"emergency_mps2": ((0, 0.3), (36, 1.0))}, "emergency brake"),
        ({"k_dry": 0.3}, "emergency brake, less its safety margin,"),
    ],
)
def test_the_brake_that_loses_to_a_descent_is_named(brakes, name):
    train = with_brakes(PLAIN, **brakes)
    with pytest.raises(TooSteepError) as refusal:
        distances_on(train, 72, -30.5)
    assert str(refusal.value) == (
        f"the {name} cannot slow this train from 72 km/h on a descent of 30.5 per mille"
    )
    assert distances_on(train, 72, -30).ebd_m > 0


def test_a_descent_counts_only_at_the_speeds_that_the_curve_has_on_it():
    fading = with_brakes(PLAIN, service_mps2=((0, 0.5), (36, 0.3)))
    track = Track.of(line_of(gradients=[(0, 0), (4900, -35)]), 1)
    assert distances(fading, track, 5000, 72).sbd_m == pytest.approx(168.67 + 500, abs=0.01)


@pytest.mark.parametrize(
    ("speed_kmh", "mps2"),
    [(80, 0.451), (95, 0.37605), (110, 0.40978), (130, 0.32848), (160, 0.31812), (190, 0.31345)],
)
def test_the_lambda_model_at_50_per_cent(speed_kmh, mps2):
    steps = brake_model(with_brakes(LAMBDA, percentage=50), 200, 0, safe=False).emergency.steps
    assert steps[1, np.searchsorted(steps[0], speed_kmh / 3.6)] == pytest.approx(mps2, abs=1e-5)
    assert 3.6 * steps[0, 0] == pytest.approx(89.9, abs=0.05)


@pytest.mark.parametrize(("kind", "factor"), [("passenger", 1.2), ("freight", 1.16)])
def test_the_lambda_factors_touch_only_the_emergency_brake(kind, factor):
    train = structs.replace(PLAIN, kind=kind, brakes=LambdaBrakes(percentage=100))
    nominal, safe = (brake_model(train, 100, 0, safe) for safe in (False, True))
    assert safe.emergency.steps[1] == pytest.approx(0.7 * 0.9 * nominal.emergency.steps[1])
    assert (nominal.emergency.build_up_s, safe.service.build_up_s) == train.idle_times_s(0)
    assert safe.emergency.build_up_s == pytest.approx(1.1 * nominal.emergency.build_up_s)
    assert (safe.slowing_factor, safe.service.steps[1, 0]) == (factor, pytest.approx(0.826))
    assert top_speed_kmh(structs.replace(train, max_speed_kmh=250)) == 200


def test_a_known_rotating_mass_softens_the_gradient():
    model = brake_model(structs.replace(PLAIN, rotating_mass_pct=9), 100, 0, safe=True)
    assert (model.gradient_mps2(10), model.slowing_factor) == (pytest.approx(0.09), 1)


@pytest.mark.parametrize(
    ("train", "most_mps2"),
    [
        (with_brakes(PLAIN, emergency_mps2=((0, 1.0), (50, 1.2)), k_dry=0.5), 1.5),
        (with_brakes(PLAIN, service_mps2=((0, 0.5), (50, 1.6))), 2),
        (structs.replace(PLAIN, max_acceleration_mps2=1.8), 1.8),
    ],
)
def test_the_bound_on_acceleration_takes_the_strongest_force_and_the_gradient(train, most_mps2):
    assert acceleration_limits(train, 20).change_mps2 == pytest.approx(most_mps2 + 0.1962)
    assert acceleration_limits(train, 20).gain_mps2 == pytest.approx(train.traction_mps2 + 0.1962)
