"""What all virtual devices share: latency, and the faults that any link can have."""

import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Container
from typing import Generic, TypeVar

from hal.protocols.canopen import CanFrame

Item = TypeVar("Item")

NEVER_NS = 1 << 62
_LATENCY_NS = 250_000  # each way, and up to as much again
_BURST_S = 0.4  # an intermittent link's mean time from one drop-out to the next


class VirtualDevice(ABC, Generic[Item]):
    """Base of all virtual devices: their active faults, and their messages under way."""

    accepted_ids: Container[int] = ()  # the filter of one that is on a CAN bus

    def __init__(self, role: str, unit: int, chance: random.Random) -> None:
        self.role = role
        self.unit = unit
        self.faults: dict[str, float] = {}
        self.wake_ns = NEVER_NS  # when it next acts by itself
        self.outbox: deque[tuple[int, Item]] = deque()  # with the time of arrival
        self.chance = chance
        self._dropped_out = False
        self._burst_end_ns = 0

    @abstractmethod
    def wake(self, now_ns: int) -> None:
        """Act, and move `wake_ns` on."""

    @abstractmethod
    def _hear(self, item: Item, now_ns: int) -> None: ...

    @abstractmethod
    def _garble(self, item: Item) -> Item: ...

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self.faults = faults

    def skip_to(self, time_ns: int) -> None:
        """The time until then has not been simulated."""
        self.wake_ns = max(self.wake_ns, time_ns)
        self.outbox.clear()

    def receive(self, item: Item, sent_ns: int) -> None:
        if not (self.faults and self._cut_off(sent_ns)):
            self._hear(item, sent_ns)

    def _latency_ns(self) -> int:
        return int(_LATENCY_NS * (1 + self.chance.random()))

    def _send(self, item: Item, now_ns: int) -> None:
        faults = self.faults
        if faults:
            if self._cut_off(now_ns):
                return
            if self.chance.random() * 100 < faults.get("garbage", 0.0):
                item = self._garble(item)
            now_ns += round(faults.get("delayed", 0.0) * 1e9)
        self.outbox.append((now_ns + self._latency_ns(), item))

    def _cut_off(self, now_ns: int) -> bool:
        if "off" in self.faults or "unplug" in self.faults:
            return True
        share = self.faults.get("intermittent", 0.0) / 100
        if share and now_ns >= self._burst_end_ns:
            self._dropped_out = not self._dropped_out
            mean_s = _BURST_S * (share if self._dropped_out else 1 - share)
            self._burst_end_ns = now_ns + round(mean_s * self.chance.uniform(0.2, 1.8) * 1e9)
        return bool(share) and self._dropped_out


def garble_bytes(data: bytes, chance: random.Random) -> bytes:
    hits = set(chance.sample(range(len(data)), chance.randint(1, len(data))))
    return bytes(b ^ chance.randint(1, 255) if i in hits else b for i, b in enumerate(data))


def garble_frame(frame: CanFrame, chance: random.Random) -> CanFrame:
    """CAN has its own CRC, so what gets through is a well-formed frame of nonsense."""
    size = chance.choice((len(frame.data), chance.randrange(9)))
    return CanFrame(frame.id, chance.randbytes(size))
