"""The position that a train keeps through the night. docs/wake-up.md has the layout."""

import math
import struct
import zlib
from typing import Self

from msgspec import Struct, structs

MAGIC = b"FPOS"
FORMAT = 2  # adds a card. A record with none is still written as format 1.

_BODY = struct.Struct("<4sBIbddd")
_CARD = struct.Struct("<H?III")
_BODY_BYTES = {1: _BODY.size, 2: _BODY.size + _CARD.size}
_CRC_BYTES = 4


class StoredCard(Struct, frozen=True):
    """The train's parameters as they were last entered, confirmed or not."""

    number: int
    freight: bool
    length_m: int
    mass_t: int
    braking_permille: int


class StoredPosition(Struct, frozen=True):
    train: int
    direction: int
    position_m: float
    low_m: float
    high_m: float
    card: StoredCard | None = None

    def pack(self) -> bytes:
        values = self.train, self.direction, self.position_m, self.low_m, self.high_m
        body = _BODY.pack(MAGIC, FORMAT if self.card else 1, *values)
        if self.card:
            body += _CARD.pack(*structs.astuple(self.card))
        return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")

    @classmethod
    def unpack(cls, record: bytes) -> Self:
        """Raises ValueError, with the reason in words."""
        if not record:
            raise ValueError("no position is stored")
        body, crc = record[:-_CRC_BYTES], int.from_bytes(record[-_CRC_BYTES:], "little")
        if len(body) <= len(MAGIC) or not body.startswith(MAGIC) or zlib.crc32(body) != crc:
            raise ValueError("the stored position is torn or damaged")
        if len(body) != _BODY_BYTES.get(body[len(MAGIC)]):
            raise ValueError(f"the stored position has format {body[len(MAGIC)]}, not 1 or 2")
        train, direction, position_m, low_m, high_m = _BODY.unpack_from(body)[2:]
        card = StoredCard(*_CARD.unpack(body[_BODY.size :])) if body[_BODY.size :] else None
        stored = cls(train, direction, position_m, low_m, high_m, card)
        if not -math.inf < stored.low_m <= stored.position_m <= stored.high_m < math.inf:
            raise ValueError("the stored position lies outside its own interval")
        return stored


class Start(Struct, frozen=True):
    """All that a controller is given at power-up, besides its configuration."""

    woken_by: str = ""  # "order" or "timer"; empty for a start by hand
    record: bytes = b""  # from non-volatile memory
    checksum: int | None = None  # of the configuration, as it was loaded

    @property
    def after_sleep(self) -> bool:
        return bool(self.woken_by or self.record)
