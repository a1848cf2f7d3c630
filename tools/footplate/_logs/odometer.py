"""Odometry from a log's wheel speed, at any rate, or from the fixes where there is none.

A logged speed is one figure of unknown make, so there is no second wheel to check it by. Its bounds
rest on the scale that the estimator has measured, on creep, and on how fast a vehicle can change
speed. A reading that changes faster is slip, and is bridged until it comes back.
"""

from typing import TYPE_CHECKING

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.odometer import Odometer

if TYPE_CHECKING:
    from footplate._logs.aided import Speed

MAX_ACCELERATION_MPS2 = 4.0

_SCALE_SIGMA = 0.03
MAX_SCALE_ERROR = 0.15
_SCALE_SIGMAS = 3.0  # with the bound on creep on top
_BOUND_SIGMAS = 4.0
_INERTIAL_SIGMAS = 5.0
_UNKNOWN_SPEED_MPS = 3.0  # the likely error of a speed taken from the first fixes
_STANDSTILL_MPS = 0.03
_STALE_S = 2.5  # a wheel that is silent for this long, or this many of its periods, is gone
_NOISE_MPS = 0.4
_TREND_S = 1.0
_LONGEST_SLIP_S = 6.0
_BRIDGING_MPS2 = 0.3  # the likely error of the trend that bridges a slip


