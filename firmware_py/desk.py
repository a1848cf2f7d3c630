"""The driver's controls: the desk's, and the operator's commands that stand in for them."""

from enum import StrEnum
from typing import NamedTuple

from firmware_py.frame import Controls
from hal.samples import Card, DeskSample

_CARD_NUMBERS = 5


class Button(StrEnum):
    STOP = "stop"
    ACKNOWLEDGE = "acknowledge"
    OVERRIDE = "override"


STOP, ACKNOWLEDGE, OVERRIDE = Button


class Confirm(NamedTuple):
    """`confirm NUMBER`"""

    card_number: int


class EnterCard(NamedTuple):
    """`card NUMBER FREIGHT LENGTH_M MASS_T BRAKING_PERMILLE`"""

    card: Card


Command = Button | Confirm | EnterCard


def parse(text: str) -> Command | None:
    """An operator's command, from the text that a recording keeps of it."""
    if text in tuple(Button):
        return Button(text)
    verb, *words = text.split(" ")
    if not all(word.isascii() and word.isdigit() and len(word) < 10 for word in words):
        return None
    numbers = list(map(int, words))
    if verb == "confirm" and len(numbers) == 1:
        return Confirm(numbers[0])
    if verb == "card" and len(numbers) == _CARD_NUMBERS and 0 < numbers[0] <= 0xFFFF:
        return EnterCard(Card(numbers[0], bool(numbers[1]), *numbers[2:]))
    return None


class Desk:
    """The desk's last sample, from which a press is told from a button that is held down."""

    def __init__(self) -> None:
        # Without a desk the direction is forwards. A button that is down from the start is stuck.
        self._sample = DeskSample(acknowledge=True, override=True)
        self._held = Controls()  # what stays when nothing new is heard

    def update(self, samples: list[DeskSample], orders: list[str]) -> Controls:
        if not (samples or orders):
            return self._held
        commands = [parse(order) for order in orders]
        acknowledged, overridden = ACKNOWLEDGE in commands, OVERRIDE in commands
        for sample in samples:
            acknowledged |= sample.acknowledge and not self._sample.acknowledge
            overridden |= sample.override and not self._sample.override
            self._sample = sample
        direction, confirmed = self._sample.direction, self._sample.confirmed
        self._held = Controls(direction, confirmed=confirmed)
        confirmations = (one.card_number for one in commands if isinstance(one, Confirm))
        return Controls(
            direction,
            acknowledged,
            overridden,
            STOP in commands,
            [confirmed, *confirmations][-1],
            tuple(one.card for one in commands if isinstance(one, EnterCard)),
        )
