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

    def __post_init__(self) -> None:
        for name in ("acceleration_mps2", "radar_speed_mps"):
            if not len(getattr(self, name)):
                structs.force_setattr(self, name, np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.time_s)


class Mounting(NamedTuple):
    """How far the sensors are behind the front. A recording, a bench file or a table may say."""

    gyro_m: float
    antenna_m: float


OFFSET_COLUMNS = ("gyro_offset_m", "antenna_offset_m")  # that hold those in a table
AT_THE_FRONT = Mounting(0.0, 0.0)


def has_readings(column: Column) -> bool:
    return not np.isnan(column).all()
