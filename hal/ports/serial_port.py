"""A serial port that never blocks or raises in a frame, and comes back after being replugged."""

import contextlib
import errno
import io
import os
import select
import time

import serial

from hal.ports.base import MAX_READ_BYTES, PortError
from hal.ports.keeper import Keeper

SETTLE_S = 0.02  # an adapter hands over what it had kept within 16 ms of being opened
_POLL_S = 0.0005
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_REMEDIES = {
    errno.ENOENT: "it does not exist; plug the device in, or correct the name in the bench file",
    errno.ENXIO: "its device is unplugged; plug it in",
    errno.ENODEV: "its device is unplugged; plug it in",
    errno.EACCES: "permission is denied; join the group that owns it (often dialout)",
    errno.EAGAIN: "it is in use: another program has it open; close that program",
    errno.EBUSY: "it is in use: another program has it open; close that program",
}


class SerialPort:
    """An open serial device, which is down while a thread reopens it after a failure."""

    def __init__(self, path: str, baud: int, greeting: bytes = b"", parity: str = "none") -> None:
        """`greeting` is sent at every opening, to set up an adapter."""
        self.up = False
        self._path = path
        self._baud = baud
        self._greeting = greeting
        self._parity = _PARITIES[parity]
        self._raw: io.FileIO | None = None
        self._open()
        self._keeper = Keeper(path, self._drop, self._open)

    def read(self) -> bytes:
        if not self.up:
            return b""
        try:
            if self._raw is None:
                return self._serial.read(MAX_READ_BYTES)
            data = self._raw.read(MAX_READ_BYTES)
        except OSError:
            self._fail()
            return b""
        if data == b"":  # an idle port gives None
            self._fail()
        return data or b""

    def wait_for_input(self, timeout_s: float) -> None:
        """For a thread, and never a frame. It may return early."""
        with contextlib.suppress(OSError, ValueError):  # the port may be closed meanwhile
            if self.up and self._raw is not None:
                select.select([self._raw], [], [], timeout_s)
                return
        time.sleep(_POLL_S if self.up else timeout_s)

    def write(self, data: bytes) -> None:
        """A full queue is a fault: what waits in it is stale, and may end in half a frame."""
        if not self.up:
            return
        try:
            written = (self._raw or self._serial).write(data)
        except OSError:
            written = 0
        if written != len(data):
            self._fail()

    def close(self) -> None:
        self._keeper.end()
        if not self.up:
            self._drop()
        self.up = False
        with contextlib.suppress(OSError):
            self._serial.close()

    def _fail(self) -> None:
        self.up = False
        self._keeper.report_failure()

    def _drop(self) -> None:
        with contextlib.suppress(Exception):  # termios.error is no OSError
            self._serial.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._serial.close()

    def _open(self) -> None:
        try:
            port = serial.Serial(
                self._path,
                self._baud,
                parity=self._parity,
                timeout=0,
                write_timeout=0,
                exclusive=True,
                # Makes an idle read differ from a hang-up.
                inter_byte_timeout=0 if os.name == "posix" else None,
            )
        except Exception as error:  # termios.error is no OSError, and Windows has no termios
            remedy = _REMEDIES.get(getattr(error, "errno", None) or 0)
            remedy = remedy or f"it is not a usable serial port ({error}); check the bench file"
            raise PortError(f"cannot open {self._path}: {remedy}") from error
        with contextlib.suppress(OSError, ValueError, AttributeError, NotImplementedError):
            port.set_low_latency_mode(True)
        # pyserial's own read costs several system calls, and its write spins on a full buffer.
        if os.name == "posix":
            self._raw = io.FileIO(port.fileno(), "r+", closefd=False)
        time.sleep(SETTLE_S)
        with contextlib.suppress(Exception):  # the first read will find a port that has gone again
            port.reset_input_buffer()
            (self._raw or port).write(self._greeting)
        self._serial, self.up = port, True
