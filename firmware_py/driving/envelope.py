"""The highest speed that automatic driving allows itself: limits, and braking curves down to them.

A curve is traced back from its foot in steps of speed. Each step brakes as gently as comfort and
the brake demand, and begins no later than protection's permitted speed does. Towards the foot the
deceleration tapers: a = a0 + c (v - v0), so the speed dies away with a time constant of 1 / c.
"""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.frame import Motion
from firmware_py.protection import curves, targets
from firmware_py.protection.plan import Plan
from firmware_py.protection.release import speed_error_mps
from firmware_py.protection.route import Route
from firmware_py.tuning import TUNING

_TUNING = TUNING.driving
_STEPS = 50  # of a curve; they are finest at its foot
_PERMITTED = 4  # among the limits that protection's kernel gives
_ALLOWED_ERROR_MPS = 3 / 3.6  # beyond this, protection lowers the permitted speed
_LOOK_EVERY_M = 20.0

Point = tuple[float, float]  # a speed, and the acceleration of a train that follows it
UNLIMITED: Point = math.inf, 0.0


class Ability(NamedTuple):
    """What has been learned of the train, and what the rail allows."""

    traction_share: float = 1.0  # of the train file's force; a load lowers it
    brake_share: float = 1.0
    most_traction_mps2: float = math.inf


