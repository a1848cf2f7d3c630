"""The two decoders that must agree on a pulse code.

The first counts the pulses in each group and times their edges. The second correlates the envelope
with each code, and uses no threshold or edge.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_py.cab_signal.evidence import TICKS_PER_S, Floats
from firmware_py.cab_signal.kernels.pulses import SEARCH_TICKS, correlate
from firmware_py.model.track_codes import PulseCode


class Rules(NamedTuple):
    """How strictly one system's pulses are timed."""

    confirm_s: float  # so much of a code must repeat, and two groups at the least
    edge_slack_s: float
    period_tolerance: float


class Pattern:
    """One pulse code's timing in ticks, with the tolerances within which edges match it."""

    def __init__(self, code: PulseCode, rules: Rules) -> None:
        self.code = code
        self.durations_ticks = [seconds * TICKS_PER_S for seconds in code.timing_s]
        self.period_ticks = sum(self.durations_ticks)
        self.groups = max(2, math.ceil(rules.confirm_s / sum(code.timing_s) - 1e-6))
        self.edges = self.groups * len(code.timing_s)
        self._tolerance = rules.period_tolerance
        self._slack_ticks = rules.edge_slack_s * TICKS_PER_S

    def period_error(self, edges: Sequence[int], group_gap_ticks: int) -> float | None:
        """As a share of the period, if the latest edges are this pattern's."""
        first, size = len(edges) - self.edges, len(self.durations_ticks)
        if first < 1 or edges[first] - edges[first - 1] < group_gap_ticks:
            return None
        starts = range(first, len(edges), size)
        for start in reversed(starts):
            for index, expected in enumerate(self.durations_ticks[:-1], start):
                error_ticks = abs(edges[index + 1] - edges[index] - expected)
                if error_ticks > self._slack_ticks + self._tolerance * expected:
                    return None
        worst_ticks = max(
            abs(edges[start] - edges[start - size] - self.period_ticks) for start in starts[1:]
        )
        if worst_ticks > 1 + self._tolerance * self.period_ticks:
            return None
        return worst_ticks / self.period_ticks


def timed_pattern(
    patterns: Sequence[Pattern], edges: Sequence[int], group_gap_ticks: int
) -> tuple[Pattern, float] | None:
    """The pattern that the edges end in, and its period's error. None if two aspects fit."""
    fits = [
        (pattern, error)
        for pattern in patterns
        if (error := pattern.period_error(edges, group_gap_ticks)) is not None
    ]
    if len({pattern.code.aspect for pattern, _ in fits}) != 1:
        return None
    return min(fits, key=lambda fit: fit[1])


class ShapeMatcher:
    """Correlates a channel's envelope with templates of its codes at several tempos."""

    def __init__(self, patterns: Sequence[Pattern], tolerance: float, group_gap_ticks: int) -> None:
        """Each pattern, at each tempo, becomes a row of the ages of its edges, youngest first."""
        rows, self._patterns = [], []
        for pattern in patterns:
            ages = np.cumsum([0, *(pattern.durations_ticks * pattern.groups)[-2::-1]])
            steps = math.ceil(2.5 * tolerance * ages[-1] / min(pattern.durations_ticks))
            for tempo in np.linspace(1 - tolerance, 1 + tolerance, 2 * steps + 1):
                rows.append(np.round(ages * tempo) + group_gap_ticks)
                self._patterns.append(pattern)
        self._lengths = np.array([len(row) for row in rows], np.int64)
        self._ages = np.zeros((len(rows), self._lengths.max()), np.int64)
        for index, row in enumerate(rows):
            self._ages[index, : len(row)] = row
        self._quiet_ticks = group_gap_ticks - SEARCH_TICKS
        self._sums = np.zeros((2, self._ages.max() + group_gap_ticks + 1))

    def match(self, envelope: Floats, tick: int) -> tuple[Pattern, float, float]:
        """The likeliest pattern, its correlation, and the height of its pulses in amperes."""
        row, correlation, amps = correlate(
            envelope, tick, self._ages, self._lengths, self._quiet_ticks, self._sums
        )
        return self._patterns[row], correlation, amps
