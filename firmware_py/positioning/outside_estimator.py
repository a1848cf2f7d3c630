"""The locate stage of a controller that has been given an estimator from outside."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from msgspec import structs

from firmware_py.faults import Fault, Faults
from firmware_py.frame import Movement, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.model.mission import Configuration
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.locator import Locator
from firmware_py.positioning.observation import Observation
from hal.samples import Inputs

if TYPE_CHECKING:
    from firmware_py.cab_signal.readings import CoilReading

SOURCE = "user"


class Place(NamedTuple):
    """Of the first cab's front, whichever cab leads."""

    position_m: float | None  # None while only the interval is known
    interval_m: Interval


class OutsideEstimator(Protocol):
    @property
    def failed(self) -> bool: ...

    def place(self) -> Place | None:
        """In this frame, however often it is asked. None if it has no position."""

    def take_start_zone(self, zone_m: Interval) -> None: ...


class TellingLocator(Locator):
    """Locates as ever, and tells an outside estimator what no sensor can: a new start."""

    def __init__(
        self,
        configuration: Configuration,
        odometer: Odometer,
        estimator: Estimator,
        coils: int,
        events: EventLog,
        outside: OutsideEstimator,
        step_m: float,
        leads: bool,
    ) -> None:
        """`step_m` is from the first cab's front to this cab's. One that is being made ready for a
        change of cab does not lead, and its first start is the old cab's own position."""
        super().__init__(configuration, odometer, estimator, coils, events)
        self._outside = outside
        self._step_m = step_m
        self._leads = leads

    def start_from(self, observation: Observation, movement: Movement) -> Position:
        self._tell(observation.bounds_m)
        return super().start_from(observation, movement)

    def take_start_zone(self, zone_m: Interval, movement: Movement) -> Position:
        position = super().take_start_zone(zone_m, movement)
        if position.new_zone:
            self._tell(zone_m)
        return position

    def _tell(self, zone_m: Interval) -> None:
        if self._leads:
            self._outside.take_start_zone(zone_m.shifted(-self._step_m))
        self._leads = True


class ReplacedLocator(TellingLocator):
    """Gives the outside estimator's position. Ours still serves the odometry and the balises."""

    _place: Place | None = None
    _losses = _told_losses = 0

    def update(
        self, inputs: Inputs, coils: Sequence["CoilReading"], movement: Movement
    ) -> Position:
        before, self._place = self._place, self._outside.place()
        if self._leads:
            self._note_change(before, self._place)
        return super().update(inputs, coils, movement)

    def position(self, movement: Movement) -> Position:
        ours, place, mark = super().position(movement), self._place, movement.mark
        if place:
            interval_m = place.interval_m.shifted(self._step_m)
            at_m = place.position_m
            position_m = interval_m.middle if at_m is None else at_m + self._step_m
            ahead_m = interval_m.facing(self._direction)
        else:  # supervision then goes by the odometer
            position_m, interval_m = mark.distance_m, ANYWHERE
            ahead_m = Interval(mark.low_m, mark.high_m).facing(self._direction)
        located = place is not None and place.position_m is not None
        return Position(
            ours.ready,
            located,
            place is not None,
            self._losses,
            position_m,
            interval_m,
            interval_m,
            SOURCE if located else "",
            ours.groups,
            ours.group_open,
            structs.replace(
                ours.motion,
                front_m=self._direction * position_m,
                min_front_m=ahead_m.low,
                max_front_m=ahead_m.high,
            ),
        )

    def _diagnose_loss(self, faults: Faults) -> None:
        if self._losses != self._told_losses or (self._losses and not self._place):
            self._told_losses = self._losses
            faults.report(Fault.POSITION_LOST)

    def _say_what_is_missing(self) -> None:
        """What our estimator lacks is of no account."""

    def _note_change(self, before: Place | None, now: Place | None) -> None:
        if before and not now and not self._outside.failed:  # which has a fault of its own
            self._losses += 1
            self._events.add("position_lost", "the user's estimator gives no position")
        if now and now.position_m is not None and not (before and before.position_m is not None):
            self._events.add("located", f"at {now.position_m + self._step_m:.2f} m by {SOURCE}")
