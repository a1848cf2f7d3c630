"""The path as it is known at the end, and how sure each of its elements is."""

from collections.abc import Sequence
from typing import NamedTuple

from firmware_py.model.network import End, Network
from firmware_py.positioning.network.hypothesis import Hypothesis
from firmware_py.positioning.network.trail import Arrival, Leg

GUESSED = 0.5  # the most confidence in what no sensor bore out

_DETOUR_RATIO, _DETOUR_M = 1.2, 50.0  # a way that is longer by more is no alternative


class Passage(NamedTuple):
    """A run over one element."""

    entry: End
    from_m: float  # the positions of the end by which it was entered, and of the other
    to_m: float
    confidence: float
    turns: int  # how often the train turned back on it
    fixes: int  # that bore it out


def pieces(hypotheses: Sequence[Hypothesis], network: Network) -> list[list[Passage]]:
    """The first hypothesis's trail, cut wherever no way is known. A train can drive each piece."""
    leader = hypotheses[0]
    legs = list(leader.leg.history())[::-1]
    against = [1 - sum(one.share for one in hypotheses)] * len(legs)
    for rival in hypotheses[1:]:
        for leg in _only_on(leader.leg, rival.tip):
            against[leg.depth] += rival.share
    confidences = [max(1 - share, 0.0) for share in against]
    doubt = leader.doubt
    while doubt:
        for leg in _only_on(doubt.own, doubt.rival):
            if leg.depth < len(legs) and legs[leg.depth] is leg:
                confidences[leg.depth] *= doubt.share
        doubt = doubt.earlier
    found: list[list[Passage]] = []
    for leg, confidence in zip(legs, confidences, strict=True):
        if leg.misses and not leg.borne_out and _has_another_way(legs, leg.depth, network):
            confidence = min(confidence, GUESSED)
        if leg.arrival is Arrival.START:
            found.append([])
        if leg.arrival is Arrival.TURN:
            last = found[-1].pop()
            found[-1].append(last._replace(turns=last.turns + 1, fixes=last.fixes + leg.fixes))
        else:
            found[-1].append(Passage(leg.entry, leg.from_m, leg.to_m, confidence, 0, leg.fixes))
    return found


def _has_another_way(legs: list[Leg], index: int, network: Network) -> bool:
    """Whether the train can have avoided this leg, between the two nearest that fixes bear out."""
    first = last = index
    while not legs[first].borne_out and legs[first].follows:
        first -= 1
    while not legs[last].borne_out and last + 1 < len(legs) and legs[last + 1].follows:
        last += 1
    if not (legs[first].borne_out and legs[last].borne_out):
        return True
    seen, waiting = {legs[index].entry}, [(legs[first].entry, 0.0)]
    longest_m = _DETOUR_RATIO * abs(legs[last].from_m - legs[first].to_m) + _DETOUR_M
    while waiting:
        waiting.sort(key=lambda one: -one[1])
        entered, way_m = waiting.pop()
        for entry in network.onward(entered.opposite):
            if entry == legs[last].entry:
                return True
            if (
                entry not in seen
                and (on_m := way_m + network.elements[entry.element].length_m) < longest_m
            ):
                seen.add(entry)
                waiting.append((entry, on_m))
    return False


def _only_on(own: Leg | None, other: Leg | None) -> list[Leg]:
    """The legs of the one trail, since the two parted, whose elements the other has not used."""
    legs, used = [], set()
    while own is not other:
        if own and (other is None or own.depth >= other.depth):
            legs.append(own)
            own = own.before
        elif other:
            used.add(other.entry.element)
            other = other.before
    return [leg for leg in legs if leg.entry.element not in used]
