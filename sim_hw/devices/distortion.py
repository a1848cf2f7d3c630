"""What the faults of an analogue sensor do to its reading."""

import random


class Distortion:
    """The present gain, bias, ramp and noise of one sensor's faults."""

    def __init__(self, gain_kind: str, bias_kind: str, chance: random.Random) -> None:
        self._gain_kind = gain_kind
        self._bias_kind = bias_kind
        self._chance = random.Random(chance.getrandbits(64))
        self._faults: dict[str, float] = {}
        self._drifting_since_ns = 0

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        if "drift" not in self._faults:
            self._drifting_since_ns = now_ns
        self._faults = faults

    def apply(self, value: float, now_ns: int) -> float:
        faults = self._faults
        if not faults:
            return value
        value *= (1 + faults.get(self._gain_kind, 0.0) / 100) * (-1 if "reversed" in faults else 1)
        value += faults.get(self._bias_kind, 0.0)
        value += faults.get("drift", 0.0) * (now_ns - self._drifting_since_ns) / 1e9
        return value + self._chance.gauss(0.0, faults.get("noise", 0.0))
