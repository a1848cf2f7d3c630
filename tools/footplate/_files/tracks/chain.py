"""Joins pieces of track, given in any order and direction, into one line."""

import math

import numpy as np
from numpy.typing import NDArray

from footplate._files.tracks.pieces import Piece, Points, Vector, angle_deg

_MAX_GAP_M = 5.0
_MAX_PIECES = 5000  # joining them takes the square of this in time
_SHARPEST_DEG = 60.0  # at a joint; a coarse drawing of a tram's curve stays below it
_SAME_TRACK_M = 2.0  # two tracks side by side are further apart
_MISSING_STEP_M = 60.0  # pieces that were cut between two points lack a step, of at most this
_LONGEST_PAUSE_M = 1000.0
_ASIDE_M = 3.0  # a straight line across a gap may lie this far from the likely curve
_MOST_PROBES = 50
_ONE_ROUTE = "keep only the pieces of one route, or give a whole network in GeoJSON"


def join(pieces: list[Piece]) -> Points:
    """It begins at the end of the chain that is nearer to the first piece."""
    pieces = _without_repeats(pieces)
    if len(pieces) > _MAX_PIECES:
        raise ValueError(
            f"it has {len(pieces)} pieces, where the most is {_MAX_PIECES}; "
            "keep only those of one route, or merge them"
        )
    return _Chain(pieces).points()


def _without_repeats(pieces: list[Piece]) -> list[Piece]:
    kept: dict[bytes, Piece] = {}
    for one in pieces:
        kept.setdefault(min(one.points.tobytes(), one.points[::-1].tobytes()), one)
    return list(kept.values())


class _Arm:
    """The pieces that have been joined to one end of the first, each pointing away from it."""

    def __init__(self, first: Piece) -> None:
        self.last = first
        self.way = first.outwards(1)
        self.parts: list[Points] = []
        self.length_m = 0.0

    @property
    def tip_m(self) -> Vector:
        return np.asarray(self.last.places_m[-1])

    def extend(self, piece: Piece, first: int) -> None:
        """Its points from `first` on. Those before it lie at the tip or behind it."""
        self.parts.append(piece.points[first:])
        self.length_m += piece.part(slice(max(first - 1, 0), None)).length_m
        way = piece.outwards(1)
        self.last, self.way = piece, way if way.any() else self.way


