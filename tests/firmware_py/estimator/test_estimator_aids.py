"""What a refused witness and a measured run may do to the estimator."""

import pytest

from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.drift import DriftFilter
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, RunObservation


class Wheels(Odometer):
    rate_sigma = 0.03
    rate = 0.0

    def correct(self, rate, sigma):
        self.rate += rate


def test_a_refused_witness_narrows_the_interval_to_both_places_and_leaves_the_estimate():
    wheels = Wheels(1, 1.5)
    estimator = Estimator(wheels, Interval(0, 100), EventLog())
    fix = Observation("gnss", "gnss", 50, 1, Interval(45, 55), wheels.mark)
    fix.narrow_no_further_than(estimator.bounds_m)
    estimator.offer(fix)
    estimator.confine(Observation("curvature", "curvature", 70, 1, Interval(68, 72), wheels.mark))
    assert (*estimator.bounds_m, estimator.position_m) == pytest.approx((45, 72, 50), abs=0.01)


@pytest.mark.parametrize(("further_m", "share"), [(0.2, 0.01), (5.0, 0.0)])
def test_a_run_inside_the_gate_corrects_scale_and_estimate_but_not_the_interval(further_m, share):
    wheels = Wheels(1, 1.5)
    estimator = Estimator(wheels, Interval(0, 10), EventLog())
    estimator.use_filter(DriftFilter(wheels))
    estimator.catch_up()
    wheels._run(100, 95, 105)
    estimator.advance()
    estimator.fuse_run(RunObservation(further_m, 0.01, 20.0, 0.0, 0.0))
    assert wheels.rate == pytest.approx(share, abs=1e-4)
    assert estimator.position_m == pytest.approx(105 + 100 * share, abs=0.02)
    assert estimator.bounds_m == Interval(95, 115)
