"""The radio's payloads. A decoder gives None for one that is not well formed."""

import math
import struct

from msgspec import structs

from hal.radio import Activity, GroundMessage, Keeping, Order, RadioAuthority, TrainReport

_REPORT = struct.Struct("<IBBdd")
_GROUND = struct.Struct("<IBIB")
_AUTHORITY = struct.Struct("<Iddddd")
_STANDSTILL, _LOCATED = 1, 2


def encode_report(report: TrainReport) -> bytes:
    flags = report.standstill * _STANDSTILL | (report.interval_m is not None) * _LOCATED
    head = _REPORT.pack(report.train, report.activity, flags, *(report.interval_m or (0, 0)))
    return head + report.record


def decode_report(payload: bytes) -> TrainReport | None:
    if len(payload) < _REPORT.size:
        return None
    train, activity, flags, low_m, high_m = _REPORT.unpack_from(payload)
    if activity >= len(Activity) or not -math.inf < low_m <= high_m < math.inf:
        return None
    interval_m = (low_m, high_m) if flags & _LOCATED else None
    record = payload[_REPORT.size :]
    return TrainReport(train, Activity(activity), bool(flags & _STANDSTILL), interval_m, record)


def encode_ground(message: GroundMessage) -> bytes:
    head = _GROUND.pack(message.train, message.order, message.night_s, message.keeping)
    return head + message.record


def decode_ground(payload: bytes) -> GroundMessage | None:
    if len(payload) < _GROUND.size:
        return None
    train, order, night_s, keeping = _GROUND.unpack_from(payload)
    if order >= len(Order) or keeping >= len(Keeping):
        return None
    return GroundMessage(train, Order(order), night_s, Keeping(keeping), payload[_GROUND.size :])


def encode_authority(authority: RadioAuthority) -> bytes:
    return _AUTHORITY.pack(*structs.astuple(authority))


def decode_authority(payload: bytes) -> RadioAuthority | None:
    if len(payload) != _AUTHORITY.size:
        return None
    values = _AUTHORITY.unpack(payload)
    authority = RadioAuthority(*values)
    return authority if all(map(math.isfinite, values)) and authority.limit_kmh > 0 else None
