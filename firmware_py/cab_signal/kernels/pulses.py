"""The envelope of each AC carrier and of each polarity, and the edges of their pulses.

A sum over 40 ms passes one of 25, 50 and 75 Hz and cancels the others, with all mains harmonics.
A sum over 20 ms passes polar pulses and cancels mains altogether.
"""

import math

import numpy as np

from firmware_py.cab_signal.evidence import BAND_RATE_HZ, Floats, Integers, Phasors
from hal.jit import kernel

ENVELOPE_RING = 1024
EDGE_RING = 128
EDGE_COUNT, GROUP_GAP_TICKS, MEMORY_TICKS = range(3)  # the columns of a channel's state

SEARCH_TICKS = 3  # either side of where the last pulse should have ended
_SUMMED = 16


def carrier_taps(carrier_hz: int) -> Phasors:
    turns = np.exp(-2j * np.pi * carrier_hz * np.arange(_SUMMED) / BAND_RATE_HZ)
    return np.asarray(turns / _SUMMED, complex)


def polarity_taps(sign: int) -> Phasors:
    """The bands are scaled for the RMS value of a sine, which a pulse is not."""
    half = _SUMMED // 2
    return np.array([0] * half + [sign / half / math.sqrt(2)] * half, complex)


@kernel("UniTuple(i8, 2)(c16[::1], i8, c16[:, ::1], f8[::1], f8[:, ::1], i8[:, ::1], i8[:, ::1])")
def follow(
    band: Phasors,
    tick: int,
    taps: Phasors,
    pick_ups_amps: Floats,
    envelopes: Floats,
    edges: Integers,
    states: Integers,
) -> tuple[int, int]:
    """A bit for each channel on which a group of pulses has just ended, and the number of edges."""
    ended = new_edges = 0
    for channel in range(len(taps)):
        total = 0j
        for index in range(_SUMMED):
            sample = band[(4 * tick + 4 - _SUMMED + index) & (len(band) - 1)].real
            total += taps[channel, index] * sample
        is_polar = taps[channel, 0] == 0
        level = total.real if is_polar else math.sqrt(total.real**2 + total.imag**2)
        envelopes[channel, tick & (ENVELOPE_RING - 1)] = low = high = level
        for past in range(tick - states[channel, MEMORY_TICKS], tick):
            earlier = envelopes[channel, past & (ENVELOPE_RING - 1)]
            low, high = min(low, earlier), max(high, earlier)
        count = states[channel, EDGE_COUNT]
        was_on = count & 1 == 1
        is_on = level - low > (0.45 if was_on else 0.55) * max(high - low, pick_ups_amps[channel])
        if is_on != was_on:
            edges[channel, count & (EDGE_RING - 1)] = tick
            states[channel, EDGE_COUNT] += 1
            new_edges += 1
        elif count and not is_on:
            off_ticks = tick - edges[channel, (count - 1) & (EDGE_RING - 1)]
            ended |= (off_ticks == states[channel, GROUP_GAP_TICKS]) << channel
    return ended, new_edges


@kernel("Tuple((i8, f8, f8))(f8[::1], i8, i8[:, ::1], i8[::1], i8, f8[:, ::1])")
def correlate(
    envelope: Floats, tick: int, ages: Integers, lengths: Integers, quiet_ticks: int, sums: Floats
) -> tuple[int, float, float]:
    """The row of `ages` that fits the envelope best, its correlation, and its pulses' height."""
    levels, squares = sums[0], sums[1]
    for age in range(len(levels) - 1):
        level = envelope[(tick - 1 - age) & (len(envelope) - 1)]
        levels[age + 1], squares[age + 1] = levels[age] + level, squares[age] + level * level
    best = (0, 0.0, 0.0)
    for row in range(len(ages)):
        for shift in range(-SEARCH_TICKS, SEARCH_TICKS + 1):
            on_sum, on_ticks = 0.0, 0
            for edge in range(0, lengths[row], 2):
                fall, rise = ages[row, edge] + shift, ages[row, edge + 1] + shift
                on_sum, on_ticks = on_sum + levels[rise] - levels[fall], on_ticks + rise - fall
            span = ages[row, lengths[row] - 1] + shift + quiet_ticks
            height = on_sum / on_ticks - (levels[span] - on_sum) / (span - on_ticks)
            spread = max(span * squares[span] - levels[span] ** 2, 1e-12)
            correlation = height * math.sqrt(on_ticks * (span - on_ticks) / spread)
            if correlation > best[1]:
                best = (row, correlation, height)
    return best
