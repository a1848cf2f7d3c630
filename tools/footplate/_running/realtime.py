"""A run on the wall clock, with the simulator in another process behind pseudo-terminals.

The controller meets the simulator only at its ports. Beside them, two pipes carry the commands
and the referee's news; `messages` lists them.
"""

import contextlib
import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import msgspec

from footplate._errors import InputError
from footplate._files import benches
from footplate._files.scenarios import Overrides
from footplate._running.backends import OnBench, on_bench
from footplate._running.children import reap
from footplate._running.messages import TimeZero
from footplate._running.mixing import Coupling, mix
from hal.bench import Bench
from hal.ports import pty_port
from hal.ports.base import PortError
from hal.rig import Ports, open_ports
from hal.samples import Inputs
from sim_hw.commands import Command, Invalid
from sim_hw.scenario import Scenario
from sim_hw.world import News

_SILENT_NS = 5_000_000_000  # its news is due every 50 ms
_LONGEST_STEP_NS = 100_000_000  # a longer one is the run's own stall, perhaps with the machine's
_LAST_NEWS_S = 3.0
_STOPPED = "the simulator's process has stopped answering"
_MAX_COMMAND_BYTES = 500  # short enough for a pipe to take whole or not at all


class SimulatorError(Exception):
    """The simulator's process has failed."""


def require_pseudo_terminals(what: str) -> None:
    if not pty_port.available():
        raise InputError(
            f"{what} needs pseudo-terminals, and this system has none; run in lockstep"
        )


class RealTime(OnBench):
    """The run's side of the simulator's process. With real devices too, it is a mixed bench."""

    way = "realtime"

    def __init__(
        self,
        bench: Bench,
        ports: Ports,
        close_ports: Callable[[], None],
        orders: IO[bytes],
        reports: IO[bytes],
        real: Bench | None,
    ) -> None:
        super().__init__(bench, ports, close_ports)
        self._orders = orders
        self._reports = reports.fileno()
        self._pending = b""
        self._decode = msgspec.json.Decoder(News).decode
        self._failed = False
        self._asked_ns = self._silent_ns = 0
        self._coupling = None
        if real is not None:
            self.way, self._coupling = "bench", Coupling(real)

    def begin(self, memory: Path) -> None:
        os.set_blocking(self._reports, False)
        super().begin(memory)
        self._orders.write(
            msgspec.json.encode(TimeZero(self.epoch_ns, os.fsencode(memory.resolve()))) + b"\n"
        )
        os.set_blocking(self._orders.fileno(), False)

    def command(self, command: Command) -> None:
        line = msgspec.json.encode(command)
        if len(line) > _MAX_COMMAND_BYTES:
            line = msgspec.json.encode(Invalid("a command", "it is too long"))
        with contextlib.suppress(OSError):
            self._orders.write(line + b"\n")

    def exchange(self, next_frame_ns: int, inputs: Inputs | None) -> News | None:
        if self._coupling and inputs:
            for command in self._coupling.commands(inputs):
                self.command(command)
        self._silent_ns += min(next_frame_ns - self._asked_ns, _LONGEST_STEP_NS)
        self._asked_ns = next_frame_ns
        try:
            chunk = os.read(self._reports, 1 << 16)
        except BlockingIOError:
            if self._silent_ns < _SILENT_NS:
                return None
            self._failed = True
            raise SimulatorError(_STOPPED) from None
        if not chunk:
            raise SimulatorError("the simulator's process has ended")
        self._silent_ns = 0
        return self._parse(chunk)

    def end(self) -> News | None:
        """Raises SimulatorError if the referee's last news does not come."""
        self._orders.close()
        if self._failed:
            return None
        rest = b""
        while select.select([self._reports], [], [], _LAST_NEWS_S)[0]:
            if not (chunk := os.read(self._reports, 1 << 16)):
                return self._parse(rest)
            rest += chunk
        raise SimulatorError(_STOPPED)

    def _parse(self, chunk: bytes) -> News | None:
        *lines, self._pending = (self._pending + chunk).split(b"\n")
        merged = News([], [], False)
        for news in map(self._decode, lines):
            merged.truths += news.truths
            merged.events += news.events
            merged.settled, merged.transmitter_share = news.settled, news.transmitter_share
            merged.day_over = news.day_over
        return merged if lines else None


@contextlib.contextmanager
def realtime(scenario: Scenario, real: Bench | None = None) -> Iterator[RealTime]:
    """With `real`, the simulator plays only the roles that this bench calls virtual."""
    require_pseudo_terminals("a virtual device" if real else "--realtime")
    # Its own session keeps Ctrl-C from it. It ends when its input closes, even on a kill.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "footplate._running.simulator_process"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    orders, reports = process.stdin, process.stdout
    try:
        if orders is None or reports is None:
            raise SimulatorError("the simulator's process has no pipes")
        with (
            contextlib.suppress(BrokenPipeError),  # there will be no greeting
            open(orders.fileno(), "wb", closefd=False) as whole,
        ):
            whole.write(msgspec.json.encode(scenario) + b"\n")
        import firmware_py.executive  # noqa: F401  (loads the kernels while the simulator starts)

        greeting = reports.readline()
        if not greeting:
            raise InputError("--realtime: the simulator could not start; see its message above")
        bench = msgspec.json.decode(greeting, type=Bench)
        bench = mix(real, bench) if real else bench
        with contextlib.ExitStack() as stack:
            ports = stack.enter_context(open_ports(bench))
            yield RealTime(bench, ports, stack.close, orders, reports, real)
    finally:
        for pipe in (orders, reports):
            if pipe is not None:
                pipe.close()
        reap(process)


@contextlib.contextmanager
def open_bench(
    path: Path, name: str | None, overrides: Overrides
) -> Iterator[tuple[Scenario, OnBench]]:
    """Open a bench file for a run. If it has virtual devices, start the simulator for them."""
    bench = benches.load(path)
    if (overrides.faults or overrides.driver) and not bench.virtual:
        option = "--fault" if overrides.faults else "--driver"
        raise InputError(
            f"{option} belongs to the simulator, not a bench; give it to `footplate sim`"
        )
    if overrides.sensors is not None and not bench.virtual:
        raise InputError("--sensors belongs to the simulator; list a bench's sensors in its file")
    if overrides.twins and not bench.virtual:
        raise InputError("--twins plays a bench's sensors in the simulator; leave out --bench")
    benches.require_fit_to_run(bench, path)
    scenario = benches.scenario_for(bench, path, name, overrides)
    if not bench.tachometer and "tachometer" not in bench.virtual:
        raise InputError(
            f"{path}: a run needs a tachometer; list one, or add it to virtual = [...]"
        )
    try:
        with realtime(scenario, bench) if bench.virtual else on_bench(bench) as backend:
            yield scenario, backend
    except PortError as error:
        raise InputError(f"{path}: {benches.ended_simulator(bench) or error}") from None
