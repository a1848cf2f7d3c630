"""Opens the ports that a bench names."""

import contextlib
import time
from collections.abc import Iterator

from msgspec import Struct

from hal import bench as settings
from hal.bench import Bench, CanSettings, DeviceSettings, RelaySettings, SerialSettings
from hal.drivers.polling import PATIENCE_NS
from hal.drivers.relay_board import all_off
from hal.ports.base import BytePort, FramePort, PortError
from hal.ports.can_bus import open_bus
from hal.ports.quiet_port import QuietPort
from hal.ports.serial_port import SerialPort
from hal.ports.sound import SoundCardPort, WavPort
from hal.protocols import modbus


class Ports(Struct):
    """Open ports, under the names that the bench gives them."""

    serial: dict[str, BytePort] = {}
    can: dict[str, FramePort] = {}


@contextlib.contextmanager
def open_ports(bench: Bench) -> Iterator[Ports]:
    ports = Ports()
    with contextlib.ExitStack() as stack:
        for unit, device in bench.devices:
            try:
                open_port_of(device, unit, bench, ports, stack)
            except PortError as error:
                raise PortError(f"{_place(device, unit)}: {error}") from error
        yield ports


def open_port_of(
    device: DeviceSettings, unit: int, bench: Bench, ports: Ports, stack: contextlib.ExitStack
) -> None:
    """Add it to `ports` unless it is there. `stack` closes it."""
    if isinstance(device, CanSettings):
        if device.bus not in ports.can:
            ports.can[device.bus] = open_bus(bench.bus[device.bus])
            stack.callback(ports.can[device.bus].close)
        return
    name = port_name(device, unit)
    if name not in ports.serial:
        ports.serial[name] = _open_bytes(device)
        stack.callback(ports.serial[name].close)
    if isinstance(device, RelaySettings):
        stack.callback(_drop_relays, device, ports.serial[name])


def port_name(device: DeviceSettings, unit: int) -> str:
    return device.port if isinstance(device, SerialSettings) else f"{device.role}.{unit + 1}"


def _place(device: DeviceSettings, unit: int) -> str:
    if isinstance(device, CanSettings):
        return f"bus.{device.bus}"
    return f"{device.role}[{unit + 1}]" + (".port" if isinstance(device, SerialSettings) else "")


def _open_bytes(device: DeviceSettings) -> BytePort:
    if isinstance(device, settings.WavSettings):
        return WavPort(device)
    if isinstance(device, settings.SoundCardSettings):
        return SoundCardPort(device)
    if isinstance(device, settings.ModbusSettings):
        # The standard's character has 11 bits, also where the line's has 10.
        silence_s = max(device.gap_ns / 1e9, 3.5 * 11 / device.baud)
        return QuietPort(SerialPort(device.port, device.baud, parity=device.parity), silence_s)
    if isinstance(device, settings.PolledSettings):
        return SerialPort(device.port, device.baud, parity=device.parity)
    if isinstance(device, SerialSettings):
        return SerialPort(device.port, device.baud)
    raise PortError("it names no port")


def _drop_relays(board: RelaySettings, port: BytePort) -> None:
    """The last frame's command may have found the line busy, and the board may have no watchdog."""
    time.sleep((board.turn_ns + PATIENCE_NS) / 1e9)
    port.write(modbus.encode_request(board.node, all_off(board)))
