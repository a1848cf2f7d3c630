"""A virtual card reader, into which the scenario's card is put at its time."""

import random

from hal.bench import CardSettings
from hal.protocols import payloads, safe_link
from hal.samples import Card
from sim_hw.devices.link_device import LinkDevice
from sim_hw.scenario import Scenario


class VirtualCardReader(LinkDevice):
    """Reports no card until the scenario's time for it, and then that card."""

    kind = safe_link.CARD
    period_ns = 89_000_000

    def __init__(
        self, settings: CardSettings, unit: int, chance: random.Random, scenario: Scenario
    ) -> None:
        super().__init__(settings, unit, chance)
        self._card = scenario.card
        self._insert_ns = scenario.card_insert_s * 1e9

    def _payload(self, now_ns: int) -> bytes:
        card = self._card
        if card is None or now_ns < self._insert_ns or "stuck" in self.faults:
            return b""
        length_m = min(max(card.length_m + round(self.faults.get("wrong", 0)), 0), 0xFFFF)
        return payloads.encode_card(
            Card(card.number, card.freight, length_m, card.mass_t, card.braking_permille)
        )
