"""A virtual device on the safe link, with a clock of its own that drifts."""

import random
from abc import abstractmethod
from collections.abc import Callable

from hal.bench import LinkSettings
from hal.protocols import safe_link
from sim_hw.devices.base import VirtualDevice

_MAX_DRIFT = 80e-6


class LinkDevice(VirtualDevice[bytes]):
    """Base of the virtual safe-link devices: the device's end of the link, and its clock."""

    kind: int
    period_ns: int
    max_age_ns = safe_link.MAX_AGE_NS

    def __init__(self, settings: LinkSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings.role, unit, chance)
        # Gets the payload of each position that a controller claims, and when that was sent
        self.on_claim: Callable[[bytes, int], None] | None = None
        self.wake_ns = chance.randrange(self.period_ns)
        boot_id = chance.randrange(1, 1 << 32)
        self._link = safe_link.Endpoint(
            settings.source, safe_link.CONTROLLER_ID, boot_id, self.max_age_ns
        )
        self._clock_offset_ns = chance.randrange(10**9, 10**12)
        self._drift = chance.uniform(-_MAX_DRIFT, _MAX_DRIFT)

    @abstractmethod
    def _payload(self, now_ns: int) -> bytes: ...

    def _take(self, delivery: safe_link.Delivery, now_ns: int) -> None:
        """Most devices want only the controller's keep-alive, which the link takes itself."""

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self.period_ns
        self._send(self._link.send(self._own_ns(now_ns), self.kind, self._payload(now_ns)), now_ns)

    def _hear(self, item: bytes, now_ns: int) -> None:
        now_ns += self._latency_ns()
        # A message cannot echo one that has not arrived yet.
        self.wake_ns = max(self.wake_ns, now_ns)
        own_ns = self._own_ns(now_ns)
        for delivery in self._link.receive(own_ns, item):
            if delivery.kind == safe_link.POSITION_CLAIM and self.on_claim:
                self.on_claim(delivery.payload, now_ns - own_ns + delivery.sent.best_ns)
            else:
                self._take(delivery, now_ns)

    def _own_ns(self, now_ns: int) -> int:
        return now_ns + int(now_ns * self._drift) + self._clock_offset_ns

    def _garble(self, item: bytes) -> bytes:
        garbled = bytearray(item)
        for _ in range(self.chance.randint(1, len(item))):
            garbled[self.chance.randrange(len(item))] ^= self.chance.randint(1, 255)
        return bytes(garbled)
