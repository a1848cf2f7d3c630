"""Cuts drawn lines at the nodes that they share, and takes the moves there from the geometry."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.network import FIRST, LAST, Element, End, Move, Network
from firmware_py.positioning.sources.earth import earth_centred_rows_m

_SIGHT_M = 10.0  # a leg's direction is taken over this length
_SHARPEST_DEG = 30.0
_SHARPEST_ALONE_DEG = 60.0  # for a leg that has no better way on: a coarsely drawn tram curve
_LEAST_STEP_M = 1e-6


class Junction(Enum):
    """What a file says of a node. It matters where two legs face two."""

    DIAMOND = auto()
    SINGLE_SLIP = auto()
    SWITCH = auto()  # of any other kind, a double slip included


def junction_of(tags: Mapping[str, object]) -> Junction | None:
    """From OpenStreetMap's tags."""
    if "single_slip" in str(tags.get("railway:switch")):
        return Junction.SINGLE_SLIP
    if tags.get("railway") == "railway_crossing":
        return Junction.DIAMOND
    return Junction.SWITCH if tags.get("railway") == "switch" or "railway:switch" in tags else None


def positions_along_m(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """They rise even where a point is repeated."""
    steps_m = np.linalg.norm(np.diff(earth_centred_rows_m(*points.T), axis=0), axis=1)
    return np.append(0.0, np.cumsum(np.maximum(steps_m, _LEAST_STEP_M)))


def at(point: Sequence[float] | NDArray[np.float64]) -> str:
    return f"at {point[0]:.6f},{point[1]:.6f}"


def connect(
    lines: Sequence[Element],
    nodes: Sequence[Sequence[Hashable]],
    junctions: Mapping[Hashable, Junction],
    defects: Sequence[str] = (),
) -> Network:
    """`nodes` has a key for each point of each line. Lines meet where they have the same key."""
    uses = Counter(itertools.chain.from_iterable(nodes))
    elements: list[Element] = []
    legs: dict[Hashable, list[End]] = defaultdict(list)
    for line, keys in zip(lines, nodes, strict=True):
        last = len(keys) - 1
        cuts = [0, *(index for index in range(1, last) if uses[keys[index]] > 1), last]
        for low, high in itertools.pairwise(cuts):
            legs[keys[low]].append(End(len(elements), FIRST))
            legs[keys[high]].append(End(len(elements), LAST))
            elements.append(line if len(cuts) == 2 else line.part(low, high))
    moves: list[Move] = []
    found = list(defects)
    for key, ends in legs.items():
        if len(ends) > 1:
            pairs, defect = _pairs([bearing_deg(elements, end) for end in ends], junctions.get(key))
            moves += [(ends[a], ends[b]) for pair in pairs for a, b in (pair, pair[::-1])]
            if defect:
                names = ", ".join(dict.fromkeys(elements[end.element].id for end in ends))
                point = elements[ends[0].element].points[-ends[0].side]
                found.append(f"{defect}: {names} {at(point)}")
    return Network(elements, moves, found)


def bearing_deg(elements: Sequence[Element], end: End) -> float:
    """Of the leg that runs into the element from this end, anticlockwise from east."""
    element = elements[end.element]
    sight_m = min(_SIGHT_M, element.length_m)
    seen_m = element.length_m - sight_m if end.side else sight_m
    north, east = element.points[-end.side].tolist()
    easts = (element.points[:, 1] - east + 180) % 360 - 180
    to_north = float(np.interp(seen_m, element.positions_m, element.points[:, 0])) - north
    to_east = float(np.interp(seen_m, element.positions_m, easts)) * math.cos(math.radians(north))
    return math.degrees(math.atan2(to_north, to_east))


def bend_deg(one_deg: float, other_deg: float) -> float:
    """Of a move between two legs with these bearings."""
    return abs((one_deg - other_deg) % 360 - 180)


def _pairs(bearings_deg: list[float], kind: Junction | None) -> tuple[list[tuple[int, int]], str]:
    """The legs between which a train can run, and what is amiss."""
    legs = range(len(bearings_deg))
    bends_deg = {
        (a, b): bend_deg(bearings_deg[a], bearings_deg[b])
        for a, b in itertools.combinations(legs, 2)
    }
    pairs = [pair for pair, bend in bends_deg.items() if bend <= _SHARPEST_DEG]
    counts = Counter(itertools.chain.from_iterable(pairs))
    if len(legs) == 4 and len(pairs) > 2 and max(counts.values()) == 2 and len(counts) == 4:
        if kind is Junction.SWITCH or (kind is None and _only_touch(pairs, bends_deg)):
            return pairs, ""
        return _straight(pairs, bends_deg), {
            Junction.SINGLE_SLIP: "the curve of a single slip is not known, and is not used",
            None: "a crossing is not marked as a diamond or a slip, and is taken as a diamond",
        }.get(kind, "")
    if kind is Junction.DIAMOND and len(pairs) > 1:  # with a leg missing, or of three tracks
        return _straight(pairs, bends_deg), ""
    defect = ""
    for leg in (leg for leg in legs if not counts[leg]):
        best = min((pair for pair in bends_deg if leg in pair), key=bends_deg.__getitem__)
        if (
            bends_deg[best] <= _SHARPEST_ALONE_DEG
            and kind is not Junction.DIAMOND
            and len(legs) < 4
        ):
            pairs.append(best)
        elif len(legs) > 2 or bends_deg[best] < 180 - _SHARPEST_DEG:  # not a switch at the edge
            defect = "tracks meet at an angle that no train can take, and are not joined"
    return list(dict.fromkeys(pairs)), defect


def _only_touch(pairs: list[tuple[int, int]], bends_deg: dict[tuple[int, int], float]) -> bool:
    """Two turnouts toe to toe: the straightest move is none of those that a diamond would have."""
    crossing_deg = min(bends_deg[pair] for pair in _straight(pairs, bends_deg))
    return min(bends_deg[pair] for pair in pairs) < crossing_deg / 4


def _straight(
    pairs: list[tuple[int, int]], bends_deg: dict[tuple[int, int], float]
) -> list[tuple[int, int]]:
    """As many pairs as can be had with no leg used twice, and of those the straightest."""
    for count in (3, 2, 1):
        choices = [
            list(choice)
            for choice in itertools.combinations(
                sorted(pairs, key=bends_deg.__getitem__)[:12], count
            )
            if len(set(itertools.chain(*choice))) == 2 * count
        ]
        if choices:
            return min(choices, key=lambda choice: sum(bends_deg[pair] ** 2 for pair in choice))
    return []
