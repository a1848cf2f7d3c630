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

_MAX_LINE_BYTES = 160
_FD_SIZES = (*range(9), 12, 16, 20, 24, 32, 48, 64)  # by the length's code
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
    if len(frame.data) > 8:
        return _encode_fd(frame)
    form = b"T%08X%d%b\r" if frame.id & EXTENDED else b"t%03X%d%b\r"
    return form % (frame.id & MAX_EXTENDED_ID, len(frame.data), hexlify(frame.data).upper())


def decode(line: bytes) -> CanFrame | None:
    """The data frame in a line, if it holds one."""
    # An adapter's reply without a line end runs into the next frame, so look past it.
    _, found, digits = line.rpartition(b"t")
    try:
        fields = unhexlify(digits)
    except ValueError:
        return _decode_extended(line) or _decode_fd(line)
    if not found or len(fields) < 2:
        return _decode_fd(line)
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


def _encode_fd(frame: CanFrame) -> bytes:
    """As a CANable 2.0 has it."""
    code, size = next(
        (code, size) for code, size in enumerate(_FD_SIZES) if size >= len(frame.data)
    )
    form = b"D%08X%X%b\r" if frame.id & EXTENDED else b"d%03X%X%b\r"
    return form % (frame.id & MAX_EXTENDED_ID, code, hexlify(frame.data.ljust(size, b"\0")).upper())


def _decode_fd(line: bytes) -> CanFrame | None:
    """Only a long one: its letters are hex digits too, so the rest of a damaged line may fit."""
    if not line.startswith((b"d", b"b", b"D", b"B")):
        return None
    end, most, mark = (9, MAX_EXTENDED_ID, EXTENDED) if line[:1].isupper() else (4, MAX_ID, 0)
    try:
        identifier, code = divmod(int.from_bytes(unhexlify(line[1 : end + 1].rjust(10, b"0"))), 16)
        data = unhexlify(line[end + 1 :])
    except ValueError:
        return None
    whole = len(data) == _FD_SIZES[code] > 8 and identifier <= most
    return CanFrame(identifier | mark, data) if whole else None


class LineSplitter:
    """Cuts a byte stream into lines, and keeps only the end of an overlong one."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, chunk: bytes) -> list[bytes]:
        *lines, pending = (self._pending + chunk).translate(_LINE_ENDS).split(b"\r")
        self._pending = pending[-_MAX_LINE_BYTES:]
        return [line[-_MAX_LINE_BYTES:] for line in lines if line]
