"""The wiring from the brake modules to the train.

A module holds a brake off through its contacts in series, and doubled modules do so in parallel.
"""

import functools
import operator

from firmware_py.model.events import Event
from hal.samples import EMERGENCY_RELEASED

_PROOF_NS = 200_000_000  # a release this short is the self-test's


class Relays:
    def __init__(self) -> None:
        self.closed = 0  # as the train sees them
        self._paths: dict[int, int] = {}
        self._released_ns = 0

    def switch(self, unit: int, closed: int, cause: str, now_ns: int) -> list[Event]:
        self._paths[unit] = closed
        before, self.closed = self.closed, functools.reduce(operator.or_, self._paths.values())
        if self.closed & ~before & EMERGENCY_RELEASED:
            self._released_ns = now_ns
        dropped = before & ~self.closed & EMERGENCY_RELEASED
        if dropped and now_ns - self._released_ns > _PROOF_NS:
            return [Event(now_ns, "relay_dropped", f"by {cause}")]
        return []
