"""Seeded journeys with a known truth: a line, a run over it, and what imperfect sensors say."""

import random
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from firmware_py.model.line import Curve, Line, Origin, SpeedLimit
from footplate._files.sensor_logs import SensorLog
from footplate._logs.tracker import Tracker
from sim_hw.environment.geography import Geography

METRES_A_DEGREE = 111_200
SETTLING_S = 15


def line_with(curves, length_m):
    return Line(
        length_m=length_m,
        speed_limit=(SpeedLimit(from_m=0, speed_kmh=120),),
        curve=tuple(curves),
        origin=Origin(latitude=47.1, longitude=9.2, heading_deg=70),
    )


def winding_line(seed, length_m=6000, radii_m=(300, 1500), straights_m=(50, 500)):
    chance, curves, at_m = random.Random(seed), [Curve(from_m=0)], 0.0
    turned_rad = 0.0
    while (at_m := at_m + chance.uniform(*straights_m)) < length_m - 700:
        towards_start = abs(turned_rad) > 0.8  # so that it never crosses itself
        radius_m = chance.uniform(*radii_m) * (
            (-1 if turned_rad > 0 else 1) if towards_start else chance.choice((-1, 1))
        )
        easing_m, arc_m = chance.uniform(30, 100), chance.uniform(40, min(400, abs(radius_m)))
        curves += [
            Curve(from_m=at_m, end_radius_m=radius_m),
            Curve(from_m=at_m + easing_m, radius_m=radius_m),
            Curve(from_m=at_m + easing_m + arc_m, radius_m=radius_m, end_radius_m=0),
            Curve(from_m=(at_m := at_m + 2 * easing_m + arc_m)),
        ]
        turned_rad += (easing_m + arc_m) / radius_m
    return line_with(curves, length_m)


@dataclass(frozen=True)
class Ground:
    """The true track, from the simulator's geography and not from the map."""

    positions_m: np.ndarray
    latitudes: np.ndarray
    longitudes: np.ndarray
    headings_rad: np.ndarray  # anticlockwise

    @classmethod
    def of(cls, line):
        geography, positions_m = Geography(line), np.arange(0, line.length_m + 1, 4.0)
        places = [geography.place(at_m) for at_m in positions_m]
        return cls(
            positions_m,
            np.array([place.latitude_deg for place in places]),
            np.array([place.longitude_deg for place in places]),
            np.array([geography.turn_rad(at_m) for at_m in positions_m]),
        )

    def at(self, position_m, east_m=0.0, north_m=0.0):
        latitude = np.interp(position_m, self.positions_m, self.latitudes)
        longitude = np.interp(position_m, self.positions_m, self.longitudes)
        east_deg = east_m / METRES_A_DEGREE / np.cos(np.radians(latitude))
        return latitude + north_m / METRES_A_DEGREE, longitude + east_deg


@dataclass(frozen=True)
class Plan:
    stops_m: tuple  # from the start to the end; the train may turn round at any of them
    seed: int = 0
    speed_mps: float = 22.0
    acceleration_mps2: float = 0.6
    rate_hz: float = 20.0
    fix_hz: float = 1.0
    wheel_error: float = 0.02
    gyro_bias_dps: float = 0.4
    tunnels_m: tuple = ()  # (from, to)
    lies: tuple = ()  # (from second, for seconds, metres along the track, metres to the east)
    wait_s: float = 10.0


@dataclass(frozen=True)
class Journey:
    log: SensorLog  # its wheel speed has no sign
    truth_m: np.ndarray
    speed_mps: np.ndarray

    def without(self, *columns):
        empty = np.full(len(self.log), np.nan)
        return replace(self, log=structs.replace(self.log, **dict.fromkeys(columns, empty)))

    def write(self, path):
        names = self.log.__struct_fields__
        rows = zip(*(getattr(self.log, name).round(8).tolist() for name in names), strict=True)
        lines = [",".join(names), *(",".join(map(str, row)).replace("nan", "") for row in rows)]
        path.write_text("\n".join(lines) + "\n")
        return path


def travel(ground, plan):
    chance = np.random.default_rng(plan.seed)
    time_s, truth_m, speed_mps = _motion(plan)
    count, step_s = len(time_s), 1 / plan.rate_hz
    pace_mps = np.abs(speed_mps)
    creep = np.clip(0.006 * np.gradient(pace_mps, step_s), -0.005, 0.005)
    scale = 1 + plan.wheel_error + creep + 0.0008 * _wander(chance, count, step_s / 120)
    wheel_mps = np.where(pace_mps > 0, pace_mps * scale + chance.normal(0, 0.03, count), 0.0)
    heading_rad = np.interp(truth_m, ground.positions_m, ground.headings_rad)
    yaw_dps = np.degrees(np.gradient(heading_rad, step_s)) * chance.uniform(0.985, 1.015)
    yaw_dps += plan.gyro_bias_dps + 0.02 * _wander(chance, count, step_s / 300)
    yaw_dps = np.round((yaw_dps + chance.normal(0, 0.06, count)) / 0.061) * 0.061
    fixes = _fixes(ground, plan, chance, time_s, truth_m)
    return Journey(SensorLog(time_s, wheel_mps.clip(0), yaw_dps, *fixes), truth_m, speed_mps)


