"""Satellite fixes as a position source.

A fix must be reliable by its own account, lie on the track, and agree with the odometry. A receiver
lies by a step, so fixes that leap away from believed ones stay refused for as long as they follow
one another. Only where the position rests on the receiver alone can the earlier fixes have been
the false ones: then the sequence that has lasted longer wins.
"""

import functools
import math

from firmware_py.model.track_map import TrackMap
from firmware_py.odometry.wheel_odometry import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.gating import CONFIRMING, Vetting
from firmware_py.positioning.observation import Blend, Observation, travel_since
from firmware_py.positioning.sources.centre_line import CentreLine, Foot
from firmware_py.positioning.sources.fix_sequence import FixSequence
from firmware_py.positioning.sources.reliability import Treatment, reliability, treatment
from hal.samples import SatelliteFix

SOURCE = "gnss"
_FIX, _TENTATIVE = Treatment.FIX, Treatment.FIX_THEN_COLLATE
_TACHOMETER = Treatment.TACHOMETER_THEN_COLLATE

# At a reliability of 1; they grow as it falls.
_NOISE_M = 0.8
_WANDER_M = 1.2
_BOUND_M = 5.0

_TRACK_WIDTH_M = 5.0  # the antenna may be this far beside the centre line, error apart
_ASIDE_SHARE = 0.2  # an error across the track hints at one along it
_REFLECTION_S = 4.0  # the error of a middling fix lasts this long
_EARLIER_PASS_M2 = 3.0  # with nothing else to go by, a journey starts nearer the line's start
_WIDE_GATE_M = 4.0  # an estimate this vague expects anything, so one fix must not move it
_STARTING_S = 1.0
_INSISTING_S = 30.0
_LONGEST_LIE_S = 120.0  # where the position rests on the receiver alone
_LONGEST_COASTING_LIE_S = 25.0
_FRESH_NS = 2_500_000_000
_REPORT_AFTER_NS = 1_000_000_000


@functools.lru_cache(maxsize=1024)
def _grade(satellites: int | None, hdop: float | None) -> tuple[float, Treatment]:
    coefficient = reliability(satellites, hdop)
    return coefficient, treatment(coefficient)


