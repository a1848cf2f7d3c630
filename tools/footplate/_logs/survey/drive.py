"""What a survey needs of a preliminary run, from a log or from the controller's inputs."""

from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from firmware_py.model.mission import Configuration
from firmware_py.positioning.sources.reliability import reliability
from firmware_py.tuning import TUNING
from footplate._files.sensor_logs import SensorLog
from footplate._files.sensor_logs.log import Column
from footplate._logs.odometer import LogOdometer
from footplate._logs.recorded import with_odometry
from hal.samples import Inputs


class SurveyError(ValueError):
    """The run cannot give a map. The text ends with the remedy."""


class Drive(Struct, frozen=True, kw_only=True):
    """Each table has a row for each reading, in order of time."""

    odometer: Column  # time_s, metres forwards, likely error from slip so far
    yaw_rates: Column  # time_s, degrees a second to the left
    fixes: Column  # time_s, latitude, longitude, reliability
    gyro_offset_m: float = 0.0  # behind the front
    antenna_offset_m: float = 0.0


def drive_of_log(log: SensorLog) -> Drive:
    odometer, rolled = LogOdometer(1), []
    read = ~np.isnan(log.wheel_speed_mps)
    for time_s, wheel_mps in zip(
        log.time_s[read].tolist(), log.wheel_speed_mps[read].tolist(), strict=True
    ):
        odometer.update(round((time_s - log.time_s[0]) * 1e9), wheel_mps)
        rolled.append((time_s, odometer.rolled_m, odometer.slip_sigma_m))
    located = np.column_stack([log.time_s, log.latitude, log.longitude, log.satellites, log.hdop])
    fixes = [
        (
            time_s,
            lat,
            lon,
            reliability(int(count) if count >= 0 else None, hdop if hdop > 0 else None),
        )
        for time_s, lat, lon, count, hdop in _new_fixes(located[~np.isnan(log.latitude)]).tolist()
    ]
    return Drive(
        odometer=np.array(rolled).reshape(-1, 3),
        yaw_rates=np.column_stack([log.time_s, log.yaw_rate_dps])[~np.isnan(log.yaw_rate_dps)],
        fixes=_reliable(fixes),
    )


def _new_fixes(rows: Column) -> Column:
    """A fix that is repeated was taken at its first row."""
    return np.asarray(rows[np.diff(rows[:, 1:3], axis=0, prepend=np.nan).any(axis=1)])


def drive_of_inputs(frames: Iterable[Inputs], configuration: Configuration) -> Drive:
    """The distance is that of the controller's own odometry, which keeps slip out."""
    rolled, yaw_rates, fixes = [], [], []
    gyro_offset_m = antenna_offset_m = 0.0
    for inputs, odometry in with_odometry(frames, configuration):
        if odometry is not None:
            rolled.append(
                (
                    inputs.now_ns / 1e9,
                    odometry.facing * odometry.mark.distance_m,
                    odometry.slip_sigma_m,
                )
            )
        for sample in inputs.yaw_rates:
            yaw_rates.append((sample.time_ns / 1e9, sample.rate_dps))
            gyro_offset_m = sample.antenna_offset_m
        for fix in inputs.fixes:
            if fix.latitude_deg is not None and fix.longitude_deg is not None:
                coefficient = reliability(fix.satellites, fix.hdop)
                fixes.append(
                    (fix.time.best_ns / 1e9, fix.latitude_deg, fix.longitude_deg, coefficient)
                )
                antenna_offset_m = fix.antenna_offset_m
    return Drive(
        odometer=np.array(rolled).reshape(-1, 3),
        yaw_rates=np.array(sorted(yaw_rates)).reshape(-1, 2),
        fixes=_reliable(fixes),
        gyro_offset_m=gyro_offset_m,
        antenna_offset_m=antenna_offset_m,
    )


def _reliable(fixes: list[tuple[float, float, float, float]]) -> Column:
    return np.array(
        sorted(fix for fix in fixes if fix[3] >= TUNING.gnss.low_reliability_share)
    ).reshape(-1, 4)
