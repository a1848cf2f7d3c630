"""`footplate display`, and the display of `footplate run`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from footplate._cli import output
from footplate._cli.options import RecordingFile, require_between
from footplate._errors import InputError

if TYPE_CHECKING:
    from footplate._display.messages import Greeting, Listening
    from footplate._running.backends import Backend
    from footplate._running.result import Result
    from footplate._running.run import Run, Watch
    from sim_hw.scenario import Scenario

Host = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="The display listens here. Default: 127.0.0.1."),
]
Port = Annotated[
    int | None, typer.Option(metavar="N", help="The display's port. Default: a free one.")
]
Speed = Annotated[
    float | None,
    typer.Option(metavar="TIMES", help="The display's pace against the wall clock. Default: 1."),
]
Complete = Callable[["Run", "Watch | None"], "Result"]


class Showing(NamedTuple):
    """Where the display is served, and at what pace."""

    listening: Listening
    speed: float


def display(
    recording: RecordingFile,
    host: Host = None,
    port: Port = None,
    speed: Speed = None,
) -> None:
    showing = showing_from(host, port, speed)
    from footplate._display.playback import Playback
    from footplate._display.server import Server

    with contextlib.suppress(KeyboardInterrupt), Playback(recording, showing.speed) as playback:
        server = Server(showing.listening)
        _announce(server.greeting)
        output.note("Ctrl-C ends it.")
        server.serve(playback)


def showing_from(host: str | None, port: int | None, speed: float | None) -> Showing:
    from footplate._display.messages import FASTEST, SLOWEST, Listening

    if host is not None and not host.strip():
        raise InputError("--host is empty; give an address, such as 127.0.0.1")
    if port is not None and not 0 <= port <= 0xFFFF:
        raise InputError(f"--port {port}: give a number from 0 to 65535")
    speed = 1.0 if speed is None else speed
    require_between("--speed", speed, SLOWEST, FASTEST)
    return Showing(Listening(host or Listening().host, port or 0), speed)


@contextlib.contextmanager
def on_display(showing: Showing, scenario: Scenario, backend: Backend) -> Iterator[Complete]:
    """Takes the port before anything is recorded, and gives a way to complete the run in view."""
    from footplate._display.link import Link, server_process

    def complete(run: Run, other: Watch | None) -> Result:
        link = Link(pipes, run, _simulated_parts(scenario, backend), showing.speed)

        def watch(run: Run, now_ns: int) -> None:
            if other:
                other(run, now_ns)
            link.watch(run, now_ns)

        _announce(greeting)
        result = run.complete(watch)
        link.show_verdict(result)
        return result

    with server_process(showing.listening) as (pipes, greeting):
        yield complete


def _simulated_parts(scenario: Scenario, backend: Backend) -> dict[str, int]:
    units, bench = scenario.fitting.units, backend.bench
    if backend.way != "bench":
        return units
    parts = list(bench.virtual)
    if "tachometer" in parts:  # a real one would not notice what the simulated train does
        parts += ["wheel", "train"]
    return {part: count for part, count in units.items() if part in parts}


def _announce(greeting: Greeting) -> None:
    output.note(f"Display: {greeting.address}")
    if not greeting.loopback:
        output.note(
            "footplate: warning: other machines can reach the display, and its token travels "
            "unencrypted"
        )
