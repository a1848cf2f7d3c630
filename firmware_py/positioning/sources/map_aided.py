"""Positioning with a map and no trackside equipment: GNSS and curvature, after Maki's paper."""

from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.drift import DriftFilter
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import LiePolicy
from firmware_py.positioning.observation import Source, SourceInputs
from firmware_py.positioning.sources.centre_line import Route
from firmware_py.positioning.sources.curvature import CurvatureSource
from firmware_py.positioning.sources.gnss import GnssSource


class MapAidedSources:
    """The two sources that need a map, as far as this map serves them."""

    def __init__(
        self,
        track: TrackMap,
        odometer: Odometer,
        estimator: Estimator,
        policy: LiePolicy = LiePolicy.MAY_LAST,
        route: Route | None = None,
    ) -> None:
        """`route` takes the place of the map's points."""
        estimator.use_filter(DriftFilter(odometer))
        placed = route or track.positions_m
        self.gnss = GnssSource(track, odometer, estimator, policy, route) if placed else None
        self.sources: list[Source] = [self.gnss] if self.gnss else []
        if track.curvatures_per_m:
            tentative = self.gnss.tentative if self.gnss else lambda: None
            self.sources.append(CurvatureSource(track, odometer, estimator, policy, tentative))
        self._odometer = odometer
        self._estimator = estimator

    def update(self, inputs: SourceInputs) -> None:
        if not (inputs.fixes or inputs.yaw_rates):
            return
        estimator = self._estimator
        before = estimator.latest
        for source in self.sources:
            source.update(inputs)
        if estimator.latest is not before and estimator.bounded:
            self._odometer.calibrate_by_interval(estimator.bounds_m, estimator.losses)
