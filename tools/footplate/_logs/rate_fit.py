"""Fits a sensor of rates, such as a gyro, to the heading or speed that it should sum to."""

import math
from typing import NamedTuple

import numpy as np

from footplate._files.sensor_logs.log import Column

_SPANS = (1, 2, 4, 8, 16)  # in legs; a longer one stands further above the fixes' noise
_FEWEST = 5
_OUTLIER_SHARE = 0.15
_CLEAR, _NONE = 0.6, 0.3  # correlations
_SIGNIFICANT = 5.0  # in standard errors
_FEWEST_TO_DISMISS = 30


class Fit(NamedTuple):
    gain: float  # 0 if the sensor follows nothing
    correlation: float
    sigmas: float  # by which the correlation differs from none


def fit_rate(
    changes: Column, sums: Column, middles_s: Column, least: float, bias: float | None
) -> Fit | None:
    """`sums` and `middles_s` are of each leg, and `changes` the truth's from one to the next.

    An unknown bias is fitted. None if the truth varies by less than `least`, or the fit is unclear.
    """
    steps = np.array([changes, np.diff(sums), np.diff(middles_s)])
    if bias is not None:
        steps[1], steps[2] = steps[1] - bias * steps[2], 0.0
    fits, dismissed = [], False
    for span in _SPANS:
        if steps.shape[1] < span + _FEWEST:
            break
        table = np.array([np.convolve(row, np.ones(span), "valid") for row in steps])
        table = table[:, np.isfinite(table).all(axis=0)]
        if table.shape[1] < max(_FEWEST, 2 * span):
            continue
        true, read = _without_bias(table)
        if true @ true < len(true) * least**2:
            continue
        if abs(read).mean() > 1e-6 * abs(table[1]).mean():
            fits.append(_fit(table, span))
        # Noisy fixes turn too, but their turns do not last from one span to the next.
        lasting = true[span:] @ true[:-span] > 0.3 * (true @ true)
        dismissed |= bool(lasting and len(true) >= _FEWEST_TO_DISMISS)
    clear = [one for one in fits if one.sigmas >= _SIGNIFICANT and abs(one.correlation) > _CLEAR]
    if clear:
        return max(clear, key=lambda one: abs(one.correlation))
    unrelated = all(abs(one.correlation) < _NONE or one.sigmas < 1.5 for one in fits)
    return Fit(0.0, 0.0, 0.0) if dismissed and unrelated else None


def _without_bias(table: Column) -> tuple[Column, Column]:
    spans_s = table[2]
    if not spans_s.any():
        return table[0], table[1]
    true, read = (row - spans_s * (row @ spans_s) / (spans_s @ spans_s) for row in table[:2])
    return true, read


def _fit(table: Column, span: int) -> Fit:
    """The worst are left out, for fixes that leap. The noise is the truth's, so that is fitted."""
    true, read = _without_bias(table)
    misses = abs(true - read * (true @ read) / (read @ read))
    true, read = _without_bias(table[:, misses <= np.quantile(misses, 1 - _OUTLIER_SHARE)])
    if not (shared := float(true @ read)):
        return Fit(0.0, 0.0, 0.0)
    correlation = shared / math.sqrt((true @ true) * (read @ read))
    freedom = max(len(true) / span - 2, 0.0)
    sigmas = abs(correlation) * math.sqrt(freedom / max(1 - correlation**2, 1e-9))
    return Fit(float(read @ read) / shared, correlation, sigmas)
