"""Checks what the controller says of its position and speed."""

import math
from collections.abc import Iterator

from firmware_py.model.state import State
from sim_hw.scenario import Scenario

_AT_A_POINT_M = 5.0
_ROUNDING_MPS = 1e-9


class PositionCheck:
    """Counts the frames whose interval misses the truth, and measures the estimate's error."""

    def __init__(self, scenario: Scenario) -> None:
        self.max_error_m: float | None = None
        self.cycles_outside = 0
        self.check_errors_m: dict[float, float | None] = dict.fromkeys(scenario.check_points_m)
        self._direction = direction = scenario.mission.direction
        self._unchecked_m = sorted(scenario.check_points_m, key=lambda at_m: -direction * at_m)
        self._square_sum = 0.0
        self._located_cycles = 0
        self._first_outside_s = 0.0

    @property
    def ever_located(self) -> bool:
        return self._located_cycles > 0

    @property
    def rms_error_m(self) -> float | None:
        return math.sqrt(self._square_sum / self._located_cycles) if self._located_cycles else None

    def judge(self, state: State, position_m: float) -> None:
        if state.min_m is None or state.max_m is None:
            return
        if not state.min_m <= position_m <= state.max_m:
            if not self.cycles_outside:
                self._first_outside_s = state.time_ns / 1e9
            self.cycles_outside += 1
        if state.position_m is not None:
            error_m = abs(state.position_m - position_m)
            unchecked_m = self._unchecked_m
            while unchecked_m and (past_m := self._direction * (position_m - unchecked_m[-1])) >= 0:
                error_there_m = state.position_m - position_m if past_m < _AT_A_POINT_M else None
                self.check_errors_m[unchecked_m.pop()] = error_there_m
            self._square_sum += error_m * error_m
            self._located_cycles += 1
            if self.max_error_m is None or error_m > self.max_error_m:
                self.max_error_m = error_m

    def failures(self) -> Iterator[str]:
        if self.cycles_outside:
            yield (
                f"the truth was outside the interval in {self.cycles_outside} cycles, "
                f"first at {self._first_outside_s:.2f} s"
            )


class SpeedBoundsCheck:
    """Counts the frames whose bounds miss the true speed, and keeps the worst miss."""

    def __init__(self) -> None:
        self._cycles_outside = 0
        self._first_s = self._worst_s = self._worst_mps = 0.0

    def judge(self, state: State, speed_mps: float) -> None:
        low_mps, high_mps = state.min_speed_mps, state.max_speed_mps
        if low_mps is None or high_mps is None:
            return
        if low_mps - _ROUNDING_MPS <= speed_mps <= high_mps + _ROUNDING_MPS:
            return
        if not self._cycles_outside:
            self._first_s = state.time_ns / 1e9
        self._cycles_outside += 1
        if (miss_mps := max(low_mps - speed_mps, speed_mps - high_mps)) > self._worst_mps:
            self._worst_s, self._worst_mps = state.time_ns / 1e9, miss_mps

    def failures(self) -> Iterator[str]:
        if self._cycles_outside:
            yield (
                f"the true speed was outside its bounds in {self._cycles_outside} cycles, "
                f"first at {self._first_s:.2f} s, "
                f"and by {self._worst_mps:.3g} m/s at {self._worst_s:.2f} s"
            )
