"""A line's stations, and the calls that a train makes at them."""

from typing import Annotated

from msgspec import Meta, Struct

from firmware_py.model.base import Data, PositionM

MAX_SLACK_PCT = 300

ToleranceM = Annotated[float, Meta(ge=0.02, le=100)]
SlackPct = Annotated[float, Meta(ge=0, le=MAX_SLACK_PCT)]

_DOOR_WINDOW_M = 2.0  # what a platform without screen doors has to spare


class Station(Data, frozen=True, kw_only=True):
    """The marks are for the train's front. What is left out for running down is as for up."""

    name: Annotated[str, Meta(min_length=1)]
    stop_m: PositionM
    stop_down_m: PositionM | None = None
    tolerance_m: ToleranceM = 0.3  # a stop this near the mark, either way, is on it
    tolerance_down_m: ToleranceM | None = None
    door_window_m: ToleranceM | None = None  # doors may open this near the mark, either way

    def __post_init__(self) -> None:
        widest_m = max(self.tolerance_for(1), self.tolerance_for(-1))
        if self.door_window_m is not None and self.door_window_m < widest_m:
            raise ValueError(
                f"door_window_m: {self.door_window_m:g} m is less than the stopping tolerance of "
                f"{widest_m:g} m, so a good stop could leave the doors shut; widen it"
            )

    def mark_for(self, direction: int) -> float:
        return self.stop_m if direction > 0 or self.stop_down_m is None else self.stop_down_m

    def tolerance_for(self, direction: int) -> float:
        return self.tolerance_m if direction > 0 else self.tolerance_down_m or self.tolerance_m

    def door_window_for(self, direction: int) -> float:
        return self.door_window_m or max(_DOOR_WINDOW_M, 2 * self.tolerance_for(direction))


class Call(Struct, frozen=True, kw_only=True):
    """A stop that the train is to make, with its station's figures for the way it arrives."""

    station: str
    direction: int  # of the leg that ends here; if not that of the leg before, the train turns back
    stop_m: float  # the mark, as a position on the line
    tolerance_m: float
    door_window_m: float
    dwell_s: float
    run_s: float | None = None  # from departure to arrival; by default the fastest and the slack
