"""Simulated journeys through a network, and how well `locate` follows them.

The train takes each branch by lot, stops now and then, and sometimes turns back. Its path is the
drawn one with the corners rounded, so it is not quite what the map says. The receiver is the
simulator's, with its slow errors and multipath, or else has white noise of 1.2 m on each axis.
"""

import math
import random
from collections import Counter
from typing import NamedTuple

import numpy as np

from firmware_py.model.line import Line, SpeedLimit
from firmware_py.model.network import End, Network
from firmware_py.positioning.network.atlas import Atlas
from footplate._logs.network_tracker import NetworkTracker
from sim_hw.environment.sky import Sky
from sim_hw.environment.wander import Wander

ROW_S, FIX_ROWS = 0.1, 10
SETTLING_M, DECIDING_M = 300.0, 60.0

_LENGTH_M, _LEAST_M = 3000.0, 1500.0
_GRID_M = 0.5
_CHECKED_ROWS = 3
_OPEN_SKY = Line(length_m=1e6, speed_limit=(SpeedLimit(from_m=0, speed_kmh=100),))


class Run(NamedTuple):
    """From one stand to the next in one direction. Distances count from the first entry."""

    entries: list[End]
    from_m: float
    to_m: float


class Journey(NamedTuple):
    rows: list[tuple[float, ...]]  # as `Tracker.step` takes them
    elements: list[int]  # the truth for each row
    along_m: list[float]
    travelled_m: list[float]
    places: list[tuple[float, float]]
    switches: list[tuple[float, set[int]]]  # how far the train had come, and the way that it took


def draw_runs(network: Network, chance: random.Random) -> list[Run]:
    """A third of the journeys turn back once."""
    weights = [element.length_m for element in network.elements]
    while True:
        (first,) = chance.choices(range(len(weights)), weights)
        turns = chance.random() < 1 / 3
        start_m = chance.uniform(0, weights[first])
        runs = [_walk(network, End(first, chance.randrange(2)), start_m, 1 + turns, chance)]
        if turns:
            last = runs[0].entries[-1]
            left_m = sum(weights[entry.element] for entry in runs[0].entries) - runs[0].to_m
            runs.append(_walk(network, last.opposite, left_m, 2, chance))
        if min(run.to_m - run.from_m for run in runs) * len(runs) > _LEAST_M:
            return runs


def _walk(network: Network, entry: End, from_m: float, parts: int, chance: random.Random) -> Run:
    entries, end_m = [entry], network.elements[entry.element].length_m
    wanted_m = from_m + _LENGTH_M / parts
    while end_m < wanted_m and (onward := network.onward(entries[-1].opposite)):
        entries.append(chance.choice(onward))
        end_m += network.elements[entries[-1].element].length_m
    to_m = min(wanted_m, end_m - 10)
    while end_m - network.elements[entries[-1].element].length_m > to_m and len(entries) > 1:
        end_m -= network.elements[entries.pop().element].length_m
    return Run(entries, from_m, to_m)


def simulate(network: Network, seed: int, white: bool = False) -> Journey:
    chance = random.Random(seed)
    runs = draw_runs(network, chance)
    sky = Sky(_OPEN_SKY, ROW_S * FIX_ROWS, chance)
    wheel_scale, gyro_scale = 1 + chance.uniform(-0.02, 0.02), 1 + chance.uniform(-0.01, 0.01)
    bias_dps, drift_dps = chance.uniform(-0.2, 0.2), Wander(0.03, 300, ROW_S, chance)
    body_m, rounding_m = chance.uniform(10, 19), chance.uniform(2, 6)
    journey, before_m = Journey([], [], [], [], [], []), 0.0
    for run in runs:
        grid_m, norths, easts, headings, starts_m = _lay_out(network, run, body_m, rounding_m)
        at_m, speeds_mps = _drive(run, grid_m, np.gradient(headings, _GRID_M), chance)
        turned = [
            np.interp(at_m + way * speeds_mps * ROW_S / 2, grid_m, headings) for way in (-1, 1)
        ]
        yaws_dps = np.degrees(turned[1] - turned[0]) / ROW_S
        pulls = np.gradient(speeds_mps, ROW_S)
        legs = np.searchsorted(starts_m[:-1], at_m, side="right") - 1
        places = np.interp(at_m, grid_m, norths), np.interp(at_m, grid_m, easts)
        columns = at_m, speeds_mps, pulls, yaws_dps, legs, *places
        for m, speed, pull, yaw, leg, north, east in zip(
            *(c.tolist() for c in columns), strict=True
        ):
            row, fix = len(journey.rows), (math.nan,) * 4
            if row % FIX_ROWS == 0:
                fix = _fix(north, east, sky.step(before_m + m - run.from_m), white, chance)
            wheel = speed and abs(speed * (wheel_scale + 0.005 * pull) + chance.gauss(0, 0.03))
            yaw = yaw * gyro_scale + bias_dps + drift_dps.step() + chance.gauss(0, 0.05)
            journey.rows.append((round(row * ROW_S * 1e9), wheel, yaw, *fix))
            entry, run_m = run.entries[leg], m - starts_m[leg]
            journey.elements.append(entry.element)
            length_m = network.elements[entry.element].length_m
            journey.along_m.append(length_m - run_m if entry.side else run_m)
            journey.travelled_m.append(before_m + m - run.from_m)
            journey.places.append((north, east))
        for index, start_m in enumerate(starts_m[1:-1], 1):
            facing = len(network.onward(run.entries[index - 1].opposite)) > 1
            if facing and run.from_m < start_m < run.to_m - DECIDING_M:
                onward = {entry.element for entry in run.entries[index:]}
                journey.switches.append((before_m + start_m - run.from_m, onward))
        before_m += run.to_m - run.from_m
    return journey


