"""A second opinion on the brake decision, in a few lines of arithmetic that share no curve code.

It gives the train every benefit of the doubt, so it objects only where the first channel must
already have braked.
"""

from firmware_py.frame import Motion
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.protection.plan import Plan
from hal.samples import EMERGENCY_RELEASED, Mode

_RELEASING_MODES = (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION, Mode.WAKE_UP)
_OVERSPEED_MPS = 16 / KMH_PER_MPS  # just over the widest margin of the emergency brake
_WALKING_MPS = 10 / KMH_PER_MPS
_CURVE_HELP_PERMILLE = 5.0


class SecondChannel:
    """The second opinion, with the best deceleration of the plan that it last saw."""

    def __init__(self, steepest_permille: float, checks_the_stop: bool) -> None:
        self._uphill_mps2 = GRAVITY_MPS2 * (steepest_permille + _CURVE_HELP_PERMILLE) / 1000
        self._checks_the_stop = checks_the_stop
        self._plan: Plan | None = None
        self._best_mps2 = 0.0

    def objection(self, outputs: int, mode: Mode, plan: Plan | None, motion: Motion) -> str:
        if not outputs & EMERGENCY_RELEASED:
            return ""
        top_mps = max(motion.speed_mps, 0.0) + motion.speed_error_mps
        speed_mps = 0.0 if motion.standstill else top_mps
        if (
            mode in (Mode.SELF_TEST, Mode.WAKE_UP)
            and max(speed_mps, -motion.speed_mps) > _WALKING_MPS
        ):
            return "the train is too fast for its mode"
        if mode is Mode.SELF_TEST:
            return ""
        if mode not in _RELEASING_MODES or plan is None:
            return "the brake is released with no authority"
        if not self._checks_the_stop and mode is not Mode.WAKE_UP:
            return ""
        if speed_mps > plan.ceiling_mps(motion.front_m, motion.front_m) + _OVERSPEED_MPS:
            return "the brake is released far above the limit"
        if plan is not self._plan:
            self._plan, self._best_mps2 = plan, float(plan.route.emergency[1].max())
        stop_m = speed_mps * plan.route.model.emergency.build_up_s
        stop_m += speed_mps * speed_mps / (2 * (self._best_mps2 + self._uphill_mps2))
        too_near = speed_mps > 0 and motion.front_m + stop_m > plan.authority.danger_m
        if too_near and not plan.authority.end_mps:
            return "the brake is released too near the danger point"
        return ""
