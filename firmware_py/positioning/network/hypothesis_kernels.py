"""The geometry and the covariance arithmetic of one hypothesis. `hypothesis` names the states.

`points` is the atlas's table. `route` has a row for each leg, by rising position: the element's
first and last row in `points`, the position of its first point, +1 if its points run with rising
positions or else -1, and the position of its higher end. A place is a complex number: metres east
and north of an origin nearby. `belief` has the states in its first row, and their covariance below.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Array = NDArray[np.float64]
Origin = tuple[
    float, float, float, float
]  # latitude, longitude, and the metres in a degree of each

STATES = 10
POSITION, RATE, HEADING, BIAS = range(4)
WANDER, OFFSET, REFLECTION = 4, 6, 8  # each east, and then north

_TABLE, _ORIGIN = "float64[:, ::1]", "UniTuple(float64, 4)"
_SIGHT_M = 10.0  # beyond its ends, a route runs on as its last metres point
_TANGENT_M = 2.0
_MOST_STEPS = 6
_TAILS = 5.0  # degrees of freedom of Student's t: the fewer, the less one outlier counts


@kernel(f"complex128({_TABLE}, int64, int64, float64, {_ORIGIN})")
def _on_element(points: Array, low: int, high: int, along_m: float, origin: Origin) -> complex:
    while high - low > 1:
        middle = (low + high) // 2
        if points[middle, 2] <= along_m:
            low = middle
        else:
            high = middle
    share = (along_m - points[low, 2]) / (points[high, 2] - points[low, 2] + 1e-12)
    north = points[low, 0] - origin[0] + share * (points[high, 0] - points[low, 0])
    east, step = points[low, 1] - origin[1], points[high, 1] - points[low, 1]
    east += share * (step - 360 * np.rint(step / 360)) - 360 * np.rint(east / 360)
    return complex(east * origin[3], north * origin[2])


@kernel(f"complex128({_TABLE}, {_TABLE}, float64, {_ORIGIN})")
def place(points: Array, route: Array, position_m: float, origin: Origin) -> complex:
    leg = 0
    while leg < len(route) - 1 and position_m > route[leg, 4]:
        leg += 1
    first, last = int(route[leg, 0]), int(route[leg, 1])
    along_m, length_m = (position_m - route[leg, 2]) * route[leg, 3], points[last, 2]
    within_m = min(max(along_m, 0.0), length_m)
    found = _on_element(points, first, last, within_m, origin)
    if within_m != along_m:
        sight_m = math.copysign(min(_SIGHT_M, length_m), along_m - within_m)
        inner = _on_element(points, first, last, within_m - sight_m, origin)
        found += (found - inner) * ((along_m - within_m) / sight_m)
    return found


@kernel(f"complex128({_TABLE}, {_TABLE}, float64, float64, {_ORIGIN})")
def way(points: Array, route: Array, position_m: float, half_m: float, origin: Origin) -> complex:
    """The direction of the chord about this position, as a vehicle's body lies."""
    chord = place(points, route, position_m + half_m, origin)
    chord -= place(points, route, position_m - half_m, origin)
    return chord * (1 / abs(chord)) if abs(chord) > 1e-9 else 1 + 0j


@kernel(f"Tuple((float64, complex128, complex128))({_TABLE}, {_TABLE}, float64, {_ORIGIN})")
def foot(
    points: Array, route: Array, position_m: float, origin: Origin
) -> tuple[float, complex, complex]:
    """From a position nearby: the one beside the origin, its place, and the direction there."""
    for _ in range(_MOST_STEPS):
        found = place(points, route, position_m, origin)
        tangent = way(points, route, position_m, _TANGENT_M, origin)
        step_m = -(found * tangent.conjugate()).real
        position_m += step_m
        if abs(step_m) < _TANGENT_M:
            break
    return position_m, found + step_m * tangent, tangent


@kernel(f"void({_TABLE}, int64, float64, float64)")
def reset(belief: Array, state: int, value: float, sigma: float) -> None:
    belief[:, state] = 0.0
    belief[state + 1, :] = 0.0
    belief[0, state], belief[state + 1, state] = value, sigma * sigma


@kernel(f"void({_TABLE}, int64, int64, float64)")
def _integrate(belief: Array, state: int, rate: int, lever: float) -> None:
    for row in range(STATES + 1):
        belief[row, state] += lever * belief[row, rate]
    for column in range(STATES):
        belief[state + 1, column] += lever * belief[rate + 1, column]


