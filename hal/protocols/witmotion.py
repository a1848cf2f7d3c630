"""The 11-byte frames of WitMotion's wired inertial sensors, such as the WT901 and HWT905."""

import struct

from msgspec import Struct

FRAME_BYTES = 11
ACCELERATION = 0x51
ANGULAR_RATE = 0x52
DPS_PER_COUNT = 2000 / 32768
G_PER_COUNT = 16 / 32768
MPS2_PER_COUNT = 9.81 * G_PER_COUNT

_START = 0x55
_KINDS = range(0x50, 0x60)
_BODY = struct.Struct("<BB4h")
_MOST_COUNTS = 32767


class Frame(Struct, frozen=True, gc=False):
    kind: int
    counts: tuple[int, int, int]  # x, y and z; the fourth word differs from model to model
    # It came straight after a good frame. A sum of 8 bits alone passes one damaged frame in 256.
    in_step: bool = True


def encode(kind: int, counts: tuple[int, int, int], fourth_word: int = 0) -> bytes:
    body = _BODY.pack(_START, kind, *counts, fourth_word)
    return body + bytes((sum(body) & 0xFF,))


def rate_counts(rate_dps: float) -> int:
    """As the sensor rounds and saturates."""
    return min(max(round(rate_dps / DPS_PER_COUNT), -_MOST_COUNTS), _MOST_COUNTS)


def force_counts(force_mps2: float) -> int:
    return min(max(round(force_mps2 / MPS2_PER_COUNT), -_MOST_COUNTS), _MOST_COUNTS)


class Deframer:
    """Finds frames in a byte stream, however it is cut into chunks."""

    def __init__(self) -> None:
        self.errors = 0  # how often it fell out of step
        self._pending = b""
        self._in_step = False

    def feed(self, chunk: bytes) -> list[Frame]:
        data = self._pending + chunk
        frames = []
        start = 0
        while (end := start + FRAME_BYTES) <= len(data):
            if (
                data[start] == _START
                and data[start + 1] in _KINDS
                and sum(data[start : end - 1]) & 0xFF == data[end - 1]
            ):
                _, kind, x, y, z, _ = _BODY.unpack_from(data, start)
                frames.append(Frame(kind, (x, y, z), self._in_step))
                start, self._in_step = end, True
            else:
                self.errors += self._in_step
                found = data.find(_START, start + 1)
                start, self._in_step = len(data) if found < 0 else found, False
        self._pending = data[start:]
        return frames
