"""The interval's width along a line: the widest that any nominal journey and wheel gives."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from firmware_py.model.line import BaliseGroup, Line
from footplate._layout.growth import Growth, growths
from footplate._layout.journeys import Conditions, journeys

_SAMPLE_M = 25.0
_MOST_SAMPLES = 2000
_JUST_AFTER_M = 0.01

REMEDIES = {
    "start_zone": "narrow the start zone, or lay the first two groups nearer to it",
    "balise": "lay groups closer together, or set trust_balises",
    "balise_spacing": "space the groups further or less evenly, or one may be taken for another",
    "wheel_size": "lay more groups, some where the train runs at a steady speed",
    "slip": "lay more groups where the train pulls or brakes, or fit radar and accelerometer",
    "radar": "lay more groups",
}


class Point(NamedTuple):
    direction: str
    position_m: float  # the front's, on the line
    width_m: float
    limited_by: str
    opening: bool  # no group can be sure to have narrowed the start zone yet


class TooWide(NamedTuple):
    direction: str
    from_m: float
    to_m: float
    widest_m: float
    limited_by: str

    def __str__(self) -> str:
        return (
            f"too wide: running {self.direction} from {self.from_m:.0f} to {self.to_m:.0f} m, "
            f"up to {self.widest_m:.1f} m, limited by {self.limited_by}; "
            f"{REMEDIES[self.limited_by]}"
        )


class Prediction(NamedTuple):
    points: list[Point]  # in the order of travel, one direction after the other
    left_out: tuple[str, ...]  # sources that may narrow the interval further

    @property
    def widest(self) -> Point:
        return max(self.points, key=lambda point: point.width_m)

    def too_wide(self, width_m: float | None) -> list[TooWide]:
        """No layout can narrow the start zone at once, so that is not held against one."""
        width_m = width_m or math.inf
        stretches = []
        for (way, over), same in itertools.groupby(
            self.points,
            lambda one: (one.direction, one.width_m > width_m and not one.opening),
        ):
            if over:
                points = list(same)
                worst = max(points, key=lambda point: point.width_m)
                ends_m = points[0].position_m, points[-1].position_m
                stretches.append(TooWide(way, *ends_m, worst.width_m, worst.limited_by))
        return stretches

    def openings(self, width_m: float | None) -> list[str]:
        """Where the start zone is excused, in words."""
        wide = (one for one in self.points if one.opening and one.width_m > (width_m or math.inf))
        return [
            f"running {way}, the width counts from {at_m:.0f} m on, past the start zone"
            for way, at_m in {one.direction: one.position_m for one in wide}.items()
        ]

    def record(self, width_m: float | None) -> dict[str, object]:
        return {
            "widest": self.widest._asdict(),
            "too_wide": [one._asdict() for one in self.too_wide(width_m)],
            "left_out": self.left_out,
            "points": [point._asdict() for point in self.points],
        }

    def __str__(self) -> str:
        widest = self.widest
        return (
            f"predicted interval: up to {widest.width_m:.1f} m wide, at {widest.position_m:.0f} m "
            f"running {widest.direction}, limited by {widest.limited_by}"
            + (f"; {' and '.join(self.left_out)} may narrow it" if self.left_out else "")
        )


def predict(line: Line, conditions: Conditions, satellites: bool = False) -> Prediction:
    points: list[Point] = []
    every = growths(journeys(line, conditions), conditions)
    for _, same in itertools.groupby(every, lambda one: one.journey.direction):
        along = zip(*(_points(one, line.balise) for one in same), strict=True)
        points += [max(here, key=lambda point: point.width_m) for here in along]
    others = {"satellites": satellites or line.satellites, "joints": line.track_circuit}
    return Prediction(points, tuple(name for name, there in others.items() if there))


def _points(growth: Growth, groups: Sequence[BaliseGroup]) -> Iterator[Point]:
    """On both sides of each group, and at even steps between."""
    journey, marks, known = growth.journey, growth.marks(groups), growth.start
    way = "up" if journey.direction > 0 else "down"
    step_m = max(_SAMPLE_M, (journey.end_m - journey.start_m) / _MOST_SAMPLES)
    from_m = journey.start_m
    for mark in (*marks, None):
        to_m = mark.at_m if mark else journey.end_m
        steps = int((to_m - from_m) / step_m) + 1
        for step in range(steps + 1):
            at_m = from_m + (to_m - from_m) * step / steps
            width_m, why = growth.width_m(known, at_m), growth.limited_by(known, at_m)
            yield Point(
                way,
                round(journey.direction * at_m, 1),
                round(width_m, 2),
                why,
                growth.is_opening(known, at_m),
            )
        if mark:
            known, from_m = growth.after(known, mark, marks), to_m + _JUST_AFTER_M