@kernel(f"UniTuple(float64, 3)({_TABLE}, float64, float64, UniTuple(float64, 13))")
def predict(
    belief: Array, run_m: float, lever: float, step: tuple[float, ...]
) -> tuple[float, float, float]:
    """The position gains `run_m`, and `lever` times the rate. Gives it, its sigma and the rate."""
    span_s, turn_rad, position_m2, rate_noise, heading_rad2, bias_noise = step[:6]
    slip_m = step[6]  # then, for each of the receiver's errors, the share that is kept and its size
    _integrate(belief, POSITION, RATE, lever)
    _integrate(belief, HEADING, BIAS, -span_s)
    belief[0, POSITION] += run_m
    belief[0, HEADING] += turn_rad
    variance_m2 = (math.sqrt(belief[POSITION + 1, POSITION]) + slip_m) ** 2
    belief[POSITION + 1, POSITION] = variance_m2 + position_m2 + rate_noise * lever**2 / 3
    belief[POSITION + 1, RATE] += rate_noise * lever / 2
    belief[RATE + 1, POSITION] += rate_noise * lever / 2
    belief[RATE + 1, RATE] += rate_noise
    belief[HEADING + 1, HEADING] += heading_rad2
    belief[BIAS + 1, BIAS] += bias_noise
    for state in range(WANDER, STATES):
        kept, size_m = step[3 + state // 2 * 2], step[4 + state // 2 * 2]
        for row in range(STATES + 1):
            belief[row, state] *= kept
        for column in range(STATES):
            belief[state + 1, column] *= kept
        belief[state + 1, state] += (1 - kept * kept) * size_m**2
    return belief[0, POSITION], math.sqrt(belief[POSITION + 1, POSITION]), belief[0, RATE]


@kernel(f"UniTuple(float64, 2)({_TABLE}, float64[::1], float64, float64, boolean)")
def _hear(
    belief: Array, levers: Array, innovation: float, noise: float, fuse: bool
) -> tuple[float, float]:
    """The log-likelihood, and the square of the innovation in sigmas. An outlier moves little."""
    shared = np.zeros(STATES)
    total = noise
    for row in range(STATES):
        for column in range(STATES):
            shared[row] += belief[row + 1, column] * levers[column]
        total += levers[row] * shared[row]
    squared = innovation * innovation / total
    if fuse:
        gain = 1 / (total * max((_TAILS + squared) / (_TAILS + 4), 1.0))
        for row in range(STATES):
            belief[0, row] += shared[row] * gain * innovation
            for column in range(STATES):
                belief[row + 1, column] -= shared[row] * shared[column] * gain
    return -(math.log(total) + (_TAILS + 1) * math.log1p(squared / _TAILS)) / 2, squared


@kernel(f"UniTuple(float64, 7)({_TABLE}, {_TABLE}, {_TABLE}, {_ORIGIN}, float64, float64, boolean)")
def hear_fix(
    belief: Array,
    points: Array,
    route: Array,
    origin: Origin,
    behind_m: float,
    noise_m2: float,
    fuse: bool,
) -> tuple[float, float, float, float, float, float, float]:
    """A fix at the origin, from an antenna this far behind the position.

    Gives the position and its sigma, the log-likelihood, the squared innovations in sigmas across
    the track and along it, and how far the fix lies to the left and how far ahead.
    """
    foot_m, found, tangent = foot(points, route, belief[0, POSITION] - behind_m, origin)
    levers = np.zeros(STATES)
    likelihood = across = squared = 0.0
    for along in (0, 1):
        axis = tangent if along else tangent * 1j
        levers[POSITION] = along
        for state in (WANDER, OFFSET, REFLECTION):
            levers[state], levers[state + 1] = axis.real, axis.imag
        innovation_m = foot_m + behind_m if along else -(found * axis.conjugate()).real
        for state in range(STATES):
            innovation_m -= levers[state] * belief[0, state]
        across = squared
        added, squared = _hear(belief, levers, innovation_m, noise_m2, fuse)
        likelihood += added
    position_m, sigma_m = belief[0, POSITION], math.sqrt(belief[POSITION + 1, POSITION])
    ahead_m = foot_m + behind_m - position_m
    aside_m = math.copysign(abs(found), -(found * tangent.conjugate()).imag)
    return position_m, sigma_m, likelihood, across, squared, aside_m, ahead_m


@kernel(
    f"UniTuple(float64, 4)({_TABLE}, {_TABLE}, {_TABLE}, {_ORIGIN}, float64, UniTuple(float64, 6))"
)
def hear_heading(
    belief: Array,
    points: Array,
    route: Array,
    origin: Origin,
    behind_m: float,
    model: tuple[float, ...],
) -> tuple[float, float, float, float]:
    """Sets the gyro's heading beside the route's, for a gyro this far behind the position.

    Gives the position and its sigma, the log-likelihood, and the squared innovation in sigmas.
    """
    half_m, map_rad, rough_share, repeats, unseen_m, beyond_rad_per_m = model
    at_m = belief[0, POSITION] - behind_m
    reach_m = max(half_m, 1.7 * math.sqrt(belief[POSITION + 1, POSITION]))
    middle = way(points, route, at_m, half_m, origin)
    after = cmath.phase(way(points, route, at_m + reach_m, half_m, origin) * middle.conjugate())
    before = cmath.phase(middle * way(points, route, at_m - reach_m, half_m, origin).conjugate())
    bend_per_m = (after + before) / (2 * reach_m)
    # A map draws as a corner what is really a curve, and the vehicle's length is not known.
    rough_rad = rough_share * (abs(after - before) + abs(after + before) / 8)
    low_m = route[0, 4] - points[int(route[0, 1]), 2]
    beyond_m = max(low_m - at_m + half_m, at_m + half_m - route[-1, 4], 0.0)
    noise = (map_rad**2 + rough_rad**2 + (beyond_m * beyond_rad_per_m) ** 2) * repeats
    if unseen_m > half_m:  # the gyro's samples lie so far apart that they may miss a corner
        earlier = way(points, route, at_m - unseen_m, half_m, origin)
        later = way(points, route, at_m + unseen_m, half_m, origin)
        uneven = cmath.phase(later * earlier * middle.conjugate() ** 2)
        belief[HEADING + 1, HEADING] += (uneven / 2) ** 2
    innovation = (cmath.phase(middle) - belief[0, HEADING] + math.pi) % math.tau - math.pi
    likelihood = squared = 0.0
    if belief[HEADING + 1, HEADING] > 1.0:
        reset(belief, HEADING, cmath.phase(middle), math.sqrt(noise) + abs(after + before))
    else:
        levers = np.zeros(STATES)
        levers[POSITION], levers[HEADING] = -bend_per_m, 1.0
        likelihood, squared = _hear(belief, levers, innovation, noise, True)
    return belief[0, POSITION], math.sqrt(belief[POSITION + 1, POSITION]), likelihood, squared
