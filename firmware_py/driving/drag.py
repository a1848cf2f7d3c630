"""What slows a coasting train, by the track data and the train file."""

import bisect
import itertools

from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.profile import Steps
from firmware_py.protection.route import Route

_USUAL_ROTATING_PCT = 6.0


class _Integral:
    """Of a profile along the track, so that its mean under a train is two look-ups."""

    def __init__(self, steps: Steps) -> None:
        self._starts_m, self._values = steps.starts_m, steps.values
        self._anchors_m = [0.0, *steps.starts_m[1:]]
        spans = zip(self._values, itertools.pairwise(self._anchors_m), strict=False)
        self._sums = [0.0, *itertools.accumulate(value * (b - a) for value, (a, b) in spans)]

    def mean(self, from_m: float, to_m: float) -> float:
        return (self._up_to(to_m) - self._up_to(from_m)) / (to_m - from_m)

    def _up_to(self, place_m: float) -> float:
        index = bisect.bisect(self._starts_m, place_m) - 1
        return self._sums[index] + self._values[index] * (place_m - self._anchors_m[index])


class Drag:
    """The gradients and curves of one route, and its train's running resistance."""

    def __init__(self, route: Route) -> None:
        self.route = route
        train = route.train
        self._gradients = _Integral(route.track.gradients)
        self._curves = _Integral(route.track.curve_resistance)
        rotating_pct = train.rotating_mass_pct
        inertia = 1 + (_USUAL_ROTATING_PCT if rotating_pct is None else rotating_pct) / 100
        self._mps2_a_permille = GRAVITY_MPS2 / inertia / 1000
        self._length_m, self._resistance = train.length_m, train.resistance_n_per_kn

    def gradient_mps2(self, front_m: float) -> float:
        """Positive uphill."""
        return self._mps2_a_permille * self._gradients.mean(front_m - self._length_m, front_m)

    def total_mps2(self, front_m: float, speed_mps: float) -> float:
        constant, linear, square = self._resistance
        speed_kmh = speed_mps * KMH_PER_MPS
        permille = constant + (linear + square * speed_kmh) * speed_kmh
        permille += self._curves.mean(front_m - self._length_m, front_m)
        return self.gradient_mps2(front_m) + self._mps2_a_permille * permille
