"""The driver's desk: the display and a card's echo go out, the controls come in."""

from hal.drivers.link_device import LinkDriver
from hal.protocols import payloads, safe_link
from hal.samples import Commands, Inputs


class DeskDriver(LinkDriver):
    kinds = (safe_link.DESK_STATE,)

    def write(self, now_ns: int, commands: Commands) -> None:
        if commands.display is not None:
            self._send(now_ns, safe_link.DISPLAY, payloads.encode_display(commands.display))
        if commands.echo is not None:
            self._send(now_ns, safe_link.CARD_ECHO, payloads.encode_card(commands.echo))

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        desk = payloads.decode_desk(delivery.payload)
        if desk is not None:
            inputs.desks.append(desk)
        return desk is not None