class LogOdometer(Odometer):
    """A logged wheel's speed, scale and facing, or the reckoned speed where there is none."""

    def __init__(self, facing: int) -> None:
        super().__init__(facing, MAX_ACCELERATION_MPS2)
        self.wheelless = True
        self.inertial = False  # with no wheel, the accelerometer carries the speed
        self.rolled_m = 0.0  # as the wheel counts it, whichever way the train faces
        self.facing_guessed = not facing  # it is a guess, or 0
        self.facing_in_doubt = False  # it held until a stop
        self._scale = 1.0
        self._scale_error = MAX_SCALE_ERROR
        self._speed_error_mps = _BOUND_SIGMAS * _UNKNOWN_SPEED_MPS
        self._wheel_mps = self._trend_mps2 = 0.0
        self._read_ns = 0
        self._period_s = 1.0
        self._slip_s = 0.0

    @property
    def standstill(self) -> bool:
        return not self.wheelless and abs(self._wheel_mps) < _STANDSTILL_MPS

    @property
    def pace_mps(self) -> float:
        return abs(self.speed_mps if self.wheelless else self._wheel_mps * self._scale)

    @property
    def size(self) -> float:
        return self._scale

    @property
    def rate_sigma(self) -> float:
        return _UNKNOWN_SPEED_MPS if self.wheelless else _SCALE_SIGMA

    def correct(self, rate: float, sigma: float) -> None:
        if self.wheelless:
            self.speed_mps += rate
            self._speed_error_mps = _BOUND_SIGMAS * sigma
        else:
            scale = self._scale * (1 + rate)
            self._scale = min(max(scale, 1 - MAX_SCALE_ERROR), 1 + MAX_SCALE_ERROR)
            self._scale_error = _SCALE_SIGMAS * sigma

    def assume_speed(self, speed_mps: float) -> None:
        if self.wheelless:
            self._set_speed(speed_mps)

    def give_up_wheel(self) -> None:
        """Go by the fixes from now on, without waiting for the wheel to fall silent."""
        self.wheelless, self._speed_error_mps = True, _BOUND_SIGMAS * _UNKNOWN_SPEED_MPS

    def update(self, now_ns: int, wheel_mps: float, aided: "Speed | None" = None) -> None:
        """`wheel_mps` is NaN for no reading.

        `aided` stands in for a wheel that slips or, signed along the line, for a missing one.
        """
        span_s, self.now_ns = (now_ns - self.now_ns) / 1e9, now_ns
        silent_s = (now_ns - self._read_ns) / 1e9
        self.inertial = aided is not None and self.wheelless and wheel_mps != wheel_mps
        if aided and self.inertial:
            step_m = (self.speed_mps + aided.mps) / 2 * span_s
            self._speed_error_mps = _INERTIAL_SIGMAS * aided.sigma_mps
            slack_m = self._speed_error_mps * span_s
            self._run(step_m, step_m - slack_m, step_m + slack_m)
            self._set_speed(aided.mps)
        elif aided and wheel_mps == wheel_mps and not self.wheelless:
            before_mps, self._wheel_mps = self._wheel_mps, aided.mps / self._scale
            self._read_ns, self._slip_s, self._trend_mps2 = now_ns, 0.0, 0.0
            made_up_m = (self._wheel_mps - before_mps) * silent_s / 2 + aided.correction_m
            doubt_m = _INERTIAL_SIGMAS * aided.sigma_mps * silent_s + abs(aided.correction_m)
            self._roll(before_mps * span_s + made_up_m, doubt_m)
        elif wheel_mps == wheel_mps:
            self._read_ns = now_ns
            if self.wheelless:
                self._coast(span_s)
                self.wheelless, self._wheel_mps, self._trend_mps2 = False, wheel_mps, 0.0
                self._roll(0.0, 0.0)
            elif silent_s:
                self._read(wheel_mps, span_s, silent_s)
        elif self.wheelless:
            self._coast(span_s)
        else:
            self._roll(self._wheel_mps * span_s, 0.0)
            if silent_s > _STALE_S * max(self._period_s, 1.0):
                self.wheelless, self._speed_error_mps = True, self.max_acceleration_mps2 * silent_s
                self._roll(0.0, self._speed_error_mps * silent_s / 2)

    def _read(self, wheel_mps: float, span_s: float, period_s: float) -> None:
        """The last reading was held since then, and the change is made up for now."""
        before_mps, self._period_s = self._wheel_mps, period_s
        expected_mps = before_mps + self._trend_mps2 * period_s
        off_mps = abs(wheel_mps - expected_mps)
        allowed_mps = _NOISE_MPS + self.max_acceleration_mps2 * period_s
        if self._slip_s:
            allowed_mps = _NOISE_MPS + _BRIDGING_MPS2 * (self._slip_s + period_s)
        if off_mps > allowed_mps and self._slip_s < _LONGEST_SLIP_S:
            self._slip_s += period_s
            self._wheel_mps = expected_mps if expected_mps * before_mps > 0 else 0.0
            doubt_m = max(off_mps, _BOUND_SIGMAS * _BRIDGING_MPS2 * self._slip_s) * period_s
        else:
            self._slip_s, self._wheel_mps = 0.0, wheel_mps
            self._trend_mps2 += (wheel_mps - expected_mps) / (_TREND_S + period_s)
            # Between readings far apart, the speed need not have changed evenly.
            doubt_m = off_mps * max(period_s - _TREND_S / 2, 0.0) / 4
            doubt_m += max(period_s - _STALE_S, 0.0) ** 2 * _BRIDGING_MPS2 / 4
        self._roll(before_mps * span_s + (self._wheel_mps - before_mps) * period_s / 2, doubt_m)

    def _roll(self, counted_m: float, doubt_m: float) -> None:
        facing, scale = self.facing, self._scale
        self.rolled_m += counted_m
        step_m, run_m = facing * counted_m * scale, abs(counted_m) * scale
        slack_m = run_m * (self._scale_error + BOUNDS.creep_share) + doubt_m
        if doubt_m or self.facing_guessed:
            self.slip_sigma_m += doubt_m / _BOUND_SIGMAS + self.facing_guessed * run_m
        if self.facing_guessed or self.facing_in_doubt:
            self._run(step_m, -(run_m + slack_m), run_m + slack_m)
        else:
            self._run(step_m, step_m - slack_m, step_m + slack_m)
        self._set_speed(facing * self._wheel_mps * scale)

    def _set_speed(self, speed_mps: float) -> None:
        self.speed_mps, self.speeds_mps = speed_mps, Interval(speed_mps, speed_mps)

    def _coast(self, span_s: float) -> None:
        gain_mps = self.max_acceleration_mps2 * span_s
        step_m, slack_m = self.speed_mps * span_s, (self._speed_error_mps + gain_mps / 2) * span_s
        self._speed_error_mps += gain_mps
        self._run(step_m, step_m - slack_m, step_m + slack_m)
