"""The DDX message, and its frame on the rails. The layout is the project's own.

A frame is the sync word, 208 bits of items and a CRC-32, highest bit first, and repeats with no
pause. A 1 reverses the carrier's phase and a 0 keeps it.
"""

import zlib
from enum import IntEnum
from typing import NamedTuple, Self

from firmware_py.model.base import Data

# Both lie midway between odd mains harmonics. Even sections use the first, odd ones the second.
CARRIERS_HZ = (2900, 3300)
BAUD = 200
SYNC_WORD = 0xEB90
SYNC_BITS = 16
PACKED_BYTES = 30
FRAME_BITS = SYNC_BITS + 8 * PACKED_BYTES
BLOCKS = 4

_VERSION = 1
_VERSION_BITS = 3
_CRC_BYTES = 4
_CRC_START = 0x44445831  # so that no other user of CRC-32 makes a valid frame


class _Item(NamedTuple):
    name: str
    bits: int
    step: int = 1
    least: int = 0


_MESSAGE_ITEMS = (
    _Item("station", 12),
    _Item("signal", 12),
    _Item("section", 8),
    _Item("signal_type", 3),
    _Item("direction", 1, step=2, least=-1),
    _Item("entry_m", 22),
    _Item("route_m", 12),
    _Item("switch_area_m", 10),
    _Item("diverging_kmh", 7, step=5),
    _Item("overlap_m", 10),
)
_BLOCK_ITEMS = (
    _Item("length_m", 12),
    _Item("speed_kmh", 7, step=5),
    _Item("gradient_permille", 8, least=-128),
)


class SignalType(IntEnum):
    BLOCK = 0
    DISTANT = 1
    HOME = 2
    ROUTE = 3
    EXIT = 4
    BUFFER_STOP = 5


class DdxBlock(Data, frozen=True, kw_only=True):
    length_m: int  # 0 where the line has ended
    speed_kmh: int  # the lowest limit in the block, in steps of 5
    gradient_permille: int  # the worst: negative where it falls in the running direction

    def __post_init__(self) -> None:
        _check(self, _BLOCK_ITEMS)


class DdxMessage(Data, frozen=True, kw_only=True):
    station: int
    signal: int  # the one ahead, at the end of this section
    section: int  # counts up or down by one from section to section, and wraps at 256
    signal_type: SignalType
    direction: int  # 1 towards higher positions, -1 towards lower
    entry_m: int  # where a train that runs in `direction` enters this section
    blocks: tuple[DdxBlock, ...]  # this one and the next three
    route_m: int = 0  # of the route beyond the signal ahead
    switch_area_m: int = 0  # from that signal to the end of its switches
    diverging_kmh: int = 0  # in steps of 5
    overlap_m: int = 0  # from a signal at stop to the danger point

    def __post_init__(self) -> None:
        _check(self, _MESSAGE_ITEMS)
        if len(self.blocks) != BLOCKS:
            raise ValueError(f"blocks: give {BLOCKS}, with length 0 beyond the line's end")

    @property
    def carrier_hz(self) -> int:
        return CARRIERS_HZ[self.section % 2]

    @property
    def exit_m(self) -> int:
        return self.entry_m + self.direction * self.blocks[0].length_m

    def pack(self) -> bytes:
        """The items and their CRC, without the sync word."""
        word = _VERSION
        parts = [(self, _MESSAGE_ITEMS), *((block, _BLOCK_ITEMS) for block in self.blocks)]
        for part, items in parts:
            for name, bits, step, least in items:
                word = word << bits | (getattr(part, name) - least) // step
        content = word.to_bytes(PACKED_BYTES - _CRC_BYTES)
        return content + _crc(content)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        """Raises ValueError for a frame that is damaged or of another layout."""
        if not is_intact(packed):
            raise ValueError("the DDX frame fails its CRC")
        word = int.from_bytes(packed[:-_CRC_BYTES])
        left_bits = 8 * (PACKED_BYTES - _CRC_BYTES) - _VERSION_BITS
        if word >> left_bits != _VERSION:
            raise ValueError(f"the DDX frame has layout {word >> left_bits}, not {_VERSION}")
        parts: list[dict[str, int]] = []
        for items in (_MESSAGE_ITEMS, *[_BLOCK_ITEMS] * BLOCKS):
            parts.append({})
            for name, bits, step, least in items:
                left_bits -= bits
                parts[-1][name] = (word >> left_bits & (1 << bits) - 1) * step + least
        signal_type = SignalType(parts[0].pop("signal_type"))
        blocks = tuple(DdxBlock(**part) for part in parts[1:])
        return cls(signal_type=signal_type, blocks=blocks, **parts[0])


def is_intact(packed: bytes) -> bool:
    return len(packed) == PACKED_BYTES and _crc(packed[:-_CRC_BYTES]) == packed[-_CRC_BYTES:]


def _crc(content: bytes) -> bytes:
    return zlib.crc32(content, _CRC_START).to_bytes(_CRC_BYTES)


def _check(part: Data, items: tuple[_Item, ...]) -> None:
    for name, bits, step, least in items:
        value, most = getattr(part, name), least + step * ((1 << bits) - 1)
        if not isinstance(value, int) or not least <= value <= most or (value - least) % step:
            raise ValueError(
                f"{name}: {value!r} does not fit; give a whole number from {least} to {most}"
                + (f" in steps of {step}" if step > 1 else "")
            )
