"""Measures the wheels against known positions, over stretches on which no slip was seen.

Slip may still have gone unseen. With D the distance, R what the wheel rolled at its nominal size,
and S and C the most that it can have slid and crept, its scale lies between D / (R + S) and
D / (R - C). So a stretch under the brake bounds it from above, and one under power from below.
"""

import functools
import itertools
import math
from collections import deque
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.odometry.grip import Channel
from firmware_py.tuning import TUNING

_TUNING = TUNING.odometry
_INTERVAL = "interval"
GROUPS = "groups"  # the source that trusted balise groups make together


class _Count(NamedTuple):
    rolled_m: float
    slide_m: float
    creep_m: float


class _Fix(NamedTuple):
    position_m: float  # signed forwards
    error_m: float
    counts: dict[Channel, _Count]


class _Stretches:
    """Where a continuous source began, and where it began again after unseen slip was possible."""

    def __init__(self, start: _Fix) -> None:
        self.start = self.clean_start = start
        self.measured_m = start.position_m


class Calibration:
    """Known positions with the wheels' counts there: each source's stretches, and landmarks."""

    def __init__(self, channels: list[Channel]) -> None:
        self._channels = channels
        self._stretches: dict[str, _Stretches] = {}
        self._landmarks: deque[tuple[object, _Fix]] = deque(maxlen=_TUNING.landmark_count)
        self._losses = 0

    def follow(self, source: str, position_m: float, error_m: float) -> None:
        """From a continuous source. `error_m` includes any lie since its last restart."""
        stretches = self._stretches.get(source)
        if stretches is None:
            self._stretches[source] = _Stretches(self._fix(position_m, error_m))
        elif abs(position_m - stretches.measured_m) >= _TUNING.calibration_step_m:
            stretches.measured_m, now = position_m, self._fix(position_m, error_m)
            self._measure([stretches.start, now])
            if stretches.clean_start is not stretches.start:
                self._measure([stretches.clean_start, now])
            if _unseen_slip_m(stretches.clean_start, now) > 2 * error_m:
                stretches.clean_start = now

    def follow_interval(self, bounds_m: Interval, losses: int) -> None:
        """From the estimator's interval. A much narrower one makes a better start."""
        error_m, stretches = bounds_m.width / 2, self._stretches.get(_INTERVAL)
        if losses != self._losses or (stretches and error_m < stretches.start.error_m / 2):
            self.restart(_INTERVAL)
        self._losses = losses
        self.follow(_INTERVAL, bounds_m.middle, error_m)

    def restart(self, source: str) -> None:
        self._stretches.pop(source, None)

    def add_landmark(self, landmark: object, position_m: float, error_m: float) -> None:
        """A position that may be a lie. Of three, two at least are honest."""
        if any(landmark == earlier for earlier, _ in self._landmarks):
            self._landmarks.clear()
        self._landmarks.append((landmark, self._fix(position_m, error_m)))
        if len(self._landmarks) == _TUNING.landmark_count:
            self._measure([fix for _, fix in self._landmarks])

    def spoil(self, channels: list[Channel]) -> None:
        """These wheels have slipped or lost count."""
        if len(channels) == len(self._channels):
            self._stretches.clear()
            self._landmarks.clear()
        fixes = [fix for _, fix in self._landmarks]
        fixes += [fix for one in self._stretches.values() for fix in (one.start, one.clean_start)]
        for fix, channel in itertools.product(fixes, channels):
            fix.counts.pop(channel, None)

    def _fix(self, position_m: float, error_m: float) -> _Fix:
        usable = (channel for channel in self._channels if channel.usable)
        counts = {one: _Count(one.wheel.rolled_m, one.slide_m, one.creep_m) for one in usable}
        grain_m = max(channel.wheel.grain_m for channel in self._channels)
        return _Fix(position_m, error_m + grain_m, counts)

    def _measure(self, fixes: list[_Fix]) -> None:
        """The size from the first and last fix, within bounds that cover every pair's."""
        for channel in self._channels:
            if all(channel in fix.counts for fix in fixes):
                pairs = [_size(channel, *pair) for pair in itertools.combinations(fixes, 2)]
                _, scale, _ = _size(channel, fixes[0], fixes[-1])
                error = max(abs(own - scale) + own_error for _, own, own_error in pairs)
                scales = functools.reduce(Interval.hull, (bounds for bounds, _, _ in pairs))
                channel.wheel.calibrate(scales, scale, error)


def _size(channel: Channel, first: _Fix, last: _Fix) -> tuple[Interval, float, float]:
    """The wheel's scale between two fixes: its bounds, its likely value, and the likely error."""
    before, after = first.counts[channel], last.counts[channel]
    distance_m, rolled_m = last.position_m - first.position_m, after.rolled_m - before.rolled_m
    slide_m, creep_m = after.slide_m - before.slide_m, after.creep_m - before.creep_m
    if distance_m <= 0 or rolled_m <= creep_m:  # only a forward run measures
        return ANYWHERE, 1.0, math.inf
    error_m = first.error_m + last.error_m + BOUNDS.creep_share * distance_m
    scales = Interval(
        (distance_m - error_m) / (rolled_m + slide_m), (distance_m + error_m) / (rolled_m - creep_m)
    )
    likely_error_m = error_m + _TUNING.likely_slip_share * (slide_m + creep_m)
    return scales, distance_m / rolled_m, likely_error_m / distance_m


def _unseen_slip_m(first: _Fix, last: _Fix) -> float:
    pairs = ((first.counts.get(channel), after) for channel, after in last.counts.items())
    return max(
        (
            after.slide_m + after.creep_m - before.slide_m - before.creep_m if before else math.inf
            for before, after in pairs
        ),
        default=0.0,
    )
