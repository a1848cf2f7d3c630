"""Refuses fixes to which the train cannot have come from where it was last known.

A log's receiver may start the position afresh on its own word. Fixes that freeze or stray would do
so too, since they agree with one another. But a train neither stops nor turns round at once, so
each sequence of fixes is judged by how it began.
"""

import math
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.sources.gnss import GnssSource
from firmware_py.tuning import TUNING
from footplate._logs.odometer import LogOdometer

_HARDEST_MPS2 = 3.0  # a tram's track brake
_TURNING_MPS2 = 2.0  # the most that a train uses to stop and come back
_NOISE_SIGMAS = 6.0
_LEAP_M = 20.0  # a fix that misses by less is refused alone, and by more, with all that follow it
_BREAK_S = 5.0
_MOVING_MPS = 2.5
_MOVED_M = 30.0
_BRIEF_S = 10.0  # fixes that held the position for less may as well have been the false ones
_OUTLASTING = 3.0
_FORGOTTEN_S = 600.0  # after this long, any fixes that move are believed
_CONFIRMING = TUNING.gate.confirming_count


class _Known(NamedTuple):
    time_s: float
    position_m: float
    speed_mps: float
    held_s: float  # for how long the fixes had borne the position out without a break


class Continuity:
    """The train's last known state, and how the present sequence of fixes began."""

    def __init__(
        self, gnss: GnssSource, odometer: LogOdometer, estimator: Estimator, events: EventLog
    ) -> None:
        self._gnss, self._odometer, self._estimator = gnss, odometer, estimator
        self._events = events
        self._known: _Known | None = None
        self._followed = False  # fixes have been believed while the train moved
        self._strayed = False  # fixes have lain off the track since then
        self._first = _Known(0.0, 0.0, 0.0, 0.0)
        self._impossible = self._told = False  # of the way in which the sequence began

    def used(self) -> None:
        """The last fix was believed."""
        gnss, speed_mps = self._gnss, self._odometer.speed_mps
        self._impossible = self._told = self._strayed = False
        self._followed |= abs(speed_mps) > _MOVING_MPS and gnss.believed_s > 0
        if gnss.sequence.count >= _CONFIRMING:
            now_s = self._odometer.now_ns / 1e9
            known, held_s = self._known, 0.0
            if known and now_s - known.time_s <= max(_BREAK_S, gnss.sequence.span_s):
                held_s = min(known.held_s + now_s - known.time_s, gnss.believed_s)
            self._known = _Known(now_s, self._estimator.position_m, speed_mps, held_s)

    def strayed(self) -> None:
        self._strayed = True

    def refuses(self) -> bool:
        """Asked for each fix on the track, once it has joined its sequence."""
        sequence, known = self._gnss.sequence, self._known
        if (fix := sequence.last) is None:
            return False
        now = _Known(self._odometer.now_ns / 1e9, fix.position_m, sequence.speed_mps, 0.0)
        if sequence.count == 1:
            self._first, self._impossible = now, False
        if known is None:
            return False
        if self._first.time_s <= known.time_s:  # only the part that has not been believed counts
            self._first = now
        if not self._odometer.wheelless:
            # A receiver that is stuck agrees with the wheel whenever the train stands.
            standing = abs(self._run_m(self._first, now)) < _MOVED_M
            return self._followed and standing and not self._estimator.admits(fix)
        beyond_m = self._beyond_reach_m(known, now) - _NOISE_SIGMAS * fix.sigma_m
        self._impossible |= beyond_m > _LEAP_M
        if (beyond_m <= 0 and not self._impossible) or self._has_outlasted(known, now):
            return False
        if not self._told and sequence.count >= _CONFIRMING:
            self._told = True
            self._events.add("fixes_refused", "the train cannot have come to where they lie")
        return True

    def _run_m(self, before: _Known, now: _Known) -> float:
        """On a ring, it counts the laps that the speed suggests."""
        run_m, lap_m = now.position_m - before.position_m, self._gnss.lap_m
        if not lap_m:
            return run_m
        likely_m = before.speed_mps * (now.time_s - before.time_s)
        return run_m + lap_m * round((likely_m - run_m) / lap_m)

    def _beyond_reach_m(self, known: _Known, now: _Known) -> float:
        """How far that is from where the train can have run without turning round."""
        span_s, pace_mps = now.time_s - known.time_s, abs(known.speed_mps)
        run_m = self._run_m(known, now) * math.copysign(1, known.speed_mps)
        most_m = pace_mps * span_s + _HARDEST_MPS2 * span_s**2 / 2
        braking_s = min(span_s, pace_mps / _HARDEST_MPS2)
        least_m = (pace_mps - _HARDEST_MPS2 * braking_s / 2) * braking_s
        if pace_mps < _MOVING_MPS:
            least_m = -most_m
        return max(least_m - run_m, run_m - most_m)

    def _has_outlasted(self, known: _Known, now: _Known) -> bool:
        """Whether a sequence that did not follow on has lasted long enough to be believed."""
        sequence, first = self._gnss.sequence, self._first
        standing = abs(self._run_m(first, now)) < _MOVED_M and abs(now.speed_mps) < _MOVING_MPS
        if self._can_have_turned(known, first):
            if standing and abs(self._run_m(known, now)) < _MOVED_M:
                return False
            return sequence.length_s >= BOUNDS.longest_wheelless_lie_s * self._strayed
        moved, since_s = abs(known.speed_mps) > _MOVING_MPS, now.time_s - known.time_s
        if moved and standing:
            return False
        turned = moved and now.speed_mps * known.speed_mps < 0
        if known.held_s < _BRIEF_S:
            return since_s >= _BRIEF_S * turned
        if turned or sequence.count < _CONFIRMING or since_s >= _FORGOTTEN_S:
            return since_s >= _FORGOTTEN_S
        return sequence.length_s >= min(_OUTLASTING * known.held_s, BOUNDS.longest_lie_s)

    def _can_have_turned(self, known: _Known, first: _Known) -> bool:
        """Whether there was time to stop, and to come back to where the sequence began."""
        pace_mps = abs(known.speed_mps)
        left_s = first.time_s - known.time_s - pace_mps / _TURNING_MPS2
        run_m = self._run_m(known, first) * math.copysign(1, known.speed_mps)
        back_m = pace_mps**2 / (2 * _TURNING_MPS2) - run_m
        return left_s > 0 and 0 <= back_m <= _TURNING_MPS2 * left_s**2 / 2
