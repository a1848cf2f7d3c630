"""A run's power cycles: the controller works, sleeps, and is woken as a new controller."""

import contextlib
import random
import secrets
import sys
import time
from collections.abc import Generator, Iterator
from enum import StrEnum
from typing import Protocol

from firmware_py.desk import STOP
from firmware_py.health.self_tests import checksum
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.model.stored import Start
from firmware_py.timing import Timing
from footplate._algorithms.choice import Choice
from footplate._recording.format import Boot, Frame, Header, Message, WallClock
from footplate._running.backends import Backend
from footplate._running.controller_process import ControllerProcess
from footplate._running.messages import Crash, FrameReport, PowerUp, Shutdown
from footplate._running.onboard import Onboard
from hal.bench import Bench
from hal.interfaces import Clock
from hal.ports.store import FileStore
from hal.radio import Activity, Order, TrainReport
from hal.rig import Ports, Rig
from hal.samples import Commands, Inputs
from sim_hw.devices.base import NEVER_NS
from sim_hw.world import News

_MAX_BOOT_ID = 0xFFFF_FFFF
_RELAY_EVERY_NS = 10_000_000

# One controller from power-up to power-down. It yields the time between frames.
PowerCycle = Generator[int, None, Shutdown]
_POLL_NS = 50_000_000
_POLLS_A_REPORT = 4


class WakeCause(StrEnum):
    """The values are those of `woken_by` in a recording."""

    ORDER = "order"
    TIMER = "timer"


class WakeModule:
    """The one part of the train that stays on while it sleeps: a timer and a radio receiver."""

    def __init__(
        self, bench: Bench, ports: Ports, clock: Clock, boot_id: int, train: int, timer_ns: int
    ) -> None:
        self._timer_ns = timer_ns
        self._rig = Rig(Bench(radio=bench.radio), ports, clock, boot_id)
        self._train = train
        self._polls = 0

    def poll(self) -> WakeCause | None:
        """What wakes the train now, if anything."""
        inputs = self._rig.read()
        heard = inputs.ground_messages + (inputs.second.ground_messages if inputs.second else [])
        if any((message.train, message.order) == (self._train, Order.WAKE) for message in heard):
            return WakeCause.ORDER
        if self._polls % _POLLS_A_REPORT == 0:
            self._rig.write(Commands(report=TrainReport(self._train, Activity.ASLEEP)))
        self._polls += 1
        return WakeCause.TIMER if inputs.now_ns >= self._timer_ns else None


