"""Reduces a run's or a recording's messages to pictures for the page.

Each picture is complete in itself, so any number of them may be dropped on the way.
"""

from collections import deque
from collections.abc import Collection, Iterable

from msgspec import structs

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._display import wording
from footplate._display.advice import Scene
from footplate._display.cab import describe_cab
from footplate._display.journal import Journal
from footplate._display.messages import Cab, Closing, Picture, Second, Verdict
from footplate._recording.format import Boot, End, FrameTiming, Gap, Header
from footplate._running.ending import Ending
from sim_hw.referee import Truth

EVERY_NS = 100_000_000
_SECOND_NS = 1_000_000_000
_KEPT_SECONDS = 60
_KEPT_EVENTS = 40
_MAX_DETAIL = 300


class PictureBuilder:
    """Keeps the newest message of each kind, in bounded memory."""

    def __init__(self, header: Header, parts: Collection[str] = ()) -> None:
        """`parts` are those of the simulator that the page can command."""
        self._journal = Journal(header.configuration.line.zone)
        self._parts = parts
        self._ending = ""  # as far as the events tell
        self.state: State | None = None
        self.outlook: Outlook | None = None
        self.end: Verdict | None = None
        self.event_count = 0
        self._truth: Truth | None = None
        self._events: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self._seconds: deque[Second] = deque(maxlen=_KEPT_SECONDS)
        self._timings: list[FrameTiming] = []
        self._missed_frames = 0

    @property
    def asleep(self) -> bool:
        return self.state is not None and self.state.mode == "dormant"

    def add(self, messages: Iterable[object]) -> None:
        for message in messages:
            if type(message) is State:
                self.state = message
                self._journal.add_state(message)
            elif type(message) is FrameTiming:
                self._add_timing(message)
            elif type(message) is Truth:
                self._truth = message
            elif type(message) is Outlook:
                self.outlook = message
            elif type(message) is Event:
                self._add_event(message)
            elif type(message) is Boot:
                self._journal.power_up()
                self.outlook = None  # it was the last controller's
            elif type(message) is Gap:
                self._add_event(Event(message.time_ns, "gap", f"{message.messages} messages lost"))
            elif type(message) is End:
                cause = wording.ENDINGS.get(message.cause or self._ending, "")
                judged = str(message.figures.get("judged", ""))
                self.end = Verdict(message.verdict, message.reasons, cause, judged)

    def cab(self, time_ns: int) -> Cab | None:
        if self.state is None:
            return None
        injected = bool(self._journal.injections(time_ns))
        away = self._truth is not None and self._truth.unattended
        return describe_cab(
            Scene(self.state, self.outlook, self._journal, injected, away, self._parts)
        )

    def picture(self, time_ns: int, closing: Closing | None = None) -> Picture:
        return Picture(
            time_ns=time_ns,
            state=self.state,
            outlook=self.outlook,
            truth=self._truth,
            seconds=list(self._seconds),
            missed_frames=self._missed_frames,
            events=list(self._events),
            event_count=self.event_count,
            end=self.end,
            cab=self.cab(time_ns),
            devices=self._journal.life.faults.rows(self.outlook.devices if self.outlook else []),
            injections=self._journal.injections(time_ns),
            closing=closing,
        )

    def _add_event(self, event: Event) -> None:
        self.event_count += 1
        event = structs.replace(event, detail=event.detail[:_MAX_DETAIL])
        self._events.append(event)
        self._journal.add_event(event)
        if event.name == "interrupted":
            self._ending = Ending.INTERRUPTED

    def _add_timing(self, timing: FrameTiming) -> None:
        timings = self._timings
        if timings and timing.time_ns // _SECOND_NS != timings[0].time_ns // _SECOND_NS:
            costs_us = sorted([one.compute_ns // 1000 for one in timings])
            lateness_us = max([one.lateness_ns for one in timings]) // 1000
            self._seconds.append(Second(costs_us[len(costs_us) // 2], costs_us[-1], lateness_us))
            timings.clear()
        timings.append(timing)
        self._missed_frames = timing.missed_frames
