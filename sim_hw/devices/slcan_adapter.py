"""A virtual USB-CAN adapter: slcan on its serial side, the virtual nodes on its bus."""

from hal.ports.base import BytePort
from hal.protocols import slcan
from hal.protocols.canopen import CanFrame

_BITRATES = {command: bitrate for bitrate, command in slcan.BITRATE_COMMANDS.items()}
_ANSWERS = {b"V": b"V1013\r", b"N": b"NFP01\r", b"F": b"F00\r"}


class VirtualSlcanAdapter:
    """Carries CAN frames as slcan text. It begins open, like one that stores its settings."""

    def __init__(self, port: BytePort, bus_bitrate: int) -> None:
        self._port = port
        self._lines = slcan.LineSplitter()
        self._open = True
        self._bus_bitrate = self._bitrate = bus_bitrate

    @property
    def _on_the_bus(self) -> bool:
        return self._open and self._bitrate == self._bus_bitrate

    def read(self) -> list[CanFrame]:
        frames = []
        for line in self._lines.feed(self._port.read()):
            frame = slcan.decode(line)
            if frame is None:
                self._port.write(self._obey(line))
            elif self._on_the_bus:
                frames.append(frame)
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        if self._on_the_bus:
            self._port.write(b"".join(map(slcan.encode, frames)))

    def _obey(self, command: bytes) -> bytes:
        if command in (b"O", b"C"):
            self._open = command == b"O"
        elif command in _BITRATES and not self._open:
            self._bitrate = _BITRATES[command]
        else:
            return _ANSWERS.get(command, slcan.REFUSED)
        return slcan.OK
