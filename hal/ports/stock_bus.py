"""Any python-can back end as a frame port. Back ends raise all sorts, so all is caught."""

import contextlib
import time
from collections.abc import Callable
from typing import Protocol

import can

from hal.ports.base import MAX_READ_FRAMES
from hal.ports.keeper import Keeper
from hal.protocols.canopen import EXTENDED, MAX_EXTENDED_ID, CanFrame

SILENCE_S = 1.0  # a bus that is spoken to and says nothing for this long may have a dead adapter
_MOST_ERRORS = 8  # in a row; one alone may be no more than a damaged frame
_BUS_OFF = 0x040  # among SocketCAN's error classes


def to_message(frame: CanFrame) -> can.Message:
    return can.Message(
        arbitration_id=frame.id & MAX_EXTENDED_ID,
        data=frame.data,
        is_extended_id=frame.id >= EXTENDED,
        is_fd=len(frame.data) > 8,
    )


def to_frame(message: can.Message) -> CanFrame | None:
    # An error frame's class sits in its id, where it can look like SYNC.
    if message.is_error_frame or message.is_remote_frame:
        return None
    return CanFrame(message.arbitration_id | EXTENDED * message.is_extended_id, bytes(message.data))


class BackEnd(Protocol):
    """The part of a python-can bus that is used."""

    def send(self, msg: can.Message, timeout: float | None = None) -> None: ...

    def recv(self, timeout: float | None = None) -> can.Message | None: ...

    def flush_tx_buffer(self) -> None: ...

    def shutdown(self) -> None: ...


class StockBus:
    """Wraps a python-can bus, so that its errors take the port down and raise nothing."""

    def __init__(
        self, connect: Callable[[], BackEnd], now_s: Callable[[], float] = time.monotonic
    ) -> None:
        """`connect` raises PortError."""
        self.up = self.backlog = False
        self.errors = self._errors_in_a_row = 0
        self._unanswered_since_s: float | None = None
        self._connect = connect
        self._now_s = now_s
        self._open()
        self._keeper = Keeper("CAN", self._drop, self._open)

    def read(self) -> list[CanFrame]:
        frames = []
        self.backlog = False
        for _ in range(MAX_READ_FRAMES):
            if not self.up:
                break
            try:
                message = self._bus.recv(0)
            except Exception:
                self._count_error(fatal=self._errors_in_a_row + 1 >= _MOST_ERRORS)
                continue
            self._errors_in_a_row = 0
            if message is None:
                break
            if message.is_error_frame:
                self._count_error(fatal=bool(message.arbitration_id & _BUS_OFF))
            # Some adapters hand back what they send, also when no node is there.
            elif message.is_rx and (frame := to_frame(message)) is not None:
                frames.append(frame)
        else:
            self.backlog = True
        if frames:
            self._unanswered_since_s = None
        return frames

    def write(self, frames: list[CanFrame]) -> None:
        """A full queue is a fault: reopening is the one way to empty it of stale commands."""
        if not self.up:
            return
        try:
            for frame in frames:
                self._bus.send(to_message(frame), timeout=0)
        except Exception:
            self._count_error(fatal=True)
            return
        if self._unanswered_since_s is None:
            self._unanswered_since_s = self._now_s()
        elif self._now_s() - self._unanswered_since_s > SILENCE_S:
            self._fail()

    def close(self) -> None:
        self._keeper.end()
        self.up = False
        with contextlib.suppress(Exception):
            self._bus.shutdown()

    def _count_error(self, fatal: bool) -> None:
        self.errors += 1
        self._errors_in_a_row += 1
        if fatal:
            self._fail()

    def _fail(self) -> None:
        self.up = False
        self._keeper.report_failure()

    def _drop(self) -> None:
        for step in (self._bus.flush_tx_buffer, self._bus.shutdown):
            with contextlib.suppress(Exception):
                step()

    def _open(self) -> None:
        self._bus = self._connect()
        self._errors_in_a_row, self._unanswered_since_s = 0, None
        self.up = True
