"""Kernels for the two axles that stand for all of a train's, and for the motion that they give it.

Forces are per kilogram of the train, so in m/s2. With v the train's speed, u an axle's rim speed,
J the rotating mass as a share of the train's, and f Polach's creep force over the wheel's load:

    J du/dt = drive - brake - g f(u - v)        for each axle
      dv/dt = g mean(f) - gradient - resistance

The brake and the resistance are friction: they can stop a motion, but never turn it round.
Both equations stiffen as 1 / v, so they are solved together, by the backward Euler method.
"""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Floats = NDArray[np.float64]

STEP_S = 0.01
GRAVITY_MPS2 = 9.81

# A row of the rail's table: where it begins, and Polach's parameters from there on
FROM_M, MU0, A, B, KA, KS = range(6)
# An axle's row. The first four columns are set by the caller, and the rest start at 0.
(
    BEHIND_M,  # the front
    DICE,  # the state of its random numbers, from 1 to DICE_MODULUS - 1
    USUAL_SLIDE,  # the share of the speed that its slide protection aims at
    HELD_SLIP_MPS,  # what its creep control holds near standstill
    RIM_MPS,
    RIM_MPS2,
    FRICTION,  # f
    WITHHELD_MPS2,  # the brake force that slide protection keeps from it
    VENTING,  # 1 or 0
    SLIDE_OFFSET,  # from the usual slide; it wanders from cycle to cycle
    REFERENCE_MPS,  # the train's speed, as its slide protection believes it
    REFRESH_S,  # until the reference is next corrected
    _RAIL,  # the row of the table that it is on
    _SECANT,  # g f / (u - v)
    _DRIVE_MPS2,
    _BRAKE_MPS2,
) = range(16)
COLUMNS = 16
DICE_MODULUS = 2**31 - 1

# G pi a b c11 / (4 Q), for G = 84 GPa, a = b = 6 mm, c11 = 4.12 and Q = 80 kN
_CONTACT_STIFFNESS = 84e9 * math.pi * 0.006 * 0.006 * 4.12 / (4 * 80e3)
_SPEED_FLOOR_MPS = 0.1
_MAX_PASSES = 12

_PROTECTED_ABOVE_MPS = 0.1
_LEAST_SLIDE_MPS = 0.08
_MOST_FALL = 0.9  # B times the slide speed: it goes no further down the friction curve
_LEAD_S = 0.08
_HYSTERESIS = 0.25  # of the slide aimed at
_MAX_HYSTERESIS_MPS = 0.35
_VENT_S = 0.12  # the cylinder's time constant
_REFILL_MPS3 = 1.5
_CREEP_PER_SPEED = 0.025  # creep control holds this share of the speed on top
_CREEP_RESPONSE_S = 0.15


@kernel("f8(f8, f8, f8, f8, f8, f8, f8)")
def creep_force(
    slip_mps: float, speed_mps: float, mu0: float, a: float, b: float, ka: float, ks: float
) -> float:
    """Along the rail, as a share of the wheel's load (Polach, Wear 258, 2005)."""
    mu = mu0 * ((1 - a) * math.exp(-b * abs(slip_mps)) + a)
    eps = _CONTACT_STIFFNESS * slip_mps / max(abs(speed_mps), _SPEED_FLOOR_MPS) / mu
    return 2 * mu / math.pi * (ka * eps / (1 + (ka * eps) ** 2) + math.atan(ks * eps))


@kernel("f8(f8[:, ::1], i8, f8, f8)")
def _draw(axles: Floats, i: int, low: float, high: float) -> float:
    """Park and Miller's generator, since Numba's own is shared by every train in the process."""
    axles[i, DICE] = axles[i, DICE] * 48271 % DICE_MODULUS
    return float(low + (high - low) * axles[i, DICE] / DICE_MODULUS)


