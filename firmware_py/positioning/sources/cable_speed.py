"""Speed and direction from successive addresses, with no help from the wheels.

A run of D metres in T seconds, each end known to within e, bounds the speed at its end to
(D ± 2 e) / T ± a T / 2, where a is the most that the train can accelerate. A cable lies by a step,
which falls into one half of the run or the other. So what either half allows holds even then.
"""

import math
from collections import deque
from typing import NamedTuple

from firmware_py.frame import GroundSpeed
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.positioning.sources.cable_map import Place
from firmware_py.tuning import TUNING

_TUNING = TUNING.cable


class _Reading(NamedTuple):
    time_ns: int
    position_m: float
    error_m: float


class CableSpeed:
    """The recent addresses of a run in one direction, and the bounds that they have given."""

    def __init__(self) -> None:
        self._readings: deque[_Reading] = deque()
        self._latest: GroundSpeed | None = None

    def latest(self, now_ns: int) -> GroundSpeed | None:
        latest = self._latest
        return latest if latest and now_ns - latest.time_ns <= _TUNING.speed_gap_ns else None

    def add(self, time_ns: int, place: Place, blur_m: float, most_mps2: float) -> None:
        """Take a scan, whether or not its address has changed."""
        readings, before = self._readings, self.latest(time_ns)
        now = _Reading(time_ns, place.span_m.middle, place.span_m.width / 2 + blur_m)
        honest_mps = ANYWHERE
        if before is None:
            readings.clear()
        else:
            honest_mps = before.honest_mps.widened(most_mps2 * (time_ns - before.time_ns) / 1e9)
        speed_mps, sure_mps = None, None
        if before is None or now.position_m != before.position_m:
            self._extend(now, place.cell_m, most_mps2)
            speed_mps, sure_mps = self._measure(place.cell_m, most_mps2)
            found_mps = _speeds(readings[0], now, most_mps2)
        else:
            # An address that is overdue may be stuck, and then says nothing for sure.
            waited_s = (time_ns - before.changed_ns) / 1e9
            if waited_s * abs(before.speed_mps or 0.0) <= _TUNING.overdue_cell_count * place.cell_m:
                speed_mps, sure_mps = before.speed_mps, before.sure_mps
            waited_s = min(waited_s, math.sqrt(4 * now.error_m / most_mps2))
            found_mps = _speeds(
                now._replace(time_ns=time_ns - round(waited_s * 1e9)), now, most_mps2
            )
        if honest_mps.overlaps(found_mps):
            honest_mps = honest_mps.shared(found_mps)
        else:  # a step, which the run must not include
            readings.clear()
            readings.append(now)
            speed_mps = sure_mps = None
        self._latest = GroundSpeed(
            time_ns,
            now.position_m,
            place.cell_m,
            readings[-1].time_ns,
            readings[0].time_ns,
            honest_mps,
            sure_mps,
            speed_mps,
        )

    def _extend(self, now: _Reading, cell_m: float, most_mps2: float) -> None:
        readings = self._readings
        if len(readings) > 1:
            last_m = readings[-1].position_m
            if (now.position_m > last_m) != (last_m > readings[0].position_m):
                readings.clear()
        readings.append(now)
        # Over about this long, the error of the addresses and the change of speed weigh the same.
        window_ns = max(_TUNING.speed_window_ns, math.sqrt(4 * now.error_m / most_mps2) * 1e9)
        while len(readings) > 1 and (
            now.time_ns - readings[0].time_ns > _TUNING.max_speed_window_ns
            or (
                len(readings) > _TUNING.speed_reading_count
                and now.time_ns - readings[1].time_ns >= window_ns
                and abs(now.position_m - readings[1].position_m)
                >= _TUNING.speed_cell_count * cell_m
            )
        ):
            readings.popleft()

    def _measure(self, cell_m: float, most_mps2: float) -> tuple[float | None, Interval | None]:
        """The mean speed, and bounds that hold even if the run includes a step."""
        readings = self._readings
        first, middle, last = readings[0], readings[len(readings) // 2], readings[-1]
        run_m, window_ns = last.position_m - first.position_m, last.time_ns - first.time_ns
        too_short = abs(run_m) < _TUNING.speed_cell_count * cell_m
        if (
            too_short
            or len(readings) < _TUNING.speed_reading_count
            or window_ns < _TUNING.min_speed_window_ns
        ):
            return None, None
        since_mps = most_mps2 * (last.time_ns - middle.time_ns) / 1e9
        early_mps = _speeds(first, middle, most_mps2).widened(since_mps)
        late_mps = _speeds(middle, last, most_mps2)
        if not early_mps.overlaps(late_mps):
            return None, None
        return run_m / window_ns * 1e9, early_mps.hull(late_mps)


def _speeds(first: _Reading, last: _Reading, most_mps2: float) -> Interval:
    span_s = (last.time_ns - first.time_ns) / 1e9
    if span_s <= 0:
        return ANYWHERE
    error_mps = (first.error_m + last.error_m) / span_s + most_mps2 * span_s / 2
    return Interval.around((last.position_m - first.position_m) / span_s, error_mps)
