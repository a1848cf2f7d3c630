"""The train's place on earth, as the message that a viewer's map panel takes."""

import bisect

from msgspec import Struct

from firmware_py.model.state import State
from firmware_py.model.track_map import TrackMap

TOPIC, SCHEMA_NAME = "/location", "foxglove.LocationFix"

_COVARIANCE_UNKNOWN = 0


class Timestamp(Struct):
    sec: int
    nsec: int


class LocationFix(Struct):
    """Foxglove's fields, and `time_ns` as every other message has it."""

    time_ns: int
    timestamp: Timestamp
    latitude: float
    longitude: float
    altitude: float = 0.0  # a map has no heights
    frame_id: str = "front"
    position_covariance: tuple[float, ...] = (0.0,) * 9
    position_covariance_type: int = _COVARIANCE_UNKNOWN


def location_fix(state: State, track_map: TrackMap) -> LocationFix | None:
    """None if the train has no position, or one beyond the map's points."""
    at_m, points_m = state.position_m, track_map.positions_m
    if at_m is None or not points_m[0] <= at_m <= points_m[-1]:
        return None
    after = min(bisect.bisect(points_m, at_m), len(points_m) - 1)
    share = (at_m - points_m[after - 1]) / (points_m[after] - points_m[after - 1])
    latitude, longitude = (
        _wrapped(degrees[after - 1] + share * _wrapped(degrees[after] - degrees[after - 1]))
        for degrees in (track_map.latitudes_deg, track_map.longitudes_deg)
    )
    return LocationFix(state.time_ns, Timestamp(*divmod(state.time_ns, 10**9)), latitude, longitude)


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
