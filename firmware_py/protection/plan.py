"""Route, restrictions and authority together: all that one frame supervises.

A plan never changes. News makes a whole new one, so no frame can see half an update.
"""

import bisect
import math

import numpy as np
from msgspec import structs

from firmware_py.model.interval import Interval
from firmware_py.model.profile import Steps
from firmware_py.protection import curves, release, targets
from firmware_py.protection.records import Authority, Hindrance
from firmware_py.protection.route import Route

_NOTICING_A_START_S = 1.2  # until the measured acceleration has caught up, and the relay drops
_START_REACH_M = 300.0
_USUAL_SHORTFALL_M = 15.0  # a train that stands this near its end of authority has arrived


class Plan:
    """One route, its restrictions and one authority, with the targets near the train cached."""

    def __init__(
        self,
        route: Route,
        restrictions: Steps,
        authority: Authority,
        interval_m: Interval,
        antenna_m: float,
    ) -> None:
        """`restrictions` goes by the position of the front, and `interval_m` is where that is."""
        self.route = route
        self.shortened = ""  # why the authority ends sooner than it was given
        self.given = authority
        authority = self._shorten(authority, interval_m.low)
        self._restrictions = restrictions if len(restrictions.values) > 1 else None
        # An authority from balises is renewed at one, so it ends only once the antenna is past.
        antenna_m = 0.0 if authority.reference_m is None else antenna_m
        self.trip_m = authority.end_m + antenna_m
        # Poor rail can show when the train is already on the descent. It is then stopped, but not
        # tripped, so that it has its authority back once the rail is said to be good.
        self.hindrance: Hindrance | None = None
        self.authority = authority = self._stop_before_poor_descent(authority, interval_m.low)

        self.release_mps = 0.0
        self.release_starts_m = (math.inf, math.inf)
        if authority.end_mps:
            rows = [
                targets.lower_limit(
                    authority.end_m, authority.end_mps, route.emergency, route.slopes
                )
            ]
        else:
            self._set_release(interval_m.width, antenna_m)
            rows = targets.stop(authority.end_m, authority.danger_m, self.release_mps)
        self.last_start_m = math.inf
        if not authority.end_mps:
            self.last_start_m = self._find_last_start_m(route.slopes)
            self.hindrance = self.hindrance or self._find_no_start()
        ahead = targets.lower_limits(restrictions, route.emergency, route.slopes)
        self._own = targets.table([row for row in ahead if row[0] < authority.danger_m] + rows)
        self._own_m = self._own[: -len(rows), curves.POSITION].tolist()
        self._near = self._own
        self._near_from_m = self._near_to_m = math.nan

    def ceiling_mps(self, min_front_m: float, max_front_m: float) -> float:
        ceiling_mps = self.route.limits.lowest(min_front_m, max_front_m)
        if self._restrictions is not None:
            ceiling_mps = min(ceiling_mps, self._restrictions.lowest(min_front_m, max_front_m))
        return min(ceiling_mps, self.authority.signal_mps)

    def limits_within(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        limits = Steps(self.route.limits.within(from_m, to_m))
        if self._restrictions is not None:
            limits = limits.combine(self._restrictions)
        return limits.within(from_m, to_m)

    def targets_near(self, max_front_m: float) -> curves.Table:
        """The lower limits ahead and within braking reach, then the end of authority."""
        if not self._near_from_m <= max_front_m < self._near_to_m:
            route = self.route
            reach_m = min(max_front_m + 1.1 * route.horizon_m, self.authority.danger_m)
            first, end = (bisect.bisect(route.targets_m, at_m) for at_m in (max_front_m, reach_m))
            own = bisect.bisect(self._own_m, max_front_m)
            self._near = np.concatenate((route.targets[first:end], self._own[own:]))
            next_m = [*route.targets_m[first : first + 1], *self._own_m[own : own + 1]]
            passed_m = [
                *route.targets_m[max(first - 1, 0) : first],
                *self._own_m[max(own - 1, 0) : own],
            ]
            self._near_from_m = max([-math.inf, *passed_m])
            self._near_to_m = min([max_front_m + 0.1 * route.horizon_m, *next_m])
        return self._near

    def _shorten(self, authority: Authority, min_front_m: float) -> Authority:
        track = self.route.track
        bounds = [
            (min(track.limits_known_m, track.gradients_known_m), "the track's profile ends there")
        ]
        bounds += [
            (max(descent.from_m, min_front_m), str(descent))
            for descent in self.route.descents
            if not (descent.speed_mps or descent.poor_rail) and descent.to_m > min_front_m
        ]
        at_m, reason = min(bounds)
        if at_m < authority.end_m:
            self.shortened = reason
        return authority.cut_at(at_m)

    def _stop_before_poor_descent(self, authority: Authority, min_front_m: float) -> Authority:
        for descent in self.route.descents:
            if descent.poor_rail and not descent.speed_mps and descent.to_m > min_front_m:
                at_m = max(descent.from_m, min_front_m)
                if at_m >= authority.danger_m:
                    break
                if at_m < authority.end_m:
                    self.hindrance = Hindrance(descent.from_m, descent.to_m, str(descent))
                return structs.replace(authority.cut_at(at_m), release_mps=0.0)
        return authority

    def _find_last_start_m(self, slopes: curves.Table) -> float:
        """Beyond this, a train that set off at full power could not be stopped in time."""
        route, danger_m = self.route, self.authority.danger_m
        first, end = np.searchsorted(slopes[0], (danger_m - _START_REACH_M, danger_m), "right")
        falling_mps2 = max(-float(slopes[1, first - 1 : end].min()), 0.0)
        powered_s = _NOTICING_A_START_S + route.train.traction_cut_s
        rolling_s = max(route.model.emergency.build_up_s - route.train.traction_cut_s, 0.0)
        cut_mps = (route.train.traction_mps2 + falling_mps2) * powered_s
        top_mps = cut_mps + falling_mps2 * rolling_s
        curve_m, _ = curves.trace_back(route.emergency, slopes, danger_m, 0, -math.inf, top_mps)
        return curve_m - cut_mps * powered_s / 2 - (cut_mps + top_mps) * rolling_s / 2

    def _find_no_start(self) -> Hindrance | None:
        """On poor rail the last place to start from can lie far before the end of authority."""
        from_m, to_m = self.last_start_m, self.authority.danger_m
        on_normal_rail_m = self._find_last_start_m(self.route.slopes[: curves.RAIL])
        if min(self.authority.end_m, on_normal_rail_m) - from_m <= _USUAL_SHORTFALL_M:
            return None
        reason = f"a train that is braked beyond {abs(from_m):.0f} m cannot start again"
        return Hindrance(from_m, to_m, f"with reduced adhesion {reason}")

    def _set_release(self, doubt_m: float, antenna_m: float) -> None:
        route, authority = self.route, self.authority
        release_mps = authority.release_mps
        if release_mps is None:
            release_mps = release.calculate_mps(route, authority, doubt_m, antenna_m)
        if release_mps:
            self.release_starts_m = release.monitoring_starts_m(route, authority, release_mps)
            from_m = min(self.release_starts_m) - doubt_m
            self.release_mps = min(release_mps, self.ceiling_mps(from_m, self.trip_m + doubt_m))