class _Chain:
    """Two arms that grow from the first piece, and the pieces that are still free."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        self._free = np.arange(len(pieces)) > 0
        self._ends_m = np.array([one.places_m[[0, -1]] for one in pieces])
        self._outwards = np.array([[one.outwards(0), one.outwards(1)] for one in pieces])
        self._low_m = np.array([one.places_m.min(axis=0) for one in pieces]) - _MAX_GAP_M
        self._high_m = np.array([one.places_m.max(axis=0) for one in pieces]) + _MAX_GAP_M
        # On a ring both fit, and the first piece's own direction wins.
        self._arms = _Arm(pieces[0]), _Arm(pieces[0].reversed())

    def points(self) -> Points:
        steps = self._join_ends, self._join_overlap, self._bridge, self._drop_covered
        while self._free.any():
            if not any(step() for step in steps):
                raise ValueError(self._misfit())
        ahead, behind = self._arms
        back = (part[::-1] for part in reversed(behind.parts))
        points = np.concatenate([*back, self._pieces[0].points, *ahead.parts])
        return points[::-1] if ahead.length_m < behind.length_m else points

    def _nearest(self, onwards: bool) -> tuple[float, _Arm, int, Piece]:
        """The free end that is nearest to a tip. The piece is turned to begin with it."""
        gaps_m = np.array([np.linalg.norm(self._ends_m - arm.tip_m, axis=-1) for arm in self._arms])
        gaps_m[:, ~self._free] = math.inf
        for side, arm in enumerate(self._arms if onwards else ()):
            sharp = -(self._outwards @ arm.way) < math.cos(math.radians(_SHARPEST_DEG))
            gaps_m[side, sharp & self._outwards.any(axis=-1) & arm.way.any()] = math.inf
        side, index, end = map(int, np.unravel_index(gaps_m.argmin(), gaps_m.shape))
        piece = self._pieces[index]
        return float(gaps_m.min()), self._arms[side], index, piece.reversed() if end else piece

    def _join_ends(self) -> bool:
        """Ends that nearly meet become one point: a step between them would be a false bend."""
        gap_m, arm, index, piece = self._nearest(onwards=True)
        if gap_m > _MAX_GAP_M:
            return False
        behind = (piece.places_m[1:-1] - arm.tip_m) @ arm.way < 0
        near = np.linalg.norm(piece.places_m[1:-1] - arm.tip_m, axis=1) <= gap_m
        arm.extend(piece, 1 + int(np.cumprod(behind & near).sum()))
        self._free[index] = False
        return True

    def _join_overlap(self) -> bool:
        """A piece that begins on the chain, and runs on beyond its tip."""
        for arm in self._arms:
            for index in self._around(arm.tip_m, self._free):
                for piece in (self._pieces[index], self._pieces[index].reversed()):
                    apart_m, segment = piece.beside(arm.tip_m)
                    way = piece.places_m[segment + 1] - piece.places_m[segment]
                    if apart_m > _SAME_TRACK_M or angle_deg(arm.way, way) > _SHARPEST_DEG:
                        continue
                    if not self._covers(piece.places_m[: segment + 1]):
                        continue
                    ahead_m = np.linalg.norm(piece.places_m[segment + 1 :] - arm.tip_m, axis=1)
                    # A very short first step would be a false bend.
                    if len(beyond := np.flatnonzero(ahead_m > max(5 * apart_m, _SAME_TRACK_M))):
                        arm.extend(piece, segment + 1 + int(beyond[0]))
                        self._free[index] = False
                        return True
        return False

    def _bridge(self) -> bool:
        """A straight line across a pause or a missing step, where the track is straight enough."""
        gap_m, arm, index, piece = self._nearest(onwards=True)
        if gap_m > _longest_gap_m(arm.last, piece) or not _is_in_line(arm, piece):
            return False
        arm.length_m += gap_m
        arm.extend(piece, 0)
        self._free[index] = False
        return True

    def _drop_covered(self) -> bool:
        """Pieces that repeat a part of the chain, with other points."""
        covered = [i for i in np.flatnonzero(self._free) if self._covers(self._pieces[i].places_m)]
        self._free[covered] = False
        return bool(covered)

    def _around(self, place_m: Vector, among: NDArray[np.bool_]) -> list[int]:
        within = ((self._low_m <= place_m) & (place_m <= self._high_m)).all(axis=1)
        return [int(index) for index in np.flatnonzero(within & among)]

    def _joined_at(self, place_m: Vector, within_m: float) -> Piece | None:
        near = (self._pieces[index] for index in self._around(place_m, ~self._free))
        return next((one for one in near if one.beside(place_m)[0] <= within_m), None)

    def _covers(self, places_m: Vector) -> bool:
        probes_m = [places_m[-1], *places_m[:: len(places_m) // _MOST_PROBES + 1]]
        return all(self._joined_at(place_m, _SAME_TRACK_M) for place_m in probes_m)

    def _misfit(self) -> str:
        gap_m, arm, _, piece = self._nearest(onwards=False)
        if gap_m <= _MAX_GAP_M:
            return (
                f"no train can turn from {arm.last.name} into {piece.name}: they meet with a turn "
                f"of {angle_deg(arm.way, -piece.outwards(0)):.0f} degrees {_at(piece.points[0])}; "
                + _ONE_ROUTE
            )
        for other in (self._pieces[index] for index in np.flatnonzero(self._free)):
            for end in (0, -1):
                if joined := self._joined_at(other.places_m[end], _SAME_TRACK_M):
                    where = _at(other.points[end])
                    return f"{other.name} branches off {joined.name} {where}; {_ONE_ROUTE}"
        for side in self._arms:
            for other in (self._pieces[index] for index in self._around(side.tip_m, self._free)):
                if other.beside(side.tip_m)[0] <= _SAME_TRACK_M:
                    where = _at(side.last.points[-1])
                    return f"{side.last.name} branches off {other.name} {where}; {_ONE_ROUTE}"
        return self._apart(gap_m, arm, piece) or (
            f"there is a gap of {gap_m:.0f} m between {arm.last.name} and {piece.name}, "
            f"{_at(arm.last.points[-1])}; add the missing piece, or remove those beyond it"
        )

    def _apart(self, gap_m: float, arm: _Arm, piece: Piece) -> str:
        """A piece that comes nearer to the chain than its ends do is another track, and no gap."""
        joined = [self._pieces[index] for index in np.flatnonzero(~self._free)]
        ends_m = [piece.places_m[row] for row in (0, len(piece.places_m) // 2, -1)]
        pairs = [(one.beside(end_m)[0], one.name) for one in joined for end_m in ends_m]
        pairs += [(piece.beside(side.tip_m)[0], side.last.name) for side in self._arms]
        apart_m, name = min(pairs)
        ahead = (piece.places_m[0] - arm.tip_m) @ arm.way > 0.3 * gap_m
        if apart_m > 0.9 * gap_m and (ahead or gap_m > _MISSING_STEP_M):
            return ""
        return f"{piece.name} is another track, {apart_m:.0f} m beside {name}; {_ONE_ROUTE}"


def _longest_gap_m(before: Piece, after: Piece) -> float:
    if before.ride and before.ride == after.ride:
        return _LONGEST_PAUSE_M
    ends_m = before.places_m[-4:], after.places_m[:4]
    step_m = max(float(np.linalg.norm(np.diff(end_m, axis=0), axis=1).max()) for end_m in ends_m)
    return min(2 * step_m, _MISSING_STEP_M)


def _is_in_line(arm: _Arm, piece: Piece) -> bool:
    gap = piece.places_m[0] - arm.tip_m
    off_deg = max(angle_deg(arm.way, gap), angle_deg(gap, -piece.outwards(0)))
    sagitta_m = float(np.linalg.norm(gap)) * math.radians(off_deg) / 4
    return off_deg < _SHARPEST_DEG / 3 and sagitta_m <= _ASIDE_M


def _at(point: Points) -> str:
    return f"at latitude {point[0]:.6f}, longitude {point[1]:.6f}"
