"""What passes between the receiver's parts. They count time in ticks of 10 ms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_py.cab_signal.reports import Code
from firmware_py.model.track_codes import Cycle

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Phasors = NDArray[np.complex128]

TICKS_PER_S = 100
BAND_RATE_HZ = 400  # of the complex samples around a carrier
HISTORY_TICKS = 2048  # like every ring here, a power of two


class Reading(NamedTuple):
    """A code on which two decoders agree."""

    source: str  # the carrier that it came on
    code: Code
    start_tick: int  # of the stretch of signal that they saw
    end_tick: int
    # The source was surely on the rails at some time by the one, and at some time after the other.
    present_by_tick: int
    present_after_tick: int
    expiry_tick: int
    powers: Floats | None = None  # the ring of a continuous carrier's power in each tick
    cycle: Cycle | None = None  # of an AC code, where that is beyond doubt


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)
