"""The three ways to run. They differ in clock, in ports, and in whether the truth is known."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

from hal.bench import Bench
from hal.interfaces import Clock
from hal.ports.can_bus import MemoryBus
from hal.ports.clocks import MonotonicClock, SimulatedClock
from hal.ports.memory import MemoryPort
from hal.rig import Ports, open_ports
from hal.samples import Inputs
from sim_hw.commands import Command
from sim_hw.scenario import Scenario
from sim_hw.world import News, World


class Backend(Protocol):
    """What a controller runs on: a clock, ports, and perhaps a simulated world behind them."""

    way: str
    bench: Bench
    ports: Ports

    @property
    def clock(self) -> Clock: ...

    @property
    def epoch_ns(self) -> int:
        """Time zero, for another process that is to share the clock."""

    def begin(self, memory: Path) -> None:
        """Make this moment time zero. `memory` is the controller's non-volatile file."""

    def exchange(self, next_frame_ns: int, inputs: Inputs | None) -> News | None:
        """Between two frames: let the world run, and give what happened in it."""

    def command(self, command: Command) -> None:
        """For the simulator, if there is one."""

    def night(self) -> contextlib.AbstractContextManager[Ports]:
        """The ports that stay open while the controller is off."""

    def skip(self, now_ns: int, latest_ns: int, command_ns: int) -> int:
        """Skip a quiet part of the night, if the clock is simulated. Give the time reached."""

    def end(self) -> News | None: ...


class Lockstep:
    """The world in this process, on a simulated clock and wires in memory."""

    way = "lockstep"
    epoch_ns = 0

    def __init__(self, scenario: Scenario, buses: dict[str, tuple[MemoryBus, MemoryBus]]) -> None:
        self.clock = SimulatedClock()
        self.bench = scenario.fitting.bench()
        pairs = {name: MemoryPort.pair() for name in scenario.fitting.serial_wires}
        self.ports = Ports(
            {name: near for name, (near, _) in pairs.items()},
            {name: near for name, (near, _) in buses.items()},
        )
        self.world = World(
            scenario,
            self.bench,
            {name: far for name, (_, far) in buses.items()},
            {name: far for name, (_, far) in pairs.items()},
        )

    def begin(self, memory: Path) -> None:
        self.world.keep_memory_in(memory)
        self.world.advance(0)

    def exchange(self, next_frame_ns: int, inputs: Inputs | None) -> News:
        world = self.world
        world.receive()
        world.advance(next_frame_ns)
        return world.news()

    def command(self, command: Command) -> None:
        self.world.command(command)

    def night(self) -> contextlib.AbstractContextManager[Ports]:
        return contextlib.nullcontext(self.ports)  # the wake module reads all, so none fills up

    def skip(self, now_ns: int, latest_ns: int, command_ns: int) -> int:
        self.world.skip_towards(latest_ns, command_ns)
        return self.world.now_ns

    def end(self) -> News:
        return self.world.news()


@contextlib.contextmanager
def lockstep(scenario: Scenario) -> Iterator[Lockstep]:
    buses = {name: MemoryBus.pair() for name in scenario.fitting.buses}
    with contextlib.ExitStack() as stack:
        for bus in (end for pair in buses.values() for end in pair):
            stack.enter_context(bus)
        yield Lockstep(scenario, buses)


class OnBench:
    """Real ports on the wall clock, with no simulator."""

    way = "bench"

    def __init__(self, bench: Bench, ports: Ports, close_ports: Callable[[], None]) -> None:
        self.clock = MonotonicClock()
        self.bench = bench
        self.ports = ports
        self._close_ports = close_ports

    @property
    def epoch_ns(self) -> int:
        return self.clock.epoch_ns

    def begin(self, memory: Path) -> None:
        self.clock.restart()

    def exchange(self, next_frame_ns: int, inputs: Inputs | None) -> News | None:
        return None

    def command(self, command: Command) -> None:
        """There is no simulator here to tell."""

    def night(self) -> contextlib.AbstractContextManager[Ports]:
        self._close_ports()
        return open_ports(Bench(radio=self.bench.radio))

    def skip(self, now_ns: int, latest_ns: int, command_ns: int) -> int:
        return now_ns

    def end(self) -> News | None:
        return None


@contextlib.contextmanager
def on_bench(bench: Bench) -> Iterator[OnBench]:
    with contextlib.ExitStack() as stack:
        yield OnBench(bench, stack.enter_context(open_ports(bench)), stack.close)
