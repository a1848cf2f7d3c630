"""Speed and direction from successive addresses, with no help from the wheels."""

import math
from collections import deque

from firmware_py.odometry.dead_reckoning import GroundSpeed
from firmware_py.odometry.wheel_odometry import Odometry

_WINDOW_NS = 500_000_000
_MIN_WINDOW_NS = 200_000_000
_MAX_WINDOW_NS = 2_000_000_000
_MAX_AGE_NS = 100_000_000
_MIN_READINGS = 4
_MIN_CELLS = 2.5  # more than flicker at a crossing or a lie that passes unnoticed


class CableSpeed:
    def __init__(self, odometry: Odometry) -> None:
        self._odometry = odometry  # only for its bound on acceleration
        self._readings: deque[tuple[int, float]] = deque()  # all in one direction
        self._cell_m = self._step_m = 0.0

    def clear(self) -> None:
        self._readings.clear()

    def add(self, time_ns: int, position_m: float, cell_m: float, step_m: float) -> None:
        """`step_m` is the largest step that a lie could have made since the last reading."""
        readings = self._readings
        if len(readings) > 1 and (position_m > readings[-1][1]) != (
            readings[-1][1] > readings[0][1]
        ):
            readings.clear()
        readings.append((time_ns, position_m))
        self._cell_m, self._step_m = cell_m, step_m
        while time_ns - readings[0][0] > _MAX_WINDOW_NS or (
            len(readings) > _MIN_READINGS
            and time_ns - readings[1][0] >= _WINDOW_NS
            and abs(position_m - readings[1][1]) >= _MIN_CELLS * cell_m
        ):
            readings.popleft()

    def moving(self, now_ns: int) -> GroundSpeed | None:
        """Nothing while the address stands still, since a stuck receiver would say the same."""
        readings = self._readings
        if len(readings) < _MIN_READINGS:
            return None
        (first_ns, first_m), (last_ns, last_m) = readings[0], readings[-1]
        if last_ns - first_ns < _MIN_WINDOW_NS or abs(last_m - first_m) < _MIN_CELLS * self._cell_m:
            return None
        window_s, age_s = (last_ns - first_ns) / 1e9, (now_ns - last_ns) / 1e9
        speed_mps = (last_m - first_m) / window_s
        if now_ns - last_ns > _MAX_AGE_NS and age_s * abs(speed_mps) > 1.5 * self._cell_m:
            return None
        lag_mps = self._odometry.max_acceleration_mps2 * (window_s / 2 + age_s)
        return GroundSpeed(
            speed_mps,
            lag_mps + (self._step_m + self._cell_m) / window_s,
            lag_mps + self._cell_m / window_s,
            first_ns,
        )

    def resting(self, width_m: float, since_ns: int, now_ns: int) -> GroundSpeed | None:
        """The speed of a train that has stayed within `width_m` all this while."""
        error_mps = math.sqrt(2 * self._odometry.max_acceleration_mps2 * width_m)
        if (now_ns - since_ns) / 1e9 * self._odometry.max_acceleration_mps2 < error_mps:
            return None
        return GroundSpeed(0.0, error_mps, error_mps, since_ns)
