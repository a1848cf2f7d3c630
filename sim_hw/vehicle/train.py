"""The simulated train: traction, brakes, resistance, gradient and adhesion.

It moves in steps of constant acceleration, so a device can ask where it is at any moment.
"""

import bisect
import itertools
import math
import random

from firmware_py.model import profile
from firmware_py.model.brakes import FrictionBrakes
from firmware_py.model.train import JOG_MPS2
from hal.samples import EMERGENCY_RELEASED, JOG, SERVICE_RELEASED, TRACTION_ALLOWED
from sim_hw.scenario import Scenario
from sim_hw.vehicle.axles import BEHIND_M, GRAVITY_MPS2, RIM_MPS, STEP_S, roll
from sim_hw.vehicle.brakes import ROTATING_MASS, Actuator, Brakes
from sim_hw.vehicle.drive import Drive
from sim_hw.vehicle.energy import EnergyMeter
from sim_hw.vehicle.rail import rail_table
from sim_hw.vehicle.relays import Relays
from sim_hw.vehicle.wheels import Wheel, draw_axles

STEP_NS = round(STEP_S * 1e9)
_TRACTION_RISE_S = 0.5
_LEAST_ROTATING = 0.02  # wheels have some inertia, whatever the train file says
_SLIP_LOSS = 0.1  # of the force, when a fault makes the wheels slip by their whole speed
_PUSH_MPS = 2.0
_PUSH_MPS2 = 0.3
_TOW_LAG_S = 0.05
_TOW_ROPE_S = 0.3  # with no word from the real wheel for this long, the train stands


class Terrain:
    """Heights in the direction of travel."""

    def __init__(self, gradients: profile.Steps) -> None:
        self._slopes = [permille / 1000 for permille in gradients.values]
        self._starts_m = gradients.starts_m
        self._anchors_m = [0.0, *gradients.starts_m[1:]]
        spans = zip(self._slopes, itertools.pairwise(self._anchors_m), strict=False)
        rises_m = (slope * (end_m - start_m) for slope, (start_m, end_m) in spans)
        self._heights_m = [0.0, *itertools.accumulate(rises_m)]

    def mean_slope(self, from_m: float, to_m: float) -> float:
        return (self._height_m(to_m) - self._height_m(from_m)) / (to_m - from_m)

    def _height_m(self, position_m: float) -> float:
        index = bisect.bisect_right(self._starts_m, position_m) - 1
        return self._heights_m[index] + self._slopes[index] * (position_m - self._anchors_m[index])


