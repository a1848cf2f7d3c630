"""The controller's plan and motion, as the plain values that a user's supervisor is given."""

import bisect
import math

from firmware_py.frame import Motion, Position
from firmware_py.protection.plan import Plan
from firmware_py.protection.route import REACTION_S
from footplate._api.algorithms import Situation

_LEAST_REACH_M = 3000.0
_HORIZONS = 2  # so that a curve that is gentler than ours still sees its target in time


class Situations:
    """Makes each frame's situation, and keeps what holds for as long as the plan does."""

    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._limits: list[tuple[float, float]] = []
        self._decelerations_mps2 = 0.0, 0.0

    def of(
        self, plan: Plan, motion: Motion, limit_mps: float, position: Position, direction: int
    ) -> Situation:
        route, authority, front_m = plan.route, plan.authority, motion.max_front_m
        if plan is not self._plan:
            self._plan = plan
            self._limits = plan.limits_within(-math.inf, authority.danger_m)
            rails = sorted(set(route.rails.tolist()))
            self._decelerations_mps2 = (
                float(route.emergency[rails].min()),
                float(route.service[rails].min()),
            )
        reach_m = front_m + max(_HORIZONS * route.horizon_m, _LEAST_REACH_M)
        first, end = (bisect.bisect(self._limits, (at_m, math.inf)) for at_m in (front_m, reach_m))
        rear_m = motion.min_front_m - route.train.length_m
        gradients = route.track.gradients.within(rear_m, min(reach_m, authority.danger_m))
        delay_s = REACTION_S + route.train.traction_cut_s
        return Situation(
            time_s=motion.time_ns / 1e9,
            position_m=position.position_m if position.located else None,
            min_m=position.interval_m.low if position.bounded else None,
            max_m=position.interval_m.high if position.bounded else None,
            direction=direction,
            speed_mps=motion.speed_mps,
            max_speed_mps=max(motion.speed_mps, 0.0) + motion.speed_error_mps,
            acceleration_mps2=motion.acceleration_mps2,
            standstill=motion.standstill,
            limit_mps=limit_mps,
            limits=[(at_m - front_m, speed_mps) for at_m, speed_mps in self._limits[first:end]],
            gradients=[(at_m - front_m, permille) for at_m, permille in gradients],
            to_end_m=authority.end_m - motion.front_m,
            end_mps=authority.end_mps,
            to_danger_m=authority.danger_m - front_m,
            release_mps=plan.release_mps,
            emergency_mps2=self._decelerations_mps2[0],
            service_mps2=self._decelerations_mps2[1],
            emergency_delay_s=max(delay_s, REACTION_S + route.model.emergency.build_up_s),
            service_delay_s=max(delay_s, REACTION_S + route.model.service.build_up_s),
        )
