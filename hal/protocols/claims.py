"""Where another controller says that the front is. docs/own-controller.md has the layouts."""

import math
import struct

from msgspec import Struct

NOW_ID = 0x680  # CANopen leaves both free
AT_SYNC_ID = 0x681
MAX_AGE_US = 1_000_000

_ON_CAN = struct.Struct("<iHH")
_ON_LINK = struct.Struct("<dddI")
_NOT_LOCATED_CM = 0xFFFF


class Claim(Struct, frozen=True, gc=False):
    """The estimate and its interval at a moment. All three are None while it is not located."""

    time_ns: int
    position_m: float | None = None
    min_m: float | None = None
    max_m: float | None = None


def decode_can(data: bytes, time_ns: int) -> Claim:
    """Raises ValueError."""
    if len(data) != _ON_CAN.size:
        raise ValueError(f"its CAN frame has {len(data)} bytes, not {_ON_CAN.size}")
    position_mm, below_cm, above_cm = _ON_CAN.unpack(data)
    if _NOT_LOCATED_CM in (below_cm, above_cm):
        return Claim(time_ns)
    position_m = position_mm / 1000
    return Claim(time_ns, position_m, position_m - below_cm / 100, position_m + above_cm / 100)


def decode_link(payload: bytes, sent_ns: int) -> Claim:
    """Raises ValueError."""
    if not payload:
        return Claim(sent_ns)
    if len(payload) != _ON_LINK.size:
        raise ValueError(f"its payload has {len(payload)} bytes, not {_ON_LINK.size}")
    position_m, min_m, max_m, age_us = _ON_LINK.unpack(payload)
    if not -math.inf < min_m <= position_m <= max_m < math.inf:
        raise ValueError("its bounds are not finite, or do not hold its position")
    if age_us > MAX_AGE_US:
        raise ValueError(f"it is {age_us} us old, and may be {MAX_AGE_US}")
    return Claim(sent_ns - 1000 * age_us, position_m, min_m, max_m)
