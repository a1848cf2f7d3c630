"""Cuts a log into legs between fixes, and sums each sensor over each leg.

A leg is long enough for the fixes' noise to matter little, and short enough to be nearly straight.
Lengths and turns by the fixes can then be set beside those by the other sensors, with no map.
"""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from firmware_py.positioning.sources.reliability import reliability
from firmware_py.tuning import TUNING
from footplate._files.sensor_logs.log import Column, SensorLog

SUMMED = ("wheel_speed_mps", "radar_speed_mps", "yaw_rate_dps", "acceleration_mps2")

_LEG_M = 30.0
METRES_A_DEGREE = 111_200.0
_GAP_PERIODS = 3.5


class Legs(Struct, frozen=True):
    """Each column has a value for each end of a leg, so one more than there are legs."""

    time_s: Column
    latitude: Column
    longitude: Column
    longest_wait_s: Column  # for a new fix, during the leg that ends here
    sums: dict[str, Column]  # each sensor's integral over time; speeds count without a sign
    heard_s: dict[str, Column]  # how long it has had readings

    def __len__(self) -> int:
        return max(len(self.time_s) - 1, 0)

    def chords_m(self, swapped: bool = False) -> Column:
        """East and north as a complex number. NaN for a leg with a gap in its fixes."""
        north, east = (
            (self.longitude, self.latitude) if swapped else (self.latitude, self.longitude)
        )
        across = ((np.diff(east) + 180) % 360 - 180) * np.cos(np.radians(north[1:]))
        waits_s = self.longest_wait_s[1:]
        unbroken = (waits_s <= _GAP_PERIODS * np.median(waits_s)) & (np.diff(self.time_s) > 0)
        return np.where(unbroken, METRES_A_DEGREE * (across + 1j * np.diff(north)), np.nan)

    def means(self, field: str) -> Column:
        """Over each leg. NaN where the sensor was silent for a part of it."""
        spans_s = np.diff(self.time_s)
        heard = (np.diff(self.heard_s[field]) >= 0.9 * spans_s) & (spans_s > 0)
        return np.diff(self.sums[field]) / np.where(heard, spans_s, np.nan)


class _Integral:
    """One sensor's readings summed over time, each held until the next."""

    def __init__(self) -> None:
        self._time_s = self._value = self._read_s = math.nan
        self._sum = self._heard_s = self._period_s = 0.0

    def add(self, times_s: Column, values: Column) -> tuple[Column, Column]:
        """The sum and the time heard, up to each row."""
        times_s, values = np.append(self._time_s, times_s), np.append(self._value, values)
        read = values == values
        latest = np.maximum.accumulate(np.arange(len(read)) * read)
        read_s = np.append(self._read_s, times_s[1:])[latest]
        if read.sum() > 2:
            self._period_s = float(np.percentile(np.diff(times_s[read]), 90))
        spans_s, held = np.nan_to_num(np.diff(times_s)), values[latest]
        fresh = (times_s[1:] - read_s[:-1] <= _GAP_PERIODS * self._period_s) & read[latest][:-1]
        sums = self._sum + np.cumsum(np.where(fresh, held[:-1] * spans_s, 0.0))
        heard_s = self._heard_s + np.cumsum(fresh * spans_s)
        self._time_s, self._value, self._read_s = times_s[-1], held[-1], read_s[-1]
        self._sum, self._heard_s = sums[-1], heard_s[-1]
        return sums, heard_s


def legs_of(parts: Iterable[SensorLog]) -> Legs:
    integrals = {field: _Integral() for field in SUMMED}
    ends: list[list[float]] = []
    last, last_s, wait_s = (math.nan, math.nan), math.nan, 0.0
    for part in parts:
        columns = {field: getattr(part, field) for field in SUMMED}
        summed = [
            column
            for field, values in columns.items()
            for column in integrals[field].add(
                part.time_s, abs(values) if "speed" in field else values
            )
        ]
        table = np.column_stack([part.time_s, part.latitude, part.longitude, *summed])
        for row in _reliable_rows(part):
            time_s, north, east, *sums = table[row].tolist()
            if (north, east) == last:
                continue
            last, last_s, wait_s = (north, east), time_s, max(wait_s, time_s - last_s)
            if not ends or apart_m(ends[-1][1], ends[-1][2], north, east) >= _LEG_M:
                ends.append([time_s, north, east, wait_s, *sums])
                wait_s = 0.0
    time, latitude, longitude, waits, *rest = np.array(ends).reshape(-1, 4 + 2 * len(SUMMED)).T
    totals, heard = (dict(zip(SUMMED, rest[first::2], strict=True)) for first in (0, 1))
    return Legs(time, latitude, longitude, waits, totals, heard)


def _reliable_rows(part: SensorLog) -> list[int]:
    rows = np.flatnonzero(~np.isnan(part.latitude))
    figures = np.nan_to_num(np.column_stack([part.satellites, part.hdop])[rows], nan=-1)
    kinds, kind = np.unique(figures, axis=0, return_inverse=True)
    good = [
        reliability(int(count) if count >= 0 else None, hdop if hdop > 0 else None)
        >= TUNING.gnss.low_reliability_share
        for count, hdop in kinds.tolist()
    ]
    return [int(row) for row in rows[np.array(good, dtype=bool)[kind.ravel()]]]


def apart_m(north: float, east: float, other_north: float, other_east: float) -> float:
    across = (east - other_east) * math.cos(math.radians(north))
    return METRES_A_DEGREE * math.hypot(north - other_north, across)
