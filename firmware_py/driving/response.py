"""How the train answers its demands, as learned while it runs. The kernels hold the model."""

import math

import numpy as np

from firmware_py.driving import response_kernels as kernels
from firmware_py.driving.response_kernels import BIAS, DISTANCE, SPEED
from firmware_py.model.train import Train
from firmware_py.tuning import TUNING
from hal.samples import Effort

_TUNING = TUNING.response
STEP_S = TUNING.driving.step_ns / 1e9
_GAINS = slice(kernels.TRACTION_GAIN, kernels.FRICTION_GAIN + 1)


class Response:
    """The demands still on their way, the model's forces, and the filter's state and covariance."""

    def __init__(self, train: Train) -> None:
        self._most_mps2, self._power_w_per_kg = train.traction_mps2, train.power_w_per_kg
        self.surplus_mps2 = 0.0  # beyond what the demands should give an empty train
        self._regeneration = train.regeneration_mps2, train.regeneration_w_per_kg
        self._fast_s = _TUNING.fast_dead_s + _TUNING.fast_lag_s
        self._slow_s = max(_TUNING.idle_share * train.idle_times_s(0.0)[1], 2 * STEP_S)
        slow_dead_s = _TUNING.dead_share * self._slow_s
        self._model = np.array(
            [
                round(_TUNING.fast_dead_s / STEP_S),
                _TUNING.fast_lag_s,
                round(slow_dead_s / STEP_S),
                self._slow_s - slow_dead_s,
                _TUNING.faded_mps,
                _TUNING.fades_from_mps,
                0.0,
            ]
        )
        self._demands = np.zeros((2, round(max(slow_dead_s, _TUNING.fast_dead_s) / STEP_S) + 1))
        self._levels = np.zeros(3)
        self._state = np.zeros(kernels.STATES)
        self._state[_GAINS] = _TUNING.gain_ratio
        late_s = _TUNING.late_sigma_share * np.array([self._fast_s, self._slow_s])
        own = _TUNING.motor_sigma_ratio, _TUNING.motor_sigma_ratio, _TUNING.pad_sigma_ratio
        self._covariance = np.diag(np.square([0, 0, _TUNING.bias_sigma_mps2, *own, *late_s]))
        drifts = _TUNING.motor_drift_ratio, _TUNING.motor_drift_ratio, _TUNING.pad_drift_ratio
        self._wander = np.square(
            [0, _TUNING.speed_drift_mps, _TUNING.bias_drift_mps2, *drifts, 0, 0]
        )
        self.expect_new_load()

    @property
    def speed_mps(self) -> float:
        return self._state.item(SPEED)

    @property
    def bias_mps2(self) -> float:
        """The acceleration that nothing in the model explains."""
        return self._state.item(BIAS)

    @property
    def traction_gain(self) -> float:
        return _plausible(self._state.item(kernels.TRACTION_GAIN))

    def brake_gain(self, speed_mps: float, brake_mps2: float) -> float:
        share, state = kernels.electric_share(self._model, speed_mps, brake_mps2), self._state
        electric, friction = state.item(kernels.ELECTRIC_GAIN), state.item(kernels.FRICTION_GAIN)
        return _plausible(share * electric + (1 - share) * friction)

    def motor_mps2(self, speed_mps: float) -> float:
        """The most that the traction gives the empty train."""
        return min(self._most_mps2, self._power_w_per_kg / max(speed_mps, 0.1))

    def delay_s(self, speed_mps: float, brake_mps2: float) -> float:
        """From a change of such a brake demand until the force has followed, on average."""
        share, state = kernels.electric_share(self._model, speed_mps, brake_mps2), self._state
        fast_s = self._fast_s * _plausible(1 + state.item(kernels.FAST_LATE) / self._fast_s)
        slow_s = self._slow_s * _plausible(1 + state.item(kernels.SLOW_LATE) / self._slow_s)
        return share * fast_s + (1 - share) * slow_s

    def expect_new_load(self) -> None:
        """A load changes all three gains alike."""
        self._covariance[_GAINS, _GAINS] += _TUNING.load_sigma_ratio**2

    def demand(self, effort: Effort) -> None:
        demands = self._demands
        demands[:, 1:] = demands[:, :-1]
        demands[0, 0], demands[1, 0] = effort.traction_mps2, effort.brake_mps2

    def learn(self, distance_m: float, drag_mps2: float, step_s: float) -> None:
        sigma_m = _TUNING.distance_sigma_m + _TUNING.stamp_sigma_s * abs(self.speed_mps)
        self._step(drag_mps2, step_s, distance_m, sigma_m)

    def follow(self, distance_m: float, speed_mps: float, step_s: float) -> None:
        """Take the odometer's word and learn nothing, while the model does not hold."""
        self._step(0.0, step_s, distance_m, 0.0)
        state, covariance = self._state, self._covariance
        state[DISTANCE], state[SPEED] = distance_m, speed_mps
        state[BIAS] *= math.exp(-step_s / _TUNING.bias_fades_s)
        covariance[:BIAS] = covariance[:, :BIAS] = 0.0
        covariance[DISTANCE, DISTANCE] = _TUNING.distance_sigma_m**2
        covariance[SPEED, SPEED] = (
            _TUNING.speed_sigma_mps + _TUNING.speed_sigma_share * speed_mps
        ) ** 2

    def predict(self, drags_mps2: tuple[float, float], span_s: float) -> tuple[float, float]:
        """The run and the speed that much later. The drags are those now and then."""
        return kernels.predict(
            self._model, self._demands, self._levels, self._state, *drags_mps2, STEP_S, span_s
        )

    def _step(self, drag_mps2: float, step_s: float, distance_m: float, sigma_m: float) -> None:
        force_mps2, power_w_per_kg = self._regeneration
        self._model[kernels.ELECTRIC_MPS2] = min(
            force_mps2, power_w_per_kg / max(self.speed_mps, 0.1)
        )
        self.surplus_mps2 = kernels.filter_step(
            self._model,
            self._demands,
            self._levels,
            self._state,
            self._covariance,
            self._wander,
            drag_mps2,
            step_s,
            distance_m,
            sigma_m,
        )


def _plausible(ratio: float) -> float:
    return min(max(ratio, _TUNING.least_ratio), _TUNING.most_ratio)
