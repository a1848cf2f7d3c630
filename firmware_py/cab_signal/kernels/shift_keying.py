"""The first frequency-shift decoder: demodulate, and find the rate at which the frequency swings.

Sums over 20 ms, one mains period, cancel each mains harmonic but the one that they are tuned to.
A narrow shift goes through one such sum and a phase discriminator. A wide shift goes through two,
50 Hz above and below the carrier, which cancel the harmonic that lies on the carrier itself.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_py.cab_signal.evidence import Floats, Phasors
from hal.jit import kernel

SWING_RATE_HZ = 200
SWING_RING = 256

_SUMMED = 8
_LAG = 4
_GUARD_HZ = 0.8
_UPPER_TONE = np.exp(-2j * np.pi * np.arange(_SUMMED) / _SUMMED)


@kernel("void(c16[:, ::1], b1[::1], i8, f8[:, ::1], f8[:, ::1])")
def demodulate(
    bands: Phasors, is_wide: NDArray[np.bool_], tick: int, swings: Floats, powers: Floats
) -> None:
    """Adds a tick to the rings of frequency swing and of power."""
    wrap = bands.shape[1] - 1
    for band in range(len(is_wide)):
        power = 0.0
        for half in range(2):
            first = 4 * tick + 2 * half + 2 - _SUMMED
            one = other = 0j
            if is_wide[band]:
                for index in range(_SUMMED):
                    one += bands[band, (first + index) & wrap] * _UPPER_TONE[index]
                    other += bands[band, (first + index) & wrap] * _UPPER_TONE[index].conjugate()
                upper, lower = one.real**2 + one.imag**2, other.real**2 + other.imag**2
                swing, power = upper - lower, power + upper + lower
            else:
                for index in range(_SUMMED):
                    one += bands[band, (first + index) & wrap]
                    other += bands[band, (first + index - _LAG) & wrap]
                swing, power = (one * other.conjugate()).imag, power + one.real**2 + one.imag**2
            swings[band, (2 * tick + half) & (swings.shape[1] - 1)] = swing / _SUMMED**2
        powers[band, tick & (powers.shape[1] - 1)] = power / (2 * _SUMMED**2)


def probes_hz(lows_hz: list[float]) -> list[float]:
    """The codes, and a guard wherever one has no neighbour, to draw off rates that are no code."""
    beside = {round(low_hz + side * _GUARD_HZ, 3) for low_hz in lows_hz for side in (-1, 1)}
    guards = [hz for hz in beside if min(abs(hz - low) for low in lows_hz) > 0.99 * _GUARD_HZ]
    return sorted(lows_hz + guards)


def resonators(lows_hz: list[float]) -> Floats:
    """For `keyed_codes`: Goertzel's coefficient for each low frequency, and two rows of state."""
    rows = np.zeros((3, len(lows_hz)))
    rows[0] = 2 * np.cos(2 * np.pi * np.array(lows_hz) / SWING_RATE_HZ)
    return rows


@kernel("f8(f8[::1], i8, i8, f8, f8)")
def _power_strength(
    powers: Floats, end_tick: int, window_ticks: int, mean: float, swing_coefficient: float
) -> float:
    """Goertzel on the powers, which come at half the rate of the swings, scaled to match theirs."""
    coefficient, last, before = swing_coefficient**2 - 2, 0.0, 0.0
    for tick in range(end_tick - window_ticks, end_tick):
        last, before = powers[tick & (len(powers) - 1)] - mean + coefficient * last - before, last
    return 4 * (last**2 + before**2 - coefficient * last * before)


@kernel("Tuple((i8, f8))(f8[::1], f8[::1], i8, i8, f8[:, ::1], f8, f8)")
def keyed_codes(
    swings: Floats,
    powers: Floats,
    end_tick: int,
    window_ticks: int,
    rows: Floats,
    least_power: float,
    least_share: float,
) -> tuple[int, float]:
    """A bit for each low frequency at which the frequency swings, and the mean power.

    One code sets one bit. The beat with an interfering tone may set another. Clicks, the edges of
    pulses and a switched tone set none, because they move the power by more than the swing.
    """
    power = mean = energy = 0.0
    for tick in range(end_tick - window_ticks, end_tick):
        power += powers[tick & (len(powers) - 1)]
    power /= window_ticks
    if power < least_power:
        return 0, power
    count, wrap = 2 * window_ticks, len(swings) - 1
    for index in range(2 * end_tick - count, 2 * end_tick):
        mean += swings[index & wrap]
    mean /= count
    coefficients, last, before = rows[0], rows[1], rows[2]
    codes = len(last)
    for code in range(codes):
        last[code] = before[code] = 0.0
    for index in range(2 * end_tick - count, 2 * end_tick):
        swing = swings[index & wrap] - mean
        energy += swing * swing
        for code in range(codes):
            last[code], before[code] = (
                swing + coefficients[code] * last[code] - before[code],
                last[code],
            )
    strengths, least = last, least_share * energy * count / 2
    for code in range(codes):
        cross = coefficients[code] * last[code] * before[code]
        strengths[code] = last[code] ** 2 + before[code] ** 2 - cross
        least = max(least, strengths[code] / 4)
    found = 0
    for code in range(codes):
        beside = max(strengths[max(code - 1, 0)], strengths[min(code + 1, codes - 1)])
        if strengths[code] > least and strengths[code] >= beside:
            throb = _power_strength(powers, end_tick, window_ticks, power, coefficients[code])
            found |= (strengths[code] > throb) << code
    return found, power
