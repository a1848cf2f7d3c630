"""One train on one stretch of track: its limits, and the tables for its braking curves.

Positions grow in the direction of travel.
"""

import math

import numpy as np

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection import braking, curves, targets
from firmware_py.protection.margins import thresholds_mps
from firmware_py.protection.records import Descent, Track

REACTION_S = 0.3  # from a limit being passed to the brake relay dropping, by watchdog if need be

_MIN_NET_DECELERATION_MPS2 = 0.03
_SLOWEST_DESCENT_MPS = 15 / KMH_PER_MPS
_SPEED_GRAIN_MPS = 5 / KMH_PER_MPS


class Route:
    """A train's limits, targets and braking tables for one track."""

    def __init__(self, track: Track, train: Train) -> None:
        self.track = track
        self.train = train
        limits = track.limits.lowest_under(train.length_m).combine(track.front_limits)
        limits = limits.combine(Steps.constant(braking.top_speed_kmh(train) / KMH_PER_MPS))
        top_mps = thresholds_mps(max(limits.values))[-1]
        # The highest speed and the steepest descent are the safe side for every stop.
        steepest = min(track.gradients.values)
        model = braking.brake_model(train, top_mps * KMH_PER_MPS, steepest, safe=True)
        self.model = model = braking.on_rail(model, min(track.adhesion.values))
        self.emergency, self.service = model.emergency.steps, model.service.steps
        gradients = track.felt_gradients(train.length_m, model.counts_curves)
        self.slopes = targets.slope_table(
            model, gradients, track.adhesion.lowest_under(train.length_m)
        )
        self.rails = targets.rails(self.slopes)
        self.times = targets.reaction_times(train, model, REACTION_S)

        self.descents = self._find_descents(gradients, limits)
        for descent in self.descents:
            if descent.speed_mps:
                held = Steps.between(descent.from_m, descent.to_m, descent.speed_mps)
                limits = limits.combine(held)
        self.limits = limits  # by the position of the front
        self.targets = targets.table(targets.lower_limits(limits, self.emergency, self.slopes))
        self.targets_m: list[float] = self.targets[:, curves.POSITION].tolist()
        self.horizon_m = self._find_horizon_m(top_mps)

    def _find_descents(self, gradients: Steps, limits: Steps) -> list[Descent]:
        weakest_mps2 = np.minimum(self.service.min(axis=1), self.emergency.min(axis=1))[self.rails]
        edges_m = [*self.slopes[0].tolist(), math.inf]
        descents = []
        for index in np.flatnonzero(self.slopes[1] + weakest_mps2 < _MIN_NET_DECELERATION_MPS2):
            from_m, to_m = edges_m[index], edges_m[index + 1]
            slope_mps2 = float(self.slopes[1, index])
            speed_mps = self._held_speed_mps(slope_mps2, self.rails[index])
            if speed_mps < max(value for _, value in limits.within(from_m, to_m)):
                permille = gradients.at(from_m)
                normal_mps2 = self.model.gradient_mps2(permille)
                poor_rail = speed_mps < self._held_speed_mps(normal_mps2, curves.NORMAL_RAIL)
                descents.append(Descent(from_m, to_m, permille, speed_mps, poor_rail))
        return descents

    def _held_speed_mps(self, slope_mps2: float, rail: int) -> float:
        """The limit from which even a late brake application stays where the brakes still win."""
        lost_mps = math.inf
        for steps in (self.emergency, self.service):
            weak = np.flatnonzero(steps[rail] + slope_mps2 < _MIN_NET_DECELERATION_MPS2)
            if len(weak):
                lost_mps = min(lost_mps, float(steps[0, weak[0] - 1]) if weak[0] else 0.0)
        if lost_mps == math.inf:
            return math.inf
        build_up_s = self.times[1, curves.TRACTION_S] + self.times[1, curves.REMAINING_S]
        gained_mps = (
            self.train.traction_mps2 * self.times[1, curves.TRACTION_S] - slope_mps2 * build_up_s
        )
        limit_mps = 2 * lost_mps - thresholds_mps(lost_mps)[-1] - gained_mps
        limit_mps -= limit_mps % _SPEED_GRAIN_MPS
        return float(limit_mps) if limit_mps >= _SLOWEST_DESCENT_MPS - 1e-9 else 0.0

    def _find_horizon_m(self, top_mps: float) -> float:
        """A distance beyond which no target can matter."""
        times = self.times[1]
        fastest_mps = 1.2 * top_mps + self.train.traction_mps2 * times[:2].sum()
        worst = np.array([[-math.inf], [self.slopes[1].min()], [self.rails.max()]])
        start_m, _ = curves.trace_back(self.emergency, worst, 0.0, 0.0, -math.inf, fastest_mps)
        return float(fastest_mps * times.sum() - start_m)
