"""The braking curve kernel. Positions grow in the direction of travel.

A curve is a chain of parabolas, broken wherever the brake's deceleration steps with speed or the
gradient or the rail changes. It is traced backwards from its foot, afresh for each question, so
nothing has to be rebuilt when a target changes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Table = NDArray[np.float64]

# The columns of a target. At or below FREE_SPEED it asks for nothing but its emergency brake.
POSITION, SPEED, FOOT, FREE_SPEED, WARNING_SPEED, SERVICE_SPEED, EMERGENCY_SPEED = range(7)
ON_SERVICE_CURVE = 7
TARGET_COLUMNS = 8
# The reaction times: a row for stops and one for lower limits, with these columns
TRACTION_S, REMAINING_S, SERVICE_S, WARNING_S, DRIVER_S, INDICATION_S = range(6)
# On a track with reduced adhesion, a brake's steps have a row of decelerations for each kind of
# rail, and the slopes have the row RAIL, which says which of the two holds there.
NORMAL_RAIL, POOR_RAIL = 1, 2
RAIL = 2

_MIN_DECELERATION_MPS2 = 1e-3  # only against NaN: set-up refuses a descent that is too steep
_MAX_LATE_ACCELERATION_MPS2 = 0.4


@kernel("f8(f8[:, ::1], f8[:, ::1], i8, i8)")
def _deceleration_mps2(steps: Table, slopes: Table, step: int, slope: int) -> float:
    row = int(slopes[RAIL, slope]) if len(slopes) > RAIL else NORMAL_RAIL
    return float(max(steps[row, step] + slopes[1, slope], _MIN_DECELERATION_MPS2))


@kernel("UniTuple(f8, 2)(f8[:, ::1], f8[:, ::1], f8, f8, f8, f8)")
def trace_back(
    steps: Table, slopes: Table, foot_m: float, foot_mps: float, to_m: float, to_mps: float
) -> tuple[float, float]:
    """Go back along a curve to the position `to_m` or the speed `to_mps`, whichever comes first.

    `steps` holds the top speed and deceleration of each speed step; the last has no top. `slopes`
    holds the start and deceleration of each gradient; the first starts at minus infinity.
    """
    position_m, speed_mps = foot_m, foot_mps
    last_step = steps.shape[1] - 1
    step = min(int(np.searchsorted(steps[0], speed_mps, side="right")), last_step)
    slope = max(int(np.searchsorted(slopes[0], position_m)) - 1, 0)
    while position_m > to_m and speed_mps < to_mps:
        deceleration = _deceleration_mps2(steps, slopes, step, slope)
        top_mps = to_mps if step == last_step else min(steps[0, step], to_mps)
        start_m = max(slopes[0, slope], to_m)
        reached_m = position_m - (top_mps * top_mps - speed_mps * speed_mps) / (2 * deceleration)
        if reached_m >= start_m:
            position_m, speed_mps = reached_m, top_mps
            step = min(step + 1, last_step)
        else:
            speed_mps = math.sqrt(speed_mps * speed_mps + 2 * deceleration * (position_m - start_m))
            position_m = start_m
            slope = max(slope - 1, 0)
    return position_m, speed_mps


@kernel("f8(f8[:, ::1], f8[:, ::1], f8, f8, f8)")
def find_foot(
    steps: Table, slopes: Table, position_m: float, speed_mps: float, foot_mps: float
) -> float:
    """Where the curve through a position and speed has come down to `foot_mps`."""
    step = min(int(np.searchsorted(steps[0], speed_mps)), steps.shape[1] - 1)
    slope = max(int(np.searchsorted(slopes[0], position_m, side="right")) - 1, 0)
    while speed_mps > foot_mps:
        deceleration = _deceleration_mps2(steps, slopes, step, slope)
        bottom_mps = max(steps[0, step - 1], foot_mps) if step else foot_mps
        end_m = slopes[0, slope + 1] if slope + 1 < slopes.shape[1] else math.inf
        reached_m = position_m + (speed_mps**2 - bottom_mps**2) / (2 * deceleration)
        if reached_m <= end_m:
            position_m, speed_mps = reached_m, bottom_mps
            step = max(step - 1, 0)
        else:
            speed_mps = math.sqrt(max(speed_mps**2 - 2 * deceleration * (end_m - position_m), 0.0))
            position_m = end_m
            slope += 1
    return position_m


@kernel("UniTuple(f8, 2)(f8, f8, f8, f8, f8, f8)")
def _build_up(
    traction_s: float,
    remaining_s: float,
    speed_mps: float,
    floor_mps: float,
    error_mps: float,
    acceleration_mps2: float,
) -> tuple[float, float]:
    """The speed at which the emergency brake bites, and the distance run until then."""
    gained_mps = max(acceleration_mps2, 0.0) * traction_s
    late_mps = min(max(acceleration_mps2, 0.0), _MAX_LATE_ACCELERATION_MPS2) * remaining_s
    early_mps = max(speed_mps + error_mps + gained_mps / 2, floor_mps)
    cut_mps = max(speed_mps + error_mps + gained_mps, floor_mps)
    return cut_mps + late_mps, early_mps * traction_s + (cut_mps + late_mps / 2) * remaining_s


@kernel("UniTuple(f8, 6)(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8, f8)")
def find_limits(
    steps: Table,
    slopes: Table,
    times: Table,
    targets: Table,
    index: int,
    speed_mps: float,
    error_mps: float,
    acceleration_mps2: float,
) -> tuple[float, float, float, float, float, float]:
    """Where a train at this speed meets a target's curve, and its emergency brake, service brake,
    warning, permitted and indication limits. A service curve has no emergency limit.
    """
    target_mps, foot_m = targets[index, SPEED], targets[index, FOOT]
    row = 1 if target_mps else 0
    braked_mps, build_up_m = speed_mps, 0.0
    if not targets[index, ON_SERVICE_CURVE]:
        braked_mps, build_up_m = _build_up(
            times[row, TRACTION_S],
            times[row, REMAINING_S],
            speed_mps,
            target_mps,
            error_mps,
            acceleration_mps2,
        )
    curve_m, _ = trace_back(steps, slopes, foot_m, target_mps, -math.inf, braked_mps)
    emergency_m = math.inf if targets[index, ON_SERVICE_CURVE] else curve_m - build_up_m
    service_m = curve_m - build_up_m - speed_mps * times[row, SERVICE_S]
    warning_m = service_m - speed_mps * times[row, WARNING_S]
    permitted_m = min(service_m - speed_mps * times[row, DRIVER_S], targets[index, POSITION])
    indication_m = permitted_m - speed_mps * times[row, INDICATION_S]
    return curve_m, emergency_m, service_m, warning_m, permitted_m, indication_m


@kernel("UniTuple(f8, 2)(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], i8, f8, f8, f8, f8)")
def _find_speeds(
    steps: Table,
    slopes: Table,
    times: Table,
    targets: Table,
    index: int,
    front_m: float,
    speed_mps: float,
    error_mps: float,
    acceleration_mps2: float,
) -> tuple[float, float]:
    """The permitted and the intervention speed that a target sets here."""
    target_mps = targets[index, SPEED]
    row = 1 if target_mps else 0
    braked_mps, build_up_m = speed_mps, 0.0
    if not targets[index, ON_SERVICE_CURVE]:
        braked_mps, build_up_m = _build_up(
            times[row, TRACTION_S],
            times[row, REMAINING_S],
            speed_mps,
            0.0,
            error_mps,
            acceleration_mps2,
        )
    near_m = front_m + build_up_m + speed_mps * times[row, SERVICE_S]
    far_m = near_m + speed_mps * times[row, DRIVER_S]
    at_m, far_mps = trace_back(steps, slopes, targets[index, FOOT], target_mps, far_m, math.inf)
    _, near_mps = trace_back(steps, slopes, at_m, far_mps, near_m, math.inf)
    gain_mps = braked_mps - speed_mps
    return max(far_mps - gain_mps, target_mps), max(
        near_mps - gain_mps, targets[index, SERVICE_SPEED]
    )


@kernel(
    "Tuple((i8, b1, f8, f8, i8))"
    "(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8)"
)
def survey_targets(
    emergency: Table,
    service: Table,
    slopes: Table,
    times: Table,
    targets: Table,
    front_m: float,
    max_front_m: float,
    speed_mps: float,
    error_mps: float,
    acceleration_mps2: float,
) -> tuple[int, bool, float, float, int]:
    """Compare the train with every target.

    Gives the worst limit passed (0 none, 1 indication, 2 permitted, 3 warning, 4 service brake,
    5 emergency brake), whether all targets allow the brake's release, the lowest permitted and
    intervention speeds, and the target that sets the permitted speed, or -1.
    """
    worst, release, shown = 0, True, -1
    permitted_mps = intervention_mps = math.inf
    for index in range(len(targets)):
        on_service_curve = targets[index, ON_SERVICE_CURVE]
        steps, own_m = (service, front_m) if on_service_curve else (emergency, max_front_m)
        if speed_mps > targets[index, SPEED]:
            _, emergency_m, service_m, warning_m, permitted_m, indication_m = find_limits(
                steps, slopes, times, targets, index, speed_mps, error_mps, acceleration_mps2
            )
            if own_m > emergency_m and speed_mps > targets[index, EMERGENCY_SPEED]:
                worst = 5
            elif own_m > service_m and speed_mps > targets[index, SERVICE_SPEED]:
                worst = max(worst, 4)
            elif own_m > warning_m and speed_mps > targets[index, WARNING_SPEED]:
                worst = max(worst, 3)
            elif own_m > indication_m and speed_mps > targets[index, FREE_SPEED]:
                worst = max(worst, 2 if own_m > permitted_m else 1)
            if own_m > permitted_m and speed_mps > targets[index, FREE_SPEED]:
                release = False
        own_permitted_mps, own_intervention_mps = _find_speeds(
            steps, slopes, times, targets, index, own_m, speed_mps, error_mps, acceleration_mps2
        )
        intervention_mps = min(intervention_mps, own_intervention_mps)
        if own_permitted_mps < permitted_mps:
            permitted_mps, shown = own_permitted_mps, index
    return worst, release, permitted_mps, intervention_mps, shown
