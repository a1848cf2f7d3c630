"""Track curvature as a position source.

Every few metres the heading history is collated with the map around the tentative position, over
several lengths, and the sharpest clear match is offered. The search always covers the whole
interval, so a clear match is the only place in it that fits. A false gyro fits nowhere; but a late
one fits at a place that the train has left, and that is the bias which the interval keeps.

To the controller, a match outside the interval is a witness only if it has no rival on the map.
"""

import math
from collections.abc import Callable
from enum import Enum, IntEnum
from typing import NamedTuple

import numpy as np
from msgspec import structs

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.model.interval import Interval
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import Gate, LiePolicy
from firmware_py.positioning.observation import NoiseModel, Observation, SourceInputs
from firmware_py.positioning.sources.collation import Match, collate
from firmware_py.positioning.sources.collation_kernels import Rows
from firmware_py.positioning.sources.heading_history import (
    HEADING,
    HIGH,
    LOW,
    RUN,
    SLIP,
    TIME,
    HeadingHistory,
)
from firmware_py.positioning.sources.rival_search import RivalSearch
from firmware_py.tuning import TUNING

SOURCE = "curvature"

_TUNING = TUNING.curvature
_CONFIRMING = TUNING.gate.confirming_count
_LONGEST_M = TUNING.heading.longest_m
_LENGTHS_M = (_LONGEST_M, _LONGEST_M / 2, _LONGEST_M / 4)
# What one match adds to the age of a bias. A false bend has left the history once that reaches 1.
_AGEING = _TUNING.stride_m / (2 * _LONGEST_M)
_LATE_AGEING = _AGEING / 2


class Dispute(IntEnum):
    """How far matches that the gate refuses have got, by their number in a row."""

    NOISE = 0
    CLAIMING = _CONFIRMING  # a second witness may bear them out
    INSISTING = _TUNING.insisting_count  # they are followed, if they lie inside the interval
    RESTARTING = _TUNING.restarting_count  # in a log, they start afresh wherever they lie

    @classmethod
    def after(cls, rejections: int) -> "Dispute":
        return max(stage for stage in cls if stage <= rejections)


class GyroState(Enum):
    SOUND = ""
    BIASED = "it turns while the train stands"
    MISFITTING = "its turns fit the map nowhere near the position"
    CONTRADICTING = "it contradicts the position"


class _Search(NamedTuple):
    fits: bool
    observation: Observation | None = None
    rivals: RivalSearch | None = None  # for the longest stretch, and not yet begun


class _Collated(NamedTuple):
    first: int  # the map's sample at shift 0
    match: Match
    rivals: RivalSearch


