"""The two axles that carry the tachometers."""

import math
import random

import numpy as np

from sim_hw.vehicle import axles

_BEHIND_FRONT_M = (3.0, 17.0)  # one in each bogie of the leading vehicle
_CYCLE_S = (0.6, 1.2)  # of a forced slip
_SLIPPING_SHARE = 0.75  # of a cycle


def draw_axles(length_m: float, chance: random.Random) -> axles.Floats:
    """The kernel's state for a standing train. No two axles are tuned alike."""
    state = np.zeros((2, axles.COLUMNS))
    for row, behind_m in zip(state, _BEHIND_FRONT_M, strict=True):
        row[axles.BEHIND_M] = behind_m * min(length_m / sum(_BEHIND_FRONT_M), 1.0)
        row[axles.DICE] = chance.randrange(1, axles.DICE_MODULUS)
        row[axles.USUAL_SLIDE] = chance.uniform(0.07, 0.17)
        row[axles.HELD_SLIP_MPS] = chance.uniform(0.2, 0.7)
    return state


class Wheel:
    """A worn wheel: how far it has turned, and any slip that a fault forces on it."""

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

    def turn(self) -> None:
        """Forwards is now the way in which it counts down, or again the way that it counts up."""
        self._turns_per_m = -self._turns_per_m

    def step(self, rim_mps: float, train_mps: float) -> None:
        """Finish the last step, and set the speed for the next."""
        self.turns += self.turns_per_s * axles.STEP_S
        if self.forced_slip or self._peak:
            depth = self._cycle()
            rim_mps += depth * (train_mps * (1 + self._peak) - rim_mps)
        self.turns_per_s = rim_mps * self._turns_per_m

    def _cycle(self) -> float:
        """How far the forced slip has gone towards its peak, from 0 to 1."""
        self._phase += axles.STEP_S / self._cycle_s
        if not self._peak or self._phase >= 1:
            # The wheels do not break away together.
            self._phase = 0.0 if self._peak else -self._chance.uniform(0, 0.3)
            self._peak = self.forced_slip * self._chance.uniform(0.6, 1.0)
            self._cycle_s = self._chance.uniform(*_CYCLE_S)
        if not (self._peak and 0 < self._phase < _SLIPPING_SHARE):
            return 0.0
        return math.sin(math.pi * self._phase / _SLIPPING_SHARE) ** 2
