"""Runs an outside package's driver. Whatever that does wrong makes a silent device, and no more."""

import itertools
import math
from abc import ABC, abstractmethod
from typing import Any

from hal import plugin_api as api
from hal import plugins
from hal.channels import ByteChannel, CanChannel
from hal.drivers.base import PORT_DOWN
from hal.ports.base import MAX_READ_BYTES
from hal.protocols.canopen import EXTENDED, MAX_EXTENDED_ID, MAX_ID, CanFrame
from hal.samples import (
    AccelerometerSample,
    Commands,
    DeviceStatus,
    Inputs,
    Instant,
    PositionReading,
    RadarSample,
    SatelliteFix,
    TachometerSample,
    YawRate,
)
from hal.settings.plugins import CanPluginSettings, PluginSettings

_SAMPLES = {
    "tachometer": api.Turns,
    "address": api.Position,
    "gnss": api.Fix,
    "gyro": api.YawRate,
    "accelerometer": api.Acceleration,
    "radar": api.GroundSpeed,
}
_MOST_SAMPLES = 64  # in a frame
_MOST_SENT = 8  # CAN frames in a frame, so that a brake command does not queue behind them
_RESTART_NS = 500_000_000


def public_frame(frame: CanFrame) -> api.Frame:
    return api.Frame(frame.id & MAX_EXTENDED_ID, frame.data, frame.id >= EXTENDED)


def can_frame(frame: api.Frame) -> CanFrame:
    most = MAX_EXTENDED_ID if frame.extended else MAX_ID
    if not 0 <= frame.id <= most or len(frame.data) > 64:
        raise ValueError(f"{frame} is no CAN frame; an id above 0x7FF needs extended=True")
    return CanFrame(frame.id | (EXTENDED if frame.extended else 0), bytes(frame.data))


