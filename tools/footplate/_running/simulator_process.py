"""The simulator's side of `run --realtime`."""

import contextlib
import io
import os
import sys
from pathlib import Path

import msgspec

from footplate._errors import host_problem
from footplate._running.children import follow_parent
from footplate._running.messages import TimeZero
from footplate._running.tuning import tuned
from hal.ports.clocks import MonotonicClock
from sim_hw.commands import Command
from sim_hw.scenario import Scenario
from sim_hw.server import Server, serve

_NEWS_EVERY_NS = 50_000_000
_LAST_TRUTH_NS = 10_000_000


def _report(server: Server, clock: MonotonicClock) -> None:
    reports, unsent = sys.stdout.fileno(), b""
    os.set_blocking(reports, False)  # the world must run on while the controller is frozen
    server.take_commands_from(sys.stdin.fileno(), msgspec.json.Decoder(Command).decode)
    while not server.commands_ended:
        server.serve_until(clock, clock.now_ns() + _NEWS_EVERY_NS)
        unsent += msgspec.json.encode(server.world.news()) + b"\n"
        with contextlib.suppress(BlockingIOError):
            unsent = unsent[os.write(reports, unsent) :]
    server.serve_until(clock, clock.now_ns() + _LAST_TRUTH_NS)
    os.set_blocking(reports, True)
    unsent += msgspec.json.encode(server.world.news()) + b"\n"
    while unsent:
        unsent = unsent[os.write(reports, unsent) :]
    # The run waits for the pipe's end, and on a busy machine the interpreter takes seconds to exit.
    os.dup2(os.open(os.devnull, os.O_WRONLY), reports)


def main() -> None:
    follow_parent()
    try:
        _simulate()
    except msgspec.DecodeError:
        return  # the run ended before it had said all
    except (OSError, MemoryError, UnicodeEncodeError) as error:
        sys.exit(f"footplate: the simulator: {host_problem(error)}")


def _simulate() -> None:
    orders = io.FileIO(sys.stdin.fileno(), closefd=False)  # unbuffered: commands follow
    scenario = msgspec.json.decode(sys.stdin.buffer.readline(), type=Scenario)
    with serve(scenario) as server, tuned(core=0), contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), msgspec.json.encode(server.bench) + b"\n")
        if beginning := orders.readline():
            zero = msgspec.json.decode(beginning, type=TimeZero)
            server.world.keep_memory_in(Path(os.fsdecode(zero.memory_path)))
            _report(server, MonotonicClock(zero.epoch_ns))


if __name__ == "__main__":
    main()
