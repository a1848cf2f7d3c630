"""The payloads that the project's own devices send over the safe link.

A decoder gives None for a payload that is not well formed. docs/wire-formats.md has the layouts.
"""

import itertools
import math
import struct
from collections.abc import Iterable

from msgspec import Struct, structs

from hal.samples import (
    BaliseIdentity,
    Card,
    DeskSample,
    Display,
    Lack,
    Mode,
    StartZoneEntry,
    Status,
)

MAX_WIRES = 16
COIL_RATES_HZ = range(8000, 192_001)
IDENTITY, RAW_BITS, TELEGRAM, USER_DATA = range(4)  # the forms of a balise entry's data

_SCAN = struct.Struct("<HBBHH")
_SIGNAL_BYTES = 4
_ENTRY = struct.Struct("<HIBH")
_IDENTITY = struct.Struct("<HHB")
_DISPLAY = struct.Struct("<BBBfffff4s")
_COIL = struct.Struct("<II")
_DESK = struct.Struct("<BbH")
_DESK_LINES = struct.Struct("<BBH")
_START_ZONE = struct.Struct("<Hdd")
_DESK_SIZES = tuple(itertools.accumulate(part.size for part in (_DESK, _DESK_LINES, _START_ZONE)))
_CARD = struct.Struct("<HBHHH")
_MODES = {mode.value: mode for mode in Mode}
_STATUSES = {status.value: status for status in Status}


class Scan(Struct, frozen=True, gc=False):
    station: int
    cable: int
    slot_us: int
    age_us: int  # from the middle of R's slot to the message's time
    signals: bytes


def encode_scan(scan: Scan) -> bytes:
    wires = len(scan.signals) // _SIGNAL_BYTES - 1
    return _SCAN.pack(scan.station, scan.cable, wires, scan.slot_us, scan.age_us) + scan.signals


def decode_scan(payload: bytes) -> Scan | None:
    if len(payload) < _SCAN.size:
        return None
    station, cable, wires, slot_us, age_us = _SCAN.unpack_from(payload)
    signals = payload[_SCAN.size :]
    if wires > MAX_WIRES or len(signals) != (wires + 1) * _SIGNAL_BYTES:
        return None
    return Scan(station, cable, slot_us, age_us, signals)


class BaliseEntry(Struct, frozen=True, gc=False):
    number: int  # counts passages, so that an entry can be repeated against a lost frame
    age_us: int  # from the passing to the message's time
    form: int
    data: bytes


def encode_balise_report(entries: Iterable[BaliseEntry]) -> bytes:
    return b"".join(
        _ENTRY.pack(entry.number, entry.age_us, entry.form, len(entry.data)) + entry.data
        for entry in entries
    )


def decode_balise_report(payload: bytes) -> list[BaliseEntry] | None:
    entries = []
    start = 0
    while start + _ENTRY.size <= len(payload):
        number, age_us, form, size = _ENTRY.unpack_from(payload, start)
        start += _ENTRY.size + size
        entries.append(BaliseEntry(number, age_us, form, payload[start - size : start]))
    return entries if start == len(payload) else None


def encode_identity(identity: BaliseIdentity) -> bytes:
    return _IDENTITY.pack(identity.region, identity.group, identity.index)


def decode_identity(data: bytes) -> BaliseIdentity | None:
    return BaliseIdentity(*_IDENTITY.unpack(data)) if len(data) == _IDENTITY.size else None


def encode_bits(bits: bytes, count: int) -> bytes:
    return count.to_bytes(2, "little") + bits


def decode_bits(data: bytes) -> tuple[bytes, int] | None:
    count = int.from_bytes(data[:2], "little")
    return (data[2:], count) if len(data) == 2 + (count + 7) // 8 else None


class Coil(Struct, frozen=True, gc=False):
    first_sample: int  # counts samples, and wraps
    rate_hz: int
    samples: bytes  # little-endian i16


def encode_coil(coil: Coil) -> bytes:
    return _COIL.pack(coil.first_sample, coil.rate_hz) + coil.samples


def decode_coil(payload: bytes) -> Coil | None:
    if len(payload) <= _COIL.size or len(payload) % 2:
        return None
    first_sample, rate_hz = _COIL.unpack_from(payload)
    return Coil(first_sample, rate_hz, payload[_COIL.size :]) if rate_hz in COIL_RATES_HZ else None


def encode_desk(desk: DeskSample) -> bytes:
    """The shortest of the three forms that holds it."""
    payload = _DESK.pack(desk.acknowledge | desk.override << 1, desk.direction, desk.confirmed)
    given = (desk.traction is not None) | (desk.braking is not None) << 1
    lines = bool(desk.traction) | bool(desk.braking) << 1 | desk.slippery_rail << 2
    lines |= desk.change_cab << 3 | desk.far_cab << 4
    zone = desk.start_zone
    if given or lines or zone or desk.clear_m:
        payload += _DESK_LINES.pack(given, lines, desk.clear_m or 0)
    return payload + _START_ZONE.pack(zone.number, zone.low_m, zone.high_m) if zone else payload


def decode_desk(payload: bytes) -> DeskSample | None:
    if len(payload) not in _DESK_SIZES:
        return None
    buttons, direction, confirmed = _DESK.unpack_from(payload)
    lines_at, zone_at, _ = _DESK_SIZES
    given, lines, clear_m = _DESK_LINES.unpack(payload[lines_at:zone_at] or bytes(_DESK_LINES.size))
    zone = StartZoneEntry(*_START_ZONE.unpack(payload[zone_at:])) if payload[zone_at:] else None
    if abs(direction) > 1 or (zone and not -math.inf < zone.low_m <= zone.high_m < math.inf):
        return None
    return DeskSample(
        bool(buttons & 1),
        bool(buttons & 2),
        direction,
        confirmed,
        traction=bool(lines & 1) if given & 1 else None,
        braking=bool(lines & 2) if given & 2 else None,
        slippery_rail=bool(lines & 4),
        start_zone=zone,
        clear_m=clear_m or None,
        change_cab=bool(lines & 8),
        far_cab=bool(lines & 16),
    )


def encode_card(card: Card) -> bytes:
    return _CARD.pack(card.number, card.freight, card.length_m, card.mass_t, card.braking_permille)


def decode_card(payload: bytes) -> Card | None:
    if len(payload) != _CARD.size:
        return None
    number, kind, *values = _CARD.unpack(payload)
    return Card(number, bool(kind), *values) if number and kind <= 1 else None


def encode_display(display: Display) -> bytes:
    return _DISPLAY.pack(
        display.mode,
        display.status,
        display.acknowledge_wanted | display.lacks << 1 | display.far_cab << 7,
        display.speed_mps,
        display.permitted_mps,
        display.target_mps,
        display.target_distance_m,
        display.release_mps,
        display.aspect.encode(),
    )


def decode_display(payload: bytes) -> Display | None:
    if len(payload) != _DISPLAY.size:
        return None
    mode, status, flags, *values, aspect = _DISPLAY.unpack(payload)
    if mode not in _MODES or status not in _STATUSES or not all(map(math.isfinite, values)):
        return None
    name = aspect.rstrip(b"\0").decode("ascii", "ignore")
    shown = Display(_MODES[mode], _STATUSES[status], bool(flags & 1), *values)
    return structs.replace(shown, aspect=name, lacks=Lack(flags >> 1 & 15), far_cab=flags >= 0x80)
