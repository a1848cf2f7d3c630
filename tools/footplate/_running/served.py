"""`sim`'s run: the world on the wall clock, for whatever controller is at its ports."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from firmware_py.model.events import Event
from footplate._recording.format import Frame, WallClock
from footplate._running.ending import Ending
from footplate._running.outside import OutsideRun
from footplate._running.result import Result
from hal.ports.clocks import MonotonicClock
from sim_hw import commands
from sim_hw.scenario import Scenario
from sim_hw.server import Server


class ServedRun:
    """Serves the world a frame at a time, and hands each frame's traffic and claims on."""

    def __init__(
        self, scenario: Scenario, server: Server, out: Path | None, command: Sequence[str]
    ) -> None:
        """The server must be tapped. The recording names each serial port by its wire."""
        self._scenario, self._server = scenario, server
        bench = scenario.fitting.bench()
        self._run = OutsideRun(scenario, server.world, "realtime", bench, out, command)
        self._refused = False
        server.on_command = self._note_command

    @contextlib.contextmanager
    def discarded_on_error(self) -> Iterator[None]:
        """For the rest of the set-up, so that bad input leaves no empty recording behind."""
        try:
            yield
        except BaseException:
            self._run.finish(Ending.BROKE_DOWN)
            if self._run.path:
                self._run.path.unlink()
            raise

    def complete(self, stops: Sequence[str], show: Callable[[Event], None]) -> Result:
        """`stops` gets the name of a signal. Unrecorded, it serves on once the train rests."""
        run, judge, scenario = self._run, self._run.judge, self._scenario
        world, clock = self._server.world, MonotonicClock()
        run.note(WallClock.at_zero(time.time_ns() - clock.now_ns()))
        ending, shown = None, 0
        try:
            while not (ending or stops):
                self._serve_a_frame(clock)
                for event in judge.events[shown:]:
                    show(event)
                shown = len(judge.events)
                if scenario.ends_at_rest:
                    ending = run.ending if run.path else None
                elif world.now_ns >= scenario.duration_s * 1e9:
                    ending = Ending.TIME_LIMIT
        except Exception as error:  # the recording must still be closed
            judge.breakdowns.append(f"the run broke down: {error!r}")
            ending = Ending.BROKE_DOWN
        if ending is None and (run.path or not scenario.ends_at_rest):
            judge.intervened = True
            run.note_event(Event(world.now_ns, "interrupted", stops[0]))
        elif ending is None and run.ending is None:  # a signal is how this one is meant to end
            judge.cut_short = judge.intervened = True
        return run.finish(ending or Ending.INTERRUPTED)

    def _serve_a_frame(self, clock: MonotonicClock) -> None:
        server, run = self._server, self._run
        time_ns, frame_ns = server.world.now_ns, self._scenario.frame_ns
        server.serve_until(clock, (time_ns // frame_ns + 1) * frame_ns)
        serial = {wire: tap.take() for wire, tap in server.serial_taps.items()}
        can = {name: tap.take() for name, tap in server.can_taps.items()}
        run.note(Frame(run.frames, time_ns, serial, can, []))
        while server.claims.refusals:
            self._refuse(server.claims.refusals.pop())
        run.take_frame(time_ns, server.claims.take())

    def _refuse(self, reason: str) -> None:
        """It fails the run, or a position that is never understood would pass as none given."""
        if not self._refused:
            self._refused = True
            self._run.note_event(Event(self._server.world.now_ns, "position_refused", reason))
            self._run.judge.breakdowns.append(f"a position could not be read: {reason}")

    def _note_command(self, command: commands.Command) -> None:
        if not isinstance(command, commands.Invalid):
            self._run.note_command(command)
