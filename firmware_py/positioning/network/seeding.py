"""Hypotheses from a fix alone: at the start, and when the fixes have left the leading one."""

from collections.abc import Iterator, Sequence

from firmware_py.model.network import FIRST, LAST, End
from firmware_py.positioning.network import trail
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.hypothesis import Hypothesis
from firmware_py.positioning.network.hypothesis_kernels import Origin
from firmware_py.positioning.network.trail import Arrival, Leg
from firmware_py.tuning import TUNING

_TUNING = TUNING.network
_BEYOND_M = 1.0  # a fix further beyond an element's end belongs to the next one


class Seeder:
    """Finds the tracks beside a fix, and remembers to which of them no way was found."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._unreachable: set[End] = set()

    def forget(self) -> None:
        self._unreachable.clear()

    def first(self, origin: Origin) -> list[Hypothesis]:
        """Each way along each track nearby, with position 0 beside the fix."""
        return [
            self._seed(self._start(entry, along_m, 0.0, 1, None), along_m)
            for entry, along_m in self._beside(origin, _TUNING.seed_reach_m, 0j)
        ]

    def again(
        self,
        origin: Origin,
        hypotheses: Sequence[Hypothesis],
        reach_m: float,
        course: complex,
        anywhere: bool,
    ) -> list[Hypothesis]:
        """For the tracks that have no hypothesis at this place, joined to the first one's trail.

        Unless `anywhere`, only where the train can have come in the distance that it has run.
        `course` is the way in which the fixes move, or 0.
        """
        leader, seeds = hypotheses[0], []
        legs: dict[End, Leg] = {}
        for entry, along_m in self._beside(origin, reach_m, course):
            if any(one.off_m < reach_m and _runs_over(one, entry) for one in hypotheses):
                continue
            leg = None
            if entry not in self._unreachable:
                legs = legs or trail.recent_legs(leader.tip)
                if (leg := trail.graft(entry, legs, self._atlas)) is None:
                    self._unreachable.add(entry)
            slack_m = _TUNING.graft_slack_m + 4 * leader.sigma_m
            plausible = leg and abs(leg.position_m(along_m) - leader.position_m) < slack_m
            if not (plausible or anywhere):
                continue
            direction = leader.tip.direction
            seed = self._seed(
                leg or self._start(entry, along_m, leader.position_m, direction, leader.leg),
                along_m,
            )
            seed.doubt = leader.doubt
            seed.learn_gyro_from(leader)
            leaps = 3 if leg is None else (not plausible) + (leg.direction != direction)
            seed.log_weight = _TUNING.leap_log_ratio * leaps
            seeds.append(seed)
        return seeds

    def _beside(
        self, origin: Origin, reach_m: float, course: complex
    ) -> Iterator[tuple[End, float]]:
        """The ends by which the train may have entered, and how far along the element it is."""
        atlas = self._atlas
        for element, rough_m in atlas.near(*origin[:2])[: _TUNING.most_count // 2]:
            leg = self._start(End(element, FIRST), 0.0, 0.0, 1, None)
            along_m, place, tangent = Hypothesis(atlas, leg, rough_m, 0.0).foot(origin)
            if abs(place) <= reach_m and -_BEYOND_M <= along_m <= leg.to_m + _BEYOND_M:
                upwards = (course * tangent.conjugate()).real
                yield from ((End(element, FIRST), along_m),) * (upwards >= 0)
                yield from ((End(element, LAST), along_m),) * (upwards <= 0)

    def _start(
        self, entry: End, along_m: float, position_m: float, direction: int, before: Leg | None
    ) -> Leg:
        length_m = self._atlas.lengths_m[entry.element]
        from_m = position_m - direction * (length_m - along_m if entry.side else along_m)
        return Leg(entry, direction, from_m, length_m, Arrival.START, before)

    def _seed(self, leg: Leg, along_m: float) -> Hypothesis:
        return Hypothesis(self._atlas, leg, leg.position_m(along_m), _TUNING.seed_sigma_m)


def _runs_over(one: Hypothesis, entry: End) -> bool:
    return any(leg.entry == entry for leg in one.legs)
