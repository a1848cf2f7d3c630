"""The server's side of `run --display`.

It talks to the run over standard input and output; `messages` lists what they carry. When the input
closes the run is over, however it ended.
"""

import contextlib
import os
import sys
import threading
import time
from typing import BinaryIO

import msgspec

from footplate._display.commands import CommandGate, RefusedError
from footplate._display.messages import Greeting, Listening, SetPace, Setup
from footplate._display.server import Server
from footplate._errors import InputError
from sim_hw.commands import Drive

_NICENESS = 10
_WATCHED_WITHIN_S = 2.5
_LAST_LOOK_S = 1.3  # a page in a hidden tab asks only once a second


class LiveView(msgspec.Struct):
    """What the page gets each time that it asks, during a run."""

    picture: msgspec.Raw
    age_s: float
    over: bool
    speed: float
    handle: float | None  # None while the simulated driver drives


class LiveSource:
    """A run as the display's source: it holds the newest picture, and sends commands back."""

    def __init__(self, setup: Setup, commands_fd: int) -> None:
        self.setup = setup
        self._commands_fd = commands_fd
        self._gate = CommandGate(setup)
        self._newest = b"null", time.monotonic()
        self._asked_s = -_WATCHED_WITHIN_S
        self._over = False
        self._speed = setup.speed
        self._handle: float | None = None

    def follow(self, pictures: BinaryIO) -> None:
        """Returns once the run is over, and an open page has had time to see that."""
        for line in pictures:
            if line.endswith(b"\n"):  # a killed run may leave half of one
                self._newest = line, time.monotonic()
        self._over = True
        if time.monotonic() - self._asked_s < _WATCHED_WITHIN_S:
            time.sleep(_LAST_LOOK_S)

    def view(self, at_s: float) -> LiveView:
        picture, heard_s = self._newest
        self._asked_s = time.monotonic()
        age_s = round(self._asked_s - heard_s, 3)
        return LiveView(msgspec.Raw(picture), age_s, self._over, self._speed, self._handle)

    def command(self, text: str) -> None:
        if self._over:
            raise RefusedError(409, "the run has ended")
        command = self._gate.admit(text)
        try:
            # The line is short enough for a pipe to take it whole or not at all.
            os.write(self._commands_fd, msgspec.json.encode(command) + b"\n")
        except OSError:
            raise RefusedError(503, "the run is not taking commands") from None
        if isinstance(command, SetPace):
            self._speed = command.speed
        elif isinstance(command, Drive):
            self._handle = command.handle


def _greet(greeting: Greeting) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), msgspec.json.encode(greeting) + b"\n")


def main() -> None:
    lines = sys.stdin.buffer
    try:
        server = Server(msgspec.json.decode(lines.readline(), type=Listening))
        _greet(server.greeting)
        setup = msgspec.json.decode(lines.readline(), type=Setup)
    except InputError as error:
        _greet(Greeting(problem=str(error)))
        return
    except msgspec.DecodeError:
        return  # the run ended before it began, and has said why
    with contextlib.suppress(OSError, AttributeError):
        os.nice(_NICENESS)
    os.set_blocking(sys.stdout.fileno(), False)
    source = LiveSource(setup, sys.stdout.fileno())
    threading.Thread(target=server.serve, args=(source,), name="server", daemon=True).start()
    source.follow(lines)


if __name__ == "__main__":
    main()
