"""One signal of a CAN database: where it lies in its frame, and what its bits mean.

`cantools` reads the database. What it finds is kept as a `Signal` in the bench, and so in each
recording, which then replays without the file.
"""

import math
import struct

from msgspec import Struct

SOURCE_MASK = 0xFF  # of a J1939 id
NULL_SOURCE = 0xFE  # which databases give to a message that any node may send

_FLOATS = {32: struct.Struct("<f"), 64: struct.Struct("<d")}
_FLOAT_DIGITS = {32: 23, 64: 52}
_FIRST_BROADCAST_FORMAT = 0xF0


class Bits(Struct, frozen=True):
    start: int  # as in a DBC file: the lowest bit, or the highest if big-endian
    length: int
    big_endian: bool


class Page(Struct, frozen=True):
    """A multiplexer, and its values for which the signal is present."""

    bits: Bits
    values: tuple[int, ...]


class Signal(Struct, frozen=True, kw_only=True):
    name: str  # Message.Signal
    id: int  # as in a `CanFrame`
    size: int  # of its message, in bytes
    cycle_ms: float | None
    j1939: bool  # then its message is known by its parameter group, whoever sends it
    pages: tuple[Page, ...]
    bits: Bits
    signed: bool
    floating: bool
    scale: float
    offset: float
    unit: str
    # Raw values outside this range, and the void ones, mean "not available".
    least: int | float
    most: int | float
    void: tuple[int, ...]

    def value(self, raw: float) -> float:
        return raw * self.scale + self.offset

    def step(self, raw: float = 0.0) -> float:
        """From the value of `raw` to the next that can be sent."""
        if self.floating:
            return math.ldexp(abs(raw * self.scale), -_FLOAT_DIGITS[self.bits.length])
        return abs(self.scale)

    @property
    def has_a_sign(self) -> bool:
        return min(self.value(self.least), self.value(self.most)) < 0

    @property
    def id_mask(self) -> int:
        """The bits of an id that name the message. J1939 leaves out priority and addresses."""
        if not self.j1939:
            return 0xFFFF_FFFF
        return 0x83FF_FF00 if self.id >> 16 & 0xFF >= _FIRST_BROADCAST_FORMAT else 0x83FF_0000


def j1939_most(length: int) -> int:
    """The largest raw value that is a reading. J1939 keeps those above for errors and absence."""
    if length >= 8:
        return (0xFB << length - 8) - 1
    return (1 << length) - (3 if length > 1 else 1)


class Field:
    """Reads and writes some bits of a frame as an unsigned number."""

    def __init__(self, bits: Bits) -> None:
        first, bit = divmod(bits.start, 8)
        reach = (7 - bit if bits.big_endian else bit) + bits.length  # from the first byte's edge
        self.end = first + (reach + 7) // 8
        self.mask = (1 << bits.length) - 1
        self._bytes = slice(first, self.end)
        self._big = bits.big_endian
        self._shift = -reach % 8 if bits.big_endian else bit

    def read(self, data: bytes) -> int:
        word = int.from_bytes(data[self._bytes], "big" if self._big else "little")
        return word >> self._shift & self.mask

    def write(self, data: bytearray, number: int) -> None:
        old = data[self._bytes]
        word = int.from_bytes(old, "big" if self._big else "little")
        word = word & ~(self.mask << self._shift) | (number & self.mask) << self._shift
        data[self._bytes] = word.to_bytes(len(old), "big" if self._big else "little")


class Codec:
    """Reads and writes one signal's raw value."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._field = Field(signal.bits)
        self._pages = [(Field(page.bits), page.values) for page in signal.pages]
        self._float = _FLOATS[signal.bits.length] if signal.floating else None
        self._sign_bit = 1 << signal.bits.length - 1 if signal.signed else 0

    def is_present(self, data: bytes) -> bool:
        return not self._pages or all(one.read(data) in values for one, values in self._pages)

    def read(self, data: bytes) -> int | float | None:
        """None is "not available"."""
        number, signal = self._field.read(data), self._signal
        raw: int | float
        if self._float:
            (raw,) = self._float.unpack(number.to_bytes(self._float.size, "little"))
        else:
            raw = number - 2 * (number & self._sign_bit)
        return raw if signal.least <= raw <= signal.most and raw not in signal.void else None

    def write(self, data: bytearray, raw: int | float | None) -> None:
        """A signal with no way to say "not available" says 0 for None."""
        for field, values in self._pages:
            field.write(data, values[0])
        if self._float:
            packed = self._float.pack(math.nan if raw is None else raw)
            self._field.write(data, int.from_bytes(packed, "little"))
        else:
            self._field.write(data, self._absent() if raw is None else int(raw))

    def raw_of(self, value: float) -> int | float:
        """The nearest that can be sent."""
        signal = self._signal
        raw = min(max((value - signal.offset) / signal.scale, signal.least), signal.most)
        return raw if self._float else round(raw)

    def _absent(self) -> int:
        signal, lowest = self._signal, -self._sign_bit
        for raw in (lowest + self._field.mask, lowest):
            if not signal.least <= raw <= signal.most:
                return raw
        return signal.void[0] if signal.void else int(self.raw_of(0.0))
