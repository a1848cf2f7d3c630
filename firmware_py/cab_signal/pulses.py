"""AC counting code and polar frequency: two decoders look at each group of pulses as it ends."""

import math
from collections.abc import Sequence

import numpy as np

from firmware_py.cab_signal.evidence import BAND_RATE_HZ, TICKS_PER_S, Phasors, Reading, ticks
from firmware_py.cab_signal.kernels.pulses import (
    EDGE_COUNT,
    EDGE_RING,
    ENVELOPE_RING,
    carrier_taps,
    follow,
    polarity_taps,
)
from firmware_py.cab_signal.pulse_patterns import Pattern, Rules, ShapeMatcher, timed_pattern
from firmware_py.cab_signal.reports import Code
from firmware_py.model.track_codes import AcCode, CodeTables, PulseCode, System

_RULES = {
    System.AC_CODE: Rules(confirm_s=2.4, edge_slack_s=0.05, period_tolerance=0.085),
    System.POLAR: Rules(confirm_s=1.5, edge_slack_s=0.015, period_tolerance=0.1),
}
_LEAST_CORRELATION = 0.8
_SURE_CYCLE_ERROR = 0.035
# Mains that is off 50 Hz leaks into the other envelopes, where it beats like a slow code.
_LEAST_SHARE_OF_HUM = 0.06
_HUM_SAMPLES = 16
_DELAY_TICKS = 3  # of the filters
# The first or last pulse of a reading may be another section's, in part or by chance.
_DOUBT_TICKS = ticks(0.65)
_HOLD_LIMIT_TICKS = ticks(8.5)


class _Channel:
    """One AC carrier or one polarity, with the codes that it can carry."""

    def __init__(
        self,
        system: System,
        carrier_hz: int | None,
        codes: Sequence[PulseCode],
        group_gap_s: float,
        pick_up_amps: float,
        taps: Phasors,
    ) -> None:
        rules = _RULES[system]
        self.system, self.carrier_hz = system, carrier_hz
        self.source = f"{carrier_hz} Hz" if carrier_hz else "polar"
        self.pick_up_amps, self.taps = pick_up_amps, taps
        self.group_gap_ticks = ticks(group_gap_s)
        self.patterns = [Pattern(code, rules) for code in codes]
        self.shapes = ShapeMatcher(self.patterns, rules.period_tolerance, self.group_gap_ticks)
        self.edges_needed = max(pattern.edges for pattern in self.patterns) + 1
        # The slicer must remember both a pulse and a gap, however long either is.
        self.memory_ticks = ticks(max(max(code.timing_s) for code in codes) + 0.2)


class PulseDecoder:
    """Follows the pulses on every channel, and gives a reading when both decoders agree."""

    def __init__(self, tables: CodeTables, band: Phasors) -> None:
        """`band` is the one around 0 Hz."""
        self._band = band
        self._channels = channels = _channels(tables)
        self._taps = np.array([channel.taps for channel in channels])
        self._pick_ups_amps = np.array([channel.pick_up_amps for channel in channels])
        self._envelopes = np.zeros((len(channels), ENVELOPE_RING))
        self._edges = np.zeros((len(channels), EDGE_RING), np.int64)
        self._states = np.array(
            [(0, channel.group_gap_ticks, channel.memory_ticks) for channel in channels], np.int64
        )
        self._hold_ticks = {system: _hold_ticks(channels, system) for system in _RULES}
        # After a drop in level the slicer is deaf for its memory, with a gap on either side.
        self._silence_ticks = 3 * max(channel.memory_ticks for channel in channels) - ticks(0.4)
        self._last_edge_tick = self._start_tick = 0

    def restart(self, tick: int) -> None:
        self._start_tick = self._last_edge_tick = tick
        self._states[:, EDGE_COUNT] = 0
        self._envelopes[:] = 0

    def is_silent(self, tick: int) -> bool:
        """Whether the rails carry no pulses at all, so that no new code is worth waiting for."""
        return tick - self._last_edge_tick > self._silence_ticks

    def step(self, tick: int) -> Sequence[Reading]:
        ended, new_edges = follow(
            self._band,
            tick,
            self._taps,
            self._pick_ups_amps,
            self._envelopes,
            self._edges,
            self._states,
        )
        if new_edges:
            self._last_edge_tick = tick
        if not ended:
            return ()
        rows = [row for row in range(len(self._channels)) if ended >> row & 1]
        return [reading for row in rows if (reading := self._read(row, tick))]

    def _hum_amps(self, tick: int) -> float:
        """In the gap that ends a group, whatever alternates is hum."""
        end = (tick + 1) * BAND_RATE_HZ // TICKS_PER_S % len(self._band)
        recent = self._band.take(range(end - _HUM_SAMPLES, end), mode="wrap").real
        return float(recent.std()) / math.sqrt(2)

    def _read(self, row: int, tick: int) -> Reading | None:
        channel, count = self._channels[row], int(self._states[row, EDGE_COUNT])
        ring = self._edges[row].tolist()
        edges = [ring[index % EDGE_RING] for index in range(count)[-channel.edges_needed :]]
        timed = timed_pattern(channel.patterns, [self._start_tick, *edges], channel.group_gap_ticks)
        if timed is None:
            return None
        pattern, period_error = timed
        shaped, correlation, amps = channel.shapes.match(self._envelopes[row], tick)
        code = pattern.code
        sure_amps = correlation * amps  # noise must not lift the next track over the pick-up level
        if (
            shaped.code.aspect is not code.aspect
            or correlation < _LEAST_CORRELATION
            or sure_amps < max(channel.pick_up_amps, _LEAST_SHARE_OF_HUM * self._hum_amps(tick))
        ):
            return None
        start_tick, end_tick = edges[-pattern.edges] - _DELAY_TICKS, edges[-1] - _DELAY_TICKS
        return Reading(
            channel.source,
            Code(channel.system, channel.carrier_hz, None, code.aspect),
            start_tick,
            end_tick,
            start_tick + _DOUBT_TICKS,
            end_tick - _DOUBT_TICKS,
            end_tick + self._hold_ticks[channel.system],
            cycle=code.cycle
            if isinstance(code, AcCode) and period_error <= _SURE_CYCLE_ERROR
            else None,
        )


def _channels(tables: CodeTables) -> list[_Channel]:
    ac, polar = tables.ac_code, tables.polar
    channels = []
    for carrier in ac.carrier:
        taps = carrier_taps(carrier.hz)
        channels.append(
            _Channel(
                System.AC_CODE, carrier.hz, ac.code, ac.group_gap_s, carrier.pick_up_amps, taps
            )
        )
    for polarity, sign in (("+", 1), ("-", -1)):
        if codes := [code for code in polar.code if code.polarity == polarity]:
            taps = polarity_taps(sign)
            channels.append(
                _Channel(System.POLAR, None, codes, polar.group_gap_s, polar.pick_up_amps, taps)
            )
    return channels


def _hold_ticks(channels: list[_Channel], system: System) -> int:
    """A change of code can spoil a group on either side, before the new code's groups count."""
    patterns = [each for c in channels if c.system is system for each in c.patterns]
    longest_ticks = max((pattern.groups + 2) * pattern.period_ticks for pattern in patterns)
    return min(round(longest_ticks), _HOLD_LIMIT_TICKS)
