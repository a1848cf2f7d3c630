"""Reduced adhesion: who says that the rail is poor, and where.

The driver's word and the controller's own finding hold everywhere. The line and packet 71 name
stretches. Positions grow in the direction of travel.
"""

import math

from msgspec import structs

from firmware_py.frame import AdhesionCause, Controls, Movement, Position
from firmware_py.model import profile
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Track
from firmware_py.protection.route import Route
from hal import telegram

_NORMAL = math.inf  # the adhesion of rail that limits no brake
_IN_SIGHT_M = 500.0  # a train that a hindrance has stopped stands nearer to it than this
_SHORTEST_STRETCH_M = 0.1  # one of no length still holds while the train passes its place


class ReducedAdhesion:
    """The driver's word, the controller's own finding, and the stretches that it was told of."""

    def __init__(self, configuration: Configuration, events: EventLog) -> None:
        self.adhesion = configuration.rules.reduced_adhesion
        self.cause: AdhesionCause | None = None  # where the train is
        self.everywhere = False
        self._events = events
        self._switch = self._ordered = self._seen = False
        self._by_line = profile.reduced_adhesion(
            configuration.line, configuration.mission.direction, self.adhesion
        )
        self._by_balise = Steps.constant(_NORMAL)
        self._waived = Steps.constant(False)
        self.stretches = self._by_line

    @property
    def lowest(self) -> float:
        """Anywhere on the line."""
        return self.adhesion if self.everywhere else min(self.stretches.values)

    def inherit(self, other: "ReducedAdhesion") -> None:
        """Keep what holds everywhere, and so for either direction."""
        self._switch, self._ordered, self._seen = other._switch, other._ordered, other._seen
        self.cause, self.everywhere = other.cause, other.everywhere

    def update(
        self,
        controls: Controls,
        movement: Movement,
        position: Position,
        length_m: float,
        plan: Plan | None,
    ) -> None:
        """`length_m` is the train's, and `plan` the one in force."""
        if controls.slippery_order is False or (self._switch and not controls.slippery_switch):
            if movement.standstill:
                self._seen = False
                if plan and position.bounded:
                    self._waive(plan, position.motion.max_front_m, length_m)
            elif self._seen:
                self._events.add("adhesion_kept", "after slip it is cleared only at standstill")
        if controls.slippery_order is not None:
            self._ordered = controls.slippery_order
        self._switch = controls.slippery_switch
        self._seen = self._seen or movement.poor_rail
        self.everywhere = self._seen or self._switch or self._ordered
        motion = position.motion
        if position.bounded:
            self._note(self._find_cause(motion.min_front_m - length_m, motion.max_front_m))
        else:
            self._note(self._find_cause(-math.inf, math.inf))

    def take(self, packet: telegram.Adhesion, reference_m: float, kept_from_m: float) -> None:
        """A packet speaks for its own stretch, and cannot take back what the line file says."""
        from_m = reference_m + packet.from_m
        to_m = max(reference_m + packet.to_m, from_m + _SHORTEST_STRETCH_M)
        old = self._by_balise
        told = from_m, self.adhesion if packet.slippery else _NORMAL
        before = old.within(min(kept_from_m, from_m), from_m)
        self._by_balise = Steps([(-math.inf, _NORMAL), *before, told, *old.within(to_m, math.inf)])
        self._join()

    def _waive(self, plan: Plan, front_m: float, length_m: float) -> None:
        """The way out for a train that a stretch holds up: the driver's word that it is good."""
        hindrance = plan.hindrance
        if hindrance is None or hindrance.from_m - front_m > _IN_SIGHT_M:
            return
        from_m, to_m = hindrance.from_m - length_m, hindrance.to_m
        if self.stretches.lowest(from_m, to_m) != _NORMAL:
            span = Steps([(-math.inf, False), (from_m, True), (to_m, False)])
            self._waived = self._waived.combine(span, max)
            self._events.add("adhesion_waived", hindrance.reason)
            self._join()

    def _note(self, cause: AdhesionCause | None) -> None:
        if cause is not self.cause:
            self.cause = cause
            if cause:
                self._events.add("adhesion_reduced", cause.value)
            else:
                self._events.add("adhesion_normal")

    def _find_cause(self, from_m: float, to_m: float) -> AdhesionCause | None:
        if self.everywhere:
            return AdhesionCause.SLIP if self._seen else AdhesionCause.DRIVER
        if self.stretches.lowest(from_m, to_m) == _NORMAL:
            return None
        by_line = self._by_line.lowest(from_m, to_m) != _NORMAL
        return AdhesionCause.LINE if by_line else AdhesionCause.BALISE

    def _join(self) -> None:
        told = self._by_line.combine(self._by_balise)
        joined = told.combine(self._waived, lambda value, waived: _NORMAL if waived else value)
        if joined.items() != self.stretches.items():  # a repeated packet costs no new route
            self.stretches = joined


class Routes:
    """One train's two routes for a track: with its stretches of poor rail, and poor throughout."""

    def __init__(
        self, track: Track, train: Train, adhesion: ReducedAdhesion, prepared: bool = False
    ) -> None:
        """`prepared` makes both now. A whole line's route would take too long for a frame."""
        self.track = track
        self._train = train
        self._adhesion = adhesion
        self._throughout = Steps.constant(adhesion.adhesion)
        self._made: dict[bool, Route] = {}
        for everywhere in (False, True) if prepared else ():
            self._route(everywhere)

    def in_force(self) -> Route:
        return self._route(self._adhesion.everywhere)

    def _route(self, everywhere: bool) -> Route:
        wanted = self._throughout if everywhere else self._adhesion.stretches
        route = self._made.get(everywhere)
        if route is None or route.track.adhesion is not wanted:
            track = structs.replace(self.track, adhesion=wanted)
            route = self._made[everywhere] = Route(track, self._train)
        return route
