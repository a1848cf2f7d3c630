"""Looks over the whole map for another place that a stretch fits as well.

A match that was only sought near a fix is no second witness: a false fix would lead it to a like
curve. The map is searched a piece at a time, so that no frame's cost depends on the line's length.
"""

import numpy as np

from firmware_py.fault_model import BOUNDS
from firmware_py.positioning.sources.collation_kernels import Samples, costs
from firmware_py.tuning import TUNING

_PIECE = TUNING.curvature.max_shift_count


class RivalSearch:
    """One stretch, the shifts at which it was matched, and how far the search has got."""

    def __init__(
        self,
        track_rad: Samples,
        stretch: tuple[Samples, Samples],
        bias_error_rps: float,
        searched: range,
        rim: float,
    ) -> None:
        """`stretch` is headings and times. A shift outside `searched` is a rival below `rim`."""
        self.found = False
        self._track_rad = track_rad
        self._headings_rad, self._times_s = stretch
        self._bias_error_rps = bias_error_rps
        self._searched = searched
        self._rim = rim
        self._next = 0

    @property
    def done(self) -> bool:
        return self.found or self._next + len(self._headings_rad) > len(self._track_rad)

    def step(self) -> None:
        first, self._next = self._next, self._next + _PIECE
        cost, _, _ = costs(
            self._track_rad[first : self._next + len(self._headings_rad) - 1],
            self._headings_rad,
            self._times_s,
            self._bias_error_rps,
            BOUNDS.gyro_gain_share,
        )
        shifts = first + np.flatnonzero(cost < self._rim)
        self.found = bool(((shifts < self._searched.start) | (shifts >= self._searched.stop)).any())
