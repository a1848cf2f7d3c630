"""UM71 and the frequency-shift systems: each tick, two decoders look at one carrier."""

import math
from typing import NamedTuple

import numpy as np

from firmware_py.cab_signal.evidence import (
    BAND_RATE_HZ,
    HISTORY_TICKS,
    TICKS_PER_S,
    Floats,
    Phasors,
    Reading,
    ticks,
)
from firmware_py.cab_signal.kernels import shift_keying, shift_spectrum
from firmware_py.cab_signal.reports import Code
from firmware_py.model.track_codes import Carrier, CodeTables, System

_WINDOW_TICKS = ticks(0.8)
# A window that spans a change of code can show a third code, but not for this long.
_CONFIRM_TICKS = ticks(0.32)
_HOLD_TICKS = ticks(1.4)  # bridges the time in which one code gives way to the next
_LEAST_SWING_SHARE = 0.1
_LEAST_LIKENESS = 0.92
_LEAST_BALANCE = 0.3
_LEAST_SIGMAS = 10.0
_PICK_UP_MARGIN = 1.04
_PICK_UP_SIGMAS = 3.0
_DOMINANCE = 2.5  # a carrier with this many times the power hides the others
_FAINTEST_LINE = 0.1
_FAINTEST_CARRIER_LINE = 0.4


class Match(NamedTuple):
    """How well the best code's lines fit the spectrum."""

    code: int
    low_hz: float  # as measured
    amps: float
    amps_sigma: float  # what the noise does to `amps`
    likeness: float  # 1 if the lines have just the code's proportions
    balance: float  # the power of the weaker side over that of the stronger


