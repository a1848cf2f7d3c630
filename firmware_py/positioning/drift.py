"""The estimate's Kalman filter, for sources that are too noisy to be simply followed.

Its states are errors: of the position; of the odometer's rate, which is the wheel's scale or, with
no wheel, the speed; of the creep that traction and braking cause; and the slow wander of a
receiver, in units of its usual size. It is brought up to date only when there is something to
fuse, so a frame without an observation pays nothing for it.
"""

import math

import numpy as np

from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning import drift_kernels
from firmware_py.positioning.observation import NoiseModel
from firmware_py.tuning import TUNING

_TUNING = TUNING.drift
_POSITION, _RATE = 0, 1


class DriftFilter:
    """The covariance, the learnt creep and wander, and the odometer as it last stood."""

    def __init__(self, odometer: Odometer) -> None:
        self.sigma_m = _TUNING.max_sigma_m
        self._odometer = odometer
        self._covariance = np.zeros((4, 4))
        self._creep_per_mps2 = self._wander = 0.0
        self.restart(_TUNING.max_sigma_m)

    def restart(self, sigma_m: float) -> None:
        odometer = self._odometer
        self.sigma_m = min(sigma_m, _TUNING.max_sigma_m)
        self._wheelless = odometer.wheelless
        creep = 0.0 if self._wheelless else _TUNING.creep_sigma_per_mps2
        self._covariance[:] = np.diag(np.square([self.sigma_m, odometer.rate_sigma, creep, 1.0]))
        self._creep_per_mps2, self._wander = _TUNING.usual_creep_per_mps2, 0.0
        self._then = self._reading()

    def catch_up(self) -> float:
        """Allow for the run since the last call. Returns what creep has added to the position."""
        then, now = self._then, self._reading()
        self._then = now
        span_s, energy = (now[0] - then[0]) / 1e9, now[3] - then[3]
        slip_m, kept = now[2] - then[2], math.exp(-span_s / _TUNING.wander_s)
        if self._wheelless != self._odometer.wheelless:
            self.restart(self.sigma_m + slip_m + self._odometer.rate_sigma * span_s)
            return 0.0
        run_m = now[1] - then[1]
        # Beyond this nothing is known, and the covariance would lose its precision.
        if max(abs(run_m) / 100, slip_m, self._wheelless * span_s**2) > _TUNING.max_sigma_m:
            self.restart(_TUNING.max_sigma_m)
            return 0.0
        self._wander *= kept
        if self._wheelless:
            drift_kernels.spread(
                self._covariance, span_s, 0.0, kept, 0.0, 0.0, _TUNING.speed_m2_per_s3
            )
            return 0.0
        position_m2 = _TUNING.position_m2_per_m * abs(run_m) + _TUNING.uneven_creep_s2 * abs(energy)
        drift_kernels.spread(
            self._covariance,
            run_m,
            energy,
            kept,
            slip_m,
            position_m2,
            _TUNING.scale_variance_per_m,
        )
        return self._creep_per_mps2 * energy

    def expect(self, noise: NoiseModel) -> tuple[float, float]:
        """What an observation should add to the position, and the variance of that."""
        position_m2, expected_m2 = drift_kernels.variances(
            self._covariance, noise.behind_m, noise.wander_m
        )
        self.sigma_m = math.sqrt(position_m2)
        return self._wander * noise.wander_m, expected_m2

    def inflate(self, sigma_m: float, rate_share: float) -> None:
        """The estimate has turned out worse than the filter thought."""
        self._covariance[_POSITION, _POSITION] += min(sigma_m, _TUNING.max_sigma_m) ** 2
        self._covariance[_RATE, _RATE] += (rate_share * self._odometer.rate_sigma) ** 2

    def fuse(self, innovation_m: float, sigma_m: float, noise: NoiseModel) -> float:
        """Correct the odometer's rate, and return the correction of the position."""
        innovation_m -= self._wander * noise.wander_m
        position, rate, creep, wander, self.sigma_m, rate_sigma = drift_kernels.gains(
            self._covariance, noise.behind_m, noise.wander_m, noise.repeats * sigma_m**2
        )
        self._creep_per_mps2 += creep * innovation_m
        self._wander += wander * innovation_m
        self._odometer.correct(rate * innovation_m, rate_sigma)
        return position * innovation_m

    def _reading(self) -> tuple[int, float, float, float]:
        odometer = self._odometer
        energy = odometer.speed_mps * abs(odometer.speed_mps) / 2
        return odometer.now_ns, odometer.mark.distance_m, odometer.slip_sigma_m, energy
