"""The payloads of the quadrature counter and the radar on the safe link.

A decoder gives None for a payload that is not well formed. docs/wire-formats.md has the layouts.
"""

import struct

from msgspec import Struct

COUNT_MODULUS = 1 << 32

_COUNT = struct.Struct("<IBBI")
_SPEED = struct.Struct("<BiI")
_NO_EDGE = 0xFFFF_FFFF
_OLDEST_SPEED_US = 500_000


class WheelCount(Struct, frozen=True, gc=False):
    count: int  # up and down, and wraps
    fell: bool  # the last edge took the count down
    upsets: int  # how often edges may have been missed; wraps at 256
    edge_age_us: int | None  # from the last edge to the message's time


def encode_count(count: WheelCount) -> bytes:
    age_us = _NO_EDGE if count.edge_age_us is None else min(count.edge_age_us, _NO_EDGE)
    return _COUNT.pack(count.count % COUNT_MODULUS, count.fell, count.upsets % 256, age_us)


def decode_count(payload: bytes) -> WheelCount | None:
    if len(payload) != _COUNT.size:
        return None
    count, fell, upsets, age_us = _COUNT.unpack(payload)
    if fell > 1:
        return None
    return WheelCount(count, bool(fell), upsets, None if age_us == _NO_EDGE else age_us)


class GroundSpeed(Struct, frozen=True, gc=False):
    speed_mps: float | None  # None while there is no usable echo
    age_us: int  # from the middle of the measurement to the message's time


def encode_speed(speed: GroundSpeed) -> bytes:
    valid = speed.speed_mps is not None
    return _SPEED.pack(valid, round((speed.speed_mps or 0.0) * 1000), speed.age_us)


def decode_speed(payload: bytes) -> GroundSpeed | None:
    if len(payload) != _SPEED.size:
        return None
    valid, speed_mmps, age_us = _SPEED.unpack(payload)
    if valid > 1 or age_us > _OLDEST_SPEED_US:
        return None
    return GroundSpeed(speed_mmps / 1000 if valid else None, age_us)
