"""Kernels for how the train answers its demands: a model, a Kalman filter on it, and a prediction.

Each demand passes a dead time and a first-order lag: traction (T) and electric brake (E) the fast
pair, and friction brake (F) the slow one. With the primes as rates of change,

    acceleration = kT T - kE E - kF F - d_fast (T' - E') + d_slow F' + bias - drag

The gains k hold the load and the pads' friction, and each d is how much later than the model the
force comes. All are states of one linear filter, whose measurement is the odometer's distance.
"""

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Floats = NDArray[np.float64]

DISTANCE, SPEED, BIAS, TRACTION_GAIN, ELECTRIC_GAIN, FRICTION_GAIN, FAST_LATE, SLOW_LATE = range(8)
STATES = 8
# The model's figures. The dead times are in steps.
FAST_DEAD, FAST_LAG_S, SLOW_DEAD, SLOW_LAG_S, FADED_MPS, FADES_FROM_MPS, ELECTRIC_MPS2 = range(7)


@kernel("f8(f8[::1], f8, f8)")
def electric_share(model: Floats, speed_mps: float, brake_mps2: float) -> float:
    fade = (speed_mps - model[FADED_MPS]) / (model[FADES_FROM_MPS] - model[FADED_MPS])
    return float(min(max(fade, 0.0), 1.0) * min(model[ELECTRIC_MPS2] / max(brake_mps2, 1e-3), 1.0))


@kernel("void(f8[::1], f8[:, ::1], i8, f8[::1], f8, f8, f8[::1])")
def _respond(
    model: Floats,
    demands: Floats,
    ahead: int,
    levels: Floats,
    speed_mps: float,
    step_s: float,
    row: Floats,
) -> None:
    """Move the three lags on by a step, and fill `row` with what multiplies each state.

    `demands` holds the traction's and the brake's, the newest first. The step lies `ahead` steps
    in the future, until when the newest is taken to stay.
    """
    fast, slow = max(int(model[FAST_DEAD]) - ahead, 0), max(int(model[SLOW_DEAD]) - ahead, 0)
    traction_mps3 = (demands[0, fast] - levels[0]) / (model[FAST_LAG_S] + step_s / 2)
    electric_mps3 = (demands[1, fast] - levels[1]) / (model[FAST_LAG_S] + step_s / 2)
    friction_mps3 = (demands[1, slow] - levels[2]) / (model[SLOW_LAG_S] + step_s / 2)
    share = electric_share(model, speed_mps, levels[1])
    row[BIAS] = 1.0
    row[TRACTION_GAIN] = levels[0] + traction_mps3 * step_s / 2
    row[ELECTRIC_GAIN] = -share * (levels[1] + electric_mps3 * step_s / 2)
    row[FRICTION_GAIN] = (share - 1) * (levels[2] + friction_mps3 * step_s / 2)
    row[FAST_LATE] = share * electric_mps3 - traction_mps3
    row[SLOW_LATE] = (1 - share) * friction_mps3
    levels[0] += traction_mps3 * step_s
    levels[1] += electric_mps3 * step_s
    levels[2] += friction_mps3 * step_s


@kernel("void(f8[:, :], f8[::1], f8)")
def _carry(matrix: Floats, row: Floats, step_s: float) -> None:
    """Multiply it from the left by the step's transition matrix."""
    for column in range(STATES):
        pushed = 0.0
        for index in range(BIAS, STATES):
            pushed += row[index] * matrix[index, column]
        matrix[DISTANCE, column] += (matrix[SPEED, column] + pushed * step_s / 2) * step_s
        matrix[SPEED, column] += pushed * step_s


@kernel("f8(f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[::1], f8, f8, f8, f8)")
def filter_step(
    model: Floats,
    demands: Floats,
    levels: Floats,
    state: Floats,
    covariance: Floats,
    wander: Floats,
    drag_mps2: float,
    step_s: float,
    distance_m: float,
    sigma_m: float,
) -> float:
    """Gives how much harder the train accelerates than it would with gains of 1 and no bias.

    `wander` is each state's variance a second. With a `sigma_m` of 0, only the lags move on.
    """
    row = np.zeros(STATES)
    _respond(model, demands, 0, levels, state[SPEED], step_s, row)
    if not sigma_m:
        return 0.0
    acceleration_mps2 = (row * state).sum() - drag_mps2
    state[DISTANCE] += (state[SPEED] + acceleration_mps2 * step_s / 2) * step_s
    state[SPEED] += acceleration_mps2 * step_s
    _carry(covariance, row, step_s)
    _carry(covariance.T, row, step_s)
    for index in range(STATES):
        covariance[index, index] += wander[index] * step_s
    shared = covariance[DISTANCE].copy()
    variance_m2 = shared[DISTANCE] + sigma_m * sigma_m
    innovation_m = distance_m - state[DISTANCE]
    for index in range(STATES):
        state[index] += shared[index] / variance_m2 * innovation_m
        for column in range(STATES):
            covariance[index, column] -= shared[index] * shared[column] / variance_m2
    return float((row * state).sum() - row[TRACTION_GAIN:FAST_LATE].sum())


@kernel("UniTuple(f8, 2)(f8[::1], f8[:, ::1], f8[::1], f8[::1], f8, f8, f8, f8)")
def predict(
    model: Floats,
    demands: Floats,
    levels: Floats,
    state: Floats,
    drag_now_mps2: float,
    drag_then_mps2: float,
    step_s: float,
    span_s: float,
) -> tuple[float, float]:
    """The run and the speed `span_s` from now, if the newest demands stay. A brake holds at 0."""
    levels, row = levels.copy(), np.zeros(STATES)
    run_m, speed_mps, done_s, ahead = 0.0, max(state[SPEED], 0.0), 0.0, 0
    while done_s < span_s - 1e-6:
        part_s = min(step_s, span_s - done_s)
        _respond(model, demands, ahead, levels, speed_mps, part_s, row)
        drag_mps2 = drag_now_mps2 + (drag_then_mps2 - drag_now_mps2) * done_s / span_s
        next_mps = max(speed_mps + ((row * state).sum() - drag_mps2) * part_s, 0.0)
        run_m += (speed_mps + next_mps) / 2 * part_s
        speed_mps, done_s, ahead = next_mps, done_s + part_s, ahead + 1
    return run_m, speed_mps
