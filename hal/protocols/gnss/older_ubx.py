"""NAV-SOL, NAV-POSLLH and NAV-STATUS, which receivers sent before there was NAV-PVT."""

import bisect
import math
import struct

from hal.protocols.gnss.epoch import DAY_MS, Stamp
from hal.protocols.gnss.framing import UBX_HEADER_BYTES

LATEST_LEAP_S = 18  # GPS time has been this far ahead of UTC since 2017

# The days, counted as GPS time counts them, on which the lead became 14, 15, 16, 17 and 18 s
_LEAP_DAYS = (9492, 10_588, 11_865, 12_960, 13_510)
_TIME_OF_WEEK = struct.Struct("<I")
_SOL = struct.Struct("<I4xh2B3i23xB")
_POSLLH = struct.Struct("<4x2i8xI")
_STATUS = struct.Struct("<4x2B")
_FIX_TYPES = (2, 3, 4)
_FIX_OK, _WEEK_SET = 0x01, 0x04
_WORST_ACCURACY_MM = 100_000  # NAV-POSLLH alone has no other sign of a lost fix
_EQUATOR_M, _POLE_M = 6_378_137.0, 6_356_752.314245


def leap_s(sol: bytes) -> int:
    time_ms, week, _, flags, *_ = _SOL.unpack_from(sol, UBX_HEADER_BYTES)
    if not flags & _WEEK_SET:
        return LATEST_LEAP_S
    day = 7 * week + time_ms // DAY_MS
    return LATEST_LEAP_S - len(_LEAP_DAYS) + bisect.bisect(_LEAP_DAYS, day)


def stamp_of(raw: bytes, leap_s: int) -> Stamp:
    (time_ms,) = _TIME_OF_WEEK.unpack_from(raw, UBX_HEADER_BYTES)
    return Stamp((time_ms - 1000 * leap_s) % DAY_MS, 1)


def solution_of(messages: dict[str, bytes]) -> tuple[tuple[float, float] | None, int | None]:
    """The latitude and longitude, if there is a fix, and the number of satellites."""
    place, satellites, fix = None, None, True
    if raw := messages.get("STATUS"):
        fix_type, flags = _STATUS.unpack_from(raw, UBX_HEADER_BYTES)
        fix = fix_type in _FIX_TYPES and flags & _FIX_OK
    if raw := messages.get("SOL"):
        _, _, fix_type, flags, x_cm, y_cm, z_cm, satellites = _SOL.unpack_from(
            raw, UBX_HEADER_BYTES
        )
        fix = fix and fix_type in _FIX_TYPES and flags & _FIX_OK
        place = _geodetic(x_cm / 100, y_cm / 100, z_cm / 100)
    if raw := messages.get("POSLLH"):
        east, north, accuracy_mm = _POSLLH.unpack_from(raw, UBX_HEADER_BYTES)
        fix = fix and accuracy_mm <= _WORST_ACCURACY_MM
        place = north / 1e7, east / 1e7
    return place if fix else None, satellites


def _geodetic(x_m: float, y_m: float, z_m: float) -> tuple[float, float] | None:
    """Bowring's formula, which is good to a millimetre near the ground."""
    if abs(math.hypot(x_m, y_m, z_m) - _EQUATOR_M) > 50_000:
        return None
    from_axis_m, focal_m2 = math.hypot(x_m, y_m), _EQUATOR_M**2 - _POLE_M**2
    reduced = math.atan2(z_m * _EQUATOR_M, from_axis_m * _POLE_M)
    latitude = math.atan2(
        z_m + focal_m2 / _POLE_M * math.sin(reduced) ** 3,
        from_axis_m - focal_m2 / _EQUATOR_M * math.cos(reduced) ** 3,
    )
    return round(math.degrees(latitude), 7), round(math.degrees(math.atan2(y_m, x_m)), 7)
