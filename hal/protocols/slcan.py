"""The slcan line protocol of serial CAN adapters. It has no checksum, so the checks are strict."""

from binascii import hexlify, unhexlify

from hal.protocols.canopen import EXTENDED, MAX_EXTENDED_ID, MAX_ID, CanFrame

# S7 is left out: it means 800 kbit/s on some adapters and 750 kbit/s on others.
BITRATE_COMMANDS = {
    10_000: b"S0",
    20_000: b"S1",
    50_000: b"S2",
    100_000: b"S3",
    125_000: b"S4",
    250_000: b"S5",
    500_000: b"S6",
    1_000_000: b"S8",
}
OK = b"\r"
REFUSED = b"\a"

_MAX_LINE_BYTES = 64
_TIMESTAMP_BYTES = 2
_LINE_ENDS = bytes.maketrans(b"\n\a", b"\r\r")


def greeting(bitrate_command: bytes) -> bytes:
    """Closes the adapter's channel, and opens it at this bitrate.

    The first line ends any half frame that an earlier program left in the adapter. It is not empty,
    because on an empty line a CANable repeats its last command, which may be a release. It is
    zeros, because a CANable takes any letter for a hex digit, and a relay bit of 0 brakes.
    """
    return b"000\rC\r" + bitrate_command + b"\rO\r"


def encode(frame: CanFrame) -> bytes:
    form = b"T%08X%d%b\r" if frame.id & EXTENDED else b"t%03X%d%b\r"
    return form % (frame.id & MAX_EXTENDED_ID, len(frame.data), hexlify(frame.data).upper())


def decode(line: bytes) -> CanFrame | None:
    """The data frame in a line, if it holds one."""
    # An adapter's reply without a line end runs into the next frame, so look past it.
    _, found, digits = line.rpartition(b"t")
    try:
        fields = unhexlify(digits)
    except ValueError:
        return _decode_extended(line)
    if not found or len(fields) < 2:
        return None
    identifier, size = fields[0] << 4 | fields[1] >> 4, fields[1] & 0xF
    if identifier > MAX_ID or size > 8 or len(fields) - 2 - size not in (0, _TIMESTAMP_BYTES):
        return None
    return CanFrame(identifier, fields[2 : 2 + size])


def _decode_extended(line: bytes) -> CanFrame | None:
    _, found, digits = line.rpartition(b"T")
    try:
        identifier, size = int.from_bytes(unhexlify(digits[:8])), int(digits[8:9])
        data = unhexlify(digits[9:])
    except ValueError:
        return None
    whole = size <= 8 and len(data) - size in (0, _TIMESTAMP_BYTES)
    if not found or not whole or identifier > MAX_EXTENDED_ID:
        return None
    return CanFrame(identifier | EXTENDED, data[:size])


class LineSplitter:
    """Cuts a byte stream into lines, and keeps only the end of an overlong one."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, chunk: bytes) -> list[bytes]:
        *lines, pending = (self._pending + chunk).translate(_LINE_ENDS).split(b"\r")
        self._pending = pending[-_MAX_LINE_BYTES:]
        return [line[-_MAX_LINE_BYTES:] for line in lines if line]
