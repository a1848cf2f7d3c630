"""The rows of the curve kernel's tables: reaction times, and the three kinds of target."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.base import GRAVITY_MPS2
from firmware_py.model.profile import Steps
from firmware_py.model.train import Train
from firmware_py.protection import curves
from firmware_py.protection.curves import Table
from firmware_py.protection.margins import thresholds_mps
from firmware_py.protection.records import BrakeModel

_WARNING_S = 2.0
_DRIVER_S = 4.0
_MIN_INDICATION_S = 5.0

Row = list[float]


def reaction_times(train: Train, model: BrakeModel, delay_s: float) -> Table:
    """`delay_s` is the controller's own, from a limit being passed to the relay dropping."""
    rows = []
    for factor in (1.0, model.slowing_factor):
        emergency_s, service_s = (
            factor * model.emergency.build_up_s,
            factor * model.service.build_up_s,
        )
        usable_s = service_s + delay_s if train.brakes.service_interface else 0.0
        traction_s = train.traction_cut_s
        if train.brakes.traction_cut_interface:
            traction_s = max(traction_s - _WARNING_S - usable_s, 0.0)
        remaining_s = max(emergency_s - traction_s, 0.0)
        indication_s = max(0.8 * service_s, _MIN_INDICATION_S) + _DRIVER_S
        rows.append(
            [traction_s + delay_s, remaining_s, usable_s, _WARNING_S, _DRIVER_S, indication_s]
        )
    return np.array(rows)


def slope_table(model: BrakeModel, gradients: Steps, adhesion: Steps | None = None) -> Table:
    """Both go by the position of the front. With `adhesion`, the model must be one `on_rail`."""
    if adhesion is None or min(adhesion.values) == math.inf:
        return np.array(
            [gradients.starts_m, [model.gradient_mps2(value) for value in gradients.values]]
        )
    starts_m = sorted({*gradients.starts_m, *adhesion.starts_m})
    slopes_mps2, rails = [], []
    for at_m in starts_m:
        permille, poor = gradients.at(at_m), adhesion.at(at_m) < math.inf
        slope_mps2 = model.gradient_mps2(permille)
        # Wheels that slide do not hold the train back with their rotating mass.
        slopes_mps2.append(min(slope_mps2, GRAVITY_MPS2 * permille / 1000) if poor else slope_mps2)
        rails.append(curves.POOR_RAIL if poor else curves.NORMAL_RAIL)
    return np.array([starts_m, slopes_mps2, rails])


def rails(slopes: Table) -> NDArray[np.intp]:
    """For each slope, the row of a brake's steps that holds there."""
    if len(slopes) > curves.RAIL:
        return np.array(slopes[curves.RAIL], np.intp)
    return np.full(slopes.shape[1], curves.NORMAL_RAIL, np.intp)


def table(rows: list[Row]) -> Table:
    return np.array(rows, float).reshape(-1, curves.TARGET_COLUMNS)


def lower_limit(at_m: float, speed_mps: float, emergency: Table, slopes: Table) -> Row:
    """Its curve passes the limit's start at the emergency brake's margin above it."""
    thresholds = thresholds_mps(speed_mps)
    foot_m = curves.find_foot(emergency, slopes, at_m, thresholds[-1], speed_mps)
    return [at_m, speed_mps, foot_m, speed_mps, *thresholds, False]


def lower_limits(limits: Steps, emergency: Table, slopes: Table) -> list[Row]:
    steps = zip(limits.starts_m[1:], limits.values, limits.values[1:], strict=False)
    return [
        lower_limit(at_m, speed_mps, emergency, slopes)
        for at_m, before_mps, speed_mps in steps
        if speed_mps < before_mps
    ]


def stop(end_m: float, danger_m: float, release_mps: float = 0.0) -> list[Row]:
    """The danger point keeps its emergency limit even below the release speed."""
    free = [release_mps] * 3
    return [[end_m, 0, end_m, *free, 0, True], [danger_m, 0, danger_m, *free, 0, False]]
