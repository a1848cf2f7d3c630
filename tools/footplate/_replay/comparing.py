"""Finds the fields in which a replayed frame differs from the recorded one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Answer, Frame
from footplate._replay.recorded_frames import RecordedFrame

_encode = msgspec.json.Encoder().encode


class Outputs(NamedTuple):
    """What the controller gave in one replayed frame."""

    frame: Frame
    state: State
    events: list[Event]
    outlook: Outlook | None
    answer: Answer | None = None


class Mismatch(NamedTuple):
    field: str
    recorded: Any
    replayed: Any


class Comparer:
    """Compares frames, and remembers the fields that it had to leave out."""

    def __init__(self) -> None:
        self.unshared_fields: set[str] = set()  # that only one of the two versions has

    def mismatches(self, recorded: RecordedFrame, outputs: Outputs) -> Iterator[Mismatch]:
        """Causes before their effects: answers, state, events, the bytes sent, then the outlook."""
        if recorded.frame.number != outputs.frame.number:
            yield Mismatch("number", recorded.frame.number, outputs.frame.number)
        if outputs.answer and recorded.answer:
            yield from self._in_message("answer", _encode(recorded.answer), outputs.answer)
        if recorded.whole or recorded.state_json:
            yield from self._in_message("state", recorded.state_json, outputs.state)
        events = outputs.events if recorded.whole else outputs.events[: len(recorded.events)]
        if recorded.events != events:
            yield from _in_events(recorded.events, events)
        if recorded.frame != outputs.frame:
            yield from _in_traffic(recorded.frame, outputs.frame)
        if recorded.outlook_json or (recorded.whole and outputs.outlook):
            yield from self._in_message("outlook", recorded.outlook_json, outputs.outlook)

    def _in_message(self, name: str, recorded: bytes | None, message: object) -> Iterator[Mismatch]:
        if (replayed := _encode(message)) == recorded:
            return
        before, now = msgspec.json.decode(recorded or b"null"), msgspec.json.decode(replayed)
        if before and now and before.keys() & now.keys():
            yield from self._in_value(name, before, now)
        else:
            yield Mismatch(name, "present" if before else None, "present" if now else None)

    def _in_value(self, field: str, recorded: Any, replayed: Any) -> Iterator[Mismatch]:
        if recorded == replayed:
            return
        if isinstance(recorded, dict) and isinstance(replayed, dict):
            for key in recorded | replayed:
                if key in recorded and key in replayed:
                    yield from self._in_value(f"{field}.{key}", recorded[key], replayed[key])
                else:
                    self.unshared_fields.add(f"{field}.{key}")
        elif _are_like_records(recorded, replayed):
            for before, now in zip(recorded, replayed, strict=True):
                yield from self._in_value(field, before, now)
        else:
            yield Mismatch(field, recorded, replayed)


def _are_like_records(recorded: Any, replayed: Any) -> bool:
    lists = isinstance(recorded, list) and isinstance(replayed, list)
    return lists and len(recorded) == len(replayed) and isinstance(recorded[0], dict)


def _in_events(recorded: list[Event], replayed: list[Event]) -> Iterator[Mismatch]:
    """Name by name, so that one event more or less does not make its neighbours differ."""
    names = dict.fromkeys(event.name for event in (*recorded, *replayed))
    pairs = {name: (_details(recorded, name), _details(replayed, name)) for name in names}
    differing = [Mismatch(f"events.{name}", a, b) for name, (a, b) in pairs.items() if a != b]
    yield from differing or [Mismatch("events", *map(msgspec.to_builtins, (recorded, replayed)))]


def _details(events: list[Event], name: str) -> list[str] | None:
    return [event.detail for event in events if event.name == name] or None


def _in_traffic(recorded: Frame, replayed: Frame) -> Iterator[Mismatch]:
    for name, traffic in recorded.serial.items():
        if traffic.sent != (sent := replayed.serial[name].sent):
            yield Mismatch(f"serial.{name}.sent", traffic.sent.hex(), sent.hex())
    for name, frames in recorded.can.items():
        if frames.sent != (sent_frames := replayed.can[name].sent):
            before, now = (
                [f"{frame.id:03x}#{frame.data.hex()}" for frame in side]
                for side in (frames.sent, sent_frames)
            )
            yield Mismatch(f"can.{name}.sent", before, now)
