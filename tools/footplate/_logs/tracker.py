"""The controller's estimator and sources, run on a log row by row."""

import math
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from firmware_py.model.event_log import EventLog
from firmware_py.model.events import Event
from firmware_py.model.interval import Interval
from firmware_py.model.outlook import Outcome
from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import LiePolicy
from firmware_py.positioning.observation import Observation, SourceInputs
from firmware_py.positioning.sources.curvature import SOURCE as CURVATURE
from firmware_py.positioning.sources.curvature import CurvatureSource
from firmware_py.positioning.sources.map_aided import MapAidedSources
from footplate._files.sensor_logs import SensorLog
from footplate._files.sensor_logs.log import AT_THE_FRONT, Column, Mounting, has_readings
from footplate._logs.aided import LogAids, Speed
from footplate._logs.continuity import Continuity
from footplate._logs.departure import Departure
from footplate._logs.facing import Facing
from footplate._logs.finder import ERROR_M, Finder
from footplate._logs.odometer import MAX_SCALE_ERROR, LogOdometer
from footplate._logs.repeats import Repeats
from footplate._logs.ring import Ring, ring_of
from footplate._logs.wheel_watch import Blame, WheelWatch
from hal.samples import Instant, SatelliteFix, YawRate

START_ZONE_M = 10.0  # to each side of a given start

_MAX_BLIND_SIGMA_M = 6.0  # with no wheel to go by, a vaguer position is not given
_MAX_BLIND_WIDTH_M = 4000.0
_MAX_INERTIAL_WIDTH_M = 1000.0  # a wider interval than a block section says little
_OFF_THE_END_M = 5.0
_LEAP_MPS = 99.0
_CATCHING_UP_MPS = 5.0
_LATE_SPEED_MPS = 0.5
_MATCH_LASTS_S = 3.0
_BLAMES = {
    Blame.WHEEL: "the wheel speed has left that of the fixes, and is set aside",
    Blame.FIXES: "the fixes have leapt to another speed than the wheel's, and are set aside",
    Blame.EITHER: "the wheel and the fixes disagree, and either may be wrong",
}


class Place(Struct, frozen=True, gc=False):
    position_m: float
    min_m: float
    max_m: float
    speed_mps: float
    source: str


class NetworkPlace(Place, frozen=True, gc=False):
    track: str
    track_m: float
    confidence: float


def _aiding(log: SensorLog) -> tuple[Column, Column]:
    return log.acceleration_mps2, log.radar_speed_mps


