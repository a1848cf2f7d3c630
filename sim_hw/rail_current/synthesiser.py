"""The sum of the own track, the next track, traction current and noise."""

import math

import numpy as np

from firmware_py.model.track_codes import CodeTables
from sim_hw.rail_current import waves
from sim_hw.rail_current.transmission import Transmission
from sim_hw.rail_current.transmitter import Transmitter
from sim_hw.rail_current.waves import Floats
from sim_hw.trackside.disturbance import Disturbance

_HARMONICS = 71
_MAINS_STEPS = 8192
_NOISE_BAND_HZ = 4000


class RailCurrent:
    """Synthesises the coil's samples: the section's code, the next track's, mains and noise.

    The same seed and the same calls give the same samples, however they are cut into blocks.
    """

    def __init__(
        self, sample_rate_hz: float, tables: CodeTables, seed: int, disturbance: Disturbance
    ) -> None:
        self._rate_hz = sample_rate_hz
        self._noise, phases = np.random.default_rng(seed % 2**64).spawn(2)
        self._own, self._next_track = Transmitter(tables, phases), Transmitter(tables, phases)
        self._harmonic_phasors = np.exp(2j * np.pi * phases.random(_HARMONICS))
        self._mains_phase = 0.0
        self._mains_shape: tuple[float, float, int] | None = None
        self.disturb(disturbance)

    def send(self, transmission: Transmission | None) -> None:
        """What the rails under the coil carry from the next sample on."""
        if transmission != self._own.sent:
            self._own.send(transmission, self._sample_s, self._disturbance)

    def send_next_track(self, transmission: Transmission | None) -> None:
        """The coil hears it at the disturbance's `crosstalk_amps`."""
        disturbance = self._disturbance
        self._next_track.send(transmission, self._sample_s, disturbance, disturbance.crosstalk_amps)

    def disturb(self, disturbance: Disturbance) -> None:
        """For a stretch with other traction, for example."""
        self._disturbance = disturbance
        self._sample_s = 1 / (self._rate_hz * (1 + disturbance.clock_error_ppm * 1e-6))
        self._noise_amps = disturbance.noise_amps * math.sqrt(self._rate_hz / 2 / _NOISE_BAND_HZ)
        self._mains_step = disturbance.mains_hz * self._sample_s
        count = min(_HARMONICS, int(0.5 / self._mains_step))
        shape = (disturbance.odd_harmonics, disturbance.even_harmonics, count)
        if shape != self._mains_shape:
            self._mains_shape, self._mains_cycle = shape, self._one_mains_cycle(*shape)
        self._own.send(self._own.sent, self._sample_s, disturbance)
        self.send_next_track(self._next_track.sent)

    def samples(self, count: int) -> Floats:
        amps = self._noise.normal(0.0, self._noise_amps, count)
        mains_amps = self._disturbance.mains_amps
        self._mains_phase = waves.add_mains(
            amps, self._mains_phase, self._mains_step, self._mains_cycle, mains_amps
        )
        self._own.add_to(amps)
        self._next_track.add_to(amps)
        return amps

    def _one_mains_cycle(self, odd_share: float, even_share: float, count: int) -> Floats:
        orders = np.arange(1, count + 1)
        shares = np.where(orders % 2, odd_share, even_share) / orders
        shares[0] = 1
        lines = np.append(0, shares * self._harmonic_phasors[:count])
        cycle = np.fft.irfft(lines, _MAINS_STEPS) * _MAINS_STEPS / math.sqrt(2)
        return np.append(cycle, cycle[0])
