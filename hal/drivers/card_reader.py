"""The card reader for the train's parameters. With no card in it, its payload is empty."""

from hal.drivers.link_device import LinkDriver
from hal.protocols import payloads, safe_link
from hal.samples import Inputs


class CardReaderDriver(LinkDriver):
    """Gives the card that is in the reader, with each of its messages."""

    kinds = (safe_link.CARD,)

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        card = payloads.decode_card(delivery.payload)
        if card is not None:
            inputs.cards.append(card)
        return card is not None or not delivery.payload
