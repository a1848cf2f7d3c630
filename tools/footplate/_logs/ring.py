"""A track whose end runs into its start. The estimator counts on, lap after lap."""

import bisect
import math

import numpy as np
from msgspec import Struct, structs

from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.sources.earth import earth_centred_rows_m
from footplate._files.sensor_logs.log import Column
from footplate._files.tracks.pieces import Piece

_SHUT_M = 0.5
_SAME_TRACK_M = 3.0
_LEAST_OVERRUN_M = 1.0
_MOST_PROBES = 100
_LONGEST_GAP_M = 60.0
_SHARPEST_RAD = math.radians(50)
_SHARPEST_GAP_RAD = math.radians(20)
_REACH_M = 1500.0  # the map covers this much to each side of the train
_SEAM_M = 10.0  # a corner at the seam is spread this far to each side


class Ring(Struct, frozen=True):
    start_m: float
    lap_m: float
    unrolled: TrackMap  # the points of one lap, and the curvature of several

    def laps_m(self, position_m: float) -> float:
        """The whole laps in a position."""
        return self.lap_m * math.floor((position_m - self.start_m) / self.lap_m)


def ring_of(track: TrackMap) -> Ring | None:
    """The ends must meet, overlap, or lack just the one step that would close the ring."""
    if len(track.positions_m) < 5:
        return None
    track = _without_overrun(track)
    ends = [0, 1, -2, -1]
    latitudes, longitudes = (
        np.array(one)[ends] for one in (track.latitudes_deg, track.longitudes_deg)
    )
    first, second, last_but_one, last = earth_centred_rows_m(latitudes, longitudes)
    leaving, arriving, gap = second - first, last - last_but_one, first - last
    gap_m, step_m = float(np.linalg.norm(gap)), max(map(np.linalg.norm, (leaving, arriving)))
    if _angle_rad(arriving, leaving) > _SHARPEST_RAD:
        return None
    if gap_m > _SHUT_M:
        askew = max(_angle_rad(arriving, gap), _angle_rad(gap, leaving)) > _SHARPEST_GAP_RAD
        if askew or gap_m > min(1.5 * step_m, _LONGEST_GAP_M):
            return None
        track = structs.replace(
            track,
            positions_m=(*track.positions_m, track.positions_m[-1] + gap_m),
            latitudes_deg=(*track.latitudes_deg, track.latitudes_deg[0]),
            longitudes_deg=(*track.longitudes_deg, track.longitudes_deg[0]),
        )
    start_m, lap_m = track.positions_m[0], track.positions_m[-1] - track.positions_m[0]
    return Ring(start_m, lap_m, _unrolled(track, start_m, lap_m))


def _without_overrun(track: TrackMap) -> TrackMap:
    """A recorded lap runs on a little past its start. It is cut off there, and closed."""
    places_m = earth_centred_rows_m(track.latitudes_deg, track.longitudes_deg)
    line = Piece("", np.empty((len(places_m), 0)), places_m)
    first_m, last_m = track.positions_m[0], track.positions_m[-1]
    late = max(bisect.bisect(track.positions_m, (first_m + 2 * last_m) / 3) - 1, 1)
    aside_m, segment = line.part(slice(late, None)).beside(places_m[0])
    cut, early = late + segment + 1, line.part(slice(late + 1))
    if aside_m > _SAME_TRACK_M or last_m - track.positions_m[cut - 1] < _LEAST_OVERRUN_M:
        return track
    overrun_m = places_m[cut:][:: len(places_m) // _MOST_PROBES + 1]
    if _angle_rad(places_m[cut] - places_m[cut - 1], -line.outwards(0)) > _SHARPEST_GAP_RAD or any(
        early.beside(place_m)[0] > _SAME_TRACK_M for place_m in (places_m[-1], *overrun_m)
    ):
        return track
    while (closing_m := math.dist(places_m[cut - 1], places_m[0])) < 2 * _SAME_TRACK_M and cut > 3:
        cut -= 1  # a very short step would have no direction
    return structs.replace(
        track,
        positions_m=(*track.positions_m[:cut], track.positions_m[cut - 1] + closing_m),
        latitudes_deg=(*track.latitudes_deg[:cut], track.latitudes_deg[0]),
        longitudes_deg=(*track.longitudes_deg[:cut], track.longitudes_deg[0]),
    )


def _angle_rad(one: Column, other: Column) -> float:
    return math.atan2(float(np.linalg.norm(np.cross(one, other))), float(one @ other))


def _unrolled(track: TrackMap, start_m: float, lap_m: float) -> TrackMap:
    if not track.curvatures_per_m:
        return track
    headings_rad = np.append(0.0, np.cumsum(track.curvatures_per_m)) * track.step_m
    given_m = track.start_m + track.step_m * np.arange(len(headings_rad))
    turned_rad = float(np.interp(start_m + lap_m, given_m, headings_rad))
    seam_rad = math.remainder(-turned_rad, math.tau)
    grid_m = np.arange(-_REACH_M, lap_m + _REACH_M, track.step_m)
    laps, within_m = np.divmod(grid_m, lap_m)
    seams = np.round(grid_m / lap_m)
    passed = seams + np.clip((grid_m - seams * lap_m) / (2 * _SEAM_M), -0.5, 0.5)
    unrolled_rad = np.interp(start_m + within_m, given_m, headings_rad)
    unrolled_rad += laps * turned_rad + passed * seam_rad
    curvatures_per_m = tuple((np.diff(unrolled_rad) / track.step_m).tolist())
    return structs.replace(track, curvatures_per_m=curvatures_per_m, start_m=start_m - _REACH_M)
