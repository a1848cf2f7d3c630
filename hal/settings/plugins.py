"""The entries of drivers from outside packages, in a form that can be read without the package."""

from typing import Any

from msgspec import field

from hal.settings.base import (
    NEW_WHEEL_MM,
    AntennaOffsetM,
    Baud,
    CanSettings,
    DiameterMm,
    Name,
    OnWheel,
    SerialSettings,
)

TAG = "plugin"
CAN_TAG = "can-plugin"


class PluginSettings(SerialSettings, frozen=True, kw_only=True, tag=TAG):
    baud: Baud = 115_200
    driver: Name  # the entry point's name, which is the protocol in the bench file
    keys: dict[str, Any] = field(default_factory=dict)  # the driver's own


class PluginTachometer(PluginSettings, OnWheel, frozen=True, kw_only=True):
    role = "tachometer"
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None
    reversed: bool = False

    def __post_init__(self) -> None:
        self._check_wheel()


class PluginSensor(PluginSettings, frozen=True, kw_only=True):
    antenna_offset_m: AntennaOffsetM = 0.0


class PluginAddress(PluginSensor, frozen=True, kw_only=True):
    role = "address"


class PluginGnss(PluginSensor, frozen=True, kw_only=True):
    role = "gnss"


class PluginGyro(PluginSensor, frozen=True, kw_only=True):
    role = "gyro"


class PluginAccelerometer(PluginSensor, frozen=True, kw_only=True):
    role = "accelerometer"


class PluginRadar(PluginSettings, frozen=True, kw_only=True):
    role = "radar"
    reversed: bool = False


class CanPluginSettings(CanSettings, frozen=True, kw_only=True, tag=CAN_TAG):
    driver: Name
    keys: dict[str, Any] = field(default_factory=dict)


class CanPluginTachometer(CanPluginSettings, OnWheel, frozen=True, kw_only=True):
    role = "tachometer"
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None
    reversed: bool = False

    def __post_init__(self) -> None:
        self._check_wheel()


class CanPluginSensor(CanPluginSettings, frozen=True, kw_only=True):
    antenna_offset_m: AntennaOffsetM = 0.0


class CanPluginAddress(CanPluginSensor, frozen=True, kw_only=True):
    role = "address"


class CanPluginGnss(CanPluginSensor, frozen=True, kw_only=True):
    role = "gnss"


class CanPluginGyro(CanPluginSensor, frozen=True, kw_only=True):
    role = "gyro"


class CanPluginAccelerometer(CanPluginSensor, frozen=True, kw_only=True):
    role = "accelerometer"


class CanPluginRadar(CanPluginSettings, frozen=True, kw_only=True):
    role = "radar"
    reversed: bool = False
