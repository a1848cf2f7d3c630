"""A recording's messages as tables: a NumPy array for each column, all of one length."""

import functools
import typing
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray

from firmware_py.model.events import Event
from firmware_py.model.state import Driving, State
from footplate._api.readings import Decoder, Readings
from footplate._files.sensor_logs import Account, SensorLog
from footplate._files.sensor_logs.log import MOUNTING_COLUMNS
from footplate._recording.format import TOPICS, Answer, Frame
from footplate._recording.reader import Recording
from footplate._report.batches import batches
from hal.protocols.canopen import EXTENDED
from sim_hw.referee import Truth

Columns = dict[str, NDArray[Any]]
# The lists of `Readings` whose items are flat, each with the type of its items
_READINGS = {
    name: typing.get_args(typing.get_type_hints(one.fget)["return"])[0]
    for name, one in vars(Readings).items()
    if isinstance(one, property) and name not in ("time_s", "coil")
}
_NUMBERS = (float, float | None, int | None, bool | None)


class CanMessage(Struct, gc=False):
    time_ns: int  # of the controller's frame, since a CAN frame carries no time
    bus: str
    sent: bool  # by the controller
    id: int
    extended: bool
    data: bytes


def columns_of(kind: type[Struct], records: Sequence[Any]) -> Columns:
    """`time_ns` becomes `time_s`. A number that may be unknown is a float, and NaN if it is."""
    columns = {
        field.name: _column([getattr(one, field.name) for one in records], field.type)
        for field in structs.fields(kind)
    }
    time = {"time_s": columns.pop("time_ns") / 1e9} if "time_ns" in columns else {}
    return time | columns


def joined(parts: Iterable[Columns]) -> Columns:
    """There must be at least one part."""
    first, *others = parts
    return {name: np.concatenate([one[name] for one in (first, *others)]) for name in first}


def _column(values: list[Any], kind: Any) -> NDArray[Any]:
    if kind in (int, bool):
        return np.array(values, np.int64 if kind is int else np.bool_)
    if kind in _NUMBERS:
        return np.array(values, np.float64)
    return np.fromiter(values, object, len(values))


def _messages(recording: Recording, kind: type[Struct]) -> Columns:
    return columns_of(kind, list(recording.messages([TOPICS[kind]])))


def _state(recording: Recording) -> Columns:
    wheels = len(recording.header.configuration.wheels)
    parts = []
    for batch in batches(recording):
        own = columns_of(State, batch.states)
        error_m = own["position_m"] - batch.true_m
        first = {"true_position_m": batch.true_m, "true_speed_mps": batch.true_mps}
        diameters_mm = own.pop("wheel_diameters_mm")
        for unit in range(wheels):
            of_unit = [one[unit] if unit < len(one) else None for one in diameters_mm]
            own[f"wheel_{unit + 1}_diameter_mm"] = _column(of_unit, float)
        own["faults"] = _column([" | ".join(labels) for labels in own["faults"]], str)
        drives = own.pop("driving")
        for field in structs.fields(Driving):
            values = [one and getattr(one, field.name) for one in drives]
            own["driving" if field.name == "by" else field.name] = _column(
                values, field.type | None
            )
        parts.append({"time_s": own.pop("time_s")} | first | {"error_m": error_m} | own)
    return joined(parts)


def truth(recording: Recording) -> Columns:
    columns = _messages(recording, Truth)
    position_m, far = columns["position_m"], columns["far_cab"]
    # The train stands for a change of cab, so the front's leap at the first is the train's length.
    changes = np.flatnonzero(far[1:] != far[:-1])
    leap_m = position_m[changes[0] + 1] - position_m[changes[0]] if len(changes) else 0.0
    return columns | {"first_cab_m": position_m - far * leap_m}


def _events(recording: Recording) -> Columns:
    columns = _messages(recording, Event)
    order = np.argsort(columns["time_s"], kind="stable")
    return {name: column[order] for name, column in columns.items()}


def _answers(recording: Recording) -> Columns:
    columns = _messages(recording, Answer)
    del columns["failures"]
    return columns


def can_messages(recording: Recording) -> Iterator[CanMessage]:
    for frame in recording.messages([TOPICS[Frame]]):
        for bus, traffic in frame.can.items() if isinstance(frame, Frame) else ():
            for sent, frames in ((False, traffic.received), (True, traffic.sent)):
                for one in frames:
                    number, extended = one.id & ~EXTENDED, bool(one.id & EXTENDED)
                    yield CanMessage(frame.time_ns, bus, sent, number, extended, one.data)


def sensor_parts(recording: Recording, account: Account) -> Iterator[Columns]:
    """A log that `locate` takes. How a sensor is mounted stands beside each of its readings."""
    from footplate._logs.recorded import RecordedLog  # loads kernels that most tables do without

    log = RecordedLog(recording.path, account)
    for part in log.parts():
        columns = {name: getattr(part, name) for name in SensorLog.__struct_fields__}
        readings = part.yaw_rate_dps, part.latitude, part.latitude, part.wheel_speed_mps
        for (name, (heading, _)), reading in zip(MOUNTING_COLUMNS.items(), readings, strict=True):
            columns[heading] = np.where(np.isnan(reading), np.nan, getattr(log.mounting, name))
        yield columns


def _sensors(recording: Recording) -> Columns:
    account = Account()
    columns = joined(sensor_parts(recording, account))
    if account.remarks:
        recording.problem = "has a cut, a gap or a restart"
    return columns


def _readings(name: str, recording: Recording) -> Columns:
    from footplate._logs.recorded import RecordedRun

    run, decoder = RecordedRun(recording.path), Decoder(recording.header.configuration)
    found, received_s = [], []
    for inputs in run.inputs(after_restarts=True):
        if arrived := getattr(Readings(inputs, decoder), name):
            found += arrived
            received_s += [inputs.now_ns / 1e9] * len(arrived)
    if not run.whole:
        recording.problem = "has a cut or a gap"
    return {"received_s": _column(received_s, float)} | columns_of(_READINGS[name], found)


TABLES: dict[str, Callable[[Recording], Columns]] = {
    "state": _state,
    "truth": truth,
    "events": _events,
    "answers": _answers,
    "sensors": _sensors,
    "can": lambda recording: columns_of(CanMessage, list(can_messages(recording))),
    **{name: functools.partial(_readings, name) for name in _READINGS},
}