@kernel("f8(f8[:, ::1], i8, f8, f8, f8)")
def _protect_from_slide(
    axles: Floats, i: int, brake_mps2: float, speed_mps: float, most_slide_mps: float
) -> float:
    """The brake force that reaches the axle."""
    sign = math.copysign(1.0, speed_mps)
    # The reference falls as the brake should slow the train, so on poor rail it reads low.
    # Now and then an axle elsewhere in the train runs up to nearly the true speed.
    reference_mps = axles[i, REFERENCE_MPS] - brake_mps2 * STEP_S
    axles[i, REFRESH_S] -= STEP_S
    if axles[i, REFRESH_S] <= 0:
        axles[i, REFRESH_S] = _draw(axles, i, 0.15, 0.4)
        reference_mps = abs(speed_mps) * _draw(axles, i, 0.97, 1.0)
    fastest_mps = max(sign * axles[0, RIM_MPS], sign * axles[1, RIM_MPS])
    reference_mps = max(reference_mps, min(fastest_mps, abs(speed_mps)))
    axles[i, REFERENCE_MPS] = reference_mps

    aim_mps = min(axles[i, USUAL_SLIDE] * reference_mps, most_slide_mps)
    aim_mps = max(aim_mps * (1 + axles[i, SLIDE_OFFSET]), _LEAST_SLIDE_MPS)
    band_mps = min(_HYSTERESIS * aim_mps, _MAX_HYSTERESIS_MPS)
    slide_mps = reference_mps - sign * axles[i, RIM_MPS]
    soon_mps = slide_mps - _LEAD_S * (sign * axles[i, RIM_MPS2] + brake_mps2)
    if reference_mps < _PROTECTED_ABOVE_MPS or soon_mps < aim_mps - band_mps:
        axles[i, VENTING] = 0.0
    elif soon_mps > aim_mps + band_mps and not axles[i, VENTING]:
        axles[i, VENTING] = 1.0
        axles[i, SLIDE_OFFSET] = 0.8 * axles[i, SLIDE_OFFSET] + _draw(axles, i, -0.12, 0.12)

    withheld_mps2 = min(axles[i, WITHHELD_MPS2], brake_mps2)
    if axles[i, VENTING]:
        withheld_mps2 += (brake_mps2 - withheld_mps2) * STEP_S / _VENT_S
    else:
        withheld_mps2 = max(withheld_mps2 - _REFILL_MPS3 * STEP_S, 0.0)
    axles[i, WITHHELD_MPS2] = withheld_mps2
    return float(brake_mps2 - withheld_mps2)


@kernel("f8(f8[:, ::1], i8, f8, f8, f8)")
def _control_creep(
    axles: Floats, i: int, drive_mps2: float, speed_mps: float, rotating: float
) -> float:
    """The drive gives what the rail and the brake take, plus what leads to the held slip speed."""
    sign = math.copysign(1.0, drive_mps2)
    held_mps = axles[i, HELD_SLIP_MPS] + _CREEP_PER_SPEED * abs(speed_mps)
    spare_mps = held_mps - sign * (axles[i, RIM_MPS] - speed_mps)
    taken_mps2 = sign * GRAVITY_MPS2 * axles[i, FRICTION] + axles[i, _BRAKE_MPS2]
    most_mps2 = taken_mps2 + rotating * spare_mps / _CREEP_RESPONSE_S
    if spare_mps > held_mps / 2:  # it grips
        return drive_mps2
    return float(sign * min(abs(drive_mps2), max(most_mps2, 0.0)))


@kernel("b1(f8[:, ::1], f8[:, ::1], f8, f8, f8)")
def _can_stand(
    axles: Floats, rails: Floats, needed_mps2: float, resistance_mps2: float, rotating: float
) -> bool:
    """Whether wheels that stop in this step can give the force that stops the train in it."""
    least_mps2, most_mps2 = -resistance_mps2, resistance_mps2
    for i in range(2):
        grip_mps2 = GRAVITY_MPS2 * rails[int(axles[i, _RAIL]), MU0]
        turning_mps2 = axles[i, _DRIVE_MPS2] + rotating * axles[i, RIM_MPS] / STEP_S
        low_mps2 = max(turning_mps2 - axles[i, _BRAKE_MPS2], -grip_mps2)
        high_mps2 = min(turning_mps2 + axles[i, _BRAKE_MPS2], grip_mps2)
        if low_mps2 > high_mps2:
            return False
        least_mps2 += low_mps2 / 2
        most_mps2 += high_mps2 / 2
    return least_mps2 <= needed_mps2 <= most_mps2


@kernel("UniTuple(f8, 2)(f8[:, ::1], i8, f8, f8)")
def _rim_line(axles: Floats, i: int, speed_mps: float, rotating: float) -> tuple[float, float]:
    """The next rim speed as p + q v, for next train speeds v near this one. Locked, both are 0."""
    gain_s = STEP_S / rotating
    coupling = gain_s * axles[i, _SECANT]
    free_mps = axles[i, RIM_MPS] + gain_s * axles[i, _DRIVE_MPS2]
    braked_mps = gain_s * axles[i, _BRAKE_MPS2]
    unbraked_mps = free_mps + coupling * speed_mps
    if abs(unbraked_mps) < braked_mps:
        return 0.0, 0.0
    free_mps -= math.copysign(braked_mps, unbraked_mps)
    return free_mps / (1 + coupling), coupling / (1 + coupling)


