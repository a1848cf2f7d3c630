"""One way that the train may have gone, and how well the sensors fit it.

A small Kalman filter says what each sensor should read if the hypothesis is right. Its states are
the position; the wheel's scale error or, with no wheel, the speed; the gyro's heading and bias; and
the receiver's wander, slower offset and passing reflection, each east and north. Since those errors
are states, a receiver that stays 2 m to one side is one piece of evidence, and not one a fix.
"""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.positioning.network import hypothesis_kernels as kernels
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.hypothesis_kernels import (
    BIAS,
    HEADING,
    POSITION,
    RATE,
    REFLECTION,
    Origin,
)
from firmware_py.positioning.network.trail import Leg
from firmware_py.tuning import TUNING

_TUNING = TUNING.network
_UNKNOWN_RAD = 10.0
_RECEIVER_M = [_TUNING.wander_m] * 2 + [_TUNING.offset_m] * 2 + [0.0] * 2
_FIRST_SIGMAS = [0.0, 0.0, _UNKNOWN_RAD, _TUNING.bias_rad_per_s, *_RECEIVER_M]
_FIRST_BELIEF = np.vstack([np.zeros(kernels.STATES), np.diag(np.square(_FIRST_SIGMAS))])


class Doubt(NamedTuple):
    """A rival that was given up though it was not disproved, and those before it."""

    own: Leg
    rival: Leg
    share: float  # of the two together, that the own way had
    earlier: "Doubt | None"


def origin_at(latitude_deg: float, longitude_deg: float) -> Origin:
    """With the lengths of a degree on the WGS 84 ellipsoid."""
    cosine = math.cos(math.radians(latitude_deg))
    north_m, east_m = 111_694.0 - 1119.7 * cosine**2, (111_694.0 - 374.5 * cosine**2) * cosine
    return latitude_deg, longitude_deg, north_m, east_m


class Hypothesis:
    """A trail that reaches a little ahead of the train, a filter along it, and a weight."""

    def __init__(self, atlas: Atlas, tip: Leg, position_m: float, sigma_m: float) -> None:
        self.log_weight = 0.0  # against the likeliest
        self.share = 0.0  # of all weights
        self.position_m, self.sigma_m, self.rate = position_m, sigma_m, 0.0
        self.facing = tip.direction  # what a metre on the wheel adds to the position
        self.aside_m = self.off_m = 0.0  # of the last fix: across the track, and in all
        self.nearer_s = 0.0  # for how long it has lain much nearer the fixes than the leader
        self.back_m = 0.0  # how far it has run against its last leg
        self.doubt: Doubt | None = None
        self._atlas = atlas
        self.belief = _FIRST_BELIEF.copy()
        kernels.reset(self.belief, POSITION, position_m, sigma_m)
        self.follow(tip)

    def follow(self, tip: Leg) -> None:
        """Take this trail, of which the legs around the train make the route."""
        self.tip = tip
        rear_m = self.position_m - tip.direction * (_TUNING.rear_m + 3 * self.sigma_m)
        self.legs, last = [tip], tip.back_to(rear_m)
        while self.legs[-1] is not last and (before := self.legs[-1].before):
            self.legs.append(before)
        rows = self._atlas.first_rows
        self.route = np.array(
            [
                (
                    rows[leg.entry.element],
                    rows[leg.entry.element + 1] - 1,
                    leg.position_m(0.0),
                    -leg.direction if leg.entry.side else leg.direction,
                    max(leg.from_m, leg.to_m),
                )
                for leg in self.legs[:: -tip.direction]
            ]
        )

    def fork(self, share: float) -> "Hypothesis":
        """A copy, with this share of the weight. Its own weight stays."""
        twin = Hypothesis.__new__(Hypothesis)  # several times as fast as `copy.copy`
        twin.__dict__.update(self.__dict__)
        twin.belief = self.belief.copy()
        twin.log_weight += math.log(share)
        return twin

    @property
    def leg(self) -> Leg:
        """That the train is on."""
        return self.tip.back_to(self.position_m)

    @property
    def room_m(self) -> float:
        """From the train to the end of the trail."""
        return (self.tip.to_m - self.position_m) * self.tip.direction

    def restart_rate(self, rate: float, sigma: float) -> None:
        kernels.reset(self.belief, RATE, rate, sigma)
        self.rate = rate

    def allow_step(self, step_m2: float) -> None:
        """The receiver's error has leapt, as beside a wall, and may stay for a stretch."""
        for state in (REFLECTION, REFLECTION + 1):
            self.belief[state + 1, state] += step_m2

    def forget_heading(self) -> None:
        kernels.reset(self.belief, HEADING, 0.0, _UNKNOWN_RAD)

    def learn_gyro_from(self, other: "Hypothesis") -> None:
        sigma = math.sqrt(other.belief[BIAS + 1, BIAS])
        kernels.reset(self.belief, BIAS, other.belief[0, BIAS], 3 * sigma)

    def foot(self, origin: Origin) -> tuple[float, complex, complex]:
        """The position beside the origin, its place, and the direction of rising positions."""
        return kernels.foot(self._atlas.points, self.route, self.position_m, origin)

    def place(self, origin: Origin) -> complex:
        return kernels.place(self._atlas.points, self.route, self.position_m, origin)

    def way(self, origin: Origin) -> complex:
        """The direction of rising positions."""
        return kernels.way(self._atlas.points, self.route, self.position_m, 5.0, origin)

    def chance_between(self, leg: Leg, position_m: float, sigma_m: float) -> float:
        """That the train is on this leg of the route. The outermost legs take what lies beyond."""
        scale = leg.direction / (sigma_m * math.sqrt(2))
        after = 1.0 if leg is self.tip else math.erf((leg.to_m - position_m) * scale)
        before = math.erf((leg.from_m - position_m) * scale)
        return (after - before) / 2
