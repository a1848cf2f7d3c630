"""Track curvature as a position source.

Every few metres the trail is collated with the map around the tentative position, over several
lengths, and the sharpest clear match is offered. The search always covers the whole interval, so a
clear match is the only place in it that fits. A false gyro fits nowhere; but a late one fits at a
place that the train has left, and that is the lie which the interval keeps.
"""

import math

import numpy as np
from msgspec import Struct

from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import CONFIRMING, Vetting
from firmware_py.positioning.observation import Blend, Observation
from firmware_py.positioning.sources.collation import Match, collate
from firmware_py.positioning.sources.heading_history import (
    HEADING,
    HIGH,
    LONGEST_M,
    LOW,
    RUN,
    SLIP,
    TIME,
    Rows,
    Trail,
)
from hal.samples import YawRate

SOURCE = "curvature"

_LENGTHS_M = (LONGEST_M, 160.0, 80.0)
_SHORTEST_M = 50.0
_STRIDE_M = 16.0
_MARGIN_M = 40.0  # searched beyond the interval
_MAX_SHIFTS = 2001
_MAP_SIGMA_M = 0.3
_STRETCH = 0.003  # what a match loses for each metre that it lies behind
_SLIP_SIGMAS = 4.0
_NOTABLE_SLIP_M = 1.0
_LATENCY_S = 0.05  # of an honest gyro
_SHARP_SIGMA_M, _AGREEMENT_M = 1.0, 2.5
_AGEING = _STRIDE_M / (2 * LONGEST_M)  # a false bend has left the trail after this many matches
_LATE_AGEING = _AGEING / 2
_OVERLAP = 0.5  # how far matches on overlapping stretches repeat one another
_INSISTING = 6  # matches
_RESTARTING = 20
_BIAS_WEIGHT = 0.05
_STRAIGHT_RAD = math.radians(15.0)
_MAX_BIAS_RPS = math.radians(3.0)


class _Search(Struct, frozen=True, gc=False):
    fits: bool
    observation: Observation | None = None


