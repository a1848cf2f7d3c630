"""Fits one step to a carrier's level, by least squares."""

import math

import numpy as np

from firmware_py.cab_signal.evidence import Floats
from hal.jit import kernel


@kernel("Tuple((i8, i8, i8, f8))(f8[::1], i8, i8, f8)")
def fit_step(
    powers: Floats, from_tick: int, count: int, ruled_out: float
) -> tuple[int, int, int, float]:
    """The best, first and last number of ticks before the step, and the change in power."""
    sums = np.empty((3, count + 1))
    levels, squares, gains = sums[0], sums[1], sums[2]
    levels[0] = squares[0] = 0.0
    for index in range(count):
        power = powers[(from_tick + index) & (len(powers) - 1)]
        levels[index + 1] = levels[index] + math.sqrt(power)
        squares[index + 1] = squares[index] + power
    best = 1
    for split in range(1, count):
        rest = levels[count] - levels[split]
        gains[split] = levels[split] ** 2 / split + rest**2 / (count - split)
        if gains[split] > gains[best]:
            best = split
    before, after = squares[best] / best, (squares[count] - squares[best]) / (count - best)
    variance = max(
        before - (levels[best] / best) ** 2,
        after - ((levels[count] - levels[best]) / (count - best)) ** 2,
    )
    earliest = latest = best
    for split in range(1, count):
        if gains[best] - gains[split] <= ruled_out * variance:
            earliest, latest = min(earliest, split), max(latest, split)
    return best, earliest, latest, after - before
