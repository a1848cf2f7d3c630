"""Keeps the train's data and its authority up to date."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from firmware_py.authority.balise_messages import Messages
from firmware_py.authority.parameters import ParameterEntry
from firmware_py.authority.track_data import TrackData
from firmware_py.faults import Faults
from firmware_py.frame import Controls, Motion, Movement, Permission, Position, Stop, StopCause
from firmware_py.model.event_log import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.protection.braking import acceleration_limits
from firmware_py.protection.plan import Plan
from hal.samples import Card, Mode

if TYPE_CHECKING:
    from firmware_py.authority.cab import CabSignal
    from firmware_py.cab_signal.readings import CoilReading

_END_PASSED = Stop(StopCause.END_OF_AUTHORITY, "the end of authority is passed")


class Authoriser:
    """The authorise stage: the track data, and what balises, cab signal and cards do to it."""

    def __init__(self, configuration: Configuration, coils: int, events: EventLog) -> None:
        self._track = TrackData(configuration, events)
        self._entry = ParameterEntry(events)
        self._messages = Messages(configuration)
        self._cab: CabSignal | None = None
        if coils:
            from firmware_py.authority import cab  # loads kernels that most runs do without

            self._cab = cab.CabSignal(configuration, coils, events)
        self._steepest_permille = configuration.steepest_permille
        self._limits = acceleration_limits(configuration.train, self._steepest_permille)
        self._events = events
        self._unlocated_plan: Plan | None = None

    def update(
        self,
        cards: list[Card],
        controls: Controls,
        coils: Sequence["CoilReading"],
        movement: Movement,
        position: Position,
        mode: Mode,
    ) -> Permission:
        """`mode` is that of the frame before."""
        track, motion = self._track, position.motion
        if self._cab:
            self._cab.hear(coils, motion.time_ns)
        if movement.started and (cards or controls.cards or self._entry.echo):
            self._enter_parameters(cards, controls, motion)
        overridden = controls.overridden and motion.standstill and mode is Mode.STANDBY
        if not position.bounded:
            if overridden and not position.losses:
                self._unlocated_plan = track.plan_without_position(motion.interval_m)
            return self.permission(None if position.losses else self._unlocated_plan)
        trip, stop = self._hear_balises(position)
        if self._cab:
            trip = self._cab.authorise(track, motion) or trip
        track.run_timers(motion)
        if track.plan is None:
            if overridden:
                track.allow_restricted(motion.interval_m)
        elif motion.min_front_m > track.plan.trip_m:
            trip = trip or _END_PASSED
        if trip:
            track.withdraw()
            self._messages.forget_links()
            self._events.add("trip", trip.detail)
        return self.permission(track.plan, trip, stop)

    def permission(
        self, plan: Plan | None = None, trip: Stop | None = None, stop: Stop | None = None
    ) -> Permission:
        aspect = self._cab.aspect if self._cab else None
        train, echo = self._track.route.train, self._entry.echo
        return Permission(plan, train, self._limits, trip, stop, echo, aspect)

    def diagnose(self, faults: Faults) -> None:
        self._messages.diagnose(faults)
        if self._cab:
            self._cab.diagnose(faults)

    def _enter_parameters(self, cards: list[Card], controls: Controls, motion: Motion) -> None:
        entry, train = self._entry, self._track.route.train
        for card in cards:
            entry.insert(card, train, motion.standstill, motion.time_ns)
        for card in controls.cards:
            entry.propose(card, train, motion.standstill, motion.time_ns)
        if new := entry.decide(controls.confirmed, motion.standstill, motion.time_ns):
            self._track.set_train(new, motion.interval_m)
            self._unlocated_plan = None
            self._limits = acceleration_limits(new, self._steepest_permille)

    def _hear_balises(self, position: Position) -> tuple[Stop | None, Stop | None]:
        """Gives their orders to trip and to stop."""
        plan, motion = self._track.plan, position.motion
        full = plan is not None and plan.authority.full
        orders = self._messages.update(position.groups, motion, position.group_open, full)
        if orders is None or plan is None:  # a tripped train takes no authority as it brakes
            return None, None
        for update in orders.updates:
            self._track.take(update.packets, update.reference_m, motion.interval_m, update.infill)
        return orders.trip, orders.stop
