"""What the drivers on the safe link share."""

from abc import ABC, abstractmethod

from hal.channels import ByteChannel
from hal.drivers.base import PORT_DOWN
from hal.protocols import safe_link
from hal.protocols.safe_link import Delivery
from hal.samples import Commands, DeviceStatus, Inputs
from hal.settings import LinkSettings

_KEEP_ALIVE_NS = 100_000_000


class LinkDriver(ABC):
    """Base of the safe-link drivers: the controller's end of the link, kept alive."""

    kinds: tuple[int, ...]  # of the messages that it takes
    max_age_ns = safe_link.MAX_AGE_NS

    def __init__(
        self, settings: LinkSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self._channel = channel
        self._link = safe_link.Endpoint(
            safe_link.CONTROLLER_ID, settings.source, boot_id, self.max_age_ns
        )
        self._keep_alive_ns = 0
        self._malformed = 0

    @abstractmethod
    def _take(self, delivery: Delivery, inputs: Inputs) -> bool:
        """Add the message's samples to `inputs`, and say whether it was well formed."""

    def read(self, inputs: Inputs) -> None:
        traffic, status = self._channel.traffic, self.status
        if traffic.received:
            for delivery in self._link.receive(inputs.now_ns, traffic.received):
                if delivery.kind in self.kinds and self._take(delivery, inputs):
                    status.heard_ns = delivery.sent.earliest_ns
                else:
                    self._malformed += 1
            status.errors = self._malformed + self._link.errors
            status.problem = self._link.problem
        elif not traffic.up:
            status.problem = PORT_DOWN

    def write(self, now_ns: int, commands: Commands) -> None:
        self.keep_alive(now_ns)

    def keep_alive(self, now_ns: int) -> None:
        if now_ns >= self._keep_alive_ns:
            self._send(now_ns, safe_link.KEEP_ALIVE, b"")

    def _send(self, now_ns: int, kind: int, payload: bytes) -> None:
        self._keep_alive_ns = now_ns + _KEEP_ALIVE_NS
        self._channel.send(self._link.send(now_ns, kind, payload))
