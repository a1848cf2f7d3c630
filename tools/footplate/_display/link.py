"""The run's side of `run --display`. Once the run has begun, nothing here waits for the server."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import msgspec

from footplate._display.messages import (
    ForController,
    Greeting,
    Listening,
    PageCommand,
    SetPace,
    Verdict,
    describe,
)
from footplate._display.picture import EVERY_NS, PictureBuilder
from footplate._errors import InputError
from footplate._recording.format import FrameTiming, Message

if TYPE_CHECKING:
    from footplate._running.result import Result
    from footplate._running.run import Run

_decode_command = msgspec.json.Decoder(PageCommand).decode

_EXIT_WAIT_S = 3.0
_LAST_PICTURE_WITHIN_S = 1.0
_COMMAND_BYTES_A_TURN = 2048
_MOST_WAITING = 2000  # messages, in a lockstep run that outpaces the pictures
_LEAST_SLEEP_S = 0.005
_MOST_BEHIND_S = 0.25  # time lost beyond this is not made up, or the train would race


class Pace:
    """Slows a run in lockstep to `speed` times the wall clock, by sleeping between frames."""

    def __init__(
        self,
        speed: float,
        clock_s: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.speed = speed
        self._clock_s = clock_s
        self._sleep = sleep
        self._reached_ns = 0
        self._due_s = clock_s()

    def wait_for(self, now_ns: int) -> None:
        wall_s = self._clock_s()
        self._due_s += (now_ns - self._reached_ns) / 1e9 / self.speed
        self._due_s = max(self._due_s, wall_s - _MOST_BEHIND_S)
        self._reached_ns = now_ns
        if self._due_s - wall_s >= _LEAST_SLEEP_S:
            self._sleep(self._due_s - wall_s)

    def jump_to(self, now_ns: int) -> None:
        self._reached_ns, self._due_s = now_ns, self._clock_s()


class Pipes:
    """Lines to and from the server, without blocking. At most one line waits to be sent."""

    def __init__(self, to_server_fd: int, from_server_fd: int) -> None:
        self._to_fd, self._from_fd = to_server_fd, from_server_fd
        self._unsent = self._unread = b""
        os.set_blocking(to_server_fd, False)
        os.set_blocking(from_server_fd, False)

    def flush(self) -> bool:
        """Write what the pipe will take, and say whether all has gone."""
        if self._unsent:
            with contextlib.suppress(OSError):
                self._unsent = self._unsent[os.write(self._to_fd, self._unsent) :]
        return not self._unsent

    def offer(self, value: object) -> bool:
        if not self.flush():
            return False
        self._unsent = msgspec.json.encode(value) + b"\n"
        self.flush()
        return True

    def take(self) -> list[PageCommand]:
        try:
            chunk = os.read(self._from_fd, _COMMAND_BYTES_A_TURN)
        except OSError:
            return []
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        return [_decode_command(line) for line in lines]


class Link:
    """Between frames, sends the server a picture of the run and carries out the page's commands."""

    def __init__(self, pipes: Pipes, run: "Run", units: dict[str, int], speed: float) -> None:
        self._pipes = pipes
        self._builder = PictureBuilder()
        self._waiting: list[Message] = []
        self._pace = Pace(speed) if run.header.way == "lockstep" else None
        self._ends_at_rest = run.ends_at_rest
        self._due_ns = self._now_ns = self._step_began_ns = 0
        run.subscribers.append(self._waiting.append)  # the only work added to a frame
        pipes.offer(describe(run.header, units, speed, playback=False))

    def watch(self, run: "Run", now_ns: int) -> None:
        self._now_ns = now_ns
        wall_ns = time.perf_counter_ns()
        if self._pace:
            self._keep_pace(self._pace, run, wall_ns)
        if wall_ns >= self._due_ns:
            self._due_ns = wall_ns + EVERY_NS
            self._add_waiting()
            self._pipes.offer(self._builder.picture(now_ns))
            self._obey(run)
        self._step_began_ns = time.perf_counter_ns()

    def show_verdict(self, result: "Result") -> None:
        self._add_waiting()
        self._builder.end = Verdict(result.verdict, result.reasons)
        last, offered = self._builder.picture(self._now_ns), False
        until_s = time.monotonic() + _LAST_PICTURE_WITHIN_S
        while time.monotonic() < until_s:
            offered = offered or self._pipes.offer(last)
            if offered and self._pipes.flush():
                return
            time.sleep(0.01)

    def _add_waiting(self) -> None:
        self._builder.add(self._waiting)
        self._waiting.clear()

    def _keep_pace(self, pace: Pace, run: "Run", wall_ns: int) -> None:
        state = run.judge.state
        if len(self._waiting) > _MOST_WAITING:
            self._add_waiting()
        if state is None or state.mode == "dormant":
            pace.jump_to(self._now_ns)
        else:
            if self._step_began_ns:  # lockstep records no timing, so the whole step is timed here
                step_ns = wall_ns - self._step_began_ns
                self._waiting.append(FrameTiming(self._now_ns, step_ns, 0, 0))
            pace.wait_for(self._now_ns)

    def _obey(self, run: "Run") -> None:
        for command in self._pipes.take():
            if isinstance(command, SetPace):
                if self._pace:
                    self._pace.speed = command.speed
            elif isinstance(command, ForController):
                # Whoever holds or stops the train from the desk has left the scenario's script.
                run.judge.intervened |= command.text != "acknowledge"
                run.command(command.text)
            else:
                run.command_simulator(command)
        outlook = self._builder.outlook
        confirming = outlook is not None and outlook.echo is not None
        run.ends_at_rest = self._ends_at_rest and not confirming


@contextlib.contextmanager
def server_process(listening: Listening) -> Iterator[tuple[Pipes, Greeting]]:
    if not hasattr(os, "set_blocking"):
        raise InputError("--display needs Python 3.12 or later on this system")
    # Its own session keeps Ctrl-C from it. It ends when its input closes, even on a kill.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "footplate._display.process"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    ) as process:
        to_server, from_server = process.stdin, process.stdout
        if to_server is None or from_server is None:
            raise ChildProcessError("the display's process has no pipes")
        try:
            with contextlib.suppress(BrokenPipeError):
                to_server.write(msgspec.json.encode(listening) + b"\n")
            greeting = _read_greeting(from_server.readline())
            yield Pipes(to_server.fileno(), from_server.fileno()), greeting
        finally:
            to_server.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_WAIT_S)
            process.kill()


def _read_greeting(line: bytes) -> Greeting:
    if not line:
        raise InputError("--display: the server could not start; see its message above")
    greeting = msgspec.json.decode(line, type=Greeting)
    if greeting.problem:
        raise InputError(greeting.problem)
    return greeting
