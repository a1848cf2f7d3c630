"""What a probe sees of one device."""

from collections import Counter
from typing import Any

from msgspec import Struct

from footplate._files.bench_protocols import protocol_of
from footplate._probe import hints
from footplate._probe.can_listener import CanListener
from footplate._probe.readings import Epochs, Reading, readings_of
from hal.bench import CanSettings, DeviceSettings, GnssSettings, NodeSettings
from hal.channels import ByteTraffic, CanTraffic
from hal.drivers.base import PORT_DOWN
from hal.opening import port_name
from hal.samples import DeviceStatus, Inputs

_SILENT_NS = 1_000_000_000
_RARE_SILENT_NS = 2_500_000_000  # for those that may speak only once a second
_SETUP_NS = 800_000_000  # the longest that setting a node up takes
_UNPLUGGED_FRAMES = 20  # longer than a silent bus is down while it is being reopened


class Finding(Struct):
    role: str
    name: str
    protocol: str
    ok: bool
    rate_hz: float
    reading: dict[str, Any]
    errors: int
    hint: str
    emergencies: list[str] = []  # the codes of a CANopen node's EMCY messages, in hex


class Watch:
    """Counts one device's samples and problems over the probe, and gives its finding."""

    def __init__(self, device: DeviceSettings, status: DeviceStatus, failure: str) -> None:
        self.device = device
        self._status = status
        self._failure = failure
        self._epochs = Epochs() if isinstance(device, GnssSettings) else None
        self._listener = hints.SerialListener(device)
        self._bus: CanListener | None = None
        if isinstance(device, CanSettings) and not isinstance(device, NodeSettings):
            self._bus = CanListener(device)
        self._emergencies = hints.Emergencies()
        self._reading: Reading = {}
        self._problems: Counter[str] = Counter()  # since it was last heard
        self._heard_ns: int | None = None
        self._first_ns: int | None = None
        self._last_ns = 0
        self._samples = 0  # after the first frame that had any
        self._down_frames = 0

    @property
    def heard(self) -> bool:
        return self._first_ns is not None

    def take(
        self, inputs: Inputs, serial: dict[str, ByteTraffic], can: dict[str, CanTraffic]
    ) -> None:
        device, status = self.device, self._status
        readings = readings_of(status, inputs)
        news = int(status.heard_ns not in (None, self._heard_ns))
        self._heard_ns = status.heard_ns
        if isinstance(device, NodeSettings):
            up = can[device.bus].up
            self._emergencies.take(device.node, can[device.bus], inputs.now_ns)
        elif self._bus and isinstance(device, CanSettings):
            up = can[device.bus].up
            self._bus.take(can[device.bus].received)
        else:
            traffic = serial[port_name(device, status.unit)]
            up = traffic.up
            self._listener.take(traffic.received)
            if self._epochs is not None:
                readings, news = self._epochs.take(traffic.received, inputs.now_ns), 0
        self._down_frames = 0 if up else self._down_frames + 1
        if readings or news:
            self._note(readings, inputs.now_ns)
        if status.problem and up:
            self._problems[status.problem] += 1

    def finding(self, now_ns: int, search: hints.NodeSearch) -> Finding:
        status = self._status
        silent_ns = _RARE_SILENT_NS if status.role in ("gnss", "radio") else _SILENT_NS
        unplugged = self._down_frames >= _UNPLUGGED_FRAMES
        ok = self.heard and now_ns - self._last_ns <= silent_ns and not unplugged
        emergencies = self._emergencies
        # A module that drops its outputs still sends its inputs, between one set-up and the next.
        deaf = status.role == "brake" and emergencies.drops_pdos(now_ns - _SETUP_NS)
        span_s = (self._last_ns - (self._first_ns or 0)) / 1e9
        if self._failure or unplugged:
            hint = self._failure or f"it has been unplugged: {PORT_DOWN}"
        elif ok:
            hint = status.problem or hints.remark(self.device, self._reading)
            hint = hint or (self._bus.remark() if self._bus else "")
        else:
            hint = self._why_silent(search)
        return Finding(
            status.role,
            status.name,
            protocol_of(self.device),
            ok and not deaf,
            round(self._samples / span_s, 1) if span_s else 0.0,
            self._reading | (self._bus.reading() if self._bus else {}),
            status.errors + search.errors_on(self.device) + emergencies.counts.total(),
            "; ".join(filter(None, [hint, emergencies.describe()])),
            [f"{code:04X}" for code in emergencies.counts],
        )

    def _note(self, readings: list[Reading], now_ns: int) -> None:
        if self._first_ns is None:
            self._first_ns = now_ns
        else:
            self._samples += len(readings) or 1
        self._last_ns = now_ns
        self._problems.clear()
        if readings:
            self._reading = readings[-1]

    def _why_silent(self, search: hints.NodeSearch) -> str:
        problem = self._problems.most_common(1)[0][0] if self._problems else ""
        if self.heard:
            return f"it has fallen silent: {problem or 'check its power and its cable'}"
        if isinstance(self.device, NodeSettings):
            return search.explain(self.device, problem)
        if self._bus and isinstance(self.device, CanSettings):
            return self._bus.explain(problem, search.buses[self.device.bus])
        return self._listener.explain(problem)
