"""Two watches beside the supervision of speed: unwanted movement, and a weak service brake."""

import numpy as np

from firmware_py.frame import Motion
from firmware_py.protection.route import Route

_BUILD_UP_MARGIN = 1.3
_PATIENCE_NS = 1_000_000_000
_LEAST_SHARE = 0.3  # of the modelled deceleration
_MIN_SPEED_MPS = 1.0


class MovementGuard:
    """Roll-away, reverse and standstill protection: the place from which movement is counted.

    Distances are the odometer's, forwards positive, so a corrected position is no movement.
    """

    def __init__(self, allowed_m: float) -> None:
        self.cause = ""  # while it demands the brake
        self._allowed_m = allowed_m
        self._anchor_m = 0.0

    def update(self, run_m: float, desk_direction: int, may_move: bool) -> None:
        if not may_move:
            rule = "standstill protection"
        elif desk_direction > 0:
            rule = "roll-away protection"
        else:
            # The authority is always forwards, so reversing is refused whatever the desk says.
            rule = "reverse protection" if desk_direction else "roll-away protection, in neutral"
        if may_move and desk_direction > 0 and run_m > self._anchor_m:
            self._anchor_m = run_m
        elif not self.cause and abs(run_m - self._anchor_m) > self._allowed_m:
            forwards = run_m > self._anchor_m
            rule = "roll-away protection" if forwards and may_move and desk_direction else rule
            self.cause = f"{rule}: {self._allowed_m:g} m {'forwards' if forwards else 'backwards'}"

    def restart(self, run_m: float) -> None:
        self.cause, self._anchor_m = "", run_m

    def count_from(self, run_m: float) -> None:
        """By a new odometer. A demand for the brake stays."""
        self._anchor_m = run_m


class ServiceBrakeWatch:
    """Since when the service brake has been commanded, and when it last slowed the train."""

    def __init__(self) -> None:
        self.failed = False
        self._commanded_ns: int | None = None
        self._biting_ns = 0

    def release(self) -> None:
        self.failed, self._commanded_ns = False, None

    def watch(self, route: Route, motion: Motion, speed_is_sound: bool) -> None:
        """Call in each frame that commands the service brake."""
        now_ns = motion.time_ns
        if self._commanded_ns is None:
            self._commanded_ns = now_ns
        due_s = _BUILD_UP_MARGIN * max(route.model.service.build_up_s, route.train.traction_cut_s)
        waiting = now_ns - self._commanded_ns <= due_s * 1e9
        if (
            waiting
            or not speed_is_sound
            or motion.speed_mps < _MIN_SPEED_MPS
            or self._bites(route, motion)
        ):
            self._biting_ns = now_ns
        self.failed = now_ns - self._biting_ns > _PATIENCE_NS

    @staticmethod
    def _bites(route: Route, motion: Motion) -> bool:
        # The worst gradient that the train may be on, so that a descent is never taken for a fault
        first, end = np.searchsorted(
            route.slopes[0], (motion.min_front_m, motion.max_front_m), "right"
        )
        slope_mps2 = route.slopes[1, first - 1 : end].min()
        service_mps2 = route.service[route.rails[first - 1 : end].max()].min()  # nor poor rail
        return bool(-motion.acceleration_mps2 - slope_mps2 >= _LEAST_SHARE * service_mps2)
