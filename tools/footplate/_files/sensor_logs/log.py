"""A sensor log in memory."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct, field, structs
from numpy.typing import NDArray

Column = NDArray[np.float64]

PART_ROWS = 4096  # a long log is handled in parts, so that memory does not grow with it


class SensorLog(Struct, frozen=True):
    """Columns of one length. NaN is no reading; the time is always there, and never falls."""

    time_s: Column
    wheel_speed_mps: Column
    yaw_rate_dps: Column
    latitude: Column
    longitude: Column
    satellites: Column
    hdop: Column
    # These may be left out. Specific force, forwards positive, with gravity and bias in it:
    acceleration_mps2: Column = field(default_factory=lambda: np.empty(0))
    radar_speed_mps: Column = field(default_factory=lambda: np.empty(0))
    fix_speed_mps: Column = field(default_factory=lambda: np.empty(0))  # by the Doppler shift

    def __post_init__(self) -> None:
        for name in ("acceleration_mps2", "radar_speed_mps", "fix_speed_mps"):
            if not len(getattr(self, name)):
                structs.force_setattr(self, name, np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.time_s)


class Mounting(NamedTuple):
    """How the sensors sit in the train. A recording, a bench file or a table may say."""

    gyro_m: float  # behind the front
    antenna_m: float
    fix_doubt_s: float = 0.0  # how far a fix's time may be off, by a latency that is unknown
    direction: float = 0.0  # that the train is said to face; 0 if nothing says


# The heading of each in a table, and the most that it can be
MOUNTING_COLUMNS = {
    "gyro_m": ("gyro_offset_m", 4000),
    "antenna_m": ("antenna_offset_m", 4000),
    "fix_doubt_s": ("fix_doubt_s", 10),
    "direction": ("train_facing", 1),
}
AT_THE_FRONT = Mounting(0.0, 0.0)


def has_readings(column: Column) -> bool:
    return not np.isnan(column).all()
