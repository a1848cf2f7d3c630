"""Ceiling, target and release-speed monitoring: warning, service brake, emergency brake."""

import bisect
import math

from firmware_py.frame import Motion, Supervision
from firmware_py.model.base import KMH_PER_MPS
from firmware_py.protection import curves
from firmware_py.protection.margins import thresholds_mps
from firmware_py.protection.plan import Plan
from firmware_py.protection.release import speed_error_mps
from hal.samples import Status

_STATUSES = _NORMAL, _, _OVERSPEED, _WARNING, _SERVICE_BRAKE, _EMERGENCY_BRAKE = tuple(Status)
# A train braked to a stand this near its stopping point stays braked, or it could creep past.
_HOLD_BELOW_MPS = 10 / KMH_PER_MPS
_LOWEST_STEP_MPS = 40 / KMH_PER_MPS
_LEAST_HOLD_NS = 1_000_000_000  # keeps a relay from chattering on the edge of a limit
_AT_THE_SIGNAL_M = 10.0
_MOST_ERROR_MPS = 3 / KMH_PER_MPS  # so that a train at the permitted speed gets no warning
_BARELY_MPS = 1e-3
_CLOSING_DRIVER_S = 2.0  # for him to follow a release speed that falls
_SUSPENDED = Supervision()


