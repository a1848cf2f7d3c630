"""What an encoder on a wheel counts, whichever link it has."""

import math
import random

from sim_hw.vehicle.train import SimulatedTrain

_WRAP_WITHIN_TURNS = 300  # so that the counter wraps in most runs


class Shaft:
    def __init__(self, train: SimulatedTrain, unit: int, chance: random.Random) -> None:
        self.offset_turns = -chance.uniform(0, _WRAP_WITHIN_TURNS)
        self._train = train
        self._wheel = train.wheels[unit]
        self._gain = 1.0
        self._stuck_turns: float | None = None

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        gain = 1 + faults.get("wrong", 0.0) / 100
        self.offset_turns += (self._gain - gain) * self._wheel_turns(now_ns)
        self._gain = gain
        self._stuck_turns = self.turns(now_ns) if "stuck" in faults else None

    @property
    def turns_per_s(self) -> float:
        return self._gain * self._wheel.turns_per_s

    def count(self, now_ns: int, steps_per_turn: int, modulus: int) -> int:
        """`steps_per_turn` is negative for an encoder that counts down."""
        return math.floor(self.turns(now_ns) * steps_per_turn) % modulus

    def turns(self, now_ns: int) -> float:
        if self._stuck_turns is not None:
            return self._stuck_turns
        return self._gain * self._wheel_turns(now_ns) + self.offset_turns

    def _wheel_turns(self, now_ns: int) -> float:
        wheel = self._wheel
        return wheel.turns + wheel.turns_per_s * (now_ns - self._train.time_ns) / 1e9
