"""A track map from points on the earth, or from a line's curves."""

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.line import Line, Origin
from firmware_py.model.track_map import TrackMap

Values = NDArray[np.float64]

STEP_M = 1.0
_SAME_POINT_M = 0.005
_LONGEST_M = 5_000_000
_CORNER_M = (2.0, 50.0)  # least and most over which a polyline's corner is spread to each side
_POINT_STEPS = 5  # of a line that is laid out from its curves
_ACCURACY_M = 1.0


def build(
    start_m: float,
    headings_rad: Values,
    points: tuple[Values, Values, Values] | None,
    accuracy_m: float,
) -> TrackMap:
    """Headings lie a step apart. `points` are positions, latitudes and longitudes."""
    positions_m, latitudes, longitudes = points or (np.empty(0),) * 3
    return TrackMap(
        positions_m=tuple(positions_m.round(3).tolist()),
        latitudes_deg=tuple(latitudes.round(8).tolist()),
        longitudes_deg=tuple(longitudes.round(8).tolist()),
        curvatures_per_m=tuple((np.diff(headings_rad.round(7)) / STEP_M).round(7).tolist()),
        start_m=round(start_m, 3) + 0.0,  # never -0
        step_m=STEP_M,
        accuracy_m=round(accuracy_m, 2),
    )


def track_of_points(points: Values) -> TrackMap:
    """Position is the length along the points as they are. Only the curvature is smoothed."""
    from pyproj import Geod

    latitudes, longitudes = points.T
    leaving, arriving, lengths_m = Geod(ellps="WGS84").inv(
        longitudes[:-1], latitudes[:-1], longitudes[1:], latitudes[1:]
    )
    kept = lengths_m > _SAME_POINT_M
    positions_m = np.append(0.0, np.cumsum(lengths_m[kept]))
    if not 2 * STEP_M <= positions_m[-1] <= _LONGEST_M:
        raise ValueError(
            f"the track is {positions_m[-1]:.0f} m long; give one from {2 * STEP_M:g} m to "
            f"{_LONGEST_M // 1000} km"
        )
    # The azimuth at a segment's end points back along it.
    turns_rad = np.radians((arriving[kept][:-1] - leaving[kept][1:]) % 360 - 180)
    chosen = np.append(True, kept)
    geometry = positions_m, latitudes[chosen], longitudes[chosen]
    return build(0.0, _round_corners(positions_m, turns_rad), geometry, _ACCURACY_M)


def _round_corners(positions_m: Values, turns_rad: Values) -> Values:
    """Each turn is spread evenly to both sides, by half of the shorter segment there."""
    lengths_m, corners_m = np.diff(positions_m), positions_m[1:-1]
    grid_m = np.arange(0.0, positions_m[-1] + 1e-6, STEP_M)
    if not len(corners_m):
        return np.zeros_like(grid_m)
    reach_m = np.clip(np.minimum(lengths_m[:-1], lengths_m[1:]) / 2, *_CORNER_M)
    edges_m = np.concatenate([corners_m - reach_m, corners_m + reach_m])
    changes_per_m = np.concatenate([turns_rad, -turns_rad]) / np.tile(2 * reach_m, 2)
    order = np.argsort(edges_m)
    curvatures_per_m = np.cumsum(changes_per_m[order])[:-1]
    headings_rad = np.append(0.0, np.cumsum(curvatures_per_m * np.diff(edges_m[order])))
    return np.asarray(np.interp(grid_m, edges_m[order], headings_rad))


def track_of_line(line: Line) -> TrackMap:
    """Without an origin, the map has curvature only."""
    grid_m = np.arange(0.0, line.length_m + STEP_M, STEP_M)
    headings_rad = _headings_rad(line, grid_m)
    points = None if line.origin is None else _lay_out(line.origin, headings_rad)
    return build(0.0, headings_rad, points, _ACCURACY_M)


def _headings_rad(line: Line, grid_m: Values) -> Values:
    headings_rad, turned_rad = np.zeros_like(grid_m), 0.0
    ends_m = [*(curve.from_m for curve in line.curve[1:]), line.length_m]
    for curve, end_m in zip(line.curve, ends_m, strict=False):
        first, last = curve.curvatures_per_m
        length_m = max(end_m - curve.from_m, 1e-9)
        low, high = np.searchsorted(grid_m, [curve.from_m, end_m + STEP_M])
        run_m = np.minimum(grid_m[low:high] - curve.from_m, length_m)
        headings_rad[low:high] = (
            turned_rad + (first + (last - first) * run_m / length_m / 2) * run_m
        )
        turned_rad += (first + last) / 2 * length_m
    return headings_rad


def _lay_out(origin: Origin, headings_rad: Values) -> tuple[Values, Values, Values]:
    """Chord by chord, each a geodesic."""
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    steps = STEP_M * np.exp(1j * (headings_rad[1:] + headings_rad[:-1]) / 2)
    firsts = np.arange(0, len(steps), _POINT_STEPS)
    chords = np.add.reduceat(steps, firsts)
    turns_deg = np.degrees(np.diff(np.unwrap(np.angle(chords)), prepend=0.0))
    points, azimuth_deg = [(origin.latitude, origin.longitude)], origin.heading_deg
    for length_m, turn_deg in zip(np.abs(chords).tolist(), turns_deg.tolist(), strict=True):
        latitude, longitude = points[-1]
        longitude, latitude, back_deg = earth.fwd(
            longitude, latitude, azimuth_deg - turn_deg, length_m
        )
        points.append((latitude, longitude))
        azimuth_deg = back_deg + 180
    latitudes, longitudes = np.array(points).T
    return STEP_M * np.append(firsts, len(steps)), latitudes, longitudes
