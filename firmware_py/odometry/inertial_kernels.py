"""The covariance arithmetic of the inertial filter. `inertial` says what the states are."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Array = NDArray[np.float64]
POSITION, SPEED, OFFSET, GAIN, PITCH, TILT, FIRST_SCALE = range(7)


@kernel("void(f8[:, :], f8, f8, f8, f8, f8, f8)")
def _carry(
    matrix: Array,
    span_s: float,
    own_mps2: float,
    heard: float,
    gravity_mps2: float,
    tilt_mps2: float,
    tilt_kept: float,
) -> None:
    """Multiplies by the step's transition from the left."""
    for other in range(len(matrix)):
        matrix[POSITION, other] += span_s * matrix[SPEED, other]
        matrix[SPEED, other] += span_s * (
            own_mps2 * matrix[GAIN, other]
            + (own_mps2 - gravity_mps2) * matrix[PITCH, other]
            - heard * matrix[OFFSET, other]
            - tilt_mps2 * matrix[TILT, other]
        )
        matrix[TILT, other] *= tilt_kept


@kernel("UniTuple(f8, 5)(f8[:, ::1], f8[::1], f8, f8, f8, f8, f8, f8, f8, f8)")
def predict(
    covariance: Array,
    states: Array,
    span_s: float,
    force_mps2: float,
    gravity_mps2: float,
    tilt_mps2: float,
    tilt_kept: float,
    speed_noise: float,
    offset_noise: float,
    heard: float,
) -> tuple[float, float, float, float, float]:
    """One step. `heard` is 1, or 0 if there is no accelerometer to go by.

    Gives the position, the speed, the acceleration, and the sigmas of the first two.
    """
    own_mps2 = heard * (force_mps2 - states[OFFSET])
    gain_mps2 = (own_mps2 * (1 + states[GAIN]) - gravity_mps2) * (1 + states[PITCH])
    gain_mps2 -= tilt_mps2 * states[TILT]
    states[POSITION] += (states[SPEED] + gain_mps2 * span_s / 2) * span_s
    states[SPEED] += gain_mps2 * span_s
    states[TILT] *= tilt_kept
    _carry(covariance, span_s, own_mps2, heard, gravity_mps2, tilt_mps2, tilt_kept)
    _carry(covariance.T, span_s, own_mps2, heard, gravity_mps2, tilt_mps2, tilt_kept)
    covariance[SPEED, SPEED] += speed_noise
    covariance[OFFSET, OFFSET] += offset_noise
    covariance[TILT, TILT] += 1 - tilt_kept * tilt_kept
    return (
        float(states[POSITION]),
        float(states[SPEED]),
        float(gain_mps2),
        math.sqrt(covariance[POSITION, POSITION]),
        math.sqrt(covariance[SPEED, SPEED]),
    )


@kernel("f8(f8[:, ::1], i8, i8, f8)")
def variance(covariance: Array, state: int, scale: int, lever: float) -> float:
    """Of one state plus `lever` times another."""
    cross = 2 * covariance[state, scale] + lever * covariance[scale, scale]
    return float(covariance[state, state] + lever * cross)


@kernel("void(f8[:, ::1], f8[::1], i8, i8, f8, f8, f8)")
def fuse(
    covariance: Array,
    states: Array,
    state: int,
    scale: int,
    lever: float,
    innovation: float,
    noise: float,
) -> None:
    """Take a measurement of one state plus `lever` times another."""
    count = len(states)
    shared = np.empty(count)
    for row in range(count):
        shared[row] = covariance[row, state] + lever * covariance[row, scale]
    total = shared[state] + lever * shared[scale] + noise
    for row in range(count):
        states[row] += shared[row] / total * innovation
        for column in range(count):
            covariance[row, column] -= shared[row] * shared[column] / total
