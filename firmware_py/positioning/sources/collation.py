"""Slides a measured stretch along the curvature map.

Curvature is compared by its integral, the heading: that averages the gyro's noise and a polyline's
corners out, where the plain difference would be all noise. At each shift the unknown starting
heading, the gyro's bias and its gain are fitted, each within limits, and what is left is the cost.
A match is refused unless all the shifts that the noise could explain form one narrow valley.
"""

import math
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.positioning.sources.collation_kernels import (
    Samples,
    costs,
    find_centre,
    find_valley,
)
from firmware_py.tuning import TUNING

_TUNING = TUNING.curvature


class Match(NamedTuple):
    """Places are counted in steps from the start of the piece of map that was searched."""

    fits: bool  # somewhere, the map explains the measurement
    clear: bool  # and at one place only
    shift: float
    sigma: float
    low: float
    high: float
    centre: float  # the sample about which the match says most
    bias_rps: float  # what the gyro seems to add
    rim: float  # the noise could explain any shift that costs less


def collate(
    track_rad: Samples,
    headings_rad: Samples,
    times_s: Samples,
    step_m: float,
    bias_error_rps: float,
    walk_rad2: float = 0.0,
) -> Match:
    """Both sets of headings run towards rising positions, a step apart.

    `walk_rad2` is the variance that the gyro's noise adds up to over the stretch. A shift absorbs
    much of such a slow error, so the residual does not show it.
    """
    count = len(headings_rad)
    cost, own, bias_rps = costs(
        track_rad, headings_rad, times_s, bias_error_rps, BOUNDS.gyro_gain_share
    )
    best = int(cost.argmin())
    residual_rad2 = float(cost[best]) / count
    fits = math.sqrt(residual_rad2) <= _TUNING.misfit_rad + _TUNING.misfit_share * math.sqrt(
        own / count
    )
    noise = (
        residual_rad2 + _TUNING.floor_rad**2
    ) * _TUNING.alike_m / step_m + _TUNING.walk_share * walk_rad2 * count
    depth = BOUNDS.valley_sigmas**2 * noise
    shift, low, high = find_valley(cost, best, depth)
    sigma = (high - low) / (2 * BOUNDS.valley_sigmas)
    clear = fits and sigma * step_m <= _TUNING.max_sigma_m
    centre = find_centre(track_rad[best - 1 :], times_s) if clear else 0.0
    return Match(fits, clear, shift, sigma, low, high, centre, bias_rps, float(cost[best]) + depth)
