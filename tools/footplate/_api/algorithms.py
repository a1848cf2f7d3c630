"""What a user's estimator and supervisor are, and what the supervisor is told.

These types are apart from the controller's own, which may change while these may not.
"""

from collections.abc import Callable
from typing import Literal, Protocol

from msgspec import Struct

from footplate._api.readings import Readings
from footplate._api.values import Record


class Situation(Struct, frozen=True, kw_only=True):
    """The train and what lies ahead of it, as the controller knows them.

    Speeds are positive forwards. A distance counts forwards from the furthest that the front can
    be, unless it says otherwise.
    """

    time_s: float
    position_m: float | None  # of the leading cab, on the line; None while it is not located
    min_m: float | None
    max_m: float | None
    direction: int  # +1 if the train faces rising positions, else -1
    speed_mps: float
    max_speed_mps: float  # the fastest that it can really be running
    acceleration_mps2: float
    standstill: bool
    limit_mps: float  # the lowest under the whole train, and that of the mode
    limits: list[tuple[float, float]]  # the distance to each change of limit, and the new limit
    gradients: list[tuple[float, float]]  # from the rear on, in per mille; uphill is positive
    to_end_m: float  # to the end of authority, from the estimate
    end_mps: float  # 0, but for a limit of authority
    to_danger_m: float
    release_mps: float  # at which it may creep up to the end of authority; 0 if it may not
    emergency_mps2: float  # the least that each brake gives on the level, on this route's rail
    service_mps2: float
    emergency_delay_s: float  # from the demand until the brake acts
    service_delay_s: float


class Estimator(Protocol):
    """It may also have `take_start_zone(low_m, high_m)`."""

    def update(self, readings: Readings, /) -> tuple[float | None, float, float] | None:
        """The front's position and the interval that holds it, or None if it could be anywhere."""


class Supervisor(Protocol):
    def update(
        self, situation: Situation, /
    ) -> Literal["warning", "service_brake", "emergency_brake"] | None:
        """What it demands in this frame."""


# Each is called with the configuration at every power-up, so a class will do. Text names one.
EstimatorMaker = Callable[[Record], Estimator] | str
SupervisorMaker = Callable[[Record], Supervisor] | str
