"""Logs of a straight line with a tunnel, an accelerometer, a radar and a wheel that slides."""

import numpy as np

from firmware_py.model.track_map import TrackMap
from footplate._files.sensor_logs import SensorLog
from footplate._logs.tracker import Tracker

RATE_HZ = 20
START_M = 200.0
_M_PER_DEGREE = 111_171.0


def journey(seed, brake_s=110, tunnel_s=(100, 999), slide=0.14, hills=(), sign=1, end_s=165):
    """The truth and the columns of a run to 25 m/s and a stop. `hills` are places and gradients."""
    chance = np.random.default_rng(seed)
    time_s = np.arange(0, end_s, 1 / RATE_HZ)
    wanted_mps2 = 0.7 * (ramp(time_s - 5) - ramp(time_s - 40.7)) - 0.55 * ramp(time_s - brake_s)
    speed_mps = np.maximum(np.cumsum(wanted_mps2) / RATE_HZ, 0)
    run_m = np.cumsum(speed_mps) / RATE_HZ - speed_mps / RATE_HZ / 2
    permille = np.zeros_like(time_s)
    for from_m, value in hills:
        permille += (value - permille[-1]) * ramp((run_m - from_m) / 14)
    swing = 0.2 * np.sin(time_s * 9) + 0.12 * np.sin(time_s * 0.7 + seed)
    lag = slide * ramp((time_s - brake_s - 0.5) / 0.7) * (1 + swing)
    noise = chance.normal(size=(4, len(time_s)))
    force_mps2 = np.gradient(speed_mps) * RATE_HZ * chance.uniform(1.0, 1.025) + 9.81e-3 * permille
    truth_m = START_M + run_m if sign > 0 else 9000 - run_m
    fixed = (np.arange(len(time_s)) % RATE_HZ == 0) & ~(
        (time_s > tunnel_s[0]) & (time_s < tunnel_s[1])
    )
    return truth_m, {
        "time_s": time_s,
        "wheel_speed_mps": speed_mps * chance.uniform(0.98, 1.02) * (1 - lag + 0.0005 * noise[0]),
        "acceleration_mps2": force_mps2
        + chance.normal(0, 0.2)
        + (0.01 + 0.001 * speed_mps) * noise[1],
        "radar_speed_mps": np.where(speed_mps > 1.4, speed_mps * 1.004 + 0.08 * noise[2], np.nan),
        "latitude": np.where(fixed, 47 + (truth_m + 1.2 * noise[3]) / _M_PER_DEGREE, np.nan),
        "longitude": np.where(fixed, 8.0, np.nan),
    }


def ramp(values):
    return np.clip(values, 0, 1)


def located(track: TrackMap, truth_m, columns, without=()):
    """For each row: the error, and the interval's ends less the truth. NaN is no position."""
    absent = np.full(len(truth_m), np.nan)
    blanks = dict.fromkeys(("yaw_rate_dps", "satellites", "hdop", *without), absent)
    places = Tracker(track).follow(SensorLog(**columns | blanks))
    rows = [(one.position_m, one.min_m, one.max_m) if one else (np.nan,) * 3 for one in places]
    return np.array(rows).T - truth_m
