"""Puts the rows of a digest on the line, and finds what lies along it."""

import itertools
from typing import NamedTuple

import numpy as np

from footplate._report.batches import Array
from footplate._report.digest import Digest

_NEAR_M = 400.0  # a danger point that moves on before the train is so near did not matter
_SAME_TARGET_M = 30.0


class Pause(NamedTuple):
    from_s: float
    to_s: float
    row: int  # the first after it


class Track:
    """A digest's rows with the place of each on the line, for the charts over distance."""

    def __init__(self, digest: Digest) -> None:
        header = digest.header
        self.columns = digest.rows.columns()
        # Without any position, places are the distance that the wheels have run.
        self.on_line = bool(np.isfinite(self.columns["front_m"]).any())
        self.direction = header.configuration.mission.direction if self.on_line else 1
        self.line = (header.simulation and header.simulation.line) or header.configuration.line
        self.time_s = self.columns["time_s"]
        self.place_m = self._places_m()
        self.pauses = [
            Pause(float(self.time_s[row]), float(self.time_s[row + 1]), row + 1)
            for row in np.flatnonzero(np.diff(self.columns["pauses"])).tolist()
        ]

    def at(self, time_s: float, column: Array) -> float:
        return float(np.interp(time_s, self.time_s, column)) if len(column) else np.nan

    def danger_points_m(self) -> list[float]:
        """Those that the train came near, and the last."""
        danger_m = self.columns["danger_m"].round(1)
        near = self.direction * (danger_m - self.place_m) < _NEAR_M
        chosen_m = [*danger_m[near], *danger_m[np.isfinite(danger_m)][-1:]]
        return sorted(set(map(float, chosen_m))) if self.on_line else []

    def targets(self) -> list[tuple[float, float]]:
        """The place and speed of each target that lowered the permitted speed, or came near."""
        columns = self.columns
        binding = columns["permitted_kmh"] < columns["ceiling_kmh"]
        near = abs(columns["target_m"] - self.place_m) < _NEAR_M
        known = np.isfinite(columns["target_m"] + columns["target_kmh"]) & (binding | near)
        speeds_kmh, places_m = self.columns["target_kmh"].round(1), self.columns["target_m"].round()
        shown = sorted(set(zip(speeds_kmh[known].tolist(), places_m[known].tolist(), strict=True)))
        return [
            (place_m, speed_kmh)
            for (speed_kmh, place_m), after in itertools.zip_longest(shown, shown[1:])
            if self.on_line
            and not (after and after[0] == speed_kmh and after[1] - place_m < _SAME_TARGET_M)
        ]

    def _places_m(self) -> Array:
        """Where the position is unknown, the wheels carry the nearest known one on."""
        front_m, run_m = self.columns["front_m"], self.direction * self.columns["run_m"]
        if not self.on_line:
            return run_m
        known = np.isfinite(front_m)
        offset_m: Array = np.interp(self.time_s, self.time_s[known], (front_m - run_m)[known])
        return run_m + offset_m
