"""The train-to-ground radio. The safe link runs through it, from end to end."""

from hal.drivers.link_device import LinkDriver
from hal.protocols import radio_payloads, safe_link
from hal.samples import Commands, Inputs


class RadioDriver(LinkDriver):
    """Sends the train's reports to the ground, and gives the ground's messages."""

    kinds = (safe_link.GROUND_MESSAGE, safe_link.RADIO_AUTHORITY)
    max_age_ns = safe_link.RADIO_MAX_AGE_NS

    def write(self, now_ns: int, commands: Commands) -> None:
        if commands.report is not None:
            payload = radio_payloads.encode_report(commands.report)
            self._send(now_ns, safe_link.TRAIN_REPORT, payload)

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        if delivery.kind == safe_link.RADIO_AUTHORITY:
            authority = radio_payloads.decode_authority(delivery.payload)
            if authority is not None:
                inputs.authorities.append(authority)
            return authority is not None
        message = radio_payloads.decode_ground(delivery.payload)
        if message is not None:
            inputs.ground_messages.append(message)
        return message is not None