def _fix(north, east, reception, white, chance):
    errors_m = reception.north_error_m, reception.east_error_m
    if white:
        errors_m = chance.gauss(0, 1.2), chance.gauss(0, 1.2)
    east += errors_m[1] / (111_500 * math.cos(math.radians(north)))
    return north + errors_m[0] / 111_250, east, reception.satellites, reception.hdop


def _lay_out(network, run, body_m, rounding_m):
    """On a grid: where the train is, and where its body points. Also where each element begins."""
    starts_m, points, given_m = [0.0], [], []
    for entry in run.entries:
        element = network.elements[entry.element]
        positions_m = element.positions_m
        points.append(element.points[:: -1 if entry.side else 1])
        given_m.append(
            starts_m[-1] + (element.length_m - positions_m[::-1] if entry.side else positions_m)
        )
        starts_m.append(starts_m[-1] + element.length_m)
    grid_m = np.arange(0, starts_m[-1], _GRID_M)
    window = np.exp(-((np.arange(-40, 41) * _GRID_M / rounding_m) ** 2) / 2)
    axes = [np.interp(grid_m, np.concatenate(given_m), axis) for axis in np.vstack(points).T]
    padded = [np.pad(axis, 80, "reflect", reflect_type="odd") for axis in axes]
    norths, easts = (np.convolve(axis, window / window.sum(), "valid") for axis in padded)
    half = round(body_m / 2 / _GRID_M)
    places = easts * np.cos(np.radians(norths[0])) * 1.0027 + 1j * norths
    chords = np.roll(places, -half) - np.roll(places, half)
    return grid_m, norths[40:-40], easts[40:-40], np.unwrap(np.angle(chords[40:-40])), starts_m


def _drive(run, grid_m, bends_per_m, chance):
    """Distances and speeds a row apart: as fast as the curves allow, with a stop on the way."""
    limits = np.minimum(chance.uniform(10, 33), np.sqrt(1.0 / (abs(bends_per_m) + 1e-6))) ** 2
    at_m, speeds_mps = [run.from_m] * 30, [0.0] * 30
    stops_m = [chance.uniform(run.from_m, run.to_m)] * (chance.random() < 0.5) + [run.to_m]
    for stop_m in stops_m:
        room = np.where(grid_m < min(stop_m, grid_m[-1]), limits, 0.0) + 1.4 * grid_m
        allowed = np.sqrt(np.maximum(np.minimum.accumulate(room[::-1])[::-1] - 1.4 * grid_m, 0))
        while at_m[-1] < stop_m - 0.1:
            speed_mps = min(speeds_mps[-1] + 0.07, max(np.interp(at_m[-1], grid_m, allowed), 0.2))
            at_m.append(at_m[-1] + (speeds_mps[-1] + speed_mps) / 2 * ROW_S)
            speeds_mps.append(speed_mps)
        at_m += [at_m[-1]] * 100
        speeds_mps += [0.0] * 100
    return np.array(at_m), np.array(speeds_mps)


def score(atlas: Atlas, journey: Journey) -> Counter[str]:
    """Counts, to be added up over journeys. A row with no position counts as a wrong one."""
    tracker, places = NetworkTracker(atlas), []
    counts: Counter[str] = Counter()
    for row, readings in enumerate(journey.rows):
        places.append(place := tracker.step(*readings))
        right = bool(place) and place.track == atlas.ids[journey.elements[row]]
        if journey.travelled_m[row] > SETTLING_M:
            counts.update(rows=1, right_rows=right, blank_rows=not place)
        if place and place.confidence >= 0.99:
            counts.update(sure_rows=1, sure_but_wrong=not right)
        if place and row % _CHECKED_ROWS == 0:
            # The place beside the train on the route that is named, be it the right one or not
            true_m = tracker.hypotheses.foot(*journey.places[row]).position_m
            counts.update(checked_rows=1, outside=not place.min_m <= true_m <= place.max_m)
    for switch_m, onward in journey.switches:
        row = int(np.searchsorted(journey.travelled_m, switch_m + DECIDING_M, "right")) - 1
        right = bool(places[row]) and places[row].track in {atlas.ids[one] for one in onward}
        counts.update(switches=1, right_switches=right)
    passages, left_out = tracker.path()
    counts.update(journeys=1, broken_paths=left_out > 0)
    counts.update(undrivable=not is_drivable(atlas.network, passages))
    driven = set(journey.elements)
    for passage in passages:
        length_m = atlas.lengths_m[passage.entry.element]
        if passage.confidence >= 0.99 and length_m > 5:  # a shorter one may fall between rows
            counts.update(sure_elements=1, wrong_elements=passage.entry.element not in driven)
    return counts


def is_drivable(network: Network, passages) -> bool:
    left = None
    for passage in passages:
        if left and passage.entry not in network.onward(left):
            return False
        left = passage.entry if passage.turns % 2 else passage.entry.opposite
    return True