class CurvatureSource:
    """The heading history, and how well its matches have agreed with the estimate."""

    def __init__(
        self,
        track: TrackMap,
        odometer: Odometer,
        estimator: Estimator,
        policy: LiePolicy,
        tentative: Callable[[], Observation | None],
    ) -> None:
        """`tentative` gives a fix to search around, where nothing fits at the estimate."""
        self.report: SourceReport | None = None
        self._history = HeadingHistory(odometer)
        self._track = track
        self._headings_rad = np.append(0.0, np.cumsum(track.curvatures_per_m)) * track.step_m
        self._odometer = odometer
        self._estimator = estimator
        self._gate = Gate(SOURCE, odometer, estimator, policy)
        self._policy = policy
        self._tentative = tentative
        self._next_match_m = 0.0
        self._offset_m = 0.0
        self._agreements = 0  # sharp matches that bore the estimate out
        self._misfits = 0  # stretches that fitted nowhere, less those that have fitted since
        self._contradictions = 0  # clear matches in a row that a standing position refused
        self._claim: tuple[Observation, RivalSearch] | None = None  # waiting for that search

    @property
    def state(self) -> GyroState:
        if abs(self._history.bias_rps) > BOUNDS.gyro_bias_rps:
            return GyroState.BIASED
        if self._misfits >= _CONFIRMING:
            return GyroState.MISFITTING
        return GyroState.CONTRADICTING if self._contradictions >= _CONFIRMING else GyroState.SOUND

    def update(self, inputs: SourceInputs) -> None:
        history = self._history
        for sample in inputs.yaw_rates:
            self._offset_m = sample.antenna_offset_m
            history.take(sample)
        if inputs.yaw_rates and history.travelled_m >= self._next_match_m:
            self._next_match_m = history.travelled_m + _TUNING.stride_m
            self._estimator.catch_up()
            self._match()
        elif inputs.yaw_rates and self._claim:
            self._press_claim(*self._claim)

    def move_map(self, start_m: float) -> None:
        """For a ring, whose map is a few laps that are moved along with the train."""
        self._track = structs.replace(self._track, start_m=start_m)

    def diagnose(self, faults: Faults) -> None:
        if (state := self.state) is not GyroState.SOUND:
            faults.report(Fault.GYRO_WRONG, reason=state.value)

    def _match(self) -> None:
        history, estimator, step_m = self._history, self._estimator, self._track.step_m
        length_m = min(history.length_m, _LONGEST_M)
        if length_m < _TUNING.shortest_m:
            return
        rows = history.stretch(int(length_m / step_m), step_m)
        search = _Search(False)
        if estimator.bounded:
            search = self._search(rows, estimator.bounds_m, estimator.position_m)
        if not search.fits and (fix := self._tentative()):
            around_m = fix.bounds_now(self._odometer)
            search = self._search(rows, around_m, around_m.middle)
        if search.fits or not estimator.bounded:
            self._misfits = max(min(self._misfits, _CONFIRMING + 1) - 1, 0)
        else:
            self._misfits += 1
        if search.observation is None:
            estimator.withdraw(SOURCE)
            outcome = Outcome.AMBIGUOUS if search.fits else Outcome.OFF_THE_MAP
            self.report = SourceReport(SOURCE, self._odometer.now_ns, outcome)
        else:
            outcome = self._offer(search.observation, search.rivals)
            self.report = self._gate.report(search.observation, outcome)

    def _press_claim(self, observation: Observation, rivals: RivalSearch) -> None:
        rivals.step()
        if rivals.done:
            self._claim = None
            observation.bring_up_to_date(self._odometer)
            if not rivals.found and self._gate.claim(observation):
                self._contradictions = 0
                self.report = self._gate.report(observation, Outcome.USED)

    def _search(self, rows: Rows, around_m: Interval, tentative_m: float) -> _Search:
        """The longest stretch must fit, unless slip has distorted it."""
        track, total, (low_m, high_m) = self._track, rows.shape[1], around_m
        reach_m = _TUNING.max_shift_count // 2 * track.step_m
        whole = max(tentative_m - low_m, high_m - tentative_m) + _TUNING.margin_m <= reach_m
        span_m = (
            max(low_m - _TUNING.margin_m, tentative_m - reach_m),
            min(high_m + _TUNING.margin_m, tentative_m + reach_m),
        )
        best, least_m, rivals = None, math.inf, None
        for count in sorted({min(int(m / track.step_m), total) for m in _LENGTHS_M}, reverse=True):
            found = self._collate(rows, count, span_m)
            if found is None:
                continue
            first, match, rivals = found.first, found.match, rivals or found.rivals
            slip_m = float(rows[SLIP, 0] - rows[SLIP, count - 1])
            if not match.fits and count == total and slip_m < _TUNING.notable_slip_m:
                return _Search(not whole)
            if match.fits and count == total and not self._gate.rejections:
                self._learn_bias(match, rows)
            if match.clear:
                observation, error_m = self._observe(rows, count, first, match, slip_m)
                if error_m < least_m:
                    best, least_m = observation, error_m
        if best is not None and not whole:  # the part that was not searched may hold a rival
            best.bounds_m = best.bounds_m.hull(around_m)
        return _Search(True, best, rivals)

    def _collate(self, rows: Rows, count: int, span_m: tuple[float, float]) -> _Collated | None:
        """None where the stretch would hang off the map."""
        history, track = self._history, self._track
        rising = history.direction > 0
        behind_m = self._front_from(float(rows[RUN, count - 1 if rising else 0]))
        first, last = (round((m - behind_m - track.start_m) / track.step_m) for m in span_m)
        margin = round(_TUNING.margin_m / track.step_m)
        room = len(self._headings_rad) - count
        if first + margin < 0 or last - margin > room:
            return None
        first, last = max(first, 0), min(last, room)
        order = slice(count - 1, None, -1) if rising else slice(count)
        stretch = rows[HEADING, order].copy(), rows[TIME, order].copy()
        match = collate(
            self._headings_rad[first : last + count],
            *stretch,
            track.step_m,
            history.bias_error_rps,
            history.walk_rad2_per_s * float(rows[TIME, 0] - rows[TIME, count - 1]),
        )
        searched = range(first, last + 1)
        rivals = RivalSearch(
            self._headings_rad, stretch, history.bias_error_rps, searched, match.rim
        )
        return _Collated(first, match, rivals)

    def _front_from(self, run: float) -> float:
        """From where the gyro was at that point of the history to where the front is now."""
        return self._history.metres_since(run) + self._odometer.facing * self._offset_m

    def _learn_bias(self, match: Match, rows: Rows) -> None:
        """On a curve, an error of the gain would pass for a bias."""
        history = self._history
        turned_rad = float(rows[HEADING, 0] - rows[HEADING, -1])
        turned_rad -= match.bias_rps * float(rows[TIME, 0] - rows[TIME, -1])
        if abs(turned_rad) < _TUNING.straight_rad:
            history.learn_bias(history.bias_rps + match.bias_rps, _TUNING.bias_weight_share)

    def _observe(
        self, rows: Rows, count: int, first: int, match: Match, slip_m: float
    ) -> tuple[Observation, float]:
        """With its likely error once carried forward to the front."""
        odometer, track = self._odometer, self._track
        centre = round(match.centre)
        point = rows[:, count - 1 - centre if self._history.direction > 0 else centre].tolist()
        origin_m = track.start_m + (first + centre) * track.step_m
        origin_m += odometer.facing * self._offset_m
        behind_m = self._history.metres_since(point[RUN])
        error_m = (
            track.accuracy_m
            + BOUNDS.slip_sigmas * slip_m
            + BOUNDS.gyro_latency_s * abs(odometer.speed_mps)
        )
        sigma_m = math.hypot(match.sigma * track.step_m, _TUNING.map_sigma_m, slip_m)
        observation = Observation(
            SOURCE,
            SOURCE,
            origin_m + match.shift * track.step_m + behind_m,
            sigma_m,
            Interval(
                origin_m + match.low * track.step_m - error_m + odometer.mark.low_m - point[LOW],
                origin_m + match.high * track.step_m + error_m + odometer.mark.high_m - point[HIGH],
            ),
            odometer.mark,
            noise=NoiseModel(
                behind_m=behind_m,
                repeats=_TUNING.overlap_share * count * track.step_m / _TUNING.stride_m,
            ),
        )
        return observation, math.hypot(sigma_m, _TUNING.stretch_share * behind_m)

    def _offer(self, observation: Observation, rivals: RivalSearch | None) -> Outcome:
        gate, estimator = self._gate, self._estimator
        innovation_m = observation.position_m - estimator.position_m
        outcome = gate.test(observation)
        if outcome is Outcome.USED:
            # Lateness is the one fault of a gyro that goes on fitting the map.
            late = 0.0 if self._policy is LiePolicy.MAY_LAST else _LATE_AGEING
            rising = self._history.direction > 0
            gate.accept(observation, (late, _AGEING) if rising else (_AGEING, late))
            sharp = observation.sigma_m < _TUNING.sharp_sigma_m
            self._agreements += sharp and abs(innovation_m) < _TUNING.agreement_m
        else:
            gate.reject(observation)
            self._contradictions += estimator.bounded
            if not self._contest(observation, rivals):
                return outcome
        self._contradictions = 0
        return Outcome.USED

    def _contest(self, observation: Observation, rivals: RivalSearch | None) -> bool:
        """Refused matches may be right, and the wheels or the first fixes wrong."""
        gate, estimator = self._gate, self._estimator
        dispute = Dispute.after(gate.rejections)
        if dispute < Dispute.CLAIMING:
            return False
        if self._policy is LiePolicy.ENDS_IN_TIME:
            if gate.claim(observation):
                return True
        elif rivals and not (self._claim or (estimator.bounded and estimator.admits(observation))):
            self._claim = observation, rivals
        if not estimator.bounded or self._may_be_late():
            return False
        if dispute >= Dispute.INSISTING and estimator.admits(observation):
            gate.overrule(observation)
            return True
        may_restart = self._policy is LiePolicy.ENDS_IN_TIME and not gate.outvoted
        if dispute >= Dispute.RESTARTING and may_restart:
            estimator.lose("the curves keep fitting the map at another place")
            gate.assume(observation)
            return True
        return False

    def _may_be_late(self) -> bool:
        """Of two sources that once agreed, the gyro can have left only by falling behind."""
        behind = self._gate.innovation_m * self._history.direction < 0
        return behind and self._gate.outvoted and self._agreements >= _CONFIRMING
