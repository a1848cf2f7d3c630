"""The coded cable, or a reader of another coded track, as a position source."""

from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import GroundSpeed
from firmware_py.model.interval import Interval
from firmware_py.model.line import Line
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, SourceInputs
from firmware_py.positioning.sources.cable_map import CableMap, Place, place_of
from firmware_py.positioning.sources.cable_speed import CableSpeed
from firmware_py.positioning.sources.continuity import Continuity
from firmware_py.tuning import TUNING
from hal.samples import Instant

SOURCE = "cable"

_TUNING = TUNING.cable
_UNIFORM_SIGMA = 0.29  # of a value anywhere in a span, as a share of the span


class _Sight(NamedTuple):
    place: Place
    time: Instant
    scan_s: float  # how long the wires took to be read
    antenna_offset_m: float


class CableSource:
    """The addresses read so far, and whether they are believed."""

    def __init__(self, line: Line, odometer: Odometer, estimator: Estimator) -> None:
        self.report: SourceReport | None = None
        self._map = CableMap(line)
        self._odometer = odometer
        self._estimator = estimator
        self._continuity = Continuity(odometer, estimator)
        self._speed = CableSpeed()
        self._place: Place | None = None
        self._scan_ns = 0  # of the last scan that gave a place
        self._changed: Observation | None = None  # the first at the present place
        self._changed_ns = 0
        self._agreeing = 0
        self._refused_ns: int | None = None
        self._stuck = False

    def update(self, inputs: SourceInputs) -> None:
        for scan in inputs.scans:
            if place := self._map.resolve(scan):
                scan_s = scan.slot_ns * (len(scan.signals) // 4) / 1e9
                # The fine wires come first, and they make most of the crossings.
                time = scan.time.before(-2 * scan.slot_ns)
                self._take(_Sight(place, time, scan_s, scan.antenna_offset_m))
        for reading in inputs.readings:
            self._take(_Sight(place_of(reading), reading.time, 0.0, reading.antenna_offset_m))

    def diagnose(self, faults: Faults) -> None:
        recent_ns = self._odometer.now_ns - _TUNING.report_after_ns
        if self._scan_ns < recent_ns:
            return
        if self._stuck:
            faults.report(Fault.ADDRESS_WRONG, reason="it stands still while the wheels roll")
        elif self._refused_ns is not None and self._refused_ns < recent_ns:
            faults.report(Fault.ADDRESS_WRONG, reason="it contradicts the position")

    def ground_speed(self, now_ns: int) -> GroundSpeed | None:
        return None if self._stuck else self._speed.latest(now_ns)

    def reconsider(self) -> None:
        """Another source has narrowed the interval, which may settle a disputed address."""
        self._continuity.reconsider()

    def _take(self, sight: _Sight) -> None:
        place, before, since_ns = sight.place, self._place, sight.time.best_ns - self._scan_ns
        self._place, self._scan_ns = place, sight.time.best_ns
        if since_ns > _TUNING.unbroken_ns:
            before = None
        changed = place != before
        blur_m = self._blur_m(sight)
        self._speed.add(self._scan_ns, place, blur_m, self._odometer.max_acceleration_mps2)
        if self._odometer.in_doubt and (changed or not self._stuck):
            self._cover(sight, blur_m)
        acquiring = self._agreeing < _TUNING.agreeing_scan_count
        # An address that has not changed is no news, and may be stuck. It counts only at the
        # start, and when there are no wheels to say that the train stands.
        if not (changed or acquiring or self._rests_without_wheels()):
            self._watch_for_sticking(place)
            return
        observation = self._observe(sight, before if changed else None, since_ns, blur_m)
        if acquiring:
            self._agreeing = self._agreeing + 1 if self._agrees(observation) else 1
        if changed:
            self._changed, self._changed_ns, self._stuck = observation, self._odometer.now_ns, False
        innovation_m, outcome = self._estimator.innovation_m(observation), Outcome.UNCONFIRMED
        if self._agreeing >= _TUNING.agreeing_scan_count:
            outcome = self._offer(observation, place, changed)
        self.report = SourceReport(
            SOURCE, self._odometer.now_ns, outcome, observation.position_m, innovation_m
        )

    def _rests_without_wheels(self) -> bool:
        return self._odometer.lost and 0 in self._odometer.speeds_mps and not self._stuck

    def _blur_m(self, sight: _Sight) -> float:
        """The wires are fed in turn. Across one crossing the address is still that of a cell which
        the antenna was in; across several, it may be mirrored about one of them."""
        swept_m = self._odometer.speeds_mps.magnitude * sight.scan_s
        return BOUNDS.crossing_m + (swept_m if swept_m < sight.place.cell_m else 3 * swept_m)

    def _cover(self, sight: _Sight, blur_m: float) -> None:
        """The wheel may be the liar, so the interval holds the address too, unless that leapt."""
        estimator, odometer = self._estimator, self._odometer
        age_s = (odometer.now_ns - sight.time.earliest_ns) / 1e9 + _TUNING.scan_gap_s
        front_m = sight.place.span_m.shifted(odometer.facing * sight.antenna_offset_m)
        front_m = front_m.widened(blur_m + odometer.speeds_mps.magnitude * age_s)
        if estimator.bounded and front_m.overlaps(estimator.bounds_m):
            estimator.cover(front_m)

    def _agrees(self, observation: Observation) -> bool:
        changed = self._changed
        return bool(changed and changed.bounds_now(self._odometer).overlaps(observation.bounds_m))

    def _watch_for_sticking(self, place: Place) -> None:
        if self._changed is not None and not self._stuck:
            surely_run_m = self._odometer.mark.run_since(self._changed.mark).least_magnitude
            self._stuck = surely_run_m > _TUNING.stuck_cell_count * place.cell_m

    def _observe(
        self, sight: _Sight, before: Place | None, since_ns: int, blur_m: float
    ) -> Observation:
        odometer, place, span_m = self._odometer, sight.place, sight.place.span_m
        pace_mps = abs(odometer.speed_mps)
        position_m = span_m.middle
        spread_m = 0.0 if place.at_crossing else place.cell_m
        if before is not None and (entered_m := pace_mps * since_ns / 1e9) < spread_m:
            # Just entered, so the antenna is still near the edge that it came over.
            left_m = before.span_m
            if left_m.low < span_m.low <= left_m.high + BOUNDS.crossing_m:
                position_m, spread_m = span_m.low + entered_m / 2, entered_m
            elif left_m.high > span_m.high >= left_m.low - BOUNDS.crossing_m:
                position_m, spread_m = span_m.high - entered_m / 2, entered_m

        run = odometer.run_since(sight.time)
        offset_m = odometer.facing * sight.antenna_offset_m
        return Observation(
            SOURCE,
            SOURCE,
            position_m + run.likely_m + offset_m,
            _TUNING.min_sigma_m + spread_m * _UNIFORM_SIGMA + pace_mps * _TUNING.timing_sigma_s,
            Interval(
                span_m.low - blur_m + run.bounds_m.low + offset_m,
                span_m.high + blur_m + run.bounds_m.high + offset_m,
            ),
            odometer.mark,
        )

    def _offer(self, observation: Observation, place: Place, changed: bool) -> Outcome:
        continuity, odometer = self._continuity, self._odometer
        outcome = continuity.offer(observation)
        if outcome in (Outcome.USED, Outcome.UNCONFIRMED):
            self._refused_ns = None
        elif self._refused_ns is None:
            self._refused_ns = odometer.now_ns
        if outcome is not Outcome.USED:
            return outcome
        # After a gap the address could have taken a step, which would spoil any length across it.
        if continuity.step_m > 2 * observation.bounds_m.width + 4 * place.cell_m:
            odometer.restart_cable_calibration()
        elif changed:
            odometer.calibrate_by_cable(observation.position_m, continuity.step_m)
        return outcome
