"""A dormancy zone: where a train may sleep, and how it finds its position again."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_py.model.base import SIGNS, Data, Direction, PositionM
from firmware_py.model.interval import Interval

LengthM = Annotated[float, Meta(ge=0.01, le=1000)]
DelayS = Annotated[float, Meta(ge=0, le=10)]

LEAST_JOG_M = 0.5  # on a loop

_TOLERANCES_M = {"loop": 0.25, "balise": 1.0, "conventional": 0.0}


class Zone(Data, frozen=True, kw_only=True):
    """It is also one section of the secondary train detection."""

    method: Literal["loop", "balise", "conventional"]
    from_m: PositionM
    to_m: PositionM
    window_m: tuple[PositionM, PositionM]  # where the front must stop
    direction: Direction = "up"  # in which the sleeping train faces
    jog_m: LengthM = 5.0  # the longest jog, stopping included
    jog_kmh: Annotated[float, Meta(ge=1, le=5)] = 3.0
    reserved_m: Annotated[float, Meta(ge=0, le=1000)] = 10.0  # kept free beyond the zone
    wake_group: Annotated[int, Meta(ge=0, le=16382)] | None = None
    tolerance_m: LengthM | None = None  # between the remembered and the measured position
    # For the layout rules alone: V, T1, T2, D, W and S of Hu et al.
    entry_kmh: Annotated[float, Meta(ge=1, le=200)] = 15.0
    read_delay_s: DelayS = 0.1
    processing_s: DelayS = 0.3
    stopping_error_m: LengthM = 0.5
    wheel_error_pct: Annotated[float, Meta(ge=0.01, le=20)] = 2.0
    installation_m: Annotated[float, Meta(ge=0, le=100)] = 0.5

    def __post_init__(self) -> None:
        if not self.from_m <= self.window_m[0] < self.window_m[1] <= self.to_m:
            raise ValueError("window_m must be [lower, higher], between from_m and to_m")

    @property
    def sign(self) -> int:
        return SIGNS[self.direction]

    @property
    def allowed_difference_m(self) -> float:
        return self.tolerance_m or _TOLERANCES_M[self.method]

    def holds(self, interval_m: Interval, length_m: float) -> bool:
        """Whether a train whose front is in this interval is surely all inside."""
        rears_m = [front_m - self.sign * length_m for front_m in interval_m]
        return self.from_m <= min(*interval_m, *rears_m) and max(*interval_m, *rears_m) <= self.to_m

    def window_holds(self, interval_m: Interval) -> bool:
        return self.window_m[0] <= interval_m.low and interval_m.high <= self.window_m[1]
