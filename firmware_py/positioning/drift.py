"""The estimate's Kalman filter, for sources that are too noisy to be simply followed.

Its states are errors: of the position; of the odometer's rate, which is the wheel's scale or, with
no wheel, the speed; of the creep that traction and braking cause; and the slow wander of a
receiver, in units of its usual size. It is brought up to date only when there is something to
weigh, so a frame without an observation pays nothing for it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.observation import Blend
from hal.jit import kernel

_POSITION, _RATE = 0, 1
_POSITION_M2_PER_M = 5e-4
_SCALE_PER_M = 7e-10  # a variance: the scale moves by about 0.1 % in 1.5 km
_SPEED_M2_PER_S3 = 1.5
_USUAL_CREEP_PER_MPS2 = -0.003  # a driven wheel runs ahead, and a braked one lags
_CREEP_SIGMA_PER_MPS2 = 0.008
_UNEVEN_CREEP = 0.001  # square metres for each m2/s2 of kinetic energy gained or lost
_WANDER_S = 30.0
_MAX_SIGMA_M = 1e4

Matrix = NDArray[np.float64]


@kernel("void(float64[:, ::1], float64, float64, float64, float64, float64, float64)")
def _spread(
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
def _variances(covariance: Matrix, lever: float, wander_m: float) -> tuple[float, float]:
    """Of the position, and of what an observation is expected to say."""
    expected_m2 = covariance[0, 0] + lever * (lever * covariance[1, 1] - 2 * covariance[0, 1])
    expected_m2 += wander_m * (
        wander_m * covariance[3, 3] + 2 * covariance[0, 3] - 2 * lever * covariance[1, 3]
    )
    return covariance[0, 0], expected_m2


@kernel("UniTuple(float64, 6)(float64[:, ::1], float64, float64, float64)")
def _gains(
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


class DriftFilter:
    def __init__(self, odometer: Odometer) -> None:
        self.sigma_m = _MAX_SIGMA_M
        self._odometer = odometer
        self._covariance = np.zeros((4, 4))
        self._creep_per_mps2 = self._wander = 0.0
        self.restart(_MAX_SIGMA_M)

    def restart(self, sigma_m: float) -> None:
        odometer = self._odometer
        self.sigma_m = min(sigma_m, _MAX_SIGMA_M)
        self._coasting = odometer.coasting
        creep = 0.0 if self._coasting else _CREEP_SIGMA_PER_MPS2
        self._covariance[:] = np.diag(np.square([self.sigma_m, odometer.rate_sigma, creep, 1.0]))
        self._creep_per_mps2, self._wander = _USUAL_CREEP_PER_MPS2, 0.0
        self._then = self._reading()

    def catch_up(self) -> float:
        """Allow for the run since the last call. Returns what creep has added to the position."""
        then, now = self._then, self._reading()
        self._then = now
        span_s, energy = (now[0] - then[0]) / 1e9, now[3] - then[3]
        slip_m, kept = now[2] - then[2], math.exp(-span_s / _WANDER_S)
        if self._coasting != self._odometer.coasting:
            self.restart(self.sigma_m + slip_m + self._odometer.rate_sigma * span_s)
            return 0.0
        run_m = now[1] - then[1]
        # Beyond this nothing is known, and the covariance would lose its precision.
        if max(abs(run_m) / 100, slip_m, self._coasting * span_s**2) > _MAX_SIGMA_M:
            self.restart(_MAX_SIGMA_M)
            return 0.0
        self._wander *= kept
        if self._coasting:
            _spread(self._covariance, span_s, 0.0, kept, 0.0, 0.0, _SPEED_M2_PER_S3)
            return 0.0
        position_m2 = _POSITION_M2_PER_M * abs(run_m) + _UNEVEN_CREEP * abs(energy)
        _spread(self._covariance, run_m, energy, kept, slip_m, position_m2, _SCALE_PER_M)
        return self._creep_per_mps2 * energy

    def expect(self, blend: Blend) -> tuple[float, float]:
        """What an observation should add to the position, and the variance of that."""
        position_m2, expected_m2 = _variances(self._covariance, blend.behind_m, blend.wander_m)
        self.sigma_m = math.sqrt(position_m2)
        return self._wander * blend.wander_m, expected_m2

    def doubt(self, sigma_m: float, rate_share: float) -> None:
        """The estimate has turned out worse than the filter thought."""
        self._covariance[_POSITION, _POSITION] += min(sigma_m, _MAX_SIGMA_M) ** 2
        self._covariance[_RATE, _RATE] += (rate_share * self._odometer.rate_sigma) ** 2

    def weigh(self, surprise_m: float, sigma_m: float, blend: Blend) -> float:
        """Correct the odometer's rate, and return the correction of the position."""
        surprise_m -= self._wander * blend.wander_m
        position, rate, creep, wander, self.sigma_m, rate_sigma = _gains(
            self._covariance, blend.behind_m, blend.wander_m, blend.repeats * sigma_m**2
        )
        self._creep_per_mps2 += creep * surprise_m
        self._wander += wander * surprise_m
        self._odometer.correct(rate * surprise_m, rate_sigma)
        return position * surprise_m

    def _reading(self) -> tuple[int, float, float, float]:
        odometer = self._odometer
        energy = odometer.speed_mps * abs(odometer.speed_mps) / 2
        return odometer.now_ns, odometer.distance_m, odometer.slip_sigma_m, energy
