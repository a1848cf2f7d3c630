"""The covariance arithmetic of the drift filter. `drift` says what the four states are."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Matrix = NDArray[np.float64]


@kernel("void(float64[:, ::1], float64, float64, float64, float64, float64, float64)")
def spread(
    covariance: Matrix,
    lever: float,
    energy: float,
    kept: float,
    slip_m: float,
    position_m2: float,
    rate_noise: float,
) -> None:
    for column in range(4):
        covariance[0, column] += lever * covariance[1, column] + energy * covariance[2, column]
        covariance[3, column] *= kept
    for row in range(4):
        covariance[row, 0] += lever * covariance[row, 1] + energy * covariance[row, 2]
        covariance[row, 3] *= kept
    rate = rate_noise * abs(lever)
    covariance[0, 0] = (math.sqrt(covariance[0, 0]) + slip_m) ** 2 + position_m2
    covariance[0, 0] += rate * lever * lever / 3
    covariance[0, 1] += rate * lever / 2
    covariance[1, 0] = covariance[0, 1]
    covariance[1, 1] += rate
    covariance[3, 3] += 1 - kept * kept


@kernel("UniTuple(float64, 2)(float64[:, ::1], float64, float64)")
def variances(covariance: Matrix, lever: float, wander_m: float) -> tuple[float, float]:
    """Of the position, and of what an observation is expected to say."""
    expected_m2 = covariance[0, 0] + lever * (lever * covariance[1, 1] - 2 * covariance[0, 1])
    expected_m2 += wander_m * (
        wander_m * covariance[3, 3] + 2 * covariance[0, 3] - 2 * lever * covariance[1, 3]
    )
    return covariance[0, 0], expected_m2


@kernel("UniTuple(float64, 6)(float64[:, ::1], float64, float64, float64)")
def gains(
    covariance: Matrix, lever: float, wander_m: float, noise_m2: float
) -> tuple[float, float, float, float, float, float]:
    """Shrinks the covariance; gives each state's gain, then the new sigmas of position and rate."""
    shared = np.empty(4)
    for row in range(4):
        shared[row] = (
            covariance[row, 0] - lever * covariance[row, 1] + wander_m * covariance[row, 3]
        )
    total_m2 = shared[0] - lever * shared[1] + wander_m * shared[3] + noise_m2
    for row in range(4):
        for column in range(4):
            covariance[row, column] -= shared[row] * shared[column] / total_m2
    for row in range(4):
        shared[row] /= total_m2
    return (
        shared[0],
        shared[1],
        shared[2],
        shared[3],
        math.sqrt(covariance[0, 0]),
        math.sqrt(covariance[1, 1]),
    )
