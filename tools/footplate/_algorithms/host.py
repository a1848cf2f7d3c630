"""Runs a user's algorithms in one controller: it calls them, and checks what they answer.

They are given the configuration and the readings, and nothing that leads to the simulator.
"""

import math
from collections.abc import Callable, Collection
from typing import Any

from msgspec import structs

from firmware_py import outside
from firmware_py.frame import Motion, Position
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.positioning.outside_estimator import Place
from firmware_py.protection.plan import Plan
from firmware_py.stages import Algorithms
from footplate._algorithms.budget import Budget, Overrun
from footplate._algorithms.choice import ESTIMATOR, SUPERVISOR, Choice, raised
from footplate._algorithms.situations import Situations
from footplate._api.readings import Decoder, Readings
from footplate._api.values import plain
from footplate._errors import InputError
from footplate._recording.format import Answer, Failure
from hal.rig import Rig
from hal.samples import Status

_DEMANDS = {
    None: Status.NORMAL,
    "warning": Status.WARNING,
    "service_brake": Status.SERVICE_BRAKE,
    "emergency_brake": Status.EMERGENCY_BRAKE,
}
_FURTHEST_M = 1e9
_MOST_SHOWN = 100


class _BadAnswerError(Exception):
    """Its text says what should have been given."""


class _Guest:
    """One algorithm. Once it has failed it is never called again, since its state is in doubt."""

    def __init__(
        self, role: str, choice: Choice, configuration: Configuration, timed: bool
    ) -> None:
        self.failure: Failure | None = None
        self.overruns = False  # at its next call, as a recording says that it did
        self._role = role
        self._budget_ms = budget_ms = choice.recorded.budget_ms
        self._budget = Budget(budget_ms) if timed and budget_ms else None
        try:
            self._object = choice.maker(role)(plain(configuration))
        except InputError as error:
            self.failure = Failure(role, f"could not be made: {error}")
        except (Exception, SystemExit) as error:
            self.failure = Failure(role, f"could not be made, as it {raised(error)}")

    def has(self, method: str) -> bool:
        return not self.failure and hasattr(self._object, method)

    def call(self, check: Callable[[Any], Any], method: str, *arguments: object) -> Any:
        """Gives the checked answer, or None after a failure."""
        if self.failure:
            return None
        answer = None
        try:
            if self.overruns:
                raise Overrun
            function = getattr(self._object, method)
            budget = self._budget
            answer = budget.call(function, *arguments) if budget else function(*arguments)
            return check(answer)
        except Overrun:  # with no measured time, so that a replay says the same
            reason = f"overran its budget of {self._budget_ms:g} ms"
            self.failure = Failure(self._role, reason, overran=True)
        except _BadAnswerError as error:
            shown = " ".join(repr(answer).split())[:_MOST_SHOWN]
            self.failure = Failure(self._role, f"gave {shown}, and not {error}")
        except (Exception, SystemExit) as error:
            self.failure = Failure(self._role, raised(error))
        return None


class Host:
    """The user's algorithms from one power-up to the next, and their answers in this frame.

    A shadow is called after the frame's outputs have gone, so that it cannot delay the brake.
    """

    def __init__(
        self, choice: Choice, configuration: Configuration, woken: bool, rig: Rig, timed: bool
    ) -> None:
        """A replay is not `timed`: it is told of each overrun."""
        self.answer = Answer(0)  # of the last whole frame
        self.position: Callable[[], tuple[Position, int]]  # the controller's, and its direction
        self._loaded = configuration
        if woken:  # the operator's word on where it stood is a day old
            mission = structs.replace(configuration.mission, start_zone_m=None)
            configuration = structs.replace(configuration, mission=mission)
        self._guests = {role: _Guest(role, choice, configuration, timed) for role in choice.given}
        self._shadow = choice.recorded.shadow
        self._rig = rig
        self._decoder = Decoder(configuration)
        self._situations = Situations()
        self._placed = False  # in this frame
        self._place: Place | None = None
        self._zone_m: Interval | None = None  # that the estimator has yet to be told of
        self._supervised: tuple[Plan, Motion, float] | None = None
        self._demand: str | None = None
        self._told: set[str] = set()  # the roles whose failure is in an earlier answer

    def algorithms(self) -> Algorithms:
        algorithms = Algorithms()
        if ESTIMATOR in self._guests:
            algorithms = outside.with_estimator(algorithms, self, self._loaded, self._shadow)
        if SUPERVISOR in self._guests:
            algorithms = outside.with_supervisor(algorithms, self._decide)
        return algorithms if self._shadow else outside.with_failures(algorithms, self._failures)

    @property
    def failed(self) -> bool:
        return self._guests[ESTIMATOR].failure is not None

    def place(self) -> Place | None:
        if not self._placed:
            guest, self._placed = self._guests[ESTIMATOR], True
            if self._zone_m and guest.has("take_start_zone"):
                guest.call(id, "take_start_zone", *self._zone_m)
            self._zone_m = None
            self._place = guest.call(_place, "update", Readings(self._rig.inputs, self._decoder))
        return self._place

    def take_start_zone(self, zone_m: Interval) -> None:
        self._zone_m = zone_m

    def overrun(self, roles: Collection[str]) -> None:
        for role in self._guests.keys() & roles:
            self._guests[role].overruns = True

    def end_frame(self) -> None:
        place = self.place() if ESTIMATOR in self._guests else None
        if self._shadow and self._supervised:
            self._ask_supervisor(*self._supervised)
        guests = self._guests.items()
        failures = [one.failure for role, one in guests if one.failure and role not in self._told]
        self._told.update(one.role for one in failures)
        self.answer = answer = Answer(self._rig.now_ns, demand=self._demand, failures=failures)
        if place:
            answer.position_m, (answer.min_m, answer.max_m) = place
        self._placed, self._supervised, self._demand = False, None, None

    def _decide(self, plan: Plan, motion: Motion, limit_mps: float) -> Status | None:
        if self._shadow:
            self._supervised = plan, motion, limit_mps
            return None
        self._ask_supervisor(plan, motion, limit_mps)
        failed = self._guests[SUPERVISOR].failure
        return Status.EMERGENCY_BRAKE if failed else _DEMANDS[self._demand]

    def _ask_supervisor(self, plan: Plan, motion: Motion, limit_mps: float) -> None:
        situation = self._situations.of(plan, motion, limit_mps, *self.position())
        self._demand = self._guests[SUPERVISOR].call(_demand, "update", situation)

    def _failures(self) -> dict[str, str]:
        return {role: one.failure.reason for role, one in self._guests.items() if one.failure}


def _place(answer: Any) -> Place | None:
    if answer is None:
        return None
    try:
        at_m, low_m, high_m = answer
        at_m, low_m, high_m = None if at_m is None else _real(at_m), _real(low_m), _real(high_m)
    except (TypeError, ValueError):
        raise _BadAnswerError("None or three finite numbers: position, minimum, maximum") from None
    if not low_m <= (low_m if at_m is None else at_m) <= high_m:
        raise _BadAnswerError("a position, then a minimum and a maximum that hold it")
    return Place(at_m, Interval(low_m, high_m))


def _real(value: Any) -> float:
    if not math.fabs(value) <= _FURTHEST_M:
        raise ValueError(value)
    return float(value)


def _demand(answer: Any) -> str | None:
    if answer is None:
        return None
    if not (isinstance(answer, str) and answer in _DEMANDS):
        raise _BadAnswerError("None, 'warning', 'service_brake' or 'emergency_brake'")
    return next(one for one in _DEMANDS if one == answer)  # as plain text, even from an enum
