"""One run's picture of the line."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.sources.centre_line import CentreLine
from footplate._files.sensor_logs.log import Column
from footplate._files.tracks import shapes
from footplate._logs.survey import smoother
from footplate._logs.survey.drive import Drive, SurveyError
from footplate._logs.survey.path import (
    STEP_M,
    Plane,
    RawPath,
    believable_fixes,
    counted_m,
    raw_path,
)

_POINT_STEPS = 4
_BOUND_SIGMAS = 3.0
_LEAST_ACCURACY_M = 1.0
_MOST_ACCURACY_M = 1000.0
_SHARPEST_PER_M = 2.0
_OVERHANG_M = 25.0
_FEWEST_FIXES = 3
_MOST_PROBES = 1000
_OFF_M = 20.0


class Trace(Struct, frozen=True, kw_only=True):
    """A sample for each step of the map, in rising order. Without fixes, the places are NaN."""

    start_m: float
    heading_rad: Column
    latitude: Column
    longitude: Column
    place_weight: Column
    weight: Column  # of lengths and headings
    accuracy_m: float
    wheel_scale: float | None = None  # true metres for each that the wheel counts

    @property
    def positions_m(self) -> Column:
        return self.start_m + shapes.STEP_M * np.arange(len(self.heading_rad))

    def track_map(self, on_a_line: bool = True) -> TrackMap:
        """A map that is tied to no line defines its own positions, and cannot be off them."""
        accuracy_m = self.accuracy_m if on_a_line else _LEAST_ACCURACY_M
        last = len(self.heading_rad) - 1
        chosen = np.append(np.arange(0, last, _POINT_STEPS), last)
        chosen = chosen[~np.isnan(self.latitude[chosen])]
        table = np.array([self.positions_m, self.latitude, self.longitude])[:, chosen]
        if on_a_line and len(chosen) > 2:
            table = np.column_stack([_beyond(table), table, _beyond(table[:, ::-1])])
        points = table[0], table[1], (table[2] + 180) % 360 - 180
        return shapes.build(
            self.start_m, self.heading_rad, points if len(chosen) > 1 else None, accuracy_m
        )


def _beyond(table: Column) -> Column:
    """A point straight on from the first, for a train that stands a little outside the survey."""
    outwards = table[:, 0] - table[:, 2]
    return np.asarray(table[:, 0] + outwards * _OVERHANG_M / abs(outwards[0]))


def trace_of(
    drive: Drive, start_m: float, direction: int, known: Sequence[tuple[float, float]]
) -> Trace:
    path, ground = raw_path(drive), _Ground(drive)
    fixes = None if ground.places is None else believable_fixes(drive, path, ground.places)
    ties = [
        (float(counted_m(drive, np.array([time_s]))[0]), direction * (position_m - start_m))
        for time_s, position_m in known
    ]
    solution = smoother.smooth(path, fixes, ties)
    run_m, heading_rad, places = _corrected(path, solution)
    turns_rad = np.abs(np.diff(heading_rad))
    if not turns_rad.max() < _SHARPEST_PER_M * STEP_M:
        raise SurveyError(
            f"the gyro turns on the spot at {path.time_s[turns_rad.argmax()]:.1f} s; "
            "check that the yaw rate is in degrees a second and the speed in m/s"
        )
    # The path is that of the gyro, which is behind the front.
    first_m = start_m - direction * drive.gyro_offset_m * (-1 if path.backwards else 1)
    positions_m = (first_m + direction * run_m)[::direction]
    grid_m = np.arange(positions_m[0], positions_m[-1], shapes.STEP_M)

    def on_grid(values: Column) -> Column:
        return np.asarray(np.interp(grid_m, positions_m, values[::direction]))

    latitude, longitude = ground.degrees(places) if fixes else (np.full(len(run_m), np.nan),) * 2
    place_m2 = np.interp(STEP_M * np.arange(len(run_m)), solution.counted_m, solution.place_m2)
    # With nothing to measure the wheel by, its metres are the map's own.
    measured = bool(fixes or ties)
    error_m = _BOUND_SIGMAS * float(solution.along_sigma_m.max()) * measured
    return Trace(
        start_m=float(grid_m[0]),
        heading_rad=on_grid(heading_rad),
        latitude=on_grid(latitude),
        longitude=on_grid(longitude),
        place_weight=on_grid(1 / place_m2) * bool(fixes),
        weight=np.full(len(grid_m), 1 / float(solution.along_sigma_m.max()) ** 2),
        accuracy_m=min(max(error_m, _LEAST_ACCURACY_M), _MOST_ACCURACY_M),
        wheel_scale=float(run_m[-1] / solution.counted_m[-1]) if measured else None,
    )


def misfit_share(drive: Drive, trace: Trace) -> float:
    """Of the run's fixes, those that lie well off its trace."""
    track = trace.track_map(on_a_line=False)
    if not (track.positions_m and len(drive.fixes)):
        return 0.0
    line = CentreLine(track)
    places = drive.fixes[:: len(drive.fixes) // _MOST_PROBES + 1, 1:3].tolist()
    return float(
        np.mean([line.foot(north, east, 0.0, 0.0).aside_m > _OFF_M for north, east in places])
    )


def _corrected(path: RawPath, solution: smoother.Solution) -> tuple[Column, Column, Plane]:
    """Distance, heading and place at each step of the wheel."""
    counts_m, nodes_m, states = (
        STEP_M * np.arange(len(path.time_s)),
        solution.counted_m,
        solution.states,
    )
    run_m = counts_m + np.interp(counts_m, nodes_m, states[:, smoother.ALONG])
    run_m = np.maximum.accumulate(run_m)
    heading_rad = path.heading_rad + np.interp(counts_m, nodes_m, states[:, smoother.TURN])
    steps = np.diff(run_m) * np.exp(0.5j * (heading_rad[1:] + heading_rad[:-1]))
    places = np.append(0j, np.cumsum(steps))
    nodes = states[:, smoother.EAST] + 1j * states[:, smoother.NORTH]
    misses = nodes - np.interp(nodes_m, counts_m, places)
    return run_m, heading_rad, places + np.interp(counts_m, nodes_m, misses)


class _Ground:
    """A plane that touches the earth amid the fixes."""

    def __init__(self, drive: Drive) -> None:
        self.places: Plane | None = None
        if len(drive.fixes) >= _FEWEST_FIXES:
            from pyproj import Proj

            _, latitude, longitude, _ = drive.fixes.T
            middle = np.argsort(latitude)[len(latitude) // 2]
            self._plane = Proj(
                proj="stere", lat_0=latitude[middle], lon_0=longitude[middle], ellps="WGS84"
            )
            east_m, north_m = self._plane(longitude, latitude)
            self.places = np.nan_to_num(east_m, posinf=0) + 1j * np.nan_to_num(north_m, posinf=0)

    def degrees(self, places: Plane) -> tuple[Column, Column]:
        longitude, latitude = self._plane(places.real, places.imag, inverse=True)
        return latitude, np.unwrap(longitude, period=360)
