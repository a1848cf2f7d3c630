"""The driver with no controller: the brakes stay released, and the display shows a fixed plan."""

import random

import numpy as np
import pytest
from msgspec import structs

from firmware_py.model.line import Gradient
from hal.samples import (
    EMERGENCY_RELEASED,
    SERVICE_RELEASED,
    TRACTION_ALLOWED,
    Display,
    Mode,
    Status,
)
from running import scenario
from sim_hw.scenario import SlipperyPatch
from sim_hw.trackside.signalling import Signalling
from sim_hw.vehicle.driver import Driver
from sim_hw.vehicle.train import SimulatedTrain


def journey(chosen, permitted_mps, stop_after_m, seconds):
    """The distance run, the speed and the brake handle, ten times a second."""
    train = SimulatedTrain(chosen, random.Random(1))
    train.relays.closed = EMERGENCY_RELEASED | SERVICE_RELEASED | TRACTION_ALLOWED
    driver = Driver(chosen, train, Signalling(chosen, []))
    start_m, steps = train.front_m, []
    for _ in range(seconds * 10):
        run_m = train.front_m - start_m
        left_m = max(stop_after_m - run_m, 0)
        shown = (abs(train.speed_mps), permitted_mps, 0, left_m, 0)
        driver.show(Display(Mode.FULL_SUPERVISION, Status.NORMAL, False, *shown), train.time_ns)
        driver.act(train.time_ns)
        steps.append((run_m, train.speed_mps, train.brake_handle))
        for _ in range(10):
            train.step()
    return np.array(steps)


def sloping(name, permille, **changes):
    chosen = scenario(name, **changes)
    gradient = Gradient(from_m=0, permille=permille)
    return structs.replace(chosen, line=structs.replace(chosen.line, gradient=(gradient,)))


@pytest.mark.parametrize("permille", [-15, -6, 0, 10])
def test_he_holds_a_freight_train_on_a_gradient(permille):
    speeds_mps = journey(sloping("trunk-freight", permille), 12, 20_000, 240)[:, 1]
    assert 0 <= speeds_mps.min() < speeds_mps.max() < 12.1
    assert speeds_mps[-600:].min() > 11


def test_his_brake_is_as_slow_as_the_trains():
    train = SimulatedTrain(sloping("trunk-freight", 0), random.Random(1))
    train.relays.closed = EMERGENCY_RELEASED | SERVICE_RELEASED | TRACTION_ALLOWED
    slowing_mps2 = []
    for power, brake, seconds in ((1, 0, 60), (0, 1, 4), (0, 1, 6), (0, 1, 14)):
        train.power_handle, train.brake_handle = power, brake
        for _ in range(100 * seconds):
            train.step()
        slowing_mps2.append(-train.acceleration_mps2)
    assert slowing_mps2[1] < 0.02 < slowing_mps2[2] < slowing_mps2[3] / 2


@pytest.mark.parametrize("told", [{"adhesion": 0.05}, {"slippery_switch_s": 0}])
def test_on_poor_rail_he_brakes_earlier_and_more_gently(told):
    dry, poor = (journey(sloping("fast-cable", 0, **one), 20, 2500, 260) for one in ({}, told))
    dry_m, poor_m = (steps[steps[:, 1] > 19, 0][-1] for steps in (dry, poor))
    assert poor_m < dry_m - 200
    assert poor[poor[:, 1] > 3, 2].max() < 0.7 * dry[dry[:, 1] > 3, 2].max()
    for steps in (dry, poor):
        assert 2470 < steps[-1, 0] < 2500
        assert steps[-1, 1] == 0


def test_he_notices_a_brake_that_achieves_less_than_he_asks():
    patch = SlipperyPatch(from_m=1000, to_m=4000, adhesion=0.04)
    steps = journey(sloping("fast-cable", 0, slippery=(patch,)), 15, 2000, 220)
    assert steps[-1, 1] == 0
    assert 1950 < steps[-1, 0] < 2000
