"""From a latitude and longitude to a position along the track, at a cost that ignores its length.

Points are kept in earth-centred metres, so no map projection distorts a long line. The line is cut
into short segments, and each is filed under the cube of space that its middle lies in.
"""

from typing import NamedTuple, Protocol

import numpy as np

from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.sources.centre_line_kernels import (
    CUBE_M,
    SEGMENT_M,
    bucket_of,
    nearest,
)
from firmware_py.positioning.sources.earth import earth_centred_m, earth_centred_rows_m

_MAX_HINT_COST_M2 = 100.0  # a pass that is 10 m nearer wins over the hinted one


class Foot(NamedTuple):
    """The place on the track beside a point."""

    position_m: float
    aside_m: float
    other_aside_m: float  # of the nearest other pass, where the track comes by again


class Route(Protocol):
    """What fixes are laid on: one centre line, or the likeliest way through a network."""

    start_m: float

    def foot(
        self,
        latitude_deg: float,
        longitude_deg: float,
        hint_m: float,
        preference_m2: float = ...,
        /,
    ) -> Foot: ...


class CentreLine:
    """A map's points, indexed by where on earth they lie."""

    def __init__(self, track: TrackMap) -> None:
        self.start_m, self.end_m = track.positions_m[0], track.positions_m[-1]
        given_m = earth_centred_rows_m(track.latitudes_deg, track.longitudes_deg)
        positions_m = np.union1d(track.positions_m, np.arange(self.start_m, self.end_m, SEGMENT_M))
        axes_m = [np.interp(positions_m, track.positions_m, axis_m) for axis_m in given_m.T]
        self._points = np.ascontiguousarray(np.column_stack([*axes_m, positions_m]))
        middles_m = (self._points[1:, :3] + self._points[:-1, :3]) / 2
        cubes = np.floor(middles_m / CUBE_M).astype(np.int64).tolist()
        count = 4 * len(cubes) + 1
        buckets = np.array([bucket_of(x, y, z, count) for x, y, z in cubes])
        self._segments = np.argsort(buckets, kind="stable").astype(np.int64)
        self._starts = np.searchsorted(buckets[self._segments], np.arange(count + 1)).astype(
            np.int64
        )

    def foot(
        self,
        latitude_deg: float,
        longitude_deg: float,
        hint_m: float,
        preference_m2: float = _MAX_HINT_COST_M2,
    ) -> Foot:
        """Of several passes, the one near `hint_m` wins unless another is nearer by much."""
        x, y, z = earth_centred_m(latitude_deg, longitude_deg)
        return Foot(
            *nearest(self._points, self._starts, self._segments, x, y, z, hint_m, preference_m2)
        )
