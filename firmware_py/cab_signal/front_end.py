"""From the coil's samples to a band of complex samples around each carrier.

Blocks of any length and rate become ticks of 80 samples at 8 kHz. Everything else works tick by
tick, so no result can depend on where a block ended.
"""

import math
from collections.abc import Sequence

import numpy as np

from firmware_py.cab_signal.evidence import BAND_RATE_HZ, TICKS_PER_S, Floats
from firmware_py.cab_signal.kernels.front_end import (
    KEPT_SAMPLES,
    RATE_HZ,
    TICK_SAMPLES,
    filter_bands,
    resample,
)

_PHASES = 512
_SPAN_S = 0.004  # of the resampling filter: flat to 3.5 kHz, and shut from 4.5 kHz

TAP_TIMES_S = (np.arange(KEPT_SAMPLES) - (KEPT_SAMPLES - 1) / 2) / RATE_HZ
# Flat to 90 Hz from the carrier, and 70 dB down wherever an alias would fall in that range.
BAND_SHAPE = np.sinc(BAND_RATE_HZ * TAP_TIMES_S) * np.kaiser(KEPT_SAMPLES, 7)

_RING = 512


class Intake:
    """Resamples blocks to 8 kHz. `audio` holds the latest tick, after the samples before it."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._ratio = sample_rate_hz / RATE_HZ
        self._taps = _resampling_taps(self._ratio)
        self.delay_samples = self._taps.shape[1] // 2
        self._recent = np.zeros(2 * self._taps.shape[1])
        self._counts = np.zeros(4, np.int64)
        self.audio = np.zeros(KEPT_SAMPLES + TICK_SAMPLES)

    def take(self, amps: Floats, start: int) -> int:
        """Where in `amps` a tick was completed, or -1 if all of them were too few."""
        return resample(
            amps, start, self._ratio, self._taps, self._recent, self._counts, self.audio
        )

    def restart(self) -> None:
        self._counts[:] = 0
        self._recent[:] = 0
        self.audio[:] = 0


def _resampling_taps(ratio: float) -> Floats:
    """A row for each fraction of a sample by which the output can lie after the input."""
    if ratio == 1:
        return np.ones((1, 1))
    half = 2 * math.ceil(_SPAN_S * RATE_HZ * ratio / 4)
    lags = np.arange(1 - half, half + 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
    taps: Floats = np.sinc(lags / ratio) * np.i0(6 * np.sqrt(1 - (lags / half) ** 2))
    taps /= taps.sum(axis=1, keepdims=True)
    return taps


class FilterBank:
    """Keeps a ring of complex samples for each carrier. Their magnitude is the RMS current."""

    def __init__(self, carriers_hz: Sequence[int], shape: Floats, rate_hz: int) -> None:
        self._per_tick = rate_hz // TICKS_PER_S
        self._cycles_per_output = np.array(carriers_hz) / rate_hz
        turns = np.exp(-2j * np.pi * np.outer(carriers_hz, TAP_TIMES_S))
        self._taps = turns * shape * (math.sqrt(2) / shape.sum())
        self.bands = np.zeros((len(carriers_hz), _RING), complex)

    def run(self, audio: Floats, tick: int) -> None:
        filter_bands(audio, self._taps, self._cycles_per_output, tick, self._per_tick, self.bands)
