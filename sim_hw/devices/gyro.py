"""A virtual WitMotion sensor on the floor of a swaying vehicle."""

import math
import random

from firmware_py.model.line import Line
from hal.drivers.witmotion import GyroSettings
from hal.protocols import witmotion
from sim_hw.devices.talker import Talker
from sim_hw.environment.geography import Geography
from sim_hw.environment.wander import Wander
from sim_hw.vehicle.train import SimulatedTrain

_PERIOD_NS = 20_000_000
_MAX_CLOCK_ERROR = 0.005
_MAX_BIAS_DPS = 0.2
_DRIFT_DPS = 0.03
_DRIFT_MEMORY_S = 300.0
_MAX_SCALE_ERROR = 0.01
_NOISE_DPS = 0.05
_BOGIE_SPACING_M = 14.0
_SWAY_RAD = 0.0004
_SWAY_WAVELENGTH_M = (15.0, 30.0)
_LEVEL_COUNTS = 2  # the bias of the other two axes
_TEMPERATURE = 2500  # the fourth word, in hundredths of a degree


class Gyro:
    """A vehicle's yaw rate, with a sensor's own bias, drift, scale error and noise."""

    def __init__(
        self,
        offset_m: float,
        period_ns: int,
        chance: random.Random,
        train: SimulatedTrain,
        line: Line,
    ) -> None:
        self.faults: dict[str, float] = {}
        self._train = train
        self._offset_m = offset_m
        self._geography = Geography(line)
        # With a chance of its own, so that a fault on the link leaves the readings as they were
        self._noise = random.Random(chance.getrandbits(64))
        self._bias_dps = chance.uniform(-_MAX_BIAS_DPS, _MAX_BIAS_DPS)
        self._drift_dps = Wander(_DRIFT_DPS, _DRIFT_MEMORY_S, period_ns / 1e9, self._noise)
        self._scale = 1 + chance.uniform(-_MAX_SCALE_ERROR, _MAX_SCALE_ERROR)
        self._sway_rad_per_m = math.tau / chance.uniform(*_SWAY_WAVELENGTH_M)
        self._sway_phase_rad = chance.uniform(0, math.tau)

    def rate_dps(self, now_ns: int) -> float:
        """Once a period."""
        return self._scale * self._yaw_rate_dps(now_ns) + self._error_dps()

    def _yaw_rate_dps(self, now_ns: int) -> float:
        """The body points from bogie to bogie, and hunts about that as it runs."""
        train, turn_rad = self._train, self._geography.turn_rad
        middle_m, half_m = train.position_m(now_ns, self._offset_m), _BOGIE_SPACING_M / 2
        bend_per_m = (turn_rad(middle_m + half_m) - turn_rad(middle_m - half_m)) / _BOGIE_SPACING_M
        phase_rad = self._sway_rad_per_m * middle_m + self._sway_phase_rad
        sway_per_m = _SWAY_RAD * self._sway_rad_per_m * math.cos(phase_rad)
        # A left-hand curve is a right turn for a train that runs down the line.
        return math.degrees((bend_per_m - sway_per_m) * train.direction * train.speed_mps)

    def _error_dps(self) -> float:
        bias_dps = self._bias_dps + self._drift_dps.step() + self.faults.get("wrong", 0.0)
        return bias_dps + self._noise.gauss(0.0, _NOISE_DPS)


class VirtualGyro(Talker):
    """Sends its sensor's readings."""

    def __init__(
        self,
        settings: GyroSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        line: Line,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._axis = "xyz".index(settings.axis[-1])
        self._sign = -1 if "-" in settings.axis else 1
        period_ns = max(_PERIOD_NS, 3 * witmotion.FRAME_BYTES * self._byte_ns)
        self._period_ns = round(period_ns * (1 + chance.uniform(-1, 1) * _MAX_CLOCK_ERROR))
        self._sensor = Gyro(settings.antenna_offset_m, period_ns, chance, train, line)
        gravity = self._upwards(round(1 / witmotion.G_PER_COUNT))
        self._gravity_frame = witmotion.encode(witmotion.ACCELERATION, gravity, _TEMPERATURE)
        self._frames = b""
        self.wake_ns = chance.randrange(self._period_ns)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self.faults = self._sensor.faults = faults

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self._period_ns
        rate_dps = self._sensor.rate_dps(now_ns)
        if not (self._frames and "stuck" in self.faults):
            counts = self._upwards(witmotion.rate_counts(rate_dps))
            rate_frame = witmotion.encode(witmotion.ANGULAR_RATE, counts, _TEMPERATURE)
            self._frames = self._gravity_frame + rate_frame
        self._say(self._frames, now_ns)

    def _upwards(self, count: int) -> tuple[int, int, int]:
        """On the axis that points up, as the sensor is mounted."""
        counts = [_LEVEL_COUNTS] * 3
        counts[self._axis] = self._sign * count
        return counts[0], counts[1], counts[2]
