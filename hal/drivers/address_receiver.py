"""The coded cable's antenna and address receiver."""

from hal.channels import ByteChannel
from hal.drivers.link_device import LinkDriver
from hal.protocols import payloads, safe_link
from hal.samples import AddressScan, Inputs
from hal.settings import AddressSettings


class AddressReceiverDriver(LinkDriver):
    """Turns the address receiver's messages into dated scans of the cable's wires."""

    kinds = (safe_link.ADDRESS_SCAN,)

    def __init__(
        self, settings: AddressSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        super().__init__(settings, unit, channel, boot_id)
        self._offset_m = settings.antenna_offset_m

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        scan = payloads.decode_scan(delivery.payload)
        if scan is None:
            return False
        time = delivery.sent.before(scan.age_us * 1000)
        inputs.scans.append(
            AddressScan(
                time, scan.slot_us * 1000, scan.station, scan.cable, scan.signals, self._offset_m
            )
        )
        return True
