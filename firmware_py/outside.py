"""Where an estimator or a supervisor from outside stands in for ours, or runs beside it.

Whoever hosts them calls them, times them and checks their answers. The controller sees only the
answers, and whether one of them has failed.
"""

import math
from collections.abc import Callable

from msgspec import structs

from firmware_py.faults import Fault, Faults
from firmware_py.frame import Motion, Supervision
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration, Rules
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.locator import Locator
from firmware_py.positioning.outside_estimator import (
    OutsideEstimator,
    ReplacedLocator,
    TellingLocator,
)
from firmware_py.protection.plan import Plan
from firmware_py.protection.supervision import Supervisor
from firmware_py.stages import Algorithms
from hal.samples import Status

# Given the plan, the train and the speed limit where it is. None leaves the decision to ours.
Decide = Callable[[Plan, Motion, float], Status | None]


class _Replaced(Supervisor):
    """Takes its status from outside. Ours still gives the speeds that the driver is shown."""

    def __init__(self, decide: Decide, rules: Rules) -> None:
        super().__init__(stepped=rules.curve == "stepped")
        self._decide = decide

    def update(self, plan: Plan, motion: Motion, mode_limit_mps: float = math.inf) -> Supervision:
        ours = super().update(plan, motion, mode_limit_mps)
        status = self._decide(plan, motion, ours.ceiling_mps)
        if status is None:
            return ours
        status = max(status, min(ours.status, Status.INDICATION))
        return structs.replace(ours, status=status, cause="the user's supervisor")


class _StartZonesOnly(EventLog):
    """Of a replaced estimator's events, it passes on only the answers to the operator."""

    def __init__(self, events: EventLog) -> None:
        super().__init__()
        self._passed_to = events

    def add(self, name: str, detail: str = "") -> None:
        if name.startswith("start_zone"):
            self._passed_to.add(name, detail)


def _quiet_estimator(odometer: Odometer, zone_m: Interval | None, events: EventLog) -> Estimator:
    return Estimator(odometer, zone_m, _StartZonesOnly(events))


def with_estimator(
    algorithms: Algorithms, outside: OutsideEstimator, loaded: Configuration, shadow: bool
) -> Algorithms:
    """For one controller, from its power-up."""
    kind, built = TellingLocator if shadow else ReplacedLocator, 0

    def locator(
        seen: Configuration, odometer: Odometer, ours: Estimator, coils: int, events: EventLog
    ) -> Locator:
        nonlocal built
        built += 1
        direction = seen.mission.direction
        step_m = 0.0 if direction == loaded.mission.direction else direction * loaded.train.length_m
        return kind(seen, odometer, ours, coils, events, outside, step_m, leads=built == 1)

    estimator = algorithms.estimator if shadow else _quiet_estimator
    return algorithms._replace(estimator=estimator, locator=locator)


def with_supervisor(algorithms: Algorithms, decide: Decide) -> Algorithms:
    return algorithms._replace(supervisor=lambda rules: _Replaced(decide, rules))


def with_failures(algorithms: Algorithms, failures: Callable[[], dict[str, str]]) -> Algorithms:
    """`failures` gives the reason for each that has failed, by its role."""

    def diagnose(faults: Faults) -> None:
        for role, reason in failures().items():
            faults.report(Fault.ALGORITHM_FAILED, role, reason)

    return algorithms._replace(diagnose=diagnose)
