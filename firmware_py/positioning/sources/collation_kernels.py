"""The sums of curvature matching. `collation` explains the method."""

import math

import numpy as np
from numpy.typing import NDArray

from hal.jit import kernel

Samples = NDArray[np.float64]
Rows = NDArray[np.float64]


@kernel("float64[:, ::1](float64[:, ::1], int64, int64, float64, float64)")
def resample(points: Rows, newest: int, count: int, step: float, bias_rps: float) -> Rows:
    """Each column of the ring as a row, going back from the newest point in equal steps."""
    rows, mask = np.empty((points.shape[1], count)), len(points) - 1
    later = newest
    for sample in range(count):
        run = points[newest & mask, 0] - sample * step
        while points[(later - 1) & mask, 0] > run and newest - later < mask - 1:
            later -= 1
        after, before = points[later & mask], points[(later - 1) & mask]
        share = (after[0] - run) / (after[0] - before[0])
        for column in range(len(rows)):
            rows[column, sample] = after[column] + share * (before[column] - after[column])
        rows[1, sample] -= bias_rps * rows[2, sample]
    return rows


@kernel("UniTuple(float64, 2)(float64[::1], float64[::1], float64[::1], float64[::1])")
def _detrend(
    headings: Samples, times: Samples, shape: Samples, clock: Samples
) -> tuple[float, float]:
    """Fills `clock` with the times as a unit vector, and `shape` with what a bias cannot explain.

    Returns the headings' share along the clock, and the length that the clock had.
    """
    count = len(headings)
    mean_rad, mean_s = headings.sum() / count, times.sum() / count
    length_s2 = trend = 0.0
    for sample in range(count):
        length_s2 += (times[sample] - mean_s) ** 2
        trend += (times[sample] - mean_s) * (headings[sample] - mean_rad)
    length_s = math.sqrt(length_s2) + 1e-12
    per_s = 1 / length_s
    for sample in range(count):
        clock[sample] = (times[sample] - mean_s) * per_s
        shape[sample] = headings[sample] - mean_rad - trend * per_s * clock[sample]
    return trend * per_s, length_s


@kernel("void(float64[::1], float64[::1], float64[::1], float64[::1], float64[::1])")
def _correlate(
    track: Samples, one: Samples, other: Samples, ones: Samples, others: Samples
) -> None:
    """The inner loop runs over shifts, so that it needs no reordering of sums to be vectorised."""
    whole = len(one) - len(one) % 4
    for first in range(0, whole, 4):
        a0, a1, a2, a3 = one[first], one[first + 1], one[first + 2], one[first + 3]
        b0, b1, b2, b3 = other[first], other[first + 1], other[first + 2], other[first + 3]
        t0, t1, t2, t3 = track[first:], track[first + 1 :], track[first + 2 :], track[first + 3 :]
        for shift in range(len(ones)):
            h0, h1, h2, h3 = t0[shift], t1[shift], t2[shift], t3[shift]
            ones[shift] += (a0 * h0 + a1 * h1) + (a2 * h2 + a3 * h3)
            others[shift] += (b0 * h0 + b1 * h1) + (b2 * h2 + b3 * h3)
    for sample in range(whole, len(one)):
        for shift in range(len(ones)):
            ones[shift] += one[sample] * track[sample + shift]
            others[shift] += other[sample] * track[sample + shift]


@kernel(
    "Tuple((float64[::1], float64, float64))"
    "(float64[::1], float64[::1], float64[::1], float64, float64)"
)
def costs(
    track: Samples, headings: Samples, times: Samples, bias_error_rps: float, gain_error: float
) -> tuple[Samples, float, float]:
    """The sum of squares at each shift, that of the shape alone, and the bias at the best shift."""
    count, shifts = len(headings), len(track) - len(headings) + 1
    shape, clock = np.empty(count), np.empty(count)
    trend, length_s = _detrend(headings, times, shape, clock)
    track = track - track[len(track) // 2]
    result, trends = np.zeros(shifts), np.zeros(shifts)
    _correlate(track, shape, clock, result, trends)
    own = total = squares = 0.0
    for sample in range(count):
        own += shape[sample] ** 2
        total += track[sample]
        squares += track[sample] ** 2
    for shift in range(shifts):
        if shift:
            entering, leaving = track[shift + count - 1], track[shift - 1]
            total += entering - leaving
            squares += entering**2 - leaving**2
        mapped = max(squares - total**2 / count - trends[shift] ** 2, 1e-12)
        gain = min(max(result[shift] / mapped, 1 - gain_error), 1 + gain_error)
        allowed = bias_error_rps * length_s + gain_error * abs(trends[shift])
        excess = max(abs(trend - trends[shift]) - allowed, 0.0)
        result[shift] = max(own - 2 * gain * result[shift] + gain**2 * mapped, 0.0) + excess**2
    return result, own, (trend - trends[result.argmin()]) / length_s


@kernel("UniTuple(float64, 3)(float64[::1], int64, float64)")
def find_valley(cost: Samples, best: int, depth: float) -> tuple[float, float, float]:
    """Its bottom and rims between steps; NaN if it is open at an end or is not the only one."""
    rim = cost[best] + depth
    low = high = best
    while low >= 0 and cost[low] < rim:
        low -= 1
    while high < len(cost) and cost[high] < rim:
        high += 1
    if low < 0 or high == len(cost) or min(cost[: low + 1].min(), cost[high:].min()) < rim:
        return math.nan, math.nan, math.nan
    before, after = cost[best - 1] - cost[best], cost[best + 1] - cost[best]
    return (
        best + (before - after) / (2 * (before + after) + 1e-30),
        low + (cost[low] - rim) / (cost[low] - cost[low + 1]),
        high - (cost[high] - rim) / (cost[high] - cost[high - 1]),
    )


@kernel("float64(float64[::1], float64[::1])")
def find_centre(track: Samples, times: Samples) -> float:
    """The mean sample, weighted by how much a shift changes the fit there."""
    count = len(times)
    change, clock = np.empty(count), np.empty(count)
    _detrend(track[2 : count + 2] - track[:count], times, change, clock)
    weight = moment = 0.0
    for sample in range(count):
        weight += change[sample] ** 2
        moment += change[sample] ** 2 * sample
    return moment / (weight + 1e-30)
