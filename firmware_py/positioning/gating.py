"""Whether to believe a noisy source, and how large a lie it can be telling.

An observation is used if the interval admits it and the estimate expects it. If the source has
just begun to lie, the truth is near the estimate that was held before; so the surprise plus that
estimate's own spread is the largest lie that could have passed. The largest such figure stays in
the interval until another witness rules it out, or the source's fault model says that it is over.
"""

import math

from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation

CONFIRMING = 3  # observations in a row that make a claim, or a fault
UNNOTICED_DELAY_S = 0.45  # that a source may take on at any time

_GATE_SIGMAS = 4.0
_ACQUITTAL_SIGMAS = 2.5  # a source in doubt must come back nearer than it had to stay
_ESTIMATE_SIGMAS = 3.0
_BACKING_M = 3000.0


class _Lie:
    """The largest lie to one side. It is forgotten once its age reaches 1."""

    def __init__(self, size_m: float) -> None:
        self.size_m = size_m
        self._age = 0.0

    def allow(self, size_m: float, ageing: float, most_m: float) -> float:
        self._age += ageing
        if size_m >= self.size_m or self._age >= 1:
            self.size_m, self._age = size_m, 0.0
        if not 0 <= self.size_m <= most_m:
            self.size_m = max(min(self.size_m, most_m), 0.0)
        return self.size_m


class Vetting:
    def __init__(self, source: str, odometer: Odometer, estimator: Estimator) -> None:
        self.doubts = 0  # refusals since it was last believed
        self._source = source
        self._odometer = odometer
        self._estimator = estimator
        self._ahead, self._behind = _Lie(math.inf), _Lie(math.inf)
        self._late_s = math.inf
        self._losses = 0
        self._other_at_doubt: Observation | None = None
        self._surprise_m = 0.0

    @property
    def outvoted(self) -> bool:
        """Whether another source has borne the estimate out since this one left it."""
        other = self._estimator.latest_except(self._source)
        if other is None or other is self._other_at_doubt:
            return False
        return abs(self._odometer.distance_m - other.mark.distance_m) < _BACKING_M

    def expected(self, observation: Observation) -> bool:
        """Call this first for each observation."""
        estimator = self._estimator
        if estimator.losses != self._losses:
            self._begin(trusted=False)
        if not estimator.bounded:
            return False
        sigmas = estimator.surprise_sigmas(observation)
        self._surprise_m = observation.position_m - estimator.position_m
        gate = _ACQUITTAL_SIGMAS if self.doubts >= CONFIRMING else _GATE_SIGMAS
        return sigmas <= gate and estimator.admits(observation)

    def accept(self, observation: Observation, ageing: tuple[float, float]) -> None:
        """`ageing` is for the lie towards lower positions, and that towards higher ones."""
        estimator, position_m = self._estimator, observation.position_m
        spread_m = _ESTIMATE_SIGMAS * estimator.sigma_m
        low_m, high_m = estimator.shared_with_a_witness(observation)
        below_m, above_m = position_m - low_m, high_m - position_m
        behind_m = self._behind.allow(spread_m - self._surprise_m, ageing[0], above_m)
        ahead_m = self._ahead.allow(spread_m + self._surprise_m, ageing[1], below_m)
        late_m = self._late_m(below_m, above_m, min(ageing))
        observation.lie_low_m = max(-max(behind_m, late_m), observation.high_m - high_m)
        observation.lie_high_m = min(max(ahead_m, -late_m), observation.low_m - low_m)
        estimator.offer(observation)
        self.doubts = 0

    def _late_m(self, below_m: float, above_m: float, ageing: float) -> float:
        """The signed run during the longest delay that the interval has not yet ruled out.

        A source that is late from the start is right at rest and falls behind without a step.
        """
        speed_mps = self._odometer.speed_mps
        if not speed_mps:
            return 0.0
        if self._late_s > UNNOTICED_DELAY_S:
            most_s = (above_m if speed_mps > 0 else below_m) / abs(speed_mps)
            self._late_s = max(min(self._late_s, most_s) * (1 - ageing), UNNOTICED_DELAY_S)
        return self._late_s * speed_mps

    def overrule(self, observation: Observation) -> None:
        """Follow a source that insists. The interval keeps the place that the estimate leaves."""
        lie = self._ahead if self._surprise_m > 0 else self._behind
        lie.allow(lie.size_m + abs(self._surprise_m), 0.0, math.inf)
        self._late_s = math.inf
        self._estimator.doubt(abs(self._surprise_m))
        self.accept(observation, (0.0, 0.0))

    def forgive(self) -> None:
        """Take the source to be honest now, as at a start."""
        self._begin(trusted=True)

    def refuse(self) -> None:
        if not self.doubts:
            self._other_at_doubt = self._estimator.latest_except(self._source)
        self.doubts += 1

    def claim(self, observation: Observation) -> bool:
        """Put a place outside the interval forward, for a second witness to bear out."""
        estimator = self._estimator
        if estimator.bounded and estimator.admits(observation):
            return False
        if not estimator.offer(observation):
            return False
        self._begin(trusted=False)
        return True

    def assume(self, observation: Observation) -> None:
        self._estimator.assume(observation)
        self._begin(trusted=True)

    def _begin(self, trusted: bool) -> None:
        lie_m = 0.0 if trusted else math.inf
        self._ahead, self._behind = _Lie(lie_m), _Lie(lie_m)
        self._losses, self.doubts = self._estimator.losses, 0
        self._late_s = UNNOTICED_DELAY_S if trusted else math.inf
