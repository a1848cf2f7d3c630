"""The accelerometer's readings, and what they say of themselves."""

import math

from firmware_py.tuning import TUNING

_TUNING = TUNING.inertial


class Accelerometer:
    """Its latest reading, and how its readings scatter and drift."""

    def __init__(self) -> None:
        self.force_mps2: float | None = None  # None while it is not heard
        self.noise_m2_per_s3 = 0.0  # the variance that a second of its scatter adds to a speed
        self.frozen_s = 0.0  # how long it has repeated that reading
        self._read_ns = 0
        self._period_s = self._quick_mps2 = self._slow_mps2 = 0.0

    @property
    def steady(self) -> bool:
        """Whether its reading has lately kept its level, as it does on a train that stands."""
        scatter_mps2 = math.sqrt(self.noise_m2_per_s3 / _TUNING.steady_mean_s)
        return abs(self._quick_mps2 - self._slow_mps2) < _TUNING.steady_mps2 + scatter_mps2

    def take(self, time_ns: int, force_mps2: float) -> None:
        before_mps2, span_s = self.force_mps2, (time_ns - self._read_ns) / 1e9
        self.force_mps2, self._read_ns = force_mps2, time_ns
        if before_mps2 is None:
            self._quick_mps2 = self._slow_mps2 = force_mps2
        elif span_s > 0:
            self.frozen_s = self.frozen_s + span_s if force_mps2 == before_mps2 else 0.0
            weight = span_s / (_TUNING.scatter_filter_s + span_s)
            self._period_s += (span_s - self._period_s) * (weight if self._period_s else 1)
            noise = (force_mps2 - before_mps2) ** 2 / 2 * self._period_s
            self.noise_m2_per_s3 += weight * (noise - self.noise_m2_per_s3)
            quick_s, slow_s = _TUNING.steady_filters_s
            self._quick_mps2 += (force_mps2 - self._quick_mps2) * span_s / (quick_s + span_s)
            self._slow_mps2 += (force_mps2 - self._slow_mps2) * span_s / (slow_s + span_s)

    def expire(self, now_ns: int, max_age_ns: float) -> None:
        if now_ns - self._read_ns > max_age_ns:
            self.force_mps2 = None
