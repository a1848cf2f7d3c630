"""What the drivers of devices that only talk share: knowing when the bytes arrived."""

from abc import ABC, abstractmethod

from hal.channels import ByteChannel
from hal.drivers.base import PORT_DOWN
from hal.ports.base import MAX_READ_BYTES
from hal.samples import Commands, DeviceStatus, Inputs
from hal.settings import SerialSettings

_BITS_PER_BYTE = 10
_SILENCE_NS = 1_200_000_000  # longer than the pause of a device that speaks once a second


def byte_ns(baud: int) -> int:
    return _BITS_PER_BYTE * 1_000_000_000 // baud


class ListeningDriver(ABC):
    """Base of the drivers that only listen: brackets when bytes came, and explains silence."""

    not_understood: str  # the problem when bytes come but no message does
    patience_ns: int  # how long that may go on while all is well

    def __init__(self, settings: SerialSettings, unit: int, channel: ByteChannel) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self._channel = channel
        self._emptied_ns: int | None = None  # when the port was last read to its end
        self._received_ns = 0
        self._objection = ""  # why well-formed messages are being refused

    @abstractmethod
    def _take(self, data: bytes, since_ns: int, inputs: Inputs) -> None:
        """`data`, which may be empty, arrived between `since_ns` and now."""

    def read(self, inputs: Inputs) -> None:
        traffic, now_ns = self._channel.traffic, inputs.now_ns
        if traffic.received:
            self._received_ns = now_ns
        # A full read has left newer bytes behind, and the first read may be of any age.
        if len(traffic.received) < MAX_READ_BYTES:
            if self._emptied_ns is not None:
                self._take(traffic.received, self._emptied_ns, inputs)
            self._emptied_ns = now_ns
        self.status.problem = self._problem(now_ns) if traffic.up else PORT_DOWN

    def write(self, now_ns: int, commands: Commands) -> None:  # noqa: B027
        """The device keeps the set-up that its owner gave it."""

    def _problem(self, now_ns: int) -> str:
        if not self._received_ns or now_ns - self._received_ns > _SILENCE_NS:
            return ""
        heard_ns = self.status.heard_ns
        unheard = heard_ns is None or self._received_ns - heard_ns > self.patience_ns
        return self._objection or (self.not_understood if unheard else "")
