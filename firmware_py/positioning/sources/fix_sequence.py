"""Fixes that agree with one another and with the motion between them, right or wrong."""

import math

from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.observation import Observation
from firmware_py.tuning import TUNING

_TUNING = TUNING.gnss


class FixSequence:
    """The fixes since the last leap or gap: how many, for how long, and at what speed."""

    def __init__(self, odometer: Odometer) -> None:
        self.last: Observation | None = None
        self.last_ns = 0
        self.count = 0
        self.length_s = 0.0
        self.span_s = 0.0  # between the last two fixes; 0 across a gap
        self.stepped = False  # it began with a leap that the train cannot have made
        self.speed_mps = 0.0
        self._odometer = odometer
        self._first: Observation | None = None
        self._period_s = math.inf

    def add(self, fix: Observation) -> None:
        last, now_ns = self.last, self._odometer.now_ns
        span_s = (now_ns - self.last_ns) / 1e9 or _TUNING.same_frame_s
        unbroken = last is not None and (
            span_s <= _TUNING.gap_s or span_s <= _TUNING.gap_s * self._period_s
        )
        self.span_s = span_s if unbroken else 0.0
        self._period_s = math.inf if last is None else span_s
        self.last, self.last_ns = fix, now_ns
        if last is not None and unbroken and self._follows(last, fix):
            self.count += 1
            self.length_s += span_s
            gain = max(1 / (self.count - 1), min(span_s / _TUNING.speed_filter_s, 1.0))
            self.speed_mps += gain * ((fix.position_m - last.position_m) / span_s - self.speed_mps)
        else:
            self._first, self.count, self.length_s, self.stepped = fix, 1, 0.0, unbroken

    def _follows(self, last: Observation, fix: Observation) -> bool:
        odometer, span_s = self._odometer, self.span_s
        noise_m = _TUNING.step_sigmas * max(last.sigma_m, fix.sigma_m)
        run_m = fix.position_m - last.position_m
        if odometer.wheelless:
            if self.count == 1:
                return abs(run_m) <= _TUNING.max_speed_mps * span_s + noise_m
            noise_m *= 1 + min(span_s / self.length_s, 1.0) / 2
            change_m = _TUNING.usual_acceleration_mps2 * span_s * (span_s + _TUNING.speed_filter_s)
            return abs(run_m - self.speed_mps * span_s) <= noise_m + change_m
        if run_m not in odometer.mark.run_since(last.mark).widened(noise_m):
            return False
        # A stuck receiver falls behind by small steps.
        return (self._first or last).bounds_now(odometer).overlaps(fix.bounds_m)
