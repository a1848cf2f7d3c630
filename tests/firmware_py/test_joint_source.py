"""Entries into sections as observations, for a train whose wheels are known to 5 %."""

import pytest

from coil import message
from firmware_py.cab_signal.readings import CoilReading, SampleClock
from firmware_py.cab_signal.reports import SectionEntry
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import SourceInputs
from firmware_py.positioning.sources.joint import JointSource
from hal.samples import Instant

STEP_M = 1.0
STEP_SAMPLES = 800


class Train(Odometer):
    def __init__(self, direction=1, zone_m=(-10, 10), coils=1):
        super().__init__(direction, 1.0)
        self.estimator = Estimator(self, zone_m and Interval(*zone_m), EventLog())
        self.joints = JointSource(coils, self, self.estimator)
        self.coils, self.steps, self.landmarks = coils, 0, 0

    def calibrate_by_landmark(self, *_):
        self.landmarks += 1

    def run(self, distance_m):
        for _ in range(distance_m):
            self.steps += 1
            self._run(self.facing * STEP_M, *Interval(0.95, 1.05).facing(self.facing))
            self.estimator.advance()
            self._hear(SampleClock(self.steps * STEP_SAMPLES, Instant(0, 0, 0), 8000))
        return self

    def enter(self, joint_m, in_dead_stretch, since_m=0):
        ddx = message(direction=self.facing, entry_m=joint_m)
        now = self.steps * STEP_SAMPLES
        self._hear(SectionEntry(ddx, in_dead_stretch, now, now - since_m * STEP_SAMPLES, now))
        return self.estimator

    def _hear(self, news):
        reading = CoilReading(None, None, None, True, False, 1.0, [news])
        self.joints.update(SourceInputs(coils=[reading] * self.coils))


@pytest.mark.parametrize(("direction", "bounds_m"), [(1, (2999.5, 3006.5)), (-1, (2993.5, 3000.5))])
def test_silence_puts_the_coil_in_the_dead_stretch(direction, bounds_m):
    start_m = 3000 - direction * 400
    train = Train(direction, (start_m - 10, start_m + 10), coils=2).run(400)
    estimator = train.enter(3000, True)
    assert tuple(estimator.bounds_m) == pytest.approx(bounds_m, abs=0.01)
    assert (estimator.located, train.landmarks) == (True, 1)


def test_late_joints_move_neither_the_front_end_nor_the_estimate_nor_the_wheels():
    train = Train()
    for joint_m in (380, 760, 1140):
        estimator = train.run(400).enter(joint_m, False, since_m=30)
    assert tuple(estimator.bounds_m) == pytest.approx((1139.5, 1270), abs=0.01)
    assert (estimator.position_m, train.landmarks) == (pytest.approx(1200), 0)


def test_an_entry_from_before_the_odometers_memory_is_not_used():
    train = Train().run(1000)
    assert not train.enter(990, True, since_m=900).located


@pytest.mark.parametrize("in_dead_stretch", [True, False])
def test_joints_alone_locate_no_train(in_dead_stretch):
    train = Train(zone_m=None, coils=2)
    for joint_m in (400, 800, 1200):
        assert not train.run(400).enter(joint_m, in_dead_stretch).bounded
