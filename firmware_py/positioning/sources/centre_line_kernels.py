"""Finds the nearest place on a centre line, through a hashed grid of cubes."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

CUBE_M = 128.0
SEGMENT_M = 24.0  # the longest, so that a segment stays near the cube that it is filed under
_REACH_M = (CUBE_M - SEGMENT_M) / 2  # a fix that is further from the track may not find it
_OTHER_PASS_M = 100.0  # places this far apart along the line are different passes
_HINT_WEIGHT = 0.02  # of a metre along the line, against a metre across it


@kernel("int64(int64, int64, int64, int64)")
def bucket_of(x: int, y: int, z: int, buckets: int) -> int:
    return (x * 73_856_093 + y * 19_349_663 + z * 83_492_791) % buckets


@kernel("UniTuple(float64, 2)(float64[:, ::1], int64, float64, float64, float64)")
def _drop(
    points: NDArray[np.float64], segment: int, x: float, y: float, z: float
) -> tuple[float, float]:
    """The position of a segment's nearest point, and the square of the distance to it."""
    start, end = points[segment], points[segment + 1]
    run_x, run_y, run_z = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    x, y, z = x - start[0], y - start[1], z - start[2]
    share = (x * run_x + y * run_y + z * run_z) / (run_x**2 + run_y**2 + run_z**2 + 1e-12)
    within = min(max(share, 0.0), 1.0)
    aside_m2 = (x - within * run_x) ** 2 + (y - within * run_y) ** 2 + (z - within * run_z) ** 2
    # Cutting off the errors that point beyond an end of the line would bias the rest.
    if not (segment == 0 if share < 0 else segment == len(points) - 2):
        share = within
    return start[3] + share * (end[3] - start[3]), aside_m2


@kernel(
    "UniTuple(float64, 3)"
    "(float64[:, ::1], int64[::1], int64[::1], float64, float64, float64, float64, float64)"
)
def nearest(
    points: NDArray[np.float64],
    starts: NDArray[np.int64],
    segments: NDArray[np.int64],
    x: float,
    y: float,
    z: float,
    hint_m: float,
    most_cost_m2: float,
) -> tuple[float, float, float]:
    """The first sweep finds the best place, and the second the nearest other pass."""
    best_m, best_m2, least_cost, other_m2 = 0.0, math.inf, math.inf, math.inf
    for corner in range(16):
        bucket = bucket_of(
            math.floor(x / CUBE_M - 0.5) + (corner & 1),
            math.floor(y / CUBE_M - 0.5) + (corner >> 1 & 1),
            math.floor(z / CUBE_M - 0.5) + (corner >> 2 & 1),
            len(starts) - 1,
        )
        for index in range(starts[bucket], starts[bucket + 1]):
            position_m, aside_m2 = _drop(points, segments[index], x, y, z)
            if aside_m2 > _REACH_M**2:
                continue
            cost = aside_m2 + min((_HINT_WEIGHT * (position_m - hint_m)) ** 2, most_cost_m2)
            if corner < 8 and cost < least_cost:
                best_m, best_m2, least_cost = position_m, aside_m2, cost
            elif corner >= 8 and abs(position_m - best_m) > _OTHER_PASS_M:
                other_m2 = min(other_m2, aside_m2)
    return best_m, math.sqrt(best_m2), math.sqrt(other_m2)
