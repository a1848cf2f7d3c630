"""Ports and a clock that give a recorded frame's inputs again."""

from typing import Any

from footplate._recording.format import Frame
from hal.rig import Ports


class _Tape:
    """A serial or CAN port. What is written to it is in the frame's own traffic."""

    def __init__(self) -> None:
        self.received: Any = None
        self.up, self.backlog = True, False

    def read(self) -> Any:
        return self.received

    def write(self, sent: Any, /) -> None:
        pass

    def close(self) -> None:
        pass


class Tapes:
    """It is also the clock."""

    def __init__(self, first: Frame) -> None:
        self._serial = {name: _Tape() for name in first.serial}
        self._can = {name: _Tape() for name in first.can}
        self._time_ns = 0
        self.ports = Ports({**self._serial}, {**self._can})

    def load(self, frame: Frame) -> None:
        self._time_ns = frame.time_ns
        for name, traffic in frame.serial.items():
            tape = self._serial[name]
            tape.received, tape.up = traffic.received, traffic.up
        for name, frames in frame.can.items():
            tape = self._can[name]
            tape.received, tape.up, tape.backlog = frames.received, frames.up, frames.backlog

    def now_ns(self) -> int:
        return self._time_ns

    def wait_until(self, deadline_ns: int) -> None:
        pass

    def stopwatch_ns(self) -> int:
        return 0
