"""What the traction and brake device works: motors, electric brake, friction brake and doors.

Demands are accelerations of the empty train. Every figure is drawn from the seed, within ranges
that are usual for such equipment, and the controller is told none of them.
"""

import math
import random
from collections import deque

from firmware_py.model.train import Train
from sim_hw.vehicle.axles import STEP_S
from sim_hw.vehicle.brakes import rated_mps2

FULL_BRAKE_MPS2 = 5.0  # more than any train has
_MOST_LOAD_PCT = 20.0
_GONE_MPS2 = 0.002
_PAD_SPEED_MPS = 5.0  # pads grip harder below about this


class Lag:
    """A dead time, and then a first-order lag."""

    def __init__(self, dead_s: float, lag_s: float, level: float = 0.0) -> None:
        self.level = level
        self._on_the_way = deque([level] * round(dead_s / STEP_S))
        self._share = 1 - math.exp(-STEP_S / max(lag_s, STEP_S))

    def step(self, demand: float) -> float:
        self._on_the_way.append(demand)
        due = self._on_the_way.popleft()
        self.level += (due - self.level) * self._share
        if not due and self.level < _GONE_MPS2:
            self.level = 0.0
        return self.level


class Drive:
    """The demands and the door release as they stand, and the forces that follow from them."""

    def __init__(self, train: Train, load_pct: float | None, chance: random.Random) -> None:
        """With no `load_pct`, the load is drawn afresh whenever the doors close."""
        self.traction_demand_mps2, self.brake_demand_mps2 = 0.0, FULL_BRAKE_MPS2
        self.doors_released = False
        self.selected = True  # by the driver's switch; otherwise the train obeys his handles
        self.pull_mps2 = self.electric_mps2 = self.friction_mps2 = 0.0
        self.asks_for_traction, self.asks_for_brake = False, True
        self._chance, self._load_pct = chance, load_pct
        self.load_ratio = self._draw_load()  # the true mass over the train file's
        self._brakes = train.brakes
        self._most_mps2, self._power_w_per_kg = train.traction_mps2, train.power_w_per_kg
        draw = chance.uniform
        dead_s, lag_s = draw(0.2, 0.4), draw(0.3, 0.5)  # of the converter
        self._motors = Lag(dead_s, lag_s)
        self._generators = Lag(dead_s, lag_s)
        self._regeneration = train.regeneration_mps2, train.regeneration_w_per_kg
        self._fades_from_mps, self._faded_mps = draw(6, 12) / 3.6, draw(1, 3) / 3.6
        # The train file's idle time is the most that the service brake takes.
        air_s, dead_share = train.idle_times_s(0.0)[1] * draw(0.6, 1.0), draw(0.3, 0.6)
        held_mps2 = rated_mps2(train.brakes, 0.0, 0.0)[1]
        self._cylinders = Lag(air_s * dead_share, air_s * (1 - dead_share), held_mps2)
        # The converter warns of its fading, so that the air comes in time. The lead is a setting.
        self._warning_s = air_s * draw(0.75, 1.25)
        self._pads, self._pad_rise = draw(0.88, 1.05), draw(0.0, 0.15)
        self._closing_s = draw(2.0, 3.5)
        self._open_s = 0.0  # until the doors are shut, if they were to close now

    @property
    def doors_open(self) -> bool:
        return self._open_s > 0

    def step(self, powered: bool, speed_mps: float, acceleration_mps2: float) -> None:
        """`powered` is false once the brake module has cut the traction."""
        speed_mps = abs(speed_mps)
        motor_mps2 = min(self._most_mps2, self._power_w_per_kg / max(speed_mps, 0.1))
        traction_mps2 = brake_mps2 = 0.0
        if self.selected:
            traction_mps2 = min(self.traction_demand_mps2, motor_mps2) * powered
            if self.brake_demand_mps2:
                speed_kmh = 3.6 * speed_mps
                service_mps2 = rated_mps2(self._brakes, speed_kmh, speed_kmh)[1]
                brake_mps2 = min(self.brake_demand_mps2, service_mps2)
        if not powered:
            self._motors.level = 0.0
        self.asks_for_traction, self.asks_for_brake = traction_mps2 > 0, brake_mps2 > 0
        force_mps2, power_w_per_kg = self._regeneration
        electric_mps2 = min(brake_mps2, force_mps2, power_w_per_kg / max(speed_mps, 0.1))
        promised_mps2 = electric_mps2 * self._fade(speed_mps + acceleration_mps2 * self._warning_s)
        pads = self._pads * (1 + self._pad_rise * math.exp(-speed_mps / _PAD_SPEED_MPS))
        load = self.load_ratio
        self.pull_mps2 = min(self._motors.step(traction_mps2), motor_mps2) / load
        self.electric_mps2 = self._generators.step(electric_mps2) * self._fade(speed_mps) / load
        self.friction_mps2 = self._cylinders.step(brake_mps2 - promised_mps2) * pads / load
        self._work_doors()

    def _fade(self, speed_mps: float) -> float:
        share = (speed_mps - self._faded_mps) / (self._fades_from_mps - self._faded_mps)
        return 1.0 if share > 1 else max(share, 0.0)

    def _work_doors(self) -> None:
        if self.doors_released:
            self._open_s = min(self._open_s + STEP_S, self._closing_s)
        elif self._open_s > 0:
            self._open_s -= STEP_S
            if self._open_s <= 0:
                self.load_ratio = self._draw_load()

    def _draw_load(self) -> float:
        drawn_pct = self._chance.uniform(0.0, _MOST_LOAD_PCT)
        return 1 + (drawn_pct if self._load_pct is None else self._load_pct) / 100
