"""Wheels, forces and a cable for tests of odometry alone. Every figure is round."""

import math

from firmware_py.faults import Faults
from firmware_py.frame import AccelerationLimits, GroundSpeed
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, ZERO, Interval
from firmware_py.model.mission import Mission, WheelSize
from firmware_py.odometry.forces import Forces
from firmware_py.odometry.grip import Channel
from firmware_py.odometry.wheel_odometry import Odometry
from hal.samples import ALL_RELEASED, DeskSample, Inputs, TachometerSample
from protecting import configuration_of

MS, S = 1_000_000, 1_000_000_000
FRAME_S = 0.01
WHEEL = WheelSize(diameter_mm=1000, smallest_mm=950, largest_mm=1020)
EXACT_WHEEL = WheelSize(diameter_mm=1000, smallest_mm=1000, largest_mm=1000)
LIMITS = AccelerationLimits(2.0, 1.0, 0.8, 0.5, (0.0, 0.0, 0.0))


def given(thing, **state):
    for name, value in state.items():
        getattr(thing, name)  # a misspelt name must not pass unnoticed
        setattr(thing, name, value)
    return thing


def channel_at(rim_mps, away=False, **state):
    """A channel whose wheel is measuring this speed, and never halts."""
    channel = Channel(WHEEL)
    plain = {"measuring": True, "rim_mps": rim_mps, "smooth_mps": rim_mps, "moved_ns": 1000 * S}
    given(channel.wheel, **plain | state)
    channel.bounds.restart(0, Interval(rim_mps, rim_mps), away)
    return channel


def ground_of(**changes):
    plain = {"time_ns": 0, "position_m": 0.0, "cell_m": 0.1, "changed_ns": 0, "since_ns": 0}
    plain |= {"honest_mps": ANYWHERE, "sure_mps": None, "speed_mps": None}
    return GroundSpeed(**plain | changes)


def forces_of(traction, braking, **changes):
    """The forces once the desk has long reported these train lines."""
    forces = Forces(configuration_of(**changes), LIMITS)
    desk = DeskSample(False, traction=traction, braking=braking)
    forces.update(Inputs(2 * S, desks=[desk]), ALL_RELEASED, LIMITS, ANYWHERE, ZERO)
    return forces


class Rig:
    """Odometry on a level line, fed with wheel speeds frame by frame."""

    def __init__(self, wheels=2, facing=1, size=WHEEL, traction=None, braking=None):
        self.events = EventLog()
        configuration = configuration_of(wheels=(size,) * wheels, mission=Mission(facing, 0, 0))
        self.odometry = Odometry(configuration, LIMITS, self.events)
        self.desk = DeskSample(False, traction=traction, braking=braking)
        self.now_ns = 10 * S
        self._turns, self._speeds_mps = [0.0] * wheels, [0.0] * wheels

    def run(self, *wheels_mps, frames=1, ground=None):
        """A wheel given None rolls on in silence. `ground` is a function of the time."""
        for _ in range(frames):
            self.now_ns += 10 * MS
            samples = []
            for unit, speed_mps in enumerate(wheels_mps):
                if speed_mps is not None:
                    self._speeds_mps[unit] = speed_mps
                self._turns[unit] += self._speeds_mps[unit] * FRAME_S / math.pi
                if speed_mps is not None:
                    samples.append(TachometerSample(unit, self.now_ns, self._turns[unit], True))
            inputs = Inputs(self.now_ns, tachometers=samples, desks=[self.desk])
            cable = ground and ground(self.now_ns)
            movement = self.odometry.update(inputs, cable, LIMITS, ANYWHERE, ALL_RELEASED)
        return movement

    def faults(self):
        faults = Faults(EventLog())
        self.odometry.diagnose(faults)
        faults.settle()
        return faults
