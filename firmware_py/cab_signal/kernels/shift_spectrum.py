"""The second frequency-shift decoder: match the spectrum against each code's pattern of lines.

Lines lie in equal pairs about the carrier, and only the weaker of each pair counts. So a mains
harmonic, a stray tone or one side of the next carrier's spectrum adds nothing. The carrier's own
line adds no current either, since mains may lie on it, but a pattern that lacks it is less likely.
"""

import math

import numpy as np

from firmware_py.cab_signal.evidence import BAND_RATE_HZ, Floats, Integers, Phasors
from hal.jit import kernel

BINS = 1024
BIN_HZ = BAND_RATE_HZ / BINS
_CARRIER_SEARCH_BINS = round(5.0 / BIN_HZ)
_NOISE_BINS = round(90 / BIN_HZ)
_LOW_SEARCH_BINS = 0.12 / BIN_HZ
ORDERS = 13
REVERSED = np.array([int(f"{index:010b}"[::-1], 2) for index in range(BINS)])
TWIDDLES = np.exp(-2j * np.pi * np.arange(BINS // 2) / BINS)


@kernel("f8(c16[::1], i8, f8[::1], i8[::1], c16[::1], c16[::1], f8[::1])")
def transform(
    band: Phasors,
    end: int,
    window: Floats,
    reversed_bits: Integers,
    twiddles: Phasors,
    work: Phasors,
    spectrum: Floats,
) -> float:
    """Fills in the magnitudes, with the carrier in the middle. Returns the noise power in a bin."""
    for index in range(BINS):
        work[index] = 0
    for index in range(len(window)):
        sample = band[(end - len(window) + index) & (len(band) - 1)]
        work[reversed_bits[index]] = sample * window[index] * (1 - 2 * (index & 1))
    half = 1
    while half < BINS:
        step = BINS // (2 * half)
        for pair in range(BINS // 2):
            within = pair & (half - 1)
            low = (2 * pair - within) & (BINS - 1)
            high = (low + half) & (BINS - 1)
            turned = work[high] * twiddles[(within * step) & (BINS - 1)]
            work[low], work[high] = work[low] + turned, work[low] - turned
        half *= 2
    for index in range(BINS):
        spectrum[index] = math.sqrt(work[index].real ** 2 + work[index].imag ** 2)
    # Leaving out what is over three times the mean sheds the lines, and 28 % of the noise.
    mean = math.inf
    for _ in range(8):
        total, count = 0.0, 0
        for index in range(BINS // 2 - _NOISE_BINS, BINS // 2 + _NOISE_BINS, 4):
            power = spectrum[index] ** 2
            kept = power <= 3 * mean
            total, count = total + power * kept, count + kept
        mean = total / count
    return mean / 0.72


@kernel("Tuple((i8, i8, f8))(f8[::1], f8[::1], f8[:, ::1])")
def search(spectrum: Floats, spacings: Floats, lines: Floats) -> tuple[int, int, float]:
    """The code, the carrier's bin and the spacing of lines that fit best."""
    best_score, best = -1.0, (0, BINS // 2, spacings[0])
    first, width = BINS // 2 - _CARRIER_SEARCH_BINS, 2 * _CARRIER_SEARCH_BINS + 1
    sums = np.empty(width)
    for code in range(len(spacings)):
        for nudge in range(-1, 2):
            spacing, weight = spacings[code] + nudge * _LOW_SEARCH_BINS, 0.0
            for shift in range(width):
                sums[shift] = 0.0
            for order in range(1, ORDERS):
                line = lines[code, order]
                if line:
                    reach = int(order * spacing + 0.5)
                    below, above = spectrum[first - reach :], spectrum[first + reach :]
                    weight += line * line
                    for shift in range(width):
                        sums[shift] += line * min(below[shift], above[shift])
            for shift in range(width):
                if sums[shift] ** 2 > best_score * weight:
                    expected = lines[code, 0] * sums[shift] / weight
                    missing = max(expected - spectrum[first + shift], 0) / (expected + 1e-30)
                    score = (1 - missing) * sums[shift] ** 2 / weight
                    if score > best_score:
                        best_score, best = score, (code, first + shift, spacing)
    return best


@kernel("UniTuple(f8, 2)(f8[::1], f8)")
def _peak(spectrum: Floats, near: float) -> tuple[float, float]:
    """The place and height of the peak within two bins."""
    top = int(near + 0.5)
    for _ in range(2):
        if spectrum[top + 1] > spectrum[top]:
            top += 1
        elif spectrum[top - 1] > spectrum[top]:
            top -= 1
    left, height, right = spectrum[top - 1], spectrum[top], spectrum[top + 1]
    bend = 2 * height - left - right
    offset = (right - left) / (2 * bend) if bend > 0 else 0.0
    return top + min(max(offset, -1.0), 1.0), height


@kernel("UniTuple(f8, 5)(f8[::1], i8, f8, f8[::1])")
def fit(
    spectrum: Floats, centre: int, spacing: float, lines: Floats
) -> tuple[float, float, float, float, float]:
    """Least squares: spacing, current, the pattern's own power, likeness and balance."""
    reaches = leverage = along = weight = 0.0
    weaker_power = lower_power = upper_power = 1e-30
    for order in range(1, ORDERS):
        line = lines[order]
        if line:
            lower_bin, lower = _peak(spectrum, centre - order * spacing)
            upper_bin, upper = _peak(spectrum, centre + order * spacing)
            reaches += line * line * order * (upper_bin - lower_bin) / 2
            leverage += (line * order) ** 2
            along += line * min(lower, upper)
            weight += line * line
            weaker_power += min(lower, upper) ** 2
            lower_power, upper_power = lower_power + lower**2, upper_power + upper**2
    likeness = along / math.sqrt(weight * weaker_power)
    balance = min(lower_power, upper_power) / max(lower_power, upper_power)
    return reaches / leverage, along / weight, weight, likeness, balance
