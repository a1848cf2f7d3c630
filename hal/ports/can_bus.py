"""CAN links. Each is a python-can bus; the project's own two also move frames in bulk."""

import functools
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable

import can

from hal.ports import back_ends
from hal.ports.base import MAX_READ_BYTES, BytePort, FramePort, PortError
from hal.ports.serial_port import SerialPort
from hal.ports.stock_bus import SILENCE_S, StockBus, to_frame, to_message
from hal.protocols import slcan
from hal.protocols.canopen import CanFrame
from hal.settings import BusSettings

_POLL_S = 0.001


class BulkBus(can.BusABC):
    """A frame port that python-can's tools can also use, one message at a time."""

    def __init__(self, name: str) -> None:
        super().__init__(channel=name)
        self.channel_info = name
        self._unread: deque[CanFrame] = deque()

    @abstractmethod
    def read(self) -> list[CanFrame]: ...

    @abstractmethod
    def write(self, frames: list[CanFrame]) -> None: ...

    def close(self) -> None:
        self.shutdown()

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        frame = to_frame(msg)
        if frame is None:
            raise can.CanOperationError("this bus carries only data frames")
        self.write([frame])

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._unread:
            self._unread.extend(self.read())
        if self._unread:
            return to_message(self._unread.popleft()), False
        if timeout != 0:
            time.sleep(_POLL_S)
        return None, False


class MemoryBus(BulkBus):
    """One end of a CAN bus in memory, for lockstep."""

    up = True
    backlog = False

    def __init__(self) -> None:
        super().__init__("memory")
        self._inbox: list[CanFrame] = []
        self._peer = self

    @classmethod
    def pair(cls) -> tuple["MemoryBus", "MemoryBus"]:
        near, far = cls(), cls()
        near._peer, far._peer = far, near
        return near, far

    def read(self) -> list[CanFrame]:
        frames, self._inbox = self._inbox, []
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        self._peer._inbox += frames


class SlcanBus(BulkBus):
    """A CAN bus through an slcan adapter.

    python-can's own back end reads byte by byte, and blocks or raises on a damaged line.
    """

    def __init__(
        self, port: BytePort, greeting: bytes = b"", now_s: Callable[[], float] = time.monotonic
    ) -> None:
        """`greeting` closes and opens the adapter's channel. It is sent again on a silent bus."""
        super().__init__("slcan")
        self.backlog = False
        self.errors = 0
        self._port = port
        self._greeting = greeting
        self._now_s = now_s
        self._lines = slcan.LineSplitter()
        self._heard = True
        self._unanswered_since_s: float | None = None

    @property
    def up(self) -> bool:
        return self._port.up

    def read(self) -> list[CanFrame]:
        chunk = self._port.read()
        self.backlog = len(chunk) == MAX_READ_BYTES
        lines = self._lines.feed(chunk)
        frames = [frame for frame in map(slcan.decode, lines) if frame is not None]
        if len(frames) < len(lines):
            self.errors += sum(b"t" in line.lower() for line in lines) - len(frames)
        self._heard = self._heard or bool(frames)
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        data = b"".join(map(slcan.encode, frames))
        if self._heard:
            self._heard, self._unanswered_since_s = False, None
        elif self._unanswered_since_s is None:
            self._unanswered_since_s = self._now_s()
        elif self._now_s() - self._unanswered_since_s > SILENCE_S:
            # Not the port itself: opening that can reset the adapter before it has started.
            self._unanswered_since_s, data = None, self._greeting + data
        self._port.write(data)

    def shutdown(self) -> None:
        # No close command: the adapter may still be sending the last brake command.
        super().shutdown()
        self._port.close()


def open_bus(settings: BusSettings) -> FramePort:
    if settings.interface == "slcan":
        bitrate = slcan.BITRATE_COMMANDS.get(settings.bitrate)
        if bitrate is None:
            choices = ", ".join(map(str, slcan.BITRATE_COMMANDS))
            raise PortError(f"slcan has no bitrate {settings.bitrate}; choose from {choices}")
        greeting = slcan.greeting(bitrate)
        return SlcanBus(SerialPort(str(settings.channel), settings.baud, greeting), greeting)
    return StockBus(functools.partial(back_ends.connect, settings))
