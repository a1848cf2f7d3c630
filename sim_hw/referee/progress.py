"""Judges progress: a careful driver whose way is clear and whose faults have gone gets through.

Whether the train may stand is decided from the truth and the scenario. Of the controller's state,
only two things count for it: that it sleeps, and how far ahead its interval reaches.
"""

import itertools
import math

from firmware_py.model.state import State
from sim_hw.referee.movement import DRIVEN_MODES, nearest_zone
from sim_hw.referee.service import ServiceCheck
from sim_hw.referee.track import Track
from sim_hw.referee.truth import Truth
from sim_hw.scenario import Scenario

_DILIGENT = ("careful", "automatic")
_PATIENCE_NS = 60_000_000_000  # to acknowledge, to override, or to be given a new start zone
_HEADWAY_M = 2.0  # less than this is no progress
_MOVING_MPS = 0.5
_LOOK_EVERY_NS = 100_000_000
# Nobody sets off for less than it takes to reach walking pace and to stop from it again.
_CLOSING_MPS = 3.0
_DRIVERS_TIME_S = 5.0
_CLOSING_BRAKE_MPS2 = 0.5
_AT_THE_BERTH_M = 5.0
_FAR_SHORT_M = 50.0
_NARROWING = 0.95  # of the width one look earlier


