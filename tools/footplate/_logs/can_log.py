"""A CAN log as a sensor log: its frames go through a bench file's drivers. No port is opened."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from footplate._errors import InputError
from footplate._files import benches, can_logs
from footplate._files.can_logs import Logged
from footplate._files.sensor_logs import Account, SensorLog
from footplate._files.sensor_logs.log import PART_ROWS
from footplate._files.text import name_of
from footplate._logs.logged_encoder import as_dbc
from footplate._logs.recorded import RecordedLog
from footplate._probe.can_listener import CanListener
from hal.bench import Bench, CanSettings, EncoderSettings
from hal.catalogue import BY_SETTINGS
from hal.channels import CanChannel, CanTraffic
from hal.drivers.base import Driver
from hal.ports.base import AbsentPort
from hal.samples import Inputs, TachometerSample
from hal.settings.base import OnWheel
from hal.settings.dbc import DbcSettings

_ROLES = ("tachometer", "gnss", "gyro", "accelerometer", "radar")
_HEAD_FRAMES = 50_000  # in which the channels and the encoders' set-up are looked for
_STAMP_DOUBT_NS = 5_000_000  # a logger's stamps jitter, or come in steps
_LATEST_NS = 5_000_000_000  # a reading has arrived this long after it was taken
_TAKE_OVER_NS = 1_000_000_000  # after this silence of a role's first sensor, its second is used
_SPEED_SPANS_NS = 50_000_000, 1_000_000_000
_SPEED_STEP_MPS = 0.1  # the span of a speed grows until one count changes it by no more


class _Sensor:
    """One entry's driver, fed a frame at a time."""

    def __init__(self, device: CanSettings, unit: int, channel: str | None) -> None:
        self.device = device
        self.listener = CanListener(device)
        self.readings = 0
        self.metres_per_turn = 0.0
        if isinstance(device, OnWheel):
            self.metres_per_turn = math.pi * device.wheel_diameter_mm / 1000
        self._logged_channel = channel  # None is any
        self._channel = CanChannel(AbsentPort([]))
        self._wanted: dict[int, bool] = {}  # by id
        self._now_ns = 0
        is_dbc = isinstance(device, DbcSettings)
        self._doubt_ns = _STAMP_DOUBT_NS if is_dbc else 0
        reserved: tuple[set[int], ...] = () if is_dbc else (set(),)
        self.driver: Driver = BY_SETTINGS[type(device)].driver(
            device, unit, self._channel, *reserved
        )

    def read(self, logged: Logged) -> Inputs | None:
        time_ns, channel, frame = logged
        if self._logged_channel not in (None, channel):
            return None
        if frame.id not in self._wanted:
            self._wanted[frame.id] = _is_of(self.device, frame.id)
            self.listener.take([frame])
        if not self._wanted[frame.id]:
            return None
        self._now_ns = time_ns = max(time_ns, self._now_ns)
        self._channel.since_ns = time_ns - self._doubt_ns
        inputs = Inputs(time_ns + self._doubt_ns)
        for received in ([], [frame]):  # by the empty read, the driver knows when the frame came
            self._channel.traffic = CanTraffic(received, [])
            self.driver.read(inputs)
        return inputs


def _is_of(device: CanSettings, number: int) -> bool:
    """What a plug-in wants is not known."""
    if not isinstance(device, DbcSettings):
        return True
    return any(not (number ^ one.id) & one.id_mask for one in device.signals.values())


