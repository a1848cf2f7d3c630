"""What can be speeding the train up or slowing it now. All is signed forwards.

The desk may tell whether traction and brake are at work. Where it does not, both may be.
"""

from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import AccelerationLimits
from firmware_py.model import profile
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.interval import ANYWHERE, ZERO, Interval
from firmware_py.model.mission import Configuration
from firmware_py.tuning import TUNING
from hal.samples import EMERGENCY_RELEASED, SERVICE_RELEASED, DeskSample, Inputs

_TUNING = TUNING.forces


class Pull(NamedTuple):
    """The forces as they bear on one bound of the speed, signed so that it is the upper one."""

    slope_mps2: float  # the most that gravity adds
    gain_mps2: float  # the most that gravity, traction and a shunter add
    loss_mps2: float  # the most that gravity and resistance take away
    brake_mps2: float  # the most that the brake does; 0 while it is off
    # While a wheel slips, the rail is giving all that it can. That moves the train towards the
    # wheel's speed by at least this much. None while the brake, or the traction, is off.
    sliding_mps2: float | None
    creeping_mps2: float | None


class Forces:
    """The train lines as last heard, the gradients round the train, and what follows from both."""

    def __init__(self, configuration: Configuration, limits: AccelerationLimits) -> None:
        self.limits = limits
        # Whether each may be at work, or a wheel may not yet have recovered from it
        self.traction = self.braking = True
        self.poor_rail = False  # adhesion is reduced, so deep slip is expected and need not show
        self._pulling = True  # whether traction may be at work now
        self._direction = direction = configuration.mission.direction
        self._length_m = configuration.train.length_m
        self._steepest_permille = configuration.steepest_permille
        self._gradients: profile.Steps | None = None
        if configuration.rules.track_data == "database":  # otherwise only the worst is known
            self._gradients = profile.gradients_permille(configuration.line, direction)
        self._curves_permille = max(
            profile.curve_resistance_permille(configuration.line, direction).values
        )
        self._heard_ns: int | None = None
        self._desk = DeskSample(acknowledge=False)
        self._traction_ns = self._braking_ns = 0  # when each line was last on, or not heard
        self._released_ns = 0  # when the emergency brake was last released
        self._review_ns = 0
        self._review(ANYWHERE, ZERO)

    def update(
        self,
        inputs: Inputs,
        outputs: int,
        limits: AccelerationLimits,
        bounds_m: Interval,
        speeds_mps: Interval,
    ) -> None:
        """`outputs`, `bounds_m` and `speeds_mps` are those of the frame before."""
        now_ns = inputs.now_ns
        if inputs.desks:
            self._desk, self._heard_ns = inputs.desks[-1], now_ns
        stale = self._heard_ns is None or now_ns - self._heard_ns > _TUNING.stale_ns
        if stale or self._desk.traction is not False:
            self._traction_ns = now_ns
        if stale or self._desk.braking is not False or not outputs & SERVICE_RELEASED:
            self._braking_ns = now_ns
        if outputs & EMERGENCY_RELEASED or not self._has_brake(inputs):
            self._released_ns = now_ns
        cut = now_ns - self._released_ns > limits.traction_cut_s * 1e9 + BOUNDS.traction_gone_ns
        traction = not cut and now_ns - self._traction_ns < BOUNDS.recovery_ns
        braking = now_ns - self._braking_ns < BOUNDS.recovery_ns
        state = traction, braking, traction and self._traction_ns == now_ns
        if now_ns >= self._review_ns or state != (self.traction, self.braking, self._pulling):
            self.traction, self.braking, self._pulling = state
            self.limits = limits
            self._review_ns = now_ns + _TUNING.review_ns
            self._review(bounds_m, speeds_mps)

    def reachable(self, speeds_mps: Interval, span_s: float) -> Interval:
        """The speeds that the train can have this much later."""
        return Interval(
            -highest_mps(-speeds_mps.low, self.backward, span_s),
            highest_mps(speeds_mps.high, self.forward, span_s),
        )

    @staticmethod
    def _has_brake(inputs: Inputs) -> bool:
        return any(device.role == "brake" for device in inputs.devices)

    def _review(self, bounds_m: Interval, speeds_mps: Interval) -> None:
        pace_mps, limits = speeds_mps.magnitude, self.limits
        permilles = [-self._steepest_permille, self._steepest_permille]
        if self._gradients:
            reach_m = 2 * pace_mps * _TUNING.review_ns / 1e9 + 1
            low_m, high_m = bounds_m.facing(self._direction).widened(reach_m)
            permilles = [
                value for _, value in self._gradients.within(low_m - self._length_m, high_m)
            ]
        downhill_mps2, uphill_mps2 = (
            GRAVITY_MPS2 * max(permille, 0.0) / 1000
            for permille in (-min(permilles), max(permilles))
        )
        constant, linear, square = limits.resistance_n_per_kn
        speed_kmh = pace_mps * KMH_PER_MPS
        resistance = BOUNDS.resistance_ratio * (
            constant + (linear + square * speed_kmh) * speed_kmh
        )
        drag_mps2 = GRAVITY_MPS2 * (resistance + self._curves_permille) / 1000
        # A faulty traction may pull either way.
        power_mps2 = (
            BOUNDS.power_ratio * limits.power_w_per_kg / (speeds_mps.least_magnitude + 1e-9)
        )
        force_mps2 = min(limits.traction_mps2, power_mps2) * self._pulling
        shunted = speeds_mps.least_magnitude < BOUNDS.shunting_mps
        force_mps2 += BOUNDS.push_mps2 if shunted else BOUNDS.unknown_force_mps2
        self.forward = self._pull(downhill_mps2, uphill_mps2 + drag_mps2, force_mps2)
        self.backward = self._pull(uphill_mps2 + drag_mps2, downhill_mps2, force_mps2)

    def _pull(self, slope_mps2: float, loss_mps2: float, force_mps2: float) -> Pull:
        traction_mps2 = self.limits.traction_mps2
        creeping_mps2 = min(BOUNDS.creeping_force_share * traction_mps2, BOUNDS.slipping_rail_mps2)
        return Pull(
            slope_mps2,
            slope_mps2 + force_mps2,
            loss_mps2,
            self.limits.change_mps2 * self.braking,
            BOUNDS.slipping_rail_mps2 - slope_mps2 if self.braking else None,
            creeping_mps2 - slope_mps2 if self.traction else None,
        )


def highest_mps(before_mps: float, pull: Pull, span_s: float) -> float:
    """A brake can bring the speed up to 0 from below, but no further."""
    if before_mps < 0:
        before_mps = min(before_mps + pull.brake_mps2 * span_s, 0.0)
    return before_mps + pull.gain_mps2 * span_s
