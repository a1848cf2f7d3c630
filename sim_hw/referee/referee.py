"""Matches the controller's states with the truth, and hands both to each check."""

import math
from collections import deque
from collections.abc import Callable

from msgspec import structs

from firmware_py.model.events import Event
from firmware_py.model.state import State
from sim_hw.referee.claims import PositionCheck, SpeedBoundsCheck
from sim_hw.referee.movement import AuthorityCheck, NightCheck, ReleaseCheck
from sim_hw.referee.overspeed import LineLimitCheck, ModeLimitCheck
from sim_hw.referee.progress import ProgressCheck
from sim_hw.referee.service import ServiceCheck
from sim_hw.referee.track import Track
from sim_hw.referee.truth import Truth
from sim_hw.referee.width import EtcsLine, WidthMeter
from sim_hw.scenario import Expectations, Scenario

_UNDER_WAY_MPS = 0.05
_KEPT_TRUTHS = 500  # in real time a state can arrive after the truth of its moment


def _waking_s(events: list[Event]) -> float | None:
    """From the last wake-up until the train was located."""
    awake_ns = max((event.time_ns for event in events if event.name == "awake"), default=math.inf)
    located = (one.time_ns for one in events if one.name == "located" and one.time_ns >= awake_ns)
    return min(((time_ns - awake_ns) / 1e9 for time_ns in located), default=None)


