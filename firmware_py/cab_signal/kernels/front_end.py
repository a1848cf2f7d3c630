"""Resampling, and the filters that cut out each carrier's band."""

import math

from numba import types

from firmware_py.cab_signal.evidence import TICKS_PER_S, Floats, Integers, Phasors
from hal.jit import kernel

RATE_HZ = 8000
TICK_SAMPLES = RATE_HZ // TICKS_PER_S
KEPT_SAMPLES = 160  # before each tick, for the filters

_LIMIT_AMPS = 1e4
_TAKEN, _MADE, _HEAD, _FILLED = range(4)
_INPUT = types.Array(types.float64, 1, "C", readonly=True)
_ROW = types.float64[::1]


@kernel("f8(f8[:, ::1], i8, f8[::1], i8)", sums_in_any_order=True)
def _weighted_sum(taps: Floats, phase: int, recent: Floats, head: int) -> float:
    weights, window, total = taps[phase], recent[head:], 0.0
    for index in range(len(weights)):
        total += weights[index] * window[index]
    return total


@kernel(types.i8(_INPUT, types.i8, types.f8, types.f8[:, ::1], _ROW, types.i8[::1], _ROW))
def resample(
    amps: Floats,
    start: int,
    ratio: float,
    taps: Floats,
    recent: Floats,
    counts: Integers,
    audio: Floats,
) -> int:
    """Fills the tick in `audio`. Returns how far `amps` is used up, or -1 if it ran out first."""
    phases, length = taps.shape
    taken, made, head, filled = counts[_TAKEN], counts[_MADE], counts[_HEAD], counts[_FILLED]
    if filled == TICK_SAMPLES:
        filled = 0
        for index in range(KEPT_SAMPLES):
            audio[index] = audio[index + TICK_SAMPLES]
    while start < len(amps) and filled < TICK_SAMPLES:
        value = amps[start] if abs(amps[start]) < _LIMIT_AMPS else 0.0  # also keeps NaN out
        recent[head] = recent[head + length] = value  # twice, so that any window is in one piece
        head = head + 1 if head + 1 < length else 0
        fraction = made * ratio - taken
        start, taken = start + 1, taken + 1
        if fraction < 1:
            if length > 1:
                value = _weighted_sum(taps, int(fraction * phases), recent, head)
            audio[KEPT_SAMPLES + filled] = value
            made, filled = made + 1, filled + 1
    counts[_TAKEN], counts[_MADE], counts[_HEAD], counts[_FILLED] = taken, made, head, filled
    return start if filled == TICK_SAMPLES else -1


@kernel("void(f8[::1], c16[:, ::1], f8[::1], i8, i8, c16[:, ::1])")
def filter_bands(
    audio: Floats,
    taps: Phasors,
    cycles_per_output: Floats,
    tick: int,
    per_tick: int,
    bands: Phasors,
) -> None:
    """Adds a tick to each band. Four outputs are summed side by side, which is quicker."""
    stride = (len(audio) - taps.shape[1]) // per_tick
    for first in range(0, per_tick, 4):
        one, two = audio[(first + 1) * stride :], audio[(first + 2) * stride :]
        three, four = audio[(first + 3) * stride :], audio[(first + 4) * stride :]
        for band in range(len(taps)):
            re1 = im1 = re2 = im2 = re3 = im3 = re4 = im4 = 0.0
            for index in range(taps.shape[1]):
                re, im = taps[band, index].real, taps[band, index].imag
                re1, im1 = re1 + re * one[index], im1 + im * one[index]
                re2, im2 = re2 + re * two[index], im2 + im * two[index]
                re3, im3 = re3 + re * three[index], im3 + im * three[index]
                re4, im4 = re4 + re * four[index], im4 + im * four[index]
            sums = (complex(re1, im1), complex(re2, im2), complex(re3, im3), complex(re4, im4))
            for output in range(4):
                count = tick * per_tick + first + output
                angle = 2 * math.pi * (cycles_per_output[band] * count % 1)
                turn = complex(math.cos(angle), -math.sin(angle))
                bands[band, count & (bands.shape[1] - 1)] = sums[output] * turn