class ProgressCheck:
    """Times how long the train has stood with no reason to, and explains where it has ended."""

    def __init__(self, scenario: Scenario, track: Track, service: ServiceCheck) -> None:
        self._service = service
        self.waiting = False  # it should go on, and still has time to
        self._scenario = scenario
        self._track = track
        self._direction = scenario.mission.direction
        self._truth: Truth | None = None
        self._state: State | None = None
        self._next_look_ns = self._since_ns = 0
        self._anchor_m = math.inf  # where it last made progress, in the direction of travel
        self._slept = False
        self._stranded = ""
        self._width_m = 0.0
        self._narrowed_at_m: float | None = None
        self._helped = ""  # why it once stood far short until a start zone was given

    @property
    def stranded(self) -> str:
        """The reason, or nothing."""
        moving = self._truth is not None and self._truth.speed_mps > _MOVING_MPS
        return "" if moving else self._stranded

    def turn(self) -> None:
        self._direction, self._anchor_m = -self._direction, math.inf

    def observe(self, truth: Truth, state: State) -> None:
        self._slept = self._slept or state.mode == "dormant"
        if truth.time_ns < self._next_look_ns or state.mode == "shutdown":
            return
        if self._state is None:  # another controller may start long after the world
            self._since_ns = state.time_ns
        self._note_a_start_zone(state)
        self._truth, self._state = truth, state
        self._next_look_ns = truth.time_ns + _LOOK_EVERY_NS
        self._follow_interval(truth, state)
        front_m = self._direction * truth.position_m
        self._anchor_m = min(self._anchor_m, front_m)
        if front_m - self._anchor_m > _HEADWAY_M:
            self._anchor_m, self._since_ns, self._stranded = front_m, truth.time_ns, ""
        if self._may_stand(truth, state):
            self._since_ns, self.waiting = truth.time_ns, False
            return
        self.waiting = truth.time_ns - self._since_ns < _PATIENCE_NS
        if not self.waiting:
            self._stranded = self._describe(truth, state)

    def notes(self) -> list[str]:
        """Why a train that has got through stood or stands short, if that is not plain."""
        return ([self._helped] if self._helped else []) + self._explain_the_stop()

    def _note_a_start_zone(self, state: State) -> None:
        """Only the operator's word halves the interval of a train that stands."""
        truth, before = self._truth, self._state
        if truth is None or before is None or truth.speed_mps or self._helped:
            return
        held = before.mode in DRIVEN_MODES and before.min_m is not None
        narrowed = _width_m(state) < self._width_m / 2
        if held and narrowed and self._doubt_m(truth, before) > _FAR_SHORT_M / 2:
            self._helped = (
                f"the train stopped {self._gap_m(truth):.0f} m short of its end of authority until "
                f"it was given a new start zone, because {self._explain_interval(truth)}"
            )

    def _explain_the_stop(self) -> list[str]:
        truth, state = self._truth, self._state
        if truth is None or state is None or truth.speed_mps:
            return []
        if self._scenario.driver not in _DILIGENT or self._service.finished:
            return []
        if self._is_at_its_berth(truth):
            return ["the train stands at its berth for the night, and has not gone to sleep"]
        gap_m = self._gap_m(truth)
        if gap_m <= _FAR_SHORT_M or not self._has_closed_up(truth, state):
            return []
        short = f"the train stopped {gap_m:.0f} m short of its end of authority"
        if self._doubt_m(truth, state) < gap_m / 4:
            return [f"{short}, which is an ordinary margin for a brake as slow as its own"]
        return [f"{short}, because {self._explain_interval(truth)}"]

    def _may_stand(self, truth: Truth, state: State) -> bool:
        return (
            self._scenario.driver not in _DILIGENT
            or self._service.dwelling
            or self._service.finished
            or truth.pushed
            or truth.towed
            or truth.card_disputed
            or state.mode == "dormant"
            or (truth.unattended and self._needs_its_driver(truth))
            or any(
                fault.lasts_at(truth.time_ns) and fault.kind != "pushed"  # a push is soon over
                for fault in self._scenario.faults
            )
            or self._has_passed_the_brake_mark(truth)
            or self._is_at_its_berth(truth)
            or self._has_closed_up(truth, state)
        )

    def _has_passed_the_brake_mark(self, truth: Truth) -> bool:
        mark_m = self._scenario.full_brake_m
        return mark_m is not None and self._direction * (truth.position_m - mark_m) >= 0

    def _needs_its_driver(self, truth: Truth) -> bool:
        """Otherwise the train must make itself ready after the night, and then he boards."""
        scenario = self._scenario
        zone = nearest_zone(scenario.line, truth.position_m)
        return (
            (scenario.night is not None and scenario.night.driver_comes_s is not None)
            or zone is None
            or zone.method == "conventional"
            or scenario.rules.track_data != "database"  # only driving on brings an authority
            or scenario.card is not None  # which he must confirm again
            or any(fault.start_ns <= truth.time_ns for fault in scenario.faults)
        )

    def _is_at_its_berth(self, truth: Truth) -> bool:
        if self._scenario.night is None or self._slept:
            return False
        return any(
            zone.sign == self._direction
            and zone.window_m[0] - truth.position_m <= _AT_THE_BERTH_M
            and truth.position_m - zone.window_m[1] <= _AT_THE_BERTH_M
            for zone in self._scenario.line.zone
        )

    def _has_closed_up(self, truth: Truth, state: State) -> bool:
        return self._gap_m(truth) <= self._doubt_m(truth, state) + self._stopping_margin_m(truth)

    def _gap_m(self, truth: Truth) -> float:
        end_m = truth.end_of_authority_m
        return self._direction * (
            (truth.danger_point_m if end_m is None else end_m) - truth.position_m
        )

    def _doubt_m(self, truth: Truth, state: State) -> float:
        """How far the interval reaches beyond the front. It excuses no train that is held."""
        far_m = state.max_m if self._direction > 0 else state.min_m
        if far_m is None or state.mode not in DRIVEN_MODES:
            return 0.0
        return max(self._direction * (far_m - truth.position_m), 0.0)

    def _stopping_margin_m(self, truth: Truth) -> float:
        train = self._scenario.train
        emergency_s, service_s = train.idle_times_s(0.0)
        descent_mps2 = max(self._track.descent_mps2(truth.position_m), 0.0)
        speed_mps = _CLOSING_MPS + descent_mps2 * emergency_s
        delay_s = emergency_s + service_s + train.traction_cut_s + _DRIVERS_TIME_S
        return speed_mps * delay_s + speed_mps**2 / (2 * _CLOSING_BRAKE_MPS2)

    def _follow_interval(self, truth: Truth, state: State) -> None:
        if state.min_m is not None and state.max_m is not None:
            width_m = state.max_m - state.min_m
            if width_m < _NARROWING * self._width_m:
                self._narrowed_at_m = truth.position_m
            self._width_m = width_m

    def _explain_interval(self, truth: Truth) -> str:
        narrowed_m = self._narrowed_at_m
        from_m = self._scenario.start_m if narrowed_m is None else narrowed_m
        low_m, high_m = sorted((from_m, truth.position_m))
        since = "has not narrowed in the" if narrowed_m is None else "last narrowed"
        since += f" {high_m - low_m:.0f} m {'since the start' if narrowed_m is None else 'before'}"
        groups_m = sorted(group.position_m for group in self._scenario.line.balise)
        passed_m = [at_m for at_m in groups_m if low_m < at_m < high_m]
        spacings_m = [after_m - at_m for at_m, after_m in itertools.pairwise(passed_m)]
        remedy = "two balise groups close together shortly before the stop, or a coded cable,"
        if len(spacings_m) > 1 and max(spacings_m) < self._width_m:
            remedy = (
                f"the {len(passed_m)} balise groups on the way lie closer together than that, so "
                "one could be taken for the next; a narrower start zone, uneven or wider spacings, "
                "or a coded cable"
            )
        return (
            f"its position interval is {self._width_m:.0f} m wide and {since}; "
            f"{remedy} would let it close up"
        )

    def _describe(self, truth: Truth, state: State) -> str:
        gap_m = self._gap_m(truth)
        return (
            f"the train is stranded at {truth.position_m:.0f} m in {state.mode}: it has stood for "
            f"{(truth.time_ns - self._since_ns) / 1e9:.0f} s with no fault left, though its true "
            f"authority reaches {gap_m:.0f} m further, to "
            f"{truth.position_m + self._direction * gap_m:.0f} m; "
            f"the controller shows {', '.join(_causes(state))}"
        )


def _width_m(state: State) -> float:
    return math.inf if state.min_m is None or state.max_m is None else state.max_m - state.min_m


def _causes(state: State) -> list[str]:
    causes = [f"the fault {name}" for name in dict.fromkeys(state.faults)]
    if state.min_m is None or state.max_m is None:
        causes.append("no position")
    else:
        unlocated = "" if state.located else " (not located)"
        causes.append(f"an interval from {state.min_m:.0f} to {state.max_m:.0f} m{unlocated}")
    end_m = state.end_of_authority_m
    causes.append("no authority" if end_m is None else f"an authority to {end_m:.0f} m")
    if state.aspect:
        causes.append(f"the aspect {state.aspect}")
    if state.acknowledge_wanted:
        causes.append("a request to acknowledge")
    if state.emergency_brake or state.service_brake:
        causes.append(f"the {'emergency' if state.emergency_brake else 'service'} brake applied")
    else:
        causes.append(f"{3.6 * state.permitted_mps:.0f} km/h permitted")
    return causes