class Tracker:
    """The estimator and its sources on one log, and the position that was last shown."""

    def __init__(
        self,
        track: TrackMap,
        start_m: float | None = None,
        facing: int = 0,
        mounting: Mounting = AT_THE_FRONT,
        fix_period_s: float = 1.0,
    ) -> None:
        """`facing` is +1 or -1 if the way that the wheel speed counts is known."""
        self.events: list[Event] = []
        self._log = EventLog()
        self._odometer = odometer = LogOdometer(facing)
        # Only a first guess, since the track may be drawn the other way
        odometer.facing = facing or round(mounting.direction)
        zone_m = None if start_m is None else Interval.around(start_m, START_ZONE_M)
        self._estimator = Estimator(odometer, zone_m, self._log)
        self._ring = ring = ring_of(track)
        self._sources = MapAidedSources(
            ring.unrolled if ring else track, odometer, self._estimator, LiePolicy.ENDS_IN_TIME
        )
        self._curves = next(
            (s for s in self._sources.sources if isinstance(s, CurvatureSource)), None
        )
        self._laps_m = 0.0
        self._mounting = mounting
        self._repeats = Repeats(odometer, self._log, fix_period_s)
        self._wheel = WheelWatch()
        self._departure = Departure(self._log)
        self._matched_s = -math.inf  # when a curve last bore the position out
        if gnss := self._sources.gnss:
            self._continuity = Continuity(gnss, odometer, self._estimator, self._log)
            gnss.lap_m, gnss.veto = ring.lap_m if ring else 0.0, self._vetoes_fix
        self._facing = Facing(odometer)
        self._track, self._extent_m = track, (-math.inf, math.inf) if ring else track.extent_m
        self._aids: LogAids | None = None
        self._has_wheel = False
        self._finder: Finder | None = None
        self._first_s: float | None = None
        self._shown_m: float | None = None
        self._shown_ns = self._losses = 0

    def follow(self, log: SensorLog) -> Iterator[Place | None]:
        """For each row, from that row and those before it. None is no position.

        A further call goes on with the next part of the same log.
        """
        if self._first_s is None:
            self._first_s = log.time_s[0]
        times_ns = ((log.time_s - self._first_s) * 1e9).round().astype("int64")
        fixes = log.latitude, log.longitude, log.satellites, log.hdop
        columns: tuple[Column, ...] = times_ns, log.wheel_speed_mps, log.yaw_rate_dps, *fixes
        if self._aids is None and any(map(has_readings, _aiding(log))):
            self._aids = LogAids()
        if self._aids or has_readings(log.fix_speed_mps):
            columns += (*_aiding(log), log.fix_speed_mps)
        return map(self.step, *(column.tolist() for column in columns))

    def step(
        self,
        now_ns: int,
        wheel_mps: float,
        yaw_dps: float,
        latitude: float,
        longitude: float,
        satellites: float,
        hdop: float,
        force_mps2: float = math.nan,
        radar_mps: float = math.nan,
        fix_mps: float = math.nan,
    ) -> Place | None:
        """NaN is no reading, and is the only value that differs from itself."""
        self._log.now_ns = now_ns
        aided = None
        if self._aids:
            wheel_mps, aided = self._aid(self._aids, now_ns, wheel_mps, force_mps2, radar_mps)
        if wheel_mps == wheel_mps:
            wheel_mps = self._wheel.reading(now_ns / 1e9, wheel_mps)
        if self._aids and wheel_mps != wheel_mps:
            aided = self._aids.without_wheel()
        self._odometer.update(now_ns, wheel_mps, aided)
        self._estimator.advance()
        if wheel_mps == wheel_mps:
            self._facing.watch_for_stop()
        if self._ring:
            self._follow_laps(self._ring)
        before = self._estimator.latest
        gyro_m, antenna_m, doubt_s, _ = self._mounting
        yaw_rates = (YawRate(now_ns, yaw_dps, gyro_m),) if yaw_dps == yaw_dps else ()
        fix = None
        if latitude == latitude and self._repeats.counts(latitude, longitude):
            count = int(satellites) if satellites == satellites else None
            doubt_ns = round(abs(doubt_s) * 1e9)
            time = Instant(now_ns, now_ns - doubt_ns, now_ns + doubt_ns)
            fix = SatelliteFix(
                time, latitude, longitude, count, hdop if hdop == hdop else None, antenna_m
            )
            if self._fits_the_wheel(fix_mps):
                fix = replace(fix, speed_mps=fix_mps)
        self._hear(fix, yaw_rates)
        if (
            (latest := self._estimator.latest) is not before
            and latest
            and latest.source == CURVATURE
        ):
            self._matched_s = now_ns / 1e9
            self._departure.curve_matched(self._matched_s)
        if self._estimator.bounded:
            self._finder = None
        elif self._track.curvatures_per_m and not self._odometer.wheelless:
            self._find(now_ns, wheel_mps, yaw_dps)
        place = self._show(now_ns)
        self.events += self._log.take()
        return place

    def _aid(
        self, aids: LogAids, now_ns: int, wheel_mps: float, force_mps2: float, radar_mps: float
    ) -> tuple[float, Speed | None]:
        """The wheel's speed, or what stands in for it."""
        aids.advance(now_ns, force_mps2, radar_mps)
        self._has_wheel |= wheel_mps == wheel_mps
        if not self._has_wheel:
            return radar_mps, None
        aided = aids.instead_of_wheel(wheel_mps) if wheel_mps == wheel_mps else None
        return (aided.mps / self._odometer.size if aided else wheel_mps), aided

    def _follow_laps(self, ring: Ring) -> None:
        position_m = self._estimator.position_m if self._estimator.bounded else ring.start_m
        if self._curves and (laps_m := ring.laps_m(position_m)) != self._laps_m:
            self._laps_m = laps_m
            self._curves.move_map(ring.unrolled.start_m + laps_m)

    def _find(self, now_ns: int, wheel_mps: float, yaw_dps: float) -> None:
        odometer = self._odometer
        self._finder = self._finder or Finder(self._track)
        if found := self._finder.step(now_ns, wheel_mps, yaw_dps):
            at_m, odometer.facing = found
            odometer.facing_guessed = False
            bounds_m = Interval.around(at_m, ERROR_M)
            self._estimator.assume(
                Observation(CURVATURE, CURVATURE, at_m, ERROR_M / 4, bounds_m, odometer.mark)
            )

    def _hear(self, fix: SatelliteFix | None, yaw_rates: tuple[YawRate, ...]) -> None:
        if fix:
            self._take_fix(fix, yaw_rates)
        elif yaw_rates:
            self._sources.update(SourceInputs(yaw_rates=yaw_rates))

    def _fits_the_wheel(self, fix_mps: float) -> bool:
        """The receiver's speed refines a wheel's. One in a mistaken unit must not."""
        pace_mps = self._odometer.pace_mps
        near = abs(fix_mps - pace_mps) <= MAX_SCALE_ERROR * pace_mps + _LATE_SPEED_MPS
        return near and not self._odometer.wheelless

    def _take_fix(self, fix: SatelliteFix, yaw_rates: tuple[YawRate, ...]) -> None:
        self._sources.update(SourceInputs(fixes=(fix,), yaw_rates=yaw_rates))
        gnss, now_s = self._sources.gnss, self._odometer.now_ns / 1e9
        if gnss is None or gnss.report is None or gnss.report.outcome is Outcome.UNRELIABLE:
            return
        if gnss.report.outcome is Outcome.OFF_THE_MAP:
            self._continuity.strayed()
            self._departure.off_track(now_s, gnss.foot.aside_m, self._odometer.pace_mps)
        elif seen := gnss.sequence.last:
            if used := gnss.report.outcome is Outcome.USED:
                self._continuity.used()
                if self._aids:
                    odometer = self._odometer
                    facing = 0 if odometer.facing_guessed else odometer.facing
                    self._aids.hear_fix(seen.position_m, facing, odometer.wheelless)
            self._departure.on_track(now_s, gnss.foot.aside_m, used)
            self._watch_wheel(now_s, seen)
            if self._facing.turned_round(seen):
                self._estimator.lose("the train runs the other way")

    def _vetoes_fix(self) -> bool:
        return self._continuity.refuses() or self._wheel.blame in (Blame.FIXES, Blame.EITHER)

    def _watch_wheel(self, now_s: float, fix: Observation) -> None:
        before = self._wheel.blame
        self._wheel.hear(now_s, fix)
        blame = self._wheel.blame
        if blame is before or blame is Blame.NOBODY:
            return
        self._log.add("speeds_differ", _BLAMES[blame])
        if self._odometer.wheelless or blame is Blame.FIXES:
            return
        if blame is Blame.WHEEL:
            self._odometer.give_up_wheel()
        if blame is Blame.WHEEL or now_s - self._matched_s > _MATCH_LASTS_S:
            self._estimator.lose("the wheel may have counted wrongly")

    def _known(self) -> bool:
        estimator, odometer = self._estimator, self._odometer
        if not estimator.bounded or self._departure.suspected:
            return False
        if odometer.inertial and estimator.bounds_m.width < _MAX_INERTIAL_WIDTH_M:
            return True
        if odometer.wheelless or odometer.facing_guessed:
            if estimator.bounds_m.width > _MAX_BLIND_WIDTH_M:
                estimator.lose("nothing measures the speed")
                return False
            if estimator.likely_error_m() > _MAX_BLIND_SIGMA_M:
                return False
        return True

    def _estimate(self) -> tuple[float, Interval]:
        return self._estimator.position_m, self._estimator.interval_m

    def _show(self, now_ns: int) -> Place | None:
        """A position never leaps: it catches up at a train's speed, or is given up for a row."""
        estimator, shown_m = self._estimator, self._shown_m
        span_s, self._shown_ns, self._shown_m = (now_ns - self._shown_ns) / 1e9, now_ns, None
        known = self._known()
        afresh, self._losses = estimator.losses != self._losses, estimator.losses
        if not known or (afresh and shown_m is not None):
            return None
        position_m, (low_m, high_m) = self._estimate()
        pace_mps = self._odometer.pace_mps
        if not self._extent_m[0] <= position_m <= self._extent_m[1]:
            position_m = min(max(position_m, self._extent_m[0]), self._extent_m[1])
            if abs(position_m - estimator.position_m) > _OFF_THE_END_M:
                return None
            low_m, high_m = min(low_m, position_m), max(high_m, position_m)
        if shown_m is not None:
            reach_m = max(_LEAP_MPS, pace_mps + _CATCHING_UP_MPS) * span_s
            if not -reach_m <= position_m - shown_m <= reach_m:
                position_m = shown_m + (reach_m if position_m > shown_m else -reach_m)
                if not low_m <= position_m <= high_m:
                    return None
        self._shown_m = position_m
        laps_m = self._ring.laps_m(position_m) if self._ring else 0.0
        return Place(
            position_m - laps_m, low_m - laps_m, high_m - laps_m, pace_mps, estimator.source
        )
