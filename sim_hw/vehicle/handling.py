"""How a driver works the handles: by the train file, the route's gradients and what he feels.

His brake answers only after its dead time. So he keeps in mind what he has already asked of it,
and asks for what the train will need by the time that it answers.
"""

import random
from collections import deque
from collections.abc import Callable

from firmware_py.model.train import Train
from sim_hw.vehicle.axles import GRAVITY_MPS2
from sim_hw.vehicle.brakes import (
    DEAD_SHARE,
    RAMP_SHARE,
    ROTATING_MASS,
    Actuator,
    guaranteed_share,
    rated_mps2,
)

PERIOD_S = 0.1

_FEELING_LAG_S = 0.6
_FEELING_NOISE_MPS2 = 0.06  # at each period, before the lag smooths it
_RESPONSE_S = 1.5
_LEARNING_S = 5.0
_MAX_SURPLUS_MPS2 = 0.12
_FEELS_ABOVE_MPS = 1.0
_LEAST_FELT_MPS2 = 0.08
_SHORTFALL = 0.8  # of what he asks
_NOTICING_S = 1.5
_FORGETTING_MPS3 = 0.0003
_WELL_BELOW_MPS = 1.0


class Feeling:
    """A driver's sense of acceleration, late and noisy, set against what he expects."""

    def __init__(self, chance: random.Random) -> None:
        self.surplus_mps2 = 0.0  # what the train does beyond its figures, as in a curve
        self.grip_mps2 = GRAVITY_MPS2  # the most that he trusts the rail to give
        self._chance = chance
        self._felt_mps2 = self._effort_mps2 = self._drag_mps2 = 0.0
        self._short_s = 0.0

    def sense(self, true_mps2: float, effort_mps2: float, drag_mps2: float, judge: bool) -> None:
        """`effort_mps2` and `drag_mps2` are what he expects. He learns only if he can `judge`."""
        share = PERIOD_S / _FEELING_LAG_S
        noisy_mps2 = true_mps2 + self._chance.gauss(0, _FEELING_NOISE_MPS2)
        self._felt_mps2 += share * (noisy_mps2 - self._felt_mps2)
        self._effort_mps2 += share * (effort_mps2 - self._effort_mps2)
        self._drag_mps2 += share * (drag_mps2 - self._drag_mps2)
        if not judge:
            self._short_s = 0.0
            return
        given_mps2 = self._felt_mps2 + self._drag_mps2
        achieved_mps2 = given_mps2 if self._effort_mps2 > 0 else -given_mps2
        self.grip_mps2 += _FORGETTING_MPS3 * PERIOD_S
        expected_mps2 = _SHORTFALL * abs(self._effort_mps2) - _LEAST_FELT_MPS2
        if _LEAST_FELT_MPS2 < achieved_mps2 < expected_mps2:
            self._short_s += PERIOD_S
            if self._short_s > _NOTICING_S:
                self.grip_mps2 = min(self.grip_mps2, achieved_mps2)
            return
        self._short_s = 0.0
        surplus_mps2 = given_mps2 - self._effort_mps2
        surplus_mps2 = min(max(surplus_mps2, -_MAX_SURPLUS_MPS2), _MAX_SURPLUS_MPS2)
        self.surplus_mps2 += (surplus_mps2 - self.surplus_mps2) * PERIOD_S / _LEARNING_S


