"""The one place where a controller's stages are built."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from msgspec import structs

from firmware_py import far_cab
from firmware_py.authority.authoriser import Authoriser
from firmware_py.desk import Desk
from firmware_py.dormancy.night import Night
from firmware_py.faults import Faults
from firmware_py.frame import AccelerationLimits
from firmware_py.health.diagnosis import Diagnosis
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration, Rules
from firmware_py.model.stored import Start
from firmware_py.odometry.odometer import Odometer
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.locator import Locator
from firmware_py.protection.braking import acceleration_limits
from firmware_py.protection.doors import DoorGuard
from firmware_py.protection.protector import Protector
from firmware_py.protection.supervision import Supervisor
from firmware_py.redundancy.second_channel import SecondChannel
from firmware_py.redundancy.voting import Voter
from hal.samples import DeviceStatus

if TYPE_CHECKING:
    from firmware_py.cab_signal.listener import CabListener
    from firmware_py.driving.autopilot import Autopilot


def _supervisor(rules: Rules) -> Supervisor:
    return Supervisor(stepped=rules.curve == "stepped")


class Algorithms(NamedTuple):
    """How to make each part that another could stand in for."""

    odometry: Callable[[Configuration, AccelerationLimits, EventLog], Odometry] = Odometry
    estimator: Callable[[Odometer, Interval | None, EventLog], Estimator] = Estimator
    supervisor: Callable[[Rules], Supervisor] = _supervisor
    locator: Callable[[Configuration, Odometer, Estimator, int, EventLog], Locator] = Locator
    diagnose: Callable[[Faults], None] | None = None  # raises the faults of those that stand in


class Locating(NamedTuple):
    """The stages that a change of cab builds anew."""

    odometry: Odometry
    locator: Locator


class Stages(NamedTuple):
    """In the order in which a frame runs them."""

    voter: Voter
    desk: Desk
    odometry: Odometry
    cab: "CabListener | None"
    locator: Locator
    night: Night
    authoriser: Authoriser
    diagnosis: Diagnosis
    protector: Protector


def locating(
    configuration: Configuration, algorithms: Algorithms, events: EventLog, coils: int = 0
) -> Locating:
    limits = acceleration_limits(configuration.train, configuration.steepest_permille)
    odometry = algorithms.odometry(configuration, limits, events)
    zone_m = configuration.mission.start_zone_m
    estimator = algorithms.estimator(odometry, Interval(*zone_m) if zone_m else None, events)
    return Locating(odometry, algorithms.locator(configuration, odometry, estimator, coils, events))


class Service(NamedTuple):
    """The two that a train with a traction and brake device adds."""

    autopilot: "Autopilot"
    door_guard: DoorGuard


def build_service(
    configuration: Configuration, devices: list[DeviceStatus], events: EventLog
) -> Service | None:
    if not any(device.role == "traction" for device in devices):
        return None
    from firmware_py.driving import autopilot  # loads kernels that most runs do without

    return Service(
        autopilot.Autopilot(configuration, events), DoorGuard(configuration.mission.calls, events)
    )


def build(
    configuration: Configuration,
    far: bool,
    start: Start,
    devices: list[DeviceStatus],
    algorithms: Algorithms,
    faults: Faults,
    events: EventLog,
) -> Stages:
    diagnosis = Diagnosis(configuration, start, devices, faults, events)  # checks it as loaded
    if far:
        configuration = far_cab.seen_from(configuration, far)
    if start.after_sleep:  # the operator's word on where it stood is a day old
        mission = structs.replace(configuration.mission, start_zone_m=None)
        configuration = structs.replace(configuration, mission=mission)
    rules, steepest_permille = configuration.rules, configuration.steepest_permille
    cab = None
    if coils := sum(device.role == "cab" for device in devices):
        from firmware_py.cab_signal import listener  # loads kernels that most runs do without

        cab = listener.CabListener(configuration, coils)
    odometry, locator = locating(configuration, algorithms, events, coils)
    second_channel = SecondChannel(steepest_permille, rules.curve != "stepped")
    return Stages(
        Voter(configuration, events),
        Desk(),
        odometry,
        cab,
        locator,
        Night(configuration, start, {device.role for device in devices}, events, far),
        Authoriser(configuration, coils, events, woken=bool(start.woken_by) or far),
        diagnosis,
        Protector(configuration, algorithms.supervisor(rules), second_channel.objection, events),
    )
