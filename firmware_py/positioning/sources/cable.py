"""The coded cable, or a reader of another coded track, as a position source."""

from msgspec import Struct

from firmware_py.model.line import Line
from firmware_py.odometry.dead_reckoning import GroundSpeed
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, travel_since
from firmware_py.positioning.sources.cable_map import CableMap, Place
from firmware_py.positioning.sources.cable_speed import CableSpeed
from firmware_py.positioning.sources.continuity import Continuity
from firmware_py.positioning.sources.places import place_of
from hal.samples import AddressScan, Instant, PositionReading

SOURCE = "cable"

_CROSSING_M = 0.02  # how far from its crossing a wire may be misread
_MIN_SIGMA_M = 0.01
_TIMING_SIGMA_S = 0.0005
_AGREEING_SCANS = 3
_UNBROKEN_NS = 100_000_000
_REPORT_AFTER_NS = 200_000_000
_STUCK_CELLS = 3


class _Sight(Struct, frozen=True, gc=False):
    place: Place
    time: Instant
    scan_s: float
    antenna_offset_m: float


class CableSource:
    def __init__(
        self, line: Line, direction: int, odometry: Odometry, estimator: Estimator
    ) -> None:
        self._map = CableMap(line)
        self._direction = direction
        self._odometry = odometry
        self._estimator = estimator
        self._continuity = Continuity(odometry, estimator)
        self._speed = CableSpeed(odometry)
        self._place: Place | None = None
        self._scan_ns = 0  # of the last scan that gave a place
        self._changed: Observation | None = None  # the first at the present place
        self._changed_ns = 0
        self._agreeing = 0
        self._refused_ns: int | None = None
        self._stuck = False

    def problem(self, now_ns: int) -> str:
        if now_ns - self._scan_ns > _REPORT_AFTER_NS:
            return ""
        if self._stuck:
            return "it stands still while the wheels roll"
        if self._refused_ns is not None and now_ns - self._refused_ns > _REPORT_AFTER_NS:
            return "it contradicts the position"
        return ""

    def ground_speed(self, now_ns: int) -> GroundSpeed | None:
        speed = self._speed.moving(now_ns)
        place = self._place
        if speed is not None or place is None or not self._odometry.lost:
            return speed
        if self._refused_ns is not None or now_ns - self._scan_ns > _UNBROKEN_NS:
            return None
        return self._speed.resting(place.high_m - place.low_m, self._changed_ns, now_ns)

    def reconsider(self) -> None:
        self._continuity.reconsider()

    def take_scan(self, scan: AddressScan, now_ns: int) -> None:
        if place := self._map.resolve(scan):
            scan_s = scan.slot_ns * (len(scan.signals) // 4) / 1e9
            # The fine wires come first, and they make most of the crossings.
            time = scan.time.before(-2 * scan.slot_ns)
            self._take(_Sight(place, time, scan_s, scan.antenna_offset_m), now_ns)

    def take_reading(self, reading: PositionReading, now_ns: int) -> None:
        self._take(_Sight(place_of(reading), reading.time, 0.0, reading.antenna_offset_m), now_ns)

    def _take(self, sight: _Sight, now_ns: int) -> None:
        place, before, since_ns = sight.place, self._place, sight.time.best_ns - self._scan_ns
        self._place, self._scan_ns = place, sight.time.best_ns
        if since_ns > _UNBROKEN_NS:
            before = None
        changed = place != before
        acquiring = self._agreeing < _AGREEING_SCANS
        # An address that has not changed is no news, and may be stuck. It counts only at the
        # start, and when there are no wheels to say that the train stands.
        if not (changed or acquiring or self._rests_without_wheels()):
            self._watch_for_sticking(place)
            return
        observation = self._observe(sight, before if changed else None, since_ns, now_ns)
        if acquiring:
            self._agreeing = self._agreeing + 1 if self._agrees(observation) else 1
        if changed:
            self._changed, self._changed_ns, self._stuck = observation, now_ns, False
        if self._agreeing >= _AGREEING_SCANS:
            self._offer(observation, place, changed, now_ns)

    def _rests_without_wheels(self) -> bool:
        odometry = self._odometry
        return odometry.lost and odometry.low_mps <= 0 <= odometry.high_mps

    def _agrees(self, observation: Observation) -> bool:
        if self._changed is None:
            return False
        low_m, high_m = self._changed.bounds_now(self._odometry)
        return low_m <= observation.high_m and high_m >= observation.low_m

    def _watch_for_sticking(self, place: Place) -> None:
        if self._changed is not None:
            mark, odometry = self._changed.mark, self._odometry
            surely_run_m = max(odometry.low_m - mark.low_m, mark.high_m - odometry.high_m)
            self._stuck = self._stuck or surely_run_m > _STUCK_CELLS * place.cell_m

    def _observe(
        self, sight: _Sight, before: Place | None, since_ns: int, now_ns: int
    ) -> Observation:
        odometry, place = self._odometry, sight.place
        pace_mps = abs(odometry.speed_mps)
        position_m = (place.low_m + place.high_m) / 2
        spread_m = 0.0 if place.at_crossing else place.cell_m
        if before is not None and pace_mps * since_ns / 1e9 < spread_m:
            # Just entered, so the antenna is still near the edge that it came over.
            entered_m = pace_mps * since_ns / 1e9
            if before.low_m < place.low_m <= before.high_m + _CROSSING_M:
                position_m, spread_m = place.low_m + entered_m / 2, entered_m
            elif before.high_m > place.high_m >= before.low_m - _CROSSING_M:
                position_m, spread_m = place.high_m - entered_m / 2, entered_m

        # The wires are fed in turn. Across one crossing the address is still that of a cell which
        # the antenna was in; across several, it may be mirrored about one of them.
        swept_m = max(-odometry.low_mps, odometry.high_mps) * sight.scan_s
        blur_m = _CROSSING_M + (swept_m if swept_m < place.cell_m else 3 * swept_m)
        run_m, least_m, most_m = travel_since(sight.time, now_ns, odometry)
        offset_m = self._direction * sight.antenna_offset_m
        return Observation(
            SOURCE,
            SOURCE,
            position_m + run_m + offset_m,
            _MIN_SIGMA_M + spread_m * 0.29 + pace_mps * _TIMING_SIGMA_S,
            place.low_m - blur_m + least_m + offset_m,
            place.high_m + blur_m + most_m + offset_m,
            odometry.mark(),
        )

    def _offer(self, observation: Observation, place: Place, changed: bool, now_ns: int) -> None:
        estimator, continuity = self._estimator, self._continuity
        if not (estimator.bounded or estimator.losses):
            estimator.assume(observation)
            continuity.trust(observation)
        elif not continuity.offer(observation):
            if self._refused_ns is None:
                self._refused_ns = now_ns
            return
        self._refused_ns = None
        width_m = observation.high_m - observation.low_m
        # After a gap the address could have taken a step, which would spoil any length across it.
        if continuity.step_m > 2 * width_m + 4 * place.cell_m:
            self._speed.clear()
            self._odometry.calibration.restart(SOURCE)
        elif changed:
            self._speed.add(now_ns, observation.position_m, place.cell_m, continuity.step_m)
            self._odometry.calibration.follow(SOURCE, observation.position_m, continuity.step_m)
