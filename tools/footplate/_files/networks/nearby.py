"""Finds the tracks that pass near a place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_py.model.network import Element
from firmware_py.positioning.sources.earth import earth_centred_rows_m


class Foot(NamedTuple):
    """The point of an element that is nearest to a place."""

    aside_m: float
    element: int
    at_m: float


class Nearby:
    """Every straight piece of some elements, laid out for searching."""

    def __init__(self, elements: Sequence[Element]) -> None:
        places_m = earth_centred_rows_m(*np.concatenate([one.points for one in elements]).T)
        owners = np.repeat(np.arange(len(elements)), [len(one.points) for one in elements])
        along_m = np.concatenate([one.positions_m for one in elements])
        pieces = owners[1:] == owners[:-1]
        self._owners = owners[1:][pieces]
        self._starts_m, self._steps_m = places_m[:-1][pieces], np.diff(places_m, axis=0)[pieces]
        self._from_m, self._lengths_m = along_m[:-1][pieces], np.diff(along_m)[pieces]
        self._middles_m = (self._starts_m + self._steps_m / 2).T.copy()
        self._halves_m = abs(self._steps_m / 2).T.copy()

    def feet(self, latitude: float, longitude: float, reach_m: float) -> list[Foot]:
        """One for each element within reach, the nearest first."""
        place_m = earth_centred_rows_m(np.array([latitude]), np.array([longitude]))[0]
        beyond_m = abs(self._middles_m - place_m[:, None]) - self._halves_m
        rows = np.flatnonzero((beyond_m <= reach_m).all(axis=0))
        offsets_m, steps_m = place_m - self._starts_m[rows], self._steps_m[rows]
        squares = np.maximum(np.sum(steps_m**2, axis=1), 1e-12)
        shares = (np.sum(offsets_m * steps_m, axis=1) / squares).clip(0, 1)
        aside_m = np.linalg.norm(offsets_m - shares[:, None] * steps_m, axis=1)
        at_m = self._from_m[rows] + shares * self._lengths_m[rows]
        feet: dict[int, Foot] = {}
        for row in np.argsort(aside_m, kind="stable")[: np.count_nonzero(aside_m <= reach_m)]:
            element = int(self._owners[rows[row]])
            feet.setdefault(element, Foot(float(aside_m[row]), element, float(at_m[row])))
        return list(feet.values())
