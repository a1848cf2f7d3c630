"""A short powered move, under the controller's own hand.

A jog begins only if the authority covers its whole length, and ends before it could exceed that
length. The wheels are believed as far as two of them agree. Beyond that the train is taken to have
done all that the traction given, the gradient and the time allow.
"""

import math
from collections.abc import Sequence

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import Jogging, Motion, Movement
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.interval import Estimate, Interval
from firmware_py.model.profile import Steps
from firmware_py.model.train import JOG_MPS2, Train
from firmware_py.model.zone import Zone
from firmware_py.protection.braking import brake_model, on_rail
from firmware_py.protection.plan import Plan
from firmware_py.protection.records import Authority, Track
from firmware_py.protection.route import REACTION_S, Route
from hal.samples import ALL_RELEASED, EMERGENCY_RELEASED, JOG

_BRAKING_FORESIGHT_S = 0.7
_PULLING_FORESIGHT_S = 0.25
_SPENDING_FORESIGHT_S = 1.0
_CRAWL_MPS = 0.1
_BAND = 0.15  # of the speed, within which the train coasts
_OVERSPEED_MPS = 0.9
_BACKWARDS_M = 0.2
_MOVED_M = 0.02
_PULL_UP_S = 1.3  # for traction to move the train once the brakes are off
_STALLED_NS = 500_000_000  # with no count from a train that was under way
_LONGEST_RELEASE_S = 2.0
_LONGEST_JOG_NS = 16_000_000_000
_LEAST_NET_MPS2 = 0.01


class JogError(Exception):
    pass


def uncovered(zone: Zone, fronts_m: Interval, authority: Authority) -> str:
    """Why the authority does not cover a jog, or nothing.

    `fronts_m` runs from the remembered front to the furthest that an unseen push leaves it.
    """
    for front_m, limit_m, name in (
        (fronts_m.high, authority.danger_m, "danger point"),
        (fronts_m.low, authority.end_m, "end of authority"),
    ):
        if front_m + zone.jog_m > limit_m:
            return (
                f"the authority does not cover a jog of {zone.jog_m:g} m: the front may be at "
                f"{abs(front_m):.1f} m, and the {name} is at {abs(limit_m):.1f} m"
            )
    return ""


