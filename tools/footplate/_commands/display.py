"""`footplate display`, and the display of `footplate run`."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from footplate._commands import output
from footplate._display.setup import Greeting, Listening

if TYPE_CHECKING:
    from footplate._running.backends import Backend
    from footplate._running.result import Result
    from footplate._running.run import Run, Watch
    from sim_hw.scenario import Scenario

Complete = Callable[["Run", "Watch | None"], "Result"]


class Showing(NamedTuple):
    listening: Listening
    speed: float


def play(recording: Path, showing: Showing) -> None:
    from footplate._display.playback import Playback
    from footplate._display.server import Server

    with contextlib.suppress(KeyboardInterrupt), Playback(recording, showing.speed) as playback:
        server = Server(showing.listening)
        _announce(server.greeting)
        output.note("Ctrl-C ends it.")
        server.serve(playback)


@contextlib.contextmanager
def on_display(showing: Showing, scenario: "Scenario", backend: "Backend") -> Iterator[Complete]:
    """Takes the port before anything is recorded, and gives a way to complete the run in view."""
    from footplate._display.link import Link, server_process

    def complete(run: "Run", other: "Watch | None") -> "Result":
        link = Link(pipes, run, _simulated_parts(scenario, backend), showing.speed)

        def watch(run: "Run", now_ns: int) -> None:
            if other:
                other(run, now_ns)
            link.watch(run, now_ns)

        _announce(greeting)
        result = run.complete(watch)
        link.show_verdict(result)
        return result

    with server_process(showing.listening) as (pipes, greeting):
        yield complete


def _simulated_parts(scenario: "Scenario", backend: "Backend") -> dict[str, int]:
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
