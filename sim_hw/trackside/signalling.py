"""The signals ahead of the train, and from them how far it may really go.

Positions grow in the direction of travel.
"""

import math

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.events import Event
from firmware_py.model.line import Signal
from sim_hw.scenario import Scenario, TrainAhead

_NEAR_M = 400.0  # a train that stands this near a red signal is waiting for it


class _Leader:
    """The train ahead, of which only the rear matters."""

    def __init__(self, plan: TrainAhead, direction: int, line_end_m: float) -> None:
        self.rear_m = direction * plan.rear_m
        self.wait_s = plan.wait_s
        self._speed_mps = plan.speed_kmh / KMH_PER_MPS
        self._stop_m = math.inf if plan.stop_m is None else direction * plan.stop_m
        self._line_end_m = line_end_m

    @property
    def standing(self) -> bool:
        return self.rear_m == self._stop_m

    def run(self, seconds: float) -> None:
        self.rear_m = min(self.rear_m + self._speed_mps * seconds, self._stop_m)
        if self.rear_m > self._line_end_m:
            self.rear_m = self._stop_m = math.inf

    def leave(self) -> None:
        self._stop_m = math.inf


class Signalling:
    """The state of the signals, and the true end of authority and danger point that follow."""

    def __init__(self, scenario: Scenario, events: list[Event]) -> None:
        direction = scenario.mission.direction
        self.counting_down = False  # a signal is about to clear
        self._scenario = scenario
        self._events = events
        self._held = {red.signal: red.wait_s for red in scenario.red_signals}
        self._red_at_night = scenario.night.red if scenario.night else ()
        line_end_m = max(0.0, direction * scenario.line.length_m)
        plan = scenario.train_ahead
        self._leader = _Leader(plan, direction, line_end_m) if plan else None
        self._updated_ns = 0
        self._waiting_since_ns: int | None = None
        self._face(direction, -math.inf)

    def turn(self, front_m: float) -> None:
        """The train has changed cab, and this is its new front."""
        self._face(-self.direction, front_m)

    def update(self, now_ns: int, front_m: float, at_rest: bool) -> None:
        red, leader = self._red, self._leader
        if leader:
            leader.run((now_ns - self._updated_ns) / 1e9)
        self._updated_ns = now_ns
        waiting = red is not None and at_rest and front_m > self.end_m - _NEAR_M
        if red is None or not waiting:
            self.counting_down, self._waiting_since_ns = False, None
        elif red.name in self._held:
            if self._has_waited(self._held[red.name], now_ns):
                del self._held[red.name]
        elif leader and self._has_waited(leader.wait_s if leader.standing else math.inf, now_ns):
            leader.leave()
        if leader or waiting:
            self._find_authority()
        if red and waiting and red is not self._red:
            self._events.append(Event(now_ns, "signal_cleared", red.name))

    def close_for_the_night(self) -> None:
        self._held |= {red.signal: red.wait_s for red in self._red_at_night}
        self._find_authority()

    @property
    def ends_at_a_signal(self) -> bool:
        return self._red is not None

    def _face(self, direction: int, front_m: float) -> None:
        """Signals that the front is already past do not speak to this train."""
        signals = self._scenario.line.signals_for(direction)
        self.direction, self._mission = direction, self._scenario.facing(direction).mission
        self.signals = [one for one in signals if direction * one.position_m > front_m]
        self.signals_m = [direction * signal.position_m for signal in self.signals]
        self._waiting_since_ns = None
        self._find_authority()

    def _has_waited(self, wait_s: float | None, now_ns: int) -> bool:
        self.counting_down = wait_s is not None
        if self._waiting_since_ns is None:
            self._waiting_since_ns = now_ns
        return wait_s is not None and now_ns - self._waiting_since_ns >= wait_s * 1e9

    def _find_authority(self) -> None:
        direction, mission = self.direction, self._mission
        self.end_m = direction * mission.end_of_authority_m
        self.danger_m = direction * mission.danger_point_m
        leader = self._leader if mission is self._scenario.mission else None  # or it is behind
        behind_leader = self._protecting(leader.rear_m) if leader else None
        self._red = next(
            (one for one in self.signals if one.name in self._held or one is behind_leader), None
        )
        if self._red is not None and direction * self._red.position_m <= self.end_m:
            self.end_m = direction * self._red.position_m
            self.danger_m = min(self.end_m + self._red.overlap_m, self.danger_m)
        else:
            self._red = None

    def _protecting(self, rear_m: float) -> Signal | None:
        """The last signal whose overlap that train has left."""
        if rear_m == math.inf:
            return None
        places = zip(self.signals, self.signals_m, strict=True)
        cleared = [signal for signal, at_m in places if at_m + signal.overlap_m <= rear_m]
        return cleared[-1] if cleared else None
