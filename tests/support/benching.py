"""Drivers against their virtual devices, frame by frame, with no controller."""

import contextlib
import re
import select
import sys
import threading
from pathlib import Path

from msgspec import structs

from hal.bench import ROLES, Bench, CanSettings
from hal.opening import Ports, port_name
from hal.ports.can_bus import MemoryBus
from hal.ports.clocks import SimulatedClock
from hal.ports.memory import MemoryPort
from hal.rig import Rig
from hal.samples import ALL_RELEASED, Commands, Inputs
from running import scenario
from sim_hw.devices.fitting import Fitting
from sim_hw.world import World

MS = 1_000_000
DOCS = Path(__file__).parents[2] / "docs"
SAMPLE_LISTS = [name for name in Inputs.__struct_fields__[2:] if name != "second"]
_EXTRAS = ("traction", "card", "cab", "gnss", "gyro", "radio", "accelerometer", "radar")


def settings_for(role, protocol=None, **keys):
    """As the simulator's train carries it."""
    fitting = Fitting(extras=_EXTRAS, protocols={role: protocol} if protocol else {})
    return structs.replace(getattr(fitting.bench(), role)[0], **keys)


def bench_of(*devices):
    roles = {role: tuple(one for one in devices if one.role == role) for role in ROLES}
    return Bench(bus=Fitting().bench().bus, **roles)


class Tap:
    """A port whose input a test can change, and whose output it can hold back."""

    backlog = False

    def __init__(self, port):
        self.port, self.up, self.change, self.held = port, True, None, None

    def read(self):
        data = self.port.read()
        if not self.up:
            return data[:0]
        return self.change(data) if self.change else data

    def write(self, data):
        if self.held is not None:
            self.held.append(data)
        elif self.up:
            self.port.write(data)


class Rehearsal:
    """`talk` gives a frame's bytes or CAN frames, for a device that the simulator does not play."""

    def __init__(self, *devices, talk=None, **changes):
        self.bench, self.clock, self._talk = bench_of(*devices), SimulatedClock(), talk
        self.ports, self.far = Ports(), Ports()
        for unit, device in self.bench.devices:
            if isinstance(device, CanSettings):
                near, self.far.can[device.bus] = MemoryBus.pair()
                for end in (near, self.far.can[device.bus]):
                    end.shutdown()  # it holds nothing and works on, but would warn when collected
                self.tap = self.ports.can[device.bus] = Tap(near)
            else:
                name = port_name(device, unit)
                near, self.far.serial[name] = MemoryPort.pair()
                self.tap = self.ports.serial[name] = Tap(near)
        chosen = scenario(fitting=Fitting(extras=_EXTRAS), **changes)
        self.world = World(chosen, Bench() if talk else self.bench, self.far.can, self.far.serial)
        self.train, self.virtual = self.world.train, self.world._devices
        self.rig = Rig(self.bench, self.ports, self.clock, boot_id=1)
        self.status = self.rig.devices[0]
        self.frames, self.traffic = [], []

    @property
    def now_ns(self):
        return self.clock.now_ns()

    def run(self, frames, outputs=0, **commands):
        """The inputs of those frames."""
        for _ in range(frames):
            self.frames.append(self.rig.read())
            self.rig.keep_links_alive()
            self.rig.write(Commands(outputs, **commands))
            self.traffic.append(self.rig.traffic())
            self.idle(10 * MS)
        return self.frames[-frames:]

    def release(self):
        self.run(80, ALL_RELEASED)
        assert self.train.relays.closed == ALL_RELEASED

    def idle(self, span_ns):
        until_ns = self.now_ns + span_ns
        self.world.receive()
        if self._talk:
            for far in (self.far.serial | self.far.can).values():
                far.write(self._talk(self.now_ns))
        self.world.advance(until_ns)
        self.clock.wait_until(until_ns)

    def sent(self):
        return [one.sent for serial, _ in self.traffic for one in serial.values() if one.sent]


def samples_in(frames, *lists):
    return [
        one for frame in frames for name in lists or SAMPLE_LISTS for one in getattr(frame, name)
    ]


def guide_block(language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (DOCS / "bench.md").read_text("utf-8"), re.S)
    return next(block for block in blocks if containing in block)


def install_driver(monkeypatch, folder, source, entry_points):
    """As pip would: a module, and its distribution's metadata beside it."""
    module = re.search(r"= (\w+):", entry_points)[1]
    (folder / f"{module}.py").write_text(source, "utf-8")
    info = folder / f"{module}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[footplate.drivers]\n{entry_points}\n")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, module, raising=False)


@contextlib.contextmanager
def in_background(step):
    """Repeats `step`, which must not block for long."""
    ending = threading.Event()

    def repeat():
        while not ending.is_set():
            step()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ending.set()
        thread.join()


def null_modem(one, other):
    """Joins two pseudo-terminals, so that two programs can each open a serial port."""

    def carry():
        for port in select.select([one, other], [], [], 0.02)[0]:
            port.fetch()
            (other if port is one else one).write(port.read())

    return in_background(carry)
