"""Positioning with no trackside equipment: satellites and curvature, after Maki's paper."""

from collections.abc import Sequence

from firmware_py.faults import Fault, Faults
from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.drift import DriftFilter
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.sources.curvature import CurvatureSource
from firmware_py.positioning.sources.gnss import SatelliteSource
from hal.samples import SatelliteFix, YawRate


class UnaidedSources:
    def __init__(
        self, track: TrackMap, odometer: Odometer, estimator: Estimator, lies_end: bool = False
    ) -> None:
        """`lies_end` suits a log: no lie lasts for ever, so one source alone may start afresh."""
        estimator.use_filter(DriftFilter(odometer))
        parts = track, odometer, estimator, lies_end
        self.satellite = SatelliteSource(*parts) if track.positions_m else None
        self.curvature = CurvatureSource(*parts) if track.curvatures_per_m else None
        self._odometer = odometer
        self._estimator = estimator

    def take(self, fixes: Sequence[SatelliteFix], yaw_rates: Sequence[YawRate]) -> None:
        satellite, curvature, estimator = self.satellite, self.curvature, self._estimator
        before = estimator.latest
        if satellite is not None:
            for fix in fixes:
                satellite.take(fix)
        if curvature is not None and yaw_rates:
            for yaw_rate in yaw_rates:
                curvature.take(yaw_rate)
            if curvature.due:
                estimator.catch_up()
                curvature.match(satellite.tentative() if satellite else None)
        if estimator.latest is not before and estimator.bounded:
            self._odometer.measure_against(estimator.low_m, estimator.high_m, estimator.losses)

    def diagnose(self, now_ns: int, faults: Faults) -> None:
        if self.satellite is not None and (problem := self.satellite.problem(now_ns)):
            faults.report(Fault.GNSS_WRONG, reason=problem)
        if self.curvature is not None and (problem := self.curvature.problem):
            faults.report(Fault.GYRO_WRONG, reason=problem)
