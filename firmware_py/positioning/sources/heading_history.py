"""The heading that the gyro has measured over the last stretch, and the gyro's bias.

Distance is kept in units of the wheel's size, and heading with the bias still in it. So the whole
trail gains from each better estimate of either. Time counts only while the train moves, which
leaves no trace of a stop.
"""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_py.odometry.wheel_odometry import Odometer
from hal.jit import kernel
from hal.samples import YawRate

LONGEST_M = 320.0
RUN, HEADING, TIME, LOW, HIGH, SLIP = range(6)

_SPACING_M = 0.5
_CAPACITY = 1024  # a power of two, and enough for the longest stretch at that spacing
_REVERSAL_M = 2.0
_SHORT_GAP_S, _LONG_GAP_S = 0.25, 2.5
_UNKNOWN_BIAS_RPS = math.radians(3.0)
_KNOWN_BIAS_RPS = math.radians(0.1)
_BIAS_DRIFT_RPS2 = math.radians(0.002)
_NOISE_GAIN, _NOISE_CLIP, _LEAST_WALK_RAD2_PER_S = 0.02, 4.0, math.radians(0.03) ** 2
_RESTING_S = 3.0  # a standstill this long measures the bias

Rows = NDArray[np.float64]


@kernel("float64[:, ::1](float64[:, ::1], int64, int64, float64, float64)")
def _resample(points: Rows, newest: int, count: int, step: float, bias_rps: float) -> Rows:
    """Each column of the ring as a row, going back from the newest point in equal steps."""
    rows, mask = np.empty((points.shape[1], count)), len(points) - 1
    later = newest
    for sample in range(count):
        run = points[newest & mask, 0] - sample * step
        while points[(later - 1) & mask, 0] > run and newest - later < mask - 1:
            later -= 1
        after, before = points[later & mask], points[(later - 1) & mask]
        share = (after[0] - run) / (after[0] - before[0])
        for column in range(len(rows)):
            rows[column, sample] = after[column] + share * (before[column] - after[column])
        rows[1, sample] -= bias_rps * rows[2, sample]
    return rows


class Trail:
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
        self._bias_error_rps, self._bias_ns = _UNKNOWN_BIAS_RPS, 0
        self._rest_rad = self._rest_s = 0.0

    @property
    def length_m(self) -> float:
        if self._newest < 1:
            return 0.0
        oldest = max(self._newest - _CAPACITY + 2, 0)
        return (self._kept_run - float(self._points[oldest % _CAPACITY, RUN])) * self._odometer.size

    @property
    def bias_error_rps(self) -> float:
        drift_rps = _BIAS_DRIFT_RPS2 * (self._odometer.now_ns - self._bias_ns) / 1e9
        return min(self._bias_error_rps + drift_rps, _UNKNOWN_BIAS_RPS)

    def stretch(self, count: int, step_m: float) -> Rows:
        """The rows RUN to SLIP, newest sample first, with the bias taken off the heading."""
        step = step_m / self._odometer.size
        return _resample(self._points, self._newest, count, step, self.bias_rps)

    def metres_since(self, run: float) -> float:
        """Signed along the line."""
        odometer = self._odometer
        unseen_m = odometer.distance_m - self._distance_m
        return self.direction * (self._run - run) * odometer.size + unseen_m

    def learn_bias(self, bias_rps: float, weight: float) -> None:
        error_rps = self.bias_error_rps
        self.bias_rps += weight * (bias_rps - self.bias_rps)
        self._bias_error_rps = error_rps + weight * (_KNOWN_BIAS_RPS - error_rps)
        self._bias_ns = self._odometer.now_ns

    def take(self, sample: YawRate) -> None:
        odometer, rate_rps = self._odometer, math.radians(sample.rate_dps)
        span_s = math.inf if self._time_ns is None else (sample.time_ns - self._time_ns) / 1e9
        if span_s <= 0:
            return
        age_s = (odometer.now_ns - sample.time_ns) / 1e9
        distance_m = odometer.distance_m - odometer.speed_mps * age_s
        step_m, turn_rad = distance_m - self._distance_m, (rate_rps + self._rate_rps) / 2 * span_s
        broken = span_s > _SHORT_GAP_S and span_s >= min(3 * self._period_s, _LONG_GAP_S)
        if not broken:
            self._measure_noise(rate_rps - self._rate_rps, span_s)
        self._distance_m, self._rate_rps = distance_m, rate_rps
        self._time_ns, self._period_s = sample.time_ns, span_s
        if broken and not (odometer.standstill and abs(step_m) < _SPACING_M):
            self._newest = -1
        elif odometer.standstill:
            self._run += self.direction * step_m / odometer.size
            if not broken:
                self._rest(turn_rad, span_s)
        elif odometer.coasting or not odometer.facing:
            self._newest = -1
        else:
            self._move(step_m, turn_rad, span_s)

    def _measure_noise(self, change_rps: float, span_s: float) -> None:
        """By second differences, clipped so that the entries of curves count for little."""
        walk = (change_rps - self._change_rps) ** 2 / 6 * span_s
        most = _NOISE_CLIP * self.walk_rad2_per_s + _LEAST_WALK_RAD2_PER_S
        self.walk_rad2_per_s += _NOISE_GAIN * (
            (walk if walk < most else most) - self.walk_rad2_per_s
        )
        self._change_rps = change_rps

    def _rest(self, turn_rad: float, span_s: float) -> None:
        self._rest_rad += turn_rad
        self._rest_s += span_s
        if self._rest_s >= _RESTING_S:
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
        if gained_m < -_REVERSAL_M:
            self.direction, self._newest = -self.direction, -1
        elif gained_m < _SPACING_M:
            return
        self.travelled_m += abs(gained_m)
        self._newest += 1
        self._kept_run = self._run
        age_m = odometer.distance_m - self._distance_m
        self._points[self._newest % _CAPACITY] = (
            self._run,
            self._heading_rad,
            self._moving_s,
            odometer.low_m - age_m,
            odometer.high_m - age_m,
            odometer.slip_sigma_m,
        )
