"""The slope that the accelerometer stands on, as far as the controller knows it."""

import itertools
import math

from firmware_py.fault_model import BOUNDS
from firmware_py.model import profile
from firmware_py.model.base import GRAVITY_MPS2
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.odometry.inertial import Slope
from firmware_py.tuning import TUNING

_TUNING = TUNING.inertial
_MPS2_PER_PERMILLE = GRAVITY_MPS2 / 1000


class Slopes:
    """The line's gradients, if the train has them. Positions grow in the direction of travel."""

    def __init__(self, configuration: Configuration) -> None:
        steepest_mps2 = configuration.steepest_permille * _MPS2_PER_PERMILLE
        sigma_mps2 = math.hypot(steepest_mps2 / 2, _TUNING.uneven_track_mps2)
        self.unknown = Slope(0.0, sigma_mps2, known=not steepest_mps2)
        self._gradients: profile.Steps | None = None
        if steepest_mps2 and configuration.rules.track_data == "database":
            direction = configuration.mission.direction
            self._gradients = profile.gradients_permille(configuration.line, direction)

    def under(self, places_m: Interval) -> Slope:
        """For a vehicle whose middle is somewhere in there, and most likely at the middle."""
        if self._gradients is None or not places_m.width < _TUNING.vaguest_m:
            return self.unknown
        steps = self._gradients.within(*places_m.widened(BOUNDS.bogie_spacing_m / 2))
        if len(steps) == 1:
            return Slope(steps[0][1] * _MPS2_PER_PERMILLE, _TUNING.uneven_track_mps2, True)
        likely = _mean(self._gradients, places_m.middle)
        others = [_mean(self._gradients, at_m) for at_m in places_m]
        others += [permille for at_m, permille in steps[1:-1] if at_m in places_m]
        doubt_mps2 = max(abs(other - likely) for other in others) * _MPS2_PER_PERMILLE / 2
        sigma_mps2 = math.hypot(doubt_mps2, _TUNING.uneven_track_mps2)
        return Slope(likely * _MPS2_PER_PERMILLE, sigma_mps2, True)


def _mean(gradients: profile.Steps, middle_m: float) -> float:
    """Between the vehicle's bogies."""
    from_m, to_m = Interval.around(middle_m, BOUNDS.bogie_spacing_m / 2)
    spans = itertools.pairwise([*gradients.within(from_m, to_m), (to_m, 0.0)])
    return sum(value * (end_m - at_m) for (at_m, value), (end_m, _) in spans) / (to_m - from_m)
