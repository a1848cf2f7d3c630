"""Hard bounds on how far a receiver may have been led away along the track.

A slow lie drags the estimate with it, so no gate sees it. But it grows for at most `longest_lie_s`,
and then stays or goes back. So one of two things is true at each fix:

- The lie had stopped growing by the last fix. The offset is within the bounds that were known then.
- It had not. Then a fix from `longest_lie_s` before that one was still honest, and the train is
  where the wheels' bounds carry that fix.

The bounds cover both, and shrink to whatever the interval rules out. With wheels that are known to
2 % at 20 m/s, they come to 0.02 * 20 * 120 = 48 m each way, plus the errors of the two fixes.
"""

from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ANYWHERE, ZERO, Interval
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.observation import Observation
from firmware_py.tuning import TUNING

_LONGEST_LIE_NS = round(BOUNDS.longest_lie_s * 1e9)


class ReceiverOffset:
    """The offset's bounds, and fixes from as long ago as a lie can have been growing."""

    def __init__(self, odometer: Odometer) -> None:
        self._odometer = odometer
        self._bounds_m = ANYWHERE
        self._recent: deque[tuple[int, Observation]] = deque()
        self._older: Observation | None = None  # than any lie that may still be growing

    def forget(self) -> None:
        self._bounds_m, self._older = ANYWHERE, None
        self._recent.clear()

    def bound(self, fix: Observation, truth_m: Interval) -> Interval:
        """What a lie may have added to this fix, given bounds that hold the truth in any case."""
        growing_m = self._older.bounds_now(self._odometer) if self._older else ANYWHERE
        offset_m = self._bounds_m.hull(fix.bounds_m.minus(growing_m))
        self._bounds_m = offset_m.shared(fix.bounds_m.minus(truth_m)).hull(ZERO)
        self._remember(fix)
        return self._bounds_m

    def _remember(self, fix: Observation) -> None:
        now_ns, recent = self._odometer.now_ns, self._recent
        if not recent or now_ns - recent[-1][0] >= TUNING.gnss.remembered_every_ns:
            recent.append((now_ns, fix))
        while now_ns - recent[0][0] >= _LONGEST_LIE_NS:
            self._older = recent.popleft()[1]
