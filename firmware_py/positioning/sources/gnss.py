"""Satellite fixes as a position source.

A fix must be reliable by its own account, lie on the track, and agree with the odometry. Fixes that
leap away from believed ones stay refused for as long as they follow one another. Fixes that are led
away slowly are followed, and the interval keeps the truth (see `receiver_offset`).

The controller's receiver never locates the train alone. A log's does, so there the earlier fixes
can have been the false ones: then the sequence that has lasted longer wins.
"""

import functools
import math
from collections.abc import Callable
from enum import Enum, auto

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.model.interval import Interval
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import Gate, LiePolicy
from firmware_py.positioning.observation import NoiseModel, Observation, SourceInputs
from firmware_py.positioning.receiver_offset import ReceiverOffset
from firmware_py.positioning.sources.centre_line import CentreLine, Foot, Route
from firmware_py.positioning.sources.doppler import DopplerRun, latency_sigma_s
from firmware_py.positioning.sources.fix_sequence import FixSequence
from firmware_py.positioning.sources.reliability import Treatment, reliability, treatment
from firmware_py.tuning import TUNING
from hal.samples import SatelliteFix

SOURCE = "gnss"

_TUNING = TUNING.gnss
_CONFIRMING = TUNING.gate.confirming_count


class Standing(Enum):
    """How the receiver's present fixes stand with the estimator."""

    BELIEVED = auto()
    # Outside the gate, though they came there without a leap: the estimate may be what is wrong.
    DISPUTED = auto()
    # They leapt away, or lay outside a confirmed interval. They stay refused when the gate has
    # grown round them, until they leap back or come half way.
    LYING = auto()


class _Complaint:
    """What is wrong with the fixes. It is a fault once it has lasted, and while it is fresh."""

    def __init__(self) -> None:
        self._text = ""
        self._first_ns = self._last_ns = 0

    def make(self, text: str, now_ns: int) -> None:
        if not self._text or now_ns - self._last_ns > _TUNING.fresh_ns:
            self._first_ns = now_ns
        self._text, self._last_ns = text, now_ns

    def drop(self) -> None:
        self._text = ""

    def standing_at(self, now_ns: int) -> str:
        lasting = self._last_ns - self._first_ns >= _TUNING.report_after_ns
        return self._text if lasting and now_ns - self._last_ns < _TUNING.fresh_ns else ""


@functools.lru_cache(maxsize=1024)
def _grade(satellites: int | None, hdop: float | None) -> tuple[float, Treatment]:
    coefficient = reliability(satellites, hdop)
    return coefficient, treatment(coefficient)


