"""The reception reliability coefficient of Maki's paper, and the treatment that it chooses.

The paper gives neither formula nor thresholds, so both are the project's own.
"""

from enum import Enum

from firmware_py.tuning import TUNING

_TUNING = TUNING.gnss


class Treatment(Enum):
    FIX = "take the fix"
    FIX_THEN_COLLATE = "take the fix as the tentative position, and collate curvature"
    TACHOMETER_THEN_COLLATE = "take the tachometer's as the tentative position, and collate"


def reliability(satellites: int | None, hdop: float | None) -> float:
    """From 0 to 1, for an epoch that has a fix: a factor for the count times one for geometry."""
    count = geometry = _TUNING.unstated_share
    if satellites is not None:
        spare = (satellites - _TUNING.fewest_satellite_count) / (
            _TUNING.plenty_satellite_count - _TUNING.fewest_satellite_count
        )
        count = min(max(spare, 0.0), 1.0)
    if hdop is not None and hdop > 0:  # some receivers write 0 for unknown
        geometry = min(_TUNING.ideal_hdop / hdop, 1.0)
    return count * geometry


def treatment(coefficient: float) -> Treatment:
    if coefficient >= _TUNING.high_reliability_share:
        return Treatment.FIX
    return (
        Treatment.FIX_THEN_COLLATE
        if coefficient >= _TUNING.low_reliability_share
        else Treatment.TACHOMETER_THEN_COLLATE
    )