class Jog:
    """One jog: where and when it began, what it has commanded, and the most it can have run."""

    def __init__(
        self,
        zone: Zone,
        trains: Sequence[Train],
        permille: float,
        fronts_m: Interval,
        movement: Movement,
        both_wheels: bool,
    ) -> None:
        """It may be any of `trains`. `permille` is the worst gradient, in the jog's direction."""
        self.zone = zone
        self.fronts_m = fronts_m  # at the start, as `uncovered` takes them
        self.witnessed = both_wheels  # two wheels have agreed all the way
        self._start = movement.mark
        self._began_ns = self._now_ns = movement.now_ns
        self._wanted_mps = zone.jog_kmh / KMH_PER_MPS
        self._trains, self._permille, self._adhesion = trains, permille, math.inf
        self._stoppings = [Stopping(train, permille, math.inf) for train in trains]
        train = trains[0]
        self._slowing = EMERGENCY_RELEASED if train.brakes.service_interface else 0
        self._traction_mps2 = min(max(one.traction_mps2 for one in trains), JOG_MPS2)
        self._slope_mps2 = -GRAVITY_MPS2 * permille / 1000
        release_s = min(max(train.idle_times_s(0.0)), _LONGEST_RELEASE_S)
        self._patience_ns = round((release_s + _PULL_UP_S) * 1e9)
        # Traction against a brake that is still letting go would count in full with a lone wheel.
        waits = not both_wheels and permille <= 0
        self._pull_from_ns = movement.now_ns + round(waits * release_s * 1e9)
        self._progress_due_ns = movement.now_ns + self._patience_ns
        self._progress_m = self._most_run_m = self._most_mps = 0.0
        self._powered_until_ns = 0
        self._outputs = ALL_RELEASED
        end_m = fronts_m.high + zone.jog_m
        track = Track(Steps.constant(self._wanted_mps), Steps.constant(permille))
        leave = Authority(end_m=end_m, danger_m=end_m, full=False)
        self._plan = Plan(Route(track, train), Steps.constant(math.inf), leave, fronts_m, 0.0)

    def run(self, movement: Movement) -> Estimate:
        """Forwards since the start, by the wheels."""
        now, start, sign = movement.mark, self._start, self.zone.sign
        return Estimate(
            sign * (now.distance_m - start.distance_m), now.run_since(start).facing(sign)
        )

    def count_on(self, adhesion: float) -> None:
        """Take the rail to be no better than this, for the rest of the jog."""
        if adhesion < self._adhesion:
            self._adhesion = adhesion
            self._stoppings = [Stopping(one, self._permille, adhesion) for one in self._trains]

    def follow(self, movement: Movement, both_wheels: bool) -> None:
        """Call in each frame."""
        frame_s, self._now_ns = (movement.now_ns - self._now_ns) / 1e9, movement.now_ns
        powered = self._outputs & JOG or movement.now_ns <= self._powered_until_ns
        gain_mps = (self._slope_mps2 + self._traction_mps2 * bool(powered)) * frame_s
        self._most_mps = max(self._most_mps + gain_mps, 0.0)
        self._most_run_m += self._most_mps * frame_s
        if both_wheels and not movement.slipping:
            self._most_mps = min(self._most_mps, movement.speeds_mps.magnitude)
            self._most_run_m = min(self._most_run_m, self.run(movement).bounds_m.high)
        else:
            self.witnessed = False

    @property
    def speeds_mps(self) -> Interval | None:
        """Bounds that owe nothing to the wheels, for a jog that has only one to go by."""
        return None if self.witnessed else Interval.around(0.0, self._most_mps)

    def end(self) -> None:
        self._outputs = 0

    def longest_stop_m(self, movement: Movement) -> float:
        speed_mps = self._highest_mps(movement)
        return max(stopping.distance_m(speed_mps) for stopping in self._stoppings)

    def longest_stop_ns(self, movement: Movement) -> float:
        speed_mps = self._highest_mps(movement)
        return 1e9 * max(stopping.time_s(speed_mps) for stopping in self._stoppings)

    def spent(self, movement: Movement) -> bool:
        """Whether the train must brake now to stay within the jog's length."""
        return self._furthest_run_m(movement) + self.longest_stop_m(movement) >= self.zone.jog_m

    def as_supervised(self, movement: Movement) -> Jogging:
        front_m = self.fronts_m.high + self._furthest_run_m(movement)
        speed_mps = self._highest_mps(movement)
        motion = Motion(movement.now_ns, front_m, front_m, front_m, speed_mps, 0.0, 0.0, False)
        return Jogging(self._plan, motion)

    def steer(self, movement: Movement) -> int:
        """The outputs that hold the jog's speed."""
        now_ns, sign = movement.now_ns, self.zone.sign
        self._watch(movement)
        speed_mps, gain_mps2 = sign * movement.speed_mps, sign * movement.acceleration_mps2
        coasting_mps = speed_mps + min(gain_mps2, self._slope_mps2) * _BRAKING_FORESIGHT_S
        # It pulls in few, long turns, since the lag of each counts against a lone wheel.
        pulled_mps = speed_mps + max(gain_mps2, 0.0) * _PULLING_FORESIGHT_S
        enough_mps = self._wanted_mps * (1 if self._outputs & JOG else 1 - _BAND)
        if self._pull_would_spend(movement):  # a slower train gets further within the length
            enough_mps = min(enough_mps, _CRAWL_MPS)
        # Where only the emergency brake can slow the train, it stays on to a stand.
        stopping = not (self._outputs or movement.standstill)
        if stopping or coasting_mps > self._wanted_mps * (1 + _BAND):
            self._outputs, self._progress_due_ns = self._slowing, now_ns + self._patience_ns
        elif pulled_mps < enough_mps and now_ns >= self._pull_from_ns:
            self._outputs = ALL_RELEASED | JOG
            self._powered_until_ns = now_ns + round(BOUNDS.jog_traction_lag_s * 1e9)
        else:
            self._outputs = ALL_RELEASED
        return self._outputs

    def _pull_would_spend(self, movement: Movement) -> bool:
        gain_mps = (self._traction_mps2 + self._slope_mps2) * _SPENDING_FORESIGHT_S
        speed_mps = self._highest_mps(movement) + max(gain_mps, 0.0)
        stop_m = max(stopping.distance_m(speed_mps) for stopping in self._stoppings)
        return self._furthest_run_m(movement) + stop_m >= self.zone.jog_m

    def _furthest_run_m(self, movement: Movement) -> float:
        return max(self._most_run_m, self.run(movement).likely_m)

    def _highest_mps(self, movement: Movement) -> float:
        return max(self._most_mps, abs(movement.speed_mps))

    def _watch(self, movement: Movement) -> None:
        now_ns, run_m = movement.now_ns, self.run(movement).likely_m
        if run_m < -_BACKWARDS_M:
            raise JogError("the jog goes the wrong way")
        if abs(run_m - self._progress_m) >= _MOVED_M:
            self._progress_m = run_m
            self._progress_due_ns = max(self._progress_due_ns, now_ns + _STALLED_NS)
        if now_ns > min(self._progress_due_ns, self._began_ns + _LONGEST_JOG_NS):
            raise JogError("the jog goes nowhere")
        if self.zone.sign * movement.speed_mps > self._wanted_mps + _OVERSPEED_MPS:
            raise JogError("the jog is too fast")


class Stopping:
    """The longest that a jogging train can take to stop."""

    def __init__(self, train: Train, permille: float, adhesion: float) -> None:
        """`adhesion` is infinite unless it is reduced."""
        model = on_rail(brake_model(train, 10.0, permille, safe=True), adhesion)
        self._falling_mps2 = GRAVITY_MPS2 * max(-permille, 0.0) / 1000
        self._pulling_mps2 = min(train.traction_mps2, JOG_MPS2) + self._falling_mps2
        self._powered_s = REACTION_S + train.traction_cut_s
        self._rolling_s = max(model.emergency.build_up_s - train.traction_cut_s, 0.0)
        steps = model.emergency.steps
        weakest_mps2 = min(steps[1].min(), steps[-1, 0])  # the cap at a walking pace, if any
        net_mps2 = float(weakest_mps2) - self._falling_mps2
        self._braking_mps2 = max(net_mps2, _LEAST_NET_MPS2)

    def time_s(self, speed_mps: float) -> float:
        top_mps = self._speeds_mps(speed_mps)[1]
        return self._powered_s + self._rolling_s + top_mps / self._braking_mps2

    def distance_m(self, speed_mps: float) -> float:
        cut_mps, top_mps = self._speeds_mps(speed_mps)
        unbraked_m = (speed_mps + cut_mps) * self._powered_s + (cut_mps + top_mps) * self._rolling_s
        return unbraked_m / 2 + top_mps**2 / (2 * self._braking_mps2)

    def _speeds_mps(self, speed_mps: float) -> tuple[float, float]:
        """When the traction has gone, and when the brake acts."""
        cut_mps = speed_mps + self._pulling_mps2 * self._powered_s
        return cut_mps, cut_mps + self._falling_mps2 * self._rolling_s