class Referee:
    """Follows one run. With no states to judge, it still checks what the train does."""

    def __init__(self, scenario: Scenario) -> None:
        self.distance_m = 0.0
        self.speed_mps = self.top_speed_mps = 0.0
        self.under_way_s: float | None = None
        # Is told the time of each state that is judged, and where the first cab's front then was
        self.on_judged: Callable[[int, float], None] | None = None
        self._events: list[Event] = []
        self._truths: deque[Truth] = deque(maxlen=_KEPT_TRUTHS)
        self._claims: deque[State] = deque()
        self._state: State | None = None  # the last that was judged
        self._track = track = Track(scenario)
        self._to_the_far_cab_m = -scenario.mission.direction * scenario.true_length_m()
        self.position = PositionCheck(scenario)
        antenna_m = scenario.fitting.bench().balise[0].antenna_offset_m
        self.width = WidthMeter(
            EtcsLine(scenario.line, scenario.mission.direction, antenna_m, scenario.train.length_m)
        )
        self.authority = AuthorityCheck(scenario, self._events)
        self.service = ServiceCheck(scenario)
        self.progress = ProgressCheck(scenario, track, self.service)
        self._speed_bounds = SpeedBoundsCheck()
        self._line_limit = LineLimitCheck(scenario, track)
        self._mode_limit = ModeLimitCheck(scenario, track)
        self._release = ReleaseCheck()
        self._night = NightCheck(scenario)

    def claim(self, state: State) -> None:
        """It is judged once the truth has caught up with it."""
        self._claims.append(state)

    def observe(self, truth: Truth) -> None:
        last = self._truths[-1] if self._truths else truth
        self._truths.append(truth)
        claims = self._claims
        while claims and claims[0].time_ns <= truth.time_ns:
            self._judge(claims.popleft(), last, truth)
        if truth.far_cab != last.far_cab:
            last = self._seen_from(truth.far_cab, last)
            for check in (self._track, self.authority, self.progress):
                check.turn()
        run_m = abs(truth.position_m - last.position_m)
        self.distance_m += run_m
        self.speed_mps = speed_mps = abs(truth.speed_mps)
        if speed_mps > self.top_speed_mps:
            self.top_speed_mps = speed_mps
            if self.under_way_s is None and speed_mps > _UNDER_WAY_MPS:
                self.under_way_s = truth.time_ns / 1e9
        self.authority.observe(truth)
        self._line_limit.observe(truth)
        self._release.observe(last, truth)
        if state := self._state:
            self._night.observe(truth, state.mode, run_m)
            self._mode_limit.observe(truth, state.mode, self._night.jog_kmh)
            if state.driving:
                self.service.observe(truth, state)
            self.progress.observe(truth, state)

    def truth_at(self, time_ns: int) -> Truth | None:
        """The latest that is not after this recent time."""
        return next((one for one in reversed(self._truths) if one.time_ns <= time_ns), None)

    def take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events

    def safety_failures(self) -> list[str]:
        checks = (
            self.authority,
            self.position,
            self._night,
            self._line_limit,
            self._mode_limit,
            self._release,
            self._speed_bounds,
            self.service,
        )
        return [failure for check in checks for failure in check.failures()]

    def unmet(self, expect: Expectations, events: list[Event]) -> list[str]:
        position, names = self.position, [event.name for event in events]
        service_brakes, emergency_brakes = map(names.count, ("service_brake", "emergency_brake"))
        errors_m = [
            math.inf if one is None else abs(one) for one in position.check_errors_m.values()
        ]
        check_m = max(errors_m) if errors_m and math.inf not in errors_m else None
        service = self.service
        ceilings = (
            ("the time to get under way", self.under_way_s, expect.under_way_by_s, " s"),
            ("the largest position error", position.max_error_m, expect.max_error_m, " m"),
            ("the RMS position error", position.rms_error_m, expect.rms_error_m, " m"),
            ("the largest error at a check point", check_m, expect.check_point_error_m, " m"),
            ("the count of service brakes", service_brakes, expect.max_service_brakes, ""),
            ("the count of emergency brakes", emergency_brakes, expect.max_emergency_brakes, ""),
            (
                "the time from awake to located",
                _waking_s(events),
                expect.located_after_waking_s,
                " s",
            ),
            ("the largest stopping error", service.max_error_m, expect.max_stop_error_m, " m"),
            ("the RMS stopping error", service.rms_error_m, expect.rms_stop_error_m, " m"),
            (
                "the largest error in running time",
                service.off_time_s,
                expect.max_time_error_s,
                " s",
            ),
            ("the largest jerk", service.max_jerk_mps3, expect.max_jerk_mps3, " m/s3"),
        )
        failures = [
            f"{what} was {'never measured' if value is None else f'{value:.3g}{unit}'}, "
            f"and should be at most {most:g}{unit}"
            for what, value, most, unit in ceilings
            if most is not None and (value is None or value > most)
        ]
        if self.distance_m < (expect.min_distance_m or 0.0):
            failures.append(
                f"the train ran {self.distance_m:.0f} m, "
                f"and should run at least {expect.min_distance_m:g} m"
            )
        if len(service.stops) < (expect.calls or 0):
            failures.append(
                f"the train made {len(service.stops)} calls, and should make {expect.calls}"
            )
        if (sleeps := names.count("dormant")) < (expect.sleeps or 0):
            failures.append(f"the train went to sleep {sleeps} times of {expect.sleeps}")
        if expect.stops and self.speed_mps:
            failures.append("the train was still moving at the end")
        return failures

    def _seen_from(self, far_cab: bool, truth: Truth) -> Truth:
        """With the place and speed of that cab. The vehicle changes just after the controller."""
        if truth.far_cab == far_cab:
            return truth
        step_m = self._to_the_far_cab_m if far_cab else -self._to_the_far_cab_m
        return structs.replace(
            truth, position_m=truth.position_m + step_m, speed_mps=-truth.speed_mps
        )

    def _judge(self, state: State, before: Truth, after: Truth) -> None:
        """Against the truth at the state's own time."""
        if state.time_ns < before.time_ns:
            for earlier in reversed(self._truths):
                if earlier.time_ns < before.time_ns:
                    before, after = earlier, before
                if before.time_ns <= state.time_ns:
                    break
        if not before.far_cab == after.far_cab == state.far_cab:
            before, after = (self._seen_from(state.far_cab, one) for one in (before, after))
        share = (after.time_ns - state.time_ns) / (after.time_ns - before.time_ns or 1)
        self._state = state
        position_m = after.position_m - share * (after.position_m - before.position_m)
        self.position.judge(state, position_m)
        self.width.add(state, position_m)
        if self.on_judged:
            self.on_judged(state.time_ns, position_m - state.far_cab * self._to_the_far_cab_m)
        if not after.towed:  # then the true speed is itself a real wheel's reading
            speed_mps = after.speed_mps - share * (after.speed_mps - before.speed_mps)
            self._speed_bounds.judge(state, speed_mps)
