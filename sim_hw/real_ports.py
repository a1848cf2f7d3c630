"""Real serial ports and CAN buses as the virtual devices' end of a wire."""

import functools

from hal.ports import back_ends
from hal.ports.base import BytePort, FramePort
from hal.ports.can_bus import open_bus
from hal.ports.stock_bus import StockBus
from hal.protocols.canopen import CanFrame
from hal.settings import BusSettings


class RealSerial:
    """Keeps what a serial port has received until the world takes it."""

    def __init__(self, port: BytePort) -> None:
        self._port = port
        self._fetched = b""

    @property
    def up(self) -> bool:
        return self._port.up

    def fetch(self) -> bool:
        self._fetched += self._port.read()
        return bool(self._fetched)

    def read(self) -> bytes:
        data, self._fetched = self._fetched, b""
        return data

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def set_plugged(self, plugged: bool) -> None:
        """No program can pull a real plug. The device falls silent, as with `off`."""

    def close(self) -> None:
        self._port.close()


class RealBus:
    """Keeps what a CAN bus has received until the world takes it."""

    def __init__(self, settings: BusSettings) -> None:
        """Raises PortError."""
        self._fetched: list[CanFrame] = []
        self._port: FramePort
        if settings.interface == "slcan":
            self._port = open_bus(settings)
        else:  # with a clock that stands, since a silent controller is no reason to reopen it
            self._port = StockBus(functools.partial(back_ends.connect, settings), lambda: 0.0)

    @property
    def up(self) -> bool:
        return self._port.up

    def fetch(self) -> bool:
        self._fetched += self._port.read()
        return bool(self._fetched)

    def read(self) -> list[CanFrame]:
        frames, self._fetched = self._fetched, []
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        self._port.write(frames)

    def close(self) -> None:
        self._port.close()
