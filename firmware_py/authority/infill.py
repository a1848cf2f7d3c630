"""Infill: an authority that a group sends in advance for a group ahead, usually at a signal.

It counts from that group, and never changes what holds before it. Positions grow in the direction
of travel.
"""

import math

from msgspec import structs

from firmware_py.authority.movement_authority import Countdown
from firmware_py.protection.records import Authority

_ROUNDING_M = 1.0  # of a distance in a telegram
_SIGNAL_REACH_M = 50.0  # an authority that ends this soon after a group ends at the group's signal


def can_extend(given: Authority, group_m: float) -> bool:
    """Infill says nothing of the track before its group, so the authority must cover that."""
    return given.full and given.end_m >= group_m - _ROUNDING_M


def at_stop(given: Authority, group_m: float) -> Authority:
    """The group's signal shows stop. An authority that ends there keeps its release speed."""
    if given.end_m <= group_m + _SIGNAL_REACH_M and not given.end_mps:
        return given
    return structs.replace(given.cut_at(group_m), end_mps=0.0, release_mps=0.0)


def joined(
    given: Authority,
    countdowns: list[Countdown],
    ahead: Authority,
    countdowns_ahead: list[Countdown],
    group_m: float,
) -> tuple[Authority, list[Countdown]]:
    """The given authority up to the group, with its signalled speed, and the infill from there."""

    def join(beyond: Authority) -> Authority:
        before_m = (at_m for at_m in given.block_ends_m if at_m <= group_m + _SIGNAL_REACH_M)
        block_ends_m = tuple(sorted({*before_m, *beyond.block_ends_m}))
        return structs.replace(beyond, signal_mps=given.signal_mps, block_ends_m=block_ends_m)

    # The timers of the sections before the group run on. Those of the old end go with that end.
    kept = [
        one
        for one in countdowns
        if one.start_m == -math.inf and one.fallback.end_m < group_m - _ROUNDING_M
    ]
    for one in countdowns_ahead:
        one.fallback = join(one.fallback)
    return join(ahead), kept + countdowns_ahead
