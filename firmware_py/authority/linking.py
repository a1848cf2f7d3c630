"""Linking: each group announces the next ones, so that a missing or misplaced group shows.

Positions are the balise antenna's, and grow in the direction of travel.
"""

import math
from typing import NamedTuple

from hal.telegram import UNKNOWN_GROUP, Link, Linking, LinkReaction

# A group's far balises, and the wait for them, end this far beyond its reference.
_GROUP_REACH_M = 12.0
_REPORT_DELAY_S = 0.3


class Expected(NamedTuple):
    at_m: float
    link: Link

    @property
    def key(self) -> tuple[int, int]:
        return self.link.region, self.link.group


class Breach(NamedTuple):
    reason: str
    reaction: LinkReaction


class Links:
    """The groups that are announced and not yet passed, nearest first."""

    def __init__(self) -> None:
        self.expected: list[Expected] = []

    def announce(
        self,
        packet: Linking,
        reference_m: float,
        min_antenna_m: float,
        kept_to_m: float = -math.inf,
    ) -> None:
        """Replace what was announced, except the groups up to `kept_to_m`, which infill leaves.

        A group that already lies behind the train is not waited for.
        """
        self.expected = [one for one in self.expected if one.at_m <= kept_to_m] + [
            Expected(reference_m + link.distance_m, link)
            for link in packet.links
            if link.group != UNKNOWN_GROUP
            and reference_m + link.distance_m + link.accuracy_m > min_antenna_m
        ]

    def find(self, key: tuple[int, int]) -> Expected | None:
        return next((one for one in self.expected if one.key == key), None)

    def arrive(self, found: Expected) -> list[Breach]:
        """Strike off a group that was read. Any announced before it were missed."""
        index = self.expected.index(found)
        skipped, self.expected = self.expected[:index], self.expected[index + 1 :]
        return [_missing(one) for one in skipped]

    def overdue(self, min_antenna_m: float, speed_mps: float) -> list[Breach]:
        next_one = self.expected[0]
        window_end_m = next_one.at_m + next_one.link.accuracy_m + _GROUP_REACH_M
        if min_antenna_m - _REPORT_DELAY_S * abs(speed_mps) <= window_end_m:
            return []
        return [_missing(self.expected.pop(0))]


def _missing(expected: Expected) -> Breach:
    region, group = expected.key
    return Breach(
        f"group {region}/{group} was due at {abs(expected.at_m):.0f} m", expected.link.reaction
    )
