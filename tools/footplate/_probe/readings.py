"""A device's samples as the values that a probe shows."""

from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from hal import samples
from hal.protocols.gnss import Assembler, Epoch, Reader
from hal.radio import GroundMessage
from hal.samples import DeviceStatus, Inputs

Reading = dict[str, Any]

_PAUSE_NS = 30_000_000  # ends a receiver's burst
_CONTACTS = {
    "emergency_released": samples.EMERGENCY_RELEASED,
    "service_released": samples.SERVICE_RELEASED,
    "traction_allowed": samples.TRACTION_ALLOWED,
}


def _contacts(feedback: samples.BrakeFeedback) -> Reading:
    closed = feedback.contacts | (feedback.second_contacts or 0)
    return {name: bool(closed & bit) for name, bit in _CONTACTS.items()}


def _scan(scan: samples.AddressScan) -> Reading:
    signals = np.frombuffer(scan.signals, "<i2").reshape(-1, 2).astype(float)
    bits = "".join("01"[int(wire @ signals[0] < 0)] for wire in signals[:0:-1])
    level = round(float(np.hypot(*signals[0])))
    return {"station": scan.station, "cable": scan.cable, "address": bits, "r_level": level}


def _coil(block: samples.CoilBlock) -> Reading:
    rms_amps = float(np.sqrt(np.mean(block.amps**2)))
    return {"sample_rate_hz": block.rate_hz, "rms_amps": round(rms_amps, 3)}


def _fix(fix: samples.SatelliteFix | Epoch) -> Reading:
    latitude, longitude = (
        None if degrees is None else round(degrees, 8)
        for degrees in (fix.latitude_deg, fix.longitude_deg)
    )
    place = {"fix": latitude is not None, "latitude": latitude, "longitude": longitude}
    return place | {"satellites": fix.satellites, "hdop": fix.hdop}


def _ground(message: GroundMessage) -> Reading:
    return {"train": message.train, "order": message.order.name.lower()}


# For each role, the lists of Inputs that it fills, and how a sample of each is shown
_SHOWN: dict[str, dict[str, Callable[[Any], Reading]]] = {
    "tachometer": {"tachometers": lambda sample: {"turns": round(sample.turns, 4) + 0.0}},
    "brake": {"brakes": _contacts},
    "address": {"scans": _scan, "readings": lambda one: {"position_m": round(one.position_m, 4)}},
    "balise": {"passages": lambda passage: {"balise": str(passage.identity)}},
    "desk": {"desks": msgspec.structs.asdict},
    "card": {"cards": msgspec.structs.asdict},
    "cab": {"coil_blocks": _coil},
    "gnss": {"fixes": _fix},
    "gyro": {"yaw_rates": lambda sample: {"yaw_rate_dps": round(sample.rate_dps, 3)}},
    "accelerometer": {"accelerations": lambda one: {"acceleration_mps2": round(one.force_mps2, 3)}},
    "radar": {"radar_speeds": lambda sample: {"radar_speed_mps": sample.speed_mps}},
    "traction": {
        "tractions": lambda one: {"doors_closed": one.doors_closed, "automatic": one.automatic}
    },
    "radio": {"ground_messages": _ground},
}


def readings_of(status: DeviceStatus, inputs: Inputs) -> list[Reading]:
    names_its_unit = status.role in ("tachometer", "brake")
    source = inputs.second if status.unit and not names_its_unit else inputs
    return [
        show(sample)
        for field, show in _SHOWN[status.role].items()
        for sample in getattr(source, field)
        if not names_its_unit or sample.unit == status.unit
    ]


class Epochs:
    """Every epoch of a receiver. The driver passes on only those that it can date."""

    def __init__(self) -> None:
        self._assembler = Assembler()
        self._reader = Reader()
        self._received_ns: int | None = None

    def take(self, data: bytes, now_ns: int) -> list[Reading]:
        if self._received_ns is None:  # the first read may be of any age
            self._received_ns = now_ns
            return []
        if data:
            self._received_ns, bursts = now_ns, self._assembler.feed(data)
        else:
            bursts = self._assembler.flush() if now_ns - self._received_ns >= _PAUSE_NS else []
        return [_fix(self._reader.read(burst)) for burst in bursts]
