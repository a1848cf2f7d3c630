"""The run's side of `run --display`. Once the run has begun, nothing here waits for the server."""

import contextlib
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import msgspec

from footplate._display.attention import Attention
from footplate._display.messages import (
    Closing,
    ForController,
    Greeting,
    Listening,
    PageCommand,
    PageOpen,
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
_NIGHT_S = 6.0  # on the wall clock, at any pace: time to see it, and to inject a fault or to wake
_SKIP_NS = 1_000_000_000  # a longer step is the quiet part of a night
_LAST_MOMENT_NS = 200_000_000  # before the time limit
_NOTICE_S = 60.0  # of the time limit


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
        self._night_ends_s: float | None = None

    def wait_for(self, now_ns: int, fastest: float = math.inf) -> None:
        self._night_ends_s = None
        self._wait(now_ns, min(self.speed, fastest))

    def wait_asleep(self, now_ns: int) -> None:
        """The simulator runs the first and last seconds of a night in full, and they are shown."""
        if self._night_ends_s is None:
            self._night_ends_s = self._clock_s() + _NIGHT_S
        if now_ns - self._reached_ns > _SKIP_NS or self._clock_s() > self._night_ends_s:
            self.jump_to(now_ns)
        else:
            self._wait(now_ns, 1.0)

    def _wait(self, now_ns: int, speed: float) -> None:
        wall_s = self._clock_s()
        self._due_s += (now_ns - self._reached_ns) / 1e9 / speed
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
        self._builder = PictureBuilder(run.header, units)
        self._attention = Attention()
        self._closing: Closing | None = None
        self._due_to_end = self._overtime = False
        self._waiting: list[Message] = []
        self._pace = Pace(speed) if run.header.way == "lockstep" else None
        self._ends_at_rest = run.ends_at_rest
        self._due_ns = self._now_ns = self._step_began_ns = 0
        run.subscribers.append(self._waiting.append)  # the only work added to a frame
        pipes.offer(describe(run.header, run.path, units, speed, playback=False))

    def watch(self, run: "Run", now_ns: int) -> None:
        self._now_ns = now_ns
        wall_ns = time.perf_counter_ns()
        if self._pace:
            self._keep_pace(self._pace, run, wall_ns)
        # A run that has become due to end would do so in the next frame, so it is looked at now.
        at_limit = self._ends_at_rest and now_ns >= run.until_ns - _LAST_MOMENT_NS
        self._overtime |= at_limit
        was_due, self._due_to_end = self._due_to_end, self._overtime or run.judge.settled
        if wall_ns >= self._due_ns or self._due_to_end > was_due or at_limit:
            self._due_ns = wall_ns + EVERY_NS
            self._add_waiting()
            self._obey(run)
            self._closing = self._hold_the_end(run, at_limit)
            self._pipes.offer(self._builder.picture(now_ns, self._closing))
        self._step_began_ns = time.perf_counter_ns()

    def show_verdict(self, result: "Result") -> None:
        self._add_waiting()
        cause = self._builder.end.cause if self._builder.end else ""
        self._builder.end = Verdict(result.verdict, result.reasons, cause, result.judged)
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
        if state is None:
            pace.jump_to(self._now_ns)
        elif state.mode == "dormant":
            pace.wait_asleep(self._now_ns)
        else:
            if self._step_began_ns:  # lockstep records no timing, so the whole step is timed here
                step_ns = wall_ns - self._step_began_ns
                self._waiting.append(FrameTiming(self._now_ns, step_ns, 0, 0))
            unhurried = state.mode == "wake_up" or (self._closing and self._closing.kept)
            pace.wait_for(self._now_ns, 1.0 if unhurried else math.inf)

    def _obey(self, run: "Run") -> None:
        for command in self._pipes.take():
            if isinstance(command, SetPace):
                if self._pace:
                    self._pace.speed = command.speed
            elif isinstance(command, PageOpen):
                self._attention.hear_page(command.filling)
            elif isinstance(command, ForController):
                self._attention.hear_command()
                # Whoever holds or stops the train from the desk has left the scenario's script.
                run.judge.intervened |= command.text != "acknowledge"
                run.command(command.text)
            else:
                self._attention.hear_command()
                run.command_simulator(command)

    def _hold_the_end(self, run: "Run", at_limit: bool) -> Closing | None:
        """Keep the run from ending under the user's hands, unless --duration has set its end."""
        wait_s, outlook = 0.0, self._builder.outlook
        if self._due_to_end and self._ends_at_rest:
            cab = self._builder.cab(self._now_ns)
            wait_s = self._attention.wait_s(bool(cab and cab.advice and cab.advice.needs_driver))
        confirming = outlook is not None and outlook.echo is not None
        run.ends_at_rest = self._ends_at_rest and not (confirming or wait_s)
        if wait_s and at_limit:
            run.extend()
        if wait_s:
            return Closing(not self._overtime, True, wait_s if math.isfinite(wait_s) else None)
        left_s = (run.until_ns - self._now_ns) / 1e9 / (self._pace.speed if self._pace else 1.0)
        return Closing(False, False, left_s) if left_s < _NOTICE_S else None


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
