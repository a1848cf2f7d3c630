"""Finds the few NMEA and UBX messages that matter in a stream, and steps over everything else.

No length field is believed: a message is known by its whole header. So a false start in RTCM or
in noise never holds up the messages behind it.
"""

import functools
import itertools
import operator
import re

from msgspec import Struct

UBX_SYNC = b"\xb5\x62"
UBX_HEADER_BYTES = 6
NAV_PVT = b"\x01\x07"
NAV_DOP = b"\x01\x04"
MAX_MESSAGE_BYTES = 200

# Before NAV-PVT, a fix was spread over these.
OLDER_KINDS = {b"\x01\x06": "SOL", b"\x01\x02": "POSLLH", b"\x01\x03": "STATUS"}

_UBX_KINDS = {NAV_PVT: "PVT", NAV_DOP: "DOP", **OLDER_KINDS}
_MESSAGE = re.compile(
    # A talker that begins with P is proprietary, as in $PGRMC.
    rb"\$[A-OQ-Z][A-Z0-9](GGA|GNS|RMC|GLL|GSA),[ -#%-)+-~]{0,190}+\*[0-9A-Fa-f]{2}"
    # One bit turns a decimal point into a star, so wait to see that the sentence really ends.
    # Android and other loggers add a comma and their own time.
    rb"(?=[^0-9,*]|,(?:\s|\d{10}|\d{4}-))"
    # NAV-PVT has 92 bytes, or 84 from a u-blox 7; NAV-DOP has 18.
    rb"|\xb5\x62\x01(?:\x07\x5c\x00.{94}|\x07\x54\x00.{86}|\x04\x12\x00.{20}"
    # NAV-SOL has 52, NAV-POSLLH 28 and NAV-STATUS 16.
    rb"|\x06\x34\x00.{54}|\x02\x1c\x00.{30}|\x03\x10\x00.{18})",
    re.DOTALL,
)


class Message(Struct, frozen=True, gc=False):
    kind: str  # GGA, GNS, RMC, GLL, GSA, PVT, DOP or one of OLDER_KINDS
    raw: bytes  # from its first byte to its checksum
    offset: int  # of its first byte in the stream


def nmea_checksum(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


def ubx_checksum(body: bytes) -> bytes:
    return bytes((sum(body) & 0xFF, sum(itertools.accumulate(body)) & 0xFF))


class Deframer:
    """Finds NMEA and UBX messages in a byte stream, however it is cut into chunks."""

    def __init__(self) -> None:
        self.errors = 0
        self.bytes_fed = 0
        self._pending = b""

    def feed(self, chunk: bytes) -> list[Message]:
        data = self._pending + chunk
        self.bytes_fed += len(chunk)
        data_offset = self.bytes_fed - len(data)
        messages = []
        start = 0
        while match := _MESSAGE.search(data, start):
            if kind := _checked_kind(match):
                messages.append(Message(kind, match[0], data_offset + match.start()))
                start = match.end()
            else:
                self.errors += 1
                start = match.start() + 1  # it may have been cut short by the next one
        self._pending = data[max(start, len(data) - MAX_MESSAGE_BYTES) :]
        return messages


def _checked_kind(match: re.Match[bytes]) -> str | None:
    raw = match[0]
    if match[1]:
        return match[1].decode() if nmea_checksum(raw[1:-3]) == int(raw[-2:], 16) else None
    return _UBX_KINDS[raw[2:4]] if ubx_checksum(raw[2:-2]) == raw[-2:] else None
