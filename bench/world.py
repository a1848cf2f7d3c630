"""The speed of the world without Footplate's controller, beside that of a whole run."""

import runpy
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator

import footplate
from harness import Row, examples

ROUNDS = 5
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


def measure() -> Iterator[Row]:
    with examples() as folder:
        control = runpy.run_path(str(folder / "controllers" / "controller.py"))["control"]
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as out:
            rounds.append((_speed(control, None), _speed(control, out), _whole_run_speed()))
    bare, recorded, whole = zip(*rounds, strict=True)
    for name, speeds in (("not recorded", bare), ("recorded", recorded)):
        speed = statistics.median(speeds)
        yield Row(
            f"`World` on `test-line` with the example controller, {name}, by CPU time",
            f"{speed:.0f} times real time ({min(speeds):.0f} to {max(speeds):.0f})",
            f"{statistics.median(whole):.0f} times with Footplate's controller",
            f"{TARGET} times",
            speed >= TARGET,
        )
