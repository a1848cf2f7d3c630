"""Track-circuit joints as a position source.

All joints are timed by the same coils, so any number of them can be late together, and none is a
witness for another. Each is offered with bounds that hold however late it is: the dead stretch
beyond the joint if the coil fell silent there, and otherwise the whole section.
"""

from collections import deque

from firmware_py.cab_signal.readings import SampleClock
from firmware_py.cab_signal.reports import SectionEntry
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


class _History:
    """One coil's recent samples against the odometer."""

    def __init__(self, odometer: Odometer) -> None:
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

    def mark_of(self, entry: SectionEntry) -> Mark | None:
        """Of the marks within the entry's bounds, what gives the widest run since."""
        marks = self._marks
        first = max((at for at, _ in marks if at <= entry.earliest_sample), default=None)
        if first is None:
            return None
        last = min((at for at, _ in marks if at >= entry.latest_sample), default=None)
        within = [mark for at, mark in marks if first <= at <= (last or at)]
        if last is None:
            within.append(self._odometer.mark)
        _, best = min(marks, key=lambda each: abs(each[0] - entry.best_sample))
        return Mark(
            best.distance_m, max(one.low_m for one in within), min(one.high_m for one in within)
        )


class JointSource:
    """Each coil's history, by which its entries into sections are placed."""

    def __init__(self, coils: int, odometer: Odometer, estimator: Estimator) -> None:
        self.report: SourceReport | None = None
        self._histories = [_History(odometer) for _ in range(coils)]
        self._odometer = odometer
        self._estimator = estimator
        self._landmark_m: int | None = None  # the last joint that the wheels were measured against

    def update(self, inputs: SourceInputs) -> None:
        for history, reading in zip(self._histories, inputs.coils, strict=True):
            for news in reading.joint_news:
                if isinstance(news, SampleClock):
                    history.follow(news)
                elif mark := history.mark_of(news):
                    if news.in_dead_stretch:
                        self._place_at_joint(news, mark, reading.antenna_offset_m)
                    else:
                        self._place_in_section(news, mark, reading.antenna_offset_m)

    def diagnose(self, faults: Faults) -> None:
        """A refused joint is no fault: the cab signal's own faults say what the driver needs."""

    def _place_at_joint(self, entry: SectionEntry, mark: Mark, offset_m: float) -> None:
        observation = self._observe(entry, BOUNDS.dead_stretch_m, mark, offset_m)
        error_m = observation.bounds_m.shifted(-observation.position_m).magnitude
        observation.sigma_m = error_m / 3
        joint_m = entry.message.entry_m
        if self._offer(observation) is Outcome.USED and joint_m != self._landmark_m:
            self._landmark_m, bounds_m = joint_m, observation.bounds_m
            self._odometer.calibrate_by_landmark(
                (SOURCE, joint_m), bounds_m.middle, bounds_m.width / 2
            )

    def _place_in_section(self, entry: SectionEntry, mark: Mark, offset_m: float) -> None:
        """The estimate must not follow: it would lag, and take the train past a red signal."""
        if not self._estimator.bounded:
            return
        observation = self._observe(entry, entry.message.blocks[0].length_m, mark, offset_m)
        observation.position_m = observation.bounds_m.clamp(self._estimator.position_m)
        observation.sigma_m = observation.bounds_m.width / 3
        self._offer(observation)

    def _observe(
        self, entry: SectionEntry, reach_m: float, mark: Mark, offset_m: float
    ) -> Observation:
        """At the mark, the coil was no more than `reach_m` beyond the joint."""
        direction = entry.message.direction
        front_m = entry.message.entry_m + direction * offset_m
        beyond_m = Interval(0.0, reach_m).facing(direction).widened(BOUNDS.joint_place_m)
        # Two coils can stick together, so they are one witness.
        observation = Observation(SOURCE, SOURCE, front_m, 0.0, beyond_m.shifted(front_m), mark)
        observation.bring_up_to_date(self._odometer)
        return observation

    def _offer(self, observation: Observation) -> Outcome:
        innovation_m = self._estimator.innovation_m(observation)
        outcome = self._estimator.offer(observation)
        self.report = SourceReport(
            SOURCE, self._odometer.now_ns, outcome, observation.position_m, innovation_m
        )
        return outcome
