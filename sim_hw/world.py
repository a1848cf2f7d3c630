"""The whole simulated world. It runs on whatever time it is given, in lockstep or in real time."""

import random
from collections.abc import Callable, Mapping
from pathlib import Path

from msgspec import Struct

from firmware_py.model.events import Event
from hal.bench import Bench
from hal.samples import EMERGENCY_RELEASED, SERVICE_RELEASED, Display
from sim_hw import commands, faults
from sim_hw.devices import catalogue
from sim_hw.devices.base import NEVER_NS
from sim_hw.devices.link_device import LinkDevice
from sim_hw.devices.wiring import CanEnd, SerialEnd, SerialWire, connect
from sim_hw.injector import Injector, Part
from sim_hw.referee import Truth
from sim_hw.scenario import Scenario
from sim_hw.trackside.ground import Ground
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.telegrams import Telegrams
from sim_hw.vehicle import driver
from sim_hw.vehicle.memory import Memory
from sim_hw.vehicle.train import STEP_NS, SimulatedTrain

_REST_NS = 10_000_000_000  # the referee waits longer for a train that should go on
_STIRRING_NS = 3_000_000_000  # is simulated in full on both sides of a skip


class News(Struct):
    """What has happened in the world since it was last asked. The controller sees none of it."""

    truths: list[Truth]
    events: list[Event]
    settled: bool  # the train is at rest, and nothing more is due
    transmitter_share: float | None = None
    day_over: bool = False  # the train's next sleep ends the run


