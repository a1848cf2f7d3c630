"""A WitMotion inertial unit as the yaw-rate gyro, as the accelerometer, or as both on one port."""

from abc import abstractmethod
from typing import Literal

from hal.channels import ByteChannel
from hal.drivers.listening import ListeningDriver, byte_ns
from hal.protocols import witmotion
from hal.samples import AccelerometerSample, Inputs, YawRate
from hal.settings.base import AntennaOffsetM, Baud, SerialSettings

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Counts = tuple[int, int, int]

_SHORTEST_PERIOD_NS = 5_000_000  # the sensor's top rate is 200 Hz
_ADAPTER_HOLD_NS = 20_000_000  # a USB adapter may keep bytes this long
_MOST_BYTES = 512  # of one read; what lies before them is a backlog


class WitMotionSettings(SerialSettings, frozen=True, kw_only=True, tag="witmotion"):
    baud: Baud = 115_200
    axis: Axis
    antenna_offset_m: AntennaOffsetM = 0.0


class GyroSettings(WitMotionSettings, frozen=True, kw_only=True):
    role = "gyro"
    axis: Axis = "z"  # the one that points up


class AccelerometerSettings(WitMotionSettings, frozen=True, kw_only=True):
    role = "accelerometer"
    axis: Axis = "x"  # the one that points forwards


class _FrameDriver(ListeningDriver):
    """Base of both drivers: dates the frames of one kind, and refuses a frozen reading."""

    patience_ns = 400_000_000
    kind: int
    unit_per_count: float
    frozen_s: int

    def __init__(self, settings: WitMotionSettings, unit: int, channel: ByteChannel) -> None:
        super().__init__(settings, unit, channel)
        self._deframer = witmotion.Deframer()
        self._axis = "xyz".index(settings.axis[-1])
        self._scale = self.unit_per_count * (-1 if "-" in settings.axis else 1)
        self._offset_m = settings.antenna_offset_m
        self._wire_ns = witmotion.FRAME_BYTES * byte_ns(settings.baud)
        self._counts = (0, 0, 0)
        self._changed_ns = 0
        self._frozen = (
            f"its reading has not changed by one count for {self.frozen_s} s; switch it off and on"
        )

    @abstractmethod
    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None: ...

    def _take(self, data: bytes, since_ns: int, inputs: Inputs) -> None:
        if not data:
            return
        frames = self._deframer.feed(data[-_MOST_BYTES:])
        self.status.errors = self._deframer.errors
        readings = [f.counts for f in frames if f.kind == self.kind and f.in_step]
        if readings and not self._is_frozen(readings, inputs.now_ns):
            if len(data) > _MOST_BYTES:  # the part that was kept came last
                since_ns = inputs.now_ns - (inputs.now_ns - since_ns) * _MOST_BYTES // len(data)
            self._hand_over(readings, since_ns, inputs)

    def _hand_over(self, readings: list[Counts], since_ns: int, inputs: Inputs) -> None:
        """Frames carry no time, so they are spread evenly over the span in which they came."""
        span_ns = inputs.now_ns - since_ns
        # More than the sensor can have measured in that span were held up on the way.
        readings = readings[-((span_ns + _ADAPTER_HOLD_NS) // _SHORTEST_PERIOD_NS) :]
        for index, counts in enumerate(readings):
            time_ns = since_ns + span_ns * (2 * index + 1) // (2 * len(readings)) - self._wire_ns
            self._add(time_ns, counts[self._axis] * self._scale, inputs)
            self.status.heard_ns = time_ns

    def _is_frozen(self, readings: list[Counts], now_ns: int) -> bool:
        """A live sensor's noise moves some axis, unless it has zeroed itself at rest."""
        if not self._may_freeze() or readings.count(self._counts) < len(readings):
            self._counts, self._changed_ns = readings[-1], now_ns
        self._objection = self._frozen if now_ns - self._changed_ns > self.frozen_s * 1e9 else ""
        return bool(self._objection)

    def _may_freeze(self) -> bool:
        return any(self._counts)


class WitMotionDriver(_FrameDriver):
    """Gives the unit's yaw rates."""

    not_understood = "it sends no angular rate; check the baud rate and its output content"
    kind = witmotion.ANGULAR_RATE
    unit_per_count = witmotion.DPS_PER_COUNT
    frozen_s = 5

    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None:
        inputs.yaw_rates.append(YawRate(time_ns, value, self._offset_m))


class AccelerometerDriver(_FrameDriver):
    """Gives the unit's specific force along the train."""

    not_understood = "it sends no acceleration; check the baud rate and its output content"
    kind = witmotion.ACCELERATION
    unit_per_count = witmotion.MPS2_PER_COUNT
    frozen_s = 1

    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None:
        inputs.accelerations.append(
            AccelerometerSample(time_ns, value, self._offset_m, self.status.unit)
        )

    def _may_freeze(self) -> bool:
        """Gravity is always there, so three zeros are frozen too."""
        return self._changed_ns > 0
