"""CAN frames, and the part of CANopen (CiA 301) that the drivers and virtual nodes use."""

import struct

from msgspec import Struct

EXTENDED = 0x8000_0000  # marks a 29-bit id, as in SocketCAN and in DBC files
MAX_ID, MAX_EXTENDED_ID = 0x7FF, 0x1FFF_FFFF


class CanFrame(Struct, frozen=True, gc=False):
    """A data frame. Its id has 11 bits, or 29 bits and `EXTENDED`."""

    id: int
    data: bytes


# Ids; all but the first two are added to the node id.
NMT = 0x000
SYNC = 0x080
EMERGENCY = 0x080
TPDO1 = 0x180
RPDO1 = 0x200
SDO_REPLY = 0x580
SDO_REQUEST = 0x600
HEARTBEAT = 0x700
NODE_MASK = 0x7F

# NMT commands
START = 0x01
STOP = 0x02
ENTER_PRE_OPERATIONAL = 0x80
RESET_NODE = 0x81
RESET_COMMUNICATION = 0x82

# Heartbeat states
BOOT_UP = 0x00
STOPPED = 0x04
OPERATIONAL = 0x05
PRE_OPERATIONAL = 0x7F

PDO_DISABLED = 0x8000_0000
# Transmission types of a PDO
ON_EVERY_SYNC = 0x01
ON_VENDOR_EVENT = 0xFE
ON_PROFILE_EVENT = 0xFF

# EMCY codes
ERROR_RESET = 0x0000
HEARTBEAT_LOST = 0x8130
PDO_TOO_SHORT = 0x8210
# By the code's leading hex digits. The longest match counts.
_EMERGENCY_TEXTS = {
    "00": "errors cleared",
    "10": "generic error",
    "2": "current",
    "23": "output current",
    "3": "voltage",
    "4": "temperature",
    "50": "device hardware",
    "6": "device software",
    "70": "additional modules",
    "73": "sensor",
    "7320": "position error",
    "8": "monitoring",
    "81": "communication",
    "8110": "CAN overrun",
    "8120": "CAN error passive",
    "8130": "heartbeat lost",
    "8140": "back from bus-off",
    "8150": "CAN id collision",
    "82": "protocol error",
    "8210": "a PDO was too short, and was dropped",
    "8220": "a PDO was too long",
    "8240": "SYNC had the wrong length",
    "8250": "a PDO came too late",
    "90": "external error",
    "F0": "additional functions",
    "FF": "device-specific",
}

# SDO command specifiers, the top three bits of the first byte
WRITE = 1
READ = 2
READ_REPLY = 2
WRITE_REPLY = 3
ABORT = 4

UNKNOWN_COMMAND = 0x0504_0001
READ_ONLY = 0x0601_0002
NO_OBJECT = 0x0602_0000
WRONG_LENGTH = 0x0607_0010
NO_SUB_INDEX = 0x0609_0011
ABORT_TEXTS = {
    UNKNOWN_COMMAND: "unknown command",
    READ_ONLY: "read-only",
    NO_OBJECT: "no such object",
    WRONG_LENGTH: "wrong length",
    NO_SUB_INDEX: "no such sub-index",
}

_SDO = struct.Struct("<BHBI")
_EXPEDITED = 0x02
_SIZE_GIVEN = 0x01


class Sdo(Struct, frozen=True, gc=False):
    """An expedited transfer. `size` is the bytes of `value`, or 0 where no data travels."""

    command: int
    index: int
    sub: int = 0
    value: int = 0
    size: int = 0

    @property
    def place(self) -> str:
        return f"{self.index:04X}:{self.sub:02X}"


class Mapping(Struct, frozen=True):
    """The objects in a PDO, in order. An entry is `index << 16 | sub << 8 | bits`."""

    entries: tuple[int, ...]

    @property
    def size(self) -> int:
        """In bytes."""
        return (sum(entry & 0xFF for entry in self.entries) + 7) // 8

    def find(self, index: int, sub: int) -> range:
        """The bits of the PDO that an object takes up; none if it is not mapped."""
        offset = 0
        for entry in self.entries:
            if entry >> 8 == index << 8 | sub:
                return range(offset, offset + (entry & 0xFF))
            offset += entry & 0xFF
        return range(0)


def emergency_code(data: bytes) -> int | None:
    return int.from_bytes(data[:2], "little") if len(data) >= 2 else None


def emergency_text(code: int) -> str:
    digits = f"{code:04X}"
    meanings = (_EMERGENCY_TEXTS.get(digits[:length]) for length in (4, 2, 1))
    return f"EMCY {digits} ({next(filter(None, meanings), 'see its manual')})"


def read(index: int, sub: int = 0) -> Sdo:
    return Sdo(READ, index, sub)


def write(index: int, sub: int, value: int, size: int) -> Sdo:
    return Sdo(WRITE, index, sub, value, size)


def encode_sdo(sdo: Sdo) -> bytes:
    flags = (4 - sdo.size) << 2 | _EXPEDITED | _SIZE_GIVEN if sdo.size else 0
    return _SDO.pack(sdo.command << 5 | flags, sdo.index, sdo.sub, sdo.value)


def decode_sdo(data: bytes) -> Sdo | None:
    if len(data) != _SDO.size:
        return None
    first, index, sub, value = _SDO.unpack(data)
    command = first >> 5
    if command == ABORT:
        return Sdo(command, index, sub, value)
    if not first & _EXPEDITED:
        return Sdo(command, index, sub)
    size = 4 - (first >> 2 & 3) if first & _SIZE_GIVEN else 4
    return Sdo(command, index, sub, value & ((1 << 8 * size) - 1), size)


def nmt(command: int, node: int) -> CanFrame:
    return CanFrame(NMT, bytes([command, node]))


def heartbeat(node: int, state: int) -> CanFrame:
    return CanFrame(HEARTBEAT + node, bytes([state]))
