"""A virtual device that only talks, on a serial line that takes its time over each byte."""

import random

from hal.bench import SerialSettings
from hal.drivers.listening import byte_ns
from sim_hw.devices.base import VirtualDevice, garble_bytes

CHUNK_BYTES = 22  # handed on together, as an adapter does


class Talker(VirtualDevice[bytes]):
    """Base of the devices that only talk: sends their bytes at the pace of the baud rate."""

    def __init__(self, settings: SerialSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings.role, unit, chance)
        self._byte_ns = byte_ns(settings.baud)
        self._line_free_ns = 0

    def _say(self, message: bytes, now_ns: int) -> None:
        """Send it after whatever is still going out."""
        start_ns = max(now_ns, self._line_free_ns)
        self._line_free_ns = start_ns + len(message) * self._byte_ns
        outbox = self.outbox
        queued = len(outbox)
        self._send(message, start_ns)
        if len(outbox) > queued:  # no fault has swallowed it
            arrival_ns, message = outbox.pop()
            for start in range(0, len(message), CHUNK_BYTES):
                chunk = message[start : start + CHUNK_BYTES]
                arrival_ns += len(chunk) * self._byte_ns
                outbox.append((arrival_ns, chunk))

    def _hear(self, item: bytes, now_ns: int) -> None:
        """It takes no commands."""

    def _garble(self, item: bytes) -> bytes:
        return garble_bytes(item, self.chance)
