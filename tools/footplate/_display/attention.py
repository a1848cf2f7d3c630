"""Keeps a run from ending by itself while somebody at the page is busy with it."""

import math
import time
from collections.abc import Callable

_PAGE_SILENT_S = 4.0  # an open page speaks once a second
_AFTER_A_COMMAND_S = 15.0
_TO_READ_ADVICE_S = 30.0


class Attention:
    """What the page has lately done, on the wall clock. A page that is closed holds nothing."""

    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._clock_s = clock_s
        self._watched_until_s = self._filling_until_s = self._patient_until_s = -math.inf
        self._offered = False  # time to read has been given since the last command

    def hear_page(self, filling: bool) -> None:
        self._watched_until_s = self._clock_s() + _PAGE_SILENT_S
        if filling:
            self._filling_until_s = self._watched_until_s

    def hear_command(self) -> None:
        self._patient_until_s, self._offered = self._clock_s() + _AFTER_A_COMMAND_S, False

    def wait_s(self, needs_driver: bool) -> float:
        """How much longer a run that is due to end should go on. Infinite under a form."""
        now_s = self._clock_s()
        if now_s < self._filling_until_s:
            return math.inf
        if now_s >= self._watched_until_s:
            return 0.0
        if needs_driver and not self._offered:
            self._patient_until_s, self._offered = now_s + _TO_READ_ADVICE_S, True
        return max(self._patient_until_s - now_s, 0.0)
