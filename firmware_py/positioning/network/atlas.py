"""A network laid out for look-ups whose cost ignores its size."""

import itertools

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.network import End, Network
from firmware_py.positioning.sources.earth import earth_centred_m, earth_centred_rows_m

_CUBE_M = 64.0
_SPACING_M = 10.0  # of the places that are filed under the cubes
_REACH_M = _CUBE_M / 2


class Atlas:
    """All points in one table, the elements by where on earth they lie, and the moves backwards."""

    def __init__(self, network: Network) -> None:
        self.network = network
        elements = network.elements
        self.ids = [element.id for element in elements]
        self.lengths_m = [element.length_m for element in elements]
        # Latitude, longitude, and distance along the element
        self.points = np.column_stack(
            [
                np.concatenate([element.points for element in elements]),
                np.concatenate([element.positions_m for element in elements]),
            ]
        )
        self.first_rows = [0, *itertools.accumulate(len(one.points) for one in elements)]
        self._inward: dict[End, list[End]] = {}
        for left, entered in network.moves:
            self._inward.setdefault(entered, []).append(left)
        self._file_places()

    @property
    def places_m(self) -> NDArray[np.float64]:
        """Earth-centred, about every 10 m along every element."""
        return self._places[:, :3]

    def inward(self, entered: End) -> list[End]:
        """The ends that a train may have left to enter by this one."""
        return self._inward.get(entered, [])

    def near(self, latitude_deg: float, longitude_deg: float) -> list[tuple[int, float]]:
        """The elements within about 30 m, nearest first, each with a rough distance along it."""
        place_m = earth_centred_m(latitude_deg, longitude_deg)
        corners = [
            (low := int(axis_m / _CUBE_M - 0.5 + 1e6) - 10**6, low + 1) for axis_m in place_m
        ]
        found = [self._cubes[cube] for cube in itertools.product(*corners) if cube in self._cubes]
        if not found:
            return []
        rows = np.concatenate([self._places[first:last] for first, last in found])
        apart_m = np.linalg.norm(rows[:, :3] - place_m, axis=1)
        nearest: dict[int, float] = {}
        for element, along_m in rows[
            np.argsort(apart_m)[: (apart_m < _REACH_M).sum()], 3:
        ].tolist():
            nearest.setdefault(int(element), along_m)
        return list(nearest.items())

    def _file_places(self) -> None:
        lengths_m = np.array(self.lengths_m)
        counts = np.ceil(lengths_m / _SPACING_M).astype(np.int64)
        owners = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
        along_m = (numbers + 0.5) * (lengths_m / counts)[owners]
        # All elements end to end, a metre apart, so that one interpolation serves them all
        starts_m = np.cumsum(lengths_m + 1) - lengths_m - 1
        given_m = self.points[:, 2] + np.repeat(starts_m, np.diff(self.first_rows))
        axes_m = earth_centred_rows_m(self.points[:, 0], self.points[:, 1]).T
        places_m = np.column_stack(
            [np.interp(starts_m[owners] + along_m, given_m, a) for a in axes_m]
        )
        cubes = np.floor(places_m / _CUBE_M).astype(np.int64)
        order = np.lexsort(cubes.T)
        self._places = np.column_stack([places_m, owners, along_m])[order]
        firsts = np.flatnonzero(np.append(True, np.diff(cubes[order], axis=0).any(axis=1)))
        ranges = itertools.pairwise([*firsts.tolist(), len(order)])
        self._cubes = dict(zip(map(tuple, cubes[order][firsts].tolist()), ranges, strict=True))
