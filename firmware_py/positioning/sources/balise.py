"""Balise groups as a position source.

A group may be out of place, and a reader may give another group's identity. So a group narrows the
interval only to what it shares with a second witness, and never to less than the span of all the
groups that it can really be. Those places are kept apart, and each later group drops the ones from
which the run since leads to no group. With no interval, all the groups of one reader are one
witness: they locate the train only where their spacings fit no other place.

With `trust_balises`, a linked group that the interval holds is taken at its word instead.
"""

import bisect
import functools

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import PassedGroup
from firmware_py.model.balise_group import Group, Sighting
from firmware_py.model.base import SIGNS
from firmware_py.model.interval import Interval, Mark
from firmware_py.model.line import BaliseGroup, Line
from firmware_py.model.outlook import Outcome, SourceReport
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, SourceInputs
from firmware_py.positioning.sources.spacings import Spacings
from firmware_py.tuning import TUNING

SOURCE = "balise"


class Assembler:
    """The balises of the group that is being passed."""

    def __init__(self) -> None:
        self.open: list[Sighting] = []

    def add(self, sighting: Sighting) -> list[Group]:
        """The groups that this balise ends."""
        identity, telegram = sighting.passage.identity, sighting.passage.telegram
        ended = []
        seen = [one.passage.identity for one in self.open]
        if seen and (identity in seen or Group((sighting,)).key != Group((self.open[0],)).key):
            ended.append(self._close())
        self.open.append(sighting)
        if telegram is None or len(self.open) >= max(
            header.balises for header in Group(tuple(self.open)).headers
        ):
            ended.append(self._close())
        return ended

    def expire(self, now: Mark) -> list[Group]:
        """End the open group once the train has surely run past where its other balises can be."""
        headers = Group(tuple(self.open)).headers
        surely_run_m = now.run_since(self.open[-1].mark).least_magnitude
        unseen = max(headers[0].balises - len(headers), 1)
        return [self._close()] if surely_run_m > BOUNDS.balise_spacing_m * (unseen + 1) else []

    def _close(self) -> Group:
        group, self.open = Group(tuple(self.open)), []
        return group


