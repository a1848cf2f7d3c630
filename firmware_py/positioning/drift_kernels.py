"""The covariance arithmetic of the drift filter. `drift` says what the states are."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Array = NDArray[np.float64]


@kernel("void(float64[:, ::1], float64, float64, float64, float64, float64)")
def spread(
    covariance: Array,
    lever: float,
    energy: float,
    slip_m: float,
    position_m2: float,
    rate_noise: float,
) -> None:
    """Carries the errors of rate and creep into the position."""
    for column in range(len(covariance)):
        covariance[0, column] += lever * covariance[1, column] + energy * covariance[2, column]
    for row in range(len(covariance)):
        covariance[row, 0] += lever * covariance[row, 1] + energy * covariance[row, 2]
    rate = rate_noise * abs(lever)
    covariance[0, 0] = (math.sqrt(covariance[0, 0]) + slip_m) ** 2 + position_m2
    covariance[0, 0] += rate * lever * lever / 3
    covariance[0, 1] += rate * lever / 2
    covariance[1, 0] = covariance[0, 1]
    covariance[1, 1] += rate


@kernel("void(float64[:, ::1], float64[::1], int64, float64)")
def fade(covariance: Array, states: Array, state: int, kept: float) -> None:
    """For a state of unit spread, of which only the share `kept` is left."""
    states[state] *= kept
    for other in range(len(covariance)):
        covariance[state, other] *= kept
        covariance[other, state] *= kept
    covariance[state, state] += 1 - kept * kept


@kernel("UniTuple(float64, 3)(float64[:, ::1], float64[::1], float64[::1])")
def expect(covariance: Array, states: Array, levers: Array) -> tuple[float, float, float]:
    """What the receiver's states add to an observation, its variance, and the position's sigma."""
    added_m = variance_m2 = 0.0
    for row in range(len(levers)):
        added_m += levers[row] * states[row]
        for column in range(len(levers)):
            variance_m2 += levers[row] * covariance[row, column] * levers[column]
    return added_m, variance_m2, math.sqrt(covariance[0, 0])


@kernel("UniTuple(float64, 4)(float64[:, ::1], float64[::1], float64[::1], float64, float64)")
def fuse(
    covariance: Array, states: Array, levers: Array, innovation_m: float, noise_m2: float
) -> tuple[float, float, float, float]:
    """Gives the corrections of position and rate, which it does not keep, and their new sigmas."""
    count = len(levers)
    shared = np.zeros(count)
    total_m2 = noise_m2
    for row in range(count):
        for column in range(count):
            shared[row] += covariance[row, column] * levers[column]
        total_m2 += levers[row] * shared[row]
        innovation_m -= levers[row] * states[row]
    for row in range(count):
        states[row] += shared[row] / total_m2 * innovation_m
        for column in range(count):
            covariance[row, column] -= shared[row] * shared[column] / total_m2
    position_m, rate = states[0], states[1]
    states[0] = states[1] = 0.0
    return position_m, rate, math.sqrt(covariance[0, 0]), math.sqrt(covariance[1, 1])