class Observer(Protocol):
    """What the power cycles report to, and ask when to stop. `Run` is the one in use."""

    def note(self, message: Message) -> None: ...

    def note_frame(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None: ...

    def note_news(self, news: News | None) -> None: ...

    def is_over(self, next_frame_ns: int, awake_for_ns: int) -> bool: ...

    def ends_asleep(self) -> bool: ...


class PowerCycles:
    """Runs one controller after another, with only the wake module running in between.

    Nothing but the stored record passes from one controller to the next. On the wall clock, each
    after the first is a process of its own.
    """

    def __init__(
        self,
        header: Header,
        backend: Backend,
        observer: Observer,
        until_ns: int,
        choice: Choice | None = None,
    ) -> None:
        self.now_ns = 0  # when the next frame is due
        self.command_ns = NEVER_NS  # when a script's next command is due
        self._header = header
        self._choice = choice
        self._backend = backend
        self._observer = observer
        self.until_ns = until_ns
        self._on_wall_clock = header.way != "lockstep"
        # Boot ids are random on a bench: its devices outlive a run, and must tell it from the next.
        on_bench = header.way == "bench"
        self._random = secrets.SystemRandom() if on_bench else random.Random(header.seed)
        self._checksum = checksum(header.configuration)
        self._controller: Onboard | ControllerProcess | None = None
        self._timings: list[Timing] = []
        self._stopping = False

    @property
    def timing(self) -> Timing:
        return Timing.merged(self._timings)

    @property
    def inputs(self) -> Inputs | None:
        """The last frame's, while a controller runs in this process."""
        return self._controller.rig.inputs if isinstance(self._controller, Onboard) else None

    def order(self, command: str) -> None:
        """Safe to call from a signal handler, if it is the order to stop."""
        self._stopping = self._stopping or command == STOP
        if isinstance(self._controller, Onboard):
            self._controller.controller.order(command)
        elif self._controller and command != STOP:
            self._controller.order(command)

    def apply_brakes(self) -> None:
        if isinstance(self._controller, Onboard):
            self._controller.rig.apply_brakes()

    def power_up(self, store: FileStore) -> Iterator[int]:
        """Build the first controller now. Each step of the result runs a frame or a poll."""
        return self._run(self._build(self._boot(None, store)), store)

    def _run(self, cycle: PowerCycle, store: FileStore) -> Iterator[int]:
        self._backend.begin(store.path)
        if self._on_wall_clock:
            self._observer.note(WallClock.at_zero(time.time_ns() - self._backend.clock.now_ns()))
        while (shutdown := (yield from cycle)).timer_s is not None and not self._stopping:
            self._controller = None
            try:
                store.write(shutdown.record)
            except OSError as error:
                failure = Event(self.now_ns, "not_stored", error.strerror or str(error))
                self._observer.note_news(News([], [failure], False))
            if self._observer.ends_asleep():
                return
            woken_by = yield from self._sleep(self.now_ns + shutdown.timer_s * 1_000_000_000)
            if not woken_by:
                return
            boot = self._boot(woken_by, store)
            cycle = self._run_in_process(boot) if self._on_wall_clock else self._build(boot)

    def _boot(self, woken_by: WakeCause | None, store: FileStore) -> Boot:
        start = Start(woken_by.value if woken_by else "", store.take(), self._checksum)
        return Boot(self.now_ns, self._random.randint(1, _MAX_BOOT_ID), start)

    def _build(self, boot: Boot) -> PowerCycle:
        backend = self._backend
        onboard = Onboard(
            self._header,
            boot,
            backend.ports,
            backend.clock,
            self._observer.note_frame,
            self._choice,
        )
        self._controller = onboard
        self._timings.append(onboard.executive.timing)
        return self._run_here(onboard, boot)

    def _run_here(self, onboard: Onboard, boot: Boot) -> PowerCycle:
        backend, observer, executive = self._backend, self._observer, onboard.executive
        controller, rig = onboard.controller, onboard.rig
        observer.note(boot)
        while not controller.stopped:
            if observer.is_over(executive.deadline_ns, executive.deadline_ns - boot.time_ns):
                controller.order(STOP)
            executive.run_frame()
            self.now_ns = executive.deadline_ns
            if onboard.host:
                observer.note(onboard.host.answer)
            if self._on_wall_clock:  # in lockstep it would keep a seed from giving the same bytes
                observer.note(onboard.frame_timing())
            observer.note_news(backend.exchange(self.now_ns, rig.inputs))
            yield rig.now_ns
        return onboard.shutdown()

    def _run_in_process(self, boot: Boot) -> PowerCycle:
        backend, observer = self._backend, self._observer
        shutdown: Shutdown | None = None
        power_up = PowerUp(self._header, boot, backend.epoch_ns)
        if self._choice:
            power_up.choice, power_up.search_path = self._choice.by_name(), sys.path
        with contextlib.closing(ControllerProcess(power_up)) as process:
            self._controller = process
            while not process.ended:
                backend.clock.wait_until(backend.clock.now_ns() + _RELAY_EVERY_NS)
                self.now_ns = backend.clock.now_ns()
                if self._stopping or observer.is_over(self.now_ns, self.now_ns - boot.time_ns):
                    process.order(STOP)
                for message in process.take():
                    match message:
                        case Boot():
                            observer.note(message)
                        case FrameReport(frame, state, events, outlook, timing, answer):
                            observer.note_frame(frame, state, events, outlook)
                            if answer:
                                observer.note(answer)
                            observer.note(timing)
                        case Shutdown():
                            shutdown = message
                        case Crash(error):
                            raise ChildProcessError(error)
                observer.note_news(backend.exchange(self.now_ns, None))
                yield self.now_ns
        if shutdown is None:
            raise ChildProcessError("the controller's process has ended")
        self._timings.append(shutdown.timing)
        return shutdown

    def _sleep(self, timer_ns: int) -> Generator[int, None, WakeCause | None]:
        """Poll the wake module until it wakes the train. None means that the run ended first."""
        backend, header = self._backend, self._header
        with backend.night() as ports:
            module = WakeModule(
                header.bench,
                ports,
                backend.clock,
                self._random.randint(1, _MAX_BOOT_ID),
                header.configuration.train.number,
                timer_ns,
            )
            while not self._stopping and self.now_ns < self.until_ns:
                backend.clock.wait_until(self.now_ns)
                if woken_by := module.poll():
                    return woken_by
                latest_ns = min(timer_ns, self.until_ns)
                self.now_ns = backend.skip(self.now_ns, latest_ns, self.command_ns - _POLL_NS)
                self.now_ns += _POLL_NS
                self._observer.note_news(backend.exchange(self.now_ns, None))
                yield self.now_ns
        return None
