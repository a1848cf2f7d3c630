"""The speed of the world without Footplate's controller, beside that of a whole run."""

import runpy
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import footplate
from harness import Row, examples

ROUNDS = 3
TARGET = 100


def _speed(control: Callable[[footplate.World], None], out: str | None) -> float:
    with footplate.World("test-line", out=out) as world:
        began_s = time.process_time()
        control(world)
    if reasons := world.finish()["reasons"]:
        raise RuntimeError(f"the example controller failed: {reasons}")
    return world.time_s / (time.process_time() - began_s)


def _whole_run_speed() -> float:
    began_s = time.process_time()
    return float(footplate.run("test-line")["simulated_s"]) / (time.process_time() - began_s)


def _commands_of(control: Callable[[footplate.World], None]) -> Callable[[footplate.World], None]:
    """Gives the same commands from a list, so that the same journey costs only the world's time."""
    commands: dict[float, dict[str, Any]] = {}

    class Noting(footplate.World):
        def command(self, **given: Any) -> None:
            commands[self.time_s] = given
            super().command(**given)

    def play(world: footplate.World) -> None:
        for readings in world:
            if given := commands.get(readings.time_s):
                world.command(**given)

    with Noting("test-line") as noting:
        control(noting)
    return play


def measure() -> Iterator[Row]:
    with examples() as folder:
        control = runpy.run_path(str(folder / "controllers" / "controller.py"))["control"]
    play, rounds = _commands_of(control), []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as out:
            speeds = _speed(play, None), _speed(control, None), _speed(control, out)
        rounds.append((*speeds, _whole_run_speed()))
    alone, controlled, recorded, whole = zip(*rounds, strict=True)
    for name, seen, target in (
        ("alone", alone, TARGET),
        ("with the example controller", controlled, 0),
        ("with the example controller, recorded", recorded, 0),
    ):
        speed = statistics.median(seen)
        yield Row(
            f"`World` on `test-line` {name}, by CPU time, median of {ROUNDS}",
            f"{speed:.0f} times real time ({min(seen):.0f} to {max(seen):.0f})",
            f"{statistics.median(whole):.0f} times with Footplate's controller",
            f"{target} times" if target else "",
            speed >= target,
        )
