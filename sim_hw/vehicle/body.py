"""The body of one vehicle, on which an accelerometer or a radar rides.

The figures are assumed: a body on soft secondary springs dips its nose by about 0.1 degree in a
full service stop.
"""

import math
import random

from sim_hw.vehicle.train import SimulatedTrain

_BOGIE_SPACING_M = 14.0
_PITCH_RAD_PER_MPS2 = (0.0005, 0.002)
_PITCH_LAG_S = 0.3
_UNEVENNESS_RAD = 0.0005
_UNEVENNESS_WAVELENGTH_M = (20.0, 40.0)


class Body:
    """Its mean motion between two looks, and its pitch against the rail. Nose up is positive.

    Like the sensors on it, it counts towards the first cab, whichever cab leads.
    """

    def __init__(self, train: SimulatedTrain, offset_m: float, seed: int) -> None:
        chance = random.Random(f"{seed} body")  # every sensor rides on like springs
        self.direction = train.direction  # along the line, of the first cab
        self.middle_m = train.front_m - offset_m  # in that direction
        self.speed_mps = self.acceleration_mps2 = self.pitch_rad = 0.0
        self._train = train
        self._offset_m = offset_m
        self._time_ns = train.time_ns
        self._springs_rad_per_mps2 = chance.uniform(*_PITCH_RAD_PER_MPS2)
        self._springs_rad = 0.0
        self._wave_rad_per_m = math.tau / chance.uniform(*_UNEVENNESS_WAVELENGTH_M)

    @property
    def slope(self) -> float:
        train, half_m = self._train, _BOGIE_SPACING_M / 2
        middle_m = train.facing * self.middle_m
        return train.facing * train.terrain.mean_slope(middle_m - half_m, middle_m + half_m)

    def move_to(self, now_ns: int) -> None:
        train, span_s = self._train, (now_ns - self._time_ns) / 1e9
        if span_s <= 0:
            return
        speed_mps = train.speed_mps + train.acceleration_mps2 * (now_ns - train.time_ns) / 1e9
        speed_mps *= train.facing
        self.acceleration_mps2 = (speed_mps - self.speed_mps) / span_s
        self.speed_mps, self._time_ns = speed_mps, now_ns
        self.middle_m = self.direction * train.position_m(now_ns, self._offset_m)
        settled_rad = self._springs_rad_per_mps2 * self.acceleration_mps2
        self._springs_rad -= (settled_rad - self._springs_rad) * math.expm1(-span_s / _PITCH_LAG_S)
        uneven_rad = _UNEVENNESS_RAD * math.sin(self._wave_rad_per_m * self.middle_m)
        self.pitch_rad = self._springs_rad + uneven_rad
