"""The controller's lives in one run, and the nights between them."""

import contextlib
import random
import secrets
from collections.abc import Generator, Iterator
from typing import Protocol

from firmware_py.desk import STOP
from firmware_py.health.self_tests import checksum
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.model.stored import Start
from firmware_py.timing import Timing
from footplate._recording.format import Boot, Frame, Header, Message
from footplate._running import wake_module
from footplate._running.backends import Backend
from footplate._running.controller_process import ControllerProcess
from footplate._running.onboard import Onboard, Shutdown
from hal.ports.store import FileStore
from sim_hw.world import News

_MAX_BOOT_ID = 0xFFFF_FFFF
_RELAY_EVERY_NS = 10_000_000

Life = Generator[int, None, Shutdown]


class Observer(Protocol):
    def note(self, message: Message) -> None: ...

    def note_frame(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None: ...

    def note_news(self, news: News | None) -> None: ...

    def is_over(self, next_frame_ns: int, awake_for_ns: int) -> bool: ...


class PowerCycles:
    def __init__(self, header: Header, backend: Backend, observer: Observer, until_ns: int) -> None:
        self.now_ns = 0  # when the next frame is due
        self._header = header
        self._backend = backend
        self._observer = observer
        self._until_ns = until_ns
        self._on_wall_clock = header.way != "lockstep"
        # Devices on a bench outlive a run, and must be able to tell the next run from this one.
        on_bench = header.way == "bench"
        self._chance = secrets.SystemRandom() if on_bench else random.Random(header.seed)
        self._checksum = checksum(header.configuration)
        self._living: Onboard | ControllerProcess | None = None
        self._timings: list[Timing] = []
        self._stopping = False

    @property
    def timing(self) -> Timing:
        return Timing.merged(self._timings)

    def order(self, command: str) -> None:
        """Safe to call from a signal handler, if it is the order to stop."""
        self._stopping = self._stopping or command == STOP
        if isinstance(self._living, Onboard):
            self._living.controller.order(command)
        elif self._living and command != STOP:
            self._living.order(command)

    def apply_brakes(self) -> None:
        if isinstance(self._living, Onboard):
            self._living.rig.apply_brakes()

    def power_up(self, store: FileStore) -> Iterator[int]:
        """Builds the first controller now. The result runs them all, and yields between frames."""
        return self._run(self._build(self._boot("", store)), store)

    def _run(self, life: Life, store: FileStore) -> Iterator[int]:
        self._backend.begin(store.path)
        while (shutdown := (yield from life)).timer_s is not None and not self._stopping:
            self._living = None
            try:
                store.write(shutdown.record)
            except OSError as error:
                failure = Event(self.now_ns, "not_stored", error.strerror or str(error))
                self._observer.note_news(News([], [failure], False))
            woken_by = yield from self._doze(self.now_ns + shutdown.timer_s * 1_000_000_000)
            if not woken_by:
                return
            boot = self._boot(woken_by, store)
            life = self._live_apart(boot) if self._on_wall_clock else self._build(boot)

    def _boot(self, woken_by: str, store: FileStore) -> Boot:
        start = Start(woken_by, store.take(), self._checksum)
        return Boot(self.now_ns, self._chance.randint(1, _MAX_BOOT_ID), start)

    def _build(self, boot: Boot) -> Life:
        backend = self._backend
        onboard = Onboard(
            self._header, boot, backend.ports, backend.clock, self._observer.note_frame
        )
        self._living = onboard
        self._timings.append(onboard.executive.timing)
        return self._live(onboard, boot)

    def _live(self, onboard: Onboard, boot: Boot) -> Life:
        backend, observer, executive = self._backend, self._observer, onboard.executive
        controller, rig = onboard.controller, onboard.rig
        observer.note(boot)
        while not controller.stopped:
            if observer.is_over(executive.deadline_ns, executive.deadline_ns - boot.time_ns):
                controller.order(STOP)
            executive.run_frame()
            self.now_ns = executive.deadline_ns
            if self._on_wall_clock:  # in lockstep it would keep a seed from giving the same bytes
                observer.note(onboard.frame_timing())
            observer.note_news(backend.exchange(self.now_ns, rig.inputs))
            yield rig.now_ns
        return onboard.shutdown()

    def _live_apart(self, boot: Boot) -> Life:
        backend, observer = self._backend, self._observer
        shutdown: Shutdown | None = None
        with contextlib.closing(ControllerProcess(self._header, boot, backend.epoch_ns)) as process:
            self._living = process
            while not process.ended:
                backend.clock.wait_until(backend.clock.now_ns() + _RELAY_EVERY_NS)
                self.now_ns = backend.clock.now_ns()
                if self._stopping or observer.is_over(self.now_ns, self.now_ns - boot.time_ns):
                    process.order(STOP)
                for item in process.take():
                    if isinstance(item, Boot):
                        observer.note(item)
                    elif isinstance(item, Shutdown):
                        shutdown = item
                    elif isinstance(item, str):
                        raise ChildProcessError(item)
                    else:
                        observer.note_frame(*item[0])
                        observer.note(item[1])
                observer.note_news(backend.exchange(self.now_ns, None))
                yield self.now_ns
        if shutdown is None:
            raise ChildProcessError("the controller's process has ended")
        self._timings.append(shutdown.timing)
        return shutdown

    def _doze(self, timer_ns: int) -> Generator[int, None, str]:
        backend, header = self._backend, self._header
        with backend.night() as ports:
            module = wake_module.WakeModule(
                header.bench,
                ports,
                backend.clock,
                self._chance.randint(1, _MAX_BOOT_ID),
                header.configuration.train.number,
                timer_ns,
            )
            while not self._stopping and self.now_ns < self._until_ns:
                backend.clock.wait_until(self.now_ns)
                if woken_by := module.poll():
                    return woken_by
                self.now_ns = backend.skip(self.now_ns, min(timer_ns, self._until_ns))
                self.now_ns += wake_module.POLL_NS
                self._observer.note_news(backend.exchange(self.now_ns, None))
                yield self.now_ns
        return ""
