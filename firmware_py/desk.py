"""The driver's controls: the desk's, and the operator's commands that stand in for them."""

import re
from enum import StrEnum
from typing import NamedTuple

from firmware_py.frame import Controls
from firmware_py.model.interval import Interval
from hal.samples import Card, DeskSample

_CARD_NUMBERS = 5
_POSITION = r"(-?\d{1,8}(?:\.\d{1,3})?)"
_START_ZONE = re.compile(f"start_zone {_POSITION} {_POSITION}", re.ASCII)


class Button(StrEnum):
    STOP = "stop"
    ACKNOWLEDGE = "acknowledge"
    OVERRIDE = "override"
    CHANGE_CAB = "change_cab"


STOP, ACKNOWLEDGE, OVERRIDE, CHANGE_CAB = Button


class Confirm(NamedTuple):
    """`confirm NUMBER`"""

    card_number: int


class EnterCard(NamedTuple):
    """`card NUMBER FREIGHT LENGTH_M MASS_T BRAKING_PERMILLE`"""

    card: Card


class OverrideFor(NamedTuple):
    """`override CLEAR_M`"""

    clear_m: int


class GiveStartZone(NamedTuple):
    """`start_zone LOW_M HIGH_M`"""

    zone_m: Interval


class SlipperyRail(StrEnum):
    ON = "slippery on"
    OFF = "slippery off"


Command = Button | Confirm | EnterCard | OverrideFor | GiveStartZone | SlipperyRail


def parse(text: str) -> Command | None:
    """An operator's command, from the text that a recording keeps of it."""
    if text in tuple(Button):
        return Button(text)
    if found := _START_ZONE.fullmatch(text):
        low_m, high_m = map(float, found.groups())
        return GiveStartZone(Interval(low_m, high_m)) if low_m < high_m else None
    if text in tuple(SlipperyRail):
        return SlipperyRail(text)
    verb, *words = text.split(" ")
    if not all(word.isascii() and word.isdigit() and len(word) < 10 for word in words):
        return None
    numbers = list(map(int, words))
    if verb == "confirm" and len(numbers) == 1:
        return Confirm(numbers[0])
    if verb == "override" and len(numbers) == 1 and numbers[0]:
        return OverrideFor(numbers[0])
    if verb == "card" and len(numbers) == _CARD_NUMBERS and 0 < numbers[0] <= 0xFFFF:
        return EnterCard(Card(numbers[0], bool(numbers[1]), *numbers[2:]))
    return None


class Desk:
    """The desk's last sample, from which a press is told from a button that is held down."""

    def __init__(self) -> None:
        # Without a desk the direction is forwards. A button that is down from the start is stuck.
        self._sample = DeskSample(acknowledge=True, override=True, change_cab=True)
        self._held = Controls()  # what stays when nothing new is heard
        self._heard = False
        self._zone_number: int | None = None

    def update(self, samples: list[DeskSample], orders: list[str]) -> Controls:
        if not (samples or orders):
            return self._held
        commands = [parse(order) for order in orders]
        acknowledged, overridden = ACKNOWLEDGE in commands, OVERRIDE in commands
        clear_m = [one.clear_m for one in commands if isinstance(one, OverrideFor)]
        zones_m = [one.zone_m for one in commands if isinstance(one, GiveStartZone)]
        change_cab = CHANGE_CAB in commands
        for sample in samples:
            change_cab |= sample.change_cab and not self._sample.change_cab
            acknowledged |= sample.acknowledge and not self._sample.acknowledge
            if sample.override and not self._sample.override:
                overridden = True
                clear_m += [sample.clear_m] if sample.clear_m else []
            if (zone := sample.start_zone) and zone.number != self._zone_number:
                self._zone_number = zone.number
                if self._heard:  # one that is there from the start is of unknown age
                    zones_m.append(Interval(zone.low_m, zone.high_m))
            self._sample, self._heard = sample, True
        direction, confirmed = self._sample.direction, self._sample.confirmed
        slippery, far = self._sample.slippery_rail, self._sample.far_cab
        self._held = Controls(direction, confirmed=confirmed, slippery_switch=slippery, far_cab=far)
        rail_orders = (one is SlipperyRail.ON for one in commands if isinstance(one, SlipperyRail))
        confirmations = (one.card_number for one in commands if isinstance(one, Confirm))
        return Controls(
            direction,
            acknowledged,
            overridden or bool(clear_m),
            STOP in commands,
            [confirmed, *confirmations][-1],
            tuple(one.card for one in commands if isinstance(one, EnterCard)),
            clear_m=min(clear_m, default=None),
            start_zone_m=zones_m[-1] if zones_m else None,
            slippery_switch=slippery,
            slippery_order=[None, *rail_orders][-1],
            change_cab=change_cab,
            far_cab=far,
        )
