"""Tachometer: a quadrature counter on the safe link, which also times its last edge.

At 80 pulses a turn a count is 33 mm, so counts alone give a speed over 40 ms only to 0.8 m/s. The
time between two edges gives it as finely as the counter's clock runs.
"""

from typing import Annotated

from msgspec import Meta

from hal.channels import ByteChannel
from hal.drivers.link_device import LinkDriver
from hal.protocols import odometry_payloads, safe_link
from hal.protocols.odometry_payloads import COUNT_MODULUS, WheelCount
from hal.samples import Inputs, TachometerSample
from hal.settings.base import NEW_WHEEL_MM, DiameterMm, LinkId, OnWheel
from hal.settings.devices import LinkSettings

PulsesPerTurn = Annotated[int, Meta(ge=16, le=65_536)]

_SLEW_PPM = 300  # more than the drift that the link allows between two clocks
_MOST_LAG_NS = 1_000_000


class QuadratureSettings(LinkSettings, OnWheel, frozen=True, kw_only=True, tag="quadrature"):
    role = "tachometer"
    source: LinkId = 128
    pulses_per_turn: PulsesPerTurn
    wheel_diameter_mm: DiameterMm = NEW_WHEEL_MM
    wheel_range_mm: tuple[DiameterMm, DiameterMm] | None = None
    reversed: bool = False

    def __post_init__(self) -> None:
        self._check_wheel()


class QuadratureDriver(LinkDriver):
    """Turns the counter's messages into wheel turns, with the time of the last edge."""

    kinds = (safe_link.WHEEL_COUNT,)

    def __init__(
        self, settings: QuadratureSettings, unit: int, channel: ByteChannel, boot_id: int
    ) -> None:
        super().__init__(settings, unit, channel, boot_id)
        self._turns_per_pulse = (-1 if settings.reversed else 1) / settings.pulses_per_turn
        self._last: WheelCount | None = None
        self._peer_boot_id = self._peer_ns = 0
        self._pulses = 0
        self._offset_ns = 0  # the controller's clock minus the counter's
        self._edge: tuple[int, int] | None = None  # its time by the counter's clock, and by ours

    def _take(self, delivery: safe_link.Delivery, inputs: Inputs) -> bool:
        count = odometry_payloads.decode_count(delivery.payload)
        if count is None:
            return False
        last = self._last if delivery.peer_boot_id == self._peer_boot_id else None
        if last is None:
            self._offset_ns, self._edge = delivery.sent.best_ns - delivery.peer_ns, None
        else:
            half = COUNT_MODULUS // 2
            self._pulses += (count.count - last.count + half) % COUNT_MODULUS - half
            self._follow_clock(delivery)
        self._last, self._peer_boot_id = count, delivery.peer_boot_id
        self._peer_ns = delivery.peer_ns
        time_ns = delivery.peer_ns + self._offset_ns
        # Count n holds from edge n to edge n + 1, so a fall to n has just crossed edge n + 1.
        turns = (self._pulses + count.fell) * self._turns_per_pulse
        continuous = last is not None and last.upsets == count.upsets
        inputs.tachometers.append(
            TachometerSample(
                self.status.unit,
                time_ns,
                turns,
                continuous,
                abs(self._turns_per_pulse),
                self._edge_ns(count),
            )
        )
        return True

    def _follow_clock(self, delivery: safe_link.Delivery) -> None:
        """Slowly, since the link's dating jitters, and a speed from two edges would show that."""
        sent, peer_ns = delivery.sent, delivery.peer_ns
        reach_ns = abs(peer_ns - self._peer_ns) * _SLEW_PPM // 1_000_000
        time_ns = peer_ns + self._offset_ns
        time_ns += min(max(sent.best_ns - time_ns, -reach_ns), reach_ns)
        latest_ns = min(sent.latest_ns, sent.best_ns + _MOST_LAG_NS)
        self._offset_ns = min(max(time_ns, sent.best_ns - _MOST_LAG_NS), latest_ns) - peer_ns

    def _edge_ns(self, count: WheelCount) -> int | None:
        """An edge keeps the time that it was first given."""
        if count.edge_age_us is None:
            return None
        own_ns = self._peer_ns - count.edge_age_us * 1000
        if self._edge is None or self._edge[0] != own_ns:
            self._edge = own_ns, own_ns + self._offset_ns
        return self._edge[1]