class CanLog(RecordedLog):
    """The readings of a bench's CAN sensors, with a row for each instant at which one was taken."""

    def __init__(self, path: Path, bench_path: Path, account: Account) -> None:
        super().__init__(path, account)
        self._bench_path = bench_path
        self._heard_ns: dict[str, int] = {}  # of each role's first sensor
        self._anchors: dict[int, TachometerSample] = {}  # where each wheel's next span begins

    def parts(self) -> Iterator[SensorLog]:
        bench = benches.load(self._bench_path)
        frames = can_logs.read(self._path, self._account)
        head = list(itertools.islice(frames, _HEAD_FRAMES))
        sensors = self._sensors(bench, head)
        for logged in itertools.chain(head, frames):
            for sensor in sensors:
                if inputs := sensor.read(logged):
                    self._use(sensor, inputs)
            if len(self._rows) > PART_ROWS and self._given_ns < logged.time_ns - 2 * _LATEST_NS:
                yield from self._give(logged.time_ns - _LATEST_NS)
        yield from self._give(max(self._rows, default=0))
        self._tell(bench, sensors)

    def _sensors(self, bench: Bench, head: list[Logged]) -> list[_Sensor]:
        name = name_of(self._path)
        if not head:
            remarks = "".join(f" {remark}" for remark in self._account.remarks)
            raise InputError(f"{name}: holds no CAN frames; give a longer log.{remarks}")
        sensors, unread = [], []
        for unit, device in bench.devices:
            if device.role not in _ROLES:
                continue
            place = f"{device.role}[{unit + 1}]"
            if not isinstance(device, CanSettings):
                unread.append(f"{place} is not on a CAN bus")
                continue
            channel = _channel_of(bench, device, head)
            if isinstance(device, EncoderSettings):
                own = (one.frame for one in head if channel in (None, one.channel))
                try:
                    device = as_dbc(device, own)
                except ValueError as error:
                    unread.append(f"{place}: {error}")
                    continue
            sensors.append(_Sensor(device, unit, channel))
        if not sensors:
            why = "; ".join(unread) or "add a tachometer, gyro or gnss entry with its bus"
            raise InputError(f"{self._bench_path}: has no sensor that {name} can give; {why}")
        self._account.remarks += (f"Not read: {text}." for text in unread)
        return sensors

    def _use(self, sensor: _Sensor, inputs: Inputs) -> None:
        status, now_ns = sensor.driver.status, inputs.now_ns
        others = inputs.fixes or inputs.yaw_rates or inputs.accelerations or inputs.radar_speeds
        if not (inputs.tachometers or others):
            return
        sensor.readings += 1
        if not status.unit:
            self._heard_ns[status.role] = now_ns
        elif now_ns - self._heard_ns.get(status.role, -_TAKE_OVER_NS) < _TAKE_OVER_NS:
            self._anchors.pop(status.unit, None)
            return
        self._take(inputs, None)
        for sample in inputs.tachometers:
            self._take_turns(sample, sensor.metres_per_turn)

    def _take_turns(self, sample: TachometerSample, metres_per_turn: float) -> None:
        """The spans lie end to end, so that the speeds sum to the count."""
        anchor = self._anchors.get(sample.unit) if sample.continuous else None
        if anchor is not None:
            span_ns = sample.time_ns - anchor.time_ns
            needed_ns = sample.resolution_turns * metres_per_turn / _SPEED_STEP_MPS * 1e9
            if span_ns < min(max(needed_ns, _SPEED_SPANS_NS[0]), _SPEED_SPANS_NS[1]):
                return
            speed_mps = (sample.turns - anchor.turns) * metres_per_turn / span_ns * 1e9
            self._add(sample.time_ns - span_ns // 2, wheel_speed_mps=speed_mps)
        self._anchors[sample.unit] = sample

    def _add(self, time_ns: int, **readings: float | None) -> None:
        super()._add(round(time_ns, -3), **readings)

    def _tell(self, bench: Bench, sensors: list[_Sensor]) -> None:
        lines = []
        for sensor in sensors:
            status = sensor.driver.status
            if sensor.readings:
                text = f"{sensor.readings} readings" + f", {status.errors} errors" * bool(
                    status.errors
                )
                remark = sensor.listener.remark()
            else:
                text = "no readings"
                remark = sensor.listener.explain(status.problem, bench.bus[sensor.device.bus])
            lines.append(f"{status.name}: {text}" + f" ({remark})" * bool(remark) + ".")
        if self._given_ns < 0:
            raise InputError(
                f"{name_of(self._path)}: gives no readings through {self._bench_path}. "
                + " ".join(lines)
            )
        self._account.remarks[:0] = lines


def _channel_of(bench: Bench, device: CanSettings, head: list[Logged]) -> str | None:
    """The log's channel that has the name or the channel of the bus, or else most of its frames."""
    seen = Counter((one.channel, one.frame.id) for one in head)
    channels = {channel for channel, _ in seen}
    for name in (str(bench.bus[device.bus].channel), device.bus):
        if name in channels:
            return name
    counts: Counter[str] = Counter()
    for (channel, number), count in seen.items():
        if isinstance(device, EncoderSettings):
            counts[channel] += count * (number & ~0x780 == device.node)
        elif isinstance(device, DbcSettings):
            counts[channel] += count * _is_of(device, number)
    return next((channel for channel, count in counts.most_common(1) if count), None)
