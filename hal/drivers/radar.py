"""A Doppler radar on the safe link."""

from hal.channels import ByteChannel
from hal.drivers.link_device import LinkDriver
from hal.protocols import odometry_payloads, safe_link
from hal.samples import Inputs, RadarSample
from hal.settings.base import LinkId
from hal.settings.devices import LinkSettings


class RadarSettings(LinkSettings, frozen=True, kw_only=True):
    role = "radar"
    source: LinkId = 144
    reversed: bool = False


class RadarDriver(LinkDriver):
    """Turns the radar's messages into dated speeds over the ground."""

    kinds = (safe_link.GROUND_SPEED,)

    def __init__(
        self, settings: RadarSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        super().__init__(settings, unit, channel, boot_id)
        self._sign = -1 if settings.reversed else 1

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        speed = odometry_payloads.decode_speed(delivery.payload)
        if speed is None:
            return False
        time_ns = delivery.sent.best_ns - speed.age_us * 1000
        speed_mps = None if speed.speed_mps is None else self._sign * speed.speed_mps
        inputs.radar_speeds.append(RadarSample(time_ns, speed_mps, self.status.unit))
        return True
