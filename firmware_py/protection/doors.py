"""The doors: released only where and while that is safe, and the train held until they are shut."""

from msgspec import structs

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import Decision, Doors, Drive, Movement, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.station import Call
from firmware_py.protection import modes
from hal.samples import EMERGENCY_RELEASED, INPUT_TIMEOUT_NS, TractionFeedback

_STANDING_NS = 500_000_000  # before a release, so that the stop is no passing reading


class DoorGuard:
    """Whether the doors are released, and since when they have been known to be shut."""

    def __init__(self, calls: tuple[Call, ...], events: EventLog) -> None:
        self._calls = calls
        self._events = events
        self._doors = Doors.CLOSED
        self._moving_ns = 0  # when it last may have been
        self._shut_from_ns = 0  # the loop's word counts from then on
        self._loop = TractionFeedback(0, doors_closed=True, automatic=False)
        self._withheld = ""

    def decide(
        self,
        decision: Decision,
        drive: Drive,
        feedback: list[TractionFeedback],
        movement: Movement,
        position: Position,
    ) -> Decision:
        """Adds the doors to a decision. It can take outputs away, and gives none."""
        now_ns = movement.now_ns
        if feedback:
            self._loop = feedback[-1]
        if not movement.standstill:
            self._moving_ns = now_ns
        if self._may_release(drive, decision, movement, position):
            doors, self._shut_from_ns = Doors.RELEASED, now_ns + BOUNDS.door_closing_ns
        else:
            shut = self._loop.doors_closed and self._loop.time_ns >= self._shut_from_ns
            doors = Doors.CLOSED if shut else Doors.OPEN
        self._log(doors, movement.standstill)
        if drive.acknowledge_wanted:
            decision = structs.replace(decision, acknowledge_wanted=True)
        if doors is Doors.CLOSED:
            return decision
        return structs.replace(decision, outputs=decision.outputs & EMERGENCY_RELEASED, doors=doors)

    def _may_release(
        self, drive: Drive, decision: Decision, movement: Movement, position: Position
    ) -> bool:
        if drive.doors_at is None:
            self._withheld = ""
            return False
        if movement.now_ns - self._moving_ns < _STANDING_NS:
            return False
        reason = self._objection(self._calls[drive.doors_at], decision, movement, position)
        if reason and not self._withheld:
            self._events.add("doors_withheld", reason)
        self._withheld = reason
        return not reason

    def _objection(
        self, call: Call, decision: Decision, movement: Movement, position: Position
    ) -> str:
        if decision.mode not in modes.MOVING:
            return f"the mode is {decision.mode.name.lower()}"
        if movement.slipping:
            return "a wheel may be sliding"
        if movement.now_ns - self._loop.time_ns > INPUT_TIMEOUT_NS:
            return "the door loop is not heard"
        if not position.located:
            return "the train is not located"
        window_m = Interval(call.stop_m, call.stop_m).widened(call.door_window_m)
        low_m, high_m = position.interval_m
        if low_m < window_m.low or high_m > window_m.high:
            return (
                f"the front may be anywhere from {low_m:.2f} to {high_m:.2f} m, and the door "
                f"window of {call.station} is from {window_m.low:.2f} to {window_m.high:.2f} m"
            )
        return ""

    def _log(self, doors: Doors, standstill: bool) -> None:
        before, self._doors = self._doors, doors
        if doors is before:
            return
        if doors is Doors.RELEASED:
            self._events.add("doors_released")
        elif doors is Doors.CLOSED:
            self._events.add("doors_closed")
        elif before is Doors.CLOSED and not standstill:
            self._events.add("service_brake", "a door is open")
