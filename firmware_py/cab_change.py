"""Turning back: a change of cab at standstill that keeps the position.

Odometry and positioning are built anew for the other end. The new odometry listens beside the old
until it too has a speed, so the train is never unwatched. The position is then handed over in one
frame, and the brake is held until the desk says that the vehicle has changed cab as well.
"""

from collections.abc import Callable
from typing import NamedTuple

from msgspec import structs

from firmware_py import far_cab
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Controls, Decision, Doors, Dormancy, Movement, Permission, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.model.stored import Start
from firmware_py.positioning.observation import Observation
from firmware_py.stages import Locating
from hal.samples import Inputs, Mode

_WHEELS_WAIT_NS = 2_000_000_000
_VEHICLE_WAIT_NS = 2_000_000_000
_READY = (Mode.STANDBY, Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION)


class HandOver(NamedTuple):
    """What replaces the old cab's stages and their records."""

    stages: Locating
    movement: Movement
    position: Position


class CabChange:
    """The turn stage: which cab leads, and the stages that are being made ready for the other."""

    def __init__(
        self,
        loaded: Configuration,
        start: Start,
        roles: set[str],
        build: Callable[[Configuration], Locating],
        events: EventLog,
    ) -> None:
        self.far = far_cab.slept_in(loaded, start)
        self.configuration = far_cab.seen_from(loaded, True) if self.far else loaded
        self._loaded = loaded
        self._length_m = loaded.train.length_m
        self._roles = roles
        self._build = build
        self._events = events
        self._next: tuple[Configuration, Locating] | None = None
        self._unconfirmed = self.far and "desk" in roles  # by the vehicle
        self._since_ns: int | None = None  # when the present step began
        self._overdue = False
        self._refusal = ""

    @property
    def changing(self) -> bool:
        return self._unconfirmed or self._next is not None

    def seen(self, inputs: Inputs) -> Inputs:
        """From the cab that leads."""
        return far_cab.turned_inputs(inputs, self._length_m) if self.far else inputs

    def promised(self, position: Position, permission: Permission) -> Position:
        """With the doubt about the train's length, if the far cab leads."""
        if not self.far:
            return position
        doubt_m = far_cab.length_doubt_m(self._loaded.train, permission.train)
        return far_cab.allowing_for(position, doubt_m, self.configuration.mission.direction)

    def start_zone_m(self, given_m: Interval, permission: Permission) -> Interval:
        """The operator speaks of the true front, and positioning follows the nominal one."""
        if not self.far:
            return given_m
        doubt_m = far_cab.length_doubt_m(self._loaded.train, permission.train)
        return given_m.minus(doubt_m.facing(self.configuration.mission.direction))

    def update(
        self,
        wanted: bool,
        old: Locating,
        inputs: Inputs,
        controls: Controls,
        position: Position,
        dormancy: Dormancy,
        permission: Permission,
        decision: Decision,
    ) -> HandOver | None:
        """Call while a change is `wanted` or `changing`. The last two are of the frame before."""
        now_ns = inputs.now_ns
        self._since_ns = since_ns = self._since_ns or now_ns
        if self._unconfirmed and not self._next:
            self._unconfirmed = controls.far_cab != self.far
            self._overdue = self._unconfirmed and now_ns - since_ns > _VEHICLE_WAIT_NS
            wanted = wanted and self._overdue  # the way back, from a vehicle that does not follow
        if not (wanted or self._next):
            return None
        obstacle = self._obstacle(position, dormancy, decision)
        if self._next and not obstacle and now_ns - since_ns > _WHEELS_WAIT_NS:
            obstacle = "no tachometer is heard"
        if obstacle:
            if obstacle != self._refusal or controls.change_cab or self._next:
                self._events.add("cab_change_refused", obstacle)
            self._refusal, self._next = obstacle, None
            return None
        if self._next is None:
            configuration = far_cab.seen_from(self._loaded, not self.far)
            self._next = configuration, self._build(configuration)
            self._since_ns, self._refusal = now_ns, ""
            return None
        configuration, new = self._next
        movement = new.odometry.update(
            far_cab.turned_inputs(inputs, self._length_m),
            None,
            permission.limits,
            self._other_end_m(position),
            decision.outputs,
            permission.adhesion is not None,
        )
        new.locator.update(Inputs(now_ns), [], movement)
        if not (movement.started and movement.measured and movement.standstill):
            return None
        found = self._hand_over(old, new, movement, position)
        self.far, self.configuration, self._next = not self.far, configuration, None
        self._unconfirmed, self._overdue, self._since_ns = "desk" in self._roles, False, now_ns
        way = "up" if configuration.mission.direction > 0 else "down"
        self._events.add("cab_changed", f"facing {way}, with the front at {found.position_m:.2f} m")
        return HandOver(new, movement, self.promised(found, permission))

    def diagnose(self, faults: Faults) -> None:
        if self._overdue:
            faults.report(Fault.CAB_UNCHANGED)

    def _obstacle(self, position: Position, dormancy: Dormancy, decision: Decision) -> str:
        if "cab" in self._roles:
            return "the cab signal has a coil at one end only"
        if not position.motion.standstill:
            return "the train is not at standstill"
        if not position.bounded:
            return "the train has no position"
        if dormancy.waking or dormancy.holds_the_train:
            return "the train is waking up or falling asleep"
        if decision.mode not in _READY:
            return f"the mode is {decision.mode.name.lower()}"
        if decision.doors is not Doors.CLOSED:
            return "the doors are not shut"
        if not self._other_end_m(position).overlaps(Interval(0.0, self._loaded.line.length_m)):
            return "the other cab is off the line"
        return ""

    @property
    def _step_m(self) -> float:
        """From the front to the other end, along the line."""
        return -self.configuration.mission.direction * self._length_m

    def _other_end_m(self, position: Position) -> Interval:
        return position.bounds_m.shifted(self._step_m)

    def _hand_over(
        self, old: Locating, new: Locating, movement: Movement, position: Position
    ) -> Position:
        new.odometry.kept_sizes.inherit(old.odometry.kept_sizes)
        bounds_m = self._other_end_m(position)
        if not position.located:
            found = new.locator.take_start_zone(bounds_m, movement)
            return structs.replace(found, new_zone=False)
        front_m, sigma_m = position.position_m + self._step_m, bounds_m.width / 4
        kept = Observation(position.source, "turning", front_m, sigma_m, bounds_m, movement.mark)
        return new.locator.start_from(kept, movement)
