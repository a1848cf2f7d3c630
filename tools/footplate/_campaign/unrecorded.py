"""A lockstep run that is judged and not recorded, for sweeps that need only the verdict."""

from pathlib import Path

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Frame, Message
from footplate._running.backends import lockstep
from footplate._running.power_cycles import PowerCycles
from footplate._running.run import make_header
from footplate._running.verdict import Judge
from hal.ports.store import FileStore
from sim_hw.scenario import Scenario
from sim_hw.world import News


class _Observer:
    """Passes each frame to the judge alone."""

    def __init__(self, scenario: Scenario) -> None:
        self.judge = Judge(scenario, simulated=True)
        self.until_ns = round(scenario.duration_s * 1e9)

    def note(self, message: Message) -> None:
        """Nothing is recorded."""

    def note_frame(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        self.judge.add_frame(state, events)

    def note_news(self, news: News | None) -> None:
        if news is not None:
            self.judge.add_news(news)

    def is_over(self, next_frame_ns: int, awake_for_ns: int) -> bool:
        return next_frame_ns >= self.until_ns or self.judge.settled

    def ends_asleep(self) -> bool:
        return self.judge.day_over


def run_unrecorded(scenario: Scenario, folder: Path) -> Judge:
    """For a scenario with no night. `folder` is for the controller's memory."""
    observer = _Observer(scenario)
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
