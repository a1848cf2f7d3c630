"""All that a report needs of a recording, gathered in one pass and in bounded memory."""

import math
import operator
from collections import Counter, defaultdict, deque
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from firmware_py.model.base import KMH_PER_MPS
from firmware_py.model.events import Event
from firmware_py.model.state import State
from firmware_py.timing import Histogram
from footplate._recording.format import Boot, End, FrameTiming, Gap, HandCommand, WallClock
from footplate._recording.reader import Recording
from footplate._report import width
from footplate._report.batches import Array, Batch, batches
from footplate._report.stops import OwnStops
from footplate._report.thinning import Thinned
from footplate._report.wake_ups import WakeUps

_NUMBERS = (
    "time_ns",
    "position_m",
    "min_m",
    "max_m",
    "speed_mps",
    "ceiling_mps",
    "permitted_mps",
    "intervention_mps",
    "target_mps",
    "target_distance_m",
    "end_of_authority_m",
    "danger_point_m",
    "service_brake",
    "emergency_brake",
    "far_cab",
)
_WORDS = ("mode", "source", "aspect", "reduced_adhesion", "limited_by")
_DRIVING_WORDS = ("by", "doors")
_SPEEDS = ("speed", "ceiling", "permitted", "intervention", "target")
# The columns whose peaks are kept, and the least change in each that is kept as a step
_WATCHED = {
    **{f"{name}_kmh": 2.0 for name in _SPEEDS},
    **dict.fromkeys(("error_m", "low_m", "high_m", *width.COLUMNS), 0.5),
    **dict.fromkeys((*_WORDS, *_DRIVING_WORDS, "brake", "pauses", "facing"), 1.0),
}
_CARRIED = ("time_s", "run_m", "front_m", "true_kmh", "target_m", "danger_m", "energy_kwh")
_COSTS = ("compute_ms", "lateness_ms")
_FIRST_EVENTS, _LAST_EVENTS = 1500, 500
_PAUSE_S = 2.0  # without a frame: a night, or a gap

_numbers_of = operator.attrgetter(*_NUMBERS)
_timing_row = operator.attrgetter("time_ns", "compute_ns", "lateness_ns")


class SourceUse(Struct):
    frames: int = 0
    max_error_m: float = math.nan
    widest_m: float = math.nan