class LineMatcher:
    """Finds the code whose pattern of spectral lines best fits a carrier's band."""

    def __init__(self, lows_hz: list[float], deviation_hz: float, window_ticks: int) -> None:
        window = np.hanning(window_ticks * BAND_RATE_HZ // TICKS_PER_S + 2)[1:-1]
        self._window = window / window.sum()
        self._spacings = np.array(lows_hz) / shift_spectrum.BIN_HZ
        orders = np.arange(shift_spectrum.ORDERS)
        index = deviation_hz / np.array(lows_hz)[:, None]
        lines = np.sinc((index - orders) / 2) + (-1) ** orders * np.sinc((index + orders) / 2)
        least = np.where(orders > 0, _FAINTEST_LINE, _FAINTEST_CARRIER_LINE)
        self._lines = np.where(abs(lines) / 2 > least, abs(lines) / 2, 0)
        self._work = np.zeros(shift_spectrum.BINS, complex)
        self._spectrum = np.zeros(shift_spectrum.BINS)

    def match(self, band: Phasors, end_tick: int) -> Match:
        end = end_tick * BAND_RATE_HZ // TICKS_PER_S
        spectrum = self._spectrum
        noise = shift_spectrum.transform(
            band,
            end,
            self._window,
            shift_spectrum.REVERSED,
            shift_spectrum.TWIDDLES,
            self._work,
            spectrum,
        )
        code, centre, spacing = shift_spectrum.search(spectrum, self._spacings, self._lines)
        spacing, amps, weight, likeness, balance = shift_spectrum.fit(
            spectrum, centre, spacing, self._lines[code]
        )
        sigma = math.sqrt(noise / (4 * weight))
        return Match(code, spacing * shift_spectrum.BIN_HZ, amps, sigma, likeness, balance)


class _Family:
    """The low frequencies and decoders that the carriers of one system share."""

    def __init__(self, lows_hz: list[float], deviation_hz: float, tolerance_hz: float) -> None:
        self.lows_hz = lows_hz
        self.tolerance_hz = tolerance_hz
        probes_hz = shift_keying.probes_hz(lows_hz)
        self.resonators = shift_keying.resonators(probes_hz)
        self.keyed_bits = [1 << probes_hz.index(low_hz) for low_hz in lows_hz]
        self.matcher = LineMatcher(lows_hz, deviation_hz, _WINDOW_TICKS)


class _Channel:
    """One carrier: its rings of samples, the code being confirmed, and the last confirmed."""

    def __init__(
        self, carrier: Carrier, family: _Family, band: Phasors, swings: Floats, powers: Floats
    ) -> None:
        self.carrier, self.family = carrier, family
        self.source = f"{carrier.hz} Hz"
        self.band, self.swings, self.powers = band, swings, powers
        self.codes: list[Code] = []
        self.keyed_power = 0.0
        self.candidate = self.confirmed = -1
        self.candidate_tick = self.expiry_tick = 0


class ShiftDecoder:
    """Examines the carriers in turn, and gives a reading once both decoders keep agreeing."""

    def __init__(self, tables: CodeTables, bands: Phasors) -> None:
        """`bands` has a row for each UM71 carrier, then one for each frequency-shift carrier."""
        um71, shift = tables.um71, tables.shift
        self._narrow = _Family(sorted(code.low_hz for code in um71.code), um71.deviation_hz, 0.33)
        wide = _Family(shift.lows_hz, shift.deviation_hz, 0.2)
        families = [self._narrow] * len(um71.carrier) + [wide] * len(shift.carrier)
        self._tables, self._bands = tables, bands
        self._is_wide = np.array([family is wide for family in families])
        self._swings = np.zeros((len(families), shift_keying.SWING_RING))
        self._powers = np.zeros((len(families), HISTORY_TICKS))
        self._channels = [
            _Channel(carrier, families[row], bands[row], self._swings[row], self._powers[row])
            for row, carrier in enumerate(um71.carrier + shift.carrier)
        ]
        self._meanings = {
            system: [self._codes(channel, system) for channel in self._channels]
            for system in (None, System.SHIFT_4, System.SHIFT_18)
        }
        self.settle(None)
        self.restart(0)

    def settle(self, system: System | None) -> None:
        meanings = self._meanings.get(system, self._meanings[None])
        for channel, codes in zip(self._channels, meanings, strict=True):
            channel.codes = codes

    def restart(self, tick: int) -> None:
        self._ready_tick = tick + _WINDOW_TICKS
        for channel in self._channels:
            channel.candidate = -1

    def step(self, tick: int) -> Reading | None:
        shift_keying.demodulate(self._bands, self._is_wide, tick, self._swings, self._powers)
        now = tick + 1
        if now < self._ready_tick:
            return None
        channel = self._channels[tick % len(self._channels)]
        code = self._agreed_code(channel, now)
        if code != channel.candidate:
            channel.candidate, channel.candidate_tick = code, now
        held = code == channel.confirmed and now < channel.expiry_tick
        if code < 0 or not (held or now - channel.candidate_tick >= _CONFIRM_TICKS):
            return None
        channel.confirmed, channel.expiry_tick = code, now + _HOLD_TICKS
        start_tick = now - _WINDOW_TICKS
        return Reading(
            channel.source,
            channel.codes[code],
            start_tick,
            now,
            channel.candidate_tick,
            start_tick,
            channel.expiry_tick,
            channel.powers,
        )

    def _agreed_code(self, channel: _Channel, now: int) -> int:
        family, pick_up_amps = channel.family, channel.carrier.pick_up_amps
        keyed, power = shift_keying.keyed_codes(
            channel.swings,
            channel.powers,
            now,
            _WINDOW_TICKS,
            family.resonators,
            pick_up_amps**2 / 2,
            _LEAST_SWING_SHARE,
        )
        # It fades, so that a carrier still hides the others while its code changes.
        channel.keyed_power = power if keyed else min(power, 0.8 * channel.keyed_power)
        if not keyed or max([each.keyed_power for each in self._channels]) > _DOMINANCE * power:
            return -1
        match = family.matcher.match(channel.band, now)
        least_amps = _PICK_UP_MARGIN * pick_up_amps + _PICK_UP_SIGMAS * match.amps_sigma
        agreed = (
            keyed & family.keyed_bits[match.code]
            and abs(match.low_hz - family.lows_hz[match.code]) <= family.tolerance_hz
            and match.amps >= max(least_amps, _LEAST_SIGMAS * match.amps_sigma)
            and match.likeness >= _LEAST_LIKENESS
            and match.balance >= _LEAST_BALANCE
        )
        return match.code if agreed else -1

    def _codes(self, channel: _Channel, settled: System | None) -> list[Code]:
        systems = [settled] if settled else [System.SHIFT_4, System.SHIFT_18]
        if channel.family is self._narrow:
            systems = [System.UM71]
        meanings = {hz: self._tables.meaning(hz, systems) for hz in channel.family.lows_hz}
        return [
            Code(system, channel.carrier.hz, low_hz, aspect)
            for low_hz, (system, aspect) in meanings.items()
        ]
