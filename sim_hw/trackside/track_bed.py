"""The ground between the rails, as a radar sees it. The figures are assumed."""

import bisect
import random

_STRETCH_M = (50.0, 600.0)
_BALLAST_SHARE = 0.7
_BALLAST_ERROR = 0.002
_OTHER_ERROR = 0.008  # slab track, bridges and crossings scatter the beam otherwise
_MEAN_MIRROR_SPACING_M = 1500.0
_MIRROR_M = (5.0, 60.0)  # standing water or packed snow, which sends no echo back


class TrackBed:
    """Stretches that each shift a radar's scale, and patches that give no echo."""

    def __init__(self, length_m: float, seed: int) -> None:
        chance = random.Random(f"{seed} track bed")
        self._ends_m: list[float] = []
        self._errors: list[float] = []
        at_m = 0.0
        while at_m <= length_m:
            at_m += chance.uniform(*_STRETCH_M)
            most = _BALLAST_ERROR if chance.random() < _BALLAST_SHARE else _OTHER_ERROR
            self._ends_m.append(at_m)
            self._errors.append(chance.uniform(-most, most))
        self._mirror_edges_m: list[float] = []
        at_m = 0.0
        while (from_m := at_m + chance.expovariate(1 / _MEAN_MIRROR_SPACING_M)) < length_m:
            at_m = from_m + chance.uniform(*_MIRROR_M)
            self._mirror_edges_m += from_m, at_m

    def scale_error(self, position_m: float) -> float:
        return self._errors[min(bisect.bisect(self._ends_m, position_m), len(self._errors) - 1)]

    def gives_echo(self, position_m: float) -> bool:
        return bisect.bisect(self._mirror_edges_m, position_m) % 2 == 0
