"""Follows a run, frame by frame, and gives the verdict."""

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.events import Event
from firmware_py.model.state import State
from footplate._files import layout_warnings
from footplate._running.result import (
    CheckPoint,
    IntervalFigures,
    PositionFigures,
    ProtectionFigures,
    RedSignalPassed,
    Stop,
    rounded,
)
from sim_hw.referee import Referee
from sim_hw.referee.width import EtcsLine, WidthMeter
from sim_hw.scenario import Scenario
from sim_hw.world import News


def interrupted(time_ns: int) -> str:
    return f"the run was interrupted at {time_ns / 1e9:.1f} s, so only its safety until then counts"


def red_signals_passed(referee: Referee) -> list[RedSignalPassed]:
    passed = referee.authority.past_red_m.items()
    return [RedSignalPassed(name, round(past_m, 4)) for name, past_m in passed]


def red_signal_notes(referee: Referee) -> list[str]:
    passed = red_signals_passed(referee)
    return [f"the train passed red signal {one.signal} by {one.by_m:.1f} m" for one in passed]


def interval_figures(width: WidthMeter) -> IntervalFigures | None:
    if not (frames := width.frames):
        return None
    return IntervalFigures(
        round(width.sum_m / frames, 4),
        round(width.widest_m, 4),
        round(width.allowed_there_m, 4),
        width.frames_within * 10_000 // frames / 10_000,  # so that 1 means every frame
        width.limit_there or None,
        {name: round(count / frames, 4) for name, count in width.limits.most_common() if name},
    )


