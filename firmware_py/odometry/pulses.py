"""A coarse count, made fit to be read as a speed and a distance.

At 80 pulses a turn a count is 33 mm, so a speed over 0.1 s is good to only 0.33 m/s. The speed is
therefore taken over a window that is as long as its two ends' errors need, and what that costs in
delay goes into the bounds. A counter that times its edges has almost no error at speed, so there
its window is as short as an encoder's.
"""

import math
from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.tuning import TUNING
from hal.samples import TachometerSample

_TUNING = TUNING.wheel


class Pulses:
    """One coarse counter's recent places, and the speed and distance smoothed from them."""

    def __init__(self, metres_per_turn: float) -> None:
        self.pitch_m = 0.0  # one count
        self.speed_mps = self.rolled_m = 0.0
        self.grain_mps = 0.0  # how far the steps of the count can carry that speed
        self.delay_s = 0.0  # how much older it is than an encoder's
        self.catching_up_s = 0.0  # how much of that is left from a longer window
        self.error_m = 0.0  # of the latest place
        self.progressed_ns = 0  # when it last counted, other than to and fro over one edge
        self._metres_per_turn = metres_per_turn
        self._places: deque[tuple[int, float, float]] = deque()  # time, place and its error
        self._counts = math.nan, math.nan  # the last two that differed
        self._edge: tuple[int, float] | None = None
        self._edge_span_s, self._edge_mps = math.inf, 0.0  # between the last two edges heard of

    def restart(self) -> None:
        self._places.clear()
        self._edge, self._edge_span_s, self._edge_mps = None, math.inf, 0.0

    def take(self, sample: TachometerSample) -> float:
        """Gives the wheel's likely turns at the sample's time."""
        self.pitch_m = sample.resolution_turns * self._metres_per_turn
        if sample.turns != self._counts[1]:
            if sample.turns != self._counts[0]:
                self.progressed_ns = sample.time_ns
            self._counts = self._counts[1], sample.turns
        beyond_m, error_m = self._beyond_the_edge(sample)
        self.error_m = max(error_m - TUNING.odometry.count_m / 2, 0.0)
        place_m, places = sample.turns * self._metres_per_turn + beyond_m, self._places
        places.append((sample.time_ns, place_m, self.error_m))
        while len(places) > 2:
            span_s = (sample.time_ns - places[1][0]) / 1e9
            needed_s = (places[1][2] + self.error_m) / _TUNING.grain_mps
            if span_s < min(max(needed_s, _TUNING.window_s), _TUNING.longest_window_s):
                break
            places.popleft()
        return place_m / self._metres_per_turn

    def advance(self, now_ns: int, frame_s: float, tracking: bool) -> None:
        """Needs two places. Without `tracking`, it begins afresh from them."""
        (first_ns, first_m, first_error_m), (last_ns, last_m, _) = self._places[0], self._places[-1]
        span_s = (last_ns - first_ns) / 1e9
        delay_s = max(span_s - _TUNING.window_s, 0.0) / 2
        # A weighted mean of speeds has the same mean of their errors and ages.
        weight = frame_s / (max(delay_s, self.delay_s / 2) + frame_s) if tracking else 1.0
        self.speed_mps += weight * ((last_m - first_m) / span_s - self.speed_mps)
        self.grain_mps += weight * ((first_error_m + self.error_m) / span_s - self.grain_mps)
        self.delay_s = weight * delay_s + (1 - weight) * (self.delay_s + frame_s)
        self.catching_up_s = max(self.delay_s - 2 * delay_s, 0.0)
        self.rolled_m += self.speed_mps * frame_s
        self.rolled_m += weight * (
            last_m + self.speed_mps * (now_ns - last_ns) / 1e9 - self.rolled_m
        )

    def _beyond_the_edge(self, sample: TachometerSample) -> tuple[float, float]:
        """How far the wheel has likely rolled past its count, and the error of that."""
        half_m = self.pitch_m / 2
        if sample.edge_ns is None:
            return 0.0, half_m
        edge, before = (sample.edge_ns, sample.turns * self._metres_per_turn), self._edge
        if before and edge[0] > before[0]:
            self._edge_span_s = (edge[0] - before[0]) / 1e9
            run_m = edge[1] - before[1]  # 0 if it has crossed the same edge back
            self._edge_mps = run_m / self._edge_span_s or -math.copysign(1e-9, self._edge_mps)
        self._edge = edge
        age_s = max(sample.time_ns - sample.edge_ns, 0) / 1e9
        error_m = BOUNDS.rim_change_mps2 * max(self._edge_span_s, age_s) ** 2
        if error_m >= half_m:
            return math.copysign(half_m, self._edge_mps), half_m
        return min(max(self._edge_mps * age_s, -self.pitch_m), self.pitch_m), error_m
