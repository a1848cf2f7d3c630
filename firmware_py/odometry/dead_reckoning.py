"""The train's speed while no wheel grips.

The bounds follow from how fast a train can accelerate, from the ground speed if there is one, and
from the assumption that each wheel grips again at least every 1.5 s. The estimate uses the same
fact: a slipping wheel keeps coming back to the true speed and dwells there, but never passes it.
So the filter heeds readings near its own prediction, and any on the far side of it from the slip.
"""

import operator
from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import GroundSpeed
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING


class Reckoning:
    """The speed, its bounds and its trend, for one spell without grip."""

    def __init__(
        self,
        speeds_mps: tuple[float, float, float],
        trend_mps2: float,
        max_acceleration_mps2: float,
        max_gain_mps2: float,
    ) -> None:
        self.low_mps, self.speed_mps, self.high_mps = speeds_mps
        self._trend_mps2 = trend_mps2
        self._max_acceleration_mps2 = max_acceleration_mps2
        self._max_gain_mps2 = max_gain_mps2
        self._recent: deque[tuple[int, float, float]] = deque()

    def update(
        self,
        now_ns: int,
        frame_s: float,
        wheels: list[Wheel],
        departure_mps: float,
        ground: GroundSpeed | None,
    ) -> None:
        reach_mps = self._max_acceleration_mps2 * frame_s
        self.low_mps = -self._highest_mps(-self.low_mps, frame_s)
        self.high_mps = self._highest_mps(self.high_mps, frame_s)
        speed_mps = self._predict(frame_s, wheels, departure_mps)
        if ground is not None:
            self._narrow(ground.speed_mps - ground.error_mps, ground.speed_mps + ground.error_mps)
            # The mean lags behind a train that is changing speed.
            now_mps = ground.speed_mps + self._trend_mps2 * (now_ns - ground.since_ns) / 2e9
            speed_mps = self._correct(speed_mps, now_mps - speed_mps, frame_s / 2)
        if self._must_have_gripped(now_ns, wheels) and ground is None:
            times_ns, lows_mps, highs_mps = zip(*self._recent, strict=True)
            ages_s = [(now_ns - time_ns) / 1e9 + TUNING.wheel.window_s for time_ns in times_ns]
            self._narrow(
                -max(map(self._highest_mps, map(operator.neg, lows_mps), ages_s)),
                max(map(self._highest_mps, highs_mps, ages_s)),
            )
            astray_mps = min(max(speed_mps, min(lows_mps)), max(highs_mps)) - speed_mps
            speed_mps = self._correct(speed_mps, astray_mps, frame_s / 2)
        speed_mps = min(max(speed_mps, self.speed_mps - reach_mps), self.speed_mps + reach_mps)
        self.speed_mps = min(max(speed_mps, self.low_mps), self.high_mps)

    def _highest_mps(self, before_mps: float, span_s: float) -> float:
        """A brake can bring the speed up to 0 from below, but no further."""
        braked_mps = before_mps + self._max_acceleration_mps2 * span_s
        return min(braked_mps, max(before_mps, 0.0) + self._max_gain_mps2 * span_s)

    def _predict(self, frame_s: float, wheels: list[Wheel], departure_mps: float) -> float:
        speed_mps = self.speed_mps + self._trend_mps2 * frame_s
        if speed_mps * self.speed_mps < 0:  # a brake stops a train, and does not turn it round
            speed_mps = self._trend_mps2 = 0.0
        near_mps = TUNING.reckoning.near_mps + TUNING.reckoning.near_share * abs(speed_mps)
        for wheel in wheels:
            innovation_mps = wheel.speed_mps - speed_mps
            slipped = innovation_mps * departure_mps > 0
            weight = 1 / (1 + (innovation_mps / near_mps) ** 2) ** 2 if slipped else 1.0
            speed_mps = self._correct(speed_mps, weight * innovation_mps, frame_s)
        return speed_mps

    def _correct(self, speed_mps: float, innovation_mps: float, span_s: float) -> float:
        span_s = min(span_s, 0.5 / TUNING.reckoning.speed_gain_per_s)
        most_mps2 = self._max_acceleration_mps2
        trend_mps2 = self._trend_mps2 + TUNING.reckoning.trend_gain_per_s2 * span_s * innovation_mps
        self._trend_mps2 = min(max(trend_mps2, -most_mps2), most_mps2)
        return speed_mps + TUNING.reckoning.speed_gain_per_s * span_s * innovation_mps

    def _must_have_gripped(self, now_ns: int, wheels: list[Wheel]) -> bool:
        """Keeps the wheels' lowest and highest speeds, and says if one of them was the truth."""
        recent = self._recent
        if not wheels:
            recent.clear()
            return False
        speeds_mps = [wheel.speed_mps * wheel.low_scale for wheel in wheels]
        speeds_mps += [wheel.speed_mps * wheel.high_scale for wheel in wheels]
        recent.append((now_ns, min(speeds_mps), max(speeds_mps)))
        if now_ns - recent[0][0] < BOUNDS.regrip_ns:
            return False
        while now_ns - recent[1][0] >= BOUNDS.regrip_ns:
            recent.popleft()
        return True

    def _narrow(self, low_mps: float, high_mps: float) -> None:
        if low_mps <= self.high_mps and high_mps >= self.low_mps:
            self.low_mps, self.high_mps = max(self.low_mps, low_mps), min(self.high_mps, high_mps)