class GnssSource:
    """The receiver's latest sequence of fixes, and its standing."""

    def __init__(
        self,
        track: TrackMap,
        odometer: Odometer,
        estimator: Estimator,
        policy: LiePolicy,
        route: Route | None = None,
    ) -> None:
        self.report: SourceReport | None = None
        self.sequence = FixSequence(odometer)
        self.foot = Foot(0.0, math.inf, math.inf)  # of the last reliable fix
        self.lap_m = 0.0  # of a log's track that is a ring. Positions then count on, lap after lap
        self.veto: Callable[[], bool] | None = None  # a log's own test of the sequence
        self._line: Route = route or CentreLine(track)
        self._doppler = DopplerRun(odometer)
        self._map_error_m = track.accuracy_m
        self._odometer = odometer
        self._estimator = estimator
        self._vital = policy is LiePolicy.MAY_LAST
        offset = ReceiverOffset(odometer) if self._vital else None
        self._gate = Gate(SOURCE, odometer, estimator, policy, offset)
        self._treatment = Treatment.TACHOMETER_THEN_COLLATE
        self._ambiguous = False  # the last fix lies beside two passes of the track
        self._standing = Standing.BELIEVED
        self.believed_s = 0.0  # how long clear fixes have borne the position out
        self._refused_s = 0.0  # how long it has not been BELIEVED
        self._leap_m = 0.0  # how far it was off when it was found LYING
        self._complaint = _Complaint()

    def update(self, inputs: SourceInputs) -> None:
        for fix in inputs.fixes:
            if fix.latitude_deg is not None and fix.longitude_deg is not None:
                self.report = self._take(fix, fix.latitude_deg, fix.longitude_deg)

    def diagnose(self, faults: Faults) -> None:
        if problem := self._complaint.standing_at(self._odometer.now_ns):
            faults.report(Fault.GNSS_WRONG, reason=problem)

    def start_from(self, observation: Observation) -> None:
        """Go on from a position that this receiver's earlier fixes have given."""
        self._gate.assume(observation)

    def tentative(self) -> Observation | None:
        """A fresh fix to collate around, unless the estimate has already taken it in full."""
        sequence = self.sequence
        stale = self._odometer.now_ns - sequence.last_ns > _TUNING.fresh_ns
        if stale or sequence.count < _CONFIRMING:
            return None
        if self._treatment is Treatment.TACHOMETER_THEN_COLLATE:
            return None
        taken = self._treatment is Treatment.FIX and not self._gate.rejections
        return None if taken and self._estimator.bounded else sequence.last

    def _take(self, fix: SatelliteFix, latitude_deg: float, longitude_deg: float) -> SourceReport:
        now_ns = self._odometer.now_ns
        coefficient, self._treatment = _grade(fix.satellites, fix.hdop)
        if self._treatment is Treatment.TACHOMETER_THEN_COLLATE:
            return SourceReport(SOURCE, now_ns, Outcome.UNRELIABLE)
        foot = self.foot = self._project(latitude_deg, longitude_deg)
        if foot.aside_m > BOUNDS.track_width_m + BOUNDS.fix_error_m / coefficient:
            self._estimator.withdraw(SOURCE)
            self._complaint.make("it lies off the track", now_ns)
            return SourceReport(SOURCE, now_ns, Outcome.OFF_THE_MAP)
        observation = self._observe(fix, foot, coefficient)
        self.sequence.add(observation)
        if self.veto and self.veto():
            return SourceReport(SOURCE, now_ns, Outcome.STEPPED)
        self._ambiguous = foot.other_aside_m <= 2 * BOUNDS.track_width_m
        outcome = self._offer(observation)
        if outcome is Outcome.USED:
            self._believe(foot)
            self._take_speed(fix, coefficient)
        elif self._estimator.bounded:
            self._complaint.make("it contradicts the position", now_ns)
        return self._gate.report(observation, outcome)

    def _take_speed(self, fix: SatelliteFix, coefficient: float) -> None:
        if fix.speed_mps is None or self._treatment is not Treatment.FIX:
            self._doppler.interrupt()
        elif run := self._doppler.add(fix.time, fix.speed_mps, coefficient):
            self._estimator.fuse_run(run)

    def _believe(self, foot: Foot) -> None:
        if foot.aside_m <= BOUNDS.track_width_m:
            self.believed_s += 0.0 if self._ambiguous else self.sequence.span_s
        elif self._odometer.wheelless:  # a receiver that reckons on in a tunnel leaves the track
            self.believed_s = 0.0
        self._standing, self._refused_s = Standing.BELIEVED, 0.0
        self._complaint.drop()

    def _project(self, latitude_deg: float, longitude_deg: float) -> Foot:
        line, last = self._line, self.sequence.last
        if self.lap_m and self._estimator.bounded:
            near_m, lap_m = self._estimator.position_m, self.lap_m
            hint_m = line.start_m + (near_m - line.start_m) % lap_m
            foot = line.foot(latitude_deg, longitude_deg, hint_m)
            laps = round((near_m - foot.position_m) / lap_m)
            return foot._replace(position_m=foot.position_m + laps * lap_m)
        if self._estimator.bounded:
            return line.foot(latitude_deg, longitude_deg, self._estimator.position_m)
        if last is not None:
            return line.foot(latitude_deg, longitude_deg, last.position_m)
        return line.foot(latitude_deg, longitude_deg, line.start_m, _TUNING.earlier_pass_m2)

    def _observe(self, fix: SatelliteFix, foot: Foot, coefficient: float) -> Observation:
        odometer = self._odometer
        run = odometer.run_since(fix.time)
        front_m = foot.position_m + odometer.facing * fix.antenna_offset_m
        bound_m = BOUNDS.fix_error_m / coefficient + foot.aside_m + self._map_error_m
        bound_m += BOUNDS.multipath_m * self._vital
        repeats = 1.0
        if self._treatment is Treatment.FIX_THEN_COLLATE and not odometer.wheelless:
            repeats = max(
                _TUNING.reflection_s / (self.sequence.span_s or _TUNING.reflection_s), 1.0
            )
        return Observation(
            SOURCE,
            SOURCE,
            front_m + run.likely_m,
            math.hypot(_TUNING.noise_m / coefficient, _TUNING.aside_share * foot.aside_m),
            Interval.around(front_m, bound_m).plus(run.bounds_m),
            odometer.mark,
            noise=NoiseModel(
                wander_m=_TUNING.wander_m / coefficient,
                repeats=repeats,
                offset_m=_TUNING.offset_m,
                latency_m=latency_sigma_s(fix.time) * odometer.speed_mps,
            ),
        )

    def _offer(self, observation: Observation) -> Outcome:
        gate = self._gate
        outcome = gate.test(observation)
        if not self._estimator.bounded:
            return Outcome.USED if self._start(observation) else Outcome.UNCONFIRMED
        self._standing = self._next_standing(observation, passed=outcome is Outcome.USED)
        if self._standing is Standing.BELIEVED:
            return self._accept(observation)
        gate.reject(observation)
        self._refused_s += self.sequence.span_s
        if self._contest(observation):
            return Outcome.USED
        return Outcome.STEPPED if outcome is Outcome.USED else outcome

    def _next_standing(self, observation: Observation, passed: bool) -> Standing:
        estimator, sequence = self._estimator, self.sequence
        off_m = abs(observation.position_m - estimator.position_m)
        if self._standing is Standing.LYING:
            back = passed and (sequence.count == 1 or off_m < self._leap_m / 2)
            return Standing.BELIEVED if back else Standing.LYING
        if passed:
            return Standing.BELIEVED
        leapt = sequence.count == 1 and sequence.stepped and not self._gate.rejections
        if leapt or (estimator.confirmed and not estimator.admits(observation)):
            self._leap_m = off_m
            return Standing.LYING
        return Standing.DISPUTED

    def _accept(self, observation: Observation) -> Outcome:
        estimator, sequence = self._estimator, self.sequence
        vague = estimator.sigma_m > _TUNING.wide_gate_m or not estimator.located
        if vague and sequence.count < _CONFIRMING:
            self._complaint.drop()
            return Outcome.UNCONFIRMED
        alone = sequence.span_s / self._longest_lie_s() * (not estimator.confirmed)
        self._gate.accept(observation, (alone, alone))
        if vague and self._odometer.wheelless:  # nothing else knew the position
            self._gate.reset()
        return Outcome.USED

    def _contest(self, observation: Observation) -> bool:
        """A refused fix may still turn out right. Says whether it was used."""
        estimator, gate = self._estimator, self._gate
        if self.sequence.count < _CONFIRMING:
            estimator.withdraw(SOURCE)
            return False
        if gate.claim(observation):
            return True
        if gate.outvoted:
            return False
        insisting = self._standing is Standing.DISPUTED and self._refused_s > _TUNING.insisting_s
        if self._refused_s > self._patience_s():
            estimator.lose("the fixes have contradicted the position for longer than they held it")
        elif insisting and estimator.admits(observation):
            gate.overrule(observation)
            return True
        return False

    def _start(self, observation: Observation) -> bool:
        sequence = self.sequence
        if sequence.count < _CONFIRMING or sequence.length_s < _TUNING.starting_s:
            return False
        if self._vital:
            return self._gate.claim(observation)
        self._odometer.assume_speed(sequence.speed_mps)
        self._gate.assume(observation)
        self.believed_s = 0.0
        return True

    def _patience_s(self) -> float:
        """How long fixes may be refused before the position is given up instead."""
        if self._vital:
            return math.inf
        wheelless = self._odometer.wheelless
        if wheelless and self._standing is Standing.DISPUTED:
            return 0.0
        if self._estimator.confirmed and not wheelless:
            return BOUNDS.longest_lie_s
        return min(self.believed_s, self._longest_lie_s())

    def _longest_lie_s(self) -> float:
        return BOUNDS.longest_wheelless_lie_s if self._odometer.wheelless else BOUNDS.longest_lie_s
