"""The release speed: how fast a train may close up to its end of authority, to reach a balise."""

import math

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.protection import curves, targets
from firmware_py.protection.records import Authority
from firmware_py.protection.route import Route

_TRIP_DELAY_S = 1.0
_TRIP_ALLOWANCE_M = 10.0
_ODOMETER_SHARE = 0.1
_GRAIN_MPS = 0.25 / KMH_PER_MPS
_SLOWEST_MPS = 5 / KMH_PER_MPS


def speed_error_mps(speed_mps: float) -> float:
    """What SUBSET-041 allows: 2 km/h up to 30 km/h, rising to 12 km/h at 500 km/h."""
    return (2 + 10 * max(speed_mps * KMH_PER_MPS - 30, 0) / 470) / KMH_PER_MPS


def calculate_mps(route: Route, authority: Authority, doubt_m: float, antenna_m: float) -> float:
    """The highest speed from which a train that trips still stops before the danger point."""
    run_m = authority.end_m - (
        authority.end_m if authority.reference_m is None else authority.reference_m
    )
    trip_m = authority.end_m + antenna_m + max(_TRIP_ALLOWANCE_M + _ODOMETER_SHARE * run_m, doubt_m)
    delay_s = _TRIP_DELAY_S + max(route.train.traction_cut_s, route.model.emergency.build_up_s)

    def stops_from(speed_mps: float) -> bool:
        speed_mps += speed_error_mps(speed_mps)
        start_m, _ = curves.trace_back(
            route.emergency, route.slopes, authority.danger_m, 0.0, -math.inf, speed_mps
        )
        return trip_m + speed_mps * delay_s <= start_m

    low_mps, high_mps = 0.0, route.limits.lowest(authority.end_m, max(trip_m, authority.danger_m))
    while high_mps - low_mps > _GRAIN_MPS:
        middle_mps = (low_mps + high_mps) / 2
        low_mps, high_mps = (
            (middle_mps, high_mps) if stops_from(middle_mps) else (low_mps, middle_mps)
        )
    return low_mps if low_mps >= _SLOWEST_MPS else 0.0


def monitoring_starts_m(
    route: Route, authority: Authority, release_mps: float
) -> tuple[float, float]:
    """For the estimated front, and for the furthest that the front may be."""
    rows = targets.table(targets.stop(authority.end_m, authority.danger_m))
    error_mps = speed_error_mps(release_mps)
    by_end_m, by_danger_m = (
        curves.find_limits(
            steps, route.slopes, route.times, rows, row, release_mps, error_mps, 0.0
        )[2]
        for row, steps in enumerate((route.service, route.emergency))
    )
    return by_end_m, by_danger_m