class Curve(NamedTuple):
    """A braking curve, as the squares of its speeds at rising places. It holds its last speed."""

    places_m: list[float]
    squares: list[float]

    def at(self, place_m: float) -> Point:
        places_m, squares = self
        index = bisect.bisect(places_m, place_m)
        if not index:
            return UNLIMITED
        if index == len(places_m):
            return math.sqrt(squares[-1]), 0.0 if squares[-1] else -_TUNING.final_mps2
        slope = (squares[index] - squares[index - 1]) / (places_m[index] - places_m[index - 1])
        return math.sqrt(squares[index] + slope * (place_m - places_m[index])), slope / 2

    def speeds_mps(self, places_m: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.sqrt(np.interp(places_m, self.places_m, self.squares, left=math.inf))


class _Target(NamedTuple):
    curve: Curve
    until_m: float  # from here on, the limit itself holds
    by_far_end: bool  # protection measures it from the far end of the interval, not the estimate


class Envelope:
    """The curves of the present plan and mark, and the allowances for what is in doubt now."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.mark_m: float | None = None
        self._brake_share = 1.0
        self._lowered_mps = 0.0  # by the doubt about the speed
        self._behind_m = self._ahead_m = 0.0  # the interval's reach
        self._mode_limit_mps = math.inf
        self._mark: Curve | None = None
        self._limits: dict[Point, _Target] = {}  # by place and speed
        self._authority: list[_Target] | None = None
        self._near: list[_Target] = []
        self._looked_m = math.inf

    @property
    def route(self) -> Route:
        return self.plan.route

    def update(
        self,
        plan: Plan,
        motion: Motion,
        mode_limit_mps: float,
        mark_m: float | None,
        brake_share: float,
        step_s: float,
    ) -> None:
        if plan.route is not self.route or brake_share != self._brake_share:
            self._limits, self._mark, self._authority = {}, None, None
        if plan is not self.plan or self._authority is None:
            self._authority, self._looked_m = None, math.inf
        if mark_m != self.mark_m:
            self._mark, self._authority, self._looked_m = None, None, math.inf
        self.plan, self.mark_m, self._brake_share = plan, mark_m, brake_share
        self._mode_limit_mps = mode_limit_mps
        front_m = motion.front_m
        self._behind_m, self._ahead_m = front_m - motion.min_front_m, motion.max_front_m - front_m
        allowed_mps = min(speed_error_mps(motion.speed_mps), _ALLOWED_ERROR_MPS)
        eased_mps = self._lowered_mps * (1 - step_s / _TUNING.doubt_eases_s)
        self._lowered_mps = max(motion.speed_error_mps - allowed_mps, eased_mps)
        if abs(front_m - self._looked_m) > _LOOK_EVERY_M:
            self._look_ahead(front_m)

    def limit_at(self, front_m: float) -> Point:
        """By the limits and the authority."""
        far_m = front_m + self._ahead_m
        ceiling_mps = min(
            self.plan.ceiling_mps(front_m - self._behind_m, far_m), self._mode_limit_mps
        )
        lowest = ceiling_mps - _TUNING.margin_mps, 0.0
        for curve, until_m, by_far_end in self._near:
            if curve.places_m[0] < far_m < until_m:
                lowest = min(lowest, curve.at(far_m if by_far_end else front_m))
        return max(lowest[0] - self._lowered_mps, 0.0), lowest[1]

    def mark_at(self, front_m: float) -> Point:
        """By the approach to the mark."""
        return UNLIMITED if self.mark_m is None else self._approach(self.mark_m).at(front_m)

    def speeds_mps(
        self, places_m: NDArray[np.float64], signals: bool = True
    ) -> NDArray[np.float64]:
        """At rising places, for a train whose speed stays as doubtful as it is now."""
        from_m, to_m = float(places_m[0]), float(places_m[-1])
        limits = self.plan.limits_within(from_m, to_m + self._reach_m())
        starts_m, limits_mps = np.array(limits).T
        speeds_mps = limits_mps[np.searchsorted(starts_m, places_m, "right") - 1]
        speeds_mps = speeds_mps - _TUNING.margin_mps
        found = [self._limit(*drop) for drop in _drops(limits)]
        for curve, until_m, _ in found + (self._authority_targets() if signals else []):
            first, end = np.searchsorted(places_m, (curve.places_m[0], until_m))
            part = speeds_mps[first:end]
            np.minimum(part, curve.speeds_mps(places_m[first:end]), out=part)
        speeds_mps = np.maximum(speeds_mps - self._lowered_mps, speeds_mps / 2)
        if self.mark_m is not None:
            speeds_mps = np.minimum(speeds_mps, self._approach(self.mark_m).speeds_mps(places_m))
        return np.asarray(speeds_mps)

    def trace_next(self, from_m: float, to_m: float) -> bool:
        """Trace one of the curves that `speeds_mps` would need there, if one is still to do."""
        for drop in _drops(self.plan.limits_within(from_m, to_m + self._reach_m())):
            if drop not in self._limits:
                self._limit(*drop)
                return True
        return False

    def service_mps2(self, speed_mps: float, rail: int = curves.NORMAL_RAIL) -> float:
        """The service brake that protection counts on."""
        steps = self.route.service
        return steps.item(rail, min(int(steps[0].searchsorted(speed_mps)), steps.shape[1] - 1))

    def _look_ahead(self, front_m: float) -> None:
        """Traces at most a few curves, the nearest first, and comes back for the rest."""
        drops = _drops(self.plan.limits_within(front_m, front_m + self._reach_m()))
        waiting = [drop for drop in drops if drop not in self._limits][_TUNING.curves_count :]
        self._near = [self._limit(*drop) for drop in drops if drop not in waiting]
        self._near += self._authority_targets()
        self._looked_m = math.inf if waiting else front_m

    def _reach_m(self) -> float:
        return self._ahead_m + _TUNING.reach_ratio * self.route.horizon_m

    def _approach(self, mark_m: float) -> Curve:
        self._mark = self._mark or self._trace(mark_m, 0.0, _TUNING.approach_hz, None)
        return self._mark

    def _limit(self, at_m: float, speed_mps: float) -> _Target:
        if (at_m, speed_mps) not in self._limits:
            row = targets.lower_limit(at_m, speed_mps, self.route.emergency, self.route.slopes)
            curve = self._trace(at_m, speed_mps - _TUNING.margin_mps, _TUNING.taper_hz, row)
            self._limits[at_m, speed_mps] = _Target(curve, at_m, True)
        return self._limits[at_m, speed_mps]

    def _authority_targets(self) -> list[_Target]:
        authority = self.plan.authority
        if self._authority is None and authority.end_mps:
            limit = self._limit(authority.end_m, authority.end_mps)
            self._authority = [limit._replace(until_m=math.inf)]
        elif self._authority is None:
            self._authority = [
                _Target(self._stop(row), math.inf, not row[curves.ON_SERVICE_CURVE])
                for row in targets.stop(authority.end_m, authority.danger_m)
            ]
        return self._authority

    def _stop(self, row: targets.Row) -> Curve:
        """A train that waits within a signal's balise group reads two messages as one."""
        curve = self._trace(row[curves.POSITION], 0.0, _TUNING.approach_hz, row)
        end_m = self.plan.authority.end_m
        clear_m = end_m - _TUNING.signal_stand_off_m
        if self.mark_m is not None and self.mark_m <= end_m:  # the mark comes first
            return curve
        back_m = max(curve.places_m[-1] - clear_m, 0.0)
        return Curve([place_m - back_m for place_m in curve.places_m], curve.squares)

    def _trace(
        self, foot_m: float, foot_mps: float, taper_hz: float, target: targets.Row | None
    ) -> Curve:
        route = self.route
        table = None if target is None else targets.table([target])
        span_mps = max(max(route.limits.values) - foot_mps, 1.0)
        speeds_mps = [foot_mps + span_mps * (step / _STEPS) ** 2 for step in range(_STEPS + 1)]
        places_m = [foot_m if table is None else self._latest_m(table, foot_mps)]
        for low_mps, high_mps in itertools.pairwise(speeds_mps):
            above_mps = (low_mps + high_mps) / 2 - foot_mps
            taper_mps2 = _TUNING.final_mps2 + taper_hz * above_mps
            gain, end_m = (high_mps**2 - low_mps**2) / 2, places_m[-1]
            brake_mps2 = min(taper_mps2, self._braking_mps2(high_mps, end_m))
            brake_mps2 = min(brake_mps2, self._braking_mps2(high_mps, end_m - gain / brake_mps2))
            start_m = end_m - gain / brake_mps2
            places_m.append(
                start_m if table is None else min(start_m, self._latest_m(table, high_mps))
            )
        return Curve(places_m[::-1], [speed_mps**2 for speed_mps in reversed(speeds_mps)])

    def _latest_m(self, target: curves.Table, speed_mps: float) -> float:
        """The last place at which a train may have this speed, with the margin under permitted."""
        route, foot_mps = self.route, target.item(0, curves.SPEED)
        if foot_mps:
            speed_mps += _TUNING.margin_mps
        steps = route.service if target.item(0, curves.ON_SERVICE_CURVE) else route.emergency
        error_mps = min(speed_error_mps(speed_mps), _ALLOWED_ERROR_MPS)
        limits_m = curves.find_limits(
            steps, route.slopes, route.times, target, 0, speed_mps, error_mps, 0.0
        )
        if foot_mps and speed_mps <= foot_mps + 1e-9:
            return min(limits_m[_PERMITTED], target.item(0, curves.POSITION))
        return limits_m[_PERMITTED] - _TUNING.stand_off_m

    def _braking_mps2(self, speed_mps: float, place_m: float) -> float:
        """The deceleration to plan with. On poor rail, protection's own figure is the rail's."""
        route = self.route
        slope = int(route.slopes[0].searchsorted(place_m, "right")) - 1
        own_mps2 = self.service_mps2(speed_mps) * self._brake_share
        brake_mps2 = min(own_mps2, self.service_mps2(speed_mps, route.rails.item(slope)))
        net_mps2 = _TUNING.planned_brake_share * brake_mps2 + route.slopes.item(1, slope)
        comfort_mps2 = min(_TUNING.comfort_mps2, route.train.max_deceleration_mps2 or math.inf)
        return float(min(max(net_mps2, _TUNING.final_mps2), comfort_mps2))


def _drops(limits: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [after for before, after in itertools.pairwise(limits) if after[1] < before[1]]
