"""Where a train with no position can be, by the distances between the groups that it has passed.

A reader that lies may give every group another's identity, but it cannot move a group. So the
identities are left out here, and the measured spacings are laid along the line's. The reader may
also have missed any number of groups.
"""

import numpy as np

from firmware_py.model.interval import Interval
from firmware_py.model.line import BaliseGroup


class Spacings:
    """The groups that the last one passed can have been."""

    def __init__(self, laid: list[BaliseGroup]) -> None:
        """`laid` is in order along the line."""
        ends_m = np.array([(one.position_m, one.balise_m(one.count - 1)) for one in laid]).reshape(
            -1, 2
        )
        accuracies_m = np.array([one.accuracy_m for one in laid])
        self._lows_m = ends_m.min(axis=1) - accuracies_m
        self._highs_m = ends_m.max(axis=1) + accuracies_m
        self._fitting = np.ones(len(laid), bool)

    def restart(self) -> None:
        self._fitting[:] = True

    def advance(self, run_m: Interval) -> list[int]:
        """Another group is passed, this far from the last. Gives all that it can be, by index."""
        starts_m = np.sort(self._lows_m[self._fitting] + run_m.low)
        ends_m = np.sort(self._highs_m[self._fitting] + run_m.high)
        begun = np.searchsorted(starts_m, self._highs_m, "right")
        self._fitting = begun > np.searchsorted(ends_m, self._lows_m, "left")
        if not self._fitting.any():  # a group was out of place, so the spacings so far say nothing
            self.restart()
        return [int(index) for index in np.flatnonzero(self._fitting)]
