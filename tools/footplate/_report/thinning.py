"""Keeps a bounded number of a table's rows, so that its peaks and steps survive.

The rows are divided into buckets. Each bucket keeps its first and last row, the rows in which a
watched column is least and greatest, and the two rows around that column's largest step. When
there are too many buckets, neighbours merge by the same rule. No value is ever averaged.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from footplate._report.batches import Array

MAX_BUCKETS = 1200
_FIRST_BUCKET_ROWS = 4


class Thinned:
    """A table that takes any number of rows, and keeps only those that a chart needs."""

    def __init__(self, names: Sequence[str], least_steps: Mapping[str, float]) -> None:
        """`least_steps` names the watched columns, each with the least change that is a step."""
        self.count = 0  # of all rows added
        self._names = list(names)
        self._watched = [self._names.index(name) for name in least_steps]
        self._least_steps = np.array(list(least_steps.values()))
        self._bucket_rows = _FIRST_BUCKET_ROWS
        self._rows: Array = np.empty((0, len(names)))
        self._numbers: NDArray[np.intp] = np.empty(0, np.intp)

    def add(self, columns: Mapping[str, Array]) -> None:
        added = np.column_stack([columns[name] for name in self._names])
        # The newest bucket may be unfinished, and a step may lie between its last row and the next.
        newest = (self.count - 1) // self._bucket_rows * self._bucket_rows
        settled = int(np.searchsorted(self._numbers, newest))
        rows = np.concatenate([self._rows, added])
        numbers = np.concatenate([self._numbers, self.count + np.arange(len(added))])
        self.count += len(added)
        while self.count > MAX_BUCKETS * self._bucket_rows:
            self._bucket_rows, settled = 2 * self._bucket_rows, 0
        keep = np.ones(len(rows), bool)
        keep[settled:] = self._worth_keeping(rows[settled:, self._watched], numbers[settled:])
        self._rows, self._numbers = rows[keep], numbers[keep]

    def columns(self) -> dict[str, Array]:
        return dict(zip(self._names, self._rows.T, strict=True))

    def _worth_keeping(self, values: Array, numbers: NDArray[np.intp]) -> NDArray[np.bool_]:
        starts = np.flatnonzero(np.diff(numbers // self._bucket_rows, prepend=-1))
        keep = np.zeros(len(values), bool)
        keep[starts] = keep[starts - 1] = True
        keep[_greatest(values, starts)] = keep[_greatest(-values, starts)] = True
        steps = abs(np.diff(values, axis=0, prepend=values[:1]))
        steps[1:][np.isnan(values[1:]) != np.isnan(values[:-1])] = np.inf
        steps[1:][np.diff(numbers) > 1] = np.nan
        after_steps = _greatest(np.where(steps >= self._least_steps, steps, np.nan), starts)
        keep[after_steps] = keep[after_steps - 1] = True
        return keep


def _greatest(values: Array, starts: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each bucket and column that is not all NaN, the first row with its greatest value."""
    count = len(values)
    tops = np.repeat(np.fmax.reduceat(values, starts), np.diff(starts, append=count), axis=0)
    rows = np.minimum.reduceat(np.where(values == tops, np.arange(count)[:, None], count), starts)
    found: NDArray[np.intp] = rows[rows < count]
    return found
