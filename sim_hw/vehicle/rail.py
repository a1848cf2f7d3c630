"""The rail's surface: Polach's parameters for a scenario's adhesion, and its slippery patches."""

import functools
import math

import numpy as np

from sim_hw.scenario import Scenario
from sim_hw.vehicle.axles import Floats, creep_force

# A, B in s/m, kA and kS, from Polach's Table 2
DRY = (0.40, 0.60, 1.00, 0.40)
WET = (0.40, 0.20, 0.30, 0.10)
_WET_UP_TO, _DRY_FROM = 0.20, 0.25
_RATED_MPS = 20.0  # the speed at which the peak is the scenario's adhesion
_SLIPS_MPS = np.geomspace(0.01, 4.0, 120).tolist()


@functools.lru_cache(maxsize=256)
def polach_parameters(adhesion: float) -> tuple[float, ...]:
    """mu0, A, B, kA and kS of a rail with this peak."""
    dryness = min(max((adhesion - _WET_UP_TO) / (_DRY_FROM - _WET_UP_TO), 0.0), 1.0)
    shape = [wet + dryness * (dry - wet) for wet, dry in zip(WET, DRY, strict=True)]
    mu0 = adhesion
    for _ in range(6):  # the peak is nearly in proportion to mu0
        mu0 *= adhesion / max(creep_force(slip, _RATED_MPS, mu0, *shape) for slip in _SLIPS_MPS)
    return mu0, *shape


def rail_table(scenario: Scenario) -> Floats:
    """A row for each stretch, in the direction of travel. Where patches overlap, the worst."""
    sign = scenario.mission.direction
    patches = [
        (*sorted((sign * patch.from_m, sign * patch.to_m)), patch.adhesion)
        for patch in scenario.slippery
    ]
    rows = []
    for from_m in sorted({-math.inf, *(end_m for patch in patches for end_m in patch[:2])}):
        here = (adhesion for low_m, high_m, adhesion in patches if low_m <= from_m < high_m)
        rows.append((from_m, *polach_parameters(min(here, default=scenario.adhesion))))
    return np.array(rows)
