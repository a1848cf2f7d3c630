"""Keeping time from one call to the next, on the least energy."""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from firmware_py.driving import leg_kernels as kernels
from firmware_py.driving.course import figures_of, lay_out
from firmware_py.driving.envelope import Ability, Envelope
from firmware_py.driving.leg_kernels import Floats
from firmware_py.driving.planner import Planner, Run, finish
from firmware_py.model.mission import Configuration
from firmware_py.model.station import Call
from firmware_py.protection.plan import Plan
from firmware_py.tuning import TUNING

_TUNING = TUNING.planning


class _Now(NamedTuple):
    envelope: Envelope
    ability: Ability
    front_m: float
    speed_mps: float
    elapsed_s: float

    @property
    def figures(self) -> Floats:
        ability = self.ability
        return figures_of(
            self.envelope.route.train, ability.traction_share, ability.most_traction_mps2
        )

    @property
    def spent_s(self) -> float:
        """With what the start will still lose."""
        return self.elapsed_s + _TUNING.start_loss_s * max(1 - self.speed_mps, 0.0)


class _Followed(NamedTuple):
    run: Run
    course: Floats
    places_m: list[float]
    figures: Floats


class Leg:
    """A leg's running time, the run that keeps it, and the planning that is under way."""

    _now: _Now  # from the first update on

    def __init__(self, call: Call, mark_m: float, configuration: Configuration) -> None:
        self.planned_s = call.run_s
        self.in_hand_s: float | None = None  # over the fastest run from here
        self._mark_m = mark_m
        self._slack_ratio = 1 + configuration.mission.slack_pct / 100
        self._time_is_fixed = call.run_s is not None
        # Where it set off; or where and when it first had a position, if that was later
        self._origin_m = self._origin_s = math.nan
        self._followed: _Followed | None = None
        self._work = self._plan()

    def update(
        self,
        envelope: Envelope,
        ability: Ability,
        front_m: float,
        speed_mps: float,
        elapsed_s: float,
    ) -> None:
        """One slice of planning. `elapsed_s` is 0 until the train first moves."""
        self._now = _Now(envelope, ability, front_m, max(speed_mps, 0.0), elapsed_s)
        if not elapsed_s or math.isnan(self._origin_m):
            self._origin_m, self._origin_s = front_m, elapsed_s
        next(self._work)

    def wanted_mps2(
        self, front_m: float, speed_mps: float, coasting_mps2: float, gain_hz: float
    ) -> float:
        """The acceleration that keeps a train in the corridor. The envelope may allow less."""
        if self._followed is None:
            return math.inf
        run, course, places_m, figures = self._followed
        end = min(max(bisect.bisect(places_m, front_m), 1), len(places_m) - 1)
        step_m = places_m[end] - places_m[end - 1]
        left_m = min(max(places_m[end] - front_m, 0.0), step_m)

        def along(edge: int) -> float:
            from_mps, to_mps = run.rows.item(edge, end - 1), run.rows.item(edge, end)
            if to_mps >= course.item(kernels.CEILING_MPS, end):
                return math.inf  # the envelope's to follow, and more finely
            slope_mps2 = (to_mps**2 - from_mps**2) / (2 * step_m)
            edge_mps = math.sqrt(max(to_mps**2 - 2 * slope_mps2 * left_m, 0.0))
            # A train that is slower than the edge meets its slope more slowly.
            pace = min(speed_mps / edge_mps, 1.0) if edge_mps else 1.0
            return float(slope_mps2 * pace + gain_hz * (edge_mps - speed_mps))

        electric_mps2 = min(
            figures.item(kernels.ELECTRIC_MPS2),
            figures.item(kernels.ELECTRIC_W_PER_KG) / max(speed_mps, 0.1),
        )
        braked_mps2 = max(along(kernels.BRAKE_ABOVE_MPS), coasting_mps2 - electric_mps2)
        capped_mps2 = max(gain_hz * (run.cap_mps - speed_mps), -_TUNING.slowing_mps2)
        return min(max(along(kernels.PULL_BELOW_MPS), coasting_mps2), braked_mps2, capped_mps2)

    def _plan(self) -> Iterator[None]:
        """Never ends. The old corridors are followed while new ones are worked out."""
        while True:
            began, plan = self._now, self._now.envelope.plan
            last_word = self._knows_the_train()
            from_m = began.front_m if self._time_is_fixed else self._origin_m
            track, train = plan.route.track, plan.route.train
            course = yield from lay_out(track, train, from_m, self._mark_m, self._ceilings_mps)
            planner = Planner(course)
            yield from planner.sweep(self._now.figures)
            for _ in range(_TUNING.look_count):
                if not self._time_is_fixed:
                    yield
                    least_s = _fastest_s(planner, self._now.figures, self._origin_m)
                    self.planned_s = round(self._origin_s + least_s * self._slack_ratio, 1)
                    self._time_is_fixed = last_word
                yield from self._keep_time(planner)
                now = self._now
                if now.envelope.plan is not plan or _differ(now.ability, began.ability):
                    break
                if self._knows_the_train() and not self._time_is_fixed:
                    break
                yield from itertools.repeat(None, _TUNING.rest_count)

    def _knows_the_train(self) -> bool:
        """The fastest run hangs on the load and the doubt about the speed, which show under way."""
        early_s = _TUNING.weighed_share * (self.planned_s or math.inf)
        return self._now.elapsed_s > min(_TUNING.weighed_s, early_s)

    def _ceilings_mps(self, places_m: Floats) -> Floats | None:
        """A signal short of the mark is taken to clear in time."""
        envelope = self._now.envelope
        if envelope.trace_next(places_m.item(0), places_m.item(-1)):
            return None
        return envelope.speeds_mps(places_m, envelope.plan.authority.end_m >= self._mark_m)

    def _keep_time(self, planner: Planner) -> Iterator[None]:
        yield
        now, before = self._now, self._followed
        state = now.figures, now.front_m, now.speed_mps
        planned_s = self.planned_s or 1.0
        left_s = planned_s - now.spent_s
        self.in_hand_s = round(left_s - planner.run(0.0, *state).time_s, 1)
        # The reserve is kept back, and given out as less and less can go wrong.
        left_s -= _reserve_s(planned_s) * (max(left_s, 0.0) / planned_s) ** 2
        yield
        run = planner.run(before.run.ease if before else 0.0, *state)
        if abs(run.time_s - left_s) > _TUNING.kept_within_s:
            run = yield from planner.search(left_s, run, *state)
        same = before and before.course is planner.course
        places_m = before.places_m if before and same else planner.course[kernels.PLACE_M].tolist()
        self._followed = _Followed(run, planner.course, places_m, state[0])


def fastest_s(plan: Plan, from_m: float, mark_m: float) -> float:
    """What a leg would be given with no slack and no load. It is worked out in one go."""
    envelope, route = Envelope(plan), plan.route
    envelope.mark_m = mark_m
    course = finish(lay_out(route.track, route.train, from_m, mark_m, envelope.speeds_mps))
    return _fastest_s(Planner(course), figures_of(route.train), from_m)


def _fastest_s(planner: Planner, figures: Floats, from_m: float) -> float:
    ideal_s = planner.run(0.0, figures, from_m, 0.0).time_s
    return ideal_s + _reserve_s(ideal_s)


def _reserve_s(time_s: float) -> float:
    return _TUNING.reserve_share * time_s + _TUNING.reserve_s


def _differ(one: Ability, other: Ability) -> bool:
    return (
        abs(one.traction_share - other.traction_share) > _TUNING.replan_share
        or one.brake_share != other.brake_share
        or math.isinf(one.most_traction_mps2) != math.isinf(other.most_traction_mps2)
    )
