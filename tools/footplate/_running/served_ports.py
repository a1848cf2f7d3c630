"""The real ports that `sim --serial` and `--can` name, and the bench file that leads to them."""

import contextlib
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from msgspec import structs

from footplate._errors import InputError
from footplate._files.bench_buses import with_can_resolved
from hal.bench import ROLES, Bench, BusSettings, SerialSettings
from hal.ports.base import PortError
from hal.ports.serial_port import SerialPort
from hal.settings.base import Baud
from sim_hw.devices.fitting import Fitting
from sim_hw.real_ports import RealBus, RealSerial

_SERIAL_FORM = "write it as WIRE=DEVICE, like address=/dev/ttyUSB0 or desk=/dev/ttyS1,baud=57600"
_CAN_FORM = "write it as INTERFACE:CHANNEL, like socketcan:can0 or second=pcan:PCAN_USBBUS2"


class SerialChoice(NamedTuple):
    device: str
    baud: int
    parity: str


class ServedPorts:
    """The choice of a real port for some of a train's wires. It raises InputError for a bad one."""

    def __init__(self, fitting: Fitting, serial: Sequence[str], can: Sequence[str]) -> None:
        self._fitting, self._plain = fitting, fitting.bench()
        self._choices: dict[str, SerialChoice | BusSettings] = {}  # by wire
        self._options: dict[str, str] = {}
        for text in serial:
            self._choose(f"--serial {text}", *self._serial(f"--serial {text}", text))
        for text in can:
            self._choose(f"--can {text}", *self._bus(f"--can {text}", text))

    @property
    def cabled(self) -> list[str]:
        """The devices at the simulator's end of a cable, or of a bus that it has an adapter for."""
        return [
            one.device if isinstance(one, SerialChoice) else str(one.channel)
            for one in self._choices.values()
            if isinstance(one, SerialChoice) or not one.interface.startswith("socketcan")
        ]

    @contextlib.contextmanager
    def opened(self) -> Iterator[dict[str, RealSerial | RealBus]]:
        ports: dict[str, RealSerial | RealBus] = {}
        with contextlib.ExitStack() as stack:
            for wire, choice in self._choices.items():
                try:
                    ports[wire] = _open(choice)
                except PortError as error:
                    problem = str(error).replace("the bench file", "the option")
                    raise InputError(f"{self._options[wire]}: {problem}") from None
                stack.callback(ports[wire].close)
            yield ports

    def bench(self, served: Bench) -> Bench:
        """The simulator's bench, with the real ports in place of their pseudo-terminals."""
        buses = dict(served.bus)
        for name, wire in self._fitting.buses.items():
            match self._choices.get(wire):
                case BusSettings() as bus:
                    buses[name] = bus
                case SerialChoice(device, baud, _):
                    buses[name] = structs.replace(buses[name], channel=device, baud=baud)
        roles = {role: tuple(map(self._moved, getattr(served, role))) for role in ROLES}
        return structs.replace(served, bus=buses, **roles)

    def _moved(self, device: object) -> object:
        if isinstance(device, SerialSettings):
            choice = self._choices.get(Path(device.port).name)
            if isinstance(choice, SerialChoice):
                return structs.replace(device, port=choice.device, baud=choice.baud)
        return device

    def _choose(self, option: str, wire: str, choice: SerialChoice | BusSettings) -> None:
        for other, taken in self._choices.items():
            if other == wire or _place(taken) == _place(choice):
                what = f"the wire {wire}" if other == wire else "that port"
                raise InputError(f"{option}: {self._options[other]} has {what}; give each once")
        self._choices[wire], self._options[wire] = choice, option

    def _serial(self, option: str, text: str) -> tuple[str, SerialChoice]:
        head, keys = _split(option, text, _SERIAL_FORM)
        wire, _, device = head.partition("=")
        if not device or keys.keys() - {"baud"}:
            raise InputError(f"{option}: {_SERIAL_FORM}")
        wires = [*self._fitting.serial_wires, *self._fitting.buses.values()]
        if wire not in wires:
            raise InputError(f"{option}: this train has no such wire; it has {', '.join(wires)}")
        first = next(iter(self._plain.sharing(wire)), None) or self._plain.bus["main"]
        try:
            baud = msgspec.convert(keys.get("baud", first.baud), Baud)
        except msgspec.ValidationError as error:
            raise InputError(f"{option}: baud: {error}") from None
        return wire, SerialChoice(device, baud, getattr(first, "parity", "none"))

    def _bus(self, option: str, text: str) -> tuple[str, BusSettings]:
        head, keys = _split(option, text, _CAN_FORM)
        named, _, channel = head.partition(":")
        name, _, interface = named.rpartition("=")
        name, buses = name or "main", self._fitting.buses
        if not interface or not channel:
            raise InputError(f"{option}: {_CAN_FORM}")
        if name not in buses:
            raise InputError(f"{option}: this train has no such bus; it has {', '.join(buses)}")
        keys |= {
            "interface": interface,
            "channel": int(channel) if channel.isdecimal() else channel,
        }
        try:  # as a bench file's table, so that the same keys and interfaces are refused
            table = with_can_resolved({"bus": {name: keys}}, Path("--can"))
            return buses[name], msgspec.convert(table, Bench).bus[name]
        except msgspec.ValidationError as error:
            raise InputError(f"{option}: {error}") from None


def _open(choice: SerialChoice | BusSettings) -> RealSerial | RealBus:
    if isinstance(choice, BusSettings):
        return RealBus(choice)
    return RealSerial(SerialPort(choice.device, choice.baud, parity=choice.parity))


def _place(choice: SerialChoice | BusSettings) -> object:
    if isinstance(choice, SerialChoice):
        return choice.device
    if choice.interface == "slcan":
        return choice.channel
    return choice.interface, choice.channel, choice.options


def _split(option: str, text: str, form: str) -> tuple[str, dict[str, Any]]:
    head, *pairs = text.split(",")
    if not all("=" in pair for pair in pairs):
        raise InputError(f"{option}: {form}")
    return head, {key: _value(value) for key, value in (pair.split("=", 1) for pair in pairs)}


def _value(text: str) -> object:
    """A number or a truth value as in TOML, and otherwise text."""
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if isinstance(value := tomllib.loads(f"value = {text}")["value"], int | float | str):
            return value
    return text
