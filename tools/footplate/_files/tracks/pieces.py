"""A piece of track as a file gives it, and the geometry that joining pieces needs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray

from firmware_py.positioning.sources.earth import earth_centred_rows_m

Points = NDArray[np.float64]  # latitude and longitude, a row each
Vector = NDArray[np.float64]  # earth-centred

_HEADING_M = 5.0  # an end's direction is taken over this length


class Piece(Struct, frozen=True):
    name: str
    points: Points
    places_m: Vector  # a row for each point
    ride: str = ""  # pieces of one recorded ride follow one another, with pauses between them

    def reversed(self) -> "Piece":
        return self.part(slice(None, None, -1))

    def part(self, rows: slice) -> "Piece":
        return structs.replace(self, points=self.points[rows], places_m=self.places_m[rows])

    @property
    def length_m(self) -> float:
        return float(np.linalg.norm(np.diff(self.places_m, axis=0), axis=1).sum())

    def outwards(self, end: int) -> Vector:
        """The unit vector that leaves the first point (0) or the last (1). Zero if it is short."""
        places_m = self.places_m[::-1] if end else self.places_m
        for place_m in places_m[1:]:
            if (apart_m := math.dist(places_m[0], place_m)) >= _HEADING_M:
                return np.asarray((places_m[0] - place_m) / apart_m)
        return np.zeros(3)

    def beside(self, place_m: Vector) -> tuple[float, int]:
        """How far the place is from this piece, and the segment that is nearest."""
        starts_m, steps_m = self.places_m[:-1], np.diff(self.places_m, axis=0)
        shares = np.sum((place_m - starts_m) * steps_m, axis=1) / (
            np.sum(steps_m**2, axis=1) + 1e-12
        )
        apart_m = np.linalg.norm(starts_m + shares.clip(0, 1)[:, None] * steps_m - place_m, axis=1)
        return float(apart_m.min()), int(apart_m.argmin())


def angle_deg(one: Vector, other: Vector) -> float:
    """0 if either is zero."""
    return math.degrees(math.atan2(float(np.linalg.norm(np.cross(one, other))), one @ other + 0.0))


def piece(name: str, pairs: Sequence[Sequence[Any]], ride: str = "") -> Piece:
    points = np.array([_point(lat, lon, name, n) for n, (lat, lon) in enumerate(pairs, 1)])
    if len(points) < 2:
        raise ValueError(f"{name}: a line needs two points or more; add them, or remove it")
    return Piece(name, points, earth_centred_rows_m(*points.T), ride)


def _point(latitude: Any, longitude: Any, name: str, number: int) -> tuple[float, float]:
    north, east = _number(latitude), _number(longitude)
    if abs(north) <= 90 and abs(east) <= 180:
        return north, east
    value, word, most = (
        (longitude, "longitude", 180) if abs(north) <= 90 else (latitude, "latitude", 90)
    )
    remedy = f"give WGS 84 degrees from -{most} to {most}"
    if abs(north) <= 180 and abs(east) <= 90:
        remedy = "check that latitude and longitude are not swapped"
    elif min(abs(north), abs(east)) > 360:
        remedy += ", and not the metres of a map's grid"
    raise ValueError(f"{name}, point {number}: {value!r:.40} is no {word}; {remedy}")


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
