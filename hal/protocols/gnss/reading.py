"""Reads a burst's fields, with pynmeagps and pyubx2."""

import math
import re
import struct
from typing import Any

from msgspec import Struct

from hal.protocols.gnss import encoding, older_ubx
from hal.protocols.gnss.bursts import Burst
from hal.protocols.gnss.epoch import Epoch
from hal.protocols.gnss.framing import UBX_HEADER_BYTES

# The first that is well formed decides. GGA says most, and costs half as much as NAV-PVT.
_PREFERENCE = ("GGA", "GNS", "PVT", "RMC", "GLL")
_LATITUDE_FIELDS = {"GGA": 2, "GNS": 2, "RMC": 3, "GLL": 1}
# Fields beyond these are not needed, and vendors put things there that pynmeagps refuses.
_LAST_FIELDS = {"GGA": 8, "GNS": 8, "RMC": 6, "GLL": 6, "GSA": 16}
_MODE_FIELDS = {"RMC": 12, "GLL": 7}
_GSA_SYSTEM_FIELD = 18
_ANGLE = re.compile(r"(\d{1,5})(?:\.(\d*))?")

_SATELLITE_QUALITIES = (1, 2, 3, 4, 5, 9)  # not 6, 7 and 8: reckoned, entered and simulated
_SATELLITE_MODES = frozenset("ADPRF")
_OTHER_MODES = frozenset("EMSN")
_VALID_STATUSES = ("A", "D")
_PVT_FIX_TYPES = (2, 3, 4)
_PVT_FIX_OK = 0x01
_PVT_SPEED = struct.Struct("<60xi")  # in mm/s
_RMC_SPEED_FIELD = 7
_KNOTS = re.compile(r"\d{1,3}(?:\.\d*)?")
_KNOT_MPS = 1852 / 3600


class _Solution(Struct, frozen=True, gc=False):
    place: tuple[float, float] | None  # latitude and longitude
    satellites: int | None = None
    hdop: float | None = None


class Reader:
    """Reads a burst's fields into an epoch.

    Making one imports and warms the libraries, so do it before the first frame.
    """

    def __init__(self) -> None:
        import pynmeagps
        import pyubx2

        self.errors = 0
        self._parse_nmea = pynmeagps.NMEAReader.parse
        self._parse_ubx = pyubx2.UBXReader.parse
        self._nmea_errors = (pynmeagps.NMEATypeError, pynmeagps.NMEAParseError)
        sample = Epoch(0.0, True, 1.0, 1.0, 4, 1.0)
        self._solution("GGA", {"GGA": encoding.gga(sample).rstrip()})
        self._solution("PVT", {"PVT": encoding.nav_pvt(sample)})

    def read(self, burst: Burst) -> Epoch:
        solution = self._best_solution(burst.messages)
        satellites, hdop = solution.satellites, solution.hdop
        if burst.gsa and (satellites is None or hdop is None):
            gsa_satellites, gsa_hdop = self._merge_gsa(burst.gsa)
            satellites = gsa_satellites if satellites is None else satellites
            hdop = hdop or gsa_hdop
        utc_s = burst.stamp.utc_ms / 1000 if burst.stamp else None
        latitude_deg, longitude_deg = solution.place or (None, None)
        fix = solution.place is not None
        return Epoch(utc_s, fix, latitude_deg, longitude_deg, satellites, hdop, burst.day)

    def _best_solution(self, messages: dict[str, bytes]) -> _Solution:
        if "SOL" in messages or "POSLLH" in messages:
            place, satellites = older_ubx.solution_of(messages)
            return _Solution(place and _place(*place), satellites, self._hdop(messages.get("DOP")))
        fallback = _Solution(None)
        for kind in _PREFERENCE:
            if kind not in messages:
                continue
            solution = self._solution(kind, messages)
            if solution is None:
                self.errors += 1
            elif solution.place and solution.satellites == 0:
                # A fix from no satellites needs the word of another message.
                fallback = _Solution(None, 0, solution.hdop)
            else:
                return solution
        return fallback

    def _solution(self, kind: str, messages: dict[str, bytes]) -> _Solution | None:
        if kind == "PVT":
            return self._pvt_solution(messages["PVT"], messages.get("DOP"))
        fields = _fields(messages[kind])
        well_placed = _pad_angles(fields, _LATITUDE_FIELDS[kind])
        sentence = self._parse(kind, fields)
        if sentence is None:
            return None
        place = None
        if _claims_fix(kind, sentence, fields):
            if not well_placed:
                return None
            place = _place(sentence.lat, sentence.lon)
        if kind in _MODE_FIELDS:
            return _Solution(place)
        return _Solution(place, _count(sentence.numSV), _dilution(sentence.HDOP))

    def _pvt_solution(self, raw: bytes, raw_dop: bytes | None) -> _Solution:
        pvt = self._parse_ubx(raw, validate=0, parsebitfield=False)
        fix = pvt.fixType in _PVT_FIX_TYPES and pvt.flags[0] & _PVT_FIX_OK
        return _Solution(_place(pvt.lat, pvt.lon) if fix else None, pvt.numSV, self._hdop(raw_dop))

    def _hdop(self, raw_dop: bytes | None) -> float | None:
        return _dilution(self._parse_ubx(raw_dop, validate=0).hDOP) if raw_dop else None

    def _merge_gsa(self, run: list[bytes]) -> tuple[int | None, float | None]:
        """Each constellation has a sentence of its own, and numbers its satellites from 1."""
        used: set[tuple[str, str]] = set()
        hdop = None
        for raw in run:
            fields = _fields(raw)
            system = "".join(fields[_GSA_SYSTEM_FIELD : _GSA_SYSTEM_FIELD + 1]) or fields[0]
            numbers = [number for number in fields[3:15] if number.isdigit() and int(number)]
            used.update((system, number) for number in numbers)
            if hdop is None and numbers and (sentence := self._parse("GSA", fields)):
                hdop = _dilution(sentence.HDOP)
        return len(used), hdop

    def _parse(self, kind: str, fields: list[str]) -> Any:
        count = _LAST_FIELDS[kind] + 1
        if len(fields) < count:
            return None
        try:  # framing has checked the sum
            return self._parse_nmea(",".join(fields[:count]) + "*00", validate=0)
        except self._nmea_errors:
            return None


