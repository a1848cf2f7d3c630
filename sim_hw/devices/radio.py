"""The virtual radio: the train's modem, the air, and the ground's end of the safe link."""

import random
from collections import deque

from msgspec import structs

from hal.bench import RadioSettings
from hal.protocols import radio_payloads, safe_link
from sim_hw.devices.link_device import LinkDevice
from sim_hw.trackside.ground import Ground

_DELAY_NS = (30_000_000, 120_000_000)  # each way
_LOSS = 0.03


class VirtualRadio(LinkDevice):
    """Hands the train's reports to the ground, and sends back the ground's message."""

    kind = safe_link.GROUND_MESSAGE
    period_ns = 190_000_000
    max_age_ns = safe_link.RADIO_MAX_AGE_NS

    def __init__(
        self, settings: RadioSettings, unit: int, chance: random.Random, ground: Ground
    ) -> None:
        super().__init__(settings, unit, chance)
        self._ground = ground
        self._in_the_air: deque[tuple[int, bytes]] = deque()
        self._speak_ns = self.wake_ns
        self._last = self._last_authority = b""

    def wake(self, now_ns: int) -> None:
        air = self._in_the_air
        while air and air[0][0] <= now_ns:
            for delivery in self._link.receive(self._own_ns(now_ns), air.popleft()[1]):
                if report := radio_payloads.decode_report(delivery.payload):
                    self._ground.hear(report, now_ns)
        if now_ns >= self._speak_ns:
            super().wake(now_ns)
            self._speak_ns = self.wake_ns
            if payload := self._authority():
                self._send(
                    self._link.send(self._own_ns(now_ns), safe_link.RADIO_AUTHORITY, payload),
                    now_ns,
                )
        self.wake_ns = min(self._speak_ns, air[0][0]) if air else self._speak_ns

    def _payload(self, now_ns: int) -> bytes:
        if not (self._last and "stuck" in self.faults):
            message = self._ground.message()
            if "wrong" in self.faults:
                message = structs.replace(message, train=message.train ^ 1)
            self._last = radio_payloads.encode_ground(message)
        return self._last

    def _authority(self) -> bytes:
        if "stuck" not in self.faults:
            authority = self._ground.departure.authority()
            if authority and "wrong" in self.faults:
                authority = structs.replace(authority, train=authority.train ^ 1)
            self._last_authority = radio_payloads.encode_authority(authority) if authority else b""
        return self._last_authority

    def _hear(self, item: bytes, now_ns: int) -> None:
        if self.chance.random() >= _LOSS:
            self._in_the_air.append((now_ns + self._latency_ns(), item))
            self.wake_ns = min(self.wake_ns, self._in_the_air[0][0])

    def _send(self, item: bytes, now_ns: int) -> None:
        if self.chance.random() >= _LOSS:
            super()._send(item, now_ns)

    def _latency_ns(self) -> int:
        return self.chance.randint(*_DELAY_NS)
