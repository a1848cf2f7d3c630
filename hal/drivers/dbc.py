"""Sensors that broadcast on a CAN bus, as a database describes them. Their drivers only listen."""

from abc import ABC, abstractmethod

from hal.channels import CanChannel
from hal.drivers.base import PORT_DOWN
from hal.protocols.canopen import CanFrame
from hal.protocols.dbc import SOURCE_MASK, Codec, Signal
from hal.samples import (
    AccelerometerSample,
    Commands,
    DeviceStatus,
    Inputs,
    Instant,
    RadarSample,
    SatelliteFix,
    YawRate,
)
from hal.settings.dbc import (
    DbcAccelerometer,
    DbcGnss,
    DbcGyro,
    DbcMotion,
    DbcSensor,
    DbcSettings,
)

Raw = int | float | None  # None is "not available"

_SIDE_SIGNAL_NS = 1_500_000_000  # for how long a signal of another message counts
_SHORTEST_PERIOD_NS = 4_000_000  # faster readings are thinned
_SAME_FIX_NS = 50_000_000


class SignalReader:
    """Picks one signal out of a bus's frames. For J1939, it knows which sender it follows."""

    def __init__(self, settings: DbcSettings, key: str, status: DeviceStatus) -> None:
        self.signal = signal = settings.signals[key]
        self.latest: Raw = None
        self.latest_ns = 0
        self._status = status
        self._codec = Codec(signal)
        self._mask = signal.id_mask
        self._id = signal.id & self._mask
        # The direction may come from another node than the speed.
        apart = key == "direction" and signal.id != settings.measured.id
        self.source = None if apart else settings.source
        self._settled = self.source is not None
        counter = settings.signals.get("counter")
        self._counter = Codec(counter) if counter and counter.id == signal.id else None
        self._count: Raw = -1

    def read(self, frames: list[CanFrame], now_ns: int) -> list[Raw]:
        raws, mask, wanted, codec = [], self._mask, self._id, self._codec
        for frame in frames:
            if frame.id & mask == wanted and self._is_whole(frame) and codec.is_present(frame.data):
                raw = codec.read(frame.data)
                if (not self.signal.j1939 or self._follows(frame, raw)) and self._is_new(frame):
                    raws.append(raw)
        if raws:
            self.latest, self.latest_ns = raws[-1], now_ns
        return raws

    def recent(self, now_ns: int) -> Raw:
        return self.latest if now_ns - self.latest_ns <= _SIDE_SIGNAL_NS else None

    def _is_whole(self, frame: CanFrame) -> bool:
        signal = self.signal
        if len(frame.data) >= signal.size:
            return True
        self._status.errors += 1
        self._status.problem = (
            f"the message of {signal.name} has {len(frame.data)} bytes, but {signal.size} in "
            "the file; check that the file is this device's"
        )
        return False

    def _follows(self, frame: CanFrame, raw: Raw) -> bool:
        """The first sender with a value is kept, unless the file's own turns up.

        So a sensor that fails is never replaced by whatever else sends the same message.
        """
        source = frame.id & SOURCE_MASK
        if not self._settled and raw is not None:
            self._settled = source == self.signal.id & SOURCE_MASK
            if self._settled or self.source is None:
                self.source = source
        return self.source in (None, source)

    def _is_new(self, frame: CanFrame) -> bool:
        if self._counter is None:
            return True
        last, self._count = self._count, self._counter.read(frame.data)
        if last != self._count:
            return True
        self._status.errors += 1
        self._status.problem = "its counter stands still, so it repeats an old value; restart it"
        return False


class DbcDriver(ABC):
    """Base of these drivers: reads the entry's signals, and brackets when they came."""

    def __init__(self, settings: DbcSettings, unit: int, channel: CanChannel) -> None:
        self.status = DeviceStatus(settings.role, unit)
        self._channel = channel
        keys = [key for key in settings.signal_keys if key in settings.signals and key != "counter"]
        self._others = {key: SignalReader(settings, key, self.status) for key in keys}
        self._reader = self._others.pop(keys[0])
        self._begun = False

    @abstractmethod
    def _take(self, raws: list[Raw], since_ns: int, inputs: Inputs) -> None:
        """`raws` came in this order between `since_ns` and now."""

    def read(self, inputs: Inputs) -> None:
        traffic, now_ns = self._channel.traffic, inputs.now_ns
        if not traffic.up:
            self.status.problem = PORT_DOWN
        elif self.status.problem is PORT_DOWN:
            self.status.problem = ""
        # The first read may be of any age, and a full one has left newer frames behind.
        if traffic.received and self._begun and not traffic.backlog:
            for other in self._others.values():
                other.read(traffic.received, now_ns)
            if raws := self._reader.read(traffic.received, now_ns):
                self._take(raws, self._channel.since_ns, inputs)
        self._begun = True

    def write(self, now_ns: int, commands: Commands) -> None:  # noqa: B027
        """The device keeps the set-up that its owner gave it."""

    def _hear(self, since_ns: int) -> None:
        self.status.heard_ns, self.status.problem = since_ns, ""


def spread(index: int, count: int, since_ns: int, now_ns: int) -> int:
    """Frames carry no time, so they are spread evenly over the span in which they came."""
    return since_ns + (now_ns - since_ns) * (2 * index + 1) // (2 * count)


