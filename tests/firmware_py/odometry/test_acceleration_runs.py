import math

import pytest

from firmware_py.frame import AccelerationLimits
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE
from firmware_py.model.mission import WheelSize
from firmware_py.odometry.wheel_odometry import Odometry
from hal.samples import ALL_RELEASED, Inputs, TachometerSample
from protecting import configuration_of

WHEEL = WheelSize(diameter_mm=840, smallest_mm=770, largest_mm=860)
FRAME_S = 0.01
LIMITS = AccelerationLimits(1.8, 1.8, 1.8, 0.2, (1.6, 0.004, 0.0002))


def estimates_mps2(*wheel_speeds, seconds):
    """Each wheel's speed is a function of time. Gives the estimate in every frame."""
    odometry = Odometry(configuration_of(wheels=(WHEEL,) * len(wheel_speeds)), LIMITS, EventLog())
    turns, estimates = [0.0] * len(wheel_speeds), []
    for frame in range(1, round(seconds / FRAME_S) + 1):
        now_ns, samples = frame * 10_000_000, []
        for unit, speed_mps in enumerate(wheel_speeds):
            turns[unit] += speed_mps(frame * FRAME_S) * FRAME_S / (math.pi * 0.84)
            samples.append(
                TachometerSample(unit=unit, time_ns=now_ns, turns=turns[unit], continuous=True)
            )
        estimates.append(
            odometry.update(
                Inputs(now_ns, tachometers=samples), None, LIMITS, ANYWHERE, ALL_RELEASED
            ).acceleration_mps2
        )
    return estimates


def powering_from(start_s):
    return lambda time_s: 5 + 0.9 * max(time_s - start_s, 0)


def slipping_from(start_s, cycle_s):
    return lambda time_s: 5 + 0.35 * math.sin(math.pi * max(time_s - start_s, 0) / cycle_s) ** 2


@pytest.mark.parametrize("wheels", [1, 2])
def test_a_real_acceleration_is_known_within_a_second(wheels):
    estimates = estimates_mps2(*[powering_from(1)] * wheels, seconds=2)
    assert estimates[-1] == pytest.approx(0.9, abs=0.05)


def test_a_real_acceleration_is_known_in_the_end_though_the_wheels_slip():
    power, slips = powering_from(1), (slipping_from(0.5, 0.7), slipping_from(0.7, 1.1))
    wheels = [lambda time_s, slip=slip: power(time_s) + slip(time_s) - 5 for slip in slips]
    assert min(estimates_mps2(*wheels, seconds=9)[-300:]) > 0.7


@pytest.mark.parametrize("cycle_s", [0.6, 0.9, 1.2])
def test_a_slip_too_mild_to_show_in_the_speeds_is_no_acceleration(cycle_s):
    estimates = estimates_mps2(slipping_from(1, 0.9), slipping_from(1.2, cycle_s), seconds=12)
    assert max(estimates) < 0.25