class SatelliteSource:
    def __init__(
        self, track: TrackMap, odometer: Odometer, estimator: Estimator, lies_end: bool
    ) -> None:
        """With `lies_end`, the receiver alone may give a new position after any loss."""
        self.sequence = FixSequence(odometer)
        self._line = CentreLine(track)
        self._map_error_m = track.accuracy_m
        self._odometer = odometer
        self._estimator = estimator
        self._vetting = Vetting(SOURCE, odometer, estimator)
        self._lies_end = lies_end
        self._treatment = _TACHOMETER
        self._lie_m = 0.0  # how far the present fixes leapt away, or lay outside the interval
        self._ambiguous = False  # the last fix lies beside two passes of the track
        self._support_s = 0.0  # how long clear fixes have borne the position out
        self._doubt_s = 0.0
        self._own_losses = 0
        self._problem, self._problem_since_ns, self._problem_ns = "", 0, 0

    def problem(self, now_ns: int) -> str:
        lasting = self._problem_ns - self._problem_since_ns >= _REPORT_AFTER_NS
        return self._problem if lasting and now_ns - self._problem_ns < _FRESH_NS else ""

    def tentative(self) -> Observation | None:
        """A fresh fix to collate around, unless the estimate has already taken it in full."""
        sequence = self.sequence
        if self._odometer.now_ns - sequence.last_ns > _FRESH_NS or sequence.count < CONFIRMING:
            return None
        if self._treatment is _TACHOMETER:
            return None
        taken = self._treatment is _FIX and not self._vetting.doubts
        return None if taken and self._estimator.bounded else sequence.last

    def take(self, fix: SatelliteFix) -> None:
        if fix.latitude_deg is None or fix.longitude_deg is None:
            return
        coefficient, self._treatment = _grade(fix.satellites, fix.hdop)
        if self._treatment is _TACHOMETER:
            return
        foot = self._project(fix.latitude_deg, fix.longitude_deg)
        if foot.aside_m > _TRACK_WIDTH_M + _BOUND_M / coefficient:
            self._estimator.withdraw(SOURCE)
            self._note("it lies off the track")
            return
        observation = self._observe(fix, foot, coefficient)
        self.sequence.add(observation)
        self._ambiguous = foot.other_aside_m <= 2 * _TRACK_WIDTH_M
        if self._weigh(observation):
            self._credit(foot)
        elif self._estimator.bounded:
            self._note("it contradicts the position")

    def _credit(self, foot: Foot) -> None:
        if foot.aside_m <= _TRACK_WIDTH_M:
            self._support_s += 0.0 if self._ambiguous else self.sequence.span_s
        elif self._odometer.coasting:  # a receiver that reckons on in a tunnel drifts off the track
            self._support_s = 0.0
        self._doubt_s, self._lie_m, self._problem = 0.0, 0.0, ""

    def _project(self, latitude_deg: float, longitude_deg: float) -> Foot:
        line, last = self._line, self.sequence.last
        if self._estimator.bounded:
            return line.foot(latitude_deg, longitude_deg, self._estimator.position_m)
        if last is not None:
            return line.foot(latitude_deg, longitude_deg, last.position_m)
        return line.foot(latitude_deg, longitude_deg, line.start_m, _EARLIER_PASS_M2)

    def _observe(self, fix: SatelliteFix, foot: Foot, coefficient: float) -> Observation:
        odometer = self._odometer
        run_m, least_m, most_m = travel_since(fix.time, odometer.now_ns, odometer)
        front_m = foot.position_m + odometer.facing * fix.antenna_offset_m
        bound_m = _BOUND_M / coefficient + foot.aside_m + self._map_error_m
        repeats = 1.0
        if self._treatment is _TENTATIVE and not odometer.coasting:
            repeats = max(_REFLECTION_S / (self.sequence.span_s or _REFLECTION_S), 1.0)
        return Observation(
            SOURCE,
            SOURCE,
            front_m + run_m,
            math.hypot(_NOISE_M / coefficient, _ASIDE_SHARE * foot.aside_m),
            front_m - bound_m + least_m,
            front_m + bound_m + most_m,
            odometer.mark(),
            blend=Blend(_WANDER_M / coefficient, 0.0, repeats),
        )

    def _weigh(self, observation: Observation) -> bool:
        """Say whether the estimator has used it."""
        estimator, vetting, sequence = self._estimator, self._vetting, self.sequence
        expected = vetting.expected(observation)
        if not estimator.bounded:
            return self._start(observation)
        self._track_lie(observation, expected)
        if expected and not self._lie_m:
            vague = estimator.sigma_m > _WIDE_GATE_M or not estimator.located
            if vague and sequence.count < CONFIRMING:
                self._problem = ""
                return False
            alone = sequence.span_s / self._longest_lie_s() * (not estimator.confirmed)
            vetting.accept(observation, (alone, alone))
            if vague and self._odometer.coasting:  # nothing else knew the position
                vetting.forgive()
            return True
        vetting.refuse()
        self._doubt_s += sequence.span_s
        return self._contest(observation)

    def _track_lie(self, observation: Observation, expected: bool) -> None:
        """A known lie stays one when the gate has grown round it, until the fixes come back."""
        estimator, sequence = self._estimator, self.sequence
        off_m = abs(observation.position_m - estimator.position_m)
        if expected:
            if sequence.count == 1 or off_m < self._lie_m / 2:
                self._lie_m = 0.0
            return
        leapt = sequence.count == 1 and sequence.stepped and not self._vetting.doubts
        if not self._lie_m and (
            leapt or (estimator.confirmed and not estimator.admits(observation))
        ):
            self._lie_m = off_m

    def _contest(self, observation: Observation) -> bool:
        """A refused fix may still turn out right."""
        estimator, vetting = self._estimator, self._vetting
        if self.sequence.count < CONFIRMING:
            estimator.withdraw(SOURCE)
            return False
        if vetting.claim(observation):
            return True
        if vetting.outvoted:
            return False
        if self._doubt_s > self._patience_s():
            self._own_losses += 1
            estimator.lose("the fixes have contradicted the position for longer than they held it")
        elif not self._lie_m and self._doubt_s > _INSISTING_S and estimator.admits(observation):
            vetting.overrule(observation)
            return True
        return False

    def _start(self, observation: Observation) -> bool:
        sequence = self.sequence
        if sequence.count < CONFIRMING or sequence.length_s < _STARTING_S:
            return False
        if not self._lies_end and (self._ambiguous or self._estimator.losses > self._own_losses):
            return self._vetting.claim(observation)
        self._odometer.assume_speed(sequence.speed_mps)
        self._vetting.assume(observation)
        self._support_s = 0.0
        return True

    def _patience_s(self) -> float:
        if self._odometer.coasting and not self._lie_m:
            return 0.0
        if self._estimator.confirmed and not self._odometer.coasting:
            return _LONGEST_LIE_S if self._lies_end else math.inf
        return min(self._support_s, self._longest_lie_s())

    def _longest_lie_s(self) -> float:
        return _LONGEST_COASTING_LIE_S if self._odometer.coasting else _LONGEST_LIE_S

    def _note(self, problem: str) -> None:
        now_ns = self._odometer.now_ns
        if not self._problem or now_ns - self._problem_ns > _FRESH_NS:
            self._problem_since_ns = now_ns
        self._problem, self._problem_ns = problem, now_ns
