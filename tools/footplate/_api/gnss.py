"""A receiver's epochs as records, for `decode_gnss` and `footplate decode gnss`."""

from msgspec import Struct

from firmware_py.positioning.sources.reliability import reliability
from footplate._api.values import Record, plain, raw_bytes
from footplate._files.gnss_captures import read_epochs
from hal.protocols.gnss import Epoch

_LAST_MINUTE = 24 * 60 - 1


class EpochRecord(Struct):
    utc: str | None
    fix: bool
    latitude: float | None
    longitude: float | None
    satellites: int | None
    hdop: float | None
    reliability: float


def decode_gnss(data: bytes) -> list[Record]:
    """A receiver's bytes, NMEA and UBX mixed. Gives each epoch."""
    return [plain(record_of(epoch)) for epoch in read_epochs(raw_bytes("data", data))]


def record_of(epoch: Epoch) -> EpochRecord:
    return EpochRecord(
        None if epoch.utc_s is None else _clock(epoch.utc_s),
        epoch.fix,
        epoch.latitude_deg,
        epoch.longitude_deg,
        epoch.satellites,
        epoch.hdop,
        round(reliability(epoch.satellites, epoch.hdop), 3) if epoch.fix else 0.0,
    )


def _clock(utc_s: float) -> str:
    minutes = min(int(utc_s // 60), _LAST_MINUTE)  # a leap second is the 61st of that minute
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{utc_s - 60 * minutes:06.3f}"
