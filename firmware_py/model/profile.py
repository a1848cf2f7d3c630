"""A line as a train meets it. Positions here grow in the direction of travel.

For a train that faces falling positions they are the line's positions, negated.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.line import Line
from firmware_py.model.mission import Mission, Rules, TemporaryRestriction
from firmware_py.model.zone import Zone

_CURVE_RESISTANCE_M = 600  # over the radius, in N/kN


class Steps:
    """A value that steps with position. The first step starts at minus infinity."""

    def __init__(self, steps: Iterable[tuple[float, float]]) -> None:
        """Of two steps at one position, the later counts."""
        self.starts_m: list[float] = []
        self.values: list[float] = []
        for start_m, value in dict(steps).items():
            if not self.values or value != self.values[-1]:
                self.starts_m.append(start_m if self.values else -math.inf)
                self.values.append(value)

    @classmethod
    def constant(cls, value: float) -> "Steps":
        return cls([(-math.inf, value)])

    @classmethod
    def between(cls, from_m: float, to_m: float, value: float) -> "Steps":
        """Infinite elsewhere."""
        return cls([(-math.inf, math.inf), (from_m, value), (to_m, math.inf)])

    def items(self) -> list[tuple[float, float]]:
        return list(zip(self.starts_m, self.values, strict=True))

    def at(self, position_m: float) -> float:
        return self.values[bisect.bisect_right(self.starts_m, position_m) - 1]

    def lowest(self, from_m: float, to_m: float) -> float:
        first = bisect.bisect_right(self.starts_m, from_m) - 1
        return min(self.values[first : bisect.bisect_right(self.starts_m, to_m)])

    def within(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        """The steps of a stretch, the first starting at its beginning."""
        first = bisect.bisect_right(self.starts_m, from_m)
        end = bisect.bisect_left(self.starts_m, to_m)
        later = zip(self.starts_m[first:end], self.values[first:end], strict=True)
        return [(from_m, self.values[first - 1]), *later]

    def map(self, change: Callable[[float], float]) -> "Steps":
        return Steps(zip(self.starts_m, map(change, self.values), strict=True))

    def combine(self, other: "Steps", merge: Callable[[float, float], float] = min) -> "Steps":
        edges_m = sorted({*self.starts_m, *other.starts_m})
        return Steps((edge_m, merge(self.at(edge_m), other.at(edge_m))) for edge_m in edges_m)

    def lowest_under(self, length_m: float) -> "Steps":
        """By the position of the front, the lowest value under a train that long."""
        # The rear's steps are looked up in shifted starts, so that rounding cannot skip one.
        cleared_m = [start_m + length_m for start_m in self.starts_m]
        steps = []
        for edge_m in sorted({*self.starts_m, *cleared_m}):
            rear, end = bisect.bisect(cleared_m, edge_m) - 1, bisect.bisect(self.starts_m, edge_m)
            steps.append((edge_m, min(self.values[rear:end])))
        return Steps(steps)

    def mean_under(self, length_m: float) -> "Steps":
        """The same for the mean value, taken at its lowest over each step."""

        def mean(front_m: float) -> float:
            steps = [*self.within(front_m - length_m, front_m), (front_m, 0.0)]
            spans = itertools.pairwise(steps)
            return sum(value * (end_m - at_m) for (at_m, value), (end_m, _) in spans) / length_m

        edges_m = sorted({at_m + back_m for at_m in self.starts_m[1:] for back_m in (0, length_m)})
        means = [self.values[0], *map(mean, edges_m), self.values[-1]]
        return Steps(zip([-math.inf, *edges_m], map(min, itertools.pairwise(means)), strict=True))


def speed_limits_mps(line: Line, direction: int) -> Steps:
    steps = [(limit.from_m, limit.speed_kmh / KMH_PER_MPS) for limit in line.speed_limit]
    return _facing(direction, steps)


def restriction_mps(restriction: TemporaryRestriction, direction: int) -> Steps:
    from_m, to_m = sorted((direction * restriction.from_m, direction * restriction.to_m))
    return Steps.between(from_m, to_m, restriction.speed_kmh / KMH_PER_MPS)


def reduced_adhesion(line: Line, direction: int, adhesion: float) -> Steps:
    """`adhesion` on the line's stretches of reduced adhesion, and infinite elsewhere."""
    steps = [(-math.inf, math.inf)]
    for stretch in sorted(line.reduced_adhesion, key=lambda one: one.from_m):
        end_m = steps[-1][0]
        if end_m < stretch.from_m:
            steps += [(stretch.from_m, adhesion), (stretch.to_m, math.inf)]
        else:  # it joins the stretch before
            steps[-1] = max(end_m, stretch.to_m), math.inf
    return _facing(direction, steps)


def gradients_permille(line: Line, direction: int) -> Steps:
    steps = [(gradient.from_m, direction * gradient.permille) for gradient in line.gradient]
    return _facing(direction, [(0.0, 0.0), *steps])


def worst_gradient_permille(line: Line, zone: Zone) -> float:
    """In the zone and its reserved distance, for the train that sleeps there."""
    from_m, to_m = sorted((zone.sign * zone.from_m, zone.sign * zone.to_m))
    return gradients_permille(line, zone.sign).lowest(from_m, to_m + zone.reserved_m)


def worst_of_stretch(
    line: Line, mission: Mission, from_m: float, to_m: float
) -> tuple[float, float]:
    """The lowest limit in km/h and the lowest gradient: all that a train with no database gets."""
    direction = mission.direction
    limits = speed_limits_mps(line, direction)
    for restriction in mission.restrictions:
        limits = limits.combine(restriction_mps(restriction, direction))
    permille = gradients_permille(line, direction).lowest(from_m, to_m)
    return limits.lowest(from_m, to_m) * KMH_PER_MPS, permille


def worst_adhesion(line: Line, zone: Zone, rules: Rules) -> float:
    """Likewise: infinite unless one of the line's stretches reduces it."""
    from_m, to_m = sorted((zone.sign * zone.from_m, zone.sign * zone.to_m))
    stretches = reduced_adhesion(line, zone.sign, rules.reduced_adhesion)
    return stretches.lowest(from_m, to_m + zone.reserved_m)


def curve_resistance_permille(line: Line, direction: int) -> Steps:
    steps = [(curve.from_m, _CURVE_RESISTANCE_M * curve.mean_bend_per_m) for curve in line.curve]
    return _facing(direction, [(0.0, 0.0), *steps])


def _facing(direction: int, steps: list[tuple[float, float]]) -> Steps:
    upwards = Steps(steps)
    if direction > 0:
        return upwards
    starts_m = [-math.inf, *(-start_m for start_m in upwards.starts_m[:0:-1])]
    return Steps(zip(starts_m, upwards.values[::-1], strict=True))
