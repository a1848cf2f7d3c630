"""Virtual Modbus relay boards, wired to the train's brakes, with each contact fed to an input."""

import random

from firmware_py.model.events import Event
from hal.bench import RelaySettings
from hal.protocols import modbus
from hal.protocols import relay_boards as boards
from hal.protocols.modbus import Request
from sim_hw.devices.base import NEVER_NS
from sim_hw.devices.contacts import Contacts
from sim_hw.devices.polled import ModbusUnit, RefusalError
from sim_hw.vehicle.train import SimulatedTrain

_MOST_TICKS = 255


class VirtualRelayBoard(ModbusUnit):
    """A Modbus relay board with no watchdog: each relay stays as it was last told."""

    def __init__(
        self,
        settings: RelaySettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        events: list[Event],
    ) -> None:
        super().__init__(settings, unit, chance)
        self.contacts = Contacts(unit, settings.relays, settings.series_contacts, train, events)
        self._relays = range(settings.relays)
        self._feedback = settings.feedback
        self._power_up()

    def wake(self, now_ns: int) -> None:
        self._run_timers(now_ns)
        if now_ns >= self.contacts.switch_ns:
            self.contacts.switch(now_ns, "welded" in self.faults)
        super().wake(now_ns)

    def _power_up(self) -> None:
        """Give the board its factory settings."""

    def _run_timers(self, now_ns: int) -> None:
        """Drop the relays that are due."""

    def _next_wake_ns(self) -> int:
        return min(super()._next_wake_ns(), self.contacts.switch_ns)

    def _serve(self, request: Request, now_ns: int) -> bytes:
        function, address, value = request.function, request.address, request.value
        if function in (modbus.READ_COILS, modbus.READ_INPUTS):
            read = self._read_coil if function == modbus.READ_COILS else self._read_input
            bits = sum(read(address + n) << n for n in range(value))
            return bits.to_bytes(request.data_bytes, "little")
        if function == modbus.WRITE_COIL and value in (0, modbus.COIL_ON):
            self._write_coil(address, bool(value), now_ns)
        elif function == modbus.WRITE_COILS and len(request.data) == (value + 7) // 8:
            bits = int.from_bytes(request.data, "little")
            for n in range(value):
                self._write_coil(address + n, bool(bits >> n & 1), now_ns)
        else:
            known = function in (modbus.WRITE_COIL, modbus.WRITE_COILS)
            raise RefusalError(modbus.BAD_VALUE if known else modbus.NO_FUNCTION)
        return b""

    def _read_coil(self, address: int) -> int:
        return self._bit(self.contacts.coils, address, "coils")

    def _read_input(self, address: int) -> int:
        return self._bit(self.contacts.closed, address, "inputs")

    def _bit(self, bits: int, relay: int, table: str) -> int:
        if relay not in self._relays:
            raise RefusalError(modbus.NO_ADDRESS)
        return bits >> relay & 1 ^ ("wrong" in self.faults and table == self._feedback)

    def _write_coil(self, address: int, on: bool, now_ns: int) -> None:
        if address not in self._relays:
            raise RefusalError(modbus.NO_ADDRESS)
        if "stuck" not in self.faults:
            coils = self.contacts.coils & ~(1 << address) | on << address
            self.contacts.drive(coils, "command", now_ns)


class VirtualWatchdogBoard(VirtualRelayBoard):
    """A board like the ICP DAS tM-R5. Any request feeds its watchdog, the less safe reading."""

    def _power_up(self) -> None:
        switches = (boards.WRITE_CLEARS_TRIP, boards.WATCHDOG_ON, boards.TRIPPED)
        values = (
            at + n for at in (boards.SAFE_VALUES, boards.POWER_ON_VALUES) for n in self._relays
        )
        self.switches = dict.fromkeys((*switches, *values), False) | {boards.RESTARTED: True}
        self.ticks = 0
        self._trip_ns = NEVER_NS

    def _run_timers(self, now_ns: int) -> None:
        if now_ns >= self._trip_ns:
            self._trip_ns, self.switches[boards.TRIPPED] = NEVER_NS, True
            safe = sum(self.switches[boards.SAFE_VALUES + n] << n for n in self._relays)
            self.contacts.drive(safe, "watchdog", now_ns)

    def _next_wake_ns(self) -> int:
        return min(super()._next_wake_ns(), self._trip_ns)

    def _serve(self, request: Request, now_ns: int) -> bytes:
        try:
            if request.function in (modbus.READ_HOLDING, modbus.WRITE_REGISTER):
                return self._serve_register(request)
            return super()._serve(request, now_ns)
        finally:
            armed = self.switches[boards.WATCHDOG_ON] and self.ticks
            self._trip_ns = now_ns + self.ticks * boards.TICK_NS if armed else NEVER_NS

    def _serve_register(self, request: Request) -> bytes:
        if request.address != boards.WATCHDOG_TICKS:
            raise RefusalError(modbus.NO_ADDRESS)
        if request.value > (1 if request.is_read else _MOST_TICKS):
            raise RefusalError(modbus.BAD_VALUE)
        if request.is_read:
            return self.ticks.to_bytes(2, "big")
        self.ticks = request.value
        return b""

    def _read_coil(self, address: int) -> int:
        if address not in self.switches:
            return super()._read_coil(address)
        value = self.switches[address]
        self.switches[address] = value and address != boards.RESTARTED
        return value

    def _write_coil(self, address: int, on: bool, now_ns: int) -> None:
        switches = self.switches
        if address == boards.TRIPPED:
            switches[address] = switches[address] and not on
        elif address in switches:
            switches[address] = on
        elif switches[boards.TRIPPED] and not switches[boards.WRITE_CLEARS_TRIP]:
            raise RefusalError(modbus.FAILED)
        else:
            switches[boards.TRIPPED] = False
            super()._write_coil(address, on, now_ns)


class VirtualTimedBoard(VirtualRelayBoard):
    """A board like the Waveshare, assuming that a repeated timed "on" restarts its timer."""

    def _power_up(self) -> None:
        self._off_ns: dict[int, int] = {}  # by relay

    def _run_timers(self, now_ns: int) -> None:
        for relay in [relay for relay, off_ns in self._off_ns.items() if off_ns <= now_ns]:
            del self._off_ns[relay]
            self.contacts.drive(self.contacts.coils & ~(1 << relay), "watchdog", now_ns)

    def _next_wake_ns(self) -> int:
        return min([super()._next_wake_ns(), *self._off_ns.values()])

    def _serve(self, request: Request, now_ns: int) -> bytes:
        relay = request.address - boards.TIMED_ON
        if request.function != modbus.WRITE_COIL or relay not in self._relays:
            return super()._serve(request, now_ns)
        self._write_coil(relay, True, now_ns)
        self._off_ns[relay] = now_ns + request.value * boards.TICK_NS
        return b""

    def _write_coil(self, address: int, on: bool, now_ns: int) -> None:
        super()._write_coil(address, on, now_ns)
        if "stuck" not in self.faults:
            self._off_ns.pop(address, None)