class _Wrapper(ABC):
    """Wraps an outside package's driver, checks its samples and contains its errors."""

    def __init__(self, settings: PluginSettings | CanPluginSettings, unit: int) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self._settings = settings
        self._offset_m: float = getattr(settings, "antenna_offset_m", 0.0)
        self._sign = -1 if getattr(settings, "reversed", False) else 1
        self._kind: type[api.Driver | api.CanDriver] | None = None
        self._driver: api.Driver | api.CanDriver | None = None
        self._fresh = True  # it has given no sample since it was built
        self._emptied_ns: int | None = None
        self._restart_ns = 0
        self._latest_ns = -math.inf
        try:
            self._kind = plugins.load(settings.driver, settings.role)
        except plugins.PluginError as error:  # a recording can be opened without the package
            self.status.problem = str(error)

    @abstractmethod
    def _link(self, since_ns: int, now_ns: int) -> api.Link | api.CanLink: ...

    @abstractmethod
    def _send(self, sent: Any) -> None: ...

    def _read(self, inputs: Inputs, up: bool, emptied: bool) -> None:
        now_ns, since_ns = inputs.now_ns, self._emptied_ns
        if emptied:
            self._emptied_ns = now_ns
        # The first read may be of any age.
        if since_ns is None or self._kind is None or now_ns < self._restart_ns:
            return
        try:
            self._step(self._kind, self._link(since_ns, now_ns), inputs)
        except Exception as error:
            self._driver, self._fresh, self._restart_ns = None, True, now_ns + _RESTART_NS
            self.status.errors += 1
            self.status.problem = f"its driver has failed: {error!r}"
        if not up:
            self.status.problem = PORT_DOWN

    def write(self, now_ns: int, commands: Commands) -> None:  # noqa: B027
        """What the driver sends is on the channel already."""

    def _step(self, kind: type[api.Driver | api.CanDriver], link: Any, inputs: Inputs) -> None:
        if self._driver is None:
            self._driver = plugins.build(kind, self._settings.keys)
        for sample in itertools.islice(self._driver.step(link) or (), _MOST_SAMPLES):
            self.status.heard_ns = self._take(sample, inputs)
            self.status.problem, self._fresh = "", False
        if link.problems:
            self.status.errors += len(link.problems)
            self.status.problem = str(link.problems[-1])
        self._send(link.sent)

    def _take(self, sample: object, inputs: Inputs) -> int:
        """Add the sample to `inputs`, and give its time."""
        if not isinstance(sample, _SAMPLES[self.status.role]):
            raise TypeError(f"a {self.status.role} cannot give {type(sample).__name__}")
        if not all(value is None or math.isfinite(value) for value in vars(sample).values()):
            raise ValueError(f"{sample} is not finite")
        if isinstance(sample, api.Turns):
            time = self._date(sample.time_ns, sample.time_ns, inputs)
            inputs.tachometers.append(self._count(sample, time.best_ns))
        elif isinstance(sample, api.Acceleration):
            time = self._date(sample.time_ns, sample.time_ns, inputs)
            inputs.accelerations.append(
                AccelerometerSample(
                    time.best_ns, float(sample.force_mps2), self._offset_m, self.status.unit
                )
            )
        elif isinstance(sample, api.GroundSpeed):
            time = self._date(sample.time_ns, sample.time_ns, inputs)
            speed_mps = None if sample.speed_mps is None else self._sign * float(sample.speed_mps)
            inputs.radar_speeds.append(RadarSample(time.best_ns, speed_mps, self.status.unit))
        elif isinstance(sample, api.YawRate):
            time = self._date(sample.time_ns, sample.time_ns, inputs)
            inputs.yaw_rates.append(YawRate(time.best_ns, float(sample.rate_dps), self._offset_m))
        elif isinstance(sample, api.Position | api.Fix):
            time = self._date(sample.earliest_ns, sample.latest_ns, inputs)
            self._take_place(sample, time, inputs)
        return time.earliest_ns

    def _count(self, sample: api.Turns, time_ns: int) -> TachometerSample:
        if not 0 <= sample.resolution_turns <= 1:
            raise ValueError(f"{sample} needs a resolution from 0 to 1 turn")
        edge_ns = None if sample.edge_ns is None else int(sample.edge_ns)
        if edge_ns is not None and edge_ns > time_ns:
            raise ValueError(f"{sample} has its edge after its own time")
        turns, whole = self._sign * float(sample.turns), sample.continuous and not self._fresh
        return TachometerSample(
            self.status.unit, time_ns, turns, whole, float(sample.resolution_turns), edge_ns
        )

    def _take_place(self, sample: api.Position | api.Fix, time: Instant, inputs: Inputs) -> None:
        if isinstance(sample, api.Fix):
            latitude, longitude = sample.latitude_deg, sample.longitude_deg
            if (latitude is None) != (longitude is None) or abs(latitude or 0) > 90:
                raise ValueError(f"{sample} is no place on Earth")
            inputs.fixes.append(
                SatelliteFix(
                    time, latitude, longitude, sample.satellites, sample.hdop, self._offset_m
                )
            )
        elif sample.position_m is not None:
            if sample.cell_m <= 0:
                raise ValueError(f"{sample} needs a cell above 0")
            position_m, cell_m = float(sample.position_m), float(sample.cell_m)
            inputs.readings.append(PositionReading(time, position_m, cell_m, self._offset_m))

    def _date(self, earliest_ns: int, latest_ns: int, inputs: Inputs) -> Instant:
        if not max(earliest_ns, self._latest_ns) <= latest_ns <= inputs.now_ns:
            raise ValueError("a sample is dated in the future, or before the last one")
        self._latest_ns = latest_ns
        return Instant(int(earliest_ns + latest_ns) // 2, int(earliest_ns), int(latest_ns))


class PluginDriver(_Wrapper):
    """For a device on a serial port."""

    def __init__(self, settings: PluginSettings, unit: int, channel: ByteChannel) -> None:
        super().__init__(settings, unit)
        self._channel = channel

    def read(self, inputs: Inputs) -> None:
        traffic = self._channel.traffic
        self._read(inputs, traffic.up, len(traffic.received) < MAX_READ_BYTES)

    def _link(self, since_ns: int, now_ns: int) -> api.Link:
        return api.Link(self._channel.traffic.received, since_ns, now_ns)

    def _send(self, sent: bytes) -> None:
        self._channel.send(sent)


class CanPluginDriver(_Wrapper):
    """For a device on a CAN bus. It may not send `reserved` ids, which could release a brake."""

    def __init__(
        self, settings: CanPluginSettings, unit: int, channel: CanChannel, reserved: set[int]
    ) -> None:
        super().__init__(settings, unit)
        self._channel = channel
        self._reserved = reserved

    def read(self, inputs: Inputs) -> None:
        self._read(inputs, self._channel.traffic.up, not self._channel.traffic.backlog)

    def _link(self, since_ns: int, now_ns: int) -> api.CanLink:
        return api.CanLink([*map(public_frame, self._channel.traffic.received)], since_ns, now_ns)

    def _send(self, sent: list[api.Frame]) -> None:
        if len(sent) > _MOST_SENT:
            raise ValueError(f"it may send at most {_MOST_SENT} CAN frames at a time")
        frames = [*map(can_frame, sent)]
        for frame in frames:
            if frame.id in self._reserved:
                raise ValueError(f"id 0x{frame.id:03X} belongs to the bench's CANopen nodes")
        for frame in frames:
            self._channel.send(frame)
