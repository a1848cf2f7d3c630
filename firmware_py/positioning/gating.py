"""Whether to believe a noisy source, and how large a bias it can have undetected.

An observation passes the gate if the interval admits it and its innovation (observation less
estimate) is within a few standard deviations. If the source has just begun to lie, the truth is
near the estimate that was held before. So the bias that could have passed is

    bias = innovation + 3 sigma,  with sigma the estimate's likely error before the observation.

A fix 2 m ahead of an estimate with a sigma of 1 m may thus be 5 m ahead of the truth, or 1 m behind
it. The largest such figure on each side stays in the interval until another witness rules it out,
or the source's fault model says that the lie is over.

That argument needs a lie to begin with a step. The controller's receiver may also be led away
slowly, so its bias comes from hard bounds instead (see `receiver_offset`).
"""

import math
from enum import Enum, auto

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation
from firmware_py.positioning.receiver_offset import ReceiverOffset
from firmware_py.tuning import TUNING

_TUNING = TUNING.gate


class LiePolicy(Enum):
    """How long a source may go on lying."""

    MAY_LAST = auto()  # for a controller: only two witnesses can overturn a confirmed position
    ENDS_IN_TIME = auto()  # for a log, which drives no brake: one source that insists may do so


class _Bias:
    """The largest undetected bias to one side. It is forgotten once its age reaches 1."""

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


class Gate:
    """One noisy source's way into the estimator, with its record of rejections and bias."""

    def __init__(
        self,
        source: str,
        odometer: Odometer,
        estimator: Estimator,
        policy: LiePolicy,
        offset: ReceiverOffset | None = None,
    ) -> None:
        """`offset` is for a source that can be led away without a step."""
        self.rejections = 0  # since it was last believed
        self.innovation_m = 0.0  # of the last observation
        self.width_m: float | None = None  # the largest innovation that would have passed
        self._source = source
        self._odometer = odometer
        self._estimator = estimator
        self._policy = policy
        self._offset = offset
        self._ahead, self._behind = _Bias(math.inf), _Bias(math.inf)
        self._late_s = math.inf
        self._losses = 0
        self._other_at_rejection: Observation | None = None

    @property
    def set_aside(self) -> bool:
        """Whether it has been rejected often enough in a row to be more than noise."""
        return self.rejections >= _TUNING.confirming_count

    @property
    def outvoted(self) -> bool:
        """Whether another source has borne the estimate out since this one left it."""
        other = self._estimator.latest_except(self._source)
        if other is None or other is self._other_at_rejection:
            return False
        return abs(self._odometer.mark.distance_m - other.mark.distance_m) < _TUNING.backing_m

    def test(self, observation: Observation) -> Outcome:
        """`USED` if it may be accepted. Call this first for each observation."""
        estimator = self._estimator
        if estimator.losses != self._losses:
            self._begin(trusted=False)
        if not estimator.bounded:
            self.width_m = None
            return Outcome.UNCONFIRMED
        offset_m, sigma_m = estimator.expect(observation)
        self.innovation_m = observation.position_m - estimator.position_m
        sigmas = _TUNING.return_sigmas if self.set_aside else _TUNING.gate_sigmas
        self.width_m = sigmas * sigma_m
        if not estimator.admits(observation):
            return Outcome.OUTSIDE_INTERVAL
        passes = abs(self.innovation_m - offset_m) / sigma_m <= sigmas
        return Outcome.USED if passes else Outcome.OUTSIDE_GATE

    def report(self, observation: Observation, outcome: Outcome) -> SourceReport:
        innovation_m = None if self.width_m is None else self.innovation_m
        return SourceReport(
            self._source,
            self._odometer.now_ns,
            outcome,
            observation.position_m,
            innovation_m,
            self.width_m,
        )

    def accept(self, observation: Observation, ageing: tuple[float, float]) -> None:
        """`ageing` is for the bias towards lower positions, and that towards higher ones."""
        estimator, position_m = self._estimator, observation.position_m
        shared_m, own_m = estimator.shared_with_a_witness(observation), observation.bounds_m
        below_m, above_m = position_m - shared_m.low, shared_m.high - position_m
        if self._offset:
            offset_m = self._offset.bound(observation, shared_m)
            behind_m, ahead_m = -offset_m.low, offset_m.high
        else:
            spread_m = BOUNDS.estimate_sigmas * estimator.sigma_m
            behind_m = self._behind.allow(spread_m - self.innovation_m, ageing[0], above_m)
            ahead_m = self._ahead.allow(spread_m + self.innovation_m, ageing[1], below_m)
        late_m = self._late_m(below_m, above_m, min(ageing))
        observation.bias_m = Interval(
            max(-max(behind_m, late_m), own_m.high - shared_m.high),
            min(max(ahead_m, -late_m), own_m.low - shared_m.low),
        )
        estimator.offer(observation)
        self.rejections = 0

    def _late_m(self, below_m: float, above_m: float, ageing: float) -> float:
        """The signed run during the longest delay that the interval has not yet ruled out.

        A source that is late from the start is right at rest and falls behind without a step.
        """
        speed_mps = self._odometer.speed_mps
        if not speed_mps:
            return 0.0
        if self._late_s > BOUNDS.unnoticed_delay_s:
            most_s = (above_m if speed_mps > 0 else below_m) / abs(speed_mps)
            self._late_s = max(min(self._late_s, most_s) * (1 - ageing), BOUNDS.unnoticed_delay_s)
        return self._late_s * speed_mps

    def overrule(self, observation: Observation) -> None:
        """Follow a source that insists. The interval keeps the place that the estimate leaves."""
        bias = self._ahead if self.innovation_m > 0 else self._behind
        bias.allow(bias.size_m + abs(self.innovation_m), 0.0, math.inf)
        self._late_s = math.inf
        self._estimator.inflate(abs(self.innovation_m))
        self.accept(observation, (0.0, 0.0))

    def reset(self) -> None:
        """Take the source to be honest now, as at a start."""
        self._begin(trusted=True)

    def reject(self, observation: Observation) -> None:
        """It stays out of the estimate. It is still a witness, since the estimate may be led."""
        estimator = self._estimator
        if not self.rejections:
            self._other_at_rejection = estimator.latest_except(self._source)
        self.rejections += 1
        if self._policy is LiePolicy.MAY_LAST and estimator.admits(observation):
            estimator.confine(observation)

    def claim(self, observation: Observation) -> bool:
        """Put a place outside the interval forward, for a second witness to bear out."""
        estimator = self._estimator
        if estimator.bounded and estimator.admits(observation):
            return False
        if estimator.offer(observation) is not Outcome.USED:
            return False
        self._begin(trusted=False)
        return True

    def assume(self, observation: Observation) -> None:
        self._estimator.assume(observation)
        self._begin(trusted=True)

    def _begin(self, trusted: bool) -> None:
        bias_m = 0.0 if trusted else math.inf
        self._ahead, self._behind = _Bias(bias_m), _Bias(bias_m)
        self._losses, self.rejections = self._estimator.losses, 0
        self._late_s = BOUNDS.unnoticed_delay_s if trusted else math.inf
        if self._offset:
            self._offset.forget()
