"""The receiver's speed, summed into a run to set beside the wheels'.

It comes from the satellites' Doppler shift, and is far finer than the difference of two fixes. So
it shows the wheels' scale within seconds, and the receiver's latency whenever the speed changes.
It improves only the estimate: it lies when the fixes do, and has no say in the interval.
"""

import math
from typing import NamedTuple

from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.observation import RunObservation
from firmware_py.tuning import TUNING
from hal.samples import Instant

_TUNING = TUNING.gnss


class _Reading(NamedTuple):
    """The receiver and the wheels at one fix's instant. Speeds are signed along the line."""

    time_ns: int
    speed_mps: float
    wheel_mps: float
    since_m: float  # the wheels' run from that instant until the frame
    distance_m: float  # the odometer in that frame
    slip_sigma_m: float


class DopplerRun:
    """Both runs since the first of an unbroken series of readings."""

    def __init__(self, odometer: Odometer) -> None:
        self._odometer = odometer
        self._ends: tuple[_Reading, _Reading] | None = None
        self._run_m = 0.0
        self._wheel_run = 0.0  # in units of the wheels' size, which changes meanwhile

    def interrupt(self) -> None:
        self._ends = None

    def add(self, time: Instant, pace_mps: float, coefficient: float) -> RunObservation | None:
        """Gives an observation each time that the series is long enough."""
        odometer = self._odometer
        now = _Reading(
            time.best_ns,
            math.copysign(pace_mps, odometer.speed_mps),
            odometer.speed_mps,
            odometer.run_since(time).likely_m,
            odometer.mark.distance_m,
            odometer.slip_sigma_m,
        )
        if self._ends is None or not self._follows(self._ends[1], now):
            self._begin(now)
            return None
        first, last = self._ends
        self._ends = first, now
        self._run_m += (last.speed_mps + now.speed_mps) / 2 * (now.time_ns - last.time_ns) / 1e9
        step_m = now.distance_m - now.since_m - (last.distance_m - last.since_m)
        self._wheel_run += step_m / odometer.size
        span_s = (now.time_ns - first.time_ns) / 1e9
        if span_s < _TUNING.doppler_span_s:
            return None
        wheel_run_m = self._wheel_run * odometer.size
        gain_mps = now.wheel_mps - first.wheel_mps
        observation = RunObservation(
            self._run_m - wheel_run_m,
            span_s * _TUNING.doppler_noise_mps / coefficient,
            wheel_run_m,
            gain_mps * abs(wheel_run_m) / span_s,
            gain_mps * latency_sigma_s(time),
        )
        self._begin(now)
        return observation

    def _begin(self, reading: _Reading) -> None:
        self._ends, self._run_m, self._wheel_run = (reading, reading), 0.0, 0.0

    def _follows(self, last: _Reading, now: _Reading) -> bool:
        return (
            0 < (now.time_ns - last.time_ns) / 1e9 <= _TUNING.gap_s
            and now.slip_sigma_m == last.slip_sigma_m
            and min(abs(last.wheel_mps), abs(now.wheel_mps)) >= _TUNING.least_doppler_mps
        )


def latency_sigma_s(time: Instant) -> float:
    """The likely error of a fix's time, before the filter has learnt any of it."""
    return _TUNING.latency_share * (time.latest_ns - time.earliest_ns) / 1e9
