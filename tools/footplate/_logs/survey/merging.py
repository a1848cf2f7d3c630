"""Lays one run's trace over another's, in whichever direction it was run, and averages the two."""

import math

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from firmware_py.positioning.sources.centre_line import CentreLine
from firmware_py.positioning.sources.collation import Match, collate
from footplate._files.sensor_logs.log import Column
from footplate._files.tracks.shapes import STEP_M
from footplate._logs.survey.drive import SurveyError
from footplate._logs.survey.trace import Trace

_STRETCH, _STRIDE = 300, 100  # in steps
_LONG_STRETCH, _MOST_PROBES = 800, 40
_REACH = 60  # around where a stretch is expected
_BIAS_ERROR_PER_STEP = math.radians(0.02)
_SEEN_WEIGHT = 1 / 25  # of a place that fixes have pinned down
_BESIDE_M = 8.0
_SCALE_ERROR = 0.1

Ties = list[tuple[float, float]]  # a sample of the other trace, and the same place in the base


def merge(base: Trace, other: Trace) -> Trace:
    """Positions stay those of `base` at its start."""
    ways = [(one, _agreeing(_by_place(base, one))) for one in (other, _reversed(other))]
    if not any(ties for _, ties in ways):
        ways = [(one, _agreeing(_by_curves(base, one))) for one, _ in ways]
    other, ties = max(ways, key=lambda way: len(way[1]))
    if not ties:
        raise SurveyError(
            "it shares no fixes or distinct curves with the runs before it; "
            "give runs over the same track, or survey it alone"
        )
    return _average(base, other, _agreeing(_refined(base, other, ties)) or ties)


def _reversed(trace: Trace) -> Trace:
    names = "heading_rad", "latitude", "longitude", "place_weight", "weight"
    return structs.replace(trace, **{name: getattr(trace, name)[::-1].copy() for name in names})


def _by_place(base: Trace, other: Trace) -> Ties:
    track = base.track_map()
    if not track.positions_m:
        return []
    line, hint_m = CentreLine(track), base.start_m
    ties: Ties = []
    for sample in range(0, len(other.heading_rad), _STRIDE // 4):
        if other.place_weight[sample] > _SEEN_WEIGHT:
            foot = line.foot(other.latitude[sample], other.longitude[sample], hint_m)
            there = (foot.position_m - base.start_m) / STEP_M
            if foot.aside_m < _BESIDE_M and 0 <= there < len(base.heading_rad):
                hint_m = foot.position_m
                ties += [(sample, there)] * bool(base.place_weight[int(there)] > _SEEN_WEIGHT)
    return ties


def _match(base: Trace, stretch_rad: Column, first: int, end: int) -> Match:
    steps = np.arange(len(stretch_rad), dtype=np.float64)
    return collate(base.heading_rad[first:end], stretch_rad, steps, STEP_M, _BIAS_ERROR_PER_STEP)


def _by_curves(base: Trace, other: Trace) -> Ties:
    length = min(_LONG_STRETCH, len(base.heading_rad) // 3, len(other.heading_rad) // 3)
    ties = []
    for first in np.unique(
        np.linspace(0, len(other.heading_rad) - length, _MOST_PROBES).astype(int)
    ):
        match = _match(base, other.heading_rad[first : first + length], 0, len(base.heading_rad))
        if match.clear:
            ties.append((first + match.centre, match.shift + match.centre))
    return ties


def _refined(base: Trace, other: Trace, rough: Ties) -> Ties:
    """Outwards from a rough tie, each match telling where to look for the next."""
    samples, there = np.array(rough).T
    firsts = range(0, len(other.heading_rad) - _STRETCH, _STRIDE)
    ties = []
    for side in (
        [i for i in firsts if i >= samples[0]],
        [i for i in firsts if i < samples[0]][::-1],
    ):
        drift = 0.0
        for first in side:
            expected = first + float(np.interp(first + _STRETCH / 2, samples, there - samples))
            low = round(expected + drift) - _REACH
            end = low + 2 * _REACH + _STRETCH
            if low < 0 or end > len(base.heading_rad):
                continue
            match = _match(base, other.heading_rad[first : first + _STRETCH], low, end)
            if match.clear:
                drift = low + match.shift - expected
                ties.append((first + match.centre, low + match.shift + match.centre))
    return ties


def _agreeing(ties: Ties) -> Ties:
    """The largest set that one run in one direction explains, if it has two places or more."""
    if not ties:
        return []
    samples, there = np.array(sorted(ties)).T
    offsets = there - samples

    def with_tie(tie: int) -> NDArray[np.bool_]:
        allowed = _BESIDE_M / STEP_M + _SCALE_ERROR * np.abs(samples - samples[tie])
        return np.asarray(np.abs(offsets - offsets[tie]) <= allowed)

    kept = max(map(with_tie, range(0, len(ties), len(ties) // _MOST_PROBES + 1)), key=np.sum)
    spaced: Ties = []
    for sample, place in zip(samples[kept].tolist(), there[kept].tolist(), strict=True):
        if not spaced or min(sample - spaced[-1][0], place - spaced[-1][1]) > _STRIDE / 2:
            spaced.append((sample, place))
    return spaced if len(spaced) > 1 else []


def _average(base: Trace, other: Trace, ties: Ties) -> Trace:
    samples, there = np.array(ties).T
    first = math.ceil(min(0, there[0] - samples[0]))
    last = max(len(base.heading_rad), there[-1] - samples[-1] + len(other.heading_rad)) - 1
    grid = np.arange(first, math.floor(last) + 1.0)
    pairs = (base, grid), (other, grid + np.interp(grid, there, samples - there))

    def columns(name: str, outside: float) -> Column:
        return np.array(
            [
                np.interp(at, np.arange(len(one.weight)), getattr(one, name), outside, outside)
                for one, at in pairs
            ]
        )

    weights, place_weights = columns("weight", 0.0), columns("place_weight", 0.0)
    shares = np.minimum(weights[:, 1:], weights[:, :-1])
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    lengths_m = STEP_M * np.sum(shares * np.diff([at for _, at in pairs]), axis=0)
    turns_rad = np.nansum(shares * np.diff(columns("heading_rad", math.nan)), axis=0)
    positions_m = np.append(0.0, np.cumsum(lengths_m))
    positions_m += base.start_m - positions_m[-first]
    even_m = np.arange(positions_m[0], positions_m[-1], STEP_M)

    def evenly(values: Column) -> Column:
        return np.asarray(np.interp(even_m, positions_m, values))

    total = np.where(place_weights.any(axis=0), place_weights.sum(axis=0), math.nan)
    return Trace(
        start_m=float(even_m[0]),
        heading_rad=evenly(np.append(0.0, np.cumsum(turns_rad))),
        latitude=evenly(np.nansum(place_weights * columns("latitude", 0.0), axis=0) / total),
        longitude=evenly(np.nansum(place_weights * columns("longitude", 0.0), axis=0) / total),
        place_weight=evenly(place_weights.sum(axis=0)),
        weight=evenly(weights.sum(axis=0)),
        accuracy_m=max(base.accuracy_m, other.accuracy_m),
    )
