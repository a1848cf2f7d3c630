"""The safe link inside HDLC frames, modelled on EN 50159.

Each message names its source and destination, and carries a sequence number, the sender's time and
a CRC-32C. It also echoes the last time heard from the peer, with how long ago that was. The echo
proves that the message was sent after a known moment on the receiver's own clock, and its arrival
proves that it was sent before another. Together they bound the offset between the two clocks, so
even a constant delay shows.
"""

import struct
from collections.abc import Callable

from crcmod.predefined import mkPredefinedCrcFun
from msgspec import Struct

from hal.protocols import hdlc
from hal.samples import Instant

VERSION = 1
CONTROLLER_ID = 1
MAX_AGE_NS = 100_000_000
RADIO_MAX_AGE_NS = 1_000_000_000

KEEP_ALIVE = 0
ADDRESS_SCAN = 1
BALISE_REPORT = 2
DESK_STATE = 3
DISPLAY = 4
CARD = 5
CARD_ECHO = 6
COIL_BLOCK = 7
TRAIN_REPORT = 8
GROUND_MESSAGE = 9
RADIO_AUTHORITY = 10
WHEEL_COUNT = 16
GROUND_SPEED = 17
POSITION_CLAIM = 32

_HEADER = struct.Struct("<BBBBIIQIQI")
_CRC_BYTES = 4
_U32 = 0xFFFF_FFFF
_MAX_DRIFT_PPM = 200
_TICK_NS = 1000  # times travel as microseconds
# An echo's outward trip is quick on a sound link, while an arrival waits for the next frame.
_USUAL_TRIP_NS = 600_000

crc32c: Callable[[bytes], int] = mkPredefinedCrcFun("crc-32c")


class Message(Struct, frozen=True, gc=False):
    kind: int
    source: int
    destination: int
    boot_id: int  # not 0, and new at each start of the sender
    sequence: int
    time_us: int
    echo_boot_id: int  # 0 until the peer has been heard
    echo_time_us: int
    echo_held_us: int
    payload: bytes


def encode(message: Message) -> bytes:
    body = (
        _HEADER.pack(
            VERSION,
            message.kind,
            message.source,
            message.destination,
            message.boot_id,
            message.sequence,
            message.time_us,
            message.echo_boot_id,
            message.echo_time_us,
            message.echo_held_us,
        )
        + message.payload
    )
    return body + crc32c(body).to_bytes(_CRC_BYTES, "little")


def decode(content: bytes) -> Message | None:
    body = content[:-_CRC_BYTES]
    if len(body) < _HEADER.size or body[0] != VERSION:
        return None
    if crc32c(body) != int.from_bytes(content[-_CRC_BYTES:], "little"):
        return None
    return Message(*_HEADER.unpack_from(body)[1:], body[_HEADER.size :])  # type: ignore[call-arg]


class Delivery(Struct, frozen=True, gc=False):
    kind: int
    payload: bytes
    sent: Instant
    peer_boot_id: int = 0
    peer_ns: int = 0  # when it was sent, by the sender's own clock


class Endpoint:
    """One end of a link. It delivers only new, fresh messages from its one peer."""

    def __init__(
        self, own_id: int, peer_id: int, boot_id: int, max_age_ns: int = MAX_AGE_NS
    ) -> None:
        self.problem = ""
        self._max_age_ns = max_age_ns
        self._own_id = own_id
        self._peer_id = peer_id
        self._boot_id = boot_id
        self._deframer = hdlc.Deframer()
        self._rejected = 0
        self._sequence = 0
        self._last: Message | None = None
        self._last_ns = 0
        self._offset: tuple[int, int] | None = None  # bounds of own clock minus the peer's

    @property
    def errors(self) -> int:
        return self._rejected + self._deframer.errors

    def send(self, now_ns: int, kind: int, payload: bytes = b"") -> bytes:
        """The bytes to put on the wire."""
        self._sequence = (self._sequence + 1) & _U32
        last = self._last
        message = Message(
            kind,
            self._own_id,
            self._peer_id,
            self._boot_id,
            self._sequence,
            now_ns // _TICK_NS,
            last.boot_id if last else 0,
            last.time_us if last else 0,
            min(max(now_ns - self._last_ns, 0) // _TICK_NS, _U32) if last else 0,
            payload,
        )
        return hdlc.encode(encode(message))

    def receive(self, now_ns: int, chunk: bytes) -> list[Delivery]:
        deliveries = []
        garbled = self._deframer.errors
        for content in self._deframer.feed(chunk):
            message = decode(content)
            if message is None:
                self._reject("its messages fail the safety check")
            elif message.source == self._peer_id and message.destination == self._own_id:
                delivery = self._accept(now_ns, message)
                if delivery is not None:
                    deliveries.append(delivery)
        if deliveries:
            self.problem = ""
        elif self._deframer.errors != garbled:
            self.problem = "its frames are garbled; check the baud rate and the wiring"
        return deliveries

    def _accept(self, now_ns: int, message: Message) -> Delivery | None:
        last = self._last
        if last is None or message.boot_id != last.boot_id:
            self._offset = None
        elif not 0 < (message.sequence - last.sequence) & _U32 <= _U32 // 2:
            self._reject("its messages repeat or are out of order")
            return None
        elapsed_ns = now_ns - self._last_ns
        self._last, self._last_ns = message, now_ns
        if message.echo_boot_id != self._boot_id:
            self.problem = "it does not hear the controller"
            return None
        sent = self._date(now_ns, elapsed_ns, message)
        if sent is None or now_ns - sent.earliest_ns > self._max_age_ns:
            self._reject("its messages arrive too late")
            return None
        return Delivery(
            message.kind, message.payload, sent, message.boot_id, message.time_us * _TICK_NS
        )

    def _date(self, now_ns: int, elapsed_ns: int, message: Message) -> Instant | None:
        peer_ns = message.time_us * _TICK_NS
        held_ns = message.echo_held_us * _TICK_NS
        low_ns = message.echo_time_us * _TICK_NS + held_ns - peer_ns
        low_ns -= held_ns * _MAX_DRIFT_PPM // 1_000_000 + 2 * _TICK_NS
        high_ns = now_ns - peer_ns
        if low_ns > high_ns:
            return None
        if self._offset is not None:
            drift_ns = elapsed_ns * _MAX_DRIFT_PPM // 1_000_000 + 1
            known_low_ns, known_high_ns = self._offset[0] - drift_ns, self._offset[1] + drift_ns
            # Bounds that no longer meet mean that the peer's clock has stepped: start afresh.
            if known_low_ns <= high_ns and low_ns <= known_high_ns:
                low_ns, high_ns = max(low_ns, known_low_ns), min(high_ns, known_high_ns)
        self._offset = low_ns, high_ns
        best_ns = low_ns + min((high_ns - low_ns) // 2, _USUAL_TRIP_NS)
        return Instant(peer_ns + best_ns, peer_ns + low_ns, peer_ns + high_ns)

    def _reject(self, problem: str) -> None:
        self._rejected += 1
        self.problem = problem
