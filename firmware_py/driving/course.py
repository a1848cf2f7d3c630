"""A leg and a train as the planner's tables. Places grow in the direction of travel."""

import math
from collections.abc import Callable, Generator

import numpy as np

from firmware_py.driving import leg_kernels as kernels
from firmware_py.driving.leg_kernels import Floats
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.brakes import FrictionBrakes
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.records import Track
from firmware_py.tuning import TUNING

_TUNING = TUNING.planning
_USUAL_ROTATING_PCT = 6.0


def figures_of(
    train: Train, traction_share: float = 1.0, most_traction_mps2: float = math.inf
) -> Floats:
    """`traction_share` is what the load leaves of each force's acceleration."""
    constant, linear, square = (_gravity_mps2(train) * one for one in train.resistance_n_per_kn)
    figures = np.empty(kernels.RETURNED + 1)
    figures[kernels.TRACTION_MPS2] = min(traction_share * train.traction_mps2, most_traction_mps2)
    figures[kernels.TRACTION_W_PER_KG] = traction_share * train.power_w_per_kg
    figures[kernels.ELECTRIC_MPS2] = traction_share * train.regeneration_mps2
    figures[kernels.ELECTRIC_W_PER_KG] = traction_share * train.regeneration_w_per_kg
    figures[kernels.SLOWING_MPS2] = _TUNING.slowing_mps2
    figures[kernels.CONSTANT] = constant
    figures[kernels.LINEAR] = linear * KMH_PER_MPS
    figures[kernels.SQUARE] = square * KMH_PER_MPS**2
    figures[kernels.DRAWN] = 1 / train.traction_efficiency
    figures[kernels.RETURNED] = train.regeneration_efficiency
    return figures


def lay_out(
    track: Track,
    train: Train,
    from_m: float,
    mark_m: float,
    ceilings: Callable[[Floats], Floats | None],
) -> Generator[None, None, Floats]:
    """Makes the course, a slice at each `next`.

    `ceilings` gives the highest speeds at rising places, or None to be asked again.
    """
    places_m = _places_m(from_m, mark_m)
    course = np.zeros((3, len(places_m)))
    course[kernels.PLACE_M] = places_m
    middles_m = (places_m[:-1] + places_m[1:]) / 2
    # A step that is longer than the train takes the mean over its own length.
    spans_m = np.maximum(np.diff(places_m), train.length_m)
    centres_m = middles_m - train.length_m / 2
    for first in range(0, len(middles_m), _TUNING.slice_place_count):
        part = slice(first, min(first + _TUNING.slice_place_count, len(middles_m)))
        yield
        while (ceilings_mps := ceilings(places_m[part])) is None:
            yield
        course[kernels.CEILING_MPS, part] = ceilings_mps
        yield
        for steps in (track.gradients, track.curve_resistance):
            permille = _means(steps, centres_m[part], spans_m[part])
            course[kernels.DRAG_MPS2, part] += _gravity_mps2(train) * permille
    return course


def _gravity_mps2(train: Train) -> float:
    """For each per mille. A friction brake's formula has its own rotating mass."""
    pct = None if isinstance(train.brakes, FrictionBrakes) else train.rotating_mass_pct
    return GRAVITY_MPS2 / (1000 + 10 * (_USUAL_ROTATING_PCT if pct is None else pct))


def _places_m(from_m: float, mark_m: float) -> Floats:
    """Even steps, but ever shorter ones towards the mark, where a metre takes longest."""
    length_m = max(mark_m - from_m, 2 * _TUNING.last_step_m)
    step_m = min(
        max(length_m / _TUNING.usual_step_count, _TUNING.least_step_m), _TUNING.long_step_m
    )
    step_m = max(step_m, length_m / _TUNING.most_step_count)
    before_m, near_m = [0.0], _TUNING.last_step_m
    while near_m < step_m and before_m[-1] + 2 * near_m <= length_m:
        before_m.append(before_m[-1] + near_m)
        near_m *= _TUNING.step_ratio
    count = math.ceil((length_m - before_m[-1]) / step_m)
    even_m = np.linspace(length_m, before_m[-1], count, endpoint=False)
    return mark_m - np.concatenate((even_m, before_m[::-1]))


def _means(steps: Steps, centres_m: Floats, spans_m: Floats) -> Floats:
    lows_m, highs_m = centres_m - spans_m / 2, centres_m + spans_m / 2
    end_m = float(highs_m.max())
    edges_m, values = np.array([*steps.within(float(lows_m.min()), end_m), (end_m, 0.0)]).T
    sums = np.zeros(len(edges_m))
    np.cumsum(values[:-1] * (edges_m[1:] - edges_m[:-1]), out=sums[1:])
    means: Floats = (np.interp(highs_m, edges_m, sums) - np.interp(lows_m, edges_m, sums)) / spans_m
    return means
