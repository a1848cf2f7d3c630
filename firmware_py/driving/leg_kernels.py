"""Kernels for the run of least energy in a given time. Forces are per kilogram, so in m/s2.

Put a price on time, in J/kg for each second, and minimise net energy plus the price of the time.
Let e = v^2 / 2, and let the worth w(x, e) be what one more unit of e at x saves from there on.
Traction buys e at the price `DRAWN`, and the electric brake sells it at `RETURNED`. So the best
run pulls where w > DRAWN, brakes where w < RETURNED, and coasts between. As w falls with e, those
two rules are two speeds at each place: a corridor. Holding speed is running along one of its edges.

The worth is carried back from the mark, step by step, along what the corridor makes a train do:

    w(x, e) = w(x + ds, e') de'/de + price ds / v^3

It is the costate of Pontryagin's principle, found for every speed at once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Floats = NDArray[np.float64]

# The rows of a course. DRAG_MPS2 is of gradient and curves, from that place to the next.
PLACE_M, CEILING_MPS, DRAG_MPS2 = range(3)
# A train's figures. Its resistance is CONSTANT + LINEAR v + SQUARE v^2.
(
    TRACTION_MPS2,
    TRACTION_W_PER_KG,
    ELECTRIC_MPS2,
    ELECTRIC_W_PER_KG,
    SLOWING_MPS2,  # how hard it brakes down to a cap on its speed
    CONSTANT,
    LINEAR,
    SQUARE,
    DRAWN,
    RETURNED,
) = range(10)
# The rows of a corridor. A run also has its speed at each place, and its effort from there on.
PULL_BELOW_MPS, BRAKE_ABOVE_MPS, SPEED_MPS, EFFORT_MPS2 = range(4)

_LEAST_MPS = 0.02  # keeps a train that cannot climb from taking for ever


@kernel("f8(f8[::1], f8, f8)")
def _worth_at(worths: Floats, ceiling_mps: float, energy: float) -> float:
    """`worths[j]` holds at the speed (j + 1) / len(worths) of the ceiling."""
    count = len(worths)
    place = min(max(math.sqrt(max(2 * energy, 0.0)) / ceiling_mps * count - 1, 0.0), count - 1.0)
    below = min(int(place), count - 2)
    return float(worths[below] + (place - below) * (worths[below + 1] - worths[below]))


@kernel("f8(f8[::1], f8, f8)")
def _speed_worth(worths: Floats, ceiling_mps: float, price: float) -> float:
    """The lowest speed at which the worth has fallen to `price`."""
    count = len(worths)
    for j in range(count):
        if worths[j] < price:
            short = (price - worths[j]) / (worths[j - 1] - worths[j]) if j else 0.0
            return float(ceiling_mps * (j + 1 - short) / count)
    return ceiling_mps


@kernel("void(f8[:, ::1], f8[::1], f8, f8[:, ::1], f8[:, ::1], i8, i8)")
def sweep_back(
    course: Floats,
    train: Floats,
    price_w_per_kg: float,
    worths: Floats,
    corridor: Floats,
    first: int,
    end: int,
) -> None:
    """Fill in the corridor from the place `end` - 1 back to `first`.

    The row `i % 2` of `worths` is for the place i. On entry, that of the place `end` is known.
    """
    count = worths.shape[1]
    drawn, returned = train[DRAWN], train[RETURNED]
    for i in range(end - 1, first - 1, -1):
        here, ahead = worths[i % 2], worths[(i + 1) % 2]
        step_m = course[PLACE_M, i + 1] - course[PLACE_M, i]
        ceiling_mps = max(course[CEILING_MPS, i], _LEAST_MPS)
        next_mps = max(course[CEILING_MPS, i + 1], _LEAST_MPS)
        low = corridor[PULL_BELOW_MPS, i + 1] ** 2 / 2
        high = corridor[BRAKE_ABOVE_MPS, i + 1] ** 2 / 2
        for j in range(count):
            v = ceiling_mps * (j + 1) / count
            slowness = 1 / v
            drag = course[DRAG_MPS2, i] + train[CONSTANT] + (train[LINEAR] + train[SQUARE] * v) * v
            coasted = v * v / 2 - drag * step_m
            kept = 1 - (train[LINEAR] * slowness + 2 * train[SQUARE]) * step_m  # d coasted / de
            if coasted < low:
                pull = min(train[TRACTION_MPS2], train[TRACTION_W_PER_KG] * slowness)
                worth = drawn * kept
                if coasted + pull * step_m < low:
                    lost = pull * slowness**2 * step_m if pull < train[TRACTION_MPS2] else 0.0
                    later = _worth_at(ahead, next_mps, coasted + pull * step_m)
                    worth += (later - drawn) * max(kept - lost, 0.0)
            elif coasted > high:
                brake = min(train[ELECTRIC_MPS2], train[ELECTRIC_W_PER_KG] * slowness)
                braked = coasted - brake * step_m
                worth = returned * kept
                if braked > high:
                    lost = brake * slowness**2 * step_m if brake < train[ELECTRIC_MPS2] else 0.0
                    wasted = braked > next_mps**2 / 2  # the friction brake takes the rest
                    later = 0.0 if wasted else _worth_at(ahead, next_mps, braked)
                    worth += (later - returned) * (kept + lost)
            else:
                worth = _worth_at(ahead, next_mps, coasted) * kept
            here[j] = worth + price_w_per_kg * step_m * slowness**3
        corridor[PULL_BELOW_MPS, i] = _speed_worth(here, ceiling_mps, drawn)
        corridor[BRAKE_ABOVE_MPS, i] = _speed_worth(here, ceiling_mps, returned)


@kernel("void(f8[:, ::1], f8[:, ::1], i8)")
def smooth(course: Floats, corridor: Floats, passes: int) -> None:
    """The grid of speeds leaves teeth in an edge, which a train would follow with its effort."""
    places_m, ceilings_mps = course[PLACE_M], course[CEILING_MPS]
    for edge in corridor:
        free = edge < ceilings_mps
        squares = edge * edge
        for _ in range(passes):
            before = squares[0]
            for i in range(1, len(edge) - 1):
                here = squares[i]
                if free[i - 1] and free[i] and free[i + 1]:
                    share = (places_m[i] - places_m[i - 1]) / (places_m[i + 1] - places_m[i - 1])
                    squares[i] = (here + before + share * (squares[i + 1] - before)) / 2
                before = here
        for i in range(len(edge)):
            if free[i]:
                edge[i] = math.sqrt(squares[i])


@kernel(
    "UniTuple(f8, 2)(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8, f8[:, ::1])"
)
def run_forward(
    course: Floats,
    train: Floats,
    faster: Floats,
    slower: Floats,
    slower_share: float,
    floor_mps: float,
    cap_mps: float,
    front_m: float,
    speed_mps: float,
    run: Floats,
) -> tuple[float, float]:
    """Drive to the mark within a blend of two corridors, and between a floor and a cap.

    Fills in `run`, and gives the time and the net energy in J/kg.
    """
    for edge in (PULL_BELOW_MPS, BRAKE_ABOVE_MPS):
        for i in range(course.shape[1]):
            blend_mps = faster[edge, i] + slower_share * (slower[edge, i] - faster[edge, i])
            run[edge, i] = min(max(blend_mps, floor_mps), cap_mps, course[CEILING_MPS, i])
    time_s = net_j_per_kg = 0.0
    v = speed_mps
    first = max(int(np.searchsorted(course[PLACE_M], front_m, side="right")) - 1, 0)
    for i in range(first, course.shape[1] - 1):
        step_m = course[PLACE_M, i + 1] - (front_m if i == first else course[PLACE_M, i])
        ceiling_mps = course[CEILING_MPS, i + 1]
        low_mps, high_mps = run[PULL_BELOW_MPS, i + 1], run[BRAKE_ABOVE_MPS, i + 1]
        energy = v * v / 2
        most = min(ceiling_mps**2, max(cap_mps**2, v * v - 2 * train[SLOWING_MPS2] * step_m)) / 2
        mean_mps, next_mps = max(v, _LEAST_MPS), v
        effort = electric = 0.0
        for _ in range(2):  # the second time with the forces at the step's mean speed
            drag = train[CONSTANT] + (train[LINEAR] + train[SQUARE] * mean_mps) * mean_mps
            coasted = energy - (drag + course[DRAG_MPS2, i]) * step_m
            pull = min(train[TRACTION_MPS2], train[TRACTION_W_PER_KG] / mean_mps)
            electric = min(train[ELECTRIC_MPS2], train[ELECTRIC_W_PER_KG] / mean_mps)
            reached = min(max(coasted, low_mps**2 / 2), high_mps**2 / 2)
            reached = min(max(reached, coasted - electric * step_m), coasted + pull * step_m, most)
            effort = (reached - coasted) / step_m
            next_mps = math.sqrt(max(2 * reached, 0.0))
            mean_mps = max((v + next_mps) / 2, _LEAST_MPS)
        time_s += step_m / mean_mps
        price = train[DRAWN] if effort > 0 else train[RETURNED]
        net_j_per_kg += price * max(effort, -electric) * step_m
        run[SPEED_MPS, i], run[EFFORT_MPS2, i] = v, effort
        v = next_mps
    run[SPEED_MPS, -1] = v
    return time_s, net_j_per_kg
