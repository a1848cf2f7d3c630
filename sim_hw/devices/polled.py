"""Virtual devices that speak only when asked, on a line that takes its time over each byte."""

import random
from abc import abstractmethod
from collections import deque

from hal.bench import ModbusSettings, PolledSettings
from hal.protocols import modbus
from hal.protocols.modbus import Request
from sim_hw.devices.base import NEVER_NS, VirtualDevice, garble_bytes

_MOST_WAITING = 8
_MOST_DATA_BYTES = 250


class RefusalError(Exception):
    """With Modbus's code for it."""


class PolledDevice(VirtualDevice[bytes]):
    """Base of the polled virtual devices: queues requests, and answers each when it is due."""

    def __init__(self, settings: PolledSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings.role, unit, chance)
        self.node = settings.node
        self._byte_ns = settings.byte_ns
        self._gap_ns = settings.gap_ns
        self._waiting: deque[tuple[int, bytes]] = deque(maxlen=_MOST_WAITING)

    @abstractmethod
    def _requests_in(self, chunk: bytes) -> list[bytes]:
        """Those that are meant for this device."""

    @abstractmethod
    def _reply_to(self, request: bytes, now_ns: int) -> bytes: ...

    def _next_wake_ns(self) -> int:
        return self._waiting[0][0] if self._waiting else NEVER_NS

    def wake(self, now_ns: int) -> None:
        while self._waiting and self._waiting[0][0] <= now_ns:
            reply = self._reply_to(self._waiting.popleft()[1], now_ns)
            self._send(reply, now_ns + len(reply) * self._byte_ns)
        self.wake_ns = self._next_wake_ns()

    def _hear(self, item: bytes, now_ns: int) -> None:
        for request in self._requests_in(item):
            heard_ns = now_ns + self._latency_ns() + len(item) * self._byte_ns + self._gap_ns
            self._waiting.append((heard_ns, request))
            self.wake_ns = min(self.wake_ns, heard_ns)

    def _garble(self, item: bytes) -> bytes:
        return garble_bytes(item, self.chance)


class ModbusUnit(PolledDevice):
    """A polled device that speaks Modbus RTU."""

    def __init__(self, settings: ModbusSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings, unit, chance)
        self._deframer = modbus.Deframer(modbus.request_size)

    @abstractmethod
    def _serve(self, request: Request, now_ns: int) -> bytes:
        """The data of a read, or nothing for a write. Raises RefusalError."""

    def _requests_in(self, chunk: bytes) -> list[bytes]:
        return [content for node, content in self._deframer.feed(chunk) if node == self.node]

    def _reply_to(self, request: bytes, now_ns: int) -> bytes:
        asked = modbus.decode_request(request)
        try:
            if asked.is_read and not 0 < asked.data_bytes <= _MOST_DATA_BYTES:
                raise RefusalError(modbus.BAD_VALUE)
            return modbus.seal(modbus.reply_head(self.node, asked) + self._serve(asked, now_ns))
        except RefusalError as refusal:
            return modbus.seal(modbus.refusal_head(self.node, asked) + bytes(refusal.args))
