"""Parameter entry: a card's values are checked, echoed, confirmed, and taken at standstill."""

import msgspec
from msgspec import structs

from firmware_py.model.brakes import BrakePosition, FrictionBrakes, LambdaBrakes
from firmware_py.model.event_log import EventLog
from firmware_py.model.train import Train
from hal.samples import Card

_LENGTH_M = (10, 4000)
_MASS_T = (10, 40_000)
_MASS_T_PER_M = (0.5, 15)
_BRAKING_PERMILLE = {FrictionBrakes: (100, 1000), LambdaBrakes: (300, 2500)}
_CONFIRM_WITHIN_NS = 60_000_000_000
_QUICKEST_FIRST: tuple[BrakePosition, ...] = ("passenger-p", "freight-p", "freight-g")


def train_from(card: Card, train: Train, steepest_permille: float) -> Train:
    """The file's train with the card's values. Raises ValueError for any out of range.

    What the card does not state, such as the idle times, never becomes better than in the file.
    """
    _require("length", card.length_m, _LENGTH_M, "m")
    _require("weight", card.mass_t, _MASS_T, "t")
    _require("weight by length", card.mass_t / card.length_m, _MASS_T_PER_M, "t/m")
    fields = msgspec.to_builtins(train) | {"mass_t": card.mass_t}
    kind = "freight" if card.freight else "passenger"
    if (card.length_m, kind) != (round(train.length_m), train.kind):
        fields |= {"kind": kind, "length_m": card.length_m, "cars": None}
        if isinstance(train.brakes, LambdaBrakes):
            usual = structs.replace(train.brakes, position=None).position_for(card.freight)
            filed = train.brakes.position_for(train.kind == "freight")
            fields["brakes"]["position"] = max(usual, filed, key=_QUICKEST_FIRST.index)
        other = msgspec.convert(fields, Train)
        fields["max_acceleration_mps2"] = max(train.traction_mps2, other.traction_mps2)
        if isinstance(train.brakes, FrictionBrakes):
            emergency_s, service_s = _longer_idle_times_s(train, other, -steepest_permille)
            resistances = map(min, train.resistance_n_per_kn, other.resistance_n_per_kn)
            fields["brakes"] |= {
                "emergency_idle_s": emergency_s,
                "service_idle_s": service_s,
                "resistance_n_per_kn": tuple(resistances),
            }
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


def _longer_idle_times_s(filed: Train, other: Train, permille: float) -> list[float]:
    """The rules' times for the other train, or the file's plus what the rules add to them."""
    brakes = structs.replace(filed.brakes, emergency_idle_s=None, service_idle_s=None)
    before_s, after_s = (
        structs.replace(one, brakes=brakes, cars=None).idle_times_s(permille)
        for one in (filed, other)
    )
    return [
        max(new_s, filed_s + max(new_s - old_s, 0.0))
        for filed_s, old_s, new_s in zip(
            filed.idle_times_s(permille), before_s, after_s, strict=True
        )
    ]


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
    """The latest card, and whether the driver has confirmed it.

    Any card says that the train may not be the file's. So one that is refused, or left unanswered,
    holds the train until that or another card is confirmed.
    """

    def __init__(self, filed: Train, steepest_permille: float, events: EventLog) -> None:
        self.echo: Card | None = None  # shown to the driver
        self.holds_the_train = False
        self._filed = filed
        self._steepest_permille = steepest_permille
        self._events = events
        self._latest: Card | None = None
        self._in_the_reader: Card | None = None
        self._postponed = False  # until the train stands
        self._braking_permille = 0  # the last that was confirmed
        self._proposed: Train | None = None
        self._due_ns: int | None = None
        self._armed = False

    @property
    def card(self) -> Card | None:
        """The latest, with the braking ratio of an earlier one if it gives none."""
        card = self._latest
        if card is None or card.braking_permille or not self._braking_permille:
            return card
        return structs.replace(card, braking_permille=self._braking_permille)

    @property
    def waiting(self) -> bool:
        return self._postponed or self.echo is not None

    def recall(self, card: Card) -> None:
        """Yesterday's card must be confirmed again, unless a newer one has come."""
        # It may never have been confirmed, so only a worse ratio than the file's is passed on.
        if card.braking_permille < card_of(self._filed).braking_permille:
            self._braking_permille = self._braking_permille or card.braking_permille
        if self._latest is None:
            self._latest = self._in_the_reader = card
            self._postponed = self.holds_the_train = True

    def insert(self, card: Card, standstill: bool) -> None:
        """A reader repeats its card for as long as it holds it."""
        if card != self._in_the_reader:
            self._in_the_reader = card
            self.propose(card, standstill)

    def propose(self, card: Card, standstill: bool) -> None:
        self._latest, self._postponed, self.echo = card, True, None
        if not standstill:
            self._refuse("the train is not at standstill")

    def decide(self, confirmed: int, standstill: bool, now_ns: int) -> Train | None:
        """The new train, in the frame that the driver confirms it."""
        if self._postponed and standstill:
            self._show(now_ns)
        card = self.echo
        if card is None:
            return None
        if not standstill:
            self._postponed, self.echo = True, None
            self._refuse("the train has moved")
        elif confirmed != card.number:
            self._armed = True  # so a confirmation left over from an earlier card does not count
        elif self._armed:
            self.echo, self.holds_the_train = None, False
            self._braking_permille = card.braking_permille or self._braking_permille
            self._events.add("parameters_accepted", _describe(card))
            return self._proposed
        if self._due_ns is not None and now_ns > self._due_ns:
            self._due_ns = None
            self._refuse("the driver has not confirmed them")
        return None

    def _show(self, now_ns: int) -> None:
        self._postponed, self.holds_the_train = False, True
        card = self.card or card_of(self._filed)
        try:
            self._proposed = train_from(card, self._filed, self._steepest_permille)
        except ValueError as error:
            self._refuse(str(error))
            return
        self.echo, self._due_ns, self._armed = self._latest, now_ns + _CONFIRM_WITHIN_NS, False
        self._events.add("parameters_shown", _describe(card))

    def _refuse(self, reason: str) -> None:
        self._events.add("parameters_refused", reason)


def _describe(card: Card) -> str:
    ratio = f", braking ratio {card.braking_permille / 1000:g}" if card.braking_permille else ""
    return (
        f"{'freight' if card.freight else 'passenger'}, {card.length_m} m, {card.mass_t} t{ratio}"
    )
