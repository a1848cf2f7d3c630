"""Joins pieces of track, given in any order and direction, into one line."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from firmware_py.positioning.sources.earth import earth_centred_rows_m

Points = NDArray[np.float64]  # latitude and longitude, a row each

_MAX_GAP_M = 5.0
_MAX_PIECES = 5000  # joining them takes the square of this in time


class Piece(Struct, frozen=True):
    name: str
    points: Points


def piece(name: str, pairs: Sequence[tuple[Any, Any]]) -> Piece:
    points = [
        (_degrees(lat, 90, name, number), _degrees(lon, 180, name, number))
        for number, (lat, lon) in enumerate(pairs, 1)
    ]
    if len(points) < 2:
        raise ValueError(f"{name}: a line needs two points or more; add them, or remove it")
    return Piece(name, np.array(points))


def _degrees(value: Any, most: float, name: str, number: int) -> float:
    try:
        degrees = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        degrees = math.nan
    if not abs(degrees) <= most:
        raise ValueError(
            f"{name}, point {number}: {value!r} is no {'latitude' if most == 90 else 'longitude'}; "
            f"give WGS 84 degrees from -{most} to {most}"
        )
    return degrees


def join(pieces: list[Piece]) -> Points:
    """It begins at the end of the chain that is nearer to the first piece."""
    pieces = _without_repeats(pieces)
    if len(pieces) > _MAX_PIECES:
        raise ValueError(
            f"it has {len(pieces)} pieces, where the most is {_MAX_PIECES}; "
            "keep only those of one route, or merge them"
        )
    ends_m = np.array([earth_centred_rows_m(*one.points[[0, -1]].T) for one in pieces])
    free = np.arange(len(pieces)) > 0
    # Each arm grows from one end of the first piece: (piece, the end at which the arm leaves it).
    arms = [(0, 0)], [(0, 1)]
    while free.any():
        tips_m = np.array([ends_m[arm[-1]] for arm in arms])
        gaps_m = np.linalg.norm(ends_m - tips_m[::-1, None, None], axis=-1)
        gaps_m[:, ~free] = math.inf
        side, index, end = map(int, np.unravel_index(gaps_m.argmin(), gaps_m.shape))
        arm = arms[1 - side]  # on a ring both fit, and the first piece's own direction wins
        if gaps_m.min() > _MAX_GAP_M:
            raise ValueError(_misfit(pieces, ends_m, free, arm[-1], index, float(gaps_m.min())))
        arm.append((index, 1 - end))
        free[index] = False
    behind, ahead = ([pieces[i].points[:: 1 if end else -1] for i, end in arm[1:]] for arm in arms)
    parts = [*(part[::-1] for part in reversed(behind)), pieces[0].points, *ahead]
    # Ends that nearly meet become one point: a step between them would be a false bend.
    points = np.concatenate([parts[0], *(part[1:] for part in parts[1:])])
    return points[::-1] if _length_m(ahead) < _length_m(behind) else points


def _without_repeats(pieces: list[Piece]) -> list[Piece]:
    kept: dict[bytes, Piece] = {}
    for one in pieces:
        kept.setdefault(min(one.points.tobytes(), one.points[::-1].tobytes()), one)
    return list(kept.values())


def _length_m(parts: list[Points]) -> float:
    paths_m = (earth_centred_rows_m(*part.T) for part in parts)
    return sum(float(np.linalg.norm(np.diff(path_m, axis=0), axis=1).sum()) for path_m in paths_m)


def _misfit(
    pieces: list[Piece],
    ends_m: NDArray[np.float64],
    free: NDArray[np.bool_],
    tip: tuple[int, int],
    nearest: int,
    gap_m: float,
) -> str:
    for index in np.flatnonzero(free):
        apart_m = np.linalg.norm(ends_m[~free, :, None] - ends_m[index], axis=-1)
        if apart_m.min() <= _MAX_GAP_M:
            joined = pieces[np.flatnonzero(~free)[apart_m.min(axis=(1, 2)).argmin()]]
            return (
                f"{pieces[index].name} branches off at an end of {joined.name}; "
                "keep only the pieces of one route"
            )
    latitude, longitude = pieces[tip[0]].points[-tip[1]]
    return (
        f"there is a gap of {gap_m:.0f} m between {pieces[tip[0]].name} and "
        f"{pieces[nearest].name}, from latitude {latitude:.6f}, longitude {longitude:.6f}; "
        "add the missing piece, or remove those beyond it"
    )
