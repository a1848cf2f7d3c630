"""Leaves out single readings that no vehicle can have made, though they are in range."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from footplate._files.sensor_logs.account import Account
from footplate._files.sensor_logs.header import Source
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.ordering import LINE, TIME, with_lookahead
from footplate._files.sensor_logs.quantities import RADAR_SPEED, READINGS, WHEEL_SPEED, YAW_RATE

_AHEAD = 256  # rows, among which a slow sensor has its next readings
# A spike stands this far from the readings around it, and this much further for each second
_LEAST = {WHEEL_SPEED: (3.0, 8.0), RADAR_SPEED: (3.0, 8.0), YAW_RATE: (15.0, 20.0)}
_ROUGHNESS = 5.0  # and this many times as far as those stand from one another
_AROUND = 5


def without_spikes(
    blocks: Iterable[Column], sources: Mapping[str, Source], account: Account
) -> Iterator[Column]:
    """A block has a row's line, its time in seconds and its readings."""
    past = None
    for block, due in with_lookahead(blocks, _AHEAD):
        rows = block.copy() if past is None else np.vstack([past, block])
        first = len(rows) - len(block)
        for quantity, (least, per_s) in _LEAST.items():
            if source := sources.get(quantity.key):
                values = rows[:, 2 + READINGS.index(quantity)]
                skips = account.skips(f"spike{{}} in {source.heading}")
                for row in _spikes(rows[:, TIME], values, least, per_s):
                    if first <= row < first + due:
                        cell = f"{source.heading}: {values[row] / source.factor:g}"
                        problem = f"{cell} is far from the readings around it; check the sensor"
                        skips.add(int(rows[row, LINE]), problem)
                        values[row] = np.nan
                skips.used += due
        past = rows[: first + due][-_AHEAD:]
        yield rows[first : first + due]


def _spikes(times_s: Column, values: Column, least: float, per_s: float) -> list[int]:
    read = np.flatnonzero(values == values)
    if len(read) < _AROUND:
        return []
    # The two readings on each side, or the four on one side at an end
    firsts = np.clip(np.arange(len(read)) - _AROUND // 2, 0, len(read) - _AROUND)
    window = firsts[:, None] + np.arange(_AROUND)
    others = read[window[window != np.arange(len(read))[:, None]].reshape(len(read), -1)]
    low, high = values[others].min(axis=1), values[others].max(axis=1)
    off = np.maximum(values[read] - high, low - values[read])
    nearest_s = np.abs(times_s[others] - times_s[read, None]).min(axis=1)
    wild = off > np.maximum(least + per_s * nearest_s, _ROUGHNESS * (high - low))
    return [int(row) for row in read[wild]]
