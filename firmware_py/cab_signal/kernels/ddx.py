"""Finds DDX frames in the bands of its two carriers."""

import numpy as np
from numpy.typing import NDArray

from firmware_py.cab_signal.evidence import TICKS_PER_S, Floats, Phasors
from firmware_py.model import ddx
from hal.jit import kernel

PHASES = 4
PER_TICK = PHASES * ddx.BAUD // TICKS_PER_S
SOFT_RING = 2048


@kernel("UniTuple(f8, 2)(f8[:, ::1], i8, i8, i8)")
def recent_powers(powers: Floats, carrier: int, now: int, span_ticks: int) -> tuple[float, float]:
    """The mean power of this carrier and of the other one, over the last ticks."""
    own = other = 0.0
    for tick in range(now - span_ticks, now):
        own += powers[carrier, tick & (powers.shape[1] - 1)]
        other += powers[1 - carrier, tick & (powers.shape[1] - 1)]
    return own / span_ticks, other / span_ticks


@kernel("i8(c16[:, ::1], i8, i8, i8, f8, f8[:, ::1], f8[:, ::1], u1[:, ::1])")
def find_frames(
    bands: Phasors,
    tick: int,
    sync_word: int,
    sync_bits: int,
    least_power: float,
    soft_bits: Floats,
    powers: Floats,
    frames: NDArray[np.uint8],
) -> int:
    """How many frames ended in this tick. Each fills a row: its carrier, then its bytes."""
    found, wrap, band_wrap = 0, SOFT_RING - 1, bands.shape[1] - 1
    data_bits = 8 * (frames.shape[1] - 1)
    for carrier in range(2):
        power = 0.0
        for index in range(tick * PER_TICK, (tick + 1) * PER_TICK):
            sample = bands[carrier, index & band_wrap]
            before = bands[carrier, (index - PHASES) & band_wrap]
            soft_bits[carrier, index & wrap] = (sample * before.conjugate()).real
            power += sample.real**2 + sample.imag**2
            first, word = index - PHASES * (sync_bits + data_bits - 1), 0
            for bit in range(sync_bits):
                word = word << 1 | (soft_bits[carrier, (first + PHASES * bit) & wrap] < 0)
            if word != sync_word:
                continue
            strength = 0.0
            for bit in range(data_bits):
                soft = soft_bits[carrier, (first + PHASES * (sync_bits + bit)) & wrap]
                word = (word << 1 | (soft < 0)) & 0xFF
                frames[found, 1 + bit // 8] = word
                strength += abs(soft)
            frames[found, 0] = carrier
            found += strength >= least_power * data_bits
        powers[carrier, tick & (powers.shape[1] - 1)] = power / PER_TICK
    return found
