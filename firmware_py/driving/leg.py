"""The speed to follow from one call to the next."""

import math
from typing import NamedTuple

from firmware_py.driving.envelope import Ability, Envelope
from firmware_py.model.mission import Configuration
from firmware_py.model.station import Call


class Setpoint(NamedTuple):
    speed_mps: float
    acceleration_mps2: float
    coast: bool = False


FASTEST = Setpoint(math.inf, 0.0)


class Leg:
    """The fastest run: it asks for nothing less than the envelope allows."""

    def __init__(self, call: Call, mark_m: float, configuration: Configuration) -> None:
        self.planned_s = call.run_s
        self.in_hand_s: float | None = None

    def update(
        self,
        envelope: Envelope,
        ability: Ability,
        front_m: float,
        speed_mps: float,
        elapsed_s: float,
    ) -> None:
        """One slice of planning. `elapsed_s` is 0 until the train first moves."""

    def at(self, front_m: float) -> Setpoint:
        return FASTEST
