"""Bounds on the train's speed from the Doppler radar, which hold if it is honest.

Its readings are noisy and a little old, so a tracking filter smooths them and carries them up to
now. Nothing else feeds that filter: its bounds must not depend on any other sensor.
"""

from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.tuning import TUNING
from hal.samples import RadarSample

_TUNING = TUNING.aids


class SpeedRange(NamedTuple):
    speeds_mps: Interval
    mean_mps: Interval  # tighter, since it need hold only once it is summed to a distance

    def hull(self, other: "SpeedRange") -> "SpeedRange":
        return SpeedRange(
            self.speeds_mps.hull(other.speeds_mps), self.mean_mps.hull(other.mean_mps)
        )


def radar_sigma_mps(speed_mps: float) -> float:
    """The noise of one reading."""
    return BOUNDS.radar_noise_mps + BOUNDS.radar_noise_share * abs(speed_mps)


class Radar:
    """The smoothed speed and its trend, and the bounds that follow. All is signed forwards."""

    def __init__(self) -> None:
        self.bounds: SpeedRange | None = None  # None while it has no reading
        self.trend_mps2 = 0.0
        self._speed_mps = 0.0
        self._read_ns = 0
        self._count = 0  # of the readings since it last had none

    def take(self, sample: RadarSample) -> None:
        span_s = (sample.time_ns - self._read_ns) / 1e9
        if sample.speed_mps is None or span_s <= 0:
            return
        self._count = self._count + 1 if span_s * 1e9 <= _TUNING.radar_gap_ns else 1
        self._read_ns = sample.time_ns
        if self._count == 1:
            self._speed_mps, self.trend_mps2 = sample.speed_mps, 0.0
            return
        self._speed_mps += self.trend_mps2 * span_s
        innovation_mps = sample.speed_mps - self._speed_mps
        gain = span_s / (_TUNING.radar_filter_s + span_s)
        self._speed_mps += max(gain, 1 / self._count) * innovation_mps
        self.trend_mps2 += gain * gain / (2 - gain) * innovation_mps / span_s

    def advance(self, now_ns: int, change_mps2: float) -> None:
        age_ns = now_ns - self._read_ns
        if age_ns > _TUNING.radar_gap_ns or self._count < _TUNING.radar_start_count:
            self.bounds = None
            return
        speed_mps = self._speed_mps + self.trend_mps2 * age_ns / 1e9
        noise_mps = radar_sigma_mps(speed_mps)
        scale_mps = BOUNDS.radar_scale_share * abs(speed_mps)
        # After a sudden change of acceleration, the filter falls behind by under its own time.
        lag_mps = change_mps2 * (_TUNING.radar_filter_s + age_ns / 1e9)
        self.bounds = SpeedRange(
            Interval.around(speed_mps, scale_mps + _TUNING.radar_sigmas * noise_mps + lag_mps),
            Interval.around(speed_mps, scale_mps + _TUNING.radar_mean_sigmas * noise_mps),
        )
