"""Judges a service from the truth: where and when the train stopped, its jerk, and its doors.

The controller's state only says which standstill it takes for which call.
"""

import math
from collections import deque
from collections.abc import Iterator

from msgspec import Struct

from firmware_py.model.state import State
from sim_hw.referee.movement import DRIVEN_MODES
from sim_hw.referee.truth import Truth
from sim_hw.scenario import Scenario
from sim_hw.vehicle.axles import STEP_S

UNDER_WAY_MPS = 0.5 / 3.6  # for doors; a train that is pushed takes half a second to reach it
JERK_WINDOW_S = 0.2  # jerk is the change in the mean acceleration from one such span to the next

_WINDOW_STEPS = round(JERK_WINDOW_S / STEP_S)
_RESTING_MPS = 0.001
_SETTLING_NS = 5_000_000_000  # until another's brake has gone
_LEAVING_NS = 15_000_000_000  # to shut the doors and set off, where the dwell is too short for it


class TrueStop(Struct, frozen=True):
    station: str
    error_m: float  # positive beyond the mark
    run_s: float  # from the start of movement to the last standstill
    planned_s: float | None
    energy_kwh: float
    arrival_s: float


class ServiceCheck:
    """The stops so far, the leg that is being run, and the worst of the jerk and the doors."""

    def __init__(self, scenario: Scenario) -> None:
        self.stops: list[TrueStop] = []
        self.max_jerk_mps3: float | None = None
        self.dwelling = False  # its time at a call, and for leaving it, is not over
        self._calls = scenario.mission.calls
        self._call = -1  # the last that was made
        self._departure: Truth | None = None
        self._rest: Truth | None = None  # since when it has stood
        self._leave_by_ns = 0
        self._speeds_mps: deque[float] = deque(maxlen=2 * _WINDOW_STEPS + 1)
        self._unjudged_until_ns = 0
        self._door_failures: dict[str, str] = {}

    @property
    def finished(self) -> bool:
        return bool(self._calls) and self._call == len(self._calls) - 1

    @property
    def max_error_m(self) -> float | None:
        return max((abs(stop.error_m) for stop in self.stops), default=None)

    @property
    def rms_error_m(self) -> float | None:
        squares = [stop.error_m**2 for stop in self.stops]
        return math.sqrt(sum(squares) / len(squares)) if squares else None

    @property
    def off_time_s(self) -> float | None:
        timed = (abs(one.run_s - one.planned_s) for one in self.stops if one.planned_s is not None)
        return max(timed, default=None)

    def observe(self, truth: Truth, state: State) -> None:
        if abs(truth.speed_mps) > _RESTING_MPS:
            self._rest = None
            if self._departure is None and state.mode in DRIVEN_MODES and not truth.pushed:
                self._departure = truth
        elif self._rest is None:
            self._rest = truth
        driving = state.driving
        if driving and driving.at_stop and driving.call != self._call and self._rest:
            self._arrive(driving.call, driving.planned_s, self._rest, truth.position_m)
        self.dwelling = truth.time_ns < self._leave_by_ns
        self._follow_jerk(truth, state)
        if truth.doors_open:
            self._judge_doors(truth)

    def failures(self) -> Iterator[str]:
        yield from self._door_failures.values()

    def _arrive(self, number: int, planned_s: float | None, rest: Truth, front_m: float) -> None:
        call, departure = self._calls[number], self._departure or rest
        self.stops.append(
            TrueStop(
                call.station,
                call.direction * (front_m - call.stop_m),
                (rest.time_ns - departure.time_ns) / 1e9,
                call.run_s or planned_s,
                (rest.energy_kwh or 0.0) - (departure.energy_kwh or 0.0),
                rest.time_ns / 1e9,
            )
        )
        self._call, self._departure = number, None
        self._leave_by_ns = rest.time_ns + round(call.dwell_s * 1e9)
        if not self.finished:
            self._leave_by_ns += _LEAVING_NS

    def _follow_jerk(self, truth: Truth, state: State) -> None:
        """Only while automatic driving alone works the train."""
        speeds_mps = self._speeds_mps
        speeds_mps.append(truth.speed_mps)
        braked = truth.emergency_brake or truth.service_brake or state.mode not in DRIVEN_MODES
        if truth.speed_mps and (braked or truth.pushed or truth.towed or not truth.automatic):
            self._unjudged_until_ns = truth.time_ns + _SETTLING_NS
        if truth.time_ns >= self._unjudged_until_ns and len(speeds_mps) == speeds_mps.maxlen:
            bend_mps = speeds_mps[0] - 2 * speeds_mps[_WINDOW_STEPS] + speeds_mps[-1]
            self.max_jerk_mps3 = max(abs(bend_mps) / JERK_WINDOW_S**2, self.max_jerk_mps3 or 0.0)

    def _judge_doors(self, truth: Truth) -> None:
        when = f"at {truth.time_ns / 1e9:.2f} s"
        failures = self._door_failures
        if abs(truth.speed_mps) > UNDER_WAY_MPS:
            if truth.doors_released:
                failures.setdefault("released", f"the doors were released under way {when}")
            elif not (truth.pushed or truth.towed):
                failures.setdefault("open", f"the train ran with its doors open {when}")
        if truth.doors_released and not any(
            abs(truth.position_m - call.stop_m) <= call.door_window_m for call in self._calls
        ):
            failures.setdefault(
                "window",
                f"the doors were released {when} at {truth.position_m:.2f} m, outside every window",
            )
