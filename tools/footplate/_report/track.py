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


class Way(NamedTuple):
    """Each direction of running has its own axis along the line."""

    facing: int  # -1 for the far cab
    column: str


_FIRST_WAY, _WAY_BACK = Way(1, "place_m"), Way(-1, "back_m")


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
        self.place_m = self._places_m(header.configuration.train.length_m)
        # The first row after each change of cab
        self.turns: list[int] = (np.flatnonzero(np.diff(self.columns["facing"])) + 1).tolist()
        self.ways = [_FIRST_WAY, _WAY_BACK] if (self.columns["facing"] < 0).any() else [_FIRST_WAY]
        self.pauses = [
            Pause(float(self.time_s[row]), float(self.time_s[row + 1]), row + 1)
            for row in np.flatnonzero(np.diff(self.columns["pauses"])).tolist()
        ]

    def at(self, time_s: float, column: Array) -> float:
        return float(np.interp(time_s, self.time_s, column)) if len(column) else np.nan

    def way_at(self, time_s: float) -> Way:
        return self.ways[-1 if self.at(time_s, self.columns["facing"]) < 0 else 0]

    def only(self, way: Way, column: Array) -> Array:
        """Unknown while the train faces the other way."""
        return np.where(self.columns["facing"] == way.facing, column, np.nan)

    def danger_points_m(self, way: Way) -> list[float]:
        """Those that the train came near, and the last."""
        danger_m = self.only(way, self.columns["danger_m"].round(1))
        near = self.direction * way.facing * (danger_m - self.place_m) < _NEAR_M
        chosen_m = [*danger_m[near], *danger_m[np.isfinite(danger_m)][-1:]]
        return sorted(set(map(float, chosen_m))) if self.on_line else []

    def targets(self, way: Way) -> list[tuple[float, float]]:
        """The place and speed of each target that lowered the permitted speed, or came near."""
        columns = self.columns
        binding = columns["permitted_kmh"] < columns["ceiling_kmh"]
        near = abs(columns["target_m"] - self.place_m) < _NEAR_M
        known = np.isfinite(self.only(way, columns["target_m"] + columns["target_kmh"]))
        known &= binding | near
        speeds_kmh, places_m = self.columns["target_kmh"].round(1), self.columns["target_m"].round()
        shown = sorted(set(zip(speeds_kmh[known].tolist(), places_m[known].tolist(), strict=True)))
        return [
            (place_m, speed_kmh)
            for (speed_kmh, place_m), after in itertools.zip_longest(shown, shown[1:])
            if self.on_line
            and not (after and after[0] == speed_kmh and after[1] - place_m < _SAME_TARGET_M)
        ]

    def _places_m(self, length_m: float) -> Array:
        """Where the position is unknown, the wheels carry the nearest known one on."""
        front_m, run_m = self.columns["front_m"], self.direction * self.columns["run_m"]
        if not self.on_line:
            return run_m
        run_m = run_m - self.direction * length_m * (self.columns["facing"] < 0)
        known = np.isfinite(front_m)
        offset_m: Array = np.interp(self.time_s, self.time_s[known], (front_m - run_m)[known])
        return run_m + offset_m
