"""The elements that a train has run over, as a chain from the last back to the first.

Hypotheses share the part of the chain from before they parted. Each leg is entered by a move of the
network or by turning back on the same element, so a train can drive any chain from its last start.
Positions are metres along the chain: they rise until the train turns back, and then they fall.
"""

import heapq
from collections.abc import Iterator
from enum import Enum, auto

from firmware_py.model.network import End
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.tuning import TUNING

_TUNING = TUNING.network


class Arrival(Enum):
    START = auto()  # found here, with no way known from the leg before
    MOVE = auto()
    GUESS = auto()  # a move on the shortest way to where the train was found again
    TURN = auto()


class Leg:
    """One run over one element, and the leg before it."""

    __slots__ = (
        "arrival",
        "before",
        "depth",
        "direction",
        "entry",
        "fixes",
        "from_m",
        "misses",
        "to_m",
    )

    def __init__(
        self,
        entry: End,
        direction: int,
        from_m: float,
        length_m: float,
        arrival: Arrival,
        before: "Leg | None",
    ) -> None:
        self.entry, self.direction = entry, direction
        self.from_m, self.to_m = from_m, from_m + direction * length_m  # of the element's ends
        self.arrival, self.before = arrival, before
        self.fixes = 0  # that lay on it while it led
        self.misses = int(arrival is Arrival.GUESS)  # fixes that lay away; 1 for a lost train
        self.depth: int = before.depth + 1 if before else 0

    def then(self, entry: End, atlas: Atlas, arrival: Arrival = Arrival.MOVE) -> "Leg":
        return Leg(entry, self.direction, self.to_m, atlas.lengths_m[entry.element], arrival, self)

    def turned(self) -> "Leg":
        length_m = abs(self.to_m - self.from_m)
        return Leg(self.entry.opposite, -self.direction, self.to_m, length_m, Arrival.TURN, self)

    def along_m(self, position_m: float) -> float:
        """From the element's first point."""
        return (
            self.to_m - position_m if self.entry.side else position_m - self.from_m
        ) * self.direction

    def position_m(self, along_m: float) -> float:
        run_m = self.direction * along_m
        return self.to_m - run_m if self.entry.side else self.from_m + run_m

    def back_to(self, position_m: float) -> "Leg":
        """This leg, or the earlier one since the last turn or start that the position lies on."""
        leg = self
        while (position_m - leg.from_m) * leg.direction < 0 and leg.follows and leg.before:
            leg = leg.before
        return leg

    @property
    def follows(self) -> bool:
        return self.arrival is Arrival.MOVE or self.arrival is Arrival.GUESS

    @property
    def borne_out(self) -> bool:
        return self.fixes > self.misses

    def history(self) -> Iterator["Leg"]:
        leg: Leg | None = self
        while leg:
            yield leg
            leg = leg.before


def recent_legs(last: Leg) -> dict[End, Leg]:
    """The latest leg that entered by each end."""
    legs: dict[End, Leg] = {}
    for leg, _ in zip(last.history(), range(_TUNING.graft_legs_count), strict=False):
        legs.setdefault(leg.entry, leg)
    return legs


def graft(entry: End, legs: dict[End, Leg], atlas: Atlas) -> Leg | None:
    """A leg that enters by this end, after the shortest way from one of `legs`.

    It has the train turn back only if no way leads on from them.
    """
    queue: list[tuple[float, End]] = [(0.0, entry)]
    following: dict[End, End | None] = {entry: None}
    found = None
    while queue and len(following) < _TUNING.graft_legs_count:
        way_m, end = heapq.heappop(queue)
        if end in legs:
            found = legs[end]
            break
        if end.opposite in legs:
            found = found or legs[end.opposite].turned()
            continue
        for left in atlas.inward(end):
            if (earlier := left.opposite) not in following:
                following[earlier] = end
                heapq.heappush(queue, (way_m + atlas.lengths_m[left.element], earlier))
    while found and (onward := following[found.entry]):
        found = found.then(onward, atlas, Arrival.GUESS)
    return found
