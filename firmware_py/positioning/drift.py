"""The estimate's Kalman filter, for sources that are too noisy to be simply followed.

Its states are errors: of the position; of the odometer's rate, which is the wheel's scale or, with
no wheel, the speed; of the creep that traction and braking cause; and a receiver's wander, slower
offset and latency, each in units of its usual size. It is brought up to date only when there is
something to fuse, so a frame without an observation pays nothing for it.
"""

import math

import numpy as np

from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning import drift_kernels
from firmware_py.positioning.observation import NoiseModel, RunObservation
from firmware_py.tuning import TUNING

_TUNING = TUNING.drift
_STATES = 6
_POSITION, _RATE, _CREEP, _WANDER, _OFFSET, _LATENCY = range(_STATES)


def _levers(noise: NoiseModel) -> drift_kernels.Array:
    """What a unit of each state adds to the observation."""
    return np.array((1.0, -noise.behind_m, 0.0, noise.wander_m, noise.offset_m, -noise.latency_m))


class DriftFilter:
    """The covariance, the errors that it has learnt, and the odometer as it last stood."""

    def __init__(self, odometer: Odometer) -> None:
        self.sigma_m = _TUNING.max_sigma_m
        self._odometer = odometer
        self._covariance = np.zeros((_STATES, _STATES))
        self._states = np.zeros(_STATES)  # position and rate are handed on, and stay 0 here
        self.restart(_TUNING.max_sigma_m)

    def restart(self, sigma_m: float) -> None:
        odometer = self._odometer
        self.sigma_m = min(sigma_m, _TUNING.max_sigma_m)
        self._wheelless = odometer.wheelless
        creep = 0.0 if self._wheelless else _TUNING.creep_sigma_per_mps2
        self._covariance[:] = np.diag(
            np.square([self.sigma_m, odometer.rate_sigma, creep, 1, 1, 1])
        )
        self._states[:] = 0.0
        self._states[_CREEP] = _TUNING.usual_creep_per_mps2
        self._then = self._reading()

    def catch_up(self) -> float:
        """Allow for the run since the last call. Returns what creep has added to the position."""
        then, now = self._then, self._reading()
        self._then = now
        span_s, energy = (now[0] - then[0]) / 1e9, now[3] - then[3]
        slip_m = now[2] - then[2]
        if self._wheelless != self._odometer.wheelless:
            self.restart(self.sigma_m + slip_m + self._odometer.rate_sigma * span_s)
            return 0.0
        run_m = now[1] - then[1]
        # Beyond this nothing is known, and the covariance would lose its precision.
        if max(abs(run_m) / 100, slip_m, self._wheelless * span_s**2) > _TUNING.max_sigma_m:
            self.restart(_TUNING.max_sigma_m)
            return 0.0
        covariance = self._covariance
        drift_kernels.fade(covariance, self._states, _WANDER, math.exp(-span_s / _TUNING.wander_s))
        drift_kernels.fade(covariance, self._states, _OFFSET, math.exp(-span_s / _TUNING.offset_s))
        if self._wheelless:
            drift_kernels.spread(covariance, span_s, 0.0, 0.0, 0.0, _TUNING.speed_m2_per_s3)
            return 0.0
        position_m2 = _TUNING.position_m2_per_m * abs(run_m) + _TUNING.uneven_creep_s2 * abs(energy)
        drift_kernels.spread(
            covariance, run_m, energy, slip_m, position_m2, _TUNING.scale_variance_per_m
        )
        return float(self._states[_CREEP]) * energy

    def expect(self, noise: NoiseModel) -> tuple[float, float]:
        """What an observation should add to the position, and the variance of that."""
        added_m, variance_m2, self.sigma_m = drift_kernels.expect(
            self._covariance, self._states, _levers(noise)
        )
        return added_m, variance_m2

    def inflate(self, sigma_m: float, rate_share: float) -> None:
        """The estimate has turned out worse than the filter thought."""
        self._covariance[_POSITION, _POSITION] += min(sigma_m, _TUNING.max_sigma_m) ** 2
        self._covariance[_RATE, _RATE] += (rate_share * self._odometer.rate_sigma) ** 2

    def fuse(self, innovation_m: float, sigma_m: float, noise: NoiseModel) -> float:
        """Correct the odometer's rate, and return the correction of the position."""
        return self._fuse(_levers(noise), innovation_m, noise.repeats * sigma_m**2)

    def fuse_run(self, run: RunObservation) -> float:
        """The same for a run. One that lies outside the gate changes nothing."""
        levers = np.array((0.0, run.run_m, run.energy, 0.0, 0.0, -run.latency_m))
        added_m, variance_m2, _ = drift_kernels.expect(self._covariance, self._states, levers)
        width_m = TUNING.gate.gate_sigmas * math.sqrt(variance_m2 + run.sigma_m**2)
        if abs(run.innovation_m - added_m) > width_m:
            return 0.0
        return self._fuse(levers, run.innovation_m, run.sigma_m**2)

    def _fuse(self, levers: drift_kernels.Array, innovation_m: float, noise_m2: float) -> float:
        position_m, rate, self.sigma_m, rate_sigma = drift_kernels.fuse(
            self._covariance, self._states, levers, innovation_m, noise_m2
        )
        self._odometer.correct(rate, rate_sigma)
        return position_m

    def _reading(self) -> tuple[int, float, float, float]:
        odometer = self._odometer
        energy = odometer.speed_mps * abs(odometer.speed_mps) / 2
        return odometer.now_ns, odometer.mark.distance_m, odometer.slip_sigma_m, energy
