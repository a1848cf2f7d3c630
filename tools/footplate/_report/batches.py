"""Cuts a recording into batches of frames, each with the truth at its own moment."""

import bisect
import operator
from collections.abc import Iterator
from typing import NamedTuple, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from firmware_py.model.events import Event
from firmware_py.model.state import State
from footplate._recording.format import TOPICS, Boot, End, FrameTiming, Gap, HandCommand, WallClock
from footplate._recording.reader import Recording
from sim_hw.referee import Truth

Array = NDArray[np.float64]
Other = Event | Gap | End | Boot | HandCommand | WallClock
Timed = TypeVar("Timed", bound=FrameTiming | Other)

_TOPICS = [TOPICS[kind] for kind in (State, Truth, FrameTiming, *get_args(Other))]
_BATCH_FRAMES = 4096
_HELD_BACK_FRAMES = 256  # the truth about a frame is recorded a little after it
_LONGEST_LINE_S = 0.2  # the longest step between two truths that is interpolated
_LEAP_M = 0.02  # beyond what the speed explains: the train was put somewhere else

_time_of = operator.attrgetter("time_ns")
_truth_row = operator.attrgetter(
    "time_ns", "position_m", "speed_mps", "danger_point_m", "far_cab", "energy_kwh"
)


class Batch(NamedTuple):
    """Its states may be empty. The arrays have an item for each, and NaN for what is unknown."""

    states: list[State]
    true_m: Array
    true_mps: Array
    true_danger_m: Array
    true_kwh: Array  # net, since the run began
    timings: list[FrameTiming]
    others: list[Other]


def batches(recording: Recording) -> Iterator[Batch]:
    states: list[State] = []
    truths: list[Truth] = []
    timings: list[FrameTiming] = []
    others: list[Other] = []
    for message in recording.messages(_TOPICS):
        if isinstance(message, State):
            states.append(message)
        elif isinstance(message, Truth):
            truths.append(message)
        elif isinstance(message, FrameTiming):
            timings.append(message)
        elif isinstance(message, Other):
            others.append(message)
        if len(states) == _BATCH_FRAMES + _HELD_BACK_FRAMES:
            due, states = states[:_BATCH_FRAMES], states[_BATCH_FRAMES:]
            last_ns = due[-1].time_ns
            yield Batch(
                due, *_truth_at(due, truths), _take(timings, last_ns), _take(others, last_ns)
            )
            del truths[: max(bisect.bisect(truths, last_ns, key=_time_of) - 1, 0)]
    yield Batch(states, *_truth_at(states, truths), timings, others)


def _take(messages: list[Timed], until_ns: int) -> list[Timed]:
    due = [message for message in messages if message.time_ns <= until_ns]
    messages[:] = [message for message in messages if message.time_ns > until_ns]
    return due


def _truth_at(states: list[State], truths: list[Truth]) -> tuple[Array, Array, Array, Array]:
    if len(truths) < 2:
        unknown = np.full(len(states), np.nan)
        return unknown, unknown, unknown, unknown
    at_ns = np.array([state.time_ns for state in states], float)
    table = np.array(list(map(_truth_row, truths)), float)
    time_ns, position_m, speed_mps, danger_m, far, energy_kwh = table.T
    step_s = np.diff(time_ns) / 1e9
    reach_m = np.maximum(abs(speed_mps[1:]), abs(speed_mps[:-1])) * step_s
    smooth = (step_s <= _LONGEST_LINE_S) & (abs(np.diff(position_m)) <= reach_m + _LEAP_M)
    before = np.maximum(np.searchsorted(time_ns, at_ns, "right") - 1, 0)
    between = np.append(smooth, False)[before] & (at_ns >= time_ns[0])
    # The vehicle changes cab just after the controller, and until then its front is the other end.
    same_cab = far[before] == np.array([state.far_cab for state in states])
    known = np.where((between | (at_ns == time_ns[before])) & same_cab, 1.0, np.nan)
    return (
        known * np.interp(at_ns, time_ns, position_m),
        known * np.interp(at_ns, time_ns, speed_mps),
        known * danger_m[before],
        energy_kwh[before],
    )
