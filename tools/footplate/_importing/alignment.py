"""Circular curves that follow a drawn centre line.

The heading against distance is fitted, by least squares, with straight pieces between knots: each
is a curve of one radius. The fit's error sums to nothing round every knot, so the line does not
drift aside however long it is. That running sum is how far aside it lies, and a piece is halved
while it is too far. The corners of a coarse drawing are thereby rounded, and not copied.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.line import Origin
from footplate._importing.course import Section

Values = NDArray[np.float64]

_ASIDE_M = (0.4, 2.0)  # allowed where the drawing is fine, and where it is coarsest
_SHORTEST_CURVE_M = 8
_SAME_POINT_M = 0.05
_STEP_M = 1.0


class Alignment(NamedTuple):
    origin: Origin
    curves: list[Section]


def fit(points: Values, positions_m: Values) -> Alignment:
    """`points` are latitudes and longitudes. The curves are placed by their `positions_m`."""
    from pyproj import Geod

    latitudes, longitudes = points.T
    leaving, arriving, lengths_m = Geod(ellps="WGS84").inv(
        longitudes[:-1], latitudes[:-1], longitudes[1:], latitudes[1:]
    )
    drawn_m = np.append(0.0, np.cumsum(lengths_m))
    kept = lengths_m > min(_SAME_POINT_M, lengths_m.max() / 2)
    # The azimuth at a segment's end points back along it.
    turns_rad = np.radians((leaving[kept][1:] - arriving[kept][:-1]) % 360 - 180)
    corners_m = np.append(0.0, drawn_m[1:][kept])
    areas_m = np.append(0.0, np.cumsum(np.append(0.0, np.cumsum(turns_rad)) * np.diff(corners_m)))
    grid_m, step_m = np.linspace(0, drawn_m[-1], int(drawn_m[-1] / _STEP_M) + 2, retstep=True)
    headings_rad = np.diff(np.interp(grid_m, corners_m, areas_m)) / step_m
    # A chord lies inside its arc by an eighth of its length times the turn.
    chords_m = np.diff(corners_m)
    bulges_m = np.minimum(chords_m[:-1], chords_m[1:]) * abs(turns_rad) / 8
    bulges_m = np.pad(bulges_m, 1, "edge") if len(bulges_m) else np.zeros(2)
    allowed_m = np.interp(grid_m[1:], corners_m, bulges_m).clip(*_ASIDE_M)

    knots = np.array([0, len(headings_rad)])
    while True:
        at_knots_rad, errors_rad = _least_squares(knots, headings_rad)
        astray = np.logical_or.reduceat(abs(np.cumsum(errors_rad)) * step_m > allowed_m, knots[:-1])
        halved = astray & (np.diff(knots) >= 2 * _SHORTEST_CURVE_M / _STEP_M)
        if not halved.any():
            break
        knots = np.union1d(knots, ((knots[:-1] + knots[1:]) // 2)[halved])
    # A smooth line is a little shorter than the zigzag round it.
    saved_m = np.append(0.0, np.cumsum(1 - np.cos(errors_rad)) * step_m)[knots]
    knots_m = (np.interp(grid_m[knots], drawn_m, positions_m) - saved_m).round(2)
    curvatures_per_m = np.diff(at_knots_rad) / np.maximum(np.diff(knots_m), 0.01)
    knots_m[-1] = positions_m[-1]
    origin = Origin(
        latitude=round(float(latitudes[0]), 8),
        longitude=round(float(longitudes[0]), 8),
        heading_deg=round(float(leaving[kept][0] + np.degrees(at_knots_rad[0])) % 360, 6),
    )
    rows = np.column_stack([knots_m[:-1], knots_m[1:], curvatures_per_m]).tolist()
    return Alignment(origin, [Section(*row) for row in rows if row[0] < row[1]])


def _least_squares(knots: NDArray[np.int_], headings_rad: Values) -> tuple[Values, Values]:
    """The fitted heading at each knot, and the error in each step."""
    sizes = np.diff(knots)
    pieces = np.repeat(np.arange(len(sizes)), sizes)
    shares = (np.arange(len(headings_rad)) + 0.5 - knots[pieces]) / sizes[pieces]

    def at_knots(first: Values, last: Values) -> list[float]:
        sums = np.append(np.bincount(pieces, first), 0) + np.append(0, np.bincount(pieces, last))
        return list(sums.tolist())

    diagonal = at_knots((1 - shares) ** 2, shares**2)
    beside = np.bincount(pieces, shares * (1 - shares)).tolist()
    values = at_knots((1 - shares) * headings_rad, shares * headings_rad)
    for row, term in enumerate(beside):  # Thomas's algorithm for a tridiagonal system
        diagonal[row + 1] -= term * term / diagonal[row]
        values[row + 1] -= term * values[row] / diagonal[row]
    values[-1] /= diagonal[-1]
    for row in reversed(range(len(beside))):
        values[row] = (values[row] - beside[row] * values[row + 1]) / diagonal[row]
    fitted = np.array(values)
    return fitted, fitted[pieces] * (1 - shares) + fitted[pieces + 1] * shares - headings_rad
