"""Balise groups as a position source.

A group may be out of place, and a reader may give another group's identity. So a group narrows the
interval only to what it shares with a second witness, and never to less than the span of all the
groups that the interval could hold.
"""

import bisect
import math

from firmware_py.model.base import SIGNS
from firmware_py.model.line import BaliseGroup, Line
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation
from firmware_py.positioning.sources.balise_groups import Group, Sighting

SOURCE = "balise"

_MAX_GROUP_SPAN_M = 84.0


class BaliseSource:
    def __init__(
        self, line: Line, direction: int, odometry: Odometry, estimator: Estimator
    ) -> None:
        self.problem = ""  # with the last group
        self.refused_in_a_row = 0
        self._laid = sorted(line.balise, key=lambda laid: laid.position_m)
        self._positions_m = [laid.position_m for laid in self._laid]
        self._by_key = {laid.key: laid for laid in self._laid}
        self._reach_m = _MAX_GROUP_SPAN_M + max((laid.accuracy_m for laid in self._laid), default=0)
        self._contradicted: tuple[str, object] | None = None  # a source, and by which group
        self._direction = direction
        self._odometry = odometry
        self._estimator = estimator

    def take(self, group: Group) -> bool:
        """Say whether the estimator used it."""
        laid = self._by_key.get(group.key)
        sighting = group.sightings[-1]
        problem = group.problem or self._layout_problem(group, laid)
        if problem or laid is None:
            self.problem = f"{group}: {problem}"
            return False
        observation = self._observe(sighting, laid)
        self._allow_for_lies(observation, sighting)
        if not self._estimator.offer(observation):
            if self._estimator.bounded:
                self.problem = f"{group} belongs at {laid.position_m:g} m"
                self.refused_in_a_row += 1
            return False
        self.problem, self.refused_in_a_row = "", 0
        error_m = (observation.high_m - observation.low_m) / 2
        self._odometry.calibration.add_witness(observation.witness, observation.position_m, error_m)
        return True

    def _layout_problem(self, group: Group, laid: BaliseGroup | None) -> str:
        if laid is None or any(one.passage.identity.index >= laid.count for one in group.sightings):
            return "it is not on this line"
        upwards = group.sightings[-1].mark.distance_m - group.sightings[-1].run_m > (
            group.sightings[0].mark.distance_m - group.sightings[0].run_m
        )
        if group.nominal not in (None, upwards == (SIGNS[laid.direction] > 0)):
            self.refused_in_a_row += 1
            return "its order contradicts the direction of travel"
        return ""

    def _observe(self, sighting: Sighting, laid: BaliseGroup) -> Observation:
        passage, odometry = sighting.passage, self._odometry
        front_m = laid.balise_m(passage.identity.index) + self._direction * passage.antenna_offset_m
        observation = Observation(
            SOURCE,
            laid.key,
            front_m + sighting.run_m,
            laid.accuracy_m / 2,
            front_m - laid.accuracy_m + sighting.least_m,
            front_m + laid.accuracy_m + sighting.most_m,
            sighting.mark,
        )
        observation.position_m = observation.position_now(odometry)
        observation.low_m, observation.high_m = observation.bounds_now(odometry)
        observation.mark = odometry.mark()
        return observation

    def _find_liar(self, observation: Observation) -> str:
        """A source that two different groups in a row contradict. They cannot both be false."""
        other = self._estimator.latest_except(SOURCE)
        low_m, high_m = other.bounds_now(self._odometry) if other else (-math.inf, math.inf)
        earlier, self._contradicted = self._contradicted, None
        if other is None or (low_m <= observation.high_m and high_m >= observation.low_m):
            return ""
        self._contradicted = other.source, observation.witness
        twice = earlier and earlier[0] == other.source and earlier[1] != observation.witness
        return other.source if twice else ""

    def _allow_for_lies(self, observation: Observation, sighting: Sighting) -> None:
        estimator = self._estimator
        if not estimator.bounded:
            return
        low_m, high_m = estimator.shared_with_a_witness(observation, self._find_liar(observation))
        behind_m = observation.position_m - self._by_key[Group((sighting,)).key].position_m
        first = bisect.bisect(self._positions_m, estimator.low_m - behind_m - 2 * self._reach_m)
        end = bisect.bisect(self._positions_m, estimator.high_m - behind_m + 2 * self._reach_m)
        for laid in self._laid[first:end]:
            other = self._observe(sighting, laid)
            if estimator.admits(other):
                low_m, high_m = min(low_m, other.low_m), max(high_m, other.high_m)
        observation.lie_low_m = observation.high_m - high_m
        observation.lie_high_m = observation.low_m - low_m
