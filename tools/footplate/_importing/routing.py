"""The shortest route that a train can drive: by the network's moves, and never backwards."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from firmware_py.model.base import SIGNS
from firmware_py.model.network import FIRST, LAST, End, Network
from footplate._files.networks import junctions
from footplate._importing.places import Point

_OFF_THE_MAIN_LINE = 10.0  # how many times a metre counts there


class Piece(NamedTuple):
    """The part of one element that a route runs over."""

    element: int
    from_m: float
    to_m: float
    sign: int

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)

    @property
    def entry(self) -> End:
        return End(self.element, FIRST if self.sign > 0 else LAST)


class NoRouteError(Exception):
    """No train gets to the place with this index from the one before it."""

    def __init__(self, index: int) -> None:
        self.index = index


class _Trail(NamedTuple):
    cost_m: float
    piece: Piece | None = None
    before: "_Trail | None" = None


def shortest(
    network: Network, places: Sequence[Sequence[Point]], main_line: bool = False
) -> list[Piece]:
    """Through one point of each place in turn. `main_line` shuns sidings and the wrong track."""
    reached = dict.fromkeys(places[0], _Trail(0.0))
    for index, place in enumerate(places[1:], 1):
        if not (reached := _leg(network, reached, place, main_line)):
            raise NoRouteError(index)
    trail: _Trail | None = min(reached.values(), key=lambda one: one.cost_m)
    pieces = []
    while trail and trail.piece:
        pieces.append(trail.piece)
        trail = trail.before
    return pieces[::-1]


def _leg(
    network: Network, starts: dict[Point, _Trail], place: Sequence[Point], main_line: bool
) -> dict[Point, _Trail]:
    """Dijkstra's search. Every point of the place is kept, since the next leg may need any."""
    goals: dict[tuple[int, int], list[Point]] = defaultdict(list)
    for point in place:
        goals[point.element, point.sign].append(point)

    def run(trail: _Trail, point: Point, to_m: float) -> _Trail:
        piece = Piece(point.element, point.at_m, to_m, point.sign)
        off = main_line and (is_against(network, piece) or network.elements[piece.element].service)
        cost_m = piece.length_m * (_OFF_THE_MAIN_LINE if off else 1.0)
        return _Trail(trail.cost_m + cost_m, piece, trail)

    queue = [(trail.cost_m, n, point, trail) for n, (point, trail) in enumerate(starts.items())]
    heapq.heapify(queue)
    count, seen = len(queue), set()
    reached: dict[Point, _Trail] = {}
    while queue:
        _, _, point, trail = heapq.heappop(queue)
        if point in seen:
            continue
        seen.add(point)
        for goal in goals.get((point.element, point.sign), ()):
            if point.sign * (goal.at_m - point.at_m) >= 0:
                there = run(trail, point, goal.at_m)
                if goal not in reached or there.cost_m < reached[goal].cost_m:
                    reached[goal] = there
        left = End(point.element, LAST if point.sign > 0 else FIRST)
        further = run(trail, point, _at_m(network, left))
        for end in network.onward(left):
            count += 1
            heapq.heappush(queue, (further.cost_m, count, _entering(network, end), further))
    return reached


def is_against(network: Network, piece: Piece) -> bool:
    """Whether it runs against the track's normal direction."""
    preferred = network.elements[piece.element].preferred
    return preferred is not None and SIGNS[preferred] != piece.sign


def run_on(network: Network, last: Piece, distance_m: float) -> list[Piece]:
    """Straight on from a route's end, for as much of the distance as there is track."""
    point, pieces = Point(last.element, last.to_m, last.sign), []
    while True:
        left = End(point.element, LAST if point.sign > 0 else FIRST)
        step_m = min(abs(_at_m(network, left) - point.at_m), distance_m)
        pieces.append(Piece(*point[:2], point.at_m + point.sign * step_m, point.sign))
        distance_m -= step_m
        if distance_m <= 0 or not (ends := network.onward(left)) or len(pieces) > 1000:
            return pieces
        back_deg = junctions.bearing_deg(network.elements, left)
        bends = [
            (junctions.bend_deg(back_deg, junctions.bearing_deg(network.elements, end)), end)
            for end in ends
        ]
        point = _entering(network, min(bends)[1])


def _at_m(network: Network, end: End) -> float:
    return network.elements[end.element].length_m * end.side


def _entering(network: Network, end: End) -> Point:
    return Point(end.element, _at_m(network, end), 1 if end.side == FIRST else -1)
