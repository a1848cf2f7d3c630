"""Parameter entry: a card's values are checked, echoed, confirmed, and taken at standstill."""

import msgspec

from firmware_py.model.brakes import FrictionBrakes, LambdaBrakes
from firmware_py.model.event_log import EventLog
from firmware_py.model.train import Train
from hal.samples import Card

_LENGTH_M = (10, 4000)
_MASS_T = (10, 40_000)
_MASS_T_PER_M = (0.5, 15)
_BRAKING_PERMILLE = {FrictionBrakes: (100, 1000), LambdaBrakes: (300, 2500)}
_CONFIRM_WITHIN_NS = 60_000_000_000


def train_from(card: Card, train: Train) -> Train:
    """The train with the card's values. Raises ValueError for any out of range."""
    _require("length", card.length_m, _LENGTH_M, "m")
    _require("weight", card.mass_t, _MASS_T, "t")
    _require("weight by length", card.mass_t / card.length_m, _MASS_T_PER_M, "t/m")
    fields = msgspec.to_builtins(train)
    kind = "freight" if card.freight else "passenger"
    if (card.length_m, kind) != (round(train.length_m), train.kind):
        fields["cars"] = None
        # What the file says of another train's brakes no longer holds.
        for key in ("emergency_idle_s", "service_idle_s", "position"):
            fields["brakes"].pop(key, None)
    fields |= {"kind": kind, "length_m": card.length_m, "mass_t": card.mass_t}
    if card.braking_permille:
        bounds = _BRAKING_PERMILLE.get(type(train.brakes))
        if bounds is None:
            raise ValueError("a gamma train has no braking ratio")
        _require("braking ratio", card.braking_permille, bounds, "per mille")
        if isinstance(train.brakes, FrictionBrakes):
            fields["brakes"]["braking_ratio"] = card.braking_permille / 1000
        else:
            fields["brakes"]["percentage"] = card.braking_permille / 10
    return msgspec.convert(fields, Train)


def card_of(train: Train) -> Card:
    brakes, permille = train.brakes, 0.0
    if isinstance(brakes, FrictionBrakes):
        permille = 1000 * brakes.braking_ratio
    elif isinstance(brakes, LambdaBrakes):
        permille = 10 * brakes.percentage
    return Card(0, train.kind == "freight", *map(round, (train.length_m, train.mass_t, permille)))


def _require(what: str, value: float, bounds: tuple[float, float], unit: str) -> None:
    if not bounds[0] <= value <= bounds[1]:
        raise ValueError(f"the {what}, {value:g} {unit}, is not from {bounds[0]} to {bounds[1]}")


class ParameterEntry:
    """The card that waits for the driver's confirmation."""

    def __init__(self, events: EventLog) -> None:
        self.echo: Card | None = None  # waiting for the driver; the train is held meanwhile
        self._events = events
        self._seen: Card | None = None
        self._proposed: Train | None = None
        self._asked_ns = 0
        self._armed = False

    def insert(self, card: Card, train: Train, standstill: bool, now_ns: int) -> None:
        """A reader repeats its card for as long as it holds it."""
        if card != self._seen:
            self._seen = card
            self.propose(card, train, standstill, now_ns)

    def propose(self, card: Card, train: Train, standstill: bool, now_ns: int) -> None:
        if not standstill:
            self._refuse("the train is not at standstill")
            return
        try:
            self._proposed = train_from(card, train)
        except ValueError as error:
            self._refuse(str(error))
            return
        self.echo, self._asked_ns, self._armed = card, now_ns, False
        self._events.add("parameters_shown", _describe(card))

    def decide(self, confirmed: int, standstill: bool, now_ns: int) -> Train | None:
        """The new train, in the frame that the driver confirms it."""
        card = self.echo
        if card is None:
            return None
        if not standstill:
            self._refuse("the train has moved")
        elif now_ns - self._asked_ns > _CONFIRM_WITHIN_NS:
            self._refuse("the driver has not confirmed them")
        elif confirmed != card.number:
            self._armed = True  # so a confirmation left over from an earlier card does not count
        elif self._armed:
            self.echo = None
            self._events.add("parameters_accepted", _describe(card))
            return self._proposed
        return None

    def _refuse(self, reason: str) -> None:
        self.echo = None
        self._events.add("parameters_refused", reason)


def _describe(card: Card) -> str:
    ratio = f", braking ratio {card.braking_permille / 1000:g}" if card.braking_permille else ""
    return (
        f"{'freight' if card.freight else 'passenger'}, {card.length_m} m, {card.mass_t} t{ratio}"
    )
