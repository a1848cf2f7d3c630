"""The world on the wall clock, behind pseudo-terminals or real ports."""

import contextlib
import os
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from msgspec import structs

from hal.interfaces import Clock
from hal.ports.pty_port import FOLDER_PREFIX, PtyPort
from sim_hw.commands import Command, parse
from sim_hw.devices.slcan_adapter import VirtualSlcanAdapter
from sim_hw.devices.wiring import CanEnd, SerialEnd
from sim_hw.real_ports import RealBus, RealSerial
from sim_hw.scenario import Scenario
from sim_hw.taps import CanTap, Claims, SerialTap
from sim_hw.world import World

_POLL_NS = 500_000  # not every real port has a descriptor to wait on
_JANITOR = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


def _parse_typed(line: bytes) -> Command:
    return parse(line.decode(errors="replace"))


class Server:
    """The world with its ports, which it serves as the clock goes."""

    def __init__(
        self,
        scenario: Scenario,
        folder: Path,
        ports: Mapping[str, PtyPort | RealSerial | RealBus],
        tapped: bool,
    ) -> None:
        """`ports` are by the name of their wire. With `tapped`, their traffic is kept."""
        self.folder = folder
        self.bench = bench = scenario.fitting.bench(lambda name: str(folder / name))
        self.commands_ended = False
        self.on_command: Callable[[Command], None] | None = None
        self.claims = Claims()
        self.can_taps: dict[str, CanTap] = {}  # by bus
        self.serial_taps: dict[str, SerialTap] = {}  # by wire
        self._terminals = [one for one in ports.values() if isinstance(one, PtyPort)]
        self._real = [one for one in ports.values() if not isinstance(one, PtyPort)]
        self._commands: list[PtyPort | int] = []
        self._decode: Callable[[bytes], Command] = _parse_typed
        self._unread = b""
        buses: dict[str, CanEnd] = {}
        for name, wire in scenario.fitting.buses.items():
            port, bitrate = ports[wire], bench.bus[name].bitrate
            buses[name] = port if isinstance(port, RealBus) else VirtualSlcanAdapter(port, bitrate)
        serial: dict[str, SerialEnd] = {
            wire: port
            for wire, port in ports.items()
            if wire in scenario.fitting.serial_wires and not isinstance(port, RealBus)
        }
        if tapped:
            self.can_taps = {
                name: CanTap(end, self.claims, lambda: self.world.now_ns)
                for name, end in buses.items()
            }
            self.serial_taps = {wire: SerialTap(end) for wire, end in serial.items()}
        if night := scenario.night:
            night = structs.replace(night, length_s=night.wall_clock_length_s)
        self.world: World = World(
            structs.replace(scenario, night=night),
            bench,
            self.can_taps or buses,
            self.serial_taps or serial,
        )
        if tapped:
            self.world.pass_claims_to(self.claims.hear_on_link)

    def take_commands_from(
        self, descriptor: int, decode: Callable[[bytes], Command] = _parse_typed
    ) -> None:
        """One a line, by default as a person types them. The input's end sets `commands_ended`."""
        self._commands, self._decode = [descriptor], decode

    def serve_until(self, clock: Clock, until_ns: int) -> None:
        world = self.world
        while world.now_ns < until_ns:
            wait_ns = min(world.next_due_ns(), until_ns) - clock.now_ns()
            if self._real:
                wait_ns = min(wait_ns, _POLL_NS)
            watched: list[PtyPort | int] = [port for port in self._terminals if port.up]
            readable, _, _ = select.select(watched + self._commands, [], [], max(wait_ns, 0) / 1e9)
            # Fetched before the clock is read, so that nothing is dated before it was sent.
            for port in readable:
                if isinstance(port, int):
                    self._read_commands(port)
                else:
                    port.fetch()
            arrived = [real for real in self._real if real.fetch()]
            world.advance(clock.now_ns())
            if readable or arrived:
                world.receive()

    def _read_commands(self, descriptor: int) -> None:
        chunk = os.read(descriptor, 4096)
        if not chunk:
            self._commands, self.commands_ended = [], True
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        for line in filter(bytes.strip, lines):
            command = self._decode(line)
            if self.on_command:
                self.on_command(command)
            self.world.command(command)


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
def serve(
    scenario: Scenario,
    real: Mapping[str, RealSerial | RealBus] | None = None,
    tapped: bool = False,
) -> Iterator[Server]:
    """A wire that is not among the `real` ports gets a pseudo-terminal."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(_folder_for_links())
        ports: dict[str, PtyPort | RealSerial | RealBus] = dict(real or {})
        for name in (*scenario.fitting.buses.values(), *scenario.fitting.serial_wires):
            if name not in ports:
                ports[name] = stack.enter_context(contextlib.closing(PtyPort(folder / name)))
        yield Server(scenario, folder, ports, tapped)
