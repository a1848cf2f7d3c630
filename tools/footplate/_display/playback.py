"""A recording as the display's source. A thread reads it, so that a long one opens at once."""

import threading
from pathlib import Path
from typing import Self

import msgspec

from firmware_py.model.events import Event
from firmware_py.model.state import State
from footplate._display import wording
from footplate._display.commands import RefusedError
from footplate._display.messages import describe
from footplate._display.picture import EVERY_NS, PictureBuilder
from footplate._display.snapshot_cache import SnapshotCache
from footplate._errors import InputError
from footplate._recording import reader
from footplate._recording.format import TOPICS, Frame, Message
from footplate._report.wording import duration

_MAX_MARKS = 500
_MARKED = (
    *("warning", "service_brake", "emergency_brake", "trip", "fault", "position_lost"),
    *("unwanted_movement", "wake_refused", "injected", "dormant", "awake"),
)
_LATEST_NS = 10**18
_ROUNDING_NS = 1_000_000  # the page asks in whole milliseconds


class Mark(msgspec.Struct):
    """A moment that is worth seeking."""

    time_s: float
    name: str
    text: str


class Night(msgspec.Struct, array_like=True):
    """In the form of a cut in the report's time axis, so that the page can fold it likewise."""

    from_s: float
    to_s: float
    text: str


class PlayedView(msgspec.Struct, kw_only=True):
    """What the page gets each time that it asks, during a playback."""

    picture: msgspec.Raw
    age_s: float
    next_s: float
    length_s: float  # so far
    loaded: bool
    over: bool
    problem: str
    marks: list[Mark]
    nights: list[Night]


class Playback:
    """Turns a recording into pictures, and gives the one for any moment that the page asks for."""

    def __init__(self, path: Path, speed: float) -> None:
        """Raises InputError for a file that is no recording."""
        path = reader.find(path)
        self._recording = reader.Recording(path)
        self.setup = describe(self._recording.header, path, {}, speed, playback=True)
        self.loaded = threading.Event()
        self._cache = SnapshotCache()
        self._marks: list[Mark] = []
        self._nights: list[Night] = []
        self._problem = ""
        self._closing = False
        self._reader = threading.Thread(target=self._load, name="reader", daemon=True)

    def __enter__(self) -> Self:
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._reader.join()

    def view(self, at_s: float) -> PlayedView:
        loaded, length_ns = self.loaded.is_set(), self._cache.length_ns
        at_ns = min(round(at_s * 1e9) + _ROUNDING_NS, length_ns)
        picture, time_ns, next_ns = self._cache.at(at_ns)
        return PlayedView(
            picture=msgspec.Raw(picture),
            age_s=max(at_ns - time_ns, 0) / 1e9,
            next_s=next_ns / 1e9,
            length_s=length_ns / 1e9,
            loaded=loaded,
            over=loaded and at_ns == length_ns,
            problem=self._problem,
            marks=self._marks.copy(),
            nights=self._nights.copy(),
        )

    def command(self, text: str) -> None:
        raise RefusedError(409, "a playback takes no commands")

    def _load(self) -> None:
        try:
            self._fill_cache()
            if self._recording.problem:
                self._problem = f"The recording {self._recording.problem}."
        except (InputError, OSError) as error:
            self._problem = f"The recording cannot be read on: {error}"
        finally:
            self.loaded.set()

    def _fill_cache(self) -> None:
        builder, now_ns, due_ns = PictureBuilder(self._recording.header), 0, 0
        topics = [topic for kind, topic in TOPICS.items() if kind is not Frame]
        for message in self._recording.messages(topics):
            if self._closing:
                return
            if now_ns < message.time_ns < _LATEST_NS:
                # A frame's events follow its state, so a picture waits for time to move on.
                if due_ns <= now_ns and builder.state:
                    self._keep(builder, now_ns)
                    due_ns = _LATEST_NS if builder.asleep else (now_ns // EVERY_NS + 1) * EVERY_NS
                now_ns = message.time_ns
            if _is_news(message, builder):
                due_ns = now_ns
            self._mark(message)
            if type(message) is State:
                self._end_a_night(builder, now_ns)
            builder.add([message])
        self._end_a_night(builder, now_ns)
        self._keep(builder, now_ns)

    def _end_a_night(self, builder: PictureBuilder, now_ns: int) -> None:
        if builder.state and builder.asleep and now_ns > builder.state.time_ns:
            from_s, to_s = builder.state.time_ns / 1e9, now_ns / 1e9
            self._nights.append(Night(from_s, to_s, f"{duration(to_s - from_s)} asleep"))

    def _keep(self, builder: PictureBuilder, now_ns: int) -> None:
        self._cache.add(now_ns, msgspec.json.encode(builder.picture(now_ns)))

    def _mark(self, message: Message) -> None:
        if type(message) is Event and message.name in _MARKED and len(self._marks) < _MAX_MARKS:
            self._marks.append(Mark(message.time_ns / 1e9, message.name, _mark_text(message)))


def _mark_text(event: Event) -> str:
    if event.name == "fault":
        return wording.plain(event.detail.partition(": ")[2])
    return wording.event(event.name, event.detail) or f"Injected: {event.detail}"


def _is_news(message: Message, builder: PictureBuilder) -> bool:
    """An event, or the first frame after a night, has a picture of its own."""
    return type(message) is Event or (type(message) is State and builder.asleep)
