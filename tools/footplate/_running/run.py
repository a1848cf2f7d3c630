"""One run of the controller, the same in lockstep, in real time and on a bench."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from firmware_py.authority.track_data import TrackData, UnsafeRouteError
from firmware_py.desk import ACKNOWLEDGE, STOP
from firmware_py.model.event_log import EventLog
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.timing import Timing
from footplate import __version__
from footplate._algorithms.choice import Choice
from footplate._algorithms.scoring import Scorer
from footplate._errors import InputError, legible
from footplate._files.benches import with_storable_paths
from footplate._recording.format import Answer, End, Frame, HandCommand, Header, Message, Simulation
from footplate._recording.recorder import Recorder, create_file
from footplate._running.backends import Backend
from footplate._running.configuration import configure
from footplate._running.ending import Ending
from footplate._running.power_cycles import PowerCycles
from footplate._running.realtime import SimulatorError
from footplate._running.result import Result, event_lines, rounded, timing_figures
from footplate._running.steering import EXTEND, HOLD_OFF, HOLD_ON, INTERRUPT, SIMULATOR
from footplate._running.tuning import Tuning, stopping_on_signals, tuned
from footplate._running.verdict import Judge
from hal.bench import Bench
from hal.ports.store import FileStore
from hal.samples import Inputs
from sim_hw import commands
from sim_hw.devices.base import NEVER_NS
from sim_hw.scenario import Scenario
from sim_hw.world import News

_LAST_CORE = -1
TRUTH_EVERY_NS = 50_000_000  # between these, a straight line is good to a millimetre
WAKING_NS = 15_000_000_000  # a train that has just woken has not come to rest for good
_EXTENSION_NS = 10_000_000_000
_STORE_NAME = "position.bin"
# Left out of the recorded result: they vary between machines, or are recorded already.
_NOT_RECORDED = ("wall_s", "timing", "events", "recording", "report")

Watch = Callable[["Run", int], None]


class Run:
    """Steps the controller on a backend, and passes each frame to the recorder and the judge."""

    def __init__(
        self,
        scenario: Scenario,
        backend: Backend,
        out: Path | None,
        command: Sequence[str] = (),
        script: Sequence[HandCommand] = (),
        choice: Choice | None = None,
    ) -> None:
        """`command` is the command line that makes the same run. `script` stands in for a hand."""
        self.script = deque(sorted(script, key=lambda one: one.time_ns))  # what is still to come
        self._scenario = scenario
        self._backend = backend
        self._on_wall_clock = backend.way != "lockstep"
        self._on_bench = backend.way == "bench"
        self.until_ns = round(scenario.duration_s * 1e9)
        self._ends_at_rest, self._held = scenario.ends_at_rest, False
        if self._on_bench and scenario.ends_at_rest:  # nobody can tell when a real train is done
            self.until_ns, self._ends_at_rest = 1 << 62, False
        self.header = header = make_header(scenario, backend.way, backend.bench, list(command))
        header.algorithms = choice.recorded if choice else None
        try:
            TrackData(header.configuration, EventLog())
        except UnsafeRouteError as error:
            raise InputError(f"{scenario.name}: {error}") from None
        if scenario.driver == "automatic" and not header.bench.traction:
            raise InputError(
                f"{scenario.name}: automatic driving needs a traction and brake device; "
                "add a [[traction]] to the bench file, or list traction under virtual"
            )
        self.judge = Judge(scenario, not self._on_bench, header.configuration.balise_antenna_m)
        self.subscribers: list[Callable[[Message], None]] = []  # get every recorded message
        self._scorer = Scorer(choice.recorded, not self._on_bench) if choice else None
        if self._scorer and self.judge.referee:
            self.judge.referee.on_judged = self._scorer.judge
        self._stop_cause = ""
        self._stop_ns = 0
        self._ending: Ending | None = None  # the first cause counts
        self.path, file = create_file(out, scenario.name)
        stored = msgspec.structs.replace(header, bench=with_storable_paths(header.bench))
        self._recorder = Recorder(file, stored, in_background=self._on_wall_clock)
        self._power_cycles = PowerCycles(header, backend, self, self.until_ns, choice)
        store = FileStore(Path(header.bench.memory or self.path.with_name(_STORE_NAME)))
        self._frames = self._power_cycles.power_up(store)
        self._began_s = time.perf_counter()

    def complete(self, watch: Watch | None = None) -> Result:
        """Run to the end. `watch` is called between frames, with the time, and must not block."""
        with stopping_on_signals(self._on_signal):
            with tuned(_LAST_CORE if self._on_wall_clock else None) as tuning:
                self._began_s = time.perf_counter()
                while (now_ns := self.step()) is not None:
                    if watch:
                        watch(self, now_ns)
            return self.finish(tuning)

    @property
    def recording_problem(self) -> str:
        return self._recorder.problem

    @property
    def inputs(self) -> Inputs | None:
        return self._power_cycles.inputs

    def step(self) -> int | None:
        """Run one frame, or one poll of the wake module. Give its time, or None at the end."""
        if self.script:
            self._follow_script()
        try:
            now_ns = next(self._frames, None)
        except Exception as error:
            self._power_cycles.apply_brakes()
            self.judge.breakdowns.append(f"the run broke down: {error!r}")
            self._ending = Ending.BROKE_DOWN
            return None
        if now_ns is not None:
            self._recorder.between_frames(now_ns)
        return now_ns

    def command(self, text: str) -> None:
        """An operator's command: for the simulator if it begins with "sim", else the controller."""
        if text.startswith(SIMULATOR):
            self.command_simulator(commands.parse(text.removeprefix(SIMULATOR)))
        else:
            self._note_command(text)
            self._power_cycles.order(text)
            if text == STOP:
                self._ending = self._ending or Ending.STOPPED

    def command_simulator(self, command: commands.Command) -> None:
        self.judge.intervened = True
        self._note_command(SIMULATOR + commands.as_text(command))
        self._backend.command(command)

    @property
    def ends_at_rest(self) -> bool:
        """Set it to False to hold the run open, and to True to let it end as its scenario says."""
        return self._ends_at_rest and not self._held

    @ends_at_rest.setter
    def ends_at_rest(self, ends: bool) -> None:
        if self._ends_at_rest and ends == self._held:
            self._held = not ends
            self._note_command(HOLD_OFF if ends else HOLD_ON)

    def extend(self) -> None:
        """Put the time limit off a little."""
        self._note_command(EXTEND)
        self.until_ns = self._power_cycles.until_ns = self.until_ns + _EXTENSION_NS

    def is_over(self, next_frame_ns: int, awake_for_ns: int) -> bool:
        if next_frame_ns + self.header.frame_ns >= self.until_ns:
            return True
        just_woke = awake_for_ns < min(next_frame_ns, WAKING_NS)
        if at_rest := self.judge.settled and self.ends_at_rest and not just_woke:
            self._ending = self._ending or Ending.AT_REST
        return at_rest

    def ends_asleep(self) -> bool:
        if asleep := self.judge.day_over and self.ends_at_rest:
            self._ending = self._ending or Ending.ASLEEP
        return asleep

    def note(self, message: Message) -> None:
        self._recorder.add(message)
        for subscriber in self.subscribers:
            subscriber(message)
        if self._scorer and type(message) is Answer and self.judge.state:
            for event in self._scorer.add(message, self.judge.state):
                self.judge.events.append(event)
                self.note(event)

    def note_frame(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        note = self.note if self.subscribers else self._recorder.add
        note(frame)
        note(state)
        for event in events:
            note(event)
        if outlook is not None:
            note(outlook)
        self.judge.add_frame(state, events)

    def note_news(self, news: News | None) -> None:
        if news is not None:
            self.judge.add_news(news)
            for truth in news.truths:
                if truth.time_ns % TRUTH_EVERY_NS == 0:
                    self.note(truth)
            for event in news.events:
                self.note(event)

    def finish(self, tuning: Tuning) -> Result:
        end_ns = self._power_cycles.now_ns
        try:
            self.note_news(self._backend.end())
        except SimulatorError as error:
            self.judge.breakdowns.append(f"the run broke down: {error!r}")
        if self._stop_cause:
            self.judge.intervened = True
            # Only now, since a signal may come between the messages of a frame
            self.note(HandCommand(self._stop_ns, f"{INTERRUPT} {self._stop_cause}"))
            self.note_news(News([], [Event(end_ns, "interrupted", self._stop_cause)], False))
        way, timing = self._backend.way, self._power_cycles.timing
        result = result_of(self._scenario, self.judge, way, end_ns, timing, tuning, str(self.path))
        if self._scorer:
            self._scorer.complete(result)
        end = end_of(result, end_ns, self._ending or Ending.TIME_LIMIT)
        for subscriber in self.subscribers:
            subscriber(end)
        self._recorder.close(end)
        result.wall_s = round(time.perf_counter() - self._began_s, 4)
        if self._recorder.problem:
            result.verdict = "fail"
            result.reasons.append(f"the recording is not whole: {self._recorder.problem}")
        return result

    def _note_command(self, text: str) -> None:
        self.note(HandCommand(self._power_cycles.now_ns, str(text)))

    def _follow_script(self) -> None:
        script, cycles = self.script, self._power_cycles
        while script and script[0].time_ns <= cycles.now_ns:
            self._follow(script.popleft().text)
        cycles.command_ns = script[0].time_ns if script else NEVER_NS

    def _follow(self, text: str) -> None:
        if text.startswith(INTERRUPT):
            self._interrupt(text.partition(" ")[2] or "SIGINT")
        elif text in (HOLD_ON, HOLD_OFF):
            self.ends_at_rest = text == HOLD_OFF
        elif text == EXTEND:
            self.extend()
        else:
            self.judge.intervened |= text != ACKNOWLEDGE
            self.command(text)

    def _on_signal(self, signal_name: str) -> None:
        if self._on_wall_clock:
            self._interrupt(signal_name)
        else:  # between two frames, where a script can do the same
            self.script.appendleft(HandCommand(0, f"{INTERRUPT} {signal_name}"))

    def _interrupt(self, signal_name: str) -> None:
        if not self._stop_cause:
            self._stop_cause, self._stop_ns = signal_name, self._power_cycles.now_ns
        self._ending = self._ending or Ending.INTERRUPTED
        self._power_cycles.order(STOP)


def result_of(
    scenario: Scenario,
    judge: Judge,
    way: str,
    end_ns: int,
    timing: Timing,
    tuning: Tuning,
    recording: str,
) -> Result:
    reasons = judge.reasons_to_fail()
    distance_m, top_speed_kmh, final_speed_kmh = judge.motion()
    return Result(
        verdict="fail" if reasons else "pass",
        reasons=reasons,
        caveats=judge.caveats(),
        stranded=bool(judge.stranded),
        notes=judge.notes(),
        explanation=scenario.explanation,
        judged=judge.judged,
        scenario=scenario.name,
        seed=None if way == "bench" else scenario.seed,
        way=way,
        simulated_s=round(end_ns / 1e9, 3),
        wall_s=0.0,
        cycles=timing.frames,
        distance_m=distance_m,
        top_speed_kmh=top_speed_kmh,
        final_speed_kmh=final_speed_kmh,
        position=judge.position(),
        protection=judge.protection(),
        stops=judge.stops(),
        max_jerk_mps3=judge.max_jerk_mps3,
        transmitters_on_share=rounded(judge.transmitter_share),
        timing=timing_figures(timing, tuning),
        events=event_lines(judge.events),
        recording=recording,
    )


def end_of(result: Result, end_ns: int, ending: Ending) -> End:
    figures = msgspec.to_builtins(result)
    figures = {key: value for key, value in figures.items() if key not in _NOT_RECORDED}
    return End(end_ns, result.cycles, result.verdict, list(result.reasons), figures, ending.value)


def make_header(scenario: Scenario, way: str, bench: Bench, command: list[str]) -> Header:
    configuration = configure(scenario, bench)
    simulation = Simulation(
        start_m=scenario.start_m,
        driver=scenario.driver,
        adhesion=scenario.adhesion,
        slippery=scenario.slippery,
        red_signals=scenario.red_signals,
        faults=[fault.text for fault in scenario.faults],
        line=None if configuration.line == scenario.line else scenario.line,
    )
    return Header(
        version=__version__,
        way=way,
        scenario=scenario.name,
        title=scenario.title,
        explanation=scenario.explanation,
        command=list(map(legible, command)),
        records_commands=True,
        seed=scenario.seed,
        frame_ns=scenario.frame_ns,
        bench=bench,
        configuration=configuration,
        simulation=None if way == "bench" else simulation,
    )
