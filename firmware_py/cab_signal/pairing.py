"""Which aspect goes with which DDX message.

An aspect counts free blocks from the section that sent it, but only DDX names that section and its
track. Both are held for seconds after they were last heard. So the old aspect can stand beside the
next section's message, or the other track's green beside this track's message. A code therefore
pairs with a message only if that message's frames, with none missing, span the whole stretch of
signal in which the code was read.
"""

from collections import deque

from firmware_py.cab_signal.evidence import Reading
from firmware_py.cab_signal.reports import Code, Pair
from firmware_py.model.ddx import DdxMessage

_KEPT_READINGS = 64  # more than come in the time of two frames


class Pairing:
    """One coil's recent readings of a code, and the last joint among them."""

    def __init__(self) -> None:
        self._readings: deque[Reading] = deque(maxlen=_KEPT_READINGS)
        self._joint_tick = -1.0

    def offer(self, reading: Reading) -> None:
        self._readings.append(reading)

    def cross(self, earliest_tick: float) -> None:
        """What was read before a joint says nothing of the rails under the coil now."""
        self._joint_tick = earliest_tick

    def pair(self, shown: Code, message: DdxMessage, from_tick: int, to_tick: int) -> Pair | None:
        """Frames of `message` have followed each other from the one tick to the other."""
        from_tick = max(from_tick, int(self._joint_tick) + 1)
        worst = shown.aspect
        for reading in reversed(self._readings):
            # A worse aspect needs no frame to bear it out.
            if reading.code.aspect.rank < worst.rank:
                worst = reading.code.aspect
            if from_tick <= reading.start_tick and reading.end_tick <= to_tick:
                return Pair(shown.system, worst, message)
        return None
