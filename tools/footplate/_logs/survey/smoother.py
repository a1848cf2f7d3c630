"""Takes the wheel's and the gyro's errors out of a run, by its fixes, stops and known places.

A Kalman filter runs forwards over nodes a few metres apart, and a Rauch-Tung-Striebel pass runs
back, so a tunnel is held from both portals. The passes are repeated about the last result, since a
long tunnel bends the path by more than one linear step can undo.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from footplate._files.sensor_logs.log import Column
from footplate._logs.survey.path import NOISE_M, STEP_M, Fixes, Plane, RawPath

EAST, NORTH, TURN, ALONG, BIAS, SCALE, GAIN, CREEP, WANDER_EAST, WANDER_NORTH = range(10)
_STATES = 10

_NODE_STEPS = 20
_PASSES = 3
_FIRST_SIGMAS = (1e3, 1e3, 0.5, 1e-3, math.radians(1.0), 0.04, 0.015, 0.008, 1.0, 1.0)
_TURN_RAD2_PER_S = math.radians(0.02) ** 2
_BIAS_RPS2_PER_S = math.radians(0.003) ** 2
_SCALE_PER_M = 4e-10
_ALONG_M2_PER_M = 1e-4
_SLIP_EPISODE_M = 2.0  # the likely error of one spell of slip
_WANDER_M, _WANDER_S = 1.2, 30.0
_RESTING_RAD2_PER_S = math.radians(0.03) ** 2
_KNOWN_PLACE_M2 = 0.01
_GATE = 20.0  # of a fix's squared innovation, in variances
_LOST_S = 40.0  # after rejecting fixes for this long, the filter trusts them again


class Solution(Struct, frozen=True):
    counted_m: Column  # of each node
    states: Column
    along_sigma_m: Column
    place_m2: Column


class _Reading(Struct, frozen=True):
    weights: Column  # a row for each value, a column for each state
    values: Column
    noise: float
    is_fix: bool = False


def smooth(path: RawPath, fixes: Fixes | None, ties: Sequence[tuple[float, float]]) -> Solution:
    """Each tie is a count of the wheel, and the true distance from the start there."""
    smoother = _Smoother(path, fixes, ties)
    solution = smoother.run(None)
    for _ in range(_PASSES - 1 if fixes else 0):
        solution = smoother.run(solution.states)
    return solution


def _reading(state: int, value: float, noise: float) -> _Reading:
    return _Reading(np.eye(_STATES)[[state]], np.array([value]), noise)


class _Smoother:
    """The filter and smoother for one run, with the measurements gathered at each node."""

    def __init__(
        self, path: RawPath, fixes: Fixes | None, ties: Sequence[tuple[float, float]]
    ) -> None:
        last = len(path.time_s) - 1
        nodes = np.append(np.arange(0, last, _NODE_STEPS), last)
        reckoned = path.reckoned()
        self._counted_m, self._reckoned = STEP_M * nodes, reckoned[nodes]
        columns = path.time_s, path.moving_s, path.heading_rad, path.energy, path.slip_m
        table = np.column_stack([self._counted_m, *(column[nodes] for column in columns)])
        self._legs: list[list[float]] = np.diff(table, axis=0).tolist()
        self._readings: defaultdict[int, list[_Reading]] = defaultdict(list)
        for at_m, rate_rps, rest_s in path.rests:
            self._readings[self._node(at_m)].append(
                _reading(BIAS, rate_rps, _RESTING_RAD2_PER_S / rest_s)
            )
        for at_m, true_m in ties:
            self._readings[self._node(at_m)].append(_reading(ALONG, true_m - at_m, _KNOWN_PLACE_M2))
        self._start = np.zeros(_STATES)
        # By node: the fix, the reckoned way from the node to it, and its reliability
        self._fixes: dict[int, tuple[complex, complex, float]] = {}
        if fixes is not None:
            self._add_fixes(fixes, reckoned)

    def _node(self, counted_m: float) -> int:
        return min(max(round(counted_m / (STEP_M * _NODE_STEPS)), 0), len(self._legs))

    def _add_fixes(self, fixes: Fixes, reckoned: Plane) -> None:
        """Each node keeps the fix that was taken nearest to it."""
        grid_m = STEP_M * np.arange(len(reckoned))
        there = np.interp(fixes.counted_m, grid_m, reckoned)
        beyond_m = fixes.counted_m - fixes.counted_m.clip(0, grid_m[-1])
        ends = np.where(beyond_m < 0, reckoned[1] - reckoned[0], reckoned[-1] - reckoned[-2])
        there += beyond_m * ends / STEP_M
        start = fixes.places[0] - there[0] * cmath.rect(1, fixes.turn_rad)
        self._start[[EAST, NORTH, TURN]] = start.real, start.imag, fixes.turn_rad
        nodes = np.array([self._node(at_m) for at_m in fixes.counted_m.tolist()])
        order = np.argsort(-np.abs(fixes.counted_m - self._counted_m[nodes]))
        self._fixes = {
            int(nodes[i]): (
                fixes.places[i],
                there[i] - self._reckoned[nodes[i]],
                fixes.reliability[i],
            )
            for i in order
        }

    def run(self, about: Column | None) -> Solution:
        count = len(self._counted_m)
        states, spreads = np.empty((count, _STATES)), np.empty((count, _STATES, _STATES))
        predictions, backwards = [], []
        state = self._start.copy() if about is None else about[0] * (np.arange(_STATES) <= TURN)
        spread, refused_s = np.diag(np.square(_FIRST_SIGMAS)), 0.0
        for node in range(count):
            if node:
                origin = state if about is None else about[node - 1]
                moved, slopes, noise = self._advance(node - 1, origin)
                if refused_s > _LOST_S:
                    noise += np.diag(np.square(_FIRST_SIGMAS) * (np.arange(_STATES) < TURN))
                    refused_s = 0.0
                state, shared = moved + slopes @ (state - origin), slopes @ spread
                spread = shared @ slopes.T + noise
                predictions.append((state, spread))
                backwards.append(np.linalg.solve(spread, shared).T)
            for reading in self._readings_at(node, state if about is None else about[node]):
                state, spread, used = _weigh(state, spread, reading)
                if reading.is_fix:
                    refused_s = 0.0 if used else refused_s + max(self._legs[node - 1][2], 1.0)
            states[node], spreads[node] = state, spread
        for node in range(count - 2, -1, -1):
            gain, (state, spread) = backwards[node], predictions[node]
            states[node] += gain @ (states[node + 1] - state)
            spreads[node] += gain @ (spreads[node + 1] - spread) @ gain.T
        place_m2 = np.abs(spreads[:, EAST, EAST] + spreads[:, NORTH, NORTH])
        return Solution(
            self._counted_m, states, np.sqrt(np.abs(spreads[:, ALONG, ALONG])), place_m2
        )

    def _advance(self, leg: int, state: Column) -> tuple[Column, Column, Column]:
        """The state at the next node, its slopes by the state at this one, and the added spread."""
        run_m, span_s, moving_s, turned_rad, energy, slip_m = self._legs[leg]
        kept = math.exp(-span_s / _WANDER_S)
        slopes = np.eye(_STATES)
        slopes[TURN, [BIAS, GAIN]] = -moving_s, turned_rad
        slopes[ALONG, [SCALE, CREEP]] = run_m, energy
        slopes[WANDER_EAST, WANDER_EAST] = slopes[WANDER_NORTH, WANDER_NORTH] = kept
        moved = slopes @ state
        chord = self._reckoned[leg + 1] - self._reckoned[leg]
        way = chord / run_m * cmath.rect(1, (state[TURN] + moved[TURN]) / 2)
        step = way * (run_m + moved[ALONG] - state[ALONG])
        moved[:TURN] += step.real, step.imag
        by_state = np.zeros(_STATES, dtype=complex)
        by_state[[TURN, BIAS, GAIN]] = 1j * step * np.array([1, -moving_s / 2, turned_rad / 2])
        by_state[[SCALE, CREEP]] = way * run_m, way * energy
        slopes[:TURN] += by_state.real, by_state.imag
        along = np.zeros(_STATES)
        along[[EAST, NORTH, ALONG]] = way.real, way.imag, 1
        along_m2 = _ALONG_M2_PER_M * run_m + slip_m * max(slip_m, _SLIP_EPISODE_M)
        own = [_ALONG_M2_PER_M * run_m] * 2 + [_TURN_RAD2_PER_S * moving_s, 0]
        own += [_BIAS_RPS2_PER_S * span_s, _SCALE_PER_M * run_m, 0, 0, *[1 - kept**2] * 2]
        return moved, slopes, np.diag(own) + along_m2 * np.outer(along, along)

    def _readings_at(self, node: int, about: Column) -> list[_Reading]:
        readings = self._readings.get(node, [])
        if node not in self._fixes:
            return readings
        place, aside, coefficient = self._fixes[node]
        place -= aside * cmath.rect(1 + about[SCALE], about[TURN])
        weights = np.zeros((2, _STATES))
        weights[:, :TURN] = np.eye(2)
        weights[:, WANDER_EAST:] = np.eye(2) * _WANDER_M / coefficient
        noise_m2 = (NOISE_M / coefficient**2) ** 2
        return [*readings, _Reading(weights, np.array([place.real, place.imag]), noise_m2, True)]


def _weigh(state: Column, spread: Column, reading: _Reading) -> tuple[Column, Column, bool]:
    innovation, shared = reading.values - reading.weights @ state, reading.weights @ spread
    inverse = np.linalg.inv(shared @ reading.weights.T + reading.noise * np.eye(len(innovation)))
    if reading.is_fix and innovation @ inverse @ innovation > _GATE:
        return state, spread, False
    gain = shared.T @ inverse
    rest = np.eye(_STATES) - gain @ reading.weights
    return state + gain @ innovation, rest @ spread @ rest.T + reading.noise * gain @ gain.T, True
