"""The position that a train keeps through the night. docs/wake-up.md has the layout."""

import math
import struct
import zlib
from typing import Self

from msgspec import Struct, structs

MAGIC = b"FPOS"
# Format 2 adds a card, and 3 the wheels. A record is written in the lowest that holds it.
FORMAT = 3

_BODY = struct.Struct("<4sBIbddd")
_CARD = struct.Struct("<H?III")
_COUNTS = struct.Struct("<?B")  # whether a card follows, and how many wheels after that
_WHEEL = struct.Struct("<dddd")
_CRC_BYTES = 4


class StoredCard(Struct, frozen=True):
    """The train's parameters as they were last entered, confirmed or not."""

    number: int
    freight: bool
    length_m: int
    mass_t: int
    braking_permille: int


class StoredWheel(Struct, frozen=True):
    """A wheel's diameter as it was last measured, with its hard bounds."""

    nominal_mm: float  # as the bench file had it
    diameter_mm: float
    smallest_mm: float
    largest_mm: float


class StoredPosition(Struct, frozen=True):
    train: int
    direction: int
    position_m: float
    low_m: float
    high_m: float
    card: StoredCard | None = None
    wheels: tuple[StoredWheel, ...] = ()

    def pack(self) -> bytes:
        values = self.train, self.direction, self.position_m, self.low_m, self.high_m
        body = _BODY.pack(MAGIC, 3 if self.wheels else 2 if self.card else 1, *values)
        if self.wheels:
            body += _COUNTS.pack(self.card is not None, len(self.wheels))
        if self.card:
            body += _CARD.pack(*structs.astuple(self.card))
        body += b"".join(_WHEEL.pack(*structs.astuple(wheel)) for wheel in self.wheels)
        return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")

    @classmethod
    def unpack(cls, record: bytes) -> Self:
        """Raises ValueError, with the reason in words."""
        if not record:
            raise ValueError("no position is stored")
        body, crc = record[:-_CRC_BYTES], int.from_bytes(record[-_CRC_BYTES:], "little")
        if len(body) <= len(MAGIC) or not body.startswith(MAGIC) or zlib.crc32(body) != crc:
            raise ValueError("the stored position is torn or damaged")
        card, wheels = _unpack_extras(body[len(MAGIC)], body)
        train, direction, position_m, low_m, high_m = _BODY.unpack_from(body)[2:]
        stored = cls(train, direction, position_m, low_m, high_m, card, wheels)
        if not -math.inf < stored.low_m <= stored.position_m <= stored.high_m < math.inf:
            raise ValueError("the stored position lies outside its own interval")
        if not all(0 < w.smallest_mm <= w.diameter_mm <= w.largest_mm < math.inf for w in wheels):
            raise ValueError("the stored position has a wheel outside its own bounds")
        return stored


def _unpack_extras(number: int, body: bytes) -> tuple[StoredCard | None, tuple[StoredWheel, ...]]:
    if not 1 <= number <= FORMAT:
        raise ValueError(f"the stored position has format {number}, not 1, 2 or 3")
    card_at = _BODY.size + _COUNTS.size * (number == 3)
    has_card, count = number == 2, 0
    if number == 3 and len(body) >= card_at:
        has_card, count = _COUNTS.unpack_from(body, _BODY.size)
    wheels_at = card_at + has_card * _CARD.size
    if len(body) != wheels_at + count * _WHEEL.size:
        raise ValueError(f"the stored position has the wrong length for format {number}")
    card = StoredCard(*_CARD.unpack_from(body, card_at)) if has_card else None
    return card, tuple(StoredWheel(*values) for values in _WHEEL.iter_unpack(body[wheels_at:]))


class Start(Struct, frozen=True):
    """All that a controller is given at power-up, besides its configuration."""

    woken_by: str = ""  # "order" or "timer"; empty for a start by hand
    record: bytes = b""  # from non-volatile memory
    checksum: int | None = None  # of the configuration, as it was loaded

    @property
    def after_sleep(self) -> bool:
        return bool(self.woken_by or self.record)
