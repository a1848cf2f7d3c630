"""Checks a log against the track: that its fixes lie there, or else that its turns do."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from firmware_py.fault_model import BOUNDS
from firmware_py.model.track_map import TrackMap
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.sources.centre_line import CentreLine
from firmware_py.positioning.sources.earth import earth_centred_rows_m
from firmware_py.tuning import TUNING
from footplate._files.sensor_logs import Account
from footplate._files.sensor_logs.log import Column
from footplate._files.sensor_logs.quantities import WHEEL_SPEED, YAW_RATE
from footplate._logs.audit import MistakeError
from footplate._logs.legs import Legs
from footplate._logs.odometer import MAX_SCALE_ERROR
from footplate._logs.spool import Spool

_MOST_FIXES, _MOST_POINTS = 200, 5000
_NEAR_M = 100.0
_NEAR_SHARE = 0.2
_MISTAKES: dict[str, Callable[[Column, Column], tuple[Column, Column]]] = {
    "latitude and longitude are swapped, in the log or in the track; exchange them "
    "(GeoJSON and KML have the longitude first)": lambda north, east: (east, north),
    "the longitude has the wrong sign; make it negative in the west, "
    'as with --column "longitude=NAME:-deg"': lambda north, east: (north, -east),
    "the latitude has the wrong sign; make it negative in the south, "
    'as with --column "latitude=NAME:-deg"': lambda north, east: (-north, east),
    "latitude and longitude have the wrong signs; "
    "make them negative in the south and the west": lambda north, east: (-north, -east),
    'they are in radians; give --column "latitude=NAME:rad" and the same for the longitude': (
        lambda north, east: (np.degrees(north), np.degrees(east))
    ),
    "the decimals are minutes, so that 47.30 stands for 47.5 degrees; convert them": (
        lambda north, east: (_of_minutes(north), _of_minutes(east))
    ),
}

_WINDOW_M, _STRETCH_M = 100.0, 4000.0
_MOST_ROWS = 200_000
_FITTING, _MISFITTING = 0.95, 0.6  # correlations


class Start(NamedTuple):
    """Where a run begins, and which way it goes."""

    position_m: float
    direction: int
    time_s: float = -math.inf


def _of_minutes(angles: Column) -> Column:
    return np.asarray(np.trunc(angles) + np.fmod(angles, 1) / 0.6)


def _spread_over(track: TrackMap | Atlas) -> tuple[Column, float]:
    """Earth-centred places all over it, and about how far apart they lie."""
    if isinstance(track, Atlas):
        places_m = track.places_m[:: len(track.places_m) // _MOST_POINTS + 1]
        return places_m, track.network.length_m / len(places_m)
    given_m = earth_centred_rows_m(track.latitudes_deg, track.longitudes_deg)
    first_m, last_m = track.positions_m[0], track.positions_m[-1]
    along_m, step_m = np.linspace(first_m, last_m, _MOST_POINTS, retstep=True)
    points_m = np.array([np.interp(along_m, track.positions_m, axis_m) for axis_m in given_m.T]).T
    return points_m, float(step_m)


def check_fixes(spool: Spool, track: TrackMap | Atlas, account: Account) -> None:
    stride = spool.rows // (10 * _MOST_FIXES) + 1
    columns = (np.column_stack([part.latitude, part.longitude]) for part in spool.parts())
    fixes = np.vstack([one[~np.isnan(one[:, 0])][::stride] for one in columns])
    north, east = fixes[:: len(fixes) // _MOST_FIXES + 1].T
    points_m, step_m = _spread_over(track)

    def apart_m(north: Column, east: Column) -> Column:
        places_m = earth_centred_rows_m(north, east)
        return np.array([np.linalg.norm(points_m - at, axis=1).min() - step_m for at in places_m])

    if (nearest_m := float(apart_m(north, east).min())) <= _NEAR_M:
        return
    for mistake, undo in _MISTAKES.items():
        if np.mean(apart_m(*undo(north, east)) <= _NEAR_M) >= _NEAR_SHARE:
            raise MistakeError(f"the fixes lie {nearest_m / 1000:.1f} km from the track: {mistake}")
    account.remarks.append(f"The fixes lie {nearest_m / 1000:.1f} km or more from the track.")


def start_of(legs: Legs, track: TrackMap) -> Start | None:
    """From the first leg of the fixes, if it runs along the track."""
    if not (len(legs) and track.positions_m):
        return None
    line = CentreLine(track)
    first = line.foot(
        legs.latitude[0], legs.longitude[0], line.start_m, TUNING.gnss.earlier_pass_m2
    )
    second = line.foot(legs.latitude[1], legs.longitude[1], first.position_m)
    if max(first.aside_m, second.aside_m) > 2 * BOUNDS.track_width_m:
        return None
    return Start(
        first.position_m, 1 if second.position_m > first.position_m else -1, legs.time_s[0]
    )


def check_turns(spool: Spool, track: TrackMap, start: Start, account: Account) -> None:
    """Where fixes are too few, the map's curves show the wheel's unit and the gyro's."""
    wheel, gyro = (account.sources.get(one.key) for one in (WHEEL_SPEED, YAW_RATE))
    if wheel is None or gyro is None:
        return
    run = _run(spool, start.time_s)
    scales = np.exp(np.arange(-1.4, 1.4, 0.005))  # true metres for each that the wheel counts
    fits = np.array(
        [
            _turn_fit(run, track, start.position_m, start.direction * scale)
            for scale in scales.tolist()
        ]
    )
    likeness, as_given = abs(fits[:, 0]), abs(1 / scales - 1) <= MAX_SCALE_ERROR
    best = int(likeness.argmax())
    if likeness[best] < _FITTING:
        return
    if likeness[as_given].max() < _MISFITTING and start.time_s == -math.inf:  # no fixes checked it
        factor = abs(wheel.factor) * float(scales[best])
        unit = next((u.name for u in WHEEL_SPEED.units if abs(factor / u.factor - 1) < 0.08), "")
        raise MistakeError(
            f"{wheel.heading}: the turns fit the track only if it reads {1 / scales[best]:.3g} "
            f"times the speed{f', as it would in {unit}' * bool(unit)}; "
            f"give {wheel.option(unit or f'{factor:.3g}')}"
        )
    if as_given[best] and not 0.5 < (gain := float(fits[best, 1])) < 2:
        factor = gyro.factor / gain
        unit = next((u.name for u in YAW_RATE.units if 0.7 < abs(factor) / u.factor < 1.4), "")
        raise MistakeError(
            f"{gyro.heading}: it reads {gain:.3g} times the track's turns, so it has the wrong "
            f"{'sign' if gain < 0 else 'unit'}; "
            f"give {gyro.option('-' * (factor < 0) + (unit or f'{abs(factor):.3g}'))}"
        )


