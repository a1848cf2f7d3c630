"""How large a lie a continuous source can be telling.

Such a source lies by a step: from some moment on, it adds an offset. Each observation is compared
with the last trusted one, carried forward by odometry. A step too large for that is refused. A
smaller one goes unnoticed, so the largest step that could have passed is kept as a bound. The
bound shrinks again whenever another source narrows the interval.
"""

import math

from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation


class Continuity:
    def __init__(self, odometry: Odometry, estimator: Estimator) -> None:
        self.step_m = math.inf  # the largest step that the last trusted observation could hide
        self._odometry = odometry
        self._estimator = estimator
        self._trusted: Observation | None = None
        self._doubted: Observation | None = None
        self._lie_low_m = self._lie_high_m = 0.0

    def offer(self, observation: Observation) -> bool:
        """Pass an observation on to the estimator unless it is false; say whether it was used."""
        estimator = self._estimator
        if not estimator.bounded:
            self._trusted = self._doubted = None
        step_low_m, step_high_m = self._step_from(self._trusted, observation)
        if estimator.admits(observation) and (
            not step_low_m <= 0 <= step_high_m or self._continues_doubt(observation)
        ):
            self._doubted = observation
            return False
        lie_low_m = max(min(self._lie_low_m, step_low_m), observation.low_m - estimator.high_m)
        lie_high_m = min(max(self._lie_high_m, step_high_m), observation.high_m - estimator.low_m)
        observation.lie_low_m, observation.lie_high_m = lie_low_m, lie_high_m
        observation.outranks_odometry = self._trusted is not None
        relocating = not (estimator.bounded and estimator.admits(observation))
        if not estimator.offer(observation):
            self._doubted = observation
            return False
        if relocating:
            self.trust(observation)
        else:
            self._trusted, self._doubted = observation, None
            self._lie_low_m, self._lie_high_m = lie_low_m, lie_high_m
            self.step_m = max(-step_low_m, step_high_m)
        return True

    def trust(self, observation: Observation) -> None:
        """Begin again from an observation that the interval was built on."""
        self._trusted, self._doubted, self.step_m = observation, None, math.inf
        self._lie_low_m = observation.low_m - self._estimator.high_m
        self._lie_high_m = observation.high_m - self._estimator.low_m

    def reconsider(self) -> None:
        """Another source has just narrowed the interval: let that decide on a doubted sequence."""
        if self._doubted is not None:
            self._trusted = self._doubted = None

    def _step_from(self, before: Observation | None, now: Observation) -> tuple[float, float]:
        if before is None:
            return -math.inf, math.inf
        low_m, high_m = before.bounds_now(self._odometry)
        return now.low_m - high_m, now.high_m - low_m

    def _continues_doubt(self, observation: Observation) -> bool:
        """A known lie stays refused, even once the interval has grown round it."""
        doubted = self._doubted
        if doubted is None:
            return False
        step_low_m, step_high_m = self._step_from(doubted, observation)
        from_doubted_m = abs(observation.position_m - doubted.position_now(self._odometry))
        from_estimate_m = abs(observation.position_m - self._estimator.position_m)
        return step_low_m <= 0 <= step_high_m and from_doubted_m < from_estimate_m
