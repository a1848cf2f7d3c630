"""Finds a train on the whole map by its curves alone, for a log that has no fix to start from.

This searches the whole line, so it has no place in a frame. Each stretch is scored at every place
and in both directions, and the scores are carried along as the train runs, with room for an error
of the wheel. The train is found when one place has stayed far ahead of all others.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmware_py.fault_model import BOUNDS
from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.sources.collation import collate
from firmware_py.positioning.sources.collation_kernels import Samples, costs
from firmware_py.positioning.sources.heading_history import HEADING, RUN, TIME, HeadingHistory
from firmware_py.tuning import TUNING
from footplate._logs.odometer import LogOdometer
from hal.samples import YawRate

ERROR_M = 40.0

_STRIDE_M = TUNING.heading.longest_m / 2
_SCALE_ERROR = 0.06
_USUAL_RAD, _USUAL_SHARE = math.radians(0.12), 0.04  # the misfit at the right place
_MAX_MEAN_SCORE = 0.25
_MEMORY = 0.9  # of a score, from one stretch to the next
_LEAD = 4.0  # in natural logarithms of the squared misfit
_FEWEST_STRETCHES = 5.5
_RIVAL_M = 150.0


class Finder:
    """The score of every place on the map, in both directions."""

    def __init__(self, track: TrackMap) -> None:
        self._track = track
        self._headings_rad = np.append(0.0, np.cumsum(track.curvatures_per_m)) * track.step_m
        self._count = int(TUNING.heading.longest_m / track.step_m)
        self._odometer = LogOdometer(1)
        self._history = HeadingHistory(self._odometer)
        self._scores: dict[int, Samples] = {}  # by direction on the map, for each shift
        self._stretches = 0.0  # in the scores, each counted as it is remembered
        self._scored_m = 0.0

    def step(self, now_ns: int, wheel_mps: float, yaw_dps: float) -> tuple[float, int] | None:
        """The position and the facing, once they are known."""
        history = self._history
        self._odometer.update(now_ns, wheel_mps)
        if yaw_dps == yaw_dps:
            history.take(YawRate(now_ns, yaw_dps, 0.0))
        if (
            history.travelled_m - self._scored_m < _STRIDE_M
            or len(self._headings_rad) <= self._count
        ):
            return None
        run_m, self._scored_m = history.travelled_m - self._scored_m, history.travelled_m
        if history.length_m < TUNING.heading.longest_m:
            self._scores, self._stretches = {}, 0
            return None
        return self._score(round(run_m / self._track.step_m))

    def _score(self, steps: int) -> tuple[float, int] | None:
        track, history, count = self._track, self._history, self._count
        rows = history.stretch(count, track.step_m)
        stretches = {
            way: (rows[HEADING, ::-way].copy(), rows[TIME, ::-way].copy()) for way in (1, -1)
        }
        for way, stretch in stretches.items():
            cost, own, _ = costs(
                self._headings_rad, *stretch, history.bias_error_rps, BOUNDS.gyro_gain_share
            )
            misfit = cost / (count * _USUAL_RAD**2 + _USUAL_SHARE**2 * own)
            self._scores[way] = np.log1p(misfit) + self._carried(way, steps)
        self._stretches = _MEMORY * self._stretches + 1
        way = min(self._scores, key=lambda way: self._scores[way].min())
        best = int(self._scores[way].argmin())
        # The best place on the wrong line may lead too, but it does not fit.
        fits = self._scores[way][best] <= _MAX_MEAN_SCORE * self._stretches
        if not fits or self._stretches < _FEWEST_STRETCHES or self._lead(way, best) < _LEAD:
            return None
        reach = round(ERROR_M / track.step_m)
        first = max(best - reach, 0)
        near_rad = self._headings_rad[first : best + reach + count]
        match = collate(near_rad, *stretches[way], track.step_m, history.bias_error_rps)
        if not match.clear:
            return None
        newest_m = track.start_m + (first + match.shift + (count - 1) * (way > 0)) * track.step_m
        facing = way * history.direction
        return newest_m + facing * history.metres_since(float(rows[RUN, 0])), facing

    def _carried(self, way: int, steps: int) -> Samples | float:
        scores = self._scores.get(way)
        if scores is None:
            return 0.0
        slack = math.ceil(_SCALE_ERROR * steps)
        padded = np.pad(scores, steps + slack, "maximum")
        least = sliding_window_view(padded, 2 * slack + 1).min(axis=1)
        return np.asarray(_MEMORY * least[steps - way * steps :][: len(scores)])

    def _lead(self, way: int, best: int) -> float:
        scores, apart = self._scores[way], round(_RIVAL_M / self._track.step_m)
        rivals = np.concatenate(
            [scores[: max(best - apart, 0)], scores[best + apart :], self._scores[-way]]
        )
        return float(rivals.min() - scores[best])
