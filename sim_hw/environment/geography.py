"""Where the line truly lies on the WGS 84 ellipsoid, laid out from its origin by its curves.

Straight track is a geodesic, and a transition is a clothoid. Beyond its ends the line runs
straight on. Angles are clockwise, and along the line means towards higher positions.
"""

import bisect
import math

from msgspec import Struct

from firmware_py.model.line import Line, Origin

DEFAULT_ORIGIN = Origin(latitude=46.0, longitude=8.0)
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_STEP_M = 10.0


class Place(Struct, frozen=True, gc=False):
    latitude_deg: float
    longitude_deg: float
    heading_deg: float  # along the line, from north

    def shifted(self, east_m: float, north_m: float) -> "Place":
        """By a short way. The heading is carried along, so it turns as the meridians converge."""
        latitude_rad = math.radians(self.latitude_deg) + north_m / (2 * _EQUATOR_RADIUS_M)
        sine = math.sin(latitude_rad)
        flatness = 1 - _ECCENTRICITY_SQUARED * sine * sine
        across_radius_m = _EQUATOR_RADIUS_M / math.sqrt(flatness)
        meridian_radius_m = across_radius_m * (1 - _ECCENTRICITY_SQUARED) / flatness
        east_deg = math.degrees(east_m / (across_radius_m * math.cos(latitude_rad)))
        return Place(
            self.latitude_deg + math.degrees(north_m / meridian_radius_m),
            (self.longitude_deg + east_deg + 180) % 360 - 180,
            self.heading_deg + east_deg * sine,
        )


class _Piece(Struct, frozen=True, gc=False):
    from_m: float
    turn_rad: float  # of the line before it
    curvature_per_m: float  # at its start
    sharpening_per_m2: float

    def turn_at_rad(self, position_m: float) -> float:
        run_m = position_m - self.from_m
        return self.turn_rad + (self.curvature_per_m + self.sharpening_per_m2 * run_m / 2) * run_m


class Geography:
    def __init__(self, line: Line) -> None:
        self._pieces = _pieces(line)
        self._starts_m = [piece.from_m for piece in self._pieces[1:]]
        origin = line.origin or DEFAULT_ORIGIN
        # One every step, laid only as far as anyone has asked
        self._places = [Place(origin.latitude, origin.longitude, origin.heading_deg)]

    def curvature_per_m(self, position_m: float) -> float:
        """Positive in a left-hand curve."""
        piece = self._piece(position_m)
        return piece.curvature_per_m + piece.sharpening_per_m2 * (position_m - piece.from_m)

    def turn_rad(self, position_m: float) -> float:
        """How far the line has turned to the left since position 0."""
        return self._piece(position_m).turn_at_rad(position_m)

    def place(self, position_m: float) -> Place:
        places = self._places
        index = max(int(position_m // _STEP_M), 0)
        while (count := len(places)) <= index:
            places.append(self._follow(places[-1], (count - 1) * _STEP_M, count * _STEP_M))
        return self._follow(places[index], index * _STEP_M, position_m)

    def _piece(self, position_m: float) -> _Piece:
        return self._pieces[bisect.bisect_right(self._starts_m, position_m)]

    def _follow(self, start: Place, from_m: float, to_m: float) -> Place:
        """By Simpson's rule on the track's compass heading, which a left turn lowers."""
        before_rad = self.turn_rad(from_m)
        first_rad = math.radians(start.heading_deg)
        middle_rad = first_rad - (self.turn_rad((from_m + to_m) / 2) - before_rad)
        last_rad = first_rad - (self.turn_rad(to_m) - before_rad)
        sixth_m = (to_m - from_m) / 6
        end = start.shifted(
            sixth_m * (math.sin(first_rad) + 4 * math.sin(middle_rad) + math.sin(last_rad)),
            sixth_m * (math.cos(first_rad) + 4 * math.cos(middle_rad) + math.cos(last_rad)),
        )
        heading_deg = (end.heading_deg + math.degrees(last_rad - first_rad)) % 360
        return Place(end.latitude_deg, end.longitude_deg, heading_deg)


def _pieces(line: Line) -> list[_Piece]:
    pieces = [_Piece(0.0, 0.0, 0.0, 0.0)]
    ends_m = [*(curve.from_m for curve in line.curve[1:]), line.length_m]
    for curve, end_m in zip(line.curve, ends_m, strict=False):
        if end_m > curve.from_m:
            first_per_m, last_per_m = curve.curvatures_per_m
            sharpening_per_m2 = (last_per_m - first_per_m) / (end_m - curve.from_m)
            turn_rad = pieces[-1].turn_at_rad(curve.from_m)
            pieces.append(_Piece(curve.from_m, turn_rad, first_per_m, sharpening_per_m2))
    return [*pieces, _Piece(line.length_m, pieces[-1].turn_at_rad(line.length_m), 0.0, 0.0)]
