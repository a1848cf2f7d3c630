"""A virtual WitMotion sensor that measures along the train.

Offset and its change with temperature are those of an ADXL355. The rest is assumed.
"""

import math
import random

from hal.drivers.witmotion import AccelerometerSettings
from hal.protocols import witmotion
from sim_hw.devices.distortion import Distortion
from sim_hw.devices.talker import Talker
from sim_hw.environment.wander import Wander
from sim_hw.scenario import Scenario
from sim_hw.vehicle.axles import GRAVITY_MPS2
from sim_hw.vehicle.body import Body
from sim_hw.vehicle.train import SimulatedTrain

_MG = GRAVITY_MPS2 / 1000
_PERIOD_NS = 20_000_000
_MAX_CLOCK_ERROR = 0.005
_OFFSET_MPS2, _MAX_OFFSET_MPS2 = 25 * _MG, 75 * _MG
_MAX_MPS2_PER_K = 0.15 * _MG
_WARM_UP_K, _WARM_UP_S = (5.0, 15.0), 600.0
_AIR_K, _AIR_MEMORY_S = 1.0, 600.0
_INSTABILITY_MPS2, _INSTABILITY_MEMORY_S = 0.1 * _MG, 100.0
_MAX_SCALE_ERROR = 0.01
_NOISE_MPS2 = 1 * _MG
_SHAKE_HZ = (6.0, 9.0)
_SHAKE_MPS2_PER_MPS = 0.004
_RUMBLE_MPS2_PER_MPS = 0.002  # faster than the sampling, so it comes out as noise


class Accelerometer:
    """The specific force on a vehicle's floor, with a sensor's own offset, drift and noise."""

    def __init__(
        self,
        offset_m: float,
        period_ns: int,
        chance: random.Random,
        train: SimulatedTrain,
        seed: int,
    ) -> None:
        self._body = Body(train, offset_m, seed)
        # With a chance of its own, so that a fault on the link leaves the readings as they were
        self._noise = noise = random.Random(chance.getrandbits(64))
        self.distortion = Distortion("scale", "wrong", chance)
        offset_mps2 = chance.gauss(0.0, _OFFSET_MPS2)
        self._offset_mps2 = min(max(offset_mps2, -_MAX_OFFSET_MPS2), _MAX_OFFSET_MPS2)
        self._scale = 1 + chance.uniform(-_MAX_SCALE_ERROR, _MAX_SCALE_ERROR)
        self._mps2_per_k = chance.uniform(-_MAX_MPS2_PER_K, _MAX_MPS2_PER_K)
        self._warm_up_k = chance.uniform(*_WARM_UP_K)
        step_s = period_ns / 1e9
        self._air_k = Wander(_AIR_K, _AIR_MEMORY_S, step_s, noise)
        self._instability_mps2 = Wander(_INSTABILITY_MPS2, _INSTABILITY_MEMORY_S, step_s, noise)
        self._shake_rad_per_s = math.tau * chance.uniform(*_SHAKE_HZ)

    def force_mps2(self, now_ns: int) -> float:
        """Once a period. The faults' `distortion` is not yet in it."""
        return self._scale * self._force_mps2(now_ns) + self._error_mps2(now_ns)

    def upwards_mps2(self) -> float:
        return GRAVITY_MPS2 + self._noise.gauss(0.0, _NOISE_MPS2)

    def _force_mps2(self, now_ns: int) -> float:
        body = self._body
        body.move_to(now_ns)
        shake = _SHAKE_MPS2_PER_MPS * math.sin(self._shake_rad_per_s * now_ns / 1e9)
        vibration_mps2 = body.speed_mps * (shake + self._noise.gauss(0.0, _RUMBLE_MPS2_PER_MPS))
        gravity_mps2 = GRAVITY_MPS2 * math.sin(math.atan(body.slope) + body.pitch_rad)
        return body.acceleration_mps2 + gravity_mps2 + vibration_mps2

    def _error_mps2(self, now_ns: int) -> float:
        warmer_k = self._air_k.step() - self._warm_up_k * math.expm1(-now_ns / 1e9 / _WARM_UP_S)
        drift_mps2 = self._mps2_per_k * warmer_k + self._instability_mps2.step()
        return self._offset_mps2 + drift_mps2 + self._noise.gauss(0.0, _NOISE_MPS2)


class VirtualAccelerometer(Talker):
    """Sends its sensor's readings."""

    def __init__(
        self,
        settings: AccelerometerSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._axis = "xyz".index(settings.axis[-1])
        self._sign = -1 if "-" in settings.axis else 1
        period_ns = max(_PERIOD_NS, 2 * witmotion.FRAME_BYTES * self._byte_ns)
        self._period_ns = round(period_ns * (1 + chance.uniform(-1, 1) * _MAX_CLOCK_ERROR))
        offset_m = settings.antenna_offset_m
        self._sensor = Accelerometer(offset_m, period_ns, chance, train, scenario.seed)
        self._frame = b""
        self.wake_ns = chance.randrange(self._period_ns)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self._sensor.distortion.set_faults(faults, now_ns)

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self._period_ns
        force_mps2, upwards_mps2 = self._sensor.force_mps2(now_ns), self._sensor.upwards_mps2()
        if not (self._frame and "stuck" in self.faults):
            counts = [0, 0, 0]
            counts[self._axis - 1] = witmotion.force_counts(upwards_mps2)
            force_mps2 = self._sensor.distortion.apply(force_mps2, now_ns)
            counts[self._axis] = self._sign * witmotion.force_counts(force_mps2)
            x, y, z = counts
            self._frame = witmotion.encode(witmotion.ACCELERATION, (x, y, z))
        self._say(self._frame, now_ns)
