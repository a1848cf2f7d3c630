"""How large a bias a continuous source can have undetected.

Such a source lies by a step: from some moment on, it adds an offset. Each observation is compared
with the last trusted one, carried forward by odometry. A step too large for that is refused. A
smaller one goes unnoticed, so the largest step that could have passed is kept as a bound. The
bound shrinks again whenever another source narrows the interval.
"""

import math

from firmware_py.model.interval import ANYWHERE, ZERO, Interval
from firmware_py.model.outlook import Outcome
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation


class Continuity:
    """The last trusted and the last disputed observation of one source, and its possible bias."""

    def __init__(self, odometer: Odometer, estimator: Estimator) -> None:
        self.step_m = math.inf  # the largest step that the last trusted observation could hide
        self._odometer = odometer
        self._estimator = estimator
        self._trusted: Observation | None = None
        self._disputed: Observation | None = None
        self._bias_m = ZERO

    def offer(self, observation: Observation) -> Outcome:
        """Pass an observation on to the estimator, unless it has taken a step."""
        estimator = self._estimator
        if not estimator.bounded:
            self._trusted = self._disputed = None
        step_m, admitted = (
            self._step_from(self._trusted, observation),
            estimator.admits(observation),
        )
        if admitted and (0 not in step_m or self._continues_dispute(observation)):
            self._disputed = observation
            return Outcome.STEPPED
        allowed_m = observation.bounds_m.minus(estimator.bounds_m)
        observation.bias_m = bias_m = self._bias_m.hull(step_m).shared(allowed_m)
        observation.outranks_odometry = self._trusted is not None
        relocating = not (estimator.bounded and admitted)
        if (outcome := estimator.offer(observation)) is not Outcome.USED:
            self._disputed = observation
        elif relocating:
            self.trust(observation)
        else:
            self._trusted, self._disputed = observation, None
            self._bias_m, self.step_m = bias_m, step_m.magnitude
        return outcome

    def trust(self, observation: Observation) -> None:
        """Begin again from an observation that the interval was built on."""
        self._trusted, self._disputed, self.step_m = observation, None, math.inf
        self._bias_m = observation.bounds_m.minus(self._estimator.bounds_m)

    def reconsider(self) -> None:
        """Another source has just narrowed the interval: let that decide on a disputed sequence."""
        if self._disputed is not None:
            self._trusted = self._disputed = None

    def _step_from(self, before: Observation | None, now: Observation) -> Interval:
        return now.bounds_m.minus(before.bounds_now(self._odometer)) if before else ANYWHERE

    def _continues_dispute(self, observation: Observation) -> bool:
        """A known lie stays refused, even once the interval has grown round it."""
        disputed = self._disputed
        if disputed is None:
            return False
        from_disputed_m = abs(observation.position_m - disputed.position_now(self._odometer))
        from_estimate_m = abs(observation.position_m - self._estimator.position_m)
        return 0 in self._step_from(disputed, observation) and from_disputed_m < from_estimate_m
