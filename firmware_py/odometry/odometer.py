"""Odometry as positioning sees it: a reading to carry observations forward, and a scale to correct.

This is the one live link between two stages. A correction of the scale must count for the next
observation of the same frame, so it cannot wait for a record.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import time_to_distance
from firmware_py.model.interval import ZERO, Estimate, Interval, Mark
from firmware_py.tuning import TUNING
from hal.samples import Instant


class Odometer:
    """The base of every odometry, the controller's and a log's. All is signed along the line."""

    def __init__(self, facing: int, max_acceleration_mps2: float) -> None:
        self.facing = facing  # +1 towards rising positions, -1 against, 0 while unknown
        self.max_acceleration_mps2 = max_acceleration_mps2
        self.now_ns = 0
        self.speed_mps = 0.0
        self.speeds_mps = ZERO
        self.mark = Mark(0.0, 0.0, 0.0)
        self.slip_sigma_m = 0.0  # the likely error of all the distance run without grip, summed
        # Of all the width that its bounds have gained, that which slip and the radar account for
        self.slip_width_m = self.radar_width_m = 0.0
        self.grain_m = 0.0  # how far a coarse count may be from the wheel's real run
        self.in_doubt = False  # no wheel can be trusted against the cable
        self.wheelless = False  # a log has no wheel, and the speed is the estimator's own

    @property
    def standstill(self) -> bool:
        raise NotImplementedError

    @property
    def lost(self) -> bool:
        """Whether no wheel gives the speed."""
        return self.wheelless

    @property
    def size(self) -> float:
        """In proportion to the metres that it counts for a turn of the wheel."""
        raise NotImplementedError

    @property
    def rate_sigma(self) -> float:
        """The likely error, before any correction, of its scale or, with no wheel, its speed."""
        raise NotImplementedError

    @property
    def jitter_m(self) -> float:
        """Its error that does not add up: a sample's timing, and a step of the count."""
        return BOUNDS.sample_jitter_s * abs(self.speed_mps) + TUNING.odometry.count_m

    def run_since(self, time: Instant) -> Estimate:
        """How far the train has run since a recent instant."""
        run = time_to_distance(
            time, self.now_ns, self.speed_mps, self.speeds_mps, self.max_acceleration_mps2
        )
        return Estimate(run.likely_m, run.bounds_m.widened(self.grain_m)) if self.grain_m else run

    def correct(self, rate: float, sigma: float) -> None:
        """Add to the scale or, with no wheel, to the speed. `sigma` is the error that is left."""
        raise NotImplementedError

    def assume_speed(self, speed_mps: float) -> None:
        """Take a first speed, which matters only with no wheel."""

    def vote(self, observed_m: Interval, bounds_m: Interval) -> Interval | None:
        """Hear an observation's bounds and the estimator's, which may show that a wheel lies.

        Gives bounds on the position by the other wheel alone, if they do.
        """
        return None

    def calibrate_by_interval(self, bounds_m: Interval, losses: int) -> None:
        """Measure the wheels against the estimator's interval."""

    def calibrate_by_cable(self, position_m: float, error_m: float) -> None:
        """Measure them against an unbroken run of addresses. `error_m` includes any lie in it."""

    def restart_cable_calibration(self) -> None:
        """The addresses may have taken a step."""

    def calibrate_by_landmark(self, landmark: object, position_m: float, error_m: float) -> None:
        """Measure them against a balise group or a joint, which may be out of place."""

    def calibrate_by_trusted_group(self, position_m: float, error_m: float) -> None:
        """Measure them against a group that is taken to be in place, so that two will do."""

    def _run(self, likely_m: float, least_m: float, most_m: float) -> None:
        mark = self.mark
        self.mark = Mark(mark.distance_m + likely_m, mark.low_m + least_m, mark.high_m + most_m)
