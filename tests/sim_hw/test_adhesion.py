import random

import numpy as np
import pytest
from msgspec import structs

from firmware_py.model.line import Gradient
from hal.samples import EMERGENCY_RELEASED, SERVICE_RELEASED, TRACTION_ALLOWED
from running import scenario
from sim_hw.scenario import SlipperyPatch
from sim_hw.vehicle import axles
from sim_hw.vehicle.rail import DRY, WET, polach_parameters
from sim_hw.vehicle.train import SimulatedTrain
from sim_hw.vehicle.wheels import draw_axles

RELEASED = EMERGENCY_RELEASED | SERVICE_RELEASED | TRACTION_ALLOWED


def emergency_stop(adhesion, speed_kmh, seed=1, brake_mps2=1.2):
    """The speeds of the train and both rims at each step, with the brake on from the first."""
    state = draw_axles(80, random.Random(seed))
    rails = np.array([(-np.inf, *polach_parameters(adhesion))])
    state[:, axles.RIM_MPS] = speed_mps = speed_kmh / 3.6
    steps = []
    while speed_mps and len(steps) < 30_000:
        speed_mps, *_ = axles.roll(state, rails, 0, speed_mps, 0, brake_mps2, 0, 0, 0.06)
        steps.append((speed_mps, *state[:, axles.RIM_MPS]))
    return np.array(steps)


def share_of_peak(adhesion, speed_kmh, **options):
    distance_m = emergency_stop(adhesion, speed_kmh, **options)[:, 0].sum() * axles.STEP_S
    return (speed_kmh / 3.6) ** 2 / (2 * distance_m) / (adhesion * 9.81)


def train_on(permille=0, name="test-line", **changes):
    chosen = scenario(name, **changes)
    line = structs.replace(chosen.line, gradient=(Gradient(from_m=0, permille=permille),))
    return SimulatedTrain(structs.replace(chosen, line=line), random.Random(1))


def drive(train, seconds, handle):
    """The front, the speed, and each wheel's slip speed at each step."""
    train.relays.closed = RELEASED
    train.power_handle, train.brake_handle = max(handle, 0), max(-handle, 0)
    steps = []
    for _ in range(round(seconds * 100)):
        train.step()
        speed_mps = train.speed_mps + train.acceleration_mps2 * axles.STEP_S / 2
        rims_mps = [wheel.turns_per_s * np.pi * wheel.diameter_mm / 1000 for wheel in train.wheels]
        steps.append((train.front_m, speed_mps, *(rim - speed_mps for rim in rims_mps)))
    return np.array(steps)


@pytest.mark.parametrize(
    ("rail", "speed_mps", "peak", "at_creep", "forces"),
    [
        ((0.55, *DRY), 5, 0.465, 0.051, (0.3802, 0.4477, 0.2360)),
        ((0.55, *DRY), 20, 0.401, 0.025, (0.3651, 0.3114, 0.2196)),
        ((0.30, *WET), 20, 0.225, 0.070, (0.1647, 0.2209, 0.1228)),
        ((0.045, *WET), 20, 0.040, 0.027, (0.0376, 0.0356, 0.0185)),
    ],
)
def test_the_creep_force_is_polachs(rail, speed_mps, peak, at_creep, forces):
    def force(creep):
        return axles.creep_force(creep * speed_mps, speed_mps, *rail)

    best = max(np.arange(0.001, 0.2, 0.0002), key=force)
    assert best == pytest.approx(at_creep, abs=0.001)
    assert [force(creep) for creep in (best, 0.01, 0.1, 1)] == pytest.approx([peak, *forces], 0.01)
    assert force(-0.1) == -force(0.1)


@pytest.mark.parametrize("adhesion", [0.01, 0.05, 0.22, 0.25, 0.6])
def test_a_scenarios_adhesion_is_the_peak_at_72_kmh(adhesion):
    rail = polach_parameters(adhesion)
    peak = max(axles.creep_force(slip, 20, *rail) for slip in np.arange(0.01, 5, 0.01))
    assert peak == pytest.approx(adhesion, rel=0.002)


@pytest.mark.parametrize("speed_kmh", [40, 120, 160])
@pytest.mark.parametrize("adhesion", [0.04, 0.05, 0.06, 0.1, 0.2, 0.25])
def test_a_sliding_train_gets_most_of_what_the_rail_gives(adhesion, speed_kmh):
    brake_mps2 = max(1.2, 15 * adhesion)
    assert 0.7 < share_of_peak(adhesion, speed_kmh, brake_mps2=brake_mps2) < 1.15


