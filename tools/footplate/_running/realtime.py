"""A run on the wall clock, with the simulator in another process behind pseudo-terminals.

The controller meets the simulator only at its ports. Beside them, two pipes carry JSON lines for
the referee: scenario, time zero and commands one way; bench and then news the other.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import msgspec

from footplate._errors import InputError
from footplate._running.backends import OnBench
from footplate._running.mixing import Coupling, mix
from hal.bench import Bench
from hal.ports import pty_port
from hal.rig import Ports, open_ports
from hal.samples import Inputs
from sim_hw.scenario import Scenario
from sim_hw.world import News

_EXIT_WAIT_S = 5.0
_MAX_COMMAND = 500  # short enough for a pipe to take whole or not at all


class SimulatorError(Exception):
    pass


def require_pseudo_terminals(what: str) -> None:
    if not pty_port.available():
        raise InputError(
            f"{what} needs pseudo-terminals, and this system has none; run in lockstep"
        )


class RealTime(OnBench):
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
        self._coupling = None
        if real is not None:
            self.way, self._coupling = "bench", Coupling(real)

    def begin(self, memory: Path) -> None:
        os.set_blocking(self._reports, False)
        super().begin(memory)
        self._orders.write(msgspec.json.encode([self.epoch_ns, str(memory.resolve())]) + b"\n")
        os.set_blocking(self._orders.fileno(), False)

    def command(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._orders.write(msgspec.json.encode(text[:_MAX_COMMAND]) + b"\n")

    def exchange(self, next_frame_ns: int, inputs: Inputs | None) -> News | None:
        if self._coupling and inputs:
            for command in self._coupling.commands(inputs):
                self.command(command)
        try:
            chunk = os.read(self._reports, 1 << 16)
        except BlockingIOError:
            return None
        if not chunk:
            raise SimulatorError("the simulator's process has ended")
        return self._parse(chunk)

    def end(self) -> News | None:
        self._orders.close()
        os.set_blocking(self._reports, True)
        return self._parse(b"".join(iter(lambda: os.read(self._reports, 1 << 16), b"")))

    def _parse(self, chunk: bytes) -> News | None:
        *lines, self._pending = (self._pending + chunk).split(b"\n")
        merged = News([], [], False)
        for news in map(self._decode, lines):
            merged.truths += news.truths
            merged.events += news.events
            merged.settled, merged.transmitter_share = news.settled, news.transmitter_share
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
        with open(orders.fileno(), "wb", closefd=False) as whole:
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
        try:
            process.wait(_EXIT_WAIT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
