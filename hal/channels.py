"""One frame's traffic on one port. Drivers share it, and the recorder copies it."""

from msgspec import Struct

from hal.ports.base import BytePort, FramePort
from hal.protocols.canopen import SYNC, CanFrame

_SYNC_FRAME = CanFrame(SYNC, b"")


class ByteTraffic(Struct, gc=False, omit_defaults=True):
    received: bytes = b""
    sent: bytes = b""
    up: bool = True


class CanTraffic(Struct, gc=False, omit_defaults=True):
    received: list[CanFrame] = []
    sent: list[CanFrame] = []
    up: bool = True
    backlog: bool = False


class ByteChannel:
    """What a serial port received in this frame, and what drivers have queued to send on it."""

    def __init__(self, port: BytePort) -> None:
        self.port = port
        self.traffic = ByteTraffic()

    def poll(self) -> None:
        self.traffic = ByteTraffic(self.port.read(), b"", self.port.up)

    def send(self, data: bytes) -> None:
        self.traffic.sent += data

    def flush(self) -> None:
        if self.traffic.sent:
            self.port.write(self.traffic.sent)


class CanChannel:
    """What a CAN bus received in this frame and since when, and what is queued to send on it."""

    def __init__(self, port: FramePort) -> None:
        self.port = port
        self.traffic = CanTraffic()
        # A CAN frame carries no time. It is dated to the last moment when the port was seen empty,
        # so that a backlog counts as old.
        self.since_ns = 0
        self._emptied_ns = 0
        self._synced = False

    def poll(self) -> None:
        port = self.port
        self.traffic = CanTraffic(port.read(), [], port.up, port.backlog)
        self._synced = False

    def date(self, now_ns: int) -> None:
        self.since_ns = self._emptied_ns
        if not self.traffic.backlog:
            self._emptied_ns = now_ns

    def send(self, frame: CanFrame) -> None:
        self.traffic.sent.append(frame)

    def sync(self) -> None:
        """Send SYNC, once a frame however many drivers ask."""
        if not self._synced:
            self._synced = True
            self.traffic.sent.append(_SYNC_FRAME)

    def flush(self) -> None:
        if self.traffic.sent:
            self.port.write(self.traffic.sent)
