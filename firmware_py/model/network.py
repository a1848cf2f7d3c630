"""A track network: its elements, and the moves that a train can make between their ends.

An element has no junction between its ends. Distances on it count from its first point, and "up"
is the way in which its points run.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray

from firmware_py.model.base import Direction

FIRST, LAST = 0, 1


class End(NamedTuple):
    element: int  # its index in the network
    side: int  # FIRST or LAST

    @property
    def opposite(self) -> "End":
        return End(self.element, 1 - self.side)


class Span(NamedTuple):
    """Something that holds over a part of an element."""

    from_m: float
    to_m: float
    value: float = 0.0
    direction: Direction | None = None  # of the trains that it is for; None is both


class Spot(NamedTuple):
    """Something that stands at one place on an element."""

    at_m: float
    name: str = ""
    id: str = ""
    direction: Direction | None = None  # of the trains that it is for; None is both, or unknown


class Element(Struct, frozen=True, kw_only=True, eq=False):
    """One plain piece of track. What the source does not say is left empty."""

    id: str  # the source's. A line that junctions cut into several elements gives each its id
    points: NDArray[np.float64]  # latitude and longitude, a row each
    positions_m: NDArray[np.float64]  # of the points: rising, from 0 to the element's length
    start_m: float = 0.0  # how far along the source's line it begins
    name: str = ""
    limits: tuple[Span, ...] = ()  # km/h
    gradients: tuple[Span, ...] = ()  # per mille, positive where it rises upwards
    curves: tuple[Span, ...] = ()  # radii in metres, where the source states them
    tunnels: tuple[Span, ...] = ()
    stations: tuple[Spot, ...] = ()
    signals: tuple[Spot, ...] = ()
    railway: str = ""  # its kind, such as "rail" or "tram"
    service: str = ""  # what it is if not a running line, such as "siding" or "crossover"
    preferred: Direction | None = None  # the way in which it is normally run

    @property
    def length_m(self) -> float:
        return float(self.positions_m[-1])

    def part(self, first: int, last: int) -> "Element":
        """From one of its points to a later one. A spot on the cut goes to the later part."""
        low_m, high_m = float(self.positions_m[first]), float(self.positions_m[last])

        def spans(given: tuple[Span, ...]) -> tuple[Span, ...]:
            return tuple(
                Span(max(from_m, low_m) - low_m, min(to_m, high_m) - low_m, value, direction)
                for from_m, to_m, value, direction in given
                if from_m < high_m and to_m > low_m
            )

        def spots(given: tuple[Spot, ...]) -> tuple[Spot, ...]:
            return tuple(
                spot._replace(at_m=spot.at_m - low_m)
                for spot in given
                if low_m <= spot.at_m and (spot.at_m < high_m or last == len(self.points) - 1)
            )

        return structs.replace(
            self,
            points=self.points[first : last + 1],
            positions_m=self.positions_m[first : last + 1] - low_m,
            start_m=self.start_m + low_m,
            limits=spans(self.limits),
            gradients=spans(self.gradients),
            curves=spans(self.curves),
            tunnels=spans(self.tunnels),
            stations=spots(self.stations),
            signals=spots(self.signals),
        )


Move = tuple[End, End]  # a train leaves by the one end, and enters by the other


class Network(Struct, eq=False, dict=True):
    """Elements and moves, with what was wrong in the file that they came from."""

    elements: Sequence[Element]
    moves: Sequence[Move]  # each holds one way only
    defects: Sequence[str] = ()
    to_scale: bool = True  # or else the points are a sketch
    diverging_kmh: Mapping[Move, float] = {}  # for the moves that take a switch's curve

    def __post_init__(self) -> None:
        self.elements, self.defects = tuple(self.elements), tuple(self.defects)
        self.moves = tuple(dict.fromkeys(self.moves))
        self._onward: dict[End, tuple[End, ...]] = {}
        for left, entered in self.moves:
            self._onward[left] = (*self._onward.get(left, ()), entered)

    def onward(self, left: End) -> tuple[End, ...]:
        """The ends by which a train may enter next. It then leaves by their `opposite`."""
        return self._onward.get(left, ())

    @property
    def length_m(self) -> float:
        return sum(element.length_m for element in self.elements)
