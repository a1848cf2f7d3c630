"""The wires between the virtual devices and the controller's ports."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, Protocol

from hal.bench import Bench, CanSettings, SerialSettings
from hal.protocols.canopen import CanFrame
from sim_hw.devices.base import VirtualDevice


class CanEnd(Protocol):
    def read(self) -> list[CanFrame]: ...

    def write(self, frames: list[CanFrame]) -> None: ...


class SerialEnd(Protocol):
    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def set_plugged(self, plugged: bool) -> None: ...


class CanWire:
    """Carries frames between the controller's end of a bus and the virtual nodes on it."""

    def __init__(self, end: CanEnd, nodes: Sequence[VirtualDevice[CanFrame]]) -> None:
        self.heard = False  # anything from the controller
        self._end = end
        self._nodes = nodes

    def receive(self, now_ns: int) -> None:
        for frame in self._end.read():
            self.heard = True
            for node in self._nodes:
                if frame.id in node.accepted_ids:
                    node.receive(frame, now_ns)

    def deliver(self, now_ns: int) -> None:
        frames = []
        for node in self._nodes:
            outbox = node.outbox
            while outbox and outbox[0][0] <= now_ns:
                frames.append(outbox.popleft()[1])
        if frames:
            self._end.write(frames)


class SerialWire:
    """Carries bytes between a port and its device, or several that share an RS-485 line."""

    def __init__(self, end: SerialEnd, *devices: VirtualDevice[bytes]) -> None:
        self.heard = False  # anything from the controller
        self._end = end
        self._devices = devices

    def update_plug(self) -> None:
        self._end.set_plugged(any("unplug" not in device.faults for device in self._devices))

    def receive(self, now_ns: int) -> None:
        if data := self._end.read():
            self.heard = True
            for device in self._devices:
                device.receive(data, now_ns)

    def deliver(self, now_ns: int) -> None:
        for device in self._devices:
            outbox = device.outbox
            while outbox and outbox[0][0] <= now_ns:
                self._end.write(outbox.popleft()[1])


def connect(
    bench: Bench,
    devices: Sequence[VirtualDevice[Any]],
    buses: Mapping[str, CanEnd],
    serial: Mapping[str, SerialEnd],
) -> list[CanWire | SerialWire]:
    nodes: dict[str, list[VirtualDevice[CanFrame]]] = {name: [] for name in buses}
    sharing: dict[str, list[VirtualDevice[bytes]]] = {}
    for (_, settings), device in zip(bench.devices, devices, strict=True):
        if isinstance(settings, CanSettings):
            nodes[settings.bus].append(device)
        elif isinstance(settings, SerialSettings):  # a port's last part is its wire's name
            sharing.setdefault(PurePath(settings.port).name, []).append(device)
    return [
        *(CanWire(buses[name], nodes[name]) for name in buses if nodes[name]),
        *(SerialWire(serial[name], *sharing[name]) for name in sharing),
    ]
