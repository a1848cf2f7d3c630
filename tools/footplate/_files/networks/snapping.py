"""Finds where drawn lines meet, since GeoJSON has no nodes.

Lines meet at a point that both have. An end that meets nothing so is joined to another end, or to
another line, that it all but touches. Lines that cross between their points are a bridge or a
diamond, and a train changes tracks at neither.
"""

import math
from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from firmware_py.positioning.sources.earth import earth_centred_rows_m
from footplate._files.networks.junctions import at

Points = NDArray[np.float64]
Node = tuple[float, float]

_DECIMALS = 7  # of a degree: about a centimetre
_TOUCHING_M = 1.0
_GAP_M = 5.0  # two ends that point at one another are joined across this


def nodes_of(points: Points) -> list[Node]:
    return list(map(tuple, points.round(_DECIMALS).tolist()))


def snap(lines: list[Points], names: list[str], defects: list[str]) -> list[Points]:
    """The lines, with loose ends moved onto what they touch, and a point added there."""
    lines = [points.copy() for points in lines]
    uses = Counter(node for points in lines for node in nodes_of(points))
    places_m = [earth_centred_rows_m(*points.T) for points in lines]
    low_m = np.array([one.min(axis=0) for one in places_m]) - _GAP_M
    high_m = np.array([one.max(axis=0) for one in places_m]) + _GAP_M
    added: dict[int, list[tuple[float, Points]]] = defaultdict(list)
    for index, points in enumerate(lines):
        for end in (0, -1):
            if uses[nodes_of(points[[end]])[0]] > 1:
                continue
            place_m = places_m[index][end]
            near = np.flatnonzero(((low_m <= place_m) & (place_m <= high_m)).all(axis=1)).tolist()
            others = {other: places_m[other] for other in near}
            if not (found := _touched(index, end, others)):
                continue
            apart_m, other, where = found
            if apart_m > _TOUCHING_M:
                defects.append(
                    f"a gap of {apart_m:.1f} m is closed: {names[index]}, {names[other]} "
                    + at(points[end])
                )
            row, share = int(where), where % 1
            points[end] = lines[other][row]
            if share:
                points[end] += share * (lines[other][row + 1] - lines[other][row])
                added[other].append((where, points[end].copy()))
            places_m[index][end] = earth_centred_rows_m(*points[[end]].T)[0]
            uses[nodes_of(points[[end]])[0]] += 2
    for index, extra in added.items():
        extra.sort(key=lambda one: one[0])
        rows = [int(where) + 1 for where, _ in extra]
        lines[index] = np.insert(lines[index], rows, [point for _, point in extra], axis=0)
    return [without_repeats(points) for points in lines]


def without_repeats(points: Points) -> Points:
    return np.asarray(points[np.append(True, np.diff(points.round(_DECIMALS), axis=0).any(axis=1))])


def _touched(index: int, end: int, near: dict[int, Points]) -> tuple[float, int, float] | None:
    """How far off, which line, and where on it: a point's number and a share of the next step."""
    own_m = near[index]
    place_m, out_m = own_m[end], own_m[end] - own_m[1 if end == 0 else -2]
    out = out_m / (np.linalg.norm(out_m) or 1.0)
    ends, sides = [], []
    for other, places_m in near.items():
        for row in (0, len(places_m) - 1):
            if other == index and (row == end % len(own_m) or len(own_m) < 4):
                continue
            gap_m = places_m[row] - place_m
            apart_m = float(np.linalg.norm(gap_m))
            faces = (places_m[1 if row == 0 else -2] - places_m[row]) @ out > 0
            in_line = faces and np.linalg.norm(np.cross(gap_m, out)) <= _TOUCHING_M
            if apart_m <= (_GAP_M if in_line else _TOUCHING_M):
                ends.append((apart_m, other, float(row)))
        if other != index:
            steps_m = np.diff(places_m, axis=0)
            lengths_m = np.linalg.norm(steps_m, axis=1) + 1e-9
            shares = (np.sum((place_m - places_m[:-1]) * steps_m, axis=1) / lengths_m**2).clip(0, 1)
            aside_m = np.linalg.norm(places_m[:-1] + shares[:, None] * steps_m - place_m, axis=1)
            row = int(aside_m.argmin())
            share = float(shares[row])
            if min(share, 1 - share) * lengths_m[row] < _TOUCHING_M:  # a short step is a false bend
                share = round(share)
            if aside_m[row] <= _TOUCHING_M:
                sides.append((float(aside_m[row]), other, row + share))
    touching = [one for one in ends if one[0] <= _TOUCHING_M]
    best = min(touching or sides or ends, default=(math.inf, 0, 0.0))
    return best if best[0] < math.inf else None