def _run(spool: Spool, from_s: float) -> Column:
    """The wheel's metres, the gyro's degrees and the seconds, at each new furthest place."""
    parts, rows = [], 0
    for part in spool.parts():
        parts.append(np.array([part.time_s, part.wheel_speed_mps, part.yaw_rate_dps]))
        if (rows := rows + len(part)) > _MOST_ROWS:
            break
    time_s, *readings = np.hstack(parts)
    if any(np.isnan(values).all() for values in readings):
        return np.zeros((3, 1))
    wheel_mps, yaw_dps = (np.interp(time_s, time_s[v == v], v[v == v]) for v in readings)
    spans_s = np.diff(time_s, prepend=time_s[0]) * (wheel_mps != 0) * (time_s > from_s)
    run = np.cumsum([wheel_mps * spans_s, yaw_dps * spans_s, spans_s], axis=1)
    run[0] *= math.copysign(1, run[0, -1])
    return np.asarray(run[:, np.diff(np.maximum.accumulate(run[0]), prepend=-1) > 0])


def _turn_fit(run: Column, track: TrackMap, start_m: float, scale: float) -> tuple[float, float]:
    """The correlation of the gyro's turns with the map's, and the gyro's gain."""
    room_m = track.end_m - start_m if scale > 0 else start_m - track.start_m
    true_m = np.arange(0, min(_STRETCH_M, run[0, -1] * abs(scale), room_m), _WINDOW_M)
    if len(true_m) < 12:
        return 0.0, 0.0
    steps = ((start_m + math.copysign(1, scale) * true_m - track.start_m) / track.step_m).astype(
        int
    )
    low, high = max(int(steps.min()), 0), int(steps.max()) + 1
    headings_deg = np.degrees(np.cumsum(track.curvatures_per_m[low:high]) * track.step_m)
    turns_deg = np.diff(np.interp(steps, low + np.arange(len(headings_deg)), headings_deg))
    read_deg, spans_s = (np.diff(np.interp(true_m / abs(scale), run[0], one)) for one in run[1:])
    x, y = (one - spans_s * (one @ spans_s) / (spans_s @ spans_s) for one in (turns_deg, read_deg))
    if x.std() < 1 or not y.any():
        return 0.0, 0.0
    return float(x @ y / math.sqrt((x @ x) * (y @ y))), float(x @ y / (x @ x))
