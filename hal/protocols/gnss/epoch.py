"""What a receiver says about one instant, and the time stamp that tells which instant it is.

Stamps are read without the libraries, so that sorting messages costs little.
"""

import re
import struct

from msgspec import Struct

from hal.protocols.gnss.framing import UBX_HEADER_BYTES, Message

DAY_S = 86_400

DAY_MS = 1000 * DAY_S
_NMEA_TIME = re.compile(rb"([01]\d|2[0-3])([0-5]\d)([0-5]\d|60)(?:\.(\d*))?")
_TIME_FIELDS = {"GGA": 1, "GNS": 1, "RMC": 1, "GLL": 5}
_PVT_TIME = struct.Struct("<8x4B4xi")
_PVT_TIME_VALID = 0x02


class Epoch(Struct, frozen=True, gc=False):
    """What the receiver did not give is None."""

    utc_s: float | None  # of the day; a receiver that has just started does not know it
    fix: bool
    latitude_deg: float | None = None  # None with no fix
    longitude_deg: float | None = None
    satellites: int | None = None
    hdop: float | None = None
    day: int = 0  # midnights since the stream's first time stamp


class Stamp(Struct, frozen=True, gc=False):
    utc_ms: int  # of the day
    step_ms: int  # what its last digit is worth

    def matches(self, other: "Stamp") -> bool:
        """One receiver may round the same instant differently in different messages."""
        apart_ms = abs(self.utc_ms - other.utc_ms)
        return apart_ms < max(self.step_ms, other.step_ms, 2)


def stamp_of(message: Message) -> Stamp | None:
    if message.kind == "PVT":
        return _pvt_stamp(message.raw)
    index = _TIME_FIELDS[message.kind]
    fields = message.raw[:-3].split(b",", index + 1)
    match = _NMEA_TIME.fullmatch(fields[index]) if index < len(fields) else None
    if match is None:
        return None
    decimals = (match[4] or b"")[:3]
    whole_s = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    return Stamp(1000 * whole_s + int(decimals.ljust(3, b"0")), 10 ** (3 - len(decimals)))


def _pvt_stamp(raw: bytes) -> Stamp | None:
    hour, minute, second, valid, fraction_ns = _PVT_TIME.unpack_from(raw, UBX_HEADER_BYTES)
    if not valid & _PVT_TIME_VALID or hour > 23 or minute > 59 or second > 60:
        return None
    utc_ms = 1000 * (3600 * hour + 60 * minute + second) + round(fraction_ns / 1e6)
    # The fraction may reach back across midnight. Only a leap second lies beyond the day.
    return Stamp(utc_ms if second == 60 else utc_ms % DAY_MS, 1)
