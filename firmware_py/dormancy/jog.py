"""A short powered move, under the controller's own hand."""

from firmware_py.frame import Movement
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.interval import Estimate
from firmware_py.model.train import JOG_MPS2, Train
from firmware_py.model.zone import Zone
from firmware_py.protection.braking import brake_model
from firmware_py.protection.route import REACTION_S
from hal.samples import ALL_RELEASED, EMERGENCY_RELEASED, JOG

_FORESIGHT_S = 0.7
_BAND = 0.15  # of the speed, within which the train coasts
_OVERSPEED_MPS = 0.9
_BACKWARDS_M = 0.2
_MOVED_M = 0.02
_PULL_UP_S = 1.3  # for traction to move the train once the brakes are off
_LONGEST_RELEASE_S = 2.0
_LONGEST_JOG_NS = 16_000_000_000
_LEAST_NET_MPS2 = 0.01


class JogError(Exception):
    pass


class Jog:
    """One jog: where and when it began, and what it may do."""

    def __init__(self, zone: Zone, train: Train, permille: float, movement: Movement) -> None:
        """`permille` is the worst gradient in the zone, in the direction of the jog."""
        self._zone = zone
        self._start = movement.mark
        self._began_ns = movement.now_ns
        self._wanted_mps = zone.jog_kmh / KMH_PER_MPS
        self._slowing = EMERGENCY_RELEASED if train.brakes.service_interface else 0
        self._stopping = Stopping(train, permille)
        release_s = min(max(train.idle_times_s(0.0)), _LONGEST_RELEASE_S)
        self._patience_ns = (release_s + _PULL_UP_S) * 1e9

    def run(self, movement: Movement) -> Estimate:
        """Forwards since the start."""
        now, start, sign = movement.mark, self._start, self._zone.sign
        return Estimate(
            sign * (now.distance_m - start.distance_m), now.run_since(start).facing(sign)
        )

    def spent(self, movement: Movement) -> bool:
        """Whether the train must brake now to stay within the jog's length."""
        stop_m = self._stopping.distance_m(movement.speeds_mps.magnitude)
        return self.run(movement).bounds_m.high + stop_m >= self._zone.jog_m

    def steer(self, movement: Movement) -> int:
        """The outputs that hold the jog's speed."""
        sign, run_m = self._zone.sign, self.run(movement).likely_m
        speed_mps, elapsed_ns = sign * movement.speed_mps, movement.now_ns - self._began_ns
        if run_m < -_BACKWARDS_M:
            raise JogError("the jog goes the wrong way")
        if elapsed_ns > (self._patience_ns if abs(run_m) < _MOVED_M else _LONGEST_JOG_NS):
            raise JogError("the jog goes nowhere")
        if speed_mps > self._wanted_mps + _OVERSPEED_MPS:
            raise JogError("the jog is too fast")
        soon_mps = speed_mps + sign * movement.acceleration_mps2 * _FORESIGHT_S
        if soon_mps > self._wanted_mps * (1 + _BAND):
            return self._slowing
        return ALL_RELEASED | JOG * (soon_mps < self._wanted_mps * (1 - _BAND))


class Stopping:
    """The longest that a jogging train can take to stop."""

    def __init__(self, train: Train, permille: float) -> None:
        model = brake_model(train, 10.0, permille, safe=True)
        self._falling_mps2 = GRAVITY_MPS2 * max(-permille, 0.0) / 1000
        self._pulling_mps2 = min(train.traction_mps2, JOG_MPS2) + self._falling_mps2
        self._powered_s = REACTION_S + train.traction_cut_s
        self._rolling_s = max(model.emergency.build_up_s - train.traction_cut_s, 0.0)
        net_mps2 = float(model.emergency.steps[1].min()) - self._falling_mps2
        self._braking_mps2 = max(net_mps2, _LEAST_NET_MPS2)

    def distance_m(self, speed_mps: float) -> float:
        cut_mps = speed_mps + self._pulling_mps2 * self._powered_s
        top_mps = cut_mps + self._falling_mps2 * self._rolling_s
        unbraked_m = (speed_mps + cut_mps) * self._powered_s + (cut_mps + top_mps) * self._rolling_s
        return unbraked_m / 2 + top_mps**2 / (2 * self._braking_mps2)