class Supervisor:
    """The status that the train has reached, which falls again only by its own rules."""

    def __init__(self, stepped: bool = False) -> None:
        self._stepped = stepped
        self.cause = ""  # of the last rise in status
        self._raised_ns = 0
        self.suspend()

    def suspend(self) -> Supervision:
        """The mode allows no movement, and holds the brake itself."""
        self.status = _NORMAL
        self.monitoring = "ceiling"
        self.ceiling_mps = self.permitted_mps = self.intervention_mps = self.release_mps = 0.0
        self.target_mps: float | None = None
        self.target_distance_m: float | None = None
        return _SUSPENDED

    def update(self, plan: Plan, motion: Motion, mode_limit_mps: float = math.inf) -> Supervision:
        route = plan.route
        # The speed that is supervised is the estimate, raised where its bound lies further above
        # it than a speedometer's may. The driver is shown limits that are lower by as much.
        estimate_mps = 0.0 if motion.standstill else max(motion.speed_mps, 0.0)
        top_mps = estimate_mps + motion.speed_error_mps
        speed_mps = max(estimate_mps, top_mps - min(speed_error_mps(top_mps), _MOST_ERROR_MPS))
        raised_mps = speed_mps - estimate_mps
        if top_mps and not speed_mps:
            speed_mps = min(top_mps, _BARELY_MPS)
        ceiling_mps = min(plan.ceiling_mps(motion.min_front_m, motion.max_front_m), mode_limit_mps)
        targets = plan.targets_near(motion.max_front_m)
        stepping = self._stepped and speed_mps > _LOWEST_STEP_MPS
        if self._stepped:
            ceiling_mps = min(ceiling_mps, self._step_mps(plan, targets, motion))
        thresholds = thresholds_mps(ceiling_mps)
        reached: int = 0
        pace_mps = max(top_mps, -motion.speed_mps)
        if max(speed_mps, -motion.speed_mps) > ceiling_mps or pace_mps > thresholds[0]:
            reached = _OVERSPEED + bisect.bisect_left(thresholds, pace_mps)

        survey = (
            route.emergency,
            route.service,
            route.slopes,
            route.times,
            targets[:0] if stepping else targets,
            motion.front_m,
            motion.max_front_m,
            speed_mps,
            top_mps - speed_mps,
        )
        by_target, may_release, permitted_mps, intervention_mps, shown = curves.survey_targets(
            *survey, motion.acceleration_mps2
        )
        if by_target == _SERVICE_BRAKE:
            # Wheels that recover from an unseen slide seem to accelerate. Only the emergency
            # brake is vital, so the service brake can wait to see whether that lasts.
            lasting_mps2 = min(motion.acceleration_mps2, motion.steady_acceleration_mps2)
            by_target = max(curves.survey_targets(*survey, lasting_mps2)[0], _WARNING)
        self.ceiling_mps = ceiling_mps
        self.permitted_mps = max(min(permitted_mps, ceiling_mps) - raised_mps, 0.0)
        intervention_mps = min(
            intervention_mps - raised_mps, thresholds[1] - motion.speed_error_mps
        )
        self.intervention_mps = max(intervention_mps, self.permitted_mps)
        self.release_mps = shown_release_mps = plan.release_mps
        if plan.release_mps:
            usable_mps = min(plan.release_mps - raised_mps, _closing_mps(plan, motion, top_mps))
            shown_release_mps = max(usable_mps, _BARELY_MPS)
        self._show_target(plan, targets, shown, motion)
        self.monitoring = "target" if by_target else "ceiling"
        if stepping:
            reached = min(reached, _SERVICE_BRAKE)
        elif (
            motion.front_m > plan.release_starts_m[0]
            or motion.max_front_m > plan.release_starts_m[1]
        ):
            self.monitoring = "release"
            self.intervention_mps = min(shown_release_mps, thresholds[1])
            if speed_mps > plan.release_mps:
                by_target = _EMERGENCY_BRAKE
        if self.status >= _SERVICE_BRAKE and motion.max_front_m > plan.last_start_m:
            may_release = False
        if reached or by_target or self.status:
            self._react(reached, by_target, may_release, motion, ceiling_mps)
        return Supervision(
            self.status,
            self.cause,
            self.monitoring,
            self.ceiling_mps,
            self.permitted_mps,
            self.intervention_mps,
            shown_release_mps,
            self.target_mps,
            self.target_distance_m,
        )

    def _react(
        self, by_ceiling: int, by_target: int, may_release: bool, motion: Motion, ceiling_mps: float
    ) -> None:
        reached = max(by_ceiling, by_target)
        if reached > self.status:
            self.status, self._raised_ns = _STATUSES[reached], motion.time_ns
            self.cause = self._explain(motion.speed_mps, ceiling_mps, by_ceiling >= by_target)
            if motion.speed_error_mps > 2 * _MOST_ERROR_MPS:
                top_kmh = (max(motion.speed_mps, 0.0) + motion.speed_error_mps) * KMH_PER_MPS
                self.cause += f"; it may be running at {top_kmh:.0f} km/h"
        elif reached < self.status and may_release and not by_ceiling and self._may_relax(motion):
            self.status = _STATUSES[reached]

    def _may_relax(self, motion: Motion) -> bool:
        if self.status == _EMERGENCY_BRAKE and not motion.standstill:
            return False
        if self.status >= _WARNING and motion.time_ns - self._raised_ns < _LEAST_HOLD_NS:
            return False
        at_the_end = self.target_mps == 0 and self.permitted_mps < _HOLD_BELOW_MPS
        return self.status < _SERVICE_BRAKE or bool(self.release_mps) or not at_the_end

    @staticmethod
    def _step_mps(plan: Plan, targets: curves.Table, motion: Motion) -> float:
        """The stepped curve knows only of the block that the train is in, up to its next signal."""
        ends_m = plan.authority.block_ends_m
        index = bisect.bisect(ends_m, motion.front_m)
        end_m = (ends_m[index] if index < len(ends_m) else math.inf) + _AT_THE_SIGNAL_M
        in_block = targets[targets[:, curves.POSITION] <= end_m, curves.SPEED]
        return max(float(in_block.min(initial=math.inf)), _LOWEST_STEP_MPS)

    def _show_target(self, plan: Plan, targets: curves.Table, shown: int, motion: Motion) -> None:
        if shown < 0:
            self.target_mps = self.target_distance_m = None
            return
        self.target_mps = target_mps = targets.item(shown, curves.SPEED)
        if target_mps:
            distance_m = targets.item(shown, curves.POSITION) - motion.max_front_m
        else:
            authority = plan.authority
            distance_m = min(
                authority.end_m - motion.front_m, authority.danger_m - motion.max_front_m
            )
            if targets.item(shown, curves.POSITION) < authority.end_m:  # a limit of 0
                distance_m = targets.item(shown, curves.POSITION) - motion.max_front_m
        self.target_distance_m = distance_m if distance_m > 0 else 0.0

    def _explain(self, speed_mps: float, ceiling_mps: float, by_ceiling: bool) -> str:
        speed = f"{abs(speed_mps) * KMH_PER_MPS:.1f} km/h"
        if by_ceiling:
            return f"{speed} where the limit is {ceiling_mps * KMH_PER_MPS:.0f} km/h"
        if self.monitoring == "release" and speed_mps > self.release_mps:
            return f"{speed} where the release speed is {self.release_mps * KMH_PER_MPS:.0f} km/h"
        target = (
            f"a limit of {self.target_mps * KMH_PER_MPS:.0f} km/h" if self.target_mps else "a stop"
        )
        return f"{speed} at {self.target_distance_m:.0f} m before {target}"


def _closing_mps(plan: Plan, motion: Motion, top_mps: float) -> float:
    """The speed that the danger point allows, which may be below the release speed if the interval
    has grown since that was set."""
    route = plan.route
    delay_s = route.times[0, curves.TRACTION_S] + route.times[0, curves.REMAINING_S]
    braked_m = motion.max_front_m + top_mps * (delay_s + _CLOSING_DRIVER_S)
    _, speed_mps = curves.trace_back(
        route.emergency, route.slopes, plan.authority.danger_m, 0.0, braked_m, math.inf
    )
    return speed_mps - motion.speed_error_mps
