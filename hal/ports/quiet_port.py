"""Keeps Modbus's silence of 3.5 characters between the end of a reply and the next request.

A frame cannot tell how long ago its input came, and to wait a frame each time would halve the
pace. So a thread notes when bytes arrive, and they are handed over only once the silence after them
is complete. A request made on seeing a reply can then go out at once, at the time that its driver
takes for the measurement.
"""

import threading
import time
from collections.abc import Callable

from hal.ports.base import MAX_READ_BYTES
from hal.ports.serial_port import SerialPort

_LONGEST_FRAME_BYTES = 256


class QuietPort:
    """A serial port whose input is held back, and whose output waits, until the line is silent."""

    def __init__(
        self, port: SerialPort, silence_s: float, now_s: Callable[[], float] = time.perf_counter
    ) -> None:
        self._port = port
        self._silence_s = silence_s
        self._now_s = now_s
        self._lock = threading.Lock()
        self._received = self._unsent = b""
        self._silent_s = 0.0  # when the silence after the last byte is complete
        self._send_by_s = 0.0
        self._closing = False
        self._thread = threading.Thread(target=self._watch, name="Modbus silence", daemon=True)
        self._thread.start()

    @property
    def up(self) -> bool:
        return self._port.up

    def read(self) -> bytes:
        with self._lock:
            self._fetch()
            if self._now_s() < self._silent_s and len(self._received) <= _LONGEST_FRAME_BYTES:
                return b""
            data, self._received = self._received, b""
        return data

    def write(self, data: bytes) -> None:
        """It waits only behind a reply that was given up, or noise. A newer request replaces it."""
        with self._lock:
            self._fetch()
            # Endless noise must not keep a brake command back.
            self._unsent, self._send_by_s = data, self._now_s() + 2 * self._silence_s
            self._send_if_due()

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        if self._unsent:
            time.sleep(self._silence_s)
            self._port.write(self._unsent)
            self._unsent = b""
        self._port.close()

    def _watch(self) -> None:
        while not self._closing:
            if len(self._received) < MAX_READ_BYTES:
                self._port.wait_for_input(self._silence_s)
            else:
                time.sleep(self._silence_s)
            with self._lock:
                self._fetch()
                self._send_if_due()

    def _fetch(self) -> None:
        if data := self._port.read():
            self._received = (self._received + data)[-MAX_READ_BYTES:]
            self._silent_s = self._now_s() + self._silence_s

    def _send_if_due(self) -> None:
        if self._unsent and self._now_s() >= min(self._silent_s, self._send_by_s):
            self._port.write(self._unsent)
            self._unsent = b""
