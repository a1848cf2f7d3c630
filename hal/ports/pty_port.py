"""The device's end of a pseudo-terminal. Its other end looks like a serial port."""

import contextlib
import os
from pathlib import Path

from hal.ports.base import MAX_READ_BYTES

FOLDER_PREFIX = "footplate-"  # of the temporary folder that holds a simulator's links


def available() -> bool:
    return hasattr(os, "openpty")


def _mortal_name(terminal: int) -> str:
    """If the system has one, a name that ends with this process, however that ends."""
    name, own = os.ttyname(terminal), f"/proc/{os.getpid()}/fd/{terminal}"
    with contextlib.suppress(OSError):
        if Path(own).samefile(name):
            return own
    return name


class PtyPort:
    """A pseudo-terminal that another process opens as a serial port.

    It is reached through the symbolic link `path`, since the system reuses terminal names at once.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.up = False
        self._master = self._slave = -1
        self._fetched = b""
        self.set_plugged(True)

    def fileno(self) -> int:
        return self._master

    def fetch(self) -> None:
        """Take in what has arrived, for the next `read`."""
        with contextlib.suppress(BlockingIOError):
            self._fetched += os.read(self._master, MAX_READ_BYTES)

    def read(self) -> bytes:
        data, self._fetched = self._fetched, b""
        return data

    def write(self, data: bytes) -> None:
        if self.up:
            with contextlib.suppress(BlockingIOError):
                os.write(self._master, data)

    def set_plugged(self, plugged: bool) -> None:
        if plugged == self.up:
            return
        self.up = plugged
        if plugged:
            import tty  # Windows has none

            # The slave stays open here, or the master would fail while nobody is connected.
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self.path.symlink_to(_mortal_name(self._slave))
        else:
            self.path.unlink(missing_ok=True)
            os.close(self._master)
            os.close(self._slave)

    def close(self) -> None:
        self.set_plugged(False)