class Handling:
    """A driver's hand on the handle, and his picture of what the brake is about to do."""

    def __init__(
        self, train: Train, mean_slope: Callable[[float, float], float], chance: random.Random
    ) -> None:
        self.feeling = Feeling(chance)
        self.handle = -1.0  # from full brake at -1 to full power at 1
        emergency_s, service_s = train.idle_times_s(0.0)
        self._train = train
        self.mean_slope = mean_slope
        self._resistance = train.resistance_n_per_kn
        self._brake = Actuator.of_brake(service_s, PERIOD_S)
        self._rise = PERIOD_S / max(RAMP_SHARE * service_s, PERIOD_S)
        # The share of the brake that he wants in each period from now until its dead time is over
        periods = max(round(DEAD_SHARE * service_s / PERIOD_S), 1)
        self._wishes = deque([1.0] * periods, periods)
        self._ramp_s = 0.25 * service_s + 0.2  # he starts this much earlier still, for the ramp
        self.lead_s = periods * PERIOD_S + self._ramp_s
        self._response_s = _RESPONSE_S + 0.3 * service_s
        # Gathering speed brings every limit nearer, the more so the slower the brake is.
        self._gentle_s = _RESPONSE_S + 1.5 * max(emergency_s - 1, train.traction_cut_s - 1, 0)
        self._front_m = self._speed_mps = self._drag_mps2 = self._initial_mps = 0.0
        self._traction_mps2 = self._service_mps2 = 1.0  # at full handle, by the train file
        self.trusted_mps2 = 1.0  # the most of the service brake that he plans with

    def observe(self, front_m: float, speed_mps: float, true_mps2: float, in_charge: bool) -> None:
        """Once a period. He is not `in_charge` while the controller brakes."""
        train = self._train
        self._front_m, self._speed_mps = front_m, speed_mps
        braking = self._brake.step(max(-self.handle, 0.0))
        self._initial_mps = max(self._initial_mps if braking else 0.0, abs(speed_mps))
        emergency_mps2, self._service_mps2 = rated_mps2(
            train.brakes, 3.6 * abs(speed_mps), 3.6 * self._initial_mps
        )
        self.trusted_mps2 = min(self._service_mps2, guaranteed_share(train.brakes) * emergency_mps2)
        self._traction_mps2 = min(train.traction_mps2, train.power_w_per_kg / max(speed_mps, 0.1))
        effort_mps2 = max(self.handle, 0.0) * self._traction_mps2 - braking * self._service_mps2
        drag_mps2 = self._known_drag_mps2(0.0)
        judge = in_charge and speed_mps > _FEELS_ABOVE_MPS
        self.feeling.sense(true_mps2, effort_mps2, drag_mps2, judge)
        self._drag_mps2 = drag_mps2 - self.feeling.surplus_mps2

    def foresee(self) -> tuple[float, float]:
        """How far the train runs in `lead_s` with no traction, and its speed then."""
        asked_s = sum(self._wishes) * PERIOD_S + self._wishes[-1] * self._ramp_s
        brake_mps2 = min(asked_s / self.lead_s * self._service_mps2, self.feeling.grip_mps2)
        speed_mps = max(self._speed_mps, 0.0)
        drag_mps2 = self._known_drag_mps2(speed_mps * self.lead_s / 2) - self.feeling.surplus_mps2
        then_mps = speed_mps - (brake_mps2 + drag_mps2) * self.lead_s
        if then_mps < 0:
            return speed_mps**2 / (2 * (brake_mps2 + drag_mps2)), 0.0
        return (speed_mps + then_mps) / 2 * self.lead_s, then_mps

    def hold(self, handle: float) -> None:
        self.handle = handle
        self._wishes.append(min(max(-handle, 0.0), self._wishes[-1] + self._rise))

    def follow(self, wanted_mps: float, slowing_mps2: float, foreseen: tuple[float, float]) -> None:
        """Aim at this speed, falling at this rate, at the place that he has `foreseen`."""
        if wanted_mps <= 0:
            self.hold(-1.0)
            return
        run_m, then_mps = foreseen
        drag_mps2 = self._known_drag_mps2(run_m) - self.feeling.surplus_mps2
        brake_mps2 = (then_mps - wanted_mps) / self._response_s + slowing_mps2 - drag_mps2
        wishes = self._wishes
        wishes.append(min(max(brake_mps2 / self._service_mps2, 0.0), wishes[-1] + self._rise, 1.0))
        # A release acts at once, so he holds the handle until every wish has had its turn.
        self.handle = -max(wishes)
        if self.handle:
            coasting_mps = self._speed_mps + 2 * self.lead_s * max(-drag_mps2, 0.0)
            if coasting_mps > wanted_mps - min(_WELL_BELOW_MPS, wanted_mps / 2) or wishes[-1]:
                return
            wishes.extend([0.0] * len(wishes))
        short_mps = wanted_mps + slowing_mps2 * self.lead_s - self._speed_mps
        response_s = self._gentle_s if short_mps > 0 else _RESPONSE_S
        pull_mps2 = short_mps / response_s - slowing_mps2 + self._drag_mps2
        # He shuts off as the need to brake comes near.
        pull_mps2 = min(
            pull_mps2, -brake_mps2 * self._response_s / _RESPONSE_S + max(self._drag_mps2, 0.0)
        )
        self.handle = min(max(pull_mps2 / self._traction_mps2, 0.0), 1.0)

    def _known_drag_mps2(self, ahead_m: float) -> float:
        """By the gradient and the train file's running resistance."""
        front_m, speed_kmh = self._front_m + ahead_m, 3.6 * abs(self._speed_mps)
        constant, linear, square = self._resistance
        resistance = (constant + (linear + square * speed_kmh) * speed_kmh) / 1000
        slope = self.mean_slope(front_m - self._train.length_m, front_m)
        return (resistance + slope) * GRAVITY_MPS2 / ROTATING_MASS
