"""Measures the wheels against known positions, over stretches on which they gripped throughout."""

import itertools
import math
from collections import deque
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING

_INTERVAL = "interval"


class _Fix(NamedTuple):
    position_m: float
    error_m: float
    turns: dict[Wheel, float]


class Calibration:
    """Known positions with the wheels' counts there: each source's start, and landmarks."""

    def __init__(self, wheels: list[Wheel]) -> None:
        self._wheels = wheels
        self._starts: dict[str, tuple[_Fix, float]] = {}  # with the length to measure next
        self._landmarks: deque[tuple[object, _Fix]] = deque(maxlen=TUNING.odometry.landmark_count)
        self._losses = 0

    def follow(self, source: str, position_m: float, error_m: float) -> None:
        """From a continuous source. `error_m` includes any lie since its last restart."""
        if source not in self._starts:
            self._starts[source] = (
                self._fix(position_m, error_m),
                TUNING.odometry.calibration_step_m,
            )
        start, next_length_m = self._starts[source]
        length_m = abs(position_m - start.position_m)
        if length_m >= next_length_m:
            self._starts[source] = start, length_m + TUNING.odometry.calibration_step_m
            self._measure([start, self._fix(position_m, error_m)])

    def follow_interval(self, bounds_m: Interval, losses: int) -> None:
        """From the estimator's interval. A much narrower one makes a better start."""
        error_m, start = bounds_m.width / 2, self._starts.get(_INTERVAL)
        if losses != self._losses or (start is not None and error_m < start[0].error_m / 2):
            self.restart(_INTERVAL)
        self._losses = losses
        self.follow(_INTERVAL, bounds_m.low + error_m, error_m)

    def restart(self, source: str) -> None:
        self._starts.pop(source, None)

    def add_landmark(self, landmark: object, position_m: float, error_m: float) -> None:
        """A position that may be a lie. Of three, two at least are honest."""
        if any(landmark == earlier for earlier, _ in self._landmarks):
            self._landmarks.clear()
        self._landmarks.append((landmark, self._fix(position_m, error_m)))
        if len(self._landmarks) == TUNING.odometry.landmark_count:
            self._measure([fix for _, fix in self._landmarks])

    def spoil(self, wheels: list[Wheel]) -> None:
        """These wheels have slipped or lost count."""
        if len(wheels) == len(self._wheels):
            self._starts.clear()
            self._landmarks.clear()
        fixes = [*(fix for fix, _ in self._starts.values()), *(fix for _, fix in self._landmarks)]
        for fix, wheel in itertools.product(fixes, wheels):
            fix.turns.pop(wheel, None)

    def _fix(self, position_m: float, error_m: float) -> _Fix:
        return _Fix(
            position_m, error_m, {wheel: wheel.turns for wheel in self._wheels if wheel.usable}
        )

    def _measure(self, fixes: list[_Fix]) -> None:
        """The size from the first and last fix, with an error that covers every pair's verdict."""
        wheels = [wheel for wheel in self._wheels if all(wheel in fix.turns for fix in fixes)]
        sizes_m = {wheel: _metres_a_turn(wheel, fixes[0], fixes[-1]) for wheel in wheels}
        error = 0.0
        for (one, other), wheel in itertools.product(itertools.combinations(fixes, 2), wheels):
            size_m = _metres_a_turn(wheel, one, other)
            if not math.isfinite(size_m * sizes_m[wheel]):
                return
            own_error = (one.error_m + other.error_m) / abs(
                other.position_m - one.position_m
            ) + BOUNDS.creep_share
            error = max(error, abs(size_m / sizes_m[wheel] - 1) + own_error)
        for wheel, size_m in sizes_m.items():
            wheel.calibrate(size_m, error)


def _metres_a_turn(wheel: Wheel, one: _Fix, other: _Fix) -> float:
    distance_m, turns = other.position_m - one.position_m, other.turns[wheel] - one.turns[wheel]
    return distance_m / turns if distance_m and turns else math.nan
