"""Which devices a simulated train carries, and the bench file that describes them."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct, structs

from hal import bench as settings
from hal.bench import ROLES, Bench, BusSettings
from hal.catalogue import BY_SETTINGS, Kind, kinds_for

_BUSES = {"main": "can", "second": "can.2"}  # with the name of each one's wire
_ALWAYS = ("address", "balise", "desk")
_ANTENNAS_M = {
    "address": 2.5,
    "balise": 4.0,
    "cab": 1.5,
    "gnss": 3.0,
    "gyro": 10.0,
    "accelerometer": 10.0,
}
_SHARING_A_LINK = (settings.NodeSettings, settings.PolledSettings)


def played(role: str) -> dict[str, Kind]:
    """The protocols that the simulator can speak in a role, the usual one first."""
    return {protocol: kind for protocol, kind in kinds_for(role).items() if kind.virtual}


def wire_name(role: str, unit: int) -> str:
    return f"{role}.{unit + 1}" if unit else role


class Fitting(Struct, frozen=True, kw_only=True):
    """A simulated train's equipment: which roles it has, how many of each, and their protocols."""

    extras: tuple[str, ...] = ()  # the roles that only some trains carry
    doubled: bool = False  # every device, on a link of its own
    rear_antenna_m: float | None = None  # of a second address receiver, behind the front
    memory: bool = False
    protocols: dict[str, str] = {}  # by role, where it is not the usual one
    pulses_per_turn: int | None = None  # of pulse tachometers, in place of fine encoders
    twins: Bench | None = None  # a user's own sensors, in place of those of their roles

    @property
    def units(self) -> dict[str, int]:
        """How many of each part a fault can name."""
        each = 1 + self.doubled
        units = {"tachometer": 2, "brake": each, **dict.fromkeys(_ALWAYS + self.extras, each)}
        if self.rear_antenna_m is not None:
            units["address"] = 2
        if "traction" in units:  # it is not vital, so it is never doubled
            units["traction"] = 1
        if self.twins:
            units |= {device.role: unit + 1 for unit, device in self.twins.devices}
        return units | ({"memory": 1} if self.memory else {}) | {"wheel": 2, "train": 1}

    @property
    def buses(self) -> dict[str, str]:
        own = {name: f"can.{name}" for name in self._twin_buses.values()}
        return dict(list(_BUSES.items())[: 1 + self.doubled]) | own

    @property
    def _twin_buses(self) -> dict[str, str]:
        """By the user's name. They are apart from the simulator's, so that no ids can clash."""
        devices = self.twins.devices if self.twins else ()
        on_a_bus = (one for _, one in devices if isinstance(one, settings.CanSettings))
        names = dict.fromkeys(one.bus for one in on_a_bus if BY_SETTINGS[type(one)].twin)
        return {name: f"twins-{number}" for number, name in enumerate(names, 1)}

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
            if role not in ROLES:
                raise ValueError(f"{role} is not a role; choose from {', '.join(ROLES)}")
            if name not in played(role):
                choices = ", ".join(played(role))
                choices += ', or give twins = "BENCH"' * (name == "dbc")
                raise ValueError(f"{role} cannot speak {name!r} here; choose from {choices}")

    def _device(
        self, role: str, unit: int, path_of: Callable[[str], str]
    ) -> settings.DeviceSettings:
        for twin in getattr(self.twins, role, ())[unit : unit + 1]:
            if BY_SETTINGS[type(twin)].twin and isinstance(twin, settings.CanSettings):
                return structs.replace(twin, bus=self._twin_buses[twin.bus])
            if BY_SETTINGS[type(twin)].twin and isinstance(twin, settings.SerialSettings):
                return structs.replace(twin, port=path_of(wire_name(role, unit)))
        kinds, pulsed = played(role), role == "tachometer" and self.pulses_per_turn
        protocol = self.protocols.get(role, "quadrature" if pulsed else next(iter(kinds)))
        kind = kinds[protocol]
        # Unless the train is doubled, its two tachometers share one link if their protocol can.
        shared = role == "tachometer" and issubclass(kind.settings, _SHARING_A_LINK)
        link = 0 if shared and not self.doubled else unit
        keys = self._mounting(role, unit)
        if issubclass(kind.settings, settings.NodeSettings):
            keys["bus"] = list(_BUSES)[min(link, self.doubled)]
        else:
            keys["port"] = path_of(wire_name(role, link))
        own = {key: value for key, value in keys.items() if key in kind.settings.__struct_fields__}
        if pulsed:
            own |= self._pulse_keys(protocol)
        return kind.settings(**{**kind.virtual_keys, **own})

    def _pulse_keys(self, protocol: str) -> dict[str, Any]:
        if protocol == "quadrature":
            return {"pulses_per_turn": self.pulses_per_turn}
        if protocol == "modbus":
            return {"steps_per_turn": self.pulses_per_turn, "range_turns": None}
        raise ValueError(
            f"a {protocol} tachometer counts no pulses; "
            "choose quadrature or modbus, or leave out pulses_per_turn"
        )

    def _mounting(self, role: str, unit: int) -> dict[str, Any]:
        if role == "tachometer":
            return {"node": unit + 1, "reversed": bool(unit)}
        if role == "brake":
            return {"series_contacts": self.doubled}
        if (role, unit) == ("address", 1) and self.rear_antenna_m is not None:
            return {"antenna_offset_m": self.rear_antenna_m}
        return {"antenna_offset_m": _ANTENNAS_M[role]} if role in _ANTENNAS_M else {}
