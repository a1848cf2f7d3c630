"""Whether somebody has taken the train over. A desk that is merely heard is no driver."""

import math
from collections.abc import Sequence

from firmware_py.frame import Controls
from hal.samples import DeskSample

_LONGEST_PRESS_NS = 3_000_000_000  # a button that stays down for longer is stuck
_JOG_TRACTION_NS = 1_000_000_000  # until the desk no longer shows the traction of a jog


class Attendance:
    """The desk's buttons and traction line as last heard, and since when a driver may act."""

    def __init__(self, attended: bool) -> None:
        self.attended = attended
        self._down_since_ns: list[float | None] = [-math.inf, -math.inf]  # acknowledge, override
        self._traction = True  # like the buttons, it must first be seen off
        self._left_ns = 0

    def leave(self, now_ns: int) -> None:
        """Call for as long as the train falls asleep or wakes. What is done meanwhile is void."""
        self.attended, self._left_ns = False, now_ns

    def update(self, samples: Sequence[DeskSample], controls: Controls, now_ns: int) -> None:
        at_the_desk = False
        for sample in samples:
            for button, down in enumerate((sample.acknowledge, sample.override)):
                since_ns = self._down_since_ns[button]
                if down and since_ns is None:
                    self._down_since_ns[button], at_the_desk = now_ns, True
                elif not down and since_ns is not None:
                    self._down_since_ns[button] = None
                    self.attended |= since_ns > max(now_ns - _LONGEST_PRESS_NS, self._left_ns)
            if sample.traction and not self._traction:
                self.attended |= now_ns - self._left_ns > _JOG_TRACTION_NS
            self._traction = sample.traction is not False
        if (controls.acknowledged or controls.overridden) and not at_the_desk:
            self.attended = True  # by the operator's command
