"""The referee's own reading of the line, so that it cannot share a mistake with the controller."""

import itertools
import math
from collections.abc import Sequence

from sim_hw.scenario import Scenario

_GRAVITY_MPS2 = 9.81

Span = tuple[float, float, float]  # from, to, and the value between


def _spans(steps: Sequence[tuple[float, float]]) -> list[Span]:
    """The first and the last value also hold beyond the line's ends."""
    edges_m = [-math.inf, *(from_m for from_m, _ in steps[1:]), math.inf]
    places = zip(itertools.pairwise(edges_m), steps, strict=True)
    return [(from_m, to_m, value) for (from_m, to_m), (_, value) in places]


class Track:
    """Limits and gradients under the train, by the line position of its front."""

    def __init__(self, scenario: Scenario) -> None:
        line, train = scenario.line, scenario.train
        self._direction, self._length_m = scenario.mission.direction, train.length_m
        self._limits = [
            *_spans([(limit.from_m, limit.speed_kmh) for limit in line.speed_limit]),
            *((one.from_m, one.to_m, one.speed_kmh) for one in scenario.mission.restrictions),
            (-math.inf, math.inf, train.max_speed_kmh),
        ]
        slopes = {0.0: 0.0} | {one.from_m: one.permille for one in line.gradient}
        self._gradients = _spans(list(slopes.items()))
        self.lowest_limit_kmh = min(limit_kmh for _, _, limit_kmh in self._limits)

    def turn(self) -> None:
        self._direction = -self._direction

    def limit_kmh(self, front_m: float) -> float:
        low_m, high_m = self._ends_m(front_m)
        return min(kmh for from_m, to_m, kmh in self._limits if from_m <= high_m and to_m > low_m)

    def descent_mps2(self, front_m: float) -> float:
        """How hard gravity pulls the train forwards. Negative on a climb."""
        low_m, high_m = self._ends_m(front_m)
        rise_mm = sum(
            permille * (min(to_m, high_m) - max(from_m, low_m))
            for from_m, to_m, permille in self._gradients
            if from_m < high_m and to_m > low_m
        )
        return -self._direction * _GRAVITY_MPS2 * rise_mm / 1000 / self._length_m

    def _ends_m(self, front_m: float) -> tuple[float, float]:
        rear_m = front_m - self._direction * self._length_m
        return (rear_m, front_m) if rear_m < front_m else (front_m, rear_m)
