"""The world on the wall clock, behind pseudo-terminals."""

import contextlib
import os
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec import structs

from hal.interfaces import Clock
from hal.ports.pty_port import FOLDER_PREFIX, PtyPort
from sim_hw.commands import Command, parse
from sim_hw.devices.slcan_adapter import VirtualSlcanAdapter
from sim_hw.scenario import Scenario
from sim_hw.world import World

_JANITOR = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


def _parse_typed(line: bytes) -> Command:
    return parse(line.decode(errors="replace"))


class Server:
    def __init__(self, scenario: Scenario, ports: dict[str, PtyPort]) -> None:
        self.bench = bench = scenario.fitting.bench(lambda name: str(ports[name].path))
        self.commands_ended = False
        self._ports = ports.values()
        self._commands: list[PtyPort | int] = []
        self._decode: Callable[[bytes], Command] = _parse_typed
        self._unread = b""
        adapters = {
            name: VirtualSlcanAdapter(ports[wire], bench.bus[name].bitrate)
            for name, wire in scenario.fitting.buses.items()
        }
        if night := scenario.night:
            night = structs.replace(night, length_s=night.wall_clock_length_s)
        self.world = World(structs.replace(scenario, night=night), bench, adapters, ports)
        self.folder = ports["can"].path.parent

    def take_commands_from(
        self, descriptor: int, decode: Callable[[bytes], Command] = _parse_typed
    ) -> None:
        """One a line, by default as a person types them. The input's end sets `commands_ended`."""
        self._commands, self._decode = [descriptor], decode

    def serve_until(self, clock: Clock, until_ns: int) -> None:
        world = self.world
        while world.now_ns < until_ns:
            wait_ns = min(world.next_due_ns(), until_ns) - clock.now_ns()
            watched: list[PtyPort | int] = [port for port in self._ports if port.up]
            readable, _, _ = select.select(watched + self._commands, [], [], max(wait_ns, 0) / 1e9)
            # Fetched before the clock is read, so that nothing is dated before it was sent.
            for port in readable:
                if isinstance(port, int):
                    self._read_commands(port)
                else:
                    port.fetch()
            world.advance(clock.now_ns())
            if readable:
                world.receive()

    def _read_commands(self, descriptor: int) -> None:
        chunk = os.read(descriptor, 4096)
        if not chunk:
            self._commands, self.commands_ended = [], True
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        for line in filter(bytes.strip, lines):
            self.world.command(self._decode(line))


@contextlib.contextmanager
def _folder_for_links() -> Iterator[Path]:
    """It goes even if this process is killed: another process waits for that, and removes it."""
    with (
        tempfile.TemporaryDirectory(prefix=FOLDER_PREFIX, ignore_cleanup_errors=True) as folder,
        subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _JANITOR, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as janitor,
    ):
        try:
            yield Path(folder)
        finally:
            janitor.kill()


@contextlib.contextmanager
def serve(scenario: Scenario) -> Iterator[Server]:
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(_folder_for_links())
        ports = {
            name: stack.enter_context(contextlib.closing(PtyPort(folder / name)))
            for name in (*scenario.fitting.buses.values(), *scenario.fitting.serial_wires)
        }
        yield Server(scenario, ports)
