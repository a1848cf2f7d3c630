"""The wiring of a frame. Each public method from `read` to `record` is one task of the executive.

A stage is handed the records of those before it. What flows backwards is the record of the frame
before, and is passed by name here.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

from msgspec import structs

from firmware_py import reporting, stages
from firmware_py.cab_change import CabChange
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Controls, Decision, Doors, Dormancy, Drive, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.events import Event
from firmware_py.model.mission import Configuration
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.model.stored import Start
from hal.interfaces import Devices
from hal.samples import Commands, Inputs

if TYPE_CHECKING:
    from firmware_py.cab_signal.readings import CoilReading

# Told of each frame: the operator's commands that it took, its state, events and any outlook.
Observer = Callable[[list[str], State, list[Event], Outlook | None], None]


class Controller:
    """The stages, and the latest record of each."""

    def __init__(
        self,
        configuration: Configuration,
        start: Start,
        devices: Devices,
        observer: Observer,
        algorithms: stages.Algorithms = stages.Algorithms(),  # noqa: B008
    ) -> None:
        self._devices = devices
        self._observer = observer
        self._diagnose_algorithms = algorithms.diagnose
        self._events = events = EventLog()
        self._faults = faults = Faults(events)
        self._cabs = cabs = CabChange(
            configuration,
            start,
            {device.role for device in devices.devices},
            functools.partial(stages.locating, algorithms=algorithms, events=events),
            events,
        )
        (
            self._voter,
            self._desk,
            self._odometry,
            self._cab,
            self._locator,
            self._night,
            self._authoriser,
            self._diagnosis,
            self._protector,
        ) = stages.build(
            configuration, cabs.far, start, devices.devices, algorithms, faults, events
        )
        self._service = stages.build_service(cabs.configuration, devices.devices, events)
        self._waiting_orders: list[str] = []
        self._orders: list[str] = []
        self._received = self._inputs = Inputs(0)  # before and after the vote
        self._controls = Controls()
        self._movement = self._odometry.movement()
        self._coils: list[CoilReading] = []
        self._position = self._locator.position(self._movement)
        self._dormancy = Dormancy()
        self._permission = self._authoriser.permission()
        self._health = self._diagnosis.health()
        self._drive = Drive()
        self._decision = Decision()
        self._commands = Commands()
        self._outlook: Outlook | None = None

    @property
    def stopped(self) -> bool:
        return self._decision.shut_down

    @property
    def left_for_the_night(self) -> tuple[bytes, int | None]:
        """The record for non-volatile memory, and the wake-up timer in seconds if it is asleep."""
        return self._night.left_for_the_night

    def position(self) -> tuple[Position, int]:
        """The latest, and the direction that the leading cab faces."""
        return self._position, self._cabs.configuration.mission.direction

    def order(self, command: str) -> None:
        """Take an operator's command into the next frame. Safe to call from a signal handler."""
        self._waiting_orders.append(command)

    def read(self) -> None:
        self._orders, self._waiting_orders = self._waiting_orders, []
        self._received = inputs = self._cabs.seen(self._devices.read())
        self._events.now_ns = inputs.now_ns
        if inputs.second:
            inputs = self._voter.merge(inputs, inputs.second, self._position, self._faults.labels)
        self._inputs = inputs
        self._controls = self._desk.update(inputs.desks, self._orders)

    def measure(self) -> None:
        self._movement = self._odometry.update(
            self._inputs,
            self._locator.ground_speed(self._inputs.now_ns),
            self._permission.limits,
            self._position.bounds_m,
            self._decision.outputs,
            self._permission.adhesion is not None,
        )

    def listen(self) -> None:
        if self._cab:
            self._coils = self._cab.listen(self._received)

    def locate(self) -> None:
        placed = self._position.bounded and not self._dormancy.waking
        heeded = self._night.screen(self._inputs, placed)
        position = self._locator.update(heeded, self._coils, self._movement)
        if zone_m := self._controls.start_zone_m:
            zone_m = self._cabs.start_zone_m(zone_m, self._permission)
            position = self._locator.take_start_zone(zone_m, self._movement)
        self._position = self._cabs.promised(position, self._permission)

    def night(self) -> None:
        self._dormancy, found = self._night.update(
            self._received,
            self._inputs.desks,
            self._controls,
            self._movement,
            self._position,
            self._permission,
            self._decision.mode,
            self._odometry.kept_sizes.measured,
        )
        if speeds_mps := self._dormancy.speeds_mps:
            self._movement = self._movement.allowing(speeds_mps)
        kept_sizes = self._odometry.kept_sizes
        if kept_sizes.unproven:
            kept_sizes.compare(self._movement.slipping)
        if found:
            kept_sizes.recall(*self._night.remembered_wheels)
            position = self._locator.start_from(found, self._movement)
            self._position = self._cabs.promised(position, self._permission)
        if (wanted := self._controls.change_cab or self._drive.change_cab) or self._cabs.changing:
            self._change_cab(wanted)

    def _change_cab(self, wanted: bool) -> None:
        cabs = self._cabs
        handed = cabs.update(
            wanted,
            stages.Locating(self._odometry, self._locator),
            self._inputs,
            self._controls,
            self._position,
            self._dormancy,
            self._permission,
            self._decision,
        )
        if handed:
            (self._odometry, self._locator), self._movement, self._position = handed
            self._dormancy = structs.replace(self._dormancy, new_day=None)  # it was the old way's
            self._voter.turn(cabs.configuration)
            self._night.turn(cabs.configuration, cabs.far, self._position)
            self._authoriser.turn(cabs.configuration)
            self._protector.turn(cabs.configuration, self._movement)
            if self._service:
                self._service.autopilot.turn(cabs.configuration)

    def authorise(self) -> None:
        self._permission = self._authoriser.update(
            self._inputs.cards,
            self._controls,
            self._coils,
            self._movement,
            self._position,
            self._dormancy,
            self._decision.mode,
            self._faults.failure,
        )
        if self._cabs.changing:
            self._permission = structs.replace(self._permission, changing_cab=True)

    def test(self) -> None:
        self._diagnosis.run_test_slice()

    def diagnose(self) -> None:
        faults = self._faults
        self._health = self._diagnosis.check(
            self._inputs, self._decision.outputs, self._position.ready, self._movement.standstill
        )
        if not self._health.starting:
            self._odometry.diagnose(faults)
            self._locator.diagnose(faults)
            self._authoriser.diagnose(faults)
            self._voter.diagnose(faults)
            self._cabs.diagnose(faults)
        self._protector.diagnose(faults, self._movement, self._position, self._permission)
        if self._service:
            self._service.autopilot.diagnose(faults)
        if self._diagnose_algorithms:
            self._diagnose_algorithms(faults)
        faults.settle()

    def drive(self) -> None:
        if self._service:
            self._drive = self._service.autopilot.update(
                self._inputs,
                self._controls,
                self._movement,
                self._position,
                self._permission,
                self._decision,
            )

    def protect(self) -> None:
        self._decision = decision = self._protector.decide(
            self._controls,
            self._movement,
            self._position,
            self._dormancy,
            self._permission,
            self._health,
            self._faults.demand,
        )
        if self._service:
            self._decision = decision = self._service.door_guard.decide(
                decision, self._drive, self._inputs.tractions, self._movement, self._position
            )
        self._commands = Commands(
            decision.outputs,
            decision.feed_watchdog,
            dropped_brakes=self._health.dropped_brakes,
            effort=self._drive.effort,
            release_doors=decision.doors is Doors.RELEASED,
        )

    def display(self) -> None:
        self._commands.display = reporting.display(
            self._position, self._permission, self._decision, self._cabs.far
        )
        self._commands.echo = self._permission.echo

    def report(self) -> None:
        self._commands.report = self._night.report(self._position)

    def look_ahead(self) -> None:
        self._outlook = reporting.outlook(
            self._inputs,
            self._controls,
            self._position,
            self._permission,
            self._locator.source_views(),
            self._locator.source_reports(),
            self._faults.messages(),
            self._diagnosis.results(self._inputs),
        )

    def write(self) -> None:
        self._devices.write(self._commands)

    def record(self) -> None:
        state = reporting.state(
            self._inputs.now_ns,
            self._cabs.configuration.mission.direction,
            self._cabs.far,
            self._movement,
            self._odometry.wheel_diameters_mm,
            self._position,
            self._permission,
            self._decision,
            self._faults.labels,
            self._drive.state,
        )
        outlook, self._outlook = self._outlook, None
        self._observer(self._orders, state, self._events.take(), outlook)

    def fail(self, error: BaseException) -> None:
        """After an exception: brake first, report second. Either may be what is broken."""
        with contextlib.suppress(Exception):
            self._devices.apply_brakes()
        with contextlib.suppress(Exception):
            self._faults.report(Fault.INTERNAL_ERROR, reason=repr(error))
            self._faults.settle()
            self._decision = self._protector.abort(Fault.INTERNAL_ERROR)
            self.record()
