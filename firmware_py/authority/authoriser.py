"""Keeps the train's data and its authority up to date."""

from typing import TYPE_CHECKING

from firmware_py.authority.balise_messages import Messages
from firmware_py.authority.parameters import ParameterEntry
from firmware_py.authority.track_data import TrackData
from firmware_py.desk import Desk
from firmware_py.faults import Faults
from firmware_py.model.events import EventLog
from firmware_py.model.mission import Configuration
from firmware_py.model.train import Train
from firmware_py.positioning.locator import Locator
from firmware_py.protection import braking
from firmware_py.protection.plan import Plan
from firmware_py.protection.protector import Protector
from firmware_py.protection.supervision import Motion
from hal.samples import Card, DeviceStatus, Mode

if TYPE_CHECKING:
    from firmware_py.authority.cab import CabSignal


class Authoriser:
    def __init__(
        self,
        configuration: Configuration,
        devices: list[DeviceStatus],
        locator: Locator,
        protector: Protector,
        events: EventLog,
    ) -> None:
        self.track = TrackData(configuration, events)
        self.entry = ParameterEntry(events)
        self.plan: Plan | None = None  # in the terms of this frame's motion
        self.trip_cause = ""  # in this frame
        self.cab: CabSignal | None = None
        if coils := sum(device.role == "cab" for device in devices):
            from firmware_py.authority import cab  # loads kernels that most runs do without

            self.cab = cab.CabSignal(configuration, coils, locator, events)
        self._messages = Messages(configuration)
        self._steepest_permille = configuration.steepest_permille
        self._locator = locator
        self._protector = protector
        self._events = events
        self._unlocated_plan: Plan | None = None
        self._bound_acceleration(configuration.train)

    def update(self, cards: list[Card], desk: Desk, motion: Motion) -> None:
        track, estimator = self.track, self._locator.estimator
        self.trip_cause = ""
        if cards or desk.cards or self.entry.echo:
            self._enter_parameters(cards, desk, motion)
        interval_m = motion.min_front_m, motion.max_front_m
        overridden = desk.overridden and motion.standstill and self._protector.mode is Mode.STANDBY
        if not estimator.bounded:
            if overridden and not estimator.losses:
                self._unlocated_plan = track.plan_without_position(interval_m)
            self.plan = None if estimator.losses else self._unlocated_plan
            return
        self._hear_balises(motion, interval_m)
        if self.cab:
            self.trip_cause = self.cab.authorise(track, motion) or self.trip_cause
        track.run_timers(motion.time_ns, interval_m)
        if track.plan is None:
            if overridden:
                track.allow_restricted(interval_m)
        elif motion.min_front_m > track.plan.trip_m:
            self.trip_cause = self.trip_cause or "the end of authority is passed"
        if self.trip_cause:
            track.withdraw()
            self._messages.forget_links()
            self._events.add("trip", self.trip_cause)
        self.plan = track.plan

    def diagnose(self, faults: Faults) -> None:
        self._messages.diagnose(faults)
        if self.cab:
            self.cab.diagnose(faults)

    def _enter_parameters(self, cards: list[Card], desk: Desk, motion: Motion) -> None:
        odometry, entry, train = self._locator.odometry, self.entry, self.track.route.train
        if not odometry.started:
            return
        for card in cards:
            entry.insert(card, train, motion.standstill, motion.time_ns)
        for card in desk.cards:
            entry.propose(card, train, motion.standstill, motion.time_ns)
        if new := entry.decide(desk.confirmed, motion.standstill, motion.time_ns):
            self.track.set_train(new, (motion.min_front_m, motion.max_front_m))
            self._unlocated_plan = None
            self._bound_acceleration(new)

    def _bound_acceleration(self, train: Train) -> None:
        self._locator.odometry.allow_acceleration(
            braking.max_acceleration_mps2(train, self._steepest_permille),
            braking.max_gain_mps2(train, self._steepest_permille),
        )

    def _hear_balises(self, motion: Motion, interval_m: tuple[float, float]) -> None:
        locator, plan = self._locator, self.track.plan
        full = plan is not None and plan.authority.full
        orders = self._messages.update(locator.groups, motion, bool(locator.assembler.open), full)
        if orders is None or plan is None:  # a tripped train takes no authority as it brakes
            return
        self.trip_cause = orders.trip
        self._protector.stop_order = orders.stop or self._protector.stop_order
        for packets, reference_m in orders.updates:
            self.track.take(packets, reference_m, interval_m)
