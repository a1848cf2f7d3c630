"""Notices that the train may have left the track, as onto a branch that the file lacks.

The wheel would carry the position on along the track. Fixes that leap off it are taken to be false
for as long as a lie may last. Those that part from it gently, or were never on it, are believed.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.tuning import TUNING

_GENTLE_M, _GENTLE_SHARE = 4.0, 0.35  # aside, for each step along
_GENTLE_S = 2.0
_MATCH_LASTS_S = 60.0


class Departure:
    """Since when the fixes have lain off the track, and how they left it."""

    def __init__(self, events: EventLog) -> None:
        self.suspected = False
        self._events = events
        self._last: tuple[float, float] | None = None  # time, and metres aside
        self._count = 0
        self._until_s = 0.0

    def on_track(self, now_s: float, aside_m: float, used: bool) -> None:
        self._last, self._count = (now_s, aside_m), 0
        self.suspected &= not used

    def off_track(self, now_s: float, aside_m: float, pace_mps: float) -> None:
        if not self._count:
            self._until_s = now_s + self._patience_s(now_s, aside_m, pace_mps)
        self._count += 1
        lasting = now_s >= self._until_s and self._count >= TUNING.gate.confirming_count
        if lasting and not self.suspected:
            self.suspected = True
            self._events.add("off_the_track", "the fixes have left it, and no curve says otherwise")

    def curve_matched(self, now_s: float) -> None:
        """A match from before the fixes left says nothing of where the train went."""
        if self._count:
            self.suspected, self._until_s = False, max(self._until_s, now_s + _MATCH_LASTS_S)

    def _patience_s(self, now_s: float, aside_m: float, pace_mps: float) -> float:
        if self._last is None:
            return _GENTLE_S
        span_s, step_m = now_s - self._last[0], aside_m - self._last[1]
        if span_s > BOUNDS.longest_wheelless_lie_s:  # it may have branched off in a tunnel
            return BOUNDS.longest_wheelless_lie_s
        gentle = step_m <= max(_GENTLE_M, _GENTLE_SHARE * pace_mps * span_s)
        return _GENTLE_S if gentle else BOUNDS.longest_lie_s
