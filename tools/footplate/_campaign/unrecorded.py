"""A lockstep run that is judged and not recorded, for sweeps that need only the verdict."""

from pathlib import Path
from typing import NamedTuple

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Frame, Message
from footplate._running.backends import lockstep
from footplate._running.power_cycles import PowerCycles
from footplate._running.run import make_header
from footplate._running.verdict import Judge
from hal.ports.store import FileStore
from sim_hw.referee.truth import Truth
from sim_hw.scenario import Scenario
from sim_hw.world import News


class Frames(NamedTuple):
    """For a sweep that measures more than the judge does."""

    states: list[State]
    truths: list[Truth]


class _Observer:
    """Passes each frame to the judge alone."""

    def __init__(self, scenario: Scenario, frames: Frames | None) -> None:
        self._frames = frames
        self.judge = Judge(scenario, simulated=True)
        self.until_ns = round(scenario.duration_s * 1e9)

    def note(self, message: Message) -> None:
        """Nothing is recorded."""

    def note_frame(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        self.judge.add_frame(state, events)
        if self._frames:
            self._frames.states.append(state)

    def note_news(self, news: News | None) -> None:
        if news is not None:
            self.judge.add_news(news)
            if self._frames:
                self._frames.truths.extend(news.truths)

    def is_over(self, next_frame_ns: int, awake_for_ns: int) -> bool:
        return next_frame_ns >= self.until_ns or self.judge.settled

    def ends_asleep(self) -> bool:
        return self.judge.day_over


def run_unrecorded(scenario: Scenario, folder: Path, frames: Frames | None = None) -> Judge:
    """For a scenario with no night. `folder` is for the controller's memory."""
    observer = _Observer(scenario, frames)
    with lockstep(scenario) as backend:
        cycles = PowerCycles(
            make_header(scenario, backend.way, backend.bench, []),
            backend,
            observer,
            observer.until_ns,
        )
        try:
            for _ in cycles.power_up(FileStore(folder / "position.bin")):
                pass
        except Exception as error:
            observer.judge.breakdowns.append(f"the run broke down: {error!r}")
    return observer.judge