@pytest.mark.parametrize("seed", range(4))
def test_slide_lasts_as_long_as_the_brake_and_no_wheel_locks(seed):
    steps = emergency_stop(0.05, 160, seed)
    moving = steps[100:][steps[100:, 0] > 3]
    slides = 1 - moving[:, 1:] / moving[:, :1]
    assert slides.min() > 0.02
    assert 0.05 < np.percentile(slides, 5) < np.percentile(slides, 95) < 0.25
    assert (steps[:, :1] - steps[:, 1:]).max() < 30 / 3.6
    assert abs(slides[:, 0] - slides[:, 1]).mean() > 0.01
    slowing = np.diff(moving[:, 1]) < 0
    assert 1 < (slowing[1:] & ~slowing[:-1]).sum() / len(moving) * 100 < 6  # cycles a second
    assert steps[steps[:, 0] > 2 / 3.6, 1:].min() > 0
    assert (steps[steps[:, 0] > 0.1, 1:] == 0).sum(axis=0).max() <= 40


def test_on_dry_rail_a_braked_wheel_only_creeps():
    steps = emergency_stop(0.25, 120)[:-50]
    creep = 1 - steps[10:, 1] / steps[10:, 0]
    assert 0.0005 < creep.min() < creep.max() < 0.003
    assert len(steps) + 50 == pytest.approx(120 / 3.6 / 1.2 * 100, abs=2)


def test_creep_lasts_as_long_as_the_traction_with_no_jump():
    train = train_on(adhesion=0.05)
    slips_mps = drive(train, 30, 1)[500:, 2:]
    assert 0.2 < slips_mps.min() < slips_mps.max() < 1.2
    assert abs(np.diff(slips_mps, axis=0)).max() < 0.001
    assert 0.4 < train.acceleration_mps2 < 0.55
    assert abs(drive(train, 2, 0)[-1, 2:]).max() < 0.001


@pytest.mark.parametrize(("name", "from_m"), [("test-line", 60), ("test-line-down", 1100)])
def test_each_axle_meets_a_patch_at_its_own_place(name, from_m):
    patch = SlipperyPatch(from_m=from_m, to_m=from_m + 50, adhesion=0.03)
    train = train_on(name=name, slippery=(patch,))
    edge_m = min(train.direction * patch.from_m, train.direction * patch.to_m)
    steps = drive(train, 30, 1)
    for column, behind_m in ((2, 3), (3, 17)):
        slipping_m = steps[steps[:, column] > 0.15, 0] - behind_m - edge_m
        assert 0 < slipping_m[0] < 1
        assert 50 <= slipping_m[-1] < 53


@pytest.mark.parametrize("permille", [-30, 0, 30])
def test_a_braked_train_comes_to_stand_exactly(permille):
    train = train_on(permille, adhesion=0.06)
    drive(train, 6, 1)
    drive(train, 30, -1)
    before = train.front_m, [wheel.turns for wheel in train.wheels]
    assert not drive(train, 2, -1)[:, 1:].any()
    assert (train.front_m, [wheel.turns for wheel in train.wheels]) == before


def test_an_unbraked_train_rolls_back_and_a_braked_one_slides_where_the_rail_cannot_hold_it():
    rolling = drive(train_on(30), 12, 0)
    assert rolling[-1, 1] == pytest.approx(-0.26 * 11, rel=0.05)
    assert abs(rolling[:, 2:]).max() < 0.01
    assert drive(train_on(-30, adhesion=0.01), 10, -1)[-1, 1] > 1


@pytest.mark.parametrize(("kind", "sign"), [("slip", 1), ("slide", -1)])
def test_a_wheel_fault_forces_its_share_in_cycles_while_coasting(kind, sign):
    train = train_on()
    drive(train, 10, 1)
    train.wheels[0].set_faults({kind: 30}, 0)
    steps = drive(train, 20, 0)[100:]
    shares = sign * steps[:, 2] / steps[:, 1]
    assert 0.27 < shares.max() <= 0.3
    assert 0.2 < (abs(shares) < 0.001).mean() < 0.4
    assert abs(steps[:, 3]).max() < 0.01


def test_a_train_line_is_set_from_the_demand_until_the_force_has_gone():
    train = train_on()
    drive(train, 10, 1)
    assert (train.traction_line, train.braking_line) == (True, False)
    drive(train, 0.02, -1)
    assert (train.traction_line, train.braking_line) == (True, True)
    drive(train, 3, -1)
    drive(train, 0.5, 0)
    assert (train.traction_line, train.braking_line) == (False, True)
    assert train.acceleration_mps2 < -0.3
    drive(train, 1.5, 0)
    assert (train.traction_line, train.braking_line) == (False, False)