def ground_speed_mps(burst: Burst) -> float | None:
    """From NAV-PVT or RMC. Read without the libraries, which would double an epoch's cost."""
    if raw := burst.messages.get("PVT"):
        return abs(int(_PVT_SPEED.unpack_from(raw, UBX_HEADER_BYTES)[0])) / 1000
    knots = "".join(_fields(burst.messages.get("RMC", b""))[_RMC_SPEED_FIELD:][:1])
    return float(knots) * _KNOT_MPS if _KNOTS.fullmatch(knots) else None


def _fields(raw: bytes) -> list[str]:
    return [field.strip() for field in raw[:-3].decode().split(",")]


def _pad_angles(fields: list[str], first: int) -> bool:
    """Restore the leading zeros that pynmeagps needs, and say whether a position is there."""
    if len(fields) < first + 4:
        return False
    for index, sides in ((first, ("N", "S")), (first + 2, ("E", "W"))):
        match = _ANGLE.fullmatch(fields[index])
        if match is None or fields[index + 1] not in sides:
            return False
        if int(match[1]) % 100 >= 60:
            return False
        fields[index] = f"{match[1]:0>5}.{match[2] or 0}"
    return True


def _claims_fix(kind: str, sentence: Any, fields: list[str]) -> bool:
    if kind == "GGA":
        return sentence.quality in _SATELLITE_QUALITIES
    if kind == "GNS":
        return not _SATELLITE_MODES.isdisjoint(sentence.posMode)
    mode = fields[_MODE_FIELDS[kind] :][:1]
    return sentence.status in _VALID_STATUSES and _OTHER_MODES.isdisjoint(mode)


def _place(latitude_deg: float, longitude_deg: float) -> tuple[float, float] | None:
    """Exactly (0, 0) is what receivers send when they have nothing, whatever they claim."""
    on_earth = abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180
    return (latitude_deg, longitude_deg) if on_earth and (latitude_deg or longitude_deg) else None


def _count(field: object) -> int | None:
    return field if isinstance(field, int) and 0 <= field <= 255 else None


def _dilution(field: object) -> float | None:
    """0 stands for unknown, and must not pass for perfect."""
    return float(field) if isinstance(field, int | float) and 0 < field < math.inf else None