class CurvatureSource:
    def __init__(
        self, track: TrackMap, odometer: Odometer, estimator: Estimator, lies_end: bool
    ) -> None:
        """With `lies_end`, old lateness is forgotten, and insistent matches may start afresh."""
        self.trail = Trail(odometer)
        self._track = track
        self._headings_rad = np.append(0.0, np.cumsum(track.curvatures_per_m)) * track.step_m
        self._odometer = odometer
        self._estimator = estimator
        self._vetting = Vetting(SOURCE, odometer, estimator)
        self._lies_end = lies_end
        self._next_m = 0.0
        self._offset_m = 0.0
        self._agreements = 0  # sharp matches that bore the estimate out
        self._misfits = 0
        self._contradictions = 0

    @property
    def due(self) -> bool:
        return self.trail.travelled_m >= self._next_m

    @property
    def problem(self) -> str:
        if abs(self.trail.bias_rps) > _MAX_BIAS_RPS:
            return "it turns while the train stands"
        if self._misfits >= CONFIRMING:
            return "its turns fit the map nowhere near the position"
        return "it contradicts the position" if self._contradictions >= CONFIRMING else ""

    def take(self, sample: YawRate) -> None:
        self._offset_m = sample.antenna_offset_m
        self.trail.take(sample)

    def match(self, fix: Observation | None) -> None:
        """`fix` is the tentative position, where the satellites give one of their own."""
        trail, estimator, step_m = self.trail, self._estimator, self._track.step_m
        self._next_m = trail.travelled_m + _STRIDE_M
        length_m = min(trail.length_m, LONGEST_M)
        if length_m < _SHORTEST_M:
            return
        rows = trail.stretch(int(length_m / step_m), step_m)
        search = _Search(False)
        if estimator.bounded:
            search = self._search(rows, estimator.low_m, estimator.high_m, estimator.position_m)
        if fix is not None and not search.fits:
            low_m, high_m = fix.bounds_now(self._odometer)
            search = self._search(rows, low_m, high_m, (low_m + high_m) / 2)
        if search.fits or not estimator.bounded:
            self._misfits = max(min(self._misfits, CONFIRMING + 1) - 1, 0)
        else:
            self._misfits += 1
        if search.observation is None:
            estimator.withdraw(SOURCE)
        else:
            self._weigh(search.observation)

    def _search(self, rows: Rows, low_m: float, high_m: float, tentative_m: float) -> _Search:
        """The longest stretch must fit, unless slip has distorted it."""
        track, total = self._track, rows.shape[1]
        reach_m = _MAX_SHIFTS // 2 * track.step_m
        whole = max(tentative_m - low_m, high_m - tentative_m) + _MARGIN_M <= reach_m
        span_m = (
            max(low_m - _MARGIN_M, tentative_m - reach_m),
            min(high_m + _MARGIN_M, tentative_m + reach_m),
        )
        best, least_m = None, math.inf
        for count in sorted({min(int(m / track.step_m), total) for m in _LENGTHS_M}, reverse=True):
            found = self._collate(rows, count, span_m)
            if found is None:
                continue
            first, match = found
            slip_m = float(rows[SLIP, 0] - rows[SLIP, count - 1])
            if not match.fits and count == total and slip_m < _NOTABLE_SLIP_M:
                return _Search(not whole)
            if match.fits and count == total and not self._vetting.doubts:
                self._learn_bias(match, rows)
            if match.clear:
                observation, error_m = self._observe(rows, count, first, match, slip_m)
                if error_m < least_m:
                    best, least_m = observation, error_m
        if best is not None and not whole:  # the part that was not searched may hold a rival
            best.low_m, best.high_m = min(best.low_m, low_m), max(best.high_m, high_m)
        return _Search(True, best)

    def _collate(
        self, rows: Rows, count: int, span_m: tuple[float, float]
    ) -> tuple[int, Match] | None:
        """With the map's sample at shift 0. None where the stretch would hang off the map."""
        trail, track = self.trail, self._track
        rising = trail.direction > 0
        behind_m = self._front_from(float(rows[RUN, count - 1 if rising else 0]))
        first, last = (round((m - behind_m - track.start_m) / track.step_m) for m in span_m)
        margin = round(_MARGIN_M / track.step_m)
        room = len(self._headings_rad) - count
        if first + margin < 0 or last - margin > room:
            return None
        first, last = max(first, 0), min(last, room)
        order = slice(count - 1, None, -1) if rising else slice(count)
        return first, collate(
            self._headings_rad[first : last + count],
            rows[HEADING, order].copy(),
            rows[TIME, order].copy(),
            track.step_m,
            trail.bias_error_rps,
            trail.walk_rad2_per_s * float(rows[TIME, 0] - rows[TIME, count - 1]),
        )

    def _front_from(self, run: float) -> float:
        """From where the gyro was at that point of the trail to where the front is now."""
        return self.trail.metres_since(run) + self._odometer.facing * self._offset_m

    def _learn_bias(self, match: Match, rows: Rows) -> None:
        """On a curve, an error of the gain would pass for a bias."""
        trail = self.trail
        turned_rad = float(rows[HEADING, 0] - rows[HEADING, -1])
        turned_rad -= match.bias_rps * float(rows[TIME, 0] - rows[TIME, -1])
        if abs(turned_rad) < _STRAIGHT_RAD:
            trail.learn_bias(trail.bias_rps + match.bias_rps, _BIAS_WEIGHT)

    def _observe(
        self, rows: Rows, count: int, first: int, match: Match, slip_m: float
    ) -> tuple[Observation, float]:
        """With its likely error once carried forward to the front."""
        odometer, track = self._odometer, self._track
        centre = round(match.centre)
        point = rows[:, count - 1 - centre if self.trail.direction > 0 else centre].tolist()
        origin_m = track.start_m + (first + centre) * track.step_m
        origin_m += odometer.facing * self._offset_m
        behind_m = self.trail.metres_since(point[RUN])
        error_m = track.accuracy_m + _SLIP_SIGMAS * slip_m + _LATENCY_S * abs(odometer.speed_mps)
        sigma_m = math.hypot(match.sigma * track.step_m, _MAP_SIGMA_M, slip_m)
        observation = Observation(
            SOURCE,
            SOURCE,
            origin_m + match.shift * track.step_m + behind_m,
            sigma_m,
            origin_m + match.low * track.step_m - error_m + odometer.low_m - point[LOW],
            origin_m + match.high * track.step_m + error_m + odometer.high_m - point[HIGH],
            odometer.mark(),
            blend=Blend(behind_m=behind_m, repeats=_OVERLAP * count * track.step_m / _STRIDE_M),
        )
        return observation, math.hypot(sigma_m, _STRETCH * behind_m)

    def _weigh(self, observation: Observation) -> None:
        vetting, estimator = self._vetting, self._estimator
        surprise_m = observation.position_m - estimator.position_m
        if vetting.expected(observation):
            late = _LATE_AGEING if self._lies_end else 0.0
            ageing = (late, _AGEING) if self.trail.direction > 0 else (_AGEING, late)
            vetting.accept(observation, ageing)
            self._agreements += (
                observation.sigma_m < _SHARP_SIGMA_M and abs(surprise_m) < _AGREEMENT_M
            )
            self._contradictions = 0
            return
        vetting.refuse()
        self._contradictions += estimator.bounded
        if vetting.doubts >= CONFIRMING and self._contest(observation):
            self._contradictions = 0

    def _contest(self, observation: Observation) -> bool:
        """Refused matches may be right, and the wheels or the first fixes wrong."""
        vetting, estimator = self._vetting, self._estimator
        if vetting.claim(observation):
            return True
        # Of two sources that once agreed, the one that has left is the liar. Else the receiver is.
        if not estimator.bounded or (vetting.outvoted and self._agreements >= CONFIRMING):
            return False
        if estimator.admits(observation) and vetting.doubts >= _INSISTING:
            vetting.overrule(observation)
            return True
        if self._lies_end and vetting.doubts >= _RESTARTING and not vetting.outvoted:
            estimator.lose("the curves keep fitting the map at another place")
            vetting.assume(observation)
            return True
        return False
