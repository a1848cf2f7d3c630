"""Going to sleep: whether the train may, and handing its position over."""

from collections.abc import Callable

from msgspec import structs

from firmware_py.frame import Permission, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.stored import StoredCard, StoredPosition, StoredWheel
from firmware_py.model.train import Train
from firmware_py.model.zone import Zone
from hal.radio import GroundMessage, Keeping, Order
from hal.samples import Card

Wheels = Callable[[], tuple[StoredWheel, ...]]

_STANDING_NS = 500_000_000
_HAND_OVER_NS = 5_000_000_000
_TIMER_MARGIN_S = 30  # the timer leaves the order this long to arrive


class Sleep:
    """How far going to sleep has got: awake, handing the record over, or asleep."""

    def __init__(self, zones: tuple[Zone, ...], direction: int, events: EventLog) -> None:
        self.record = b""  # while it is falling asleep
        self.timer_s: int | None = None  # once it is asleep
        self.direction = direction
        self._zones = zones
        self._events = events
        self._calibrated_m: float | None = None  # where the last balise group was used
        self._zone: Zone | None = None
        self._night_s = self._deadline_ns = self._moved_ns = 0
        self._card: Card | None = None  # that the record holds
        self._standing = False
        self._refusal = ""

    def update(
        self,
        messages: list[GroundMessage],
        permission: Permission,
        position: Position,
        wheels: Wheels,
    ) -> None:
        now_ns = position.motion.time_ns
        if any(passed.in_place for passed in position.groups):
            self._calibrated_m = position.position_m
        if not position.motion.standstill:
            self._moved_ns = now_ns
        self._standing = now_ns - self._moved_ns >= _STANDING_NS
        if self._zone:
            self._hand_over(self._zone, messages, permission, position)
            return
        for message in messages:
            if message.order is Order.SLEEP:
                self._begin(message, permission, position, wheels)
            else:
                self._refusal = ""

    def _begin(
        self, order: GroundMessage, permission: Permission, position: Position, wheels: Wheels
    ) -> None:
        train, self._card = permission.train, permission.card
        zone, objection = self._find_zone(train, position)
        if objection:
            self._refuse(objection)
            return
        card = StoredCard(*structs.astuple(self._card)) if self._card else None
        low_m, high_m = position.interval_m
        self.record = StoredPosition(
            train.number, self.direction, position.position_m, low_m, high_m, card, wheels()
        ).pack()
        self._zone, self._night_s, self._deadline_ns = (
            zone,
            order.night_s,
            position.motion.time_ns + _HAND_OVER_NS,
        )

    def _hand_over(
        self, zone: Zone, messages: list[GroundMessage], permission: Permission, position: Position
    ) -> None:
        now_ns = position.motion.time_ns
        kept = any(one.keeping is Keeping.KEPT and one.record == self.record for one in messages)
        if objection := self._find_zone(permission.train, position)[1]:
            self._refuse(objection)
        elif permission.card != self._card:
            self._refuse("a new card has come")
        elif kept or (now_ns > self._deadline_ns and zone.method != "balise"):
            self.timer_s = self._night_s + _TIMER_MARGIN_S
            self._events.add("dormant", f"at {position.position_m:.2f} m")
        elif now_ns > self._deadline_ns:
            self._refuse("the trackside has not taken the position")

    def _find_zone(self, train: Train, position: Position) -> tuple[Zone | None, str]:
        """The zone to sleep in, or why there is none."""
        if not self._standing:
            return None, "the train is not at standstill"
        if not position.located:
            return None, "the train is not located"
        interval_m = position.interval_m
        facing = (one for one in self._zones if one.sign == self.direction)
        zone = next((one for one in facing if one.holds(interval_m, train.length_m)), None)
        if zone is None:
            return None, "the train is not wholly inside a dormancy zone"
        if not zone.window_holds(interval_m):
            return None, "the front is not surely inside the window"
        if zone.method == "balise" and not zone.from_m <= (self._calibrated_m or -1) <= zone.to_m:
            return None, "no balise in the zone has calibrated the position"
        return zone, ""

    def _refuse(self, reason: str) -> None:
        if reason != self._refusal:
            self._events.add("sleep_refused", reason)
        self._refusal, self._zone, self.record = reason, None, b""
