"""The one estimator: a position, and an interval that holds the truth.

The interval is pure bookkeeping of hard bounds. Odometry widens it. An observation that lies
outside it is refused; one inside narrows it, less the bias that its source may have undetected. The
estimate is a Kalman filter kept inside the interval, and has no say in the interval.

Cable and balises are precise, and the estimate needs only its own spread to follow them. Satellites
and curvature are noisy: for them the filter also carries the odometer's errors (see `drift`).
"""

import math
from typing import TYPE_CHECKING

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.model.outlook import Outcome
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.observation import NoiseModel, Observation, RunObservation
from firmware_py.tuning import TUNING

if TYPE_CHECKING:
    from firmware_py.positioning.drift import DriftFilter

_TUNING = TUNING.estimator


class Estimator:
    """The interval, the estimate, and each source's last accepted and last refused observation."""

    def __init__(self, odometer: Odometer, start_zone_m: Interval | None, events: EventLog) -> None:
        self.located = False  # a source has confirmed the position
        self.bounded = start_zone_m is not None  # the interval holds, located or not
        self.losses = 0
        self.bounds_m = start_zone_m or ANYWHERE
        self.position_m = start_zone_m.middle if start_zone_m else 0.0
        self.sigma_m = self.bounds_m.width  # the likely error of the estimate
        self.latest: Observation | None = None  # that was used
        self._odometer = odometer
        self._events = events
        self._mark = odometer.mark
        self._vouched = self.bounded  # by the operator, a precise source, or two witnesses
        self._filter: DriftFilter | None = None
        self._filter_current = False  # it has seen all that has moved the estimate
        self._accepted: dict[str, Observation] = {}  # the last of each source
        self._unconfirmed: dict[str, Observation] = {}
        self.attribute_width("start_zone")
        if start_zone_m:
            odometer.vote(start_zone_m, start_zone_m)

    @property
    def interval_m(self) -> Interval:
        """What the controller promises."""
        slip_m = BOUNDS.unseen_slip_s * abs(self._odometer.speed_mps)
        return self.bounds_m.widened(BOUNDS.margin_m + slip_m + self._odometer.grain_m)

    @property
    def limited_by(self) -> str:
        """What accounts for most of the interval's width."""
        odometer, (source, left_m, slip_m, radar_m) = self._odometer, self._narrowed
        grown_m = self.bounds_m.width - left_m
        if not grown_m > left_m:
            return source
        slip_m, radar_m = odometer.slip_width_m - slip_m, odometer.radar_width_m - radar_m
        size_m = grown_m - slip_m - radar_m
        if size_m >= slip_m and size_m >= radar_m:
            return "wheel_size"
        return "slip" if slip_m > radar_m else "radar"

    def attribute_width(self, source: str) -> None:
        """Put the width that the interval has now down to this."""
        odometer = self._odometer
        self._narrowed = source, self.bounds_m.width, odometer.slip_width_m, odometer.radar_width_m

    @property
    def source(self) -> str:
        last = self.latest
        if last and abs(self._mark.distance_m - last.mark.distance_m) <= _TUNING.source_reach_m:
            return last.source
        return "odometry"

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
        """Needed before any observation that has a `noise` model."""
        self._filter = drift_filter

    def catch_up(self) -> "DriftFilter":
        """Bring the filter, and the estimate with it, up to this frame."""
        drift_filter = self._filter
        if drift_filter is None:
            raise RuntimeError("the estimator has been given no filter")
        if self._filter_current:
            self._move(drift_filter.catch_up())
        else:
            drift_filter.restart(self.sigma_m)
            self._filter_current = self.bounded
        return drift_filter

    def likely_error_m(self) -> float:
        """`sigma_m` as of this frame, at the cost of a step of the filter."""
        if self.latest is None or self.latest.mark != self._mark:
            drift_filter = self.catch_up()
            drift_filter.expect(NoiseModel())
            self.sigma_m = drift_filter.sigma_m
        return self.sigma_m

    def innovation_m(self, observation: Observation) -> float | None:
        return observation.position_m - self.position_m if self.bounded else None

    def expect(self, observation: Observation) -> tuple[float, float]:
        """What the filter expects this observation to add to the estimate, and the spread of it."""
        drift_filter = self.catch_up()
        offset_m, variance_m2 = drift_filter.expect(observation.noise or NoiseModel())
        self.sigma_m = drift_filter.sigma_m
        return offset_m, math.sqrt(variance_m2 + observation.sigma_m**2)

    def inflate(self, sigma_m: float) -> None:
        """Take the estimate to be this much worse than was thought."""
        self.catch_up().inflate(sigma_m, _TUNING.reopened_rate_share)

    def fuse_run(self, run: RunObservation) -> None:
        """Improve the estimate and the odometer's scale. The interval stays as it is."""
        step_m = self.catch_up().fuse_run(run)
        self._move(step_m)

    def withdraw(self, source: str) -> None:
        """The source no longer stands by an observation that was refused."""
        self._unconfirmed.pop(source, None)

    def advance(self) -> None:
        """Move on by what the odometer has counted since the last call."""
        before, now = self._mark, self._odometer.mark
        self._mark = now
        low_step_m, high_step_m = now.low_m - before.low_m, now.high_m - before.high_m
        self.bounds_m = Interval(self.bounds_m.low + low_step_m, self.bounds_m.high + high_step_m)
        self.position_m += now.distance_m - before.distance_m
        self.sigma_m += _TUNING.sigma_per_slack_share * (high_step_m - low_step_m)

    def admits(self, observation: Observation) -> bool:
        return observation.bounds_m.overlaps(self.bounds_m)

    def shared_with_a_witness(self, observation: Observation, liar: str = "") -> Interval:
        """Bounds that hold even if the observation lies, since any other witness is then honest."""
        bounds_m = self.bounds_m
        for other in self._accepted.values():
            if other.source == liar:  # then this one is honest
                return bounds_m.shared(observation.bounds_m)
            if other.witness != observation.witness:
                either_m = other.bounds_now(self._odometer).hull(observation.bounds_m)
                bounds_m = bounds_m.shared(either_m)
        return bounds_m

    def confine(self, observation: Observation) -> None:
        """Narrow the interval to what holds whether this observation lies or another witness."""
        self._hold_vote(observation)
        self.bounds_m = self.shared_with_a_witness(observation)

    def offer(self, observation: Observation) -> Outcome:
        """Use an observation of this frame, if the interval or a second witness bears it out."""
        self._hold_vote(observation)
        if self.bounded and self.admits(observation):
            self._narrow(observation)
            self._accept(observation)
            return Outcome.USED
        witness = self._find_witness(observation)
        if witness is None:
            self._unconfirmed[observation.source] = observation
            return Outcome.OUTSIDE_INTERVAL if self.bounded else Outcome.UNCONFIRMED
        self.lose(f"{witness.source} and {observation.source} agree on another position")
        # One of the two may lie, but not both.
        self.bounds_m = witness.bounds_now(self._odometer).hull(observation.bounds_m)
        self._vouched = True
        self._accept(observation)
        return Outcome.USED

    def cover(self, bounds_m: Interval) -> None:
        """Widen the interval to hold this place too."""
        self.bounds_m = self.bounds_m.hull(bounds_m)

    def assume(self, observation: Observation) -> None:
        """Start from an observation that its source has confirmed by its own means."""
        self.bounds_m = observation.bounds_m
        self._vouched = observation.noise is None  # a noisy source alone must not overturn it
        self._accept(observation)

    def take_start_zone(self, zone_m: Interval, line_m: Interval, standing: bool) -> bool:
        """Begin again from the operator's word, as at power-up. Says whether it is taken."""
        text = f"from {zone_m.low:.1f} to {zone_m.high:.1f} m"
        if not (standing and zone_m.overlaps(line_m)):
            reason = f"{text} is off the line" if standing else "the train is not at standstill"
            self._events.add("start_zone_refused", reason)
            return False
        if not (self.located and zone_m.overlaps(self.bounds_m)):
            self.located, self.latest, self.position_m = False, None, zone_m.middle
        self.bounded = self._vouched = True
        self.bounds_m, self.sigma_m = zone_m, zone_m.width
        self._move(0.0)
        self._filter_current = False
        self.attribute_width("start_zone")
        self._odometer.vote(zone_m, zone_m)
        self._accepted.clear()
        self._unconfirmed.clear()
        self._events.add("start_zone", text)
        return True

    def lose(self, reason: str) -> None:
        if self.bounded:
            self._events.add("position_lost", reason)
            self.located = self.bounded = self._vouched = self._filter_current = False
            self.losses += 1
            self._accepted.clear()
            self.bounds_m, self.sigma_m = ANYWHERE, math.inf

    def _hold_vote(self, observation: Observation) -> None:
        """If it shows which of two wheels lies, the other one's distance narrows the interval."""
        narrowed_m = self._odometer.vote(observation.bounds_m, self.bounds_m)
        if narrowed_m and self.bounded and narrowed_m.overlaps(self.bounds_m):
            self.bounds_m = self.bounds_m.shared(narrowed_m)

    def _narrow(self, observation: Observation) -> None:
        bounds_m = observation.bounds_m.minus(observation.bias_m)
        self.bounds_m = (
            bounds_m if observation.outranks_odometry else bounds_m.shared(self.bounds_m)
        )

    def _move(self, step_m: float) -> None:
        self.position_m = self.bounds_m.clamp(self.position_m + step_m)

    def _fuse(self, observation: Observation, noise: NoiseModel) -> None:
        if not self.bounded:
            self.position_m = observation.position_m
        drift_filter = self._filter if self._filter and self._filter_current else self.catch_up()
        innovation_m = observation.position_m - self.position_m
        self._move(drift_filter.fuse(innovation_m, observation.sigma_m, noise))
        self.sigma_m, self._filter_current = drift_filter.sigma_m, True

    def _follow(self, observation: Observation) -> None:
        innovation_m = observation.position_m - self.position_m
        # An innovation that the observation's noise cannot explain means that the estimate is off.
        self.sigma_m = max(self.sigma_m, abs(innovation_m) - 1.5 * observation.sigma_m)
        noise_m2 = observation.sigma_m**2
        gain = 1 - noise_m2 / (self.sigma_m**2 + noise_m2)
        self._move(gain * innovation_m)
        self.sigma_m, self._filter_current = math.sqrt(gain * noise_m2), False

    def _accept(self, observation: Observation) -> None:
        if observation.noise is None:
            self._follow(observation)
        else:
            self._fuse(observation, observation.noise)
        self.attribute_width(observation.source)
        self._accepted.pop(observation.source, None)  # so that they stay in order of age
        self.latest = self._accepted[observation.source] = observation
        self._unconfirmed.pop(observation.source, None)
        if not self.located:
            self.located = self.bounded = True
            self._unconfirmed.clear()
            self._events.add("located", f"at {self.position_m:.2f} m by {observation.source}")

    def _find_witness(self, observation: Observation) -> Observation | None:
        """An earlier refused observation, from another device, that bears this one out."""
        others = (one for one in self._unconfirmed.values() if one.source != observation.source)
        agreeing = (
            one for one in others if one.bounds_now(self._odometer).overlaps(observation.bounds_m)
        )
        return next(agreeing, None)
