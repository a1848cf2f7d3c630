"""The simulated train's brakes. This physics is the simulator's own, not the controller's."""

import random
from collections import deque
from collections.abc import Sequence

from firmware_py.model.brakes import FrictionBrakes, GammaBrakes, LambdaBrakes
from firmware_py.model.train import Train

ROTATING_MASS = 1.06
DEAD_SHARE, RAMP_SHARE = 0.4, 1.2  # of the idle time, which is the dead time and half the ramp
_MAX_RELEASE_S = 2.0


def shoe_friction(shoe: str, speed_kmh: float, initial_kmh: float) -> float:
    v = speed_kmh
    if shoe == "medium-phosphorus":
        return 0.356 * (3.6 * v + 100) / (14 * v + 100) + 0.0007 * (110 - initial_kmh)
    if shoe == "high-phosphorus":
        return 0.372 * (17 * v + 100) / (60 * v + 100) + 0.0012 * (120 - initial_kmh)
    if shoe == "low-friction":
        return 0.202 * (4 * v + 150) / (10 * v + 150) + 0.0006 * (100 - initial_kmh)
    return (0.358 if shoe == "disc" else 0.322) * (v + 150) / (2 * v + 150)


class Actuator:
    """Follows a demand from 0 to 1: after a dead time, and then along a ramp."""

    def __init__(self, dead_s: float, rise_s: float, fall_s: float, step_s: float, level: float):
        self.level = level
        self._on_the_way = deque([level] * round(dead_s / step_s))
        self._rise = step_s / max(rise_s, step_s)
        self._fall = step_s / max(fall_s, step_s)

    @classmethod
    def of_brake(cls, idle_s: float, step_s: float) -> "Actuator":
        """Fully applied."""
        release_s = min(idle_s, _MAX_RELEASE_S)
        return cls(DEAD_SHARE * idle_s, RAMP_SHARE * idle_s, release_s, step_s, 1.0)

    def step(self, demand: float) -> float:
        self._on_the_way.append(demand)
        due = self._on_the_way.popleft()
        if demand < due:  # a release does not wait for the dead time
            due = demand
        if due > self.level:
            self.level = min(self.level + self._rise, due)
        elif due < self.level:
            self.level = max(self.level - self._fall, due)
        return self.level


def _stepped_mps2(steps: Sequence[tuple[float, float]], speed_kmh: float) -> float:
    return next(mps2 for from_kmh, mps2 in reversed(steps) if speed_kmh > from_kmh or not from_kmh)


def rated_mps2(
    brakes: FrictionBrakes | GammaBrakes | LambdaBrakes, speed_kmh: float, initial_kmh: float
) -> tuple[float, float]:
    """Of the emergency and the service brake, by the train file."""
    if isinstance(brakes, FrictionBrakes):
        friction = max(shoe_friction(brakes.shoe, speed_kmh, initial_kmh), 0.01)
        emergency_mps2 = friction * brakes.braking_ratio * 9.81 / ROTATING_MASS
        return emergency_mps2, brakes.service_factor * emergency_mps2
    if isinstance(brakes, GammaBrakes):
        return (
            _stepped_mps2(brakes.emergency_mps2, speed_kmh),
            _stepped_mps2(brakes.service_mps2, speed_kmh),
        )
    return (
        max(brakes.kv * brakes.kr, 1) * (0.0075 * brakes.percentage + 0.076),
        0.0075 * min(brakes.percentage, 135) + 0.076,
    )


def guaranteed_share(brakes: FrictionBrakes | GammaBrakes | LambdaBrakes) -> float:
    """The share of the rated emergency brake that the train file vouches for."""
    if isinstance(brakes, FrictionBrakes):
        return brakes.safety_factor
    if isinstance(brakes, GammaBrakes):
        return brakes.k_dry * brakes.k_wet
    return min(brakes.kv * brakes.kr, 1)


class Brakes:
    """The emergency brake, and the service brake as the controller and the driver each work it."""

    def __init__(self, train: Train, step_s: float, chance: random.Random) -> None:
        self.service_loss = 0.0  # the share of the controller's service brake that a fault takes
        self._brakes = train.brakes
        # A gamma or lambda train's figures are guaranteed, while shoes may do a little worse.
        self._health = chance.uniform(
            0.95 if isinstance(train.brakes, FrictionBrakes) else 1.0, 1.08
        )
        self._initial_kmh = 0.0
        emergency_s, service_s = train.idle_times_s(0.0)
        self._emergency, self._service, self._drivers = (
            Actuator.of_brake(idle_s * chance.uniform(0.85, 1.0), step_s)
            for idle_s in (emergency_s, service_s, service_s)
        )

    def step(self, emergency: bool, service: bool, handle: float, speed_mps: float) -> float:
        """The deceleration that the brakes ask of the rails."""
        service_share = max(
            self._service.step(service) * (1 - self.service_loss), self._drivers.step(handle)
        )
        emergency_share = self._emergency.step(emergency)
        speed_kmh = abs(speed_mps) * 3.6
        if not (service_share or emergency_share):
            self._initial_kmh = speed_kmh
            return 0.0
        initial_kmh = max(self._initial_kmh, speed_kmh)
        emergency_mps2, service_mps2 = rated_mps2(self._brakes, speed_kmh, initial_kmh)
        return self._health * max(emergency_share * emergency_mps2, service_share * service_mps2)