class SimulatedTrain:
    """The true train: its place and speed, its handles and relays, its brakes and its wheels."""

    role = "train"
    unit = 0

    def __init__(self, scenario: Scenario, chance: random.Random) -> None:
        self.data = train = scenario.train
        self.facing = 1  # -1 while the far cab leads
        self._scenario = scenario
        self._length_m = scenario.true_length_m()
        self._face(scenario.mission.direction)
        stated_pct = None if isinstance(train.brakes, FrictionBrakes) else train.rotating_mass_pct
        inertia = ROTATING_MASS if stated_pct is None else 1 + stated_pct / 100
        self._gravity_mps2 = GRAVITY_MPS2 / inertia
        self._rotating = max(inertia - 1, _LEAST_ROTATING)
        self._brakes = Brakes(train, STEP_S, chance)
        worn_mm = chance.uniform(775, 835)
        self.wheels = [
            Wheel(unit, worn_mm + chance.uniform(-5, 5), random.Random(chance.random()))
            for unit in range(2)
        ]
        self.relays = Relays()
        self.power_handle = 0.0
        self.brake_handle = 1.0
        # At the start of the present step, in the direction of travel:
        self.time_ns = 0
        self.front_m = self.direction * scenario.start_m + chance.uniform(-0.1, 0.1)
        self.speed_mps = self.acceleration_mps2 = 0.0
        # The train lines: each is set from when its effort is asked for until the force has gone.
        self.traction_line, self.braking_line = False, True
        self._own_mps = self._next_own_mps = 0.0  # without any push
        self._push_mps = self._next_push_mps = self._push_left_m = 0.0
        self._axles = draw_axles(train.length_m, chance)
        self._traction = Actuator(0.0, _TRACTION_RISE_S, 0.1, STEP_S, 0.0)
        self._cut_ns = round(train.traction_cut_s * 1e9)
        self._powered_ns = -math.inf
        self._traction_sign = 1
        self._jog_handle = min(JOG_MPS2 / train.traction_mps2, 1.0) * train.brakes.jog_interface
        self._origin_m = self.front_m
        self._tow: tuple[float, float, float] | None = None
        self._resistance = train.resistance_n_per_kn
        self._traction_mps2, self._power_w_per_kg = train.traction_mps2, train.power_w_per_kg
        self._regeneration = train.regeneration_mps2, train.regeneration_w_per_kg
        self.meter = EnergyMeter(train, 1000 * train.mass_t * inertia, STEP_S)
        self.drive: Drive | None = None
        self._drive_seed, self._load_pct = f"{scenario.seed} drive", scenario.load_pct

    def fit_drive(self) -> Drive:
        """For the traction and brake device, on a train that has one."""
        self.drive = Drive(self.data, self._load_pct, random.Random(self._drive_seed))
        return self.drive

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._brakes.service_loss = faults.get("weak", 0.0) / 100
        self._traction_sign = 0 if "stuck" in faults else -1 if "wrong" in faults else 1

    @property
    def pushed(self) -> bool:
        return bool(self._push_left_m or self._push_mps)

    def tow(self, time_ns: float, run_m: float, speed_mps: float) -> None:
        """From now on it follows a real wheel, which had run this far at that time."""
        self._tow = time_ns, self._origin_m + self.facing * run_m, self.facing * speed_mps

    def change_cab(self, far: bool) -> None:
        """The cab relay, which stays as it is set. An interlock frees it only at standstill."""
        moving = self.speed_mps or self._next_own_mps or self.pushed
        if far == (self.facing < 0) or moving:
            return
        self.facing = -self.facing
        self.front_m, self._origin_m = (
            self._length_m - at_m for at_m in (self.front_m, self._origin_m)
        )
        self._tow = None  # until the real wheel is next heard
        self._axles[:, BEHIND_M] = self._length_m - self._axles[:, BEHIND_M]
        for wheel in self.wheels:
            wheel.turn()
        self._face(-self.direction)

    def push(self, distance_m: float) -> None:
        self._push_left_m += distance_m

    def position_m(self, time_ns: int, offset_m: float = 0.0) -> float:
        """The line position of a point `offset_m` from the first cab, at a time near this step."""
        if self.facing < 0:
            offset_m = self._length_m - offset_m
        span_s = (time_ns - self.time_ns) / 1e9
        run_m = (self.speed_mps + self.acceleration_mps2 * span_s / 2) * span_s
        return self.direction * (self.front_m + run_m - offset_m)

    def step(self) -> None:
        self.time_ns += STEP_NS
        self._own_mps, self._push_mps = self._next_own_mps, self._next_push_mps
        speed_mps = self._own_mps + self._push_mps
        self.front_m += (self.speed_mps + speed_mps) / 2 * STEP_S
        self.speed_mps = speed_mps

        self._next_own_mps, one_mps, other_mps = self._roll()
        if self._tow:
            self._next_own_mps = self._axles[:, RIM_MPS] = self._follow(*self._tow)
            one_mps = other_mps = (self._own_mps + self._next_own_mps) / 2
        pushed_mps = 0.0
        if self._push_left_m or self._push_mps:
            self._next_push_mps = self._shove()
            pushed_mps = (self._push_mps + self._next_push_mps) / 2
        next_mps = self._next_own_mps + self._next_push_mps
        self.acceleration_mps2 = (next_mps - speed_mps) / STEP_S
        mean_mps = (speed_mps + next_mps) / 2
        one, other = self.wheels
        one.step(one_mps + pushed_mps, mean_mps)
        other.step(other_mps + pushed_mps, mean_mps)

    def _face(self, direction: int) -> None:
        line, self.direction = self._scenario.line, direction
        self.terrain = Terrain(profile.gradients_permille(line, direction))
        self._curves = (
            Terrain(profile.curve_resistance_permille(line, direction)) if line.curve else None
        )
        self._rails = rail_table(self._scenario.facing(direction))

    def _efforts_mps2(self) -> tuple[float, float]:
        """What the traction and the brakes ask of the wheels."""
        relays = self.relays.closed
        if relays & TRACTION_ALLOWED:
            self._powered_ns = self.time_ns
        powered = self.time_ns - self._powered_ns <= self._cut_ns
        handle = self._jog_handle if relays & JOG else self.power_handle
        pull_mps2 = self._traction.step(handle if powered else 0.0)
        self.traction_line = pull_mps2 > 0
        if pull_mps2:
            full_mps2 = min(self._traction_mps2, self._power_w_per_kg / max(self._own_mps, 0.1))
            pull_mps2 *= full_mps2 * self._traction_sign
        service = not relays & SERVICE_RELEASED and self.data.brakes.service_interface
        emergency = not relays & EMERGENCY_RELEASED
        brake_mps2 = self._brakes.step(emergency, service, self.brake_handle, self._own_mps)
        self.braking_line = emergency or service or self.brake_handle > 0 or brake_mps2 > 0
        if (pull_mps2 or brake_mps2) and (speed_mps := abs(self._own_mps)):
            force_mps2, power_w_per_kg = (0.0, 0.0) if emergency else self._regeneration
            electric_mps2 = min(brake_mps2, force_mps2, power_w_per_kg / speed_mps)
            self.meter.add(pull_mps2, electric_mps2, speed_mps)
        if self.drive:
            pull_mps2, brake_mps2 = self._add_drive(self.drive, powered, pull_mps2, brake_mps2)
        one, other = self.wheels
        if slip := one.forced_slip or other.forced_slip:
            kept = 1 - _SLIP_LOSS * abs(slip)
            return pull_mps2 * kept, brake_mps2 * kept
        return pull_mps2, brake_mps2

    def _add_drive(
        self, drive: Drive, powered: bool, pull_mps2: float, brake_mps2: float
    ) -> tuple[float, float]:
        """The greater of two brake demands counts, as in the train's own brake control."""
        drive.step(powered, self._own_mps, self.acceleration_mps2)
        driven_mps2 = drive.electric_mps2 + drive.friction_mps2
        self.traction_line |= drive.pull_mps2 > 0 or drive.asks_for_traction
        self.braking_line |= driven_mps2 > 0 or drive.asks_for_brake
        electric_mps2 = drive.electric_mps2 if driven_mps2 > brake_mps2 else 0.0
        load = drive.load_ratio
        self.meter.add(load * drive.pull_mps2, load * electric_mps2, abs(self._own_mps))
        return pull_mps2 + self._traction_sign * drive.pull_mps2, max(brake_mps2, driven_mps2)

    def _roll(self) -> tuple[float, float, float]:
        pull_mps2, brake_mps2 = self._efforts_mps2()
        speed_mps = self._own_mps
        speed_kmh = abs(speed_mps) * 3.6
        constant, linear, square = self._resistance
        resistance = (constant + (linear + square * speed_kmh) * speed_kmh) / 1000
        rear_m = self.front_m - self.data.length_m
        if self._curves:
            resistance += self._curves.mean_slope(rear_m, self.front_m)
        slope = self.terrain.mean_slope(rear_m, self.front_m)
        return roll(
            self._axles,
            self._rails,
            self.front_m,
            speed_mps,
            pull_mps2,
            brake_mps2,
            slope * self._gravity_mps2,
            resistance * self._gravity_mps2,
            self._rotating,
        )

    def _follow(self, time_ns: float, front_m: float, speed_mps: float) -> float:
        age_s = (self.time_ns - time_ns) / 1e9
        if age_s > _TOW_ROPE_S:
            return 0.0
        behind_m = front_m + speed_mps * age_s - self.front_m
        return speed_mps + behind_m / _TOW_LAG_S if speed_mps or abs(behind_m) > 1e-3 else 0.0

    def _shove(self) -> float:
        """A shunter's move, on top of whatever the train does itself."""
        self._push_left_m -= self._push_mps * STEP_S
        left_m, reach_mps = self._push_left_m, _PUSH_MPS2 * STEP_S
        if abs(left_m) < 1e-4 and abs(self._push_mps) < 3 * reach_mps:
            self._push_left_m = 0.0
            return 0.0
        wanted_mps = math.copysign(min(_PUSH_MPS, math.sqrt(_PUSH_MPS2 * abs(left_m))), left_m)
        return min(max(wanted_mps, self._push_mps - reach_mps), self._push_mps + reach_mps)