class Judge:
    """Collects a run's events and figures, and says whether it passed.

    In a simulated run the referee compares each frame with the truth. A bench has no truth, so
    there the figures are the controller's own.
    """

    def __init__(self, scenario: Scenario, simulated: bool, antenna_m: float = 0.0) -> None:
        """`antenna_m` is how far a bench's balise antenna lies behind the front."""
        self.events: list[Event] = []
        self.intervened = False  # someone changed the run by hand, so only safety is judged
        self.day_over = False
        self.transmitter_share: float | None = None
        self.breakdowns: list[str] = []  # failures of the run, such as an exception
        self._scenario = scenario
        self._referee = Referee(scenario) if simulated else None
        self._width = (
            self._referee.width
            if self._referee
            else WidthMeter(
                EtcsLine(
                    scenario.line, scenario.mission.direction, antenna_m, scenario.train.length_m
                )
            )
        )
        self.state: State | None = None
        self._passed_self_test = self._at_rest = False
        # By the controller's own measure, for a bench:
        self._distance_m = self._top_speed_mps = 0.0

    @property
    def referee(self) -> Referee | None:
        return self._referee

    def add_frame(self, state: State, events: list[Event]) -> None:
        before, self.state = self.state or state, state
        self.events += events
        if self._referee:
            self._referee.claim(state)
            return
        if state.position_m is not None:
            self._width.add(state, state.position_m)
        self._distance_m += abs(state.speed_mps) * (state.time_ns - before.time_ns) / 1e9
        self._top_speed_mps = max(self._top_speed_mps, abs(state.speed_mps))
        self._passed_self_test = self._passed_self_test or state.mode == "standby"

    def add_news(self, news: News) -> None:
        """Adds the referee's own events to the news."""
        self._at_rest, self.day_over = news.settled, self.day_over or news.day_over
        if news.transmitter_share is not None:
            self.transmitter_share = news.transmitter_share
        if self._referee:
            for truth in news.truths:
                self._referee.observe(truth)
            news.events += self._referee.take_events()
        self.events += news.events

    @property
    def settled(self) -> bool:
        """Whether the train has come to rest for good."""
        referee = None if self.intervened else self._referee
        dwelling = self._referee is not None and self._referee.service.dwelling
        return self._at_rest and not (dwelling or (referee and referee.progress.waiting))

    @property
    def stranded(self) -> str:
        """The reason, or nothing."""
        return self._referee.progress.stranded if self._referee and not self.intervened else ""

    def caveats(self) -> list[str]:
        if self._referee is None:
            return []
        caveats = [
            interrupted(event.time_ns) for event in self.events if event.name == "interrupted"
        ]
        if not self._referee.position.ever_located:
            caveats.append("the train was never located, so no position error was measured")
        return caveats

    def notes(self) -> list[str]:
        if self._referee is None:
            return []
        notes = red_signal_notes(self._referee)
        if self.intervened:
            return notes
        if self.stranded or any(event.name == "override" for event in self.events):
            warnings = layout_warnings.of_scenario(self._scenario, self._scenario.fitting.bench())
            notes += [warning.text for warning in warnings]
        return notes + self._referee.progress.notes()

    @property
    def judged(self) -> str:
        if self._referee is None:
            return "operation"
        return (
            "safety and expectations" if self._scenario.expect and not self.intervened else "safety"
        )

    def reasons_to_fail(self) -> list[str]:
        referee, expect = self._referee, self._scenario.expect
        if referee is None:
            if self._passed_self_test or self.breakdowns:
                return self.breakdowns
            faults = ", ".join(dict.fromkeys(self.state.faults if self.state else ()))
            return [f"the self-test never passed ({faults or 'the run was too short'})"]
        reasons = self.breakdowns + referee.safety_failures()
        if self.stranded:
            reasons.append(self.stranded)
        if expect and not self.intervened:
            reasons += referee.unmet(expect, self.events)
        return reasons

    def motion(self) -> tuple[float, float, float]:
        """Distance in metres, top and final speed in km/h: the truth if it is known."""
        referee = self._referee
        distance_m, top_mps = self._distance_m, self._top_speed_mps
        final_mps = abs(self.state.speed_mps) if self.state else 0.0
        if referee:
            distance_m, top_mps, final_mps = (
                referee.distance_m,
                referee.top_speed_mps,
                referee.speed_mps,
            )
        return (
            round(distance_m, 3),
            round(top_mps * KMH_PER_MPS, 2),
            round(final_mps * KMH_PER_MPS, 2),
        )

    def position(self) -> PositionFigures:
        figures, referee, state = PositionFigures(), self._referee, self.state
        if referee:
            figures.max_error_m = rounded(referee.position.max_error_m)
            figures.rms_error_m = rounded(referee.position.rms_error_m)
            figures.cycles_outside_interval = referee.position.cycles_outside
            errors_m = referee.position.check_errors_m.items()
            figures.check_points = [
                CheckPoint(at_m, rounded(error_m)) for at_m, error_m in errors_m
            ]
        figures.interval = interval_figures(self._width)
        if state and state.located and state.min_m is not None and state.max_m is not None:
            figures.final_m = rounded(state.position_m)
            figures.final_interval_m = round(state.min_m, 4), round(state.max_m, 4)
        return figures

    def stops(self) -> list[Stop]:
        return [
            Stop(
                one.station,
                round(one.error_m, 4),
                round(one.run_s, 2),
                None if one.planned_s is None else round(one.planned_s, 2),
                round(one.energy_kwh, 4),
                round(one.arrival_s, 2),
            )
            for one in (self._referee.service.stops if self._referee else ())
        ]

    @property
    def max_jerk_mps3(self) -> float | None:
        return rounded(self._referee.service.max_jerk_mps3) if self._referee else None

    def protection(self) -> ProtectionFigures:
        names = [event.name for event in self.events]
        figures = ProtectionFigures(
            None, names.count("service_brake"), names.count("emergency_brake"), None
        )
        if self._referee:
            authority = self._referee.authority
            figures.overrun_m = rounded(authority.overrun_m)
            figures.margin_m = rounded(authority.to_danger_m)
            figures.red_signals_passed = red_signals_passed(self._referee)
        return figures
