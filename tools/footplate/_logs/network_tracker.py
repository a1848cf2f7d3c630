"""A log on a network: the hypotheses choose the route, and the estimator runs along it."""

import math
from collections.abc import Iterator
from typing import cast

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import LiePolicy
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.hypotheses import Hypotheses
from firmware_py.positioning.network.hypothesis import Hypothesis
from firmware_py.positioning.network.path import Passage
from firmware_py.positioning.observation import NoiseModel, Observation
from firmware_py.positioning.sources.gnss import SOURCE as GNSS
from firmware_py.positioning.sources.map_aided import MapAidedSources
from footplate._files.sensor_logs import SensorLog
from footplate._files.sensor_logs.log import AT_THE_FRONT, Mounting
from footplate._logs.continuity import Continuity
from footplate._logs.facing import Facing
from footplate._logs.tracker import NetworkPlace, Tracker
from hal.samples import SatelliteFix, YawRate

_SAME_PLACE_M = 3.0  # a new leader that counts further from the old one starts the estimator afresh
_RIVAL_SIGMAS = 3.0


class _ChosenFacing(Facing):
    """The hypotheses decide which way the wheel counts, so there is no vote."""

    def watch_for_stop(self) -> None:
        pass

    def turned_round(self, fix: Observation) -> bool:
        return False


class NetworkTracker(Tracker):
    """A tracker whose centre line is the route of the leading hypothesis."""

    def __init__(
        self, atlas: Atlas, mounting: Mounting = AT_THE_FRONT, fix_period_s: float = 1.0
    ) -> None:
        super().__init__(TrackMap(), None, 1, mounting, fix_period_s)
        self.hypotheses = Hypotheses(atlas)
        self._elements = atlas.network.elements
        self._extent_m = -math.inf, math.inf
        self._facing = _ChosenFacing(self._odometer)
        self._rolled_m = self._slip_m = 0.0
        self._leader: Hypothesis | None = None
        self._start_estimator()

    def follow(self, log: SensorLog) -> Iterator[NetworkPlace | None]:
        return cast(Iterator[NetworkPlace | None], super().follow(log))

    def path(self) -> tuple[list[Passage], int]:
        """The drivable stretch with the most fixes, and the count of elements in any others."""
        pieces = self.hypotheses.path()
        longest = max(pieces, key=lambda piece: sum(one.fixes for one in piece), default=[])
        return longest, sum(map(len, pieces)) - len(longest)

    def _start_estimator(self) -> None:
        odometer = self._odometer
        self._estimator = estimator = Estimator(odometer, None, self._log)
        self._sources = MapAidedSources(
            self._track, odometer, estimator, LiePolicy.ENDS_IN_TIME, self.hypotheses
        )
        if gnss := self._sources.gnss:
            self._continuity = Continuity(gnss, odometer, estimator, self._log)
            gnss.veto = self._vetoes_fix
        self._losses = 0

    def _hear(self, fix: SatelliteFix | None, yaw_rates: tuple[YawRate, ...]) -> None:
        hypotheses, odometer = self.hypotheses, self._odometer
        run_m, slip_m = odometer.rolled_m - self._rolled_m, odometer.slip_sigma_m - self._slip_m
        self._rolled_m, self._slip_m = odometer.rolled_m, odometer.slip_sigma_m
        adrift = hypotheses.adrift
        hypotheses.roll(odometer.now_ns, run_m, slip_m, odometer.pace_mps, not odometer.wheelless)
        for yaw in yaw_rates:
            hypotheses.hear_gyro(yaw)
        hypotheses.step(fix)
        if (leader := hypotheses.leader) is None:
            return
        before, self._leader = self._leader, leader
        odometer.facing = leader.facing * (hypotheses.polarity or 1)
        if before and leader is not before:
            if adrift:
                self._start_estimator()
            elif not self._counts_alike(before, leader):
                self._change_over(leader)
        if fix:
            self._take_fix(fix, ())

    def _counts_alike(self, before: Hypothesis, leader: Hypothesis) -> bool:
        """Whether the estimator can go on. If the two differ only in which fixes they believe,
        that is for the estimator to judge.
        """
        origin = self.hypotheses.origin
        if leader.facing != before.facing and not self._odometer.wheelless:
            return False
        if abs(leader.position_m - before.position_m) <= _SAME_PLACE_M:
            return (leader.way(origin) * before.way(origin).conjugate()).real > 0
        (own_m, _, own_way), (old_m, _, old_way) = leader.foot(origin), before.foot(origin)
        return abs(own_m - old_m) <= _SAME_PLACE_M and (own_way * old_way.conjugate()).real > 0

    def _change_over(self, leader: Hypothesis) -> None:
        """What the estimator has learnt was on another route, or for the other way."""
        old, odometer = self._estimator, self._odometer
        self._start_estimator()
        if not (old.bounded and self._sources.gnss):
            return
        at_m = self.hypotheses.position_m
        reach_m = BOUNDS.fix_error_m + leader.off_m + _RIVAL_SIGMAS * leader.sigma_m
        bounds_m = Interval.around(at_m, reach_m).hull(old.bounds_m.shifted(at_m - old.position_m))
        odometer.assume_speed(leader.rate)
        self._sources.gnss.start_from(
            Observation(
                GNSS, GNSS, at_m, leader.sigma_m, bounds_m, odometer.mark, noise=NoiseModel()
            )
        )

    def _estimate(self) -> tuple[float, Interval]:
        """The leader has the gyro too, so its position is the better one. Like any estimate, it is
        kept inside the interval. That is widened to hold the train if a rival is right.
        """
        interval_m = self._estimator.interval_m
        position_m, rivals_m = self.hypotheses.position_m, self.hypotheses.rivals_m
        if position_m not in interval_m.widened(_SAME_PLACE_M):  # it follows fixes that are refused
            position_m = self._estimator.position_m
        return interval_m.clamp(position_m), interval_m.plus(rivals_m)

    def _show(self, now_ns: int) -> NetworkPlace | None:
        place = super()._show(now_ns)
        if place is None or (found := self.hypotheses.whereabouts(place.position_m)) is None:
            return None
        element = self._elements[found.element]
        return NetworkPlace(
            place.position_m,
            place.min_m,
            place.max_m,
            place.speed_mps,
            place.source,
            element.id,
            element.start_m + found.along_m,
            found.confidence,
        )
