"""Puts a receiver's time stamps on the executive's clock, which knows nothing of UTC.

The two clocks differ by an offset. An epoch's arrival and the receiver's latency give bounds on
it. A hold-up on the way can only make the offset look larger, so the quickest epoch so far sets
the bounds, and they widen as the executive's clock may drift. Every epoch is then dated by its
stamp, and one that was held up gets its true, earlier time.

A delay that is there from the first epoch cannot be told from latency: there is no second clock.
"""

import math

from msgspec import Struct

from hal.samples import Instant

_MAX_DRIFT_PPM = 100
_STAMP_ROUNDING_NS = 5_000_000
_USUAL_SPREAD_NS = 30_000_000  # an epoch this near to the quickest had the usual latency
_SMOOTHING = 16
_STALL_NS = 120_000_000  # after a longer wait between reads, an arrival says too little
# Receivers correct their clocks by whole seconds, so a little less than one is surely a delay.
_LATEST_NS = 700_000_000
_LEAP_SECONDS_NS = 18_500_000_000  # the most that learning of UTC's leap seconds sets a clock back
# How long stamps must keep pace with the executive's clock before a new offset is believed:
_FIRST_PROOF_NS = 150_000_000
_FORWARD_PROOF_NS = 1_000_000_000
_BACKWARD_PROOF_NS = 20_000_000_000  # longer than the step, so that a loop never proves itself


class Arrival(Struct, frozen=True, gc=False):
    """An epoch's first byte came between these times."""

    since_ns: int
    now_ns: int


class _Offset:
    """The time from stamp to arrival, learnt over a run of epochs that agree on it."""

    def __init__(self, stamp_ns: int, arrival: Arrival, tolerance_ns: int) -> None:
        self.first_stamp_ns = self.last_stamp_ns = stamp_ns
        self._tolerance_ns = tolerance_ns
        self._anchor(stamp_ns, arrival)
        self.usual_ns = (self._low_ns + self._high_ns) // 2
        self._averaged = 1

    def quickest_ns(self, now_ns: int) -> tuple[int, int]:
        drift_ns = (now_ns - self._anchored_ns) * _MAX_DRIFT_PPM // 1_000_000
        return self._low_ns - drift_ns, self._high_ns + drift_ns

    def lateness_ns(self, stamp_ns: int, arrival: Arrival) -> int:
        """Beside the quickest epoch, at the least. Negative if this one was quicker still."""
        low_ns, high_ns = self.quickest_ns(arrival.now_ns)
        late_ns = max(arrival.since_ns - stamp_ns - high_ns, 0)
        return late_ns or min(arrival.now_ns - stamp_ns - low_ns, 0)

    def explains(self, stamp_ns: int, arrival: Arrival) -> bool:
        late_ns = self.lateness_ns(stamp_ns, arrival)
        latest_ns = max(_LATEST_NS, self._tolerance_ns)
        return stamp_ns > self.last_stamp_ns and -self._tolerance_ns <= late_ns <= latest_ns

    def learn(self, stamp_ns: int, arrival: Arrival) -> None:
        self.last_stamp_ns = stamp_ns
        if arrival.now_ns - stamp_ns <= self.quickest_ns(arrival.now_ns)[1]:
            self._anchor(stamp_ns, arrival)
        low_ns, high_ns = self.quickest_ns(arrival.now_ns)
        high_ns += _USUAL_SPREAD_NS
        seen_ns = (arrival.since_ns + arrival.now_ns) // 2 - stamp_ns
        if low_ns <= seen_ns <= high_ns:
            self._averaged = min(self._averaged + 1, _SMOOTHING)
            self.usual_ns += (seen_ns - self.usual_ns) // self._averaged
        if not low_ns <= self.usual_ns <= high_ns:
            self.usual_ns, self._averaged = min(max(seen_ns, low_ns), high_ns), 1

    def _anchor(self, stamp_ns: int, arrival: Arrival) -> None:
        self._low_ns, self._high_ns = arrival.since_ns - stamp_ns, arrival.now_ns - stamp_ns
        self._anchored_ns = arrival.now_ns


