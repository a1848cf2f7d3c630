"""Speed and direction from successive addresses, with no help from the wheels."""

import math
from collections import deque

from firmware_py.frame import GroundSpeed
from firmware_py.tuning import TUNING

_TUNING = TUNING.cable


class CableSpeed:
    """The recent addresses of a run in one direction."""

    def __init__(self) -> None:
        self._readings: deque[tuple[int, float]] = deque()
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
        while time_ns - readings[0][0] > _TUNING.max_speed_window_ns or (
            len(readings) > _TUNING.speed_reading_count
            and time_ns - readings[1][0] >= _TUNING.speed_window_ns
            and abs(position_m - readings[1][1]) >= _TUNING.speed_cell_count * cell_m
        ):
            readings.popleft()

    def moving(self, now_ns: int, max_acceleration_mps2: float) -> GroundSpeed | None:
        """Nothing while the address stands still, since a stuck receiver would say the same."""
        readings = self._readings
        if len(readings) < _TUNING.speed_reading_count:
            return None
        (first_ns, first_m), (last_ns, last_m) = readings[0], readings[-1]
        too_short = abs(last_m - first_m) < _TUNING.speed_cell_count * self._cell_m
        if too_short or last_ns - first_ns < _TUNING.min_speed_window_ns:
            return None
        window_s, age_s = (last_ns - first_ns) / 1e9, (now_ns - last_ns) / 1e9
        speed_mps = (last_m - first_m) / window_s
        overdue = age_s * abs(speed_mps) > 1.5 * self._cell_m
        if overdue and now_ns - last_ns > _TUNING.max_speed_age_ns:
            return None
        lag_mps = max_acceleration_mps2 * (window_s / 2 + age_s)
        return GroundSpeed(
            speed_mps,
            lag_mps + (self._step_m + self._cell_m) / window_s,
            lag_mps + self._cell_m / window_s,
            first_ns,
        )


def resting(
    width_m: float, since_ns: int, now_ns: int, max_acceleration_mps2: float
) -> GroundSpeed | None:
    """The speed of a train that has stayed within `width_m` all this while."""
    error_mps = math.sqrt(2 * max_acceleration_mps2 * width_m)
    if (now_ns - since_ns) / 1e9 * max_acceleration_mps2 < error_mps:
        return None
    return GroundSpeed(0.0, error_mps, error_mps, since_ns)
