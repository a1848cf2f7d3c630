"""The override: leave to run in restricted manual, on the signaller's word that the way is clear.

His word counts from where the front truly stands, which the controller may know badly or not at
all. Two things each keep the front within it: that the interval's far end stays short of its near
end at the time plus the distance, or that the odometer's upper bound has not run the distance. The
first serves a narrow interval. The second serves a wide one, and the leave's end is then drawn back
whenever the interval narrows. Positions grow in the direction of travel.
"""

import math

from firmware_py.authority.track_data import TrackData
from firmware_py.frame import Controls, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.protection.plan import Plan
from hal.samples import Mode

_STEP_M = 5.0  # the end is drawn back by this much at least, so that few new plans are made
_LEAST_GAIN_M = 1.0
_BUSY = {
    Mode.SELF_TEST: "the self-test has not passed",
    Mode.WAKE_UP: "the train is waking up",
    Mode.DORMANT: "the train is asleep",
    Mode.SHUTDOWN: "the controller is shutting down",
}


class Override:
    """The signaller's last word, for as long as the train runs on it."""

    def __init__(self, configuration: Configuration, track: TrackData, events: EventLog) -> None:
        line, mission = configuration.line, configuration.mission
        direction, last_m = mission.direction, mission.last_danger_point_m
        self.plan: Plan | None = None  # by the odometer alone, while there is no position
        self._track = track
        self._events = events
        self._longest_m = configuration.rules.restricted_distance_m
        self._signals_m = [direction * one.position_m for one in line.signals_for(direction)]
        self._last_m = max(0.0, direction * line.length_m) if last_m is None else direction * last_m
        self._losses = 0
        self._measured = False  # the word came with a distance
        self._run_to_m = 0.0  # the odometer's upper bound at the word's end
        self._sure_m = self._end_m = 0.0  # the word surely reaches this far, and the leave that far

    def request(
        self, controls: Controls, position: Position, run_m: Interval, mode: Mode, obstacle: str
    ) -> bool:
        """Says whether it is granted. `obstacle` is any reason against it that lies elsewhere."""
        distance_m = min(controls.clear_m or math.inf, self._longest_m)
        measured, motion = controls.clear_m is not None, position.motion
        reason = _BUSY.get(mode, obstacle)
        if not (reason or motion.standstill):
            reason = "the train is not at standstill"
        if not reason and position.bounded:
            reason = self._objection(distance_m, measured, motion.interval_m)
        if reason:
            self._events.add("override_refused", reason)
            return False
        self._events.add("override", f"for at most {distance_m:.0f} m")
        self._measured, self._run_to_m = measured, run_m.high + distance_m
        if position.bounded:
            self._allow(distance_m, motion.interval_m)
        else:
            self.plan = self._track.plan_without_position(self._run_to_m, run_m)
        return True

    def follow(self, position: Position, run_m: Interval, failed: bool) -> None:
        """Keep the leave within the word as the position changes. Call it in every frame."""
        track = self._track
        if failed or position.losses != self._losses:  # the run since the word is in doubt
            self._losses, self.plan = position.losses, None
            if track.on_override:
                track.withdraw()
        if not (position.bounded and (self.plan or track.on_override)):
            return
        left_m, interval_m = self._run_to_m - run_m.high, position.motion.interval_m
        if self.plan or position.new_zone:
            self.plan = None
            if track.on_override:
                track.withdraw()
            # An authority that is found again governs, unless the word surely reaches further.
            sure_m = interval_m.low + left_m if self._measured else -math.inf
            if not track.plan or sure_m > track.plan.authority.end_m:
                self._allow(left_m, interval_m)
        elif self._end_m > max(self._sure_m, interval_m.high + left_m):
            self._end_m = max(self._sure_m, interval_m.high + left_m - _STEP_M)
            track.shorten(self._end_m, interval_m)

    def _objection(self, distance_m: float, measured: bool, interval_m: Interval) -> str:
        end_m, plan = self._reach_m(distance_m, measured, interval_m), self._track.plan
        if end_m < interval_m.high + _LEAST_GAIN_M:
            return "the train may already be at the end of the way that is clear"
        if plan and not self._track.on_override and end_m < plan.authority.end_m + _LEAST_GAIN_M:
            return "the authority already reaches as far"
        return ""

    def _allow(self, distance_m: float, interval_m: Interval) -> None:
        self._sure_m = interval_m.low + distance_m
        self._end_m = self._reach_m(distance_m, self._measured, interval_m)
        self._track.allow_restricted(self._end_m, interval_m)

    def _reach_m(self, distance_m: float, measured: bool, interval_m: Interval) -> float:
        sure_m = interval_m.low + distance_m
        end_m = max(sure_m, interval_m.high + distance_m - _STEP_M)
        if measured:  # one that cannot be true is held to the end of the journey
            return end_m if sure_m <= self._last_m else self._last_m
        # With no distance, it passes the end of authority and goes no further than the next signal.
        plan = self._track.plan
        passed_m = max(plan.authority.end_m if plan else -math.inf, interval_m.high) + _LEAST_GAIN_M
        return min([end_m, self._last_m, *(at_m for at_m in self._signals_m if at_m > passed_m)])
