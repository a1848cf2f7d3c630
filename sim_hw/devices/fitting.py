"""Which devices a simulated train carries, and the bench file that describes them."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct

from hal import bench as settings
from hal.bench import ROLES, Bench, BusSettings

_BUSES = {"main": "can", "second": "can.2"}  # with the name of each one's wire
_ALWAYS = ("address", "balise", "desk")
_ANTENNAS_M = {"address": 2.5, "balise": 4.0, "cab": 1.5, "gnss": 3.0, "gyro": 10.0}
_BOARD = {"feedback": "inputs", "relays": 8}
_READER = {"count_mm": 5, "bits": 28, "coding": "gray", "valid_bit": 31}
# For each role the protocols that can be played, the usual one first, with the device's own keys
_PLAYED: dict[str, dict[str, tuple[type[settings.DeviceSettings], dict[str, Any]]]] = {
    "tachometer": {
        "cia406": (settings.EncoderSettings, {}),
        "modbus": (settings.ModbusEncoderSettings, {"steps_per_turn": 8192, "range_turns": 4096}),
    },
    "brake": {
        "cia401": (settings.BrakeSettings, {"node": 10}),
        "modbus": (settings.WatchdogRelaySettings, _BOARD),
        "modbus-timed": (settings.TimedRelaySettings, _BOARD),
        "modbus-plain": (settings.PlainRelaySettings, _BOARD | {"accept_no_watchdog": True}),
    },
    "address": {
        "safe-link": (settings.AddressSettings, {}),
        "modbus": (settings.ModbusReaderSettings, _READER),
        "wcs": (settings.WcsSettings, {}),
    },
    "balise": {"safe-link": (settings.BaliseSettings, {})},
    "desk": {"safe-link": (settings.DeskSettings, {})},
    "card": {"safe-link": (settings.CardSettings, {})},
    "cab": {"safe-link": (settings.CoilLinkSettings, {})},
    "gnss": {"nmea": (settings.GnssSettings, {})},
    "gyro": {"witmotion": (settings.GyroSettings, {})},
    "radio": {"safe-link": (settings.RadioSettings, {})},
}


def wire_name(role: str, unit: int) -> str:
    return f"{role}.{unit + 1}" if unit else role


class Fitting(Struct, frozen=True, kw_only=True):
    extras: tuple[str, ...] = ()  # the roles that only some trains carry
    doubled: bool = False  # every device, on a link of its own
    rear_antenna_m: float | None = None  # of a second address receiver, behind the front
    memory: bool = False
    protocols: dict[str, str] = {}  # by role, where it is not the usual one

    @property
    def units(self) -> dict[str, int]:
        """How many of each part a fault can name."""
        each = 1 + self.doubled
        units = {"tachometer": 2, "brake": each, **dict.fromkeys(_ALWAYS + self.extras, each)}
        if self.rear_antenna_m is not None:
            units["address"] = 2
        return units | ({"memory": 1} if self.memory else {}) | {"wheel": 2, "train": 1}

    @property
    def buses(self) -> dict[str, str]:
        return dict(list(_BUSES.items())[: 1 + self.doubled])

    @property
    def serial_wires(self) -> list[str]:
        devices = self.bench().devices
        serial = (one for _, one in devices if isinstance(one, settings.SerialSettings))
        return list(dict.fromkeys(device.port for device in serial))

    def bench(self, path_of: Callable[[str], str] = str) -> Bench:
        """`path_of` turns a wire's name into that of its port."""
        self._check_protocols()
        roles: dict[str, Any] = {
            role: tuple(self._device(role, unit, path_of) for unit in range(count))
            for role, count in self.units.items()
            if role in ROLES
        }
        buses = {
            name: BusSettings(interface="slcan", channel=path_of(wire))
            for name, wire in self.buses.items()
        }
        return Bench(bus=buses, **roles)

    def _check_protocols(self) -> None:
        for role, name in self.protocols.items():
            if role not in _PLAYED:
                raise ValueError(f"{role} is not a role; choose from {', '.join(_PLAYED)}")
            if name not in _PLAYED[role]:
                choices = ", ".join(_PLAYED[role])
                raise ValueError(f"{role} cannot speak {name!r} here; choose from {choices}")

    def _device(
        self, role: str, unit: int, path_of: Callable[[str], str]
    ) -> settings.DeviceSettings:
        played = _PLAYED[role]
        kind, keys = played[self.protocols.get(role, next(iter(played)))]
        # Unless the train is doubled, its two tachometers share one link.
        link = unit if self.doubled or role != "tachometer" else 0
        if issubclass(kind, settings.NodeSettings):
            keys = keys | {"bus": list(self.buses)[link]}
        else:
            keys = keys | {"port": path_of(wire_name(role, link))}
        return kind(**keys, **self._mounting(role, unit))

    def _mounting(self, role: str, unit: int) -> dict[str, Any]:
        if role == "tachometer":
            return {"node": unit + 1, "reversed": bool(unit)}
        if role == "brake":
            return {"series_contacts": self.doubled}
        if (role, unit) == ("address", 1) and self.rear_antenna_m is not None:
            return {"antenna_offset_m": self.rear_antenna_m}
        return {"antenna_offset_m": _ANTENNAS_M[role]} if role in _ANTENNAS_M else {}
