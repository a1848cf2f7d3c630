"""Braking distances and supervision limits for one speed, with no error and no acceleration."""

import itertools
import math

import numpy as np

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection import curves, targets
from firmware_py.protection.braking import brake_model, on_rail
from firmware_py.protection.curves import Table
from firmware_py.protection.records import Brake, Distances, Track

_MIN_NET_DECELERATION_MPS2 = 0.002


class TooSteepError(ValueError):
    pass


def distances(train: Train, track: Track, target_m: float, speed_kmh: float) -> Distances:
    speed_mps = speed_kmh / KMH_PER_MPS
    initial_kmh = max(speed_kmh, 1e-6)
    level = brake_model(train, initial_kmh, 0.0, safe=False)
    gradients = track.felt_gradients(train.length_m, level.counts_curves)
    adhesion = min(track.adhesion.values)
    level = on_rail(level, adhesion)
    slopes = targets.slope_table(level, gradients, track.adhesion.lowest_under(train.length_m))
    # The idle time goes by the worst gradient on the way.
    reach_m = _stop_m(level.service, slopes, gradients, target_m, speed_mps, "service brake")
    permille = min(value for _, value in gradients.within(target_m - reach_m, target_m))
    nominal, safe = (
        on_rail(brake_model(train, initial_kmh, permille, safe), adhesion) for safe in (False, True)
    )
    emergency_m, service_m, *_ = (
        _stop_m(brake, slopes, gradients, target_m, speed_mps, name)
        for model, suffix in ((nominal, ""), (safe, ", less its safety margin,"))
        for brake, name in (
            (model.emergency, f"emergency brake{suffix}"),
            (model.service, f"service brake{suffix}"),
        )
    )

    times = targets.reaction_times(train, safe, delay_s=0.0)
    rows = targets.table(targets.stop(target_m, target_m))
    by_service, by_emergency = (
        curves.find_limits(brake.steps, slopes, times, rows, row, speed_mps, 0.0, 0.0)
        for row, brake in enumerate((safe.service, safe.emergency))
    )
    limits_m = by_emergency[0], by_service[0], *map(min, by_service[1:], by_emergency[1:])
    return Distances(speed_kmh, emergency_m, service_m, *(target_m - at_m for at_m in limits_m))


def _stop_m(
    brake: Brake, slopes: Table, gradients: Steps, target_m: float, speed_mps: float, name: str
) -> float:
    start_m, _ = curves.trace_back(brake.steps, slopes, target_m, 0.0, -math.inf, speed_mps)
    # On each slope passed, the brake must win at the speeds that the curve has there.
    passed = Steps(zip(slopes[0].tolist(), itertools.count())).within(start_m, target_m)
    rails = targets.rails(slopes)
    for from_m, slope in ((at_m, int(index)) for at_m, index in passed):
        _, entry_mps = curves.trace_back(brake.steps, slopes, target_m, 0.0, from_m, speed_mps)
        used_mps2 = brake.steps[rails[slope], : np.searchsorted(brake.steps[0], entry_mps) + 1]
        if used_mps2.min() + slopes[1, slope] < _MIN_NET_DECELERATION_MPS2:
            raise TooSteepError(
                f"the {name} cannot slow this train from {speed_mps * KMH_PER_MPS:g} km/h "
                f"on a descent of {-gradients.at(from_m):.3g} per mille"
                + " with reduced adhesion"
                * int(rails[slope] == curves.POOR_RAIL)
            )
    return target_m - start_m + speed_mps * brake.build_up_s
