"""What an antenna on the train makes of the satellites: in the open, in cuttings and tunnels.

docs/gnss-and-gyro.md gives the origin of each figure.
"""

import cmath
import functools
import math
import random
from collections.abc import Sequence

from msgspec import Struct

from firmware_py.model.line import Line, Stretch
from sim_hw.environment.wander import Wander

_WANDER_M = 0.8  # on each axis
_DRIFT_M = 0.75  # likewise, from orbits, clocks and the ionosphere
_DRIFT_MEMORY_S = 1800.0
_NOISE_M = 0.15
_SPEED_NOISE_MPS = 0.05  # at an HDOP of 1
_SPEED_NOISE_PER_S = 0.05  # more, for each metre of multipath
_REFLECTOR_SPACING_M = 1000.0  # the mean, between buildings or bridges beside open track
_REFLECTOR_LENGTH_M = (20.0, 150.0)
_REFLECTOR_ERROR_M = 3.0  # the mean of an exponential distribution, so it has no largest
_SMOOTHING_S = 1.0  # the receiver's own filter lets a reflection in gradually
_OPEN_SATELLITES = 10.5
_CUTTING_SATELLITES = 5.0
_FEWEST_SATELLITES = 4
_MOST_SATELLITES = 12  # all that one GGA or GSA reports
_OPEN_GEOMETRY = 3.0  # HDOP times the root of the count
_CUTTING_GEOMETRY = 8.0  # what is left of the sky lies along the track
_MULTIPATH_M = (5.0, 20.0)
_REFLECTION_S = (2.0, 6.0)  # how long one lasts
_SEARCH_S = (1.0, 3.0)  # from the portal to the first fix
_SETTLING_S = 6.0
_FIRST_FIX_ERROR_M = (10.0, 30.0)


class Reception(Struct, frozen=True, gc=False):
    satellites: int
    hdop: float
    east_error_m: float
    north_error_m: float
    speed_error_mps: float


class _Reflectors:
    """Multipath beside open track. It leaves the satellites in view, so no figure announces it.

    It belongs to the place: a train that stops beside a building keeps its error.
    """

    def __init__(self, step_s: float, chance: random.Random) -> None:
        self._seed = chance.getrandbits(64)
        self._gain = 1 - math.exp(-step_s / _SMOOTHING_S)
        self._error_m = 0j

    def step(self, position_m: float) -> complex:
        self._error_m += self._gain * (self._error_at(position_m) - self._error_m)
        return self._error_m

    def _error_at(self, position_m: float) -> complex:
        section, along_m = divmod(position_m, _REFLECTOR_SPACING_M)
        from_m, to_m, error_m = _reflector(self._seed + int(section))
        return error_m if from_m <= along_m <= to_m else 0j


@functools.lru_cache(maxsize=4)
def _reflector(seed: int) -> tuple[float, float, complex]:
    """Where in its section it begins and ends, and the error that it causes."""
    chance = random.Random(seed)
    length_m = chance.uniform(*_REFLECTOR_LENGTH_M)
    from_m = chance.uniform(0, _REFLECTOR_SPACING_M - length_m)
    size_m = chance.expovariate(1 / _REFLECTOR_ERROR_M)
    return from_m, from_m + length_m, cmath.rect(size_m, chance.uniform(0, math.tau))


class Sky:
    """The receiver's errors, and its hold on the satellites, from one epoch to the next."""

    def __init__(self, line: Line, step_s: float, chance: random.Random) -> None:
        self._line = line
        self._step_s = step_s
        self._chance = chance
        self._east_m = Wander(_WANDER_M, 60.0, step_s, chance)
        self._north_m = Wander(_WANDER_M, 60.0, step_s, chance)
        self._east_drift_m = Wander(_DRIFT_M, _DRIFT_MEMORY_S, step_s, chance)
        self._north_drift_m = Wander(_DRIFT_M, _DRIFT_MEMORY_S, step_s, chance)
        self._reflectors = _Reflectors(step_s, chance)
        self._extra_satellites = Wander(0.9, 20.0, step_s, chance)
        self._geometry_log = Wander(0.12, 30.0, step_s, chance)
        self._tracked_s = math.inf  # since the first fix after a tunnel; negative while searching
        # Errors on the ground are complex numbers: east is real, and north imaginary.
        self._first_fix_error_m = self._multipath_m = 0j
        self._reflection_left_s = 0.0

    def step(self, position_m: float) -> Reception | None:
        """The next epoch for an antenna at `position_m`, or None for no fix."""
        if not self._track(position_m):
            return None
        in_cutting = _within(self._line.cutting, position_m)
        unsettled = max(1 - self._tracked_s / _SETTLING_S, 0.0)
        in_view = _CUTTING_SATELLITES if in_cutting else _OPEN_SATELLITES
        in_view += self._extra_satellites.step()
        in_use = round(in_view - (in_view - _FEWEST_SATELLITES) * unsettled)
        satellites = min(max(in_use, _FEWEST_SATELLITES), _MOST_SATELLITES)
        geometry = _CUTTING_GEOMETRY if in_cutting else _OPEN_GEOMETRY * (1 + 2 * unsettled)
        hdop = geometry * math.exp(self._geometry_log.step()) / math.sqrt(satellites)
        error_m = self._open_sky_error_m() + self._first_fix_error_m * unsettled**2
        multipath_m = self._reflect() if in_cutting else self._reflectors.step(position_m)
        error_m += multipath_m
        noise_mps = _SPEED_NOISE_MPS * hdop + _SPEED_NOISE_PER_S * abs(multipath_m)
        speed_error_mps = self._chance.gauss(0.0, noise_mps)
        return Reception(satellites, hdop, error_m.real, error_m.imag, speed_error_mps)

    def _track(self, position_m: float) -> bool:
        if _within(self._line.tunnel, position_m):
            self._tracked_s = -self._chance.uniform(*_SEARCH_S)
            self._first_fix_error_m = self._any_way_m(_FIRST_FIX_ERROR_M)
        else:
            self._tracked_s += self._step_s
        return self._tracked_s >= 0

    def _open_sky_error_m(self) -> complex:
        noise_m = complex(self._chance.gauss(0.0, _NOISE_M), self._chance.gauss(0.0, _NOISE_M))
        drift_m = complex(self._east_drift_m.step(), self._north_drift_m.step())
        return complex(self._east_m.step(), self._north_m.step()) + drift_m + noise_m

    def _reflect(self) -> complex:
        self._reflection_left_s -= self._step_s
        if self._reflection_left_s <= 0:
            self._reflection_left_s = self._chance.uniform(*_REFLECTION_S)
            self._multipath_m = self._any_way_m(_MULTIPATH_M)
        return self._multipath_m

    def _any_way_m(self, sizes_m: tuple[float, float]) -> complex:
        return cmath.rect(self._chance.uniform(*sizes_m), self._chance.uniform(0, math.tau))


def _within(stretches: Sequence[Stretch], position_m: float) -> bool:
    return any(stretch.from_m <= position_m <= stretch.to_m for stretch in stretches)