class SensorDriver(DbcDriver):
    """Base of the drivers of one measured signal: its unit, its sign and its plausible range."""

    most: float  # in the role's unit; more is no measurement

    def __init__(self, settings: DbcSensor, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._signal = settings.measured
        self._size = settings.unit_of(self._signal).size * (-1 if settings.reversed else 1)
        self._latency_ns = round(settings.latency_ms * 1e6)
        self._direction = self._others.get("direction")
        self._backwards = settings.backwards if isinstance(settings, DbcMotion) else None

    def _value(self, raw: Raw, now_ns: int) -> float | None:
        if raw is None:
            return self._unavailable(self._signal)
        value = self._signal.value(raw) * self._size
        if abs(value) > self.most:
            self.status.errors += 1
            self.status.problem = (
                f"{self._signal.name} reads {self._signal.value(raw):g}, which no train does; "
                "check the file and unit"
            )
            return None
        return self._directed(value, now_ns)

    def _directed(self, value: float, now_ns: int) -> float | None:
        if self._direction is None or not value:
            return value
        if (direction := self._direction.recent(now_ns)) is None:
            return self._unavailable(self._direction.signal)
        return -value if direction == self._backwards else value

    def _unavailable(self, signal: Signal) -> float | None:
        self.status.problem = (
            f'{signal.name} is "not available", or outside its range in the file; check the sensor'
        )
        return None


class _AnalogueDriver(SensorDriver):
    """Base of the drivers that hand each reading on as it is."""

    @abstractmethod
    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None: ...

    def _take(self, raws: list[Raw], since_ns: int, inputs: Inputs) -> None:
        count, now_ns = len(raws), inputs.now_ns
        every = max(count * _SHORTEST_PERIOD_NS // max(now_ns - since_ns, _SHORTEST_PERIOD_NS), 1)
        for index in range((count - 1) % every, count, every):
            time_ns = spread(index, count, since_ns, now_ns) - self._latency_ns
            if (value := self._value(raws[index], now_ns)) is not None:
                self._add(time_ns, value, inputs)
                self._hear(since_ns)
            elif raws[index] is None:
                self._add_none(time_ns, since_ns, inputs)

    def _add_none(self, time_ns: int, since_ns: int, inputs: Inputs) -> None:
        """Most sensors that have no value have failed."""


class RadarDriver(_AnalogueDriver):
    """Gives speeds over the ground."""

    most = 200.0

    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None:
        inputs.radar_speeds.append(RadarSample(time_ns, value, self.status.unit))

    def _add_none(self, time_ns: int, since_ns: int, inputs: Inputs) -> None:
        inputs.radar_speeds.append(RadarSample(time_ns, None, self.status.unit))
        self._hear(since_ns)


class GyroDriver(_AnalogueDriver):
    """Gives yaw rates."""

    most = 2000.0

    def __init__(self, settings: DbcGyro, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._offset_m = settings.antenna_offset_m

    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None:
        inputs.yaw_rates.append(YawRate(time_ns, value, self._offset_m))


class AccelerometerDriver(_AnalogueDriver):
    """Gives the specific force along the train."""

    most = 160.0

    def __init__(self, settings: DbcAccelerometer, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._offset_m = settings.antenna_offset_m

    def _add(self, time_ns: int, value: float, inputs: Inputs) -> None:
        inputs.accelerations.append(
            AccelerometerSample(time_ns, value, self._offset_m, self.status.unit)
        )


class GnssDriver(DbcDriver):
    """Pairs each latitude with its longitude, which may come in a message of its own."""

    def __init__(self, settings: DbcGnss, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._settings = settings
        self._longitude = self._others["longitude"]
        self._sizes = [settings.unit_of(one.signal).size for one in (self._reader, self._longitude)]
        self._latitude_since_ns: int | None = None  # of one that waits for its longitude
        self._paired_ns = 0

    def read(self, inputs: Inputs) -> None:
        super().read(inputs)
        since_ns, longitude_ns = self._latitude_since_ns, self._longitude.latest_ns
        together = abs(longitude_ns - self._reader.latest_ns) <= _SAME_FIX_NS
        if since_ns is not None and together and longitude_ns > self._paired_ns:
            self._latitude_since_ns, self._paired_ns = None, longitude_ns
            inputs.fixes.append(self._fix(since_ns, self._reader.latest_ns))
            self._hear(since_ns)

    def _take(self, raws: list[Raw], since_ns: int, inputs: Inputs) -> None:
        self._latitude_since_ns = since_ns

    def _fix(self, since_ns: int, now_ns: int) -> SatelliteFix:
        least_ns, usual_ns, most_ns = (ms * 1_000_000 for ms in self._settings.latency_ms)
        time = Instant((since_ns + now_ns) // 2 - usual_ns, since_ns - most_ns, now_ns - least_ns)
        latitude, longitude, satellites, hdop = (
            None if one is None or (raw := one.recent(now_ns)) is None else one.signal.value(raw)
            for one in (self._reader, *map(self._others.get, ("longitude", "satellites", "hdop")))
        )
        place: tuple[float, float] | tuple[None, None] = None, None
        # Many receivers say 0, 0 until they have a fix.
        if latitude is not None and longitude is not None and (latitude or longitude):
            latitude, longitude = latitude * self._sizes[0], longitude * self._sizes[1]
            if abs(latitude) <= 90 and abs(longitude) <= 360 and satellites != 0:
                place = latitude, longitude - 360 * round(longitude / 360)
        count = None if satellites is None else round(satellites)
        return SatelliteFix(time, place[0], place[1], count, hdop, self._settings.antenna_offset_m)
