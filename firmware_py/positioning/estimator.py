"""The one estimator: a position, and an interval that holds the truth.

The interval is pure bookkeeping of hard bounds. Odometry widens it. An observation that lies
outside it is refused; one inside narrows it, less the lie that its source may be telling. The
estimate is a Kalman filter kept inside the interval, and has no say in the interval.

Cable and balises are precise, and the estimate needs only its own spread to follow them. Satellites
and curvature are noisy: for them the filter also carries the odometer's errors (see `drift`).
"""

import math
from typing import TYPE_CHECKING

from firmware_py.model.events import EventLog
from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.observation import Blend, Observation

if TYPE_CHECKING:
    from firmware_py.positioning.drift import DriftFilter

_UNSEEN_SLIP_S = 0.02  # a slip shows only after the wheels have gained this much running
_MARGIN_M = 0.05
_SIGMA_PER_SLACK = 0.25
_SOURCE_REACH_M = 2.0
_DOUBTED_RATE = 0.2  # of the odometer's first uncertainty


class Estimator:
    def __init__(
        self, odometry: Odometer, start_zone_m: tuple[float, float] | None, events: EventLog
    ) -> None:
        self.located = False  # two witnesses have agreed on the position
        self.bounded = start_zone_m is not None  # the interval holds, located or not
        self.losses = 0
        self.low_m, self.high_m = start_zone_m or (-math.inf, math.inf)
        self.position_m = sum(start_zone_m) / 2 if start_zone_m else 0.0
        self._sigma_m = self.high_m - self.low_m
        self._odometry = odometry
        self._events = events
        self._mark = odometry.mark()
        self.latest: Observation | None = None  # that was used
        self._vouched = self.bounded  # by the operator, a precise source, or two witnesses
        self._filter: DriftFilter | None = None
        self._filter_current = False  # it has seen all that has moved the estimate
        self._accepted: dict[str, Observation] = {}  # the last of each source
        self._unconfirmed: dict[str, Observation] = {}

    @property
    def interval_m(self) -> tuple[float, float]:
        """What the controller promises."""
        margin_m = _MARGIN_M + _UNSEEN_SLIP_S * abs(self._odometry.speed_mps)
        return self.low_m - margin_m, self.high_m + margin_m

    @property
    def source(self) -> str:
        last = self.latest
        if last is None or abs(self._mark.distance_m - last.mark.distance_m) > _SOURCE_REACH_M:
            return "odometry"
        return last.source

    @property
    def sigma_m(self) -> float:
        """The likely error of the estimate."""
        return self._sigma_m

    @property
    def confirmed(self) -> bool:
        """Whether the position rests on more than one noisy source."""
        return self._vouched or len(self._accepted) > 1

    def last_of_each_source(self) -> list[Observation]:
        return list(self._accepted.values())

    def latest_except(self, source: str) -> Observation | None:
        """The last observation that was used from any other source."""
        return next(
            (one for one in reversed(self._accepted.values()) if one.source != source), None
        )

    def use_filter(self, drift_filter: "DriftFilter") -> None:
        """Needed before any observation that has a `blend`."""
        self._filter = drift_filter

    def catch_up(self) -> "DriftFilter":
        """Bring the filter, and the estimate with it, up to this frame."""
        drift_filter = self._filter
        if drift_filter is None:
            raise RuntimeError("the estimator has been given no filter")
        if self._filter_current:
            self._move(drift_filter.catch_up())
        else:
            drift_filter.restart(self._sigma_m)
            self._filter_current = self.bounded
        return drift_filter

    def likely_error_m(self) -> float:
        """`sigma_m` as of this frame, at the cost of a step of the filter."""
        if self.latest is None or self.latest.mark != self._mark:
            drift_filter = self.catch_up()
            drift_filter.expect(Blend())
            self._sigma_m = drift_filter.sigma_m
        return self._sigma_m

    def surprise_sigmas(self, observation: Observation) -> float:
        drift_filter = self.catch_up()
        offset_m, variance_m2 = drift_filter.expect(observation.blend or Blend())
        self._sigma_m = drift_filter.sigma_m
        surprise_m = observation.position_m - self.position_m - offset_m
        return abs(surprise_m) / math.sqrt(variance_m2 + observation.sigma_m**2)

    def doubt(self, sigma_m: float) -> None:
        """Take the estimate to be this much worse than was thought."""
        self.catch_up().doubt(sigma_m, _DOUBTED_RATE)

    def withdraw(self, source: str) -> None:
        """The source no longer stands by an observation that was refused."""
        self._unconfirmed.pop(source, None)

    def advance(self) -> None:
        before, now = self._mark, self._odometry.mark()
        self._mark = now
        low_step_m, high_step_m = now.low_m - before.low_m, now.high_m - before.high_m
        self.low_m += low_step_m
        self.high_m += high_step_m
        self.position_m += now.distance_m - before.distance_m
        self._sigma_m += _SIGMA_PER_SLACK * (high_step_m - low_step_m)

    def admits(self, observation: Observation) -> bool:
        return observation.low_m <= self.high_m and observation.high_m >= self.low_m

    def shared_with_a_witness(
        self, observation: Observation, liar: str = ""
    ) -> tuple[float, float]:
        """Bounds that hold even if the observation lies, since any other witness is then honest."""
        low_m, high_m = self.low_m, self.high_m
        for other in self._accepted.values():
            if other.source == liar:  # then this one is honest
                return max(low_m, observation.low_m), min(high_m, observation.high_m)
            if other.witness != observation.witness:
                other_low_m, other_high_m = other.bounds_now(self._odometry)
                low_m = max(low_m, min(other_low_m, observation.low_m))
                high_m = min(high_m, max(other_high_m, observation.high_m))
        return low_m, high_m

    def offer(self, observation: Observation) -> bool:
        """Use an observation of this frame, and say whether it was used."""
        if self.bounded and self.admits(observation):
            self._narrow(observation)
            self._accept(observation)
            return True
        witness = self._find_witness(observation)
        if witness is None:
            self._unconfirmed[observation.source] = observation
            return False
        self.lose(f"{witness.source} and {observation.source} agree on another position")
        # One of the two may lie, but not both.
        low_m, high_m = witness.bounds_now(self._odometry)
        self.low_m, self.high_m = min(low_m, observation.low_m), max(high_m, observation.high_m)
        self._vouched = True
        self._accept(observation)
        return True

    def assume(self, observation: Observation) -> None:
        """Start from one source alone, for want of a start zone."""
        self.low_m, self.high_m = observation.low_m, observation.high_m
        self._vouched = observation.blend is None  # a noisy source alone must not overturn it
        self._accept(observation)

    def lose(self, reason: str) -> None:
        if self.bounded:
            self._events.add("position_lost", reason)
            self.located = self.bounded = self._vouched = self._filter_current = False
            self.losses += 1
            self._accepted.clear()
            self.low_m, self.high_m, self._sigma_m = -math.inf, math.inf, math.inf

    def _narrow(self, observation: Observation) -> None:
        low_m = observation.low_m - observation.lie_high_m
        high_m = observation.high_m - observation.lie_low_m
        if not observation.outranks_odometry:
            low_m, high_m = max(low_m, self.low_m), min(high_m, self.high_m)
        self.low_m, self.high_m = low_m, high_m

    def _move(self, step_m: float) -> None:
        self.position_m += step_m
        if not self.low_m <= self.position_m <= self.high_m:
            self.position_m = min(max(self.position_m, self.low_m), self.high_m)

    def _weigh(self, observation: Observation, blend: Blend) -> None:
        if not self.bounded:
            self.position_m = observation.position_m
        drift_filter = self._filter if self._filter and self._filter_current else self.catch_up()
        surprise_m = observation.position_m - self.position_m
        self._move(drift_filter.weigh(surprise_m, observation.sigma_m, blend))
        self._sigma_m, self._filter_current = drift_filter.sigma_m, True

    def _follow(self, observation: Observation) -> None:
        surprise_m = observation.position_m - self.position_m
        # A surprise that the observation's noise cannot explain means that the estimate is off.
        self._sigma_m = max(self._sigma_m, abs(surprise_m) - 1.5 * observation.sigma_m)
        noise = observation.sigma_m**2
        gain = 1 - noise / (self._sigma_m**2 + noise)
        self.position_m = min(max(self.position_m + gain * surprise_m, self.low_m), self.high_m)
        self._sigma_m, self._filter_current = math.sqrt(gain * noise), False

    def _accept(self, observation: Observation) -> None:
        if observation.blend is None:
            self._follow(observation)
        else:
            self._weigh(observation, observation.blend)
        self._accepted.pop(observation.source, None)  # so that they stay in order of age
        self.latest = self._accepted[observation.source] = observation
        self._unconfirmed.pop(observation.source, None)
        if not self.located:
            self.located = self.bounded = True
            self._unconfirmed.clear()
            self._events.add("located", f"at {self.position_m:.2f} m by {observation.source}")

    def _find_witness(self, observation: Observation) -> Observation | None:
        """An earlier refused observation that bears this one out."""
        for other in self._unconfirmed.values():
            # Once there has been a position, a source that repeats itself proves nothing.
            doubted = self.bounded or self.losses > 0
            if other.witness == observation.witness or (
                doubted and other.source == observation.source
            ):
                continue
            low_m, high_m = other.bounds_now(self._odometry)
            if low_m <= observation.high_m and high_m >= observation.low_m:
                return other
        return None
