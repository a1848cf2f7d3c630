"""Keeps the train's data and its authority up to date."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec import structs

from firmware_py.authority.balise_messages import Messages
from firmware_py.authority.override import Override
from firmware_py.authority.parameters import ParameterEntry
from firmware_py.authority.track_data import TrackData
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Controls, Dormancy, Movement, Permission, Position, Stop, StopCause
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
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

    def __init__(
        self, configuration: Configuration, coils: int, events: EventLog, woken: bool = False
    ) -> None:
        self._track = TrackData(configuration, events, woken)
        self._entry = ParameterEntry(configuration.train, configuration.steepest_permille, events)
        self._messages = Messages(configuration)
        self._cab: CabSignal | None = None
        if coils:
            from firmware_py.authority import cab  # loads kernels that most runs do without

            self._cab = cab.CabSignal(configuration, coils, events)
        self._steepest_permille = configuration.steepest_permille
        self._limits = acceleration_limits(configuration.train, self._steepest_permille)
        self._events = events
        self._direction = configuration.mission.direction
        self._override = Override(configuration, self._track, events)

    def update(
        self,
        cards: list[Card],
        controls: Controls,
        coils: Sequence["CoilReading"],
        movement: Movement,
        position: Position,
        dormancy: Dormancy,
        mode: Mode,
        failure: str,
    ) -> Permission:
        """`mode` and the vital `failure`, if there is one, are those of the frame before."""
        track, override, motion = self._track, self._override, position.motion
        if self._cab:
            self._cab.hear(coils, motion.time_ns)
        if dormancy.card:
            self._entry.recall(dormancy.card)
        if dormancy.new_day:
            track.begin_day(dormancy.new_day, motion.interval_m if position.bounded else None)
        if movement.started and (cards or controls.cards or self._entry.waiting):
            self._enter_parameters(cards, controls, position)
        self._heed_adhesion(controls, movement, position)
        run_m = Interval(movement.mark.low_m, movement.mark.high_m).facing(self._direction)
        override.follow(position, run_m, bool(failure))
        overridden = controls.overridden and override.request(
            controls, position, run_m, mode, self._obstacle(failure)
        )
        if position.new_zone or not position.bounded:  # the announced groups may lie behind
            self._messages.forget_links()
        trip, stop = self._hear_balises(position)
        if position.bounded:
            if self._cab:
                trip = self._cab.authorise(track, motion) or trip
            track.run_timers(motion)
            if track.plan and motion.min_front_m > track.plan.trip_m:
                trip = trip or _END_PASSED
        if trip:
            track.withdraw()
            override.plan = None
            self._messages.forget_links()
            self._events.add("trip", trip.detail)
        return self.permission(self._plan(position), trip, stop, overridden)

    def turn(self, configuration: Configuration) -> None:
        """Forget all that was said for the other direction, the authority included."""
        old = self._track
        configuration = structs.replace(configuration, train=old.route.train)
        self._track = TrackData(configuration, self._events, woken=True)
        self._track.adhesion.inherit(old.adhesion)
        self._messages = Messages(configuration)
        self._direction = configuration.mission.direction
        self._override = Override(configuration, self._track, self._events)

    def permission(
        self,
        plan: Plan | None = None,
        trip: Stop | None = None,
        stop: Stop | None = None,
        overridden: bool = False,
    ) -> Permission:
        aspect = self._cab.aspect if self._cab else None
        train, echo = self._track.route.train, self._entry.echo
        return Permission(
            plan,
            train,
            self._limits,
            trip,
            stop,
            echo,
            aspect,
            overridden,
            card=self._entry.card,
            unconfirmed=self._entry.holds_the_train,
            adhesion=self._track.adhesion.cause,
        )

    def diagnose(self, faults: Faults) -> None:
        faults.waive(Fault.POSITION_LOST if self._override.plan else None)
        self._messages.diagnose(faults)
        if self._cab:
            self._cab.diagnose(faults)

    def _plan(self, position: Position) -> Plan | None:
        return self._track.plan if position.bounded else self._override.plan

    def _obstacle(self, failure: str) -> str:
        if failure:
            return f"a vital failure lasts: {failure}"
        return "the train data is not confirmed" if self._entry.holds_the_train else ""

    def _heed_adhesion(self, controls: Controls, movement: Movement, position: Position) -> None:
        track, override = self._track, self._override
        track.adhesion.update(controls, movement, position, track.route.train.length_m, track.plan)
        if position.bounded:
            track.follow_adhesion(position.motion.interval_m)
        elif override.plan and override.plan.route.track.adhesion.values != [track.adhesion.lowest]:
            end_m = override.plan.given.end_m
            override.plan = track.plan_without_position(end_m, position.motion.interval_m)

    def _enter_parameters(self, cards: list[Card], controls: Controls, position: Position) -> None:
        entry, motion = self._entry, position.motion
        for card in cards:
            entry.insert(card, motion.standstill)
        for card in controls.cards:
            entry.propose(card, motion.standstill)
        if new := entry.decide(controls.confirmed, motion.standstill, motion.time_ns):
            self._track.set_train(new, motion.interval_m if position.bounded else None)
            self._override.plan = None
            self._limits = acceleration_limits(new, self._steepest_permille)

    def _hear_balises(self, position: Position) -> tuple[Stop | None, Stop | None]:
        """Gives their orders to trip and to stop."""
        plan, motion = self._plan(position), position.motion
        full = plan is not None and plan.authority.full
        orders = self._messages.update(position.groups, motion, position.group_open, full)
        if orders is None or plan is None:  # a tripped train takes no authority as it brakes
            return None, None
        for update in orders.updates:
            self._track.take(update.packets, update.reference_m, motion.interval_m, update.infill)
        return orders.trip, orders.stop
