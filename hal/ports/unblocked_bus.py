"""Keeps a python-can back end's waits out of the frame. Many wait whatever timeout they are given.

A thread does all the sending. Receiving stays in the frame, where a frame's age is best known,
unless the back end is found to wait there too.
"""

import contextlib
import errno
import queue
import threading
import time
from collections import deque
from collections.abc import Callable

import can

SEND_TIMEOUT_S = 0.05
_STALE_S = 0.03  # a command that has waited this long has been overtaken by newer ones
_STUCK_S = 0.25
_SHUTDOWN_S = 1.0
_RETRY_S = 0.0005
_AT_ONCE_S = 0.003
_TRIAL_S = 0.05
_MOST_UNREAD = 4096


class UnblockedBus:
    """A back end behind `send` and `recv` that return at once. Its errors are raised later."""

    def __init__(self, bus: can.BusABC, send_timeout_s: float | None, marks_echoes: bool) -> None:
        """With `marks_echoes`, a frame whose `is_rx` is false is one that this bus has sent."""
        self._bus = bus
        self._send_timeout_s = send_timeout_s
        self._marks_echoes = marks_echoes
        self._unsent: queue.SimpleQueue[tuple[float, can.Message] | None] = queue.SimpleQueue()
        self._sending_since_s: float | None = None
        self._send_error: Exception | None = None
        self._discarding = self._closing = False
        self._unread: deque[can.Message | Exception] | None = None
        self._threads = [threading.Thread(target=self._send_all, name="CAN send", daemon=True)]
        if not _receives_at_once(bus):
            self._unread = deque(maxlen=_MOST_UNREAD)
            self._threads.append(
                threading.Thread(target=self._receive_all, args=(self._unread,), daemon=True)
            )
        for thread in self._threads:
            thread.start()

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        now_s, since_s = time.monotonic(), self._sending_since_s
        if self._send_error is not None:
            raise self._send_error
        if since_s is not None and now_s - since_s > _STUCK_S:
            raise can.CanTimeoutError("the adapter takes no more frames")
        self._unsent.put((now_s, msg))

    def recv(self, timeout: float | None = None) -> can.Message | None:
        if self._unread is None:
            message = self._bus.recv(0)
        elif not self._unread:
            return None
        elif isinstance(item := self._unread.popleft(), Exception):
            raise item
        else:
            message = item
        if message is not None and not self._marks_echoes:
            message.is_rx = True
        return message

    def flush_tx_buffer(self) -> None:
        """Discard what is unsent. Some back ends wait for it instead, perhaps for ever."""
        self._discarding = True
        _call_within(_STUCK_S, self._bus.flush_tx_buffer)

    def shutdown(self) -> None:
        """The last brake command goes out first, unless the adapter is stuck."""
        self._closing = True
        self._unsent.put(None)
        for thread in self._threads:
            thread.join(_STUCK_S)
        self._discarding = True
        _call_within(_SHUTDOWN_S, self._bus.shutdown)

    def _send_all(self) -> None:
        for queued_s, message in iter(self._unsent.get, None):
            self._sending_since_s = now_s = time.monotonic()
            if now_s - queued_s <= _STALE_S and not self._discarding:
                try:
                    self._send(message, queued_s + _STALE_S)
                except Exception as error:
                    self._send_error = error
                    return
            self._sending_since_s = None

    def _send(self, message: can.Message, until_s: float) -> None:
        while True:
            try:
                return self._bus.send(message, timeout=self._send_timeout_s)
            except can.CanOperationError as error:
                # SocketCAN's queue holds ten frames, and a burst can fill it for a moment.
                if error.error_code != errno.ENOBUFS or time.monotonic() > until_s:
                    raise
            time.sleep(_RETRY_S)

    def _receive_all(self, unread: deque[can.Message | Exception]) -> None:
        while not self._closing:
            try:
                if (message := self._bus.recv(_TRIAL_S)) is not None:
                    unread.append(message)
            except Exception as error:
                unread.append(error)
                time.sleep(_RETRY_S)


def _call_within(seconds: float, call: Callable[[], None]) -> None:
    """A call that takes longer is left to itself."""

    def quietly() -> None:
        with contextlib.suppress(Exception):
            call()

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    thread.join(seconds)


def _receives_at_once(bus: can.BusABC) -> bool:
    """Whether `recv(0)` is quick when there is nothing. What it finds on the way is stale."""
    until_s, tries = time.perf_counter() + _TRIAL_S, 0
    while (began_s := time.perf_counter()) < until_s or tries < 2:
        tries += 1
        with contextlib.suppress(Exception):
            if bus.recv(0) is None and time.perf_counter() - began_s < _AT_ONCE_S:
                return True
    return False