def _motion(plan):
    corners_s, speeds_mps = [0.0, plan.wait_s], [0.0, 0.0]
    for leg_m in np.diff(plan.stops_m):
        top_mps = min(plan.speed_mps, np.sqrt(abs(leg_m) * plan.acceleration_mps2))
        ramp_s, cruise_s = top_mps / plan.acceleration_mps2, abs(leg_m) / top_mps
        corners_s += [corners_s[-1] + s for s in (ramp_s, cruise_s, cruise_s + ramp_s)]
        corners_s.append(corners_s[-1] + 15)
        speeds_mps += [np.sign(leg_m) * top_mps] * 2 + [0.0, 0.0]
    fine_s = np.arange(0, corners_s[-1], 0.01)
    fine_mps = np.interp(fine_s, corners_s, speeds_mps)
    fine_m = plan.stops_m[0] + 0.01 * (np.cumsum(fine_mps) - fine_mps / 2)
    time_s = np.arange(0, corners_s[-1], 1 / plan.rate_hz)
    return time_s, np.interp(time_s, fine_s, fine_m), np.interp(time_s, corners_s, speeds_mps)


def _wander(chance, count, step_in_memories):
    """Unit Gauss-Markov noise, drawn ten times in each span of its memory."""
    values = [chance.normal()]
    for shock in chance.normal(size=int(count * step_in_memories * 10) + 2):
        values.append(0.905 * values[-1] + 0.425 * shock)
    return np.interp(np.arange(count) * step_in_memories * 10, np.arange(len(values)), values)


def _fixes(ground, plan, chance, time_s, truth_m):
    count = len(time_s)
    east_m, north_m = (
        0.8 * _wander(chance, count, 1 / plan.rate_hz / 30) + chance.normal(0, 0.3, count)
        for _ in range(2)
    )
    satellites = chance.integers(9, 13, count).astype(float)
    hdop, along_m = chance.uniform(0.8, 1.2, count).round(1), np.zeros(count)
    heard = np.arange(count) % max(round(plan.rate_hz / plan.fix_hz), 1) == 0
    for from_m, to_m in plan.tunnels_m:
        portal = (truth_m > from_m - 100) & (truth_m < to_m + 100)
        satellites[portal], hdop[portal] = 4, 6.5
        east_m[portal] += chance.normal(0, 9, portal.sum())
        north_m[portal] += chance.normal(0, 9, portal.sum())
        heard &= (truth_m < from_m) | (truth_m > to_m)
    for from_s, for_s, lie_m, lie_east_m in plan.lies:
        lying = (time_s >= from_s) & (time_s < from_s + for_s)
        along_m[lying] += lie_m
        east_m[lying] += lie_east_m
    columns = *ground.at(truth_m + along_m, east_m, north_m), satellites, hdop
    return [np.where(heard, column, np.nan) for column in columns]


@dataclass(frozen=True)
class Score:
    """Errors and widths are of the rows after the settling time that have a position."""

    located: float  # share of those rows
    max_m: float
    p95_m: float
    outside: int
    half_width_p95_m: float
    fastest_mps: float

    @classmethod
    def of(cls, time_s, truth_m, places, after_s=SETTLING_S):
        """`places` has the columns position, minimum and maximum, and NaN for no position."""
        position_m, low_m, high_m = places[time_s >= after_s].T
        judged_m = truth_m[time_s >= after_s]
        error_m = np.abs(position_m - judged_m)
        return cls(
            float(np.mean(~np.isnan(position_m))),
            float(np.nanmax(error_m)),
            float(np.nanpercentile(error_m, 95)),
            int(np.sum((judged_m < low_m) | (judged_m > high_m))),
            float(np.nanpercentile(high_m - low_m, 95) / 2),
            float(np.nanmax(np.abs(np.diff(places[:, 0])) / np.diff(time_s))),
        )

    def meets(self, max_m=4.0, p95_m=2.0):
        steady = self.located == 1 and not self.outside and self.half_width_p95_m <= 30
        return steady and self.max_m <= max_m and self.p95_m <= p95_m and self.fastest_mps <= 100


def places_on(track, log, **options):
    places = Tracker(track, **options).follow(log)
    return np.array([structs.astuple(place)[:3] if place else (np.nan,) * 3 for place in places])


def score(track, journey, after_s=SETTLING_S, **options):
    places = places_on(track, journey.log, **options)
    return Score.of(journey.log.time_s, journey.truth_m, places, after_s)