class Digest:
    """A recording reduced to thinned rows, events and totals.

    In `rows`, a word is its index in `words`, and `brake` is 0, 1 (service) or 2 (emergency).
    `facing` is -1 while the far cab leads, and `run_m` counts towards the first cab.
    """

    def __init__(self, recording: Recording) -> None:
        self.header = recording.header
        self.rows = Thinned((*_CARRIED, *_WATCHED), _WATCHED)
        self.words: dict[str, dict[str | None, int]] = {
            name: {} for name in (*_WORDS, *_DRIVING_WORDS)
        }
        self.sources: dict[str, SourceUse] = defaultdict(SourceUse)
        self.costs = Thinned(("time_s", *_COSTS), dict.fromkeys(_COSTS, math.inf))
        self.compute, self.lateness = Histogram(), Histogram()
        self.missed_frames = 0
        self.event_counts: Counter[str] = Counter()
        self.first_events: list[Event] = []
        self.last_events: deque[Event] = deque(maxlen=_LAST_EVENTS)
        self.injections: list[Event] = []  # their beginnings, and their ends by hand
        self.interventions_s: list[float] = []
        self.wake_ups = WakeUps()
        self.own_stops = OwnStops()
        self.energy_kwh = math.nan  # net, by the end
        self.widths = width.Widths(self.header.configuration)
        self.commands: list[HandCommand] = []
        self.started: WallClock | None = None
        self.began_with_a_record = False  # a stored position, from before the run
        self.gaps: list[Gap] = []
        self.end: End | None = None
        self.time_s = self.distance_m = self.top_kmh = 0.0
        self._run_m = self._pauses = 0.0
        self._missed_in_life = 0
        for batch in batches(recording):
            self._add(batch)
        self.problem = recording.problem

    @property
    def events(self) -> list[Event]:
        return sorted([*self.first_events, *self.last_events], key=lambda event: event.time_ns)

    def _add(self, batch: Batch) -> None:
        for other in batch.others:
            match other:
                case Event():
                    self._add_event(other)
                case End():
                    self.end = other
                case Gap():
                    self.gaps.append(other)
                case HandCommand():
                    self.commands.append(other)
                case WallClock():
                    self.started = other
                case Boot(start=start) if not start.woken_by:
                    self.began_with_a_record = bool(start.record)
        if batch.states:
            self._add_states(batch)
        if batch.timings:
            self._add_timings(batch.timings)

    def _add_event(self, event: Event) -> None:
        self.event_counts[event.name] += 1
        early = len(self.first_events) < _FIRST_EVENTS
        (self.first_events if early else self.last_events).append(event)
        self.wake_ups.add_event(event)
        if event.name in ("injected", "injection_cleared"):
            self.injections.append(event)
        elif event.name in ("service_brake", "emergency_brake"):
            self.interventions_s.append(event.time_ns / 1e9)

    def _add_states(self, batch: Batch) -> None:
        table = np.array(list(map(_numbers_of, batch.states)), float)
        state = dict(zip(_NUMBERS, table.T, strict=True))
        state["facing"] = 1 - 2 * state["far_cab"]
        columns = self._progress(state) | self._places(state, batch)
        columns |= {f"{name}_kmh": state[f"{name}_mps"] * KMH_PER_MPS for name in _SPEEDS}
        columns |= self.widths.add(batch.states, columns)
        columns["true_kmh"] = batch.true_mps * KMH_PER_MPS
        columns["brake"] = np.maximum(state["service_brake"], 2 * state["emergency_brake"])
        columns["energy_kwh"] = batch.true_kwh
        if len(metered_kwh := batch.true_kwh[np.isfinite(batch.true_kwh)]):
            self.energy_kwh = float(metered_kwh[-1])
        self.own_stops.add(batch.states)
        for name, codes in self.words.items():
            words = _words(batch.states, name)
            columns[name] = np.array([codes.setdefault(word, len(codes)) for word in words], float)
        for name in ("source", "limited_by"):
            columns[name][np.isnan(state["position_m"])] = np.nan
        self.top_kmh = float(np.fmax.reduce(abs(columns["speed_kmh"]), initial=self.top_kmh))
        self._add_sources(columns)
        self.rows.add(columns)
        if self.wake_ups.kept:
            waking = columns["mode"] == self.words["mode"].get("wake_up", -1)
            self.wake_ups.add_frames(columns | {"true_m": batch.true_m, "waking": waking * 1.0})

    def _progress(self, state: dict[str, Array]) -> dict[str, Array]:
        time_s = state["time_ns"] / 1e9
        step_s = np.diff(time_s, prepend=self.time_s if self.rows.count else time_s[0])
        paused = step_s > _PAUSE_S
        step_m = np.where(paused, 0.0, np.nan_to_num(state["speed_mps"]) * step_s)
        step_m *= state["facing"]
        run_m, pauses = self._run_m + np.cumsum(step_m), self._pauses + np.cumsum(paused, 0, float)
        self.time_s, self._run_m, self._pauses = float(time_s[-1]), run_m[-1], pauses[-1]
        self.distance_m += float(abs(step_m).sum())
        return {"time_s": time_s, "run_m": run_m, "pauses": pauses, "facing": state["facing"]}

    def _places(self, state: dict[str, Array], batch: Batch) -> dict[str, Array]:
        """The interval is taken about the truth, or on a bench about the estimate."""
        position_m, direction = state["position_m"], self.header.configuration.mission.direction
        directions = direction * state["facing"]
        simulated = self.header.simulation is not None
        front_m = batch.true_m if simulated else position_m
        return {
            "front_m": front_m,
            "error_m": position_m - batch.true_m,
            "low_m": np.where(np.isnan(position_m), np.nan, state["min_m"] - front_m),
            "high_m": np.where(np.isnan(position_m), np.nan, state["max_m"] - front_m),
            "target_m": _targets_m(state, directions),
            "danger_m": batch.true_danger_m if simulated else state["danger_point_m"],
        }

    def _add_sources(self, columns: dict[str, Array]) -> None:
        errors_m, widths_m = abs(columns["error_m"]), columns["high_m"] - columns["low_m"]
        for source, code in self.words["source"].items():
            if (chosen := columns["source"] == code).any():
                use = self.sources[source or ""]
                use.frames += int(chosen.sum())
                use.max_error_m = float(np.fmax.reduce(errors_m[chosen], initial=use.max_error_m))
                use.widest_m = float(np.fmax.reduce(widths_m[chosen], initial=use.widest_m))

    def _add_timings(self, timings: list[FrameTiming]) -> None:
        for timing in timings:
            self.compute.add(max(timing.compute_ns, 0))
            self.lateness.add(max(timing.lateness_ns, 0))
            restarted = timing.missed_frames < self._missed_in_life  # each power-up counts anew
            self.missed_frames += timing.missed_frames - (0 if restarted else self._missed_in_life)
            self._missed_in_life = timing.missed_frames
        table = np.array(list(map(_timing_row, timings)), float) / (1e9, 1e6, 1e6)
        self.costs.add(dict(zip(("time_s", *_COSTS), table.T, strict=True)))


def _words(states: list[State], name: str) -> Iterable[str | None]:
    if name in _DRIVING_WORDS:
        return (getattr(state.driving, name, None) for state in states)
    return map(operator.attrgetter(name), states)


def _targets_m(state: dict[str, Array], direction: Array) -> Array:
    """A target's distance counts from the interval's forward end, and is 0 once it is passed."""
    distance_m = np.where(state["target_distance_m"] > 0, state["target_distance_m"], np.nan)
    ahead_m = np.where(direction > 0, state["max_m"], -state["min_m"]) + distance_m
    targets_m: Array = direction * np.minimum(ahead_m, direction * state["end_of_authority_m"])
    return targets_m
