"""Cuts a log into legs between fixes, and sums each sensor over each leg.

A leg is long enough for the fixes' noise to matter little, and short enough to be nearly straight.
Lengths and turns by the fixes can then be set beside those by the other sensors, with no map.
"""

import math

import numpy as np
from msgspec import Struct

from firmware_py.positioning.sources.reliability import reliability
from firmware_py.tuning import TUNING
from footplate._files.sensor_logs.log import Column, SensorLog
from footplate._logs.spool import Spool

SUMMED = ("wheel_speed_mps", "radar_speed_mps", "yaw_rate_dps", "acceleration_mps2")

_LEG_M = (30.0, 120.0)
_JERKS = 8.0  # to a leg; one is about three times a fix's noise
_ENOUGH_FIXES = 500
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
    second_sums: dict[str, Column]  # the integral of that integral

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

    def mean_sums(self, field: str) -> Column:
        """The integral's mean over each leg, such as the gyro's heading."""
        spans_s = np.diff(self.time_s)
        means = np.diff(self.second_sums[field]) / np.where(spans_s > 0, spans_s, np.nan)
        return np.where(np.isnan(self.means(field)), np.nan, means)


class _Integral:
    """One sensor's readings summed over time, each held until the next."""

    def __init__(self) -> None:
        self._time_s = self._value = self._read_s = math.nan
        self._sum = self._second_sum = self._heard_s = self._period_s = 0.0

    def add(self, times_s: Column, values: Column) -> tuple[Column, Column, Column]:
        """The sum, the time heard and the second sum, up to each row."""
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
        means = (sums + np.append(self._sum, sums[:-1])) / 2
        second_sums = self._second_sum + np.cumsum(means * spans_s)
        self._sum, self._heard_s, self._second_sum = sums[-1], heard_s[-1], second_sums[-1]
        return sums, heard_s, second_sums


def legs_of(spool: Spool) -> Legs:
    leg_m = _leg_m(spool)
    integrals = {field: _Integral() for field in SUMMED}
    ends: list[list[float]] = []
    last, last_s, wait_s = (math.nan, math.nan), math.nan, 0.0
    for part in spool.parts():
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
            if not ends or apart_m(ends[-1][1], ends[-1][2], north, east) >= leg_m:
                ends.append([time_s, north, east, wait_s, *sums])
                wait_s = 0.0
    time, latitude, longitude, waits, *rest = np.array(ends).reshape(-1, 4 + 3 * len(SUMMED)).T
    sums_by_field = (dict(zip(SUMMED, rest[first::3], strict=True)) for first in range(3))
    return Legs(time, latitude, longitude, waits, *sums_by_field)


def _leg_m(spool: Spool) -> float:
    """Noisier fixes need longer legs. The noise shows in how their steps differ."""
    jerks_m = np.empty(0)
    for part in spool.parts():
        north, east = (column[_reliable_rows(part)] for column in (part.latitude, part.longitude))
        steps = np.diff(east) * np.cos(np.radians(north[1:])) + 1j * np.diff(north)
        jerks_m = np.append(jerks_m, METRES_A_DEGREE * abs(np.diff(steps[steps != 0])))
        if len(jerks_m) > _ENOUGH_FIXES:
            break
    return float(np.clip(_JERKS * np.median(jerks_m), *_LEG_M)) if len(jerks_m) else _LEG_M[0]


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
