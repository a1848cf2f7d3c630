"""The controller. Each public method from `read` to `record` is one task of the executive."""

import contextlib
from collections.abc import Callable

from msgspec import structs

from firmware_py import reporting
from firmware_py.authority.authoriser import Authoriser
from firmware_py.desk import STOP, Desk
from firmware_py.dormancy.night import Night
from firmware_py.faults import Fault, Faults, Reaction
from firmware_py.health.diagnosis import Diagnosis
from firmware_py.model.events import Event, EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.model.stored import Start
from firmware_py.motion import find_motion
from firmware_py.positioning.locator import Locator
from firmware_py.protection import braking, modes
from firmware_py.protection.protector import Protector
from firmware_py.redundancy.second_channel import SecondChannel
from firmware_py.redundancy.voting import Voter
from hal.interfaces import Devices
from hal.samples import EMERGENCY_RELEASED, Commands, Inputs, Mode

# Told of each frame: the operator's commands that it took, its state, events and any outlook.
Observer = Callable[[list[str], State, list[Event], Outlook | None], None]

_SERVICE, _BRAKE = Reaction.SERVICE_BRAKE, Reaction.EMERGENCY_BRAKE
_DROP_WATCHDOG, _SELF_TEST, _WAKE_UP = Reaction.DROP_WATCHDOG, Mode.SELF_TEST, Mode.WAKE_UP


class Controller:
    def __init__(
        self, configuration: Configuration, start: Start, devices: Devices, observer: Observer
    ) -> None:
        self._devices = devices
        self._observer = observer
        self._events = events = EventLog()
        self._faults = faults = Faults(events)
        self._diagnosis = Diagnosis(configuration, start, devices.devices, faults, events)
        if start.after_sleep:  # the operator's word on where it stood is a day old
            mission = structs.replace(configuration.mission, start_zone_m=None)
            configuration = structs.replace(configuration, mission=mission)
        self._direction, steepest = configuration.mission.direction, configuration.steepest_permille
        most_mps2 = braking.max_acceleration_mps2(configuration.train, steepest)
        self._locator = locator = Locator(configuration, most_mps2, events)
        self._voter = Voter(configuration, locator, faults, events)
        self._protector = protector = Protector(configuration, events)
        self._authoriser = Authoriser(configuration, devices.devices, locator, protector, events)
        self._second_channel = SecondChannel(steepest, configuration.rules.curve != "stepped")
        self.night = Night(configuration, start, locator, events)
        self._desk = Desk()
        self._received = self._inputs = Inputs(0)  # before and after the vote
        self._motion = find_motion(locator, self._direction, 0)
        self._commands = Commands()
        self._outlook: Outlook | None = None
        self._waiting_orders: list[str] = []
        self._orders: list[str] = []
        self._objection = ""
        self.stopped = False

    def order(self, command: str) -> None:
        """Take an operator's command into the next frame. Safe to call from a signal handler."""
        self._waiting_orders.append(command)

    def read(self) -> None:
        self._orders, self._waiting_orders = self._waiting_orders, []
        self._received = inputs = self._devices.read()
        self._events.now_ns = inputs.now_ns
        self._inputs = inputs = (
            self._voter.merge(inputs, inputs.second) if inputs.second else inputs
        )
        self._desk.update(inputs.desks, self._orders)

    def locate(self) -> None:
        authoriser = self._authoriser
        self._locator.update(self.night.screen(self._inputs))
        if authoriser.cab:
            authoriser.cab.listen(self._received)
        self.night.update(self._received, self._protector.mode, authoriser.track.route.train)
        self._motion = find_motion(self._locator, self._direction, self._inputs.now_ns)

    def authorise(self) -> None:
        self._authoriser.update(self._inputs.cards, self._desk, self._motion)

    def test(self) -> None:
        self._diagnosis.tests.run_slice()

    def diagnose(self) -> None:
        faults, locator, motion = self._faults, self._locator, self._motion
        outputs, mode = self._commands.outputs, self._protector.mode
        self._diagnosis.check(
            self._inputs, outputs, locator.ready(motion.time_ns), motion.standstill
        )
        if not self._diagnosis.starting:
            locator.diagnose(motion.time_ns, faults)
            self._authoriser.diagnose(faults)
            self._voter.diagnose()
        if self._objection:
            faults.report(Fault.CHANNELS_DISAGREE, reason=self._objection)
        watch, plan = self._protector.service_watch, self._authoriser.plan
        if outputs == EMERGENCY_RELEASED and plan and mode in modes.MOVING:  # the service brake
            watch.watch(plan.route, motion, not locator.odometry.grip.slipping)
            if watch.failed:
                faults.report(Fault.SERVICE_BRAKE_WEAK)
        else:
            watch.release()
        faults.settle()

    def protect(self) -> None:
        protector, authoriser, motion = self._protector, self._authoriser, self._motion
        reaction, situation = self._faults.reaction, self._situation()
        protector.change_mode(situation)
        run_m = self._direction * self._locator.odometry.distance_m
        protector.guard_movement(run_m, self._desk.state.direction, situation)
        cause = self._faults.cause() if reaction >= _SERVICE else ""
        if protector.mode is _SELF_TEST and not situation.vital_fault:
            protector.pass_on(self._diagnosis.brakes.proof_outputs)
        elif protector.mode is _WAKE_UP:
            protector.pass_on(self.night.outputs)
        elif situation.vital_fault:
            protector.decide(authoriser.plan, motion, cause)
        else:
            protector.decide(authoriser.plan, motion, authoriser.trip_cause, cause)
        self._objection = self._second_channel.objection(
            protector.outputs, protector.mode, authoriser.plan, motion
        )
        if self._objection:
            protector.abort(Fault.CHANNELS_DISAGREE.label)
        self._commands = Commands(protector.outputs, reaction < _DROP_WATCHDOG)
        self._commands.dropped_brakes = self._diagnosis.brakes.dropped
        self.stopped = self.stopped or situation.stop_requested or situation.asleep

    def display(self) -> None:
        self._commands.display = reporting.display(self._protector, self._motion, self._aspect)
        self._commands.echo = self._authoriser.entry.echo

    def report(self) -> None:
        self._commands.report = self.night.report()

    def look_ahead(self) -> None:
        self._outlook = reporting.outlook(
            self._inputs,
            self._motion,
            self._locator,
            self._authoriser,
            self._diagnosis,
            self._faults,
        )

    def write(self) -> None:
        self._devices.write(self._commands)

    def record(self) -> None:
        state = reporting.state(
            self._inputs.now_ns,
            self._direction,
            self._locator,
            self._protector,
            self._authoriser.plan if self._locator.estimator.bounded else None,
            self._aspect,
            self._faults.labels,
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
            self._protector.abort(Fault.INTERNAL_ERROR.label)
            self.record()

    @property
    def _aspect(self) -> str | None:
        cab = self._authoriser.cab
        return cab.aspect if cab else None

    def _situation(self) -> modes.Situation:
        authoriser, night, plan = self._authoriser, self.night, self._authoriser.plan
        may_move = plan is not None and authoriser.entry.echo is None and not night.holds_the_train
        full = plan is not None and plan.authority.full
        return modes.Situation(
            stop_requested=STOP in self._orders,
            tested=self._diagnosis.passed,
            vital_fault=self._faults.reaction >= _BRAKE,
            tripped=bool(authoriser.trip_cause),
            may_move=may_move,
            supervised=may_move and full and self._locator.estimator.located,
            standstill=self._motion.standstill,
            acknowledged=self._desk.acknowledged,
            waking=night.waking,
            asleep=night.sleep.timer_s is not None,
        )
