"""Any train's brakes as the same tables, for the one curve kernel."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import structs

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import AccelerationLimits
from firmware_py.model.base import GRAVITY_MPS2, KMH_PER_MPS
from firmware_py.model.brakes import FrictionBrakes, GammaBrakes, LambdaBrakes
from firmware_py.model.train import Train
from firmware_py.protection import friction
from firmware_py.protection.curves import Table
from firmware_py.protection.records import Brake, BrakeModel

LAMBDA_TOP_KMH = 200.0

_UNKNOWN_ROTATING_PCT = (2.0, 15.0)  # the worse for braking, downhill and uphill
_MAX_SERVICE_PERCENTAGE = 135.0
# From each speed in km/h, the deceleration as a polynomial in the brake percentage
_LAMBDA_ROWS = (
    (0, (-6.30e-7, 6.10e-5, 4.72e-3, 0.0663)),
    (100, (2.73e-7, -4.54e-6, 5.14e-3, 0.1300)),
    (120, (5.58e-8, -6.76e-6, 5.81e-3, 0.0479)),
    (150, (3.00e-8, -3.85e-6, 5.52e-3, 0.0480)),
    (180, (3.23e-9, 1.66e-6, 5.06e-3, 0.0559)),
)
_STRONG_BRAKE = 1.25  # how much harder than its model a brake may bite


def brake_model(
    train: Train, initial_kmh: float, gradient_permille: float, safe: bool
) -> BrakeModel:
    """With `safe`, less the margins that protection keeps; otherwise as the brakes should be.

    Only the friction model depends on the initial speed, and its idle times on the gradient.
    """
    brakes = train.brakes
    emergency_s, service_s = train.idle_times_s(gradient_permille)
    if isinstance(brakes, FrictionBrakes):
        share = brakes.safety_factor if safe else 1.0
        emergency, service = (
            friction.steps(brakes, train.resistance_n_per_kn, initial_kmh, share * factor)
            for factor in (1.0, brakes.service_factor)
        )
        slope_mps2 = friction.MPS2_PER_N_PER_KN
        return BrakeModel(
            Brake(emergency, emergency_s),
            Brake(service, service_s),
            slope_mps2,
            slope_mps2,
            counts_curves=True,
        )
    slowing_factor = 1.0
    if isinstance(brakes, GammaBrakes):
        share = brakes.k_dry * (brakes.k_wet + brakes.adhesion_weight * (1 - brakes.k_wet))
        emergency = _table(brakes.emergency_mps2, share if safe else 1.0)
        service = _table(brakes.service_mps2)
    else:
        emergency = _table(_lambda_steps(brakes.percentage), brakes.kv * brakes.kr if safe else 1.0)
        service = _table(_lambda_steps(min(brakes.percentage, _MAX_SERVICE_PERCENTAGE)))
        emergency_s *= brakes.kt if safe else 1.0
        slowing_factor = (
            1.16 if brakes.position_for(train.kind == "freight") == "freight-g" else 1.2
        )
    known_pct = train.rotating_mass_pct
    downhill_mps2, uphill_mps2 = (
        GRAVITY_MPS2 / (1000 + 10 * (pct if known_pct is None else known_pct))
        for pct in _UNKNOWN_ROTATING_PCT
    )
    return BrakeModel(
        Brake(emergency, emergency_s),
        Brake(service, service_s),
        downhill_mps2,
        uphill_mps2,
        slowing_factor,
    )


def on_rail(model: BrakeModel, adhesion: float) -> BrakeModel:
    """With a second row of decelerations, capped at what a finite `adhesion` gives."""
    if adhesion == math.inf:
        return model
    caps = _table(BOUNDS.slide_protection_shares, adhesion * GRAVITY_MPS2)
    emergency, service = (
        Brake(_capped(brake.steps, caps), brake.build_up_s)
        for brake in (model.emergency, model.service)
    )
    return structs.replace(model, emergency=emergency, service=service)


def top_speed_kmh(train: Train) -> float:
    """The train's own, or the highest that its brake model covers."""
    covered_kmh = LAMBDA_TOP_KMH if isinstance(train.brakes, LambdaBrakes) else math.inf
    return min(train.max_speed_kmh, covered_kmh)


def acceleration_limits(train: Train, steepest_permille: float) -> AccelerationLimits:
    model = brake_model(train, 1.0, 0.0, safe=False)
    strongest_mps2 = _STRONG_BRAKE * max(
        model.emergency.steps[1].max(), model.service.steps[1].max()
    )
    slope_mps2 = GRAVITY_MPS2 * steepest_permille / 1000
    return AccelerationLimits(
        float(max(strongest_mps2, train.traction_mps2) + slope_mps2),
        train.traction_mps2 + slope_mps2,
        train.traction_mps2,
        train.traction_cut_s,
        train.resistance_n_per_kn,
        train.power_w_per_kg,
    )


def _table(steps: Sequence[tuple[float, float]], share: float = 1.0) -> Table:
    tops_mps = [from_kmh / KMH_PER_MPS for from_kmh, _ in steps[1:]]
    return np.array([[*tops_mps, math.inf], [share * mps2 for _, mps2 in steps]])


def _capped(steps: Table, caps: Table) -> Table:
    tops_mps = np.array(sorted({*steps[0, :-1], *caps[0]}))
    own_mps2, cap_mps2 = (one[1, np.searchsorted(one[0, :-1], tops_mps)] for one in (steps, caps))
    return np.array([tops_mps, own_mps2, np.minimum(own_mps2, cap_mps2)])


def _lambda_steps(percentage: float) -> list[tuple[float, float]]:
    limit_kmh = 16.85 * percentage**0.428
    above = {
        max(from_kmh, limit_kmh): ((a3 * percentage + a2) * percentage + a1) * percentage + a0
        for from_kmh, (a3, a2, a1, a0) in _LAMBDA_ROWS
    }
    return [(0.0, 0.0075 * percentage + 0.076), *above.items()]
