"""The controller's dealings with the trackside: its reports, its sleep and its wake-up."""

from msgspec import structs

from firmware_py.dormancy.attendance import Attendance
from firmware_py.dormancy.departure import Departure
from firmware_py.dormancy.sleep import Sleep, Wheels
from firmware_py.dormancy.waking import RefusalError, WakeUp
from firmware_py.frame import AdhesionCause, Controls, Dormancy, Movement, Permission, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start, StoredWheel
from firmware_py.positioning.observation import Observation
from hal.radio import Activity, TrainReport
from hal.samples import DeskSample, Inputs, Mode

_SELF_TEST_WAIT_NS = 5_000_000_000
_AUTHORITY_WAIT_NS = 1_500_000_000  # for the trackside's word, after a change of cab
_AWAKE = Dormancy()


class Night:
    """The night stage: a wake-up while it lasts, and afterwards the way to the next sleep."""

    def __init__(
        self,
        configuration: Configuration,
        start: Start,
        roles: set[str],
        events: EventLog,
        far_cab: bool = False,
    ) -> None:
        """`roles` are those of the devices that the train has."""
        line, direction = configuration.line, configuration.mission.direction
        self._sleep = Sleep(line.zone, direction, events)
        self._waking = self._screening = self._at_the_berth = start.after_sleep
        self._attendance = Attendance(attended=not start.after_sleep)
        self._has_radio = "radio" in roles
        self._departure = Departure(configuration, start, self._has_radio, far_cab)
        self._turned_ns: int | None = None  # until it has an authority for the new direction
        self._direction = direction
        self._outputs = 0  # while waking
        self._has_zones = bool(line.zone)
        self._number = configuration.train.number
        self._woken_by = start.woken_by
        self._events = events
        self._wake_up = WakeUp(configuration, start, self._departure, "card" in roles)
        self._awake_ns: int | None = None

    @property
    def left_for_the_night(self) -> tuple[bytes, int | None]:
        return self._sleep.record, self._sleep.timer_s

    def turn(self, configuration: Configuration, far_cab: bool, position: Position) -> None:
        """The authority for the new direction comes as it does after a night."""
        self._direction = self._sleep.direction = configuration.mission.direction
        front_m = position.motion.min_front_m
        self._departure = Departure(configuration, Start(), self._has_radio, far_cab, front_m)
        self._at_the_berth, self._turned_ns = True, position.motion.time_ns

    @property
    def remembered_wheels(self) -> tuple[tuple[StoredWheel, ...], bool]:
        """Yesterday's sizes, and whether the train has slept until an order or its timer."""
        return self._wake_up.wheels, bool(self._woken_by)

    def screen(self, inputs: Inputs, located: bool) -> Inputs:
        """After a night no single source may locate the train. Once it is awake, two balises do."""
        if not self._screening:
            return inputs
        self._screening = not located
        passages = [] if self._waking else inputs.passages
        return structs.replace(inputs, scans=[], readings=[], fixes=[], passages=passages)

    def update(
        self,
        inputs: Inputs,
        desks: list[DeskSample],
        controls: Controls,
        movement: Movement,
        position: Position,
        permission: Permission,
        mode: Mode,
        wheels: Wheels,
    ) -> tuple[Dormancy, Observation | None]:
        """Also gives the position that a wake-up has just found.

        `inputs` are from before the vote, and `desks` from after it. `permission` and `mode` are
        those of the frame before. `wheels` gives their sizes, and is asked only for a record.
        """
        sleep, attendance, was_waking = self._sleep, self._attendance, self._waking
        found = new_day = None
        if not attendance.attended:
            attendance.update(desks, controls, inputs.now_ns)
            attendance.attended |= any(one.automatic for one in inputs.tractions)
        elif not (movement.standstill or self._departure.lasts):
            self._at_the_berth = False  # from here on, the track gives the authority
        if self._at_the_berth:
            heard = inputs.authorities + (inputs.second.authorities if inputs.second else [])
            new_day = self._departure.hear(heard)
        if (turned_ns := self._turned_ns) is not None and not (
            self._departure.awaited and inputs.now_ns - turned_ns < _AUTHORITY_WAIT_NS
        ):
            self._turned_ns = None
            front_m = position.motion.min_front_m if position.bounded else None
            new_day = new_day or self._departure.unheard(front_m)
        if was_waking:
            found = self._wake(self._own(inputs), movement, permission, mode)
            if not self._waking:
                front_m = found.bounds_m.facing(self._direction).low if found else None
                new_day = new_day or self._departure.unheard(front_m)
        elif self._has_zones or inputs.ground_messages:
            sleep.update(self._own(inputs).ground_messages, permission, position, wheels)
        if was_waking or sleep.record:
            attendance.leave(inputs.now_ns)
        if attendance.attended and not new_day:
            return _AWAKE, found
        jog = self._wake_up.jog if self._waking else None
        dormancy = Dormancy(
            waking=self._waking,
            asleep=sleep.timer_s is not None,
            holds_the_train=bool(sleep.record),
            outputs=self._outputs,
            jog=self._wake_up.jogging,
            speeds_mps=jog.speeds_mps if jog else None,
            unattended=not attendance.attended,
            new_day=new_day,
            card=self._wake_up.card if was_waking else None,
        )
        return dormancy, found

    def report(self, position: Position) -> TrainReport:
        activity, record = Activity.AWAKE, self._sleep.record
        if record:
            activity = Activity.FALLING_ASLEEP
        elif self._waking:
            activity = Activity.WAKING
        low_m, high_m = position.interval_m
        interval_m = (low_m, high_m) if position.bounded else None
        return TrainReport(self._number, activity, position.motion.standstill, interval_m, record)

    def _own(self, inputs: Inputs) -> Inputs:
        """With the messages of both radios, and without those for other trains."""
        heard = inputs.ground_messages + (inputs.second.ground_messages if inputs.second else [])
        own = [message for message in heard if message.train == self._number]
        return structs.replace(inputs, ground_messages=own) if heard else inputs

    def _wake(
        self, inputs: Inputs, movement: Movement, permission: Permission, mode: Mode
    ) -> Observation | None:
        if self._awake_ns is None:
            self._awake_ns = inputs.now_ns
            self._events.add("awake", f"by {self._woken_by or 'hand'}")
        try:
            if mode is Mode.FAILURE:
                raise RefusalError("a vital device has failed")
            if mode is Mode.WAKE_UP:
                # With no position yet, the line's stretches are judged by the zone.
                poor_rail = permission.adhesion in (AdhesionCause.SLIP, AdhesionCause.DRIVER)
                self._outputs = self._wake_up.step(inputs, movement, permission.card, poor_rail)
            elif inputs.now_ns - self._awake_ns > _SELF_TEST_WAIT_NS:
                raise RefusalError("the self-test does not pass")
        except RefusalError as refusal:
            self._waking, self._outputs = False, 0
            self._events.add("wake_refused", str(refusal))
        except StopIteration as done:
            self._waking, self._outputs = False, 0
            found: Observation | None = done.value
            return found
        return None