class World:
    def __init__(
        self,
        scenario: Scenario,
        bench: Bench,
        buses: Mapping[str, CanEnd],
        serial: Mapping[str, SerialEnd],
    ) -> None:
        """`buses` and `serial` hold the devices' end of each wire, by its name in the fitting."""
        self.now_ns = 0
        self.train = train = SimulatedTrain(scenario, random.Random(f"{scenario.seed} train"))
        self.memory = Memory()
        self._units = scenario.fitting.units
        self._events: list[Event] = []
        self._signalling = signalling = Signalling(scenario, self._events)
        self._driver = driver.Driver(scenario, train, signalling)
        self._ground = Ground(scenario, signalling, self.memory.as_read, self._events)
        self._card = scenario.card
        self._towed = self._card_disputed = False
        self._truths = [self.truth()]
        self._telegrams = telegrams = Telegrams(scenario, signalling)
        setting = catalogue.Setting(
            scenario, train, self._driver, signalling, telegrams, self._ground, self._events, {}
        )
        self._devices = [catalogue.build(one, unit, setting) for unit, one in bench.devices]
        self._wires = connect(bench, self._devices, buses, serial)
        parts: list[Part] = [*self._devices, *train.wheels, train, self.memory]
        self._injector = Injector(scenario.faults, parts, train, self._events)
        self._busy_ns = 0  # when the train last moved, or something was still to come
        self._stirred_ns = 0  # when it last moved or was released, or a fault came or went
        self._update_faults(0)

    @property
    def heard_controller(self) -> bool:
        return any(wire.heard for wire in self._wires)

    @property
    def display(self) -> Display | None:
        """What the desk shows the driver, unless it is dark."""
        return self._driver.display_at(self.now_ns)

    def pass_claims_to(self, take: Callable[[bytes, int], None]) -> None:
        """Those that a controller sends to any device on the safe link."""
        for device in self._devices:
            if isinstance(device, LinkDevice):
                device.on_claim = take

    def work_handle(self, handle: float | None) -> None:
        """As `Drive`, but by a program, for which a train at rest does not wait."""
        self._driver.hand_over(handle, by_hand=False)

    def keep_memory_in(self, path: Path) -> None:
        self.memory.path = path

    def receive(self) -> None:
        """Take in what the controller has sent, as of now."""
        for wire in self._wires:
            wire.receive(self.now_ns)

    def advance(self, to_ns: int) -> None:
        train = self.train
        while (step_end_ns := train.time_ns + STEP_NS) <= to_ns:
            self._run_devices(step_end_ns)
            if step_end_ns >= self._injector.change_ns:
                self._update_faults(step_end_ns)
            if step_end_ns % driver.PERIOD_NS == 0:
                self._act(step_end_ns)
            train.step()
            self._truths.append(self.truth())
        if to_ns > train.time_ns:
            self._run_devices(to_ns)
        self.now_ns = to_ns
        for wire in self._wires:
            wire.deliver(to_ns)

    def skip_towards(self, latest_ns: int, command_ns: int) -> None:
        """Pass over time in which a braked train stands and nothing is due, or up to a command.

        No time is simulated ahead of the command, since none would be if it were given by hand.
        """
        to_ns = min(latest_ns, self._injector.change_ns, self._ground.ats.next_order_ns)
        to_ns = (to_ns - _STIRRING_NS) // driver.PERIOD_NS * driver.PERIOD_NS
        to_ns = min(to_ns, -(-command_ns // driver.PERIOD_NS) * driver.PERIOD_NS)
        quiet = self.now_ns - self._stirred_ns > _STIRRING_NS and not self._ground.ats.order
        if quiet and to_ns > self.now_ns:
            self.now_ns = self.train.time_ns = to_ns
            self._truths.append(self.truth())
            for device in self._devices:
                device.skip_to(to_ns)

    def next_due_ns(self) -> int:
        """When something next happens without the controller."""
        arrivals_ns = [device.outbox[0][0] for device in self._devices if device.outbox]
        wakes_ns = [device.wake_ns for device in self._devices]
        return min(self.train.time_ns + STEP_NS, *arrivals_ns, *wakes_ns)

    def news(self) -> News:
        settled = self.now_ns - self._busy_ns >= _REST_NS and not self.train.speed_mps
        news = News(self._truths, self._events.copy(), settled, self._ground.transmitters.share)
        news.day_over = self._ground.ats.day_over
        self._truths = []
        self._events.clear()
        return news

    def command(self, command: commands.Command) -> None:
        """One that cannot be carried out becomes an event, and nothing more."""
        match command:
            case commands.AddFault(spec):
                try:
                    self._injector.add(faults.parse_from(spec, self._units, self.now_ns))
                except ValueError as error:
                    self.command(commands.Invalid(f"fault {spec}".strip(), str(error)))
            case commands.ClearFault(name):
                if not self._injector.clear(name, self.now_ns):
                    self.command(commands.Invalid(f"clear {name}", "no such fault lasts now"))
            case commands.GiveOrder(order):
                self._ground.ats.give(order, self.now_ns)
            case commands.Drive(handle):
                self._driver.hand_over(handle)
            case commands.Tow(time_ns, run_m, speed_mps):
                self.train.tow(time_ns, run_m, speed_mps)
                self._towed = True
            case commands.SetContacts(closed):
                self._events += self.train.relays.switch(-1, closed, "the real module", self.now_ns)
            case commands.Invalid(text, reason):
                self._events.append(Event(self.now_ns, "command_refused", f"{text}: {reason}"))

    def _act(self, now_ns: int) -> None:
        train, ground = self.train, self._ground
        train.change_cab(self._driver.far_cab_wanted)
        if train.direction != self._signalling.direction:
            self._signalling.turn(train.front_m)
            self._telegrams.turn()
            ground.turn(train.direction, train.front_m)
            self._driver.turn()
        self._signalling.update(now_ns, train.front_m, not train.speed_mps)
        ground.update(now_ns, train.direction * train.front_m)
        if ground.bedtime:
            ground.bedtime = False
            self._driver.leave(now_ns)
            self._signalling.close_for_the_night()
        self._driver.act(now_ns)
        if echo := self._driver.procedures.echo:
            self._card_disputed = echo != self._card
        self.memory.update()
        if train.speed_mps or train.relays.closed:
            self._stirred_ns = now_ns
        due = self._injector.change_ns != NEVER_NS or self._signalling.counting_down
        if train.speed_mps or due or ground.ats.busy or self._driver.busy:
            self._busy_ns = now_ns

    def truth(self) -> Truth:
        train, signalling = self.train, self._signalling
        drive = train.drive
        return Truth(
            train.time_ns,
            train.direction * train.front_m,
            train.speed_mps,
            train.direction * signalling.danger_m,
            train.pushed,
            train.direction * signalling.end_m,
            signalling.ends_at_a_signal,
            not train.relays.closed & EMERGENCY_RELEASED,
            not train.relays.closed & SERVICE_RELEASED,
            self._towed,
            self._driver.away,
            self._card_disputed,
            far_cab=train.facing < 0,
            automatic=drive is not None and drive.selected,
            doors_released=drive is not None and drive.doors_released,
            doors_open=drive is not None and drive.doors_open,
            energy_kwh=None if drive is None else train.meter.net_kwh,
        )

    def _run_devices(self, to_ns: int) -> None:
        for device in self._devices:
            while device.wake_ns <= to_ns:
                device.wake(device.wake_ns)

    def _update_faults(self, now_ns: int) -> None:
        self._injector.update(now_ns)
        self._stirred_ns = now_ns
        for wire in self._wires:
            if isinstance(wire, SerialWire):
                wire.update_plug()
