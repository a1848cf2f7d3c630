"""What the twin of a user's sensor measures. Its errors are those of the simulator's own sensors.

A sense gives the sample that a perfect driver would make of the device's message.
"""

import random
from typing import Protocol

from hal import plugin_api as api
from hal.bench import DeviceSettings
from hal.settings.base import NEW_WHEEL_MM, WORN_WHEEL_MM, OnWheel
from sim_hw.devices.accelerometer import Accelerometer
from sim_hw.devices.gyro import Gyro
from sim_hw.devices.radar import Radar
from sim_hw.devices.shaft import Shaft
from sim_hw.environment.geography import Geography
from sim_hw.environment.sky import Sky
from sim_hw.scenario import Scenario
from sim_hw.vehicle.train import SimulatedTrain

_MAX_CLOCK_ERROR = 200e-6
_CELL_M = 0.001


class Sense(Protocol):
    def set_faults(self, faults: dict[str, float], now_ns: int) -> None: ...

    def read(self, now_ns: int) -> api.Sample:
        """Once a period, but for a wheel, which may be read at any time."""


def own_period_ns(cycle_ms: float, chance: random.Random) -> int:
    """By a clock that is a little off."""
    return round(cycle_ms * 1e6 * (1 + chance.uniform(-1, 1) * _MAX_CLOCK_ERROR))


def sense_for(
    settings: DeviceSettings,
    unit: int,
    period_ns: int,
    chance: random.Random,
    train: SimulatedTrain,
    scenario: Scenario,
) -> Sense:
    offset_m = getattr(settings, "antenna_offset_m", 0.0)
    sign = -1 if getattr(settings, "reversed", False) else 1
    if isinstance(settings, OnWheel):
        return WheelSense(settings, sign, unit, chance, train)
    if settings.role == "gnss":
        return _FixSense(offset_m, period_ns, chance, train, scenario)
    if settings.role == "address":
        return _PositionSense(offset_m, train)
    if settings.role == "radar":
        return _RadarSense(Radar(0.0, chance, train, scenario), sign)
    if settings.role == "gyro":
        return _GyroSense(Gyro(offset_m, period_ns, chance, train, scenario.line), sign)
    return _ForceSense(Accelerometer(offset_m, period_ns, chance, train, scenario.seed), sign)


class WheelSense:
    """A wheel that is as far worn within the entry's range as the simulated one within its own."""

    def __init__(
        self, wheel: OnWheel, sign: int, unit: int, chance: random.Random, train: SimulatedTrain
    ) -> None:
        self._shaft = Shaft(train, unit, chance)
        smallest_mm, largest_mm = wheel.diameter_bounds_mm
        simulated_mm = train.wheels[unit].diameter_mm
        unworn = (simulated_mm - WORN_WHEEL_MM) / (NEW_WHEEL_MM - WORN_WHEEL_MM)
        self._ratio = sign * simulated_mm / (smallest_mm + unworn * (largest_mm - smallest_mm))

    @property
    def turns_per_s(self) -> float:
        return self._ratio * self._shaft.turns_per_s

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._shaft.set_faults(faults, now_ns)

    def read(self, now_ns: int) -> api.Turns:
        return api.Turns(now_ns, self._ratio * self._shaft.turns(now_ns))


class _RadarSense:
    def __init__(self, radar: Radar, sign: int) -> None:
        self._radar, self._sign = radar, sign

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._radar.set_faults(faults, now_ns)

    def read(self, now_ns: int) -> api.GroundSpeed:
        speed_mps = self._radar.speed_mps(now_ns)
        return api.GroundSpeed(now_ns, None if speed_mps is None else self._sign * speed_mps)


class _GyroSense:
    def __init__(self, gyro: Gyro, sign: int) -> None:
        self._gyro, self._sign = gyro, sign

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._gyro.faults = faults

    def read(self, now_ns: int) -> api.YawRate:
        return api.YawRate(now_ns, self._sign * self._gyro.rate_dps(now_ns))


class _ForceSense:
    def __init__(self, accelerometer: Accelerometer, sign: int) -> None:
        self._accelerometer, self._sign = accelerometer, sign

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._accelerometer.distortion.set_faults(faults, now_ns)

    def read(self, now_ns: int) -> api.Acceleration:
        sensor = self._accelerometer
        force_mps2 = sensor.distortion.apply(sensor.force_mps2(now_ns), now_ns)
        return api.Acceleration(now_ns, self._sign * force_mps2)


class _PositionSense:
    """A reader that knows its place anywhere on the line."""

    def __init__(self, offset_m: float, train: SimulatedTrain) -> None:
        self._offset_m, self._train, self._wrong_m = offset_m, train, 0.0

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._wrong_m = faults.get("wrong", 0.0)

    def read(self, now_ns: int) -> api.Position:
        position_m = self._train.position_m(now_ns, self._offset_m) + self._wrong_m
        return api.Position(now_ns, now_ns, position_m, _CELL_M)


class _FixSense:
    """A satellite receiver, and how far a fault has led it away."""

    def __init__(
        self,
        offset_m: float,
        period_ns: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
    ) -> None:
        self._offset_m, self._period_s, self._train = offset_m, period_ns / 1e9, train
        self._geography = Geography(scenario.line)
        self._sky = Sky(scenario.line, self._period_s, random.Random(chance.getrandbits(64)))
        self._faults: dict[str, float] = {}
        self._led_away_m = 0.0

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._faults = faults

    def read(self, now_ns: int) -> api.Fix:
        drift_mps = self._faults.get("drift")
        self._led_away_m = self._led_away_m + drift_mps * self._period_s if drift_mps else 0.0
        position_m = self._train.position_m(now_ns, self._offset_m)
        reception = self._sky.step(position_m)
        if reception is None:
            return api.Fix(now_ns, now_ns, None, None, 0)
        place = self._geography.place(
            position_m + self._faults.get("wrong", 0.0) + self._led_away_m
        )
        place = place.shifted(reception.east_error_m, reception.north_error_m)
        latitude, longitude = place.latitude_deg, place.longitude_deg
        return api.Fix(now_ns, now_ns, latitude, longitude, reception.satellites, reception.hdop)
