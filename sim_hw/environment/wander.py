"""An error that changes slowly."""

import math
import random


class Wander:
    """A first-order Gauss-Markov process: it keeps its spread, and forgets in `memory_s`."""

    def __init__(
        self, spread: float, memory_s: float, step_s: float, chance: random.Random
    ) -> None:
        self._chance = chance
        self._kept = math.exp(-step_s / memory_s)
        self._kick = spread * math.sqrt(1 - self._kept**2)
        self._value = chance.gauss(0.0, spread)

    def step(self) -> float:
        self._value = self._value * self._kept + self._chance.gauss(0.0, self._kick)
        return self._value
