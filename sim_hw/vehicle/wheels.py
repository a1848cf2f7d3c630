"""A simulated wheel: worn, creeping, and at times slipping or sliding."""

import math
import random

_CREEP_PER_MPS2 = 0.004
_MAX_CREEP = 0.005
_CYCLE_S = (0.6, 1.2)  # wheel-slide protection lets go and bites again at this pace
_SLIPPING_SHARE = 0.75  # of a cycle


class Wheel:
    role = "wheel"

    def __init__(self, unit: int, diameter_mm: float, chance: random.Random) -> None:
        self.unit = unit
        self.diameter_mm = diameter_mm
        self.turns = 0.0  # at the start of the present step
        self.turns_per_s = 0.0
        self.forced_slip = 0.0  # by a fault: positive spins, negative slides
        self._turns_per_m = 1000 / (math.pi * diameter_mm)
        self._chance = chance
        self._peak = 0.0
        self._phase = 0.0
        self._cycle_s = 1.0

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self.forced_slip = (faults.get("slip") or -faults.get("slide", 0.0)) / 100

    def step(self, step_s: float, speed_mps: float, effort_mps2: float, peak_slip: float) -> None:
        """Finish the last step, and set the speed for the next."""
        self.turns += self.turns_per_s * step_s
        slip = min(max(effort_mps2 * _CREEP_PER_MPS2, -_MAX_CREEP), _MAX_CREEP)
        peak_slip = self.forced_slip or peak_slip
        if peak_slip or self._peak:
            slip += self._cycle(step_s, peak_slip)
        self.turns_per_s = speed_mps * max(1 + slip, 0.0) * self._turns_per_m

    def _cycle(self, step_s: float, peak_slip: float) -> float:
        self._phase += step_s / self._cycle_s
        if not self._peak or self._phase >= 1:
            # The wheels do not break away together.
            self._phase = 0.0 if self._peak else -self._chance.uniform(0, 0.3)
            self._peak = peak_slip * self._chance.uniform(0.6, 1.0)
            self._cycle_s = self._chance.uniform(*_CYCLE_S)
        if not 0 < self._phase < _SLIPPING_SHARE:
            return 0.0
        return self._peak * math.sin(math.pi * self._phase / _SLIPPING_SHARE) ** 2
