"""Track-circuit joints as a position source.

The coil's samples say when a joint was crossed, and DDX says where it lies. That may be a lie, so a
joint narrows the interval only to what it shares with a second witness.
"""

from collections import deque

from firmware_py.cab_signal.readings import SampleClock, SectionEntered
from firmware_py.cab_signal.reports import Joint
from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Faults
from firmware_py.model.interval import Interval, Mark
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, SourceInputs
from firmware_py.tuning import TUNING

SOURCE = "joint"

_TUNING = TUNING.joint


class _Crossings:
    """One coil's recent samples against the odometer, and the last joint that it crossed."""

    def __init__(self, odometer: Odometer) -> None:
        self.crossing: Mark | None = None
        self.offset_m = 0.0
        self._odometer = odometer
        self._marks: deque[tuple[int, Mark]] = deque(maxlen=_TUNING.kept_s * _TUNING.mark_rate_hz)

    def follow(self, clock: SampleClock) -> None:
        """Note the odometer as it stood at a block's last sample."""
        marks = self._marks
        if marks and 0 < clock.sample - marks[-1][0] < clock.rate_hz // _TUNING.mark_rate_hz:
            return
        if marks and clock.sample <= marks[-1][0]:
            marks.clear()
        now, run = self._odometer.mark, self._odometer.run_since(clock.time)
        then = Mark(
            now.distance_m - run.likely_m,
            now.low_m - run.bounds_m.low,
            now.high_m - run.bounds_m.high,
        )
        marks.append((clock.sample, then))
        self.offset_m = clock.antenna_offset_m

    def cross(self, joint: Joint) -> None:
        """Of the marks at which it may have been crossed, take what gives the widest run since."""
        marks = self._marks
        first = max((at for at, _ in marks if at <= joint.earliest_sample), default=None)
        self.crossing = None
        if first is None:
            return
        last = min((at for at, _ in marks if at >= joint.latest_sample), default=None)
        within = [mark for at, mark in marks if first <= at <= (last or at)]
        if last is None:
            within.append(self._odometer.mark)
        _, best = min(marks, key=lambda entry: abs(entry[0] - joint.best_sample))
        self.crossing = Mark(
            best.distance_m, max(one.low_m for one in within), min(one.high_m for one in within)
        )


class JointSource:
    """Each coil's crossings, and the joint that was last used."""

    def __init__(self, coils: int, odometer: Odometer, estimator: Estimator) -> None:
        self.report: SourceReport | None = None
        self._coils = [_Crossings(odometer) for _ in range(coils)]
        self._odometer = odometer
        self._estimator = estimator
        self._placed_m: float | None = None

    def update(self, inputs: SourceInputs) -> None:
        for coil, reading in zip(self._coils, inputs.coils, strict=True):
            for news in reading.joint_news:
                if isinstance(news, SampleClock):
                    coil.follow(news)
                elif isinstance(news, SectionEntered):
                    crossing, coil.crossing = coil.crossing, None
                    if crossing and news.joint_m is not None and news.joint_m != self._placed_m:
                        self._place(news.joint_m, crossing, coil.offset_m)
                else:
                    coil.cross(news)

    def diagnose(self, faults: Faults) -> None:
        """A refused joint is no fault: the cab signal's own faults say what the driver needs."""

    def _place(self, joint_m: float, crossing: Mark, offset_m: float) -> None:
        odometer, estimator = self._odometer, self._estimator
        self._placed_m = joint_m
        front_m = joint_m + odometer.facing * offset_m
        bounds_m = Interval.around(front_m, BOUNDS.joint_place_m)
        observation = Observation(SOURCE, (SOURCE, joint_m), front_m, 0.0, bounds_m, crossing)
        observation.bring_up_to_date(odometer)
        error_m = observation.bounds_m.shifted(-observation.position_m).magnitude
        observation.sigma_m = error_m / 3
        innovation_m = estimator.innovation_m(observation)
        if estimator.bounded:
            observation.narrow_no_further_than(estimator.shared_with_a_witness(observation))
        outcome = estimator.offer(observation)
        if outcome is Outcome.USED:
            odometer.calibrate_by_landmark(observation.witness, observation.position_m, error_m)
        self.report = SourceReport(
            SOURCE, odometer.now_ns, outcome, observation.position_m, innovation_m
        )
