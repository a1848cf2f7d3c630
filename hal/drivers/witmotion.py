"""A WitMotion sensor as the yaw-rate gyro."""

from typing import Literal

from hal.channels import ByteChannel
from hal.drivers.listening import ListeningDriver, byte_ns
from hal.protocols import witmotion
from hal.samples import Inputs, YawRate
from hal.settings.base import AntennaOffsetM, Baud, SerialSettings

_SHORTEST_PERIOD_NS = 5_000_000  # the sensor's top rate is 200 Hz
_ADAPTER_HOLD_NS = 20_000_000  # a USB adapter may keep bytes this long
_MOST_BYTES = 512  # of one read; what lies before them is a backlog
_FROZEN_NS = 5_000_000_000
_FROZEN = "its reading has not changed by one count for 5 s; switch it off and on"


class GyroSettings(SerialSettings, frozen=True, kw_only=True, tag="witmotion"):
    role = "gyro"
    baud: Baud = 115_200
    axis: Literal["x", "y", "z", "-x", "-y", "-z"] = "z"  # the one that points up
    antenna_offset_m: AntennaOffsetM = 0.0


class WitMotionDriver(ListeningDriver):
    """Turns the sensor's frames into dated yaw rates, and refuses a frozen reading."""

    not_understood = "it sends no angular rate; check the baud rate and its output content"
    patience_ns = 400_000_000

    def __init__(self, settings: GyroSettings, unit: int, channel: ByteChannel) -> None:
        super().__init__(settings, unit, channel)
        self._deframer = witmotion.Deframer()
        self._axis = "xyz".index(settings.axis[-1])
        self._dps_per_count = witmotion.DPS_PER_COUNT * (-1 if "-" in settings.axis else 1)
        self._offset_m = settings.antenna_offset_m
        self._wire_ns = witmotion.FRAME_BYTES * byte_ns(settings.baud)
        self._counts = (0, 0, 0)
        self._changed_ns = 0

    def _take(self, data: bytes, since_ns: int, inputs: Inputs) -> None:
        if not data:
            return
        frames = self._deframer.feed(data[-_MOST_BYTES:])
        self.status.errors = self._deframer.errors
        rates = [f.counts for f in frames if f.kind == witmotion.ANGULAR_RATE and f.in_step]
        if rates and not self._is_frozen(rates, inputs.now_ns):
            if len(data) > _MOST_BYTES:  # the part that was kept came last
                since_ns = inputs.now_ns - (inputs.now_ns - since_ns) * _MOST_BYTES // len(data)
            self._hand_over(rates, since_ns, inputs)

    def _hand_over(self, rates: list[tuple[int, int, int]], since_ns: int, inputs: Inputs) -> None:
        """Frames carry no time, so they are spread evenly over the span in which they came."""
        span_ns = inputs.now_ns - since_ns
        # More than the sensor can have measured in that span were held up on the way.
        rates = rates[-((span_ns + _ADAPTER_HOLD_NS) // _SHORTEST_PERIOD_NS) :]
        for index, counts in enumerate(rates):
            time_ns = since_ns + span_ns * (2 * index + 1) // (2 * len(rates)) - self._wire_ns
            rate_dps = counts[self._axis] * self._dps_per_count
            inputs.yaw_rates.append(YawRate(time_ns, rate_dps, self._offset_m))
            self.status.heard_ns = time_ns

    def _is_frozen(self, rates: list[tuple[int, int, int]], now_ns: int) -> bool:
        """A live sensor's noise moves some axis, unless it has zeroed itself at rest."""
        if not any(self._counts) or rates.count(self._counts) < len(rates):
            self._counts, self._changed_ns = rates[-1], now_ns
        self._objection = _FROZEN if now_ns - self._changed_ns > _FROZEN_NS else ""
        return bool(self._objection)
