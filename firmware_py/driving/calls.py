"""The way through the calls: running, creeping up, standing at a stop, and leaving it."""

from firmware_py.driving.leg import Leg
from firmware_py.frame import Doors, Motion
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.station import Call
from firmware_py.tuning import TUNING

_TUNING = TUNING.calls


class Calls:
    """The call that the train runs to or stands at, and the clocks of the leg and the dwell."""

    def __init__(self, configuration: Configuration, events: EventLog) -> None:
        self.number = 0
        self.at_stop = False
        self.doors_wanted = False
        self.leg: Leg | None = None  # the one to run next, from the moment of arrival
        self.planned_s: float | None = None  # of the leg that ends at the present call
        self._configuration = configuration
        self._calls = configuration.mission.calls
        self._events = events
        self._departed_ns: int | None = None
        self._moving_ns = self._arrived_ns = 0
        self._creeps = 0
        self._trying = True  # it has not moved since it last set itself to reach the mark
        self._leg_number = -1

    @property
    def call(self) -> Call | None:
        return self._calls[self.number] if self.number < len(self._calls) else None

    @property
    def may_run(self) -> bool:
        """With no calls at all, the train runs to its end of authority."""
        return not self._calls or (self.call is not None and not (self.at_stop or self.turns_back))

    @property
    def turns_back(self) -> bool:
        call = self.call
        return call is not None and not self.at_stop and call.direction != self._direction

    @property
    def mark_m(self) -> float | None:
        """Of the leg that is being planned or run."""
        return None if self.leg is None else self._direction * self._calls[self._leg_number].stop_m

    @property
    def _direction(self) -> int:
        return self._configuration.mission.direction

    def turn(self, configuration: Configuration) -> None:
        self._configuration, self.leg, self._leg_number = configuration, None, -1

    def elapsed_s(self, now_ns: int) -> float:
        return 0.0 if self._departed_ns is None else (now_ns - self._departed_ns) / 1e9

    def note_departure(self, motion: Motion) -> None:
        """A leg's clock runs from the first movement, even if the train has no position yet."""
        call = self.call
        if call and self.may_run and self._departed_ns is None and not motion.standstill:
            self._departed_ns = motion.time_ns
            self._events.add("departed", f"for {call.station}")

    def update(self, motion: Motion, doors: Doors, holding: bool, leaving_s: float) -> bool:
        """For a train that has a position. Says whether it is to set off for the mark.

        It takes `leaving_s` from the end of the door release until the train moves.
        """
        now_ns, call = motion.time_ns, self.call
        if not motion.standstill:
            self._moving_ns, self._trying = now_ns, False
        if call and self.at_stop:
            self._dwell(call, now_ns, doors, leaving_s)
        elif call and not self.turns_back:
            self._run(call, motion, holding)
        self._prepare_leg()
        return self.may_run

    def _prepare_leg(self) -> None:
        number = self.number + self.at_stop
        if number != self._leg_number:
            call = self._calls[number] if number < len(self._calls) else None
            self.leg = None
            if call and call.direction == self._direction:
                self._leg_number = number
                self.leg = Leg(call, call.direction * call.stop_m, self._configuration)
        if self.leg and not self.at_stop:
            self.planned_s = self.leg.planned_s

    def _run(self, call: Call, motion: Motion, holding: bool) -> None:
        now_ns, beyond_m = motion.time_ns, motion.front_m - call.direction * call.stop_m
        if beyond_m > _TUNING.missed_m + call.door_window_m:
            self._events.add("overshot", f"{call.station} is passed by {beyond_m:.0f} m")
            self._go_on()
        elif holding and now_ns - self._moving_ns >= _TUNING.stood_ns:
            if beyond_m >= -call.tolerance_m or self._creeps >= _TUNING.creeps_count:
                self._arrive(call, beyond_m, now_ns)
            elif not self._trying and beyond_m > -_TUNING.creep_within_m:
                self._creeps, self._trying = self._creeps + 1, True
                self._events.add("creeping", f"{-beyond_m:.2f} m short of {call.station}")

    def _arrive(self, call: Call, beyond_m: float, now_ns: int) -> None:
        self.at_stop, self._departed_ns = True, None
        self._arrived_ns = now_ns - _TUNING.stood_ns
        self._events.add("arrived", f"at {call.station}, {beyond_m:+.2f} m from the mark")
        if beyond_m > call.tolerance_m:
            self._events.add("overshot", f"{call.station} by {beyond_m:.2f} m")

    def _dwell(self, call: Call, now_ns: int, doors: Doors, leaving_s: float) -> None:
        stood_s = (now_ns - self._arrived_ns) / 1e9
        open_s = max(call.dwell_s - leaving_s, _TUNING.least_open_s) if call.dwell_s else 0.0
        self.doors_wanted = stood_s < open_s
        waiting = stood_s < call.dwell_s - _TUNING.starting_s
        if not (self.doors_wanted or waiting) and doors is Doors.CLOSED:
            self._go_on()

    def _go_on(self) -> None:
        self.number, self.at_stop, self._creeps, self._trying = self.number + 1, False, 0, True
        self._departed_ns = self.planned_s = None
