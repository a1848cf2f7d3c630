"""How the set of hypotheses grows at switches and stops, and is kept small."""

import math

from firmware_py.model.network import End
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.hypothesis import Doubt, Hypothesis
from firmware_py.tuning import TUNING

_TUNING = TUNING.network
_NOTABLE_SHARE = 0.999


def branched(hypotheses: list[Hypothesis], atlas: Atlas, ahead_m: float) -> list[Hypothesis]:
    """Each trail reaches this far ahead, or to a buffer stop, by every way that there is."""
    grown: list[Hypothesis] = []
    waiting = hypotheses[::-1]
    while waiting:
        one = waiting.pop()
        if one.back_m > _TUNING.turning_m:
            _turn(one)
        room_m = one.room_m
        if room_m > ahead_m + 3 * one.sigma_m or len(grown) > 4 * _TUNING.most_count:
            grown.append(one)
        elif entries := atlas.network.onward(one.tip.entry.opposite):
            tip = one.tip
            one.log_weight -= math.log(len(entries))
            twins = [one.fork(1.0) for _ in entries[1:]]
            for twin, entry in zip([*twins, one], entries[::-1], strict=True):
                twin.follow(tip.then(entry, atlas))
                waiting.append(twin)
        else:
            overrun_m = -room_m - _TUNING.overrun_m - 2 * one.sigma_m
            one.log_weight -= min(max(overrun_m, 0.0), _TUNING.overrun_m)
            grown.append(one)
    return grown


def _turn(one: Hypothesis) -> None:
    """The switches behind may have been thrown since, so the way back is found afresh."""
    furthest_m = one.position_m + one.tip.direction * one.back_m
    one.back_m = 0.0
    one.follow(one.tip.back_to(furthest_m).turned())


def with_reversals(hypotheses: list[Hypothesis], share: float) -> list[Hypothesis]:
    """A wheel that starts again may count the other way along the track."""
    twins = [one.fork(share / (1 - share)) for one in hypotheses]
    for twin in twins:
        twin.facing = -twin.facing
    return hypotheses + twins


def pruned(hypotheses: list[Hypothesis], wheelless: bool) -> list[Hypothesis]:
    """Likeliest first, with their weights and shares brought up to date.

    A few that are unlikely stay while they lie beside the fixes. They bring their own past along
    if the choice turns out wrong.
    """
    hypotheses = _merged(sorted(hypotheses, key=lambda one: -one.log_weight), wheelless)
    top, spare, total = max(one.log_weight for one in hypotheses), _TUNING.spare_count, 0.0
    kept = []
    for one in hypotheses:
        one.log_weight = max(one.log_weight - top, _TUNING.least_log_ratio)
        one.share = math.exp(one.log_weight)
        total += one.share  # what is cut off for want of room is still missing from the others
        if one.log_weight < _TUNING.pruned_log_ratio:
            if not spare or one.off_m > _TUNING.spare_m or one.room_m < -_TUNING.overrun_m:
                continue
            spare -= 1
        kept.append(one)
    for one in kept:
        one.share /= total
    return kept[: _TUNING.most_count]


def _merged(hypotheses: list[Hypothesis], wheelless: bool) -> list[Hypothesis]:
    """Those that have come together again have the same future, so the likelier stands for both."""
    by_tip: dict[End, list[Hypothesis]] = {}
    kept = []
    for one in hypotheses:
        others = by_tip.setdefault(one.tip.entry, [])
        for other in others:
            counts_alike = one.facing * one.tip.direction == other.facing * other.tip.direction
            if (wheelless or counts_alike) and _alike(one, other):
                share = 1 / (1 + math.exp(min(one.log_weight - other.log_weight, 0.0)))
                other.log_weight -= math.log(share)
                if share < _NOTABLE_SHARE and other.tip is not one.tip:
                    other.doubt = Doubt(other.tip, one.tip, share, other.doubt)
                break
        else:
            others.append(one)
            kept.append(one)
    return kept


def _alike(one: Hypothesis, other: Hypothesis) -> bool:
    room_m = one.room_m
    if abs(room_m - other.room_m) > _TUNING.alike_m + max(one.sigma_m, other.sigma_m):
        return False
    for own, theirs in zip(one.legs, other.legs, strict=False):
        if own.entry != theirs.entry:
            return False
        if abs(one.tip.to_m - own.from_m) > room_m + _TUNING.body_m / 2 + 2 * one.sigma_m:
            break
    return True
