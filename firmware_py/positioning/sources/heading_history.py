"""The heading that the gyro has measured over the last stretch, and the gyro's bias.

Distance is kept in units of the wheel's size, and heading with the bias still in it. So the whole
history gains from each better estimate of either. Time counts only while the train moves, which
leaves no trace of a stop.
"""

import math

import numpy as np

from firmware_py.fault_model import BOUNDS
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.sources.collation_kernels import Rows, resample
from firmware_py.tuning import TUNING
from hal.samples import YawRate

RUN, HEADING, TIME, LOW, HIGH, SLIP = range(6)

_CAPACITY = 1024  # a power of two, and enough for the longest stretch at that spacing

_TUNING = TUNING.heading


class HeadingHistory:
    """A ring of points along the last stretch, with the gyro's measured bias and noise."""

    def __init__(self, odometer: Odometer) -> None:
        self.direction = 1  # of travel
        self.bias_rps = 0.0
        self.walk_rad2_per_s = 0.0  # how fast its noise makes the heading wander
        self.travelled_m = 0.0  # in all, either way
        self._odometer = odometer
        self._points = np.zeros((_CAPACITY, 6))
        self._newest = -1
        self._run = self._kept_run = self._heading_rad = self._moving_s = 0.0
        self._distance_m = self._rate_rps = self._change_rps = 0.0
        self._time_ns: int | None = None
        self._period_s = math.inf
        self._bias_error_rps, self._bias_ns = BOUNDS.gyro_bias_rps, 0
        self._rest_rad = self._rest_s = 0.0

    @property
    def length_m(self) -> float:
        if self._newest < 1:
            return 0.0
        oldest = max(self._newest - _CAPACITY + 2, 0)
        return (self._kept_run - float(self._points[oldest % _CAPACITY, RUN])) * self._odometer.size

    @property
    def bias_error_rps(self) -> float:
        drift_rps = BOUNDS.gyro_bias_drift_rps2 * (self._odometer.now_ns - self._bias_ns) / 1e9
        return min(self._bias_error_rps + drift_rps, BOUNDS.gyro_bias_rps)

    def stretch(self, count: int, step_m: float) -> Rows:
        """The rows RUN to SLIP, newest sample first, with the bias taken off the heading."""
        step = step_m / self._odometer.size
        return resample(self._points, self._newest, count, step, self.bias_rps)

    def metres_since(self, run: float) -> float:
        """Signed along the line."""
        odometer = self._odometer
        unseen_m = odometer.mark.distance_m - self._distance_m
        return self.direction * (self._run - run) * odometer.size + unseen_m

    def learn_bias(self, bias_rps: float, weight: float) -> None:
        error_rps = self.bias_error_rps
        self.bias_rps += weight * (bias_rps - self.bias_rps)
        self._bias_error_rps = error_rps + weight * (_TUNING.known_bias_rps - error_rps)
        self._bias_ns = self._odometer.now_ns

    def take(self, sample: YawRate) -> None:
        odometer, rate_rps = self._odometer, math.radians(sample.rate_dps)
        span_s = math.inf if self._time_ns is None else (sample.time_ns - self._time_ns) / 1e9
        if span_s <= 0:
            return
        age_s = (odometer.now_ns - sample.time_ns) / 1e9
        distance_m = odometer.mark.distance_m - odometer.speed_mps * age_s
        step_m, turn_rad = distance_m - self._distance_m, (rate_rps + self._rate_rps) / 2 * span_s
        broken = span_s > _TUNING.short_gap_s and span_s >= min(
            3 * self._period_s, _TUNING.long_gap_s
        )
        if not broken:
            self._measure_noise(rate_rps - self._rate_rps, span_s)
        self._distance_m, self._rate_rps = distance_m, rate_rps
        self._time_ns, self._period_s = sample.time_ns, span_s
        if broken and not (odometer.standstill and abs(step_m) < _TUNING.spacing_m):
            self._newest = -1
        elif odometer.standstill:
            self._run += self.direction * step_m / odometer.size
            if not broken:
                self._rest(turn_rad, span_s)
        elif odometer.wheelless or not odometer.facing:
            self._newest = -1
        else:
            self._move(step_m, turn_rad, span_s)

    def _measure_noise(self, change_rps: float, span_s: float) -> None:
        """By second differences, clipped so that the entries of curves count for little."""
        walk = (change_rps - self._change_rps) ** 2 / 6 * span_s
        most = _TUNING.noise_clip_ratio * self.walk_rad2_per_s + _TUNING.least_walk_rad2_per_s
        self.walk_rad2_per_s += _TUNING.noise_gain_share * (
            (walk if walk < most else most) - self.walk_rad2_per_s
        )
        self._change_rps = change_rps

    def _rest(self, turn_rad: float, span_s: float) -> None:
        self._rest_rad += turn_rad
        self._rest_s += span_s
        if self._rest_s >= _TUNING.resting_s:
            self.learn_bias(self._rest_rad / self._rest_s, 1.0)
            self._rest_rad = self._rest_s = 0.0

    def _move(self, step_m: float, turn_rad: float, span_s: float) -> None:
        odometer = self._odometer
        size = odometer.size
        self._rest_rad = self._rest_s = 0.0
        self._run += self.direction * step_m / size
        self._heading_rad += turn_rad
        self._moving_s += span_s
        gained_m = (self._run - self._kept_run) * size
        if gained_m < -_TUNING.reversal_m:
            self.direction, self._newest = -self.direction, -1
        elif gained_m < _TUNING.spacing_m:
            return
        self.travelled_m += abs(gained_m)
        self._newest += 1
        self._kept_run = self._run
        age_m = odometer.mark.distance_m - self._distance_m
        self._points[self._newest % _CAPACITY] = (
            self._run,
            self._heading_rad,
            self._moving_s,
            odometer.mark.low_m - age_m,
            odometer.mark.high_m - age_m,
            odometer.slip_sigma_m,
        )
