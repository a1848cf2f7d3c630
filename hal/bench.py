"""The contents of a bench file: its devices, and the rules that hold between them.

The settings of `hal.settings` can be imported from here too, beside the bench that holds them.
"""

import functools
import operator
from types import GenericAlias
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta, field

from hal import settings
from hal.catalogue import kinds_for
from hal.drivers.traction import TractionSettings
from hal.drivers.witmotion import WitMotionSettings
from hal.protocols import canopen
from hal.settings import *  # noqa: F403
from hal.settings import polled
from hal.settings.base import OnWheel


def kinds_of(role: str) -> dict[str, type[settings.DeviceSettings]]:
    """The settings of each protocol that a role can have, the usual one first."""
    return {protocol: kind.settings for protocol, kind in kinds_for(role).items()}


def _entries(role: str, most: int = 2) -> object:
    """The type of a role's list in a bench: up to `most` of any of its kinds."""
    any_kind = functools.reduce(operator.or_, kinds_of(role).values())
    return Annotated[GenericAlias(tuple, (any_kind, ...)), Meta(max_length=most)]


if TYPE_CHECKING:  # A type checker cannot read the table, so this is what a role's kinds share.

    class _Tachometer(settings.DeviceSettings, OnWheel, frozen=True): ...

    class _Sensor(settings.DeviceSettings, frozen=True):
        antenna_offset_m: float

    _Tachometers = tuple[_Tachometer, ...]
    _Addresses = tuple[_Sensor, ...]
    _Balises = tuple[_Sensor, ...]
    _Cabs = tuple[_Sensor, ...]
    _Gnss = tuple[_Sensor, ...]
    _Gyros = tuple[_Sensor, ...]
    _Accelerometers = tuple[_Sensor, ...]
    _Radars = tuple[settings.DeviceSettings, ...]
    _Brakes = tuple[settings.DeviceSettings, ...]
    _Desks = tuple[settings.DeviceSettings, ...]
    _Cards = tuple[settings.DeviceSettings, ...]
    _Radios = tuple[settings.DeviceSettings, ...]
    _Tractions = tuple[settings.DeviceSettings, ...]
else:
    _Tachometers = _entries("tachometer")
    _Addresses = _entries("address")
    _Balises = _entries("balise")
    _Cabs = _entries("cab")
    _Gnss = _entries("gnss")
    _Gyros = _entries("gyro")
    _Accelerometers = _entries("accelerometer")
    _Radars = _entries("radar")
    _Brakes = _entries("brake")
    _Desks = _entries("desk")
    _Cards = _entries("card")
    _Radios = _entries("radio")
    _Tractions = _entries("traction", most=1)

_SHARING = (
    settings.LinkSettings,
    polled.ModbusSettings,
    polled.WcsSettings,
    WitMotionSettings,
)  # each with its own kind


class Bench(settings.Settings, frozen=True, kw_only=True):
    """The devices of each role, with the buses that they are on."""

    format: Literal[1] = 1
    scenario: str | None = None
    line: str | None = None
    train: str | None = None
    memory: str | None = None  # the file that holds the position through a power-down
    virtual: tuple[str, ...] = ()  # the roles that the simulator plays
    bus: dict[str, settings.BusSettings] = field(default_factory=dict)
    tachometer: _Tachometers = ()
    brake: _Brakes = ()
    address: _Addresses = ()
    balise: _Balises = ()
    desk: _Desks = ()
    card: _Cards = ()
    cab: _Cabs = ()
    gnss: _Gnss = ()
    gyro: _Gyros = ()
    radio: _Radios = ()
    accelerometer: _Accelerometers = ()
    radar: _Radars = ()
    traction: _Tractions = ()

    def __post_init__(self) -> None:
        for name, bus in self.bus.items():
            if bus.interface == "udp_multicast":
                raise ValueError(
                    f"bus.{name}: udp_multicast would send brake commands to the network; "
                    "use slcan, socketcan or another local interface"
                )
        self._check_shared_ports()
        self._check_addresses()
        self._check_pace()

    @property
    def devices(self) -> list[tuple[int, settings.DeviceSettings]]:
        """Every device with its unit number."""
        return [entry for role in settings.ROLES for entry in enumerate(getattr(self, role))]

    def sharing(self, port: str) -> list[settings.SerialSettings]:
        """The devices on a serial port."""
        devices = (one for _, one in self.devices if isinstance(one, settings.SerialSettings))
        return [one for one in devices if one.port == port]

    def canopen_ids(self, bus: str) -> set[int]:
        """Those that the controller and the CANopen nodes of a bus may use."""
        nodes = [one for _, one in self.devices if isinstance(one, settings.NodeSettings)]
        return {
            service + node
            for one in nodes
            if one.bus == bus
            for service in range(0, canopen.MAX_ID, canopen.NODE_MASK + 1)
            for node in (one.node, getattr(one, "host_node", one.node))
        } | ({canopen.NMT, canopen.SYNC} if any(one.bus == bus for one in nodes) else set())

    def _check_shared_ports(self) -> None:
        for unit, device in self.devices:
            if not isinstance(device, settings.SerialSettings):
                continue
            name, sharing = f"{device.role}[{unit + 1}]", self.sharing(device.port)
            family = next((one for one in _SHARING if isinstance(device, one)), ())
            mixed = not all(isinstance(one, family) for one in sharing)
            # One inertial unit can play two roles, but it cannot be its own twin.
            twin = family is WitMotionSettings and len({one.role for one in sharing}) < len(sharing)
            if len(sharing) > 1 and (mixed or twin):
                raise ValueError(f"{name}.port: give it a port of its own")
            for key in ("baud", "parity"):
                if getattr(device, key, None) != getattr(sharing[0], key, None):
                    words = "baud rate" if key == "baud" else key
                    raise ValueError(f"{name}.{key}: devices on one port need the same {words}")

    def _check_pace(self) -> None:
        for unit, device in self.devices:
            if isinstance(device, polled.PolledSettings):
                sharing = self.sharing(device.port)
                polled.check_pace(f"{device.role}[{unit + 1}]", device, sharing)

    def _check_addresses(self) -> None:
        hosts = (one for one in self.brake if isinstance(one, settings.BrakeSettings))
        taken = {(brake.bus, brake.host_node): "the controller" for brake in hosts}
        for one in (one for one in self.traction if isinstance(one, TractionSettings)):
            if (one.bus, one.host_node) in taken:  # its heartbeat would feed the brake's watchdog
                raise ValueError(
                    f"traction[1].host_node: {one.host_node} is the brake's; change it"
                )
            taken[one.bus, one.host_node] = "the controller"
        for unit, device in self.devices:
            name = f"{device.role}[{unit + 1}]"
            if isinstance(device, settings.CanSettings) and device.bus not in self.bus:
                raise ValueError(f"{name}.bus: there is no [bus.{device.bus}] table; add it")
            if isinstance(device, settings.NodeSettings):
                key, address = "node", (device.bus, device.node)
            elif isinstance(device, settings.LinkSettings):
                key, address = "source", (device.port, device.source)
            elif isinstance(device, polled.PolledSettings):
                key, address = "node", (device.port, device.node)
            else:
                continue
            if address in taken:
                raise ValueError(f"{name}.{key}: {address[1]} is taken by {taken[address]}")
            taken[address] = name
