"""Reopens a failed port in a thread of its own, since opening and closing can block."""

import contextlib
import threading
from collections.abc import Callable

from hal.ports.base import PortError

FIRST_RETRY_S = 0.02
_LAST_RETRY_S = 0.25
_END_WAIT_S = 2.0  # a back end may take far longer to give up opening


class Keeper:
    """A thread that closes a port when told of its failure, and retries until it reopens."""

    def __init__(self, name: str, drop: Callable[[], None], reopen: Callable[[], None]) -> None:
        """`reopen` raises PortError for as long as the device is away."""
        self._drop = drop
        self._reopen = reopen
        self._failed = threading.Event()
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._keep, name=f"reopen {name}", daemon=True)
        self._thread.start()

    def report_failure(self) -> None:
        self._failed.set()

    def end(self) -> None:
        self._ending.set()
        self._failed.set()
        self._thread.join(_END_WAIT_S)

    def _keep(self) -> None:
        while self._failed.wait() and not self._ending.is_set():
            self._failed.clear()
            # At once: while the old descriptor is open, a replugged device gets a new name.
            self._drop()
            retry_s = FIRST_RETRY_S
            while not self._ending.wait(retry_s):
                retry_s = min(2 * retry_s, _LAST_RETRY_S)
                with contextlib.suppress(PortError):
                    self._reopen()
                    break
            if self._ending.is_set():
                return
