"""The likely speed while no wheel grips. Its bounds are `speed_bounds`' business.

A slipping wheel keeps coming back towards the true speed, but never passes it. So the filter heeds
readings near its own prediction, and any on the far side of it from the slip.
"""

from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.tuning import TUNING

_TUNING = TUNING.reckoning


class Reckoning:
    """The speed and its trend, for one spell without grip."""

    def __init__(self, speed_mps: float, trend_mps2: float, max_acceleration_mps2: float) -> None:
        self.speed_mps = speed_mps
        self._trend_mps2 = trend_mps2
        self._most_mps2 = max_acceleration_mps2
        self._age_s = 0.0
        self._recent: deque[tuple[float, float, float]] = deque()  # age, lowest and highest speed

    def update(
        self,
        frame_s: float,
        wheels_mps: list[float],
        departure_mps: float,
        ground_mps: tuple[float, float] | None,
        bounds_mps: Interval,
    ) -> float:
        """`ground_mps` is the cable's mean speed and the age of that mean, in seconds."""
        speed_mps = self.speed_mps + self._trend_mps2 * frame_s
        if speed_mps * self.speed_mps < 0:  # a brake stops a train, and does not turn it round
            speed_mps = self._trend_mps2 = 0.0
        near_mps = _TUNING.near_mps + _TUNING.near_share * abs(speed_mps)
        for wheel_mps in wheels_mps:
            innovation_mps = wheel_mps - speed_mps
            slipped = innovation_mps * departure_mps > 0
            weight = 1 / (1 + (innovation_mps / near_mps) ** 2) ** 2 if slipped else 1.0
            speed_mps = self._correct(speed_mps, weight * innovation_mps, frame_s)
        if ground_mps is not None:
            now_mps = ground_mps[0] + self._trend_mps2 * min(ground_mps[1], _TUNING.longest_lead_s)
            speed_mps = self._correct(speed_mps, now_mps - speed_mps, frame_s / 2)
        elif recent_mps := self._recent_range(frame_s, wheels_mps):
            astray_mps = recent_mps.clamp(speed_mps) - speed_mps
            speed_mps = self._correct(speed_mps, astray_mps, frame_s / 2)
        speed_mps = Interval.around(self.speed_mps, self._most_mps2 * frame_s).clamp(speed_mps)
        self.speed_mps = bounds_mps.clamp(speed_mps)
        self._correct(speed_mps, self.speed_mps - speed_mps, 1 / _TUNING.speed_gain_per_s)
        return self.speed_mps

    def _recent_range(self, frame_s: float, wheels_mps: list[float]) -> Interval | None:
        """The wheels' speeds over the last cycle of slip, among which the train's is likely."""
        recent = self._recent
        self._age_s += frame_s
        if not wheels_mps:
            recent.clear()
            return None
        recent.append((self._age_s, min(wheels_mps), max(wheels_mps)))
        if self._age_s - recent[0][0] < BOUNDS.regrip_ns / 1e9:
            return None
        recent.popleft()
        return Interval(min(low for _, low, _ in recent), max(high for _, _, high in recent))

    def _correct(self, speed_mps: float, innovation_mps: float, span_s: float) -> float:
        span_s = min(span_s, 0.5 / _TUNING.speed_gain_per_s)
        trend_mps2 = self._trend_mps2 + _TUNING.trend_gain_per_s2 * span_s * innovation_mps
        self._trend_mps2 = min(max(trend_mps2, -self._most_mps2), self._most_mps2)
        return speed_mps + _TUNING.speed_gain_per_s * span_s * innovation_mps
