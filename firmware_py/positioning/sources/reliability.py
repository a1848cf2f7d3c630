"""The reception reliability coefficient of Maki's paper, and the treatment that it chooses.

The paper gives neither formula nor thresholds, so both are the project's own.
"""

from enum import Enum

HIGH = 0.6
LOW = 0.2

_FEWEST_SATELLITES, _PLENTY_OF_SATELLITES = 3, 8
_IDEAL_HDOP = 1.2
_UNSTATED = 0.7  # for a figure that the receiver does not give; two of them make a middling fix


class Treatment(Enum):
    FIX = "take the fix"
    FIX_THEN_COLLATE = "take the fix as the tentative position, and collate curvature"
    TACHOMETER_THEN_COLLATE = "take the tachometer's as the tentative position, and collate"


def reliability(satellites: int | None, hdop: float | None) -> float:
    """From 0 to 1, for an epoch that has a fix: a factor for the count times one for geometry."""
    count = geometry = _UNSTATED
    if satellites is not None:
        spare = (satellites - _FEWEST_SATELLITES) / (_PLENTY_OF_SATELLITES - _FEWEST_SATELLITES)
        count = min(max(spare, 0.0), 1.0)
    if hdop is not None and hdop > 0:  # some receivers write 0 for unknown
        geometry = min(_IDEAL_HDOP / hdop, 1.0)
    return count * geometry


def treatment(coefficient: float) -> Treatment:
    if coefficient >= HIGH:
        return Treatment.FIX
    return Treatment.FIX_THEN_COLLATE if coefficient >= LOW else Treatment.TACHOMETER_THEN_COLLATE
