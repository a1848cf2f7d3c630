"""A train that follows a script, with wheels, an accelerometer and a radar, for odometry alone."""

import math
import random

from firmware_py.faults import Faults
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Mission, Rules
from firmware_py.odometry.wheel_odometry import Odometry
from hal.samples import (
    ALL_RELEASED,
    AccelerometerSample,
    DeskSample,
    Inputs,
    RadarSample,
    TachometerSample,
)
from protecting import configuration_of, line_of
from rolling import FRAME_S, LIMITS, MS, WHEEL, S

BOTH = ("accelerometer", "radar")
SIZE = 0.98  # of the true wheels, over the nominal one


def honest(value):
    return value


def silent(_):
    return None


class Ride:
    """The truth, and odometry on it. Every frame checks that the bounds hold."""

    def __init__(self, sensors=BOTH, wheels=2, pulses=0, timed=False, hill=None, known=True):
        """`hill` is where a climb begins, and its gradient in per mille."""
        self.events, self._chance = EventLog(), random.Random(1)
        self._hill_m, self._permille = hill or (math.inf, 0)
        gradients = [(self._hill_m, self._permille)] if hill else []
        configuration = configuration_of(
            line=line_of(gradients=gradients),
            wheels=(WHEEL,) * wheels,
            mission=Mission(1, 0, 0),
            sensors=sensors,
            steepest_permille=abs(self._permille),
            rules=Rules(track_data="database" if known else "balises"),
        )
        self.odometry = Odometry(configuration, LIMITS, self.events)
        self.movement = self.odometry.movement()
        self.now_ns, self.speed_mps, self.run_m = 10 * S, 0.0, 0.0
        self.accelerometer = honest if "accelerometer" in sensors else silent
        self.radar = honest if "radar" in sensors else silent
        self.tachometers = [honest] * wheels
        self.checked = True
        self.ever_slipped = self.ever_poor = False
        self._pulses, self._timed = pulses, timed
        self._turns, self._edges = [0.3 * unit for unit in range(wheels)], [None] * wheels
        self._slip = 0.0
        self.go(1.5)
        self.measure_from_here()

    def measure_from_here(self):
        self._from = self.movement.mark, self.run_m

    @property
    def error_m(self):
        return self.movement.mark.distance_m - self._from[0].distance_m - self._true_m

    @property
    def half_width_m(self):
        return self.movement.mark.run_since(self._from[0]).width / 2

    @property
    def _true_m(self):
        return self.run_m - self._from[1]

    @property
    def faults(self):
        faults = Faults(EventLog())
        self.odometry.diagnose(faults)
        faults.settle()
        return faults.labels

    def pass_a_group(self, off_m=0.0):
        self.odometry.calibrate_by_landmark(self.run_m, self.run_m + off_m, 0.3)
        self.odometry.calibrate_by_trusted_group(self.run_m + off_m, 0.3)

    def get_going(self, speed_mps=10):
        """Up to speed and past two groups, so that the wheels have been measured."""
        self.go(speed_mps / 0.8, 0.8)
        for _ in range(2):
            self.go(2)
            self.pass_a_group()
            self.go(3)
        self.measure_from_here()
        return self

    def go(self, seconds, mps2=0.0, slip=0.0, onset_s=0.15):
        """`slip` is the wheels' lead as a share of the speed, or a function of the time."""
        for frame in range(round(seconds / FRAME_S)):
            self.now_ns += 10 * MS
            gain_mps2 = max(mps2, -self.speed_mps / FRAME_S)
            mean_mps = self.speed_mps + gain_mps2 * FRAME_S / 2
            self.speed_mps += gain_mps2 * FRAME_S
            self.run_m += mean_mps * FRAME_S
            self._slip += (0 if callable(slip) else slip - self._slip) * FRAME_S / onset_s
            lead = slip(frame * FRAME_S) if callable(slip) else self._slip
            desk = DeskSample(False, traction=mps2 >= 0, braking=mps2 < 0)
            inputs = Inputs(self.now_ns, desks=[desk])
            self._turn_wheels(inputs, mean_mps * (1 + lead))
            self._sense(inputs, gain_mps2)
            near_m = Interval.around(self.run_m, 3.0)
            self.movement = self.odometry.update(inputs, None, LIMITS, near_m, ALL_RELEASED)
            self._check()
        return self

    def _check(self):
        movement = self.movement
        self.ever_slipped |= movement.slipping
        self.ever_poor |= movement.poor_rail
        if self.checked and movement.started and hasattr(self, "_from"):
            assert self.speed_mps in movement.speeds_mps.widened(1e-9)
            slack_m = 0.1 + 2 * self.odometry.grain_m + 0.02 * self.speed_mps
            assert self._true_m in movement.mark.run_since(self._from[0]).widened(slack_m)

    def _turn_wheels(self, inputs, rim_mps):
        for unit, lie in enumerate(self.tachometers):
            if (counted_mps := lie(rim_mps)) is None:
                continue
            before = self._turns[unit]
            turns = self._turns[unit] = before + counted_mps * FRAME_S / (math.pi * SIZE)
            if not self._pulses:
                inputs.tachometers.append(TachometerSample(unit, self.now_ns, turns, True))
                continue
            count = math.floor(turns * self._pulses) / self._pulses
            if self._timed and count > before:
                since_s = (turns - count) / (turns - before) * FRAME_S
                self._edges[unit] = self.now_ns - round(since_s * 1e9)
            inputs.tachometers.append(
                TachometerSample(
                    unit, self.now_ns, count, True, 1 / self._pulses, self._edges[unit]
                )
            )

    def _sense(self, inputs, gain_mps2):
        if self.now_ns % (20 * MS) == 0:
            on_hill = min(max((self.run_m - self._hill_m + 7) / 14, 0), 1)
            force_mps2 = 1.015 * gain_mps2 + 9.81e-3 * self._permille * on_hill + 0.3
            force_mps2 = self.accelerometer(force_mps2 + self._chance.gauss(0, 0.01))
            if force_mps2 is not None:
                inputs.accelerations.append(AccelerometerSample(self.now_ns, force_mps2, 0.0))
        if self.now_ns % (50 * MS) == 0:
            speed_mps = 1.005 * self.speed_mps + self._chance.gauss(0, 0.04)
            speed_mps = self.radar(speed_mps) if self.speed_mps > 1.4 else None
            inputs.radar_speeds.append(RadarSample(self.now_ns, speed_mps))


def passing_slip(depth):
    """Every 0.9 s the wheels swing out and come right back."""
    return lambda time_s: depth * math.sin(math.pi * min(time_s % 0.9 / 0.6, 1)) ** 2