class BaliseSource:
    """The line's groups, and what has become of those last passed."""

    def __init__(
        self, line: Line, odometer: Odometer, estimator: Estimator, trusted: bool = False
    ) -> None:
        self.report: SourceReport | None = None
        self.passed: tuple[PassedGroup, ...] = ()  # in this frame
        self.fitting_places = 0  # how many places the spacings so far fit
        self._trusted = trusted
        self._places: list[Observation] = []  # each group that the last one used can have been
        self._assembler = Assembler()
        self._unplaced: tuple[Observation, Sighting] | None = (
            None  # with no position: the group before
        )
        self._problem = ""  # with the last group
        self._refused_in_a_row = 0
        self._laid = sorted(line.balise, key=lambda laid: laid.position_m)
        self._positions_m = [laid.position_m for laid in self._laid]
        self._spacings = Spacings(self._laid)
        self._by_key = {laid.key: laid for laid in self._laid}
        accuracy_m = max((laid.accuracy_m for laid in self._laid), default=0)
        self._reach_m = BOUNDS.group_span_m + accuracy_m
        self._contradicted: tuple[str, object] | None = None  # a source, and by which group
        self._odometer = odometer
        self._estimator = estimator

    @property
    def group_open(self) -> bool:
        return bool(self._assembler.open)

    def update(self, inputs: SourceInputs) -> None:
        self.passed, odometer, assembler = (), self._odometer, self._assembler
        if not (inputs.passages or assembler.open):
            return
        groups = []
        for passage in inputs.passages:
            groups += assembler.add(
                Sighting(passage, odometer.run_since(passage.time), odometer.mark)
            )
        if assembler.open:
            groups += assembler.expire(odometer.mark)
        self.passed = tuple(PassedGroup(group, self._take(group)) for group in groups)

    def diagnose(self, faults: Faults) -> None:
        if self._problem:
            faults.report(Fault.BALISE_WRONG, reason=self._problem)

    def _take(self, group: Group) -> bool:
        """Says whether the estimator used it."""
        estimator = self._estimator
        self.report = report = self._offer(group)
        if report.outcome is Outcome.USED:
            self._problem, self._refused_in_a_row = "", 0
            return True
        too_many = self._refused_in_a_row >= TUNING.estimator.refused_group_count
        if too_many and estimator.source == "odometry":
            estimator.lose("balises contradict the odometry, and nothing else can decide")
        return False

    def _offer(self, group: Group) -> SourceReport:
        laid, sighting, now_ns = (
            self._by_key.get(group.key),
            group.sightings[-1],
            self._odometer.now_ns,
        )
        problem = group.problem or self._layout_problem(group, laid)
        if problem or laid is None:
            self._problem = f"{group}: {problem}"
            return SourceReport(SOURCE, now_ns, Outcome.INCONSISTENT)
        observation = self._observe(sighting, laid)
        innovation_m = self._estimator.innovation_m(observation)
        trusted = self._trusted and all(header.linked for header in group.headers)
        places, span_m = [observation], observation.bounds_m
        if self._estimator.bounded and not trusted:
            places = self._possible_places(observation, sighting, laid)
            span_m = functools.reduce(Interval.hull, (one.bounds_m for one in places))
            liar = self._find_liar(observation)
            shared_m = self._estimator.shared_with_a_witness(observation, liar)
            observation.narrow_no_further_than(shared_m.hull(span_m))
        outcome = self._estimator.offer(observation)
        if self._estimator.bounded:
            self._unplaced = None
        else:
            outcome = self._locate_by_spacings(observation, sighting, laid)
        if outcome is Outcome.USED:
            self._places, self.fitting_places = places, len(places)
            if len(places) > 1:
                self._estimator.attribute_width("balise_spacing")
            error_m = span_m.shifted(-observation.position_m).magnitude
            self._odometer.calibrate_by_landmark(laid.key, observation.position_m, error_m)
            if trusted:
                self._odometer.calibrate_by_trusted_group(observation.position_m, error_m)
        elif outcome is Outcome.OUTSIDE_INTERVAL:
            self._problem = f"{group} belongs at {laid.position_m:g} m"
            self._refused_in_a_row += 1
        return SourceReport(SOURCE, now_ns, outcome, observation.position_m, innovation_m)

    def _locate_by_spacings(
        self, observation: Observation, sighting: Sighting, laid: BaliseGroup
    ) -> Outcome:
        before, self._unplaced = self._unplaced, (observation, sighting)
        if before is None:
            self._spacings.restart()
            self.fitting_places = 0
            return Outcome.UNCONFIRMED
        earlier, first = before
        run_m = (
            sighting.mark.run_since(first.mark)
            .plus(first.run.bounds_m)
            .minus(sighting.run.bounds_m)
        )
        fitting = [self._laid[index] for index in self._spacings.advance(run_m)]
        self.fitting_places = len(fitting)
        carried_m = earlier.bounds_now(self._odometer)
        agree = earlier.witness != observation.witness and carried_m.overlaps(observation.bounds_m)
        if fitting != [laid] or not agree:
            return Outcome.AMBIGUOUS
        observation.bounds_m = carried_m.hull(observation.bounds_m)  # one may be out of place
        self._estimator.assume(observation)
        self._unplaced = None
        return Outcome.USED

    def _layout_problem(self, group: Group, laid: BaliseGroup | None) -> str:
        if laid is None or any(one.passage.identity.index >= laid.count for one in group.sightings):
            return "it is not on this line"
        first_m, last_m = (
            one.mark.distance_m - one.run.likely_m
            for one in (group.sightings[0], group.sightings[-1])
        )
        if group.nominal not in (None, (last_m > first_m) == (SIGNS[laid.direction] > 0)):
            self._refused_in_a_row += 1
            return "its order contradicts the direction of travel"
        return ""

    def _observe(self, sighting: Sighting, laid: BaliseGroup) -> Observation:
        passage, odometer = sighting.passage, self._odometer
        front_m = laid.balise_m(passage.identity.index) + odometer.facing * passage.antenna_offset_m
        observation = Observation(
            SOURCE,
            laid.key,
            front_m + sighting.run.likely_m,
            laid.accuracy_m / 2,
            Interval.around(front_m, laid.accuracy_m).plus(sighting.run.bounds_m),
            sighting.mark,
        )
        observation.bring_up_to_date(odometer)
        return observation

    def _find_liar(self, observation: Observation) -> str:
        """A source that two different groups in a row contradict. They cannot both be false."""
        other = self._estimator.latest_except(SOURCE)
        earlier, self._contradicted = self._contradicted, None
        if other is None or other.bounds_now(self._odometer).overlaps(observation.bounds_m):
            return ""
        self._contradicted = other.source, observation.witness
        twice = earlier and earlier[0] == other.source and earlier[1] != observation.witness
        return other.source if twice else ""

    def _possible_places(
        self, observation: Observation, sighting: Sighting, own: BaliseGroup
    ) -> list[Observation]:
        """Where the train can be if the groups are in place, whichever it has really passed.

        The reader's own word always comes first, so a group out of place spoils nothing for long.
        """
        estimator, places = self._estimator, [observation]
        before_m = [estimator.bounds_m]
        if self._places and any(self._places[0] is one for one in estimator.last_of_each_source()):
            before_m = [place.bounds_now(self._odometer) for place in self._places]
        near_m = estimator.bounds_m.shifted(own.position_m - observation.position_m)
        first, end = (
            bisect.bisect(self._positions_m, m) for m in near_m.widened(2 * self._reach_m)
        )
        for laid in self._laid[first:end]:
            other = self._observe(sighting, laid)
            reached = any(other.bounds_m.overlaps(place_m) for place_m in before_m)
            if laid is not own and reached and estimator.admits(other):
                places.append(other)
        return places