class Dating:
    """Learns the offset from a receiver's time stamps to the controller's clock."""

    def __init__(self, latency_ms: tuple[int, int, int]) -> None:
        self.objection = ""  # to the last epoch
        self._least_ns, self._usual_ns, self._most_ns = (ms * 1_000_000 for ms in latency_ms)
        self._tolerance_ns = self._most_ns - self._least_ns + 2 * _STAMP_ROUNDING_NS
        self._offset: _Offset | None = None
        self._rival: _Offset | None = None  # from the fixes that the offset does not explain
        self._set_back_ns = 0  # by how much the stamps have stepped back

    @property
    def settled(self) -> bool:
        return self._offset is not None

    def by_arrival(self, arrival: Arrival) -> Instant:
        """True only if nothing held the epoch up."""
        best_ns = (arrival.since_ns + arrival.now_ns) // 2 - self._usual_ns
        return Instant(best_ns, arrival.since_ns - self._most_ns, arrival.now_ns - self._least_ns)

    def by_stamp(self, stamp_ns: int, arrival: Arrival, fix: bool) -> Instant | None:
        """None if the stamp is not believed. Without a fix it may be off, and teaches nothing."""
        offset = self._offset
        teaches = fix and arrival.now_ns - arrival.since_ns <= _STALL_NS
        if offset is None or not offset.explains(stamp_ns, arrival):
            self.objection = self._object(stamp_ns, arrival)
            if not (teaches and (offset := self._try_rival(stamp_ns, arrival))):
                return None
        elif teaches:
            offset.learn(stamp_ns, arrival)
        self._offset, self._rival, self._set_back_ns, self.objection = offset, None, 0, ""
        low_ns, high_ns = offset.quickest_ns(arrival.now_ns)
        earliest_ns = stamp_ns + low_ns - self._most_ns - _STAMP_ROUNDING_NS
        latest_ns = min(stamp_ns + high_ns + _STAMP_ROUNDING_NS, arrival.now_ns) - self._least_ns
        best_ns = min(max(stamp_ns + offset.usual_ns - self._usual_ns, earliest_ns), latest_ns)
        return Instant(best_ns, min(earliest_ns, best_ns), latest_ns)

    def _try_rival(self, stamp_ns: int, arrival: Arrival) -> _Offset | None:
        """The new offset, once it has proved itself."""
        rival, proof_ns = self._rival, self._proof_needed_ns(stamp_ns, arrival)
        if (
            rival is None
            or not rival.explains(stamp_ns, arrival)
            or rival.lateness_ns(stamp_ns, arrival) < -_USUAL_SPREAD_NS  # a backlog is draining
        ):
            self._rival = _Offset(stamp_ns, arrival, self._tolerance_ns)
            return None
        rival.learn(stamp_ns, arrival)
        return rival if stamp_ns - rival.first_stamp_ns >= proof_ns else None

    def _proof_needed_ns(self, stamp_ns: int, arrival: Arrival) -> float:
        if self._offset is None:
            return _FIRST_PROOF_NS
        late_ns = self._offset.lateness_ns(stamp_ns, arrival)
        if late_ns < 0:
            return _FORWARD_PROOF_NS
        # A delay keeps the stamps in order. Only a clock that is set back repeats them.
        if stamp_ns < self._offset.last_stamp_ns and late_ns <= _LEAP_SECONDS_NS:
            self._set_back_ns = late_ns
        set_back = self._set_back_ns and abs(late_ns - self._set_back_ns) <= self._tolerance_ns
        return _BACKWARD_PROOF_NS if set_back else math.inf

    def _object(self, stamp_ns: int, arrival: Arrival) -> str:
        if self._offset is None:
            return "its time stamps do not yet keep pace with the controller's clock"
        late_s = self._offset.lateness_ns(stamp_ns, arrival) / 1e9
        if late_s < 0:
            return f"its clock has jumped {-late_s:.1f} s ahead"
        return f"its fixes come {late_s:.1f} s late; check the link, and latency_ms"
