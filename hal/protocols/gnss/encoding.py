"""Writes the messages of a receiver. It shares no field code with the libraries that read them."""

import struct

from hal.protocols.gnss.epoch import DAY_MS, Epoch
from hal.protocols.gnss.framing import NAV_DOP, NAV_PVT, UBX_SYNC, nmea_checksum, ubx_checksum

_KNOTS_PER_MPS = 3600 / 1852
_MINUTE_STEPS = 100_000
_GSA_SLOTS = 12
_UNKNOWN_DOP = 99.99
_PVT = struct.Struct("<I4x4B4xi2BxB2i28x2i8xH14x")
_DOP = struct.Struct("<I8xH4x")
_TIME_VALID = 0x02
_FIX_3D = 3


def sentence(body: str) -> bytes:
    data = body.encode()
    return b"$%b*%02X\r\n" % (data, nmea_checksum(data))


def ubx_frame(identity: bytes, payload: bytes) -> bytes:
    """`identity` is the class and the id."""
    body = identity + len(payload).to_bytes(2, "little") + payload
    return UBX_SYNC + body + ubx_checksum(body)


def gga(epoch: Epoch) -> bytes:
    satellites = "" if epoch.satellites is None else f"{epoch.satellites:02d}"
    quality = f"{epoch.fix:d},{satellites},{_hdop(epoch)}"
    return sentence(f"GNGGA,{_time(epoch)},{_position(epoch)},{quality},,M,,M,,")


def rmc(epoch: Epoch, speed_mps: float = 0.0, course_deg: float = 0.0) -> bytes:
    """The date is left empty."""
    status, mode = ("A", "A") if epoch.fix else ("V", "N")
    motion = f"{speed_mps * _KNOTS_PER_MPS:.3f},{course_deg:.2f}" if epoch.fix else ","
    return sentence(f"GNRMC,{_time(epoch)},{status},{_position(epoch)},{motion},,,,{mode},V")


def gsa(epoch: Epoch) -> bytes:
    """Of the first twelve satellites, which it numbers from 1."""
    used = min(epoch.satellites or 0, _GSA_SLOTS)
    slots = "".join(f"{number + 1:02d}," for number in range(used)) + "," * (_GSA_SLOTS - used)
    return sentence(f"GNGSA,A,{_FIX_3D if epoch.fix else 1},{slots},{_hdop(epoch)},,1")


def nav_pvt(epoch: Epoch, speed_mps: float = 0.0, course_deg: float = 0.0) -> bytes:
    """The date is marked as not valid, and the time of week counts from midnight."""
    hour, minute, second, milliseconds = _clock(_utc_ms(epoch))
    payload = _PVT.pack(
        _utc_ms(epoch),
        hour,
        minute,
        second,
        0 if epoch.utc_s is None else _TIME_VALID,
        milliseconds * 1_000_000,
        _FIX_3D if epoch.fix else 0,
        epoch.fix,
        epoch.satellites or 0,
        round((epoch.longitude_deg or 0.0) * 1e7),
        round((epoch.latitude_deg or 0.0) * 1e7),
        round(speed_mps * 1000),
        round(course_deg * 1e5),
        round(_UNKNOWN_DOP * 100),
    )
    return ubx_frame(NAV_PVT, payload)


def nav_dop(epoch: Epoch) -> bytes:
    return ubx_frame(NAV_DOP, _DOP.pack(_utc_ms(epoch), round((epoch.hdop or 0.0) * 100)))


def _utc_ms(epoch: Epoch) -> int:
    """To the hundredth of a second that the sentences carry."""
    return 10 * round((epoch.utc_s or 0.0) * 100) % DAY_MS


def _clock(utc_ms: int) -> tuple[int, int, int, int]:
    return utc_ms // 3_600_000, utc_ms // 60_000 % 60, utc_ms // 1000 % 60, utc_ms % 1000


def _time(epoch: Epoch) -> str:
    if epoch.utc_s is None:
        return ""
    hour, minute, second, milliseconds = _clock(_utc_ms(epoch))
    return f"{hour:02d}{minute:02d}{second:02d}.{milliseconds // 10:02d}"


def _hdop(epoch: Epoch) -> str:
    return "" if epoch.hdop is None else f"{epoch.hdop:.2f}"


def _position(epoch: Epoch) -> str:
    if epoch.latitude_deg is None or epoch.longitude_deg is None:
        return ",,,"
    return f"{_angle(epoch.latitude_deg, 2, 'NS')},{_angle(epoch.longitude_deg, 3, 'EW')}"


def _angle(angle_deg: float, digits: int, sides: str) -> str:
    # Rounded as a whole, so that the minutes never come out as 60.
    degrees, steps = divmod(round(abs(angle_deg) * 60 * _MINUTE_STEPS), 60 * _MINUTE_STEPS)
    return f"{degrees:0{digits}d}{steps / _MINUTE_STEPS:08.5f},{sides[angle_deg < 0]}"
