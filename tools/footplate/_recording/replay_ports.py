"""Ports and a clock that give a recorded frame's inputs again."""

from typing import Any

from footplate._recording.format import Frame
from hal.rig import Ports


class _ReplayPort:
    """A serial or CAN port. It drops what is written, since the rig keeps its own copy of that."""

    def __init__(self) -> None:
        self.received: Any = None
        self.up, self.backlog = True, False

    def read(self) -> Any:
        return self.received

    def write(self, sent: Any, /) -> None:
        pass

    def close(self) -> None:
        pass


class ReplayPorts:
    """A bench's ports and its clock. After `load`, they give what they gave in that frame."""

    def __init__(self, first: Frame) -> None:
        self._serial = {name: _ReplayPort() for name in first.serial}
        self._can = {name: _ReplayPort() for name in first.can}
        self._time_ns = 0
        self.ports = Ports({**self._serial}, {**self._can})

    def load(self, frame: Frame) -> None:
        self._time_ns = frame.time_ns
        for name, traffic in frame.serial.items():
            port = self._serial[name]
            port.received, port.up = traffic.received, traffic.up
        for name, frames in frame.can.items():
            port = self._can[name]
            port.received, port.up, port.backlog = frames.received, frames.up, frames.backlog

    def now_ns(self) -> int:
        return self._time_ns

    def wait_until(self, deadline_ns: int) -> None:
        pass

    def stopwatch_ns(self) -> int:
        return 0
