"""The signals of a recording as CSV, a row for each frame."""

import csv
import math
import operator
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from msgspec import structs

from firmware_py.model.events import Event
from firmware_py.model.state import Driving, State
from footplate._recording.reader import Recording
from footplate._report.batches import Batch, batches
from footplate._report.page import replacing

_FIRST = ("time_s", "true_position_m", "true_speed_mps", "error_m")
_OF_STATE = tuple(name for name in State.__struct_fields__ if name not in ("time_ns", "driving"))
_OF_DRIVING = ("driving", *Driving.__struct_fields__[1:])
_NOT_DRIVING = (None,) * len(_OF_DRIVING)
COLUMNS = (*_FIRST, *_OF_STATE, *_OF_DRIVING, "compute_us", "lateness_us", "events")
SIGNATURE = ",".join(_FIRST) + ","

_FORMULA_STARTS = ("=", "+", "-", "@")
_DECIMALS = 6

_of_state = operator.attrgetter(*_OF_STATE)


def write_csv(recording: Recording, out: Path) -> None:
    with replacing(out, SIGNATURE) as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for batch in batches(recording):
            writer.writerows(map(_cell, row) for row in _rows(batch))


def _rows(batch: Batch) -> Iterator[tuple[object, ...]]:
    timings = {one.time_ns: (one.compute_ns / 1e3, one.lateness_ns / 1e3) for one in batch.timings}
    events = [other for other in batch.others if isinstance(other, Event)]
    waiting = deque(sorted(events, key=lambda event: event.time_ns))
    truths = zip(batch.states, batch.true_m.tolist(), batch.true_mps.tolist(), strict=True)
    for state, true_m, true_mps in truths:
        said = []
        while waiting and (waiting[0].time_ns <= state.time_ns or state is batch.states[-1]):
            event = waiting.popleft()
            said.append(f"{event.name}: {event.detail}" if event.detail else event.name)
        error_m = None if state.position_m is None else state.position_m - true_m
        first = state.time_ns / 1e9, true_m, true_mps, error_m
        driving = structs.astuple(state.driving) if state.driving else _NOT_DRIVING
        yield *first, *_of_state(state), *driving, *timings.get(state.time_ns, (None, None)), said


def _cell(value: object) -> object:
    if type(value) is float:
        return round(value, _DECIMALS) if math.isfinite(value) else None
    if type(value) is bool:
        return int(value)
    if type(value) is str:
        # A spreadsheet would run it. Some split at a semicolon or tab, whatever the quotes say.
        text = " ".join(value.replace(";", ",").split())
        return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
    if isinstance(value, list | tuple):
        return " | ".join([str(_cell(item)) for item in value])
    return value