@kernel("UniTuple(f8, 3)(f8[:, ::1], f8, f8)")
def _solve(axles: Floats, coasting_mps: float, rotating: float) -> tuple[float, float, float]:
    """The next speeds of the train and both rims, with rail forces in proportion to slip."""
    one, other = axles[0, _SECANT] * STEP_S / 2, axles[1, _SECANT] * STEP_S / 2
    speed_mps = 0.0
    for _ in range(4):  # each pass can find one more wheel turning
        p, q = _rim_line(axles, 0, speed_mps, rotating)
        r, s = _rim_line(axles, 1, speed_mps, rotating)
        before_mps = speed_mps
        speed_mps = (coasting_mps + one * p + other * r) / (1 + one * (1 - q) + other * (1 - s))
        if speed_mps == before_mps:
            break
    return speed_mps, p + q * speed_mps, r + s * speed_mps


@kernel("UniTuple(f8, 3)(f8[:, ::1], f8[:, ::1], f8, f8, f8, f8, f8, f8, f8)")
def roll(
    axles: Floats,
    rails: Floats,
    front_m: float,
    speed_mps: float,
    drive_mps2: float,
    brake_mps2: float,
    gradient_mps2: float,
    resistance_mps2: float,
    rotating: float,
) -> tuple[float, float, float]:
    """One step. Returns the train's next speed, and the mean speed of each rim in the step.

    The four accelerations are those that each force would give a train whose wheels grip.
    """
    inertia = 1 + rotating
    for i in range(2):
        row = int(axles[i, _RAIL])
        place_m = front_m - axles[i, BEHIND_M]
        while row + 1 < len(rails) and place_m >= rails[row + 1, FROM_M]:
            row += 1
        while place_m < rails[row, FROM_M]:
            row -= 1
        axles[i, _RAIL] = row
        axles[i, _BRAKE_MPS2] = _protect_from_slide(
            axles, i, inertia * brake_mps2, speed_mps, _MOST_FALL / rails[row, B]
        )
        axles[i, _DRIVE_MPS2] = _control_creep(axles, i, inertia * drive_mps2, speed_mps, rotating)

    gradient_mps2 *= inertia
    resistance_mps2 *= inertia
    before_mps = axles[0, RIM_MPS], axles[1, RIM_MPS]
    next_mps, rims_mps = speed_mps, before_mps
    if _can_stand(axles, rails, gradient_mps2 - speed_mps / STEP_S, resistance_mps2, rotating):
        next_mps, rims_mps = 0.0, (0.0, 0.0)
    else:
        heading = speed_mps if speed_mps else inertia * drive_mps2 - gradient_mps2
        drag_mps2 = gradient_mps2 + math.copysign(resistance_mps2, heading)
        for _ in range(_MAX_PASSES):
            for i in range(2):
                row = int(axles[i, _RAIL])
                slip_mps = max(abs(rims_mps[i] - next_mps), 1e-9)
                mu0, a, b = rails[row, MU0], rails[row, A], rails[row, B]
                force = creep_force(slip_mps, speed_mps, mu0, a, b, rails[row, KA], rails[row, KS])
                axles[i, _SECANT] = GRAVITY_MPS2 * force / slip_mps
            found_mps, one_mps, other_mps = _solve(axles, speed_mps - drag_mps2 * STEP_S, rotating)
            change_mps = abs(one_mps - found_mps - rims_mps[0] + next_mps)
            change_mps += abs(other_mps - found_mps - rims_mps[1] + next_mps)
            next_mps, rims_mps = found_mps, (one_mps, other_mps)
            if change_mps < 1e-5:
                break
    for i in range(2):
        axles[i, RIM_MPS] = rims_mps[i]
        axles[i, RIM_MPS2] = (rims_mps[i] - before_mps[i]) / STEP_S
        axles[i, FRICTION] = axles[i, _SECANT] * (rims_mps[i] - next_mps) / GRAVITY_MPS2
    return next_mps, (before_mps[0] + rims_mps[0]) / 2, (before_mps[1] + rims_mps[1]) / 2
