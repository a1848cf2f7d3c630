"""A virtual CiA 401 relay module, wired to the train's brakes, with each contact fed back."""

import random

from firmware_py.model.events import Event
from hal.bench import BrakeSettings
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame
from hal.protocols.relay_boards import with_second_contacts
from hal.samples import ALL_RELEASED
from sim_hw.devices.base import NEVER_NS
from sim_hw.devices.canopen_node import CanopenNode, Entry, Place
from sim_hw.devices.contacts import Contacts
from sim_hw.vehicle.train import SimulatedTrain

_RELAYS = 8
_FED_BACK = with_second_contacts(ALL_RELEASED)
_INPUTS, _OUTPUTS = (0x6000, 1), (0x6200, 1)
_ERROR_MODE, _ERROR_VALUE = (0x6206, 1), (0x6207, 1)
_WATCHDOG, _ERROR_STATE = (0x1016, 1), (0x1029, 1)
_ERROR_STATES = {0: canopen.PRE_OPERATIONAL, 2: canopen.STOPPED}
_COMMUNICATION_ERROR = 0x11


class VirtualBrakeModule(CanopenNode):
    """Switches the brake relays as told, and drops them when the host's heartbeat stops."""

    def __init__(
        self,
        settings: BrakeSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        events: list[Event],
    ) -> None:
        self.contacts = Contacts(unit, _RELAYS, settings.series_contacts, train, events)
        self._trip_ns = NEVER_NS
        super().__init__(settings, unit, chance)
        heartbeats = range(canopen.HEARTBEAT + 1, canopen.HEARTBEAT + canopen.NODE_MASK + 1)
        self.accepted_ids |= {canopen.RPDO1 + self.node, *heartbeats}

    def wake(self, now_ns: int) -> None:
        if now_ns >= self._trip_ns:
            self._trip(now_ns)
        if now_ns >= self.contacts.switch_ns:
            self.contacts.switch(now_ns, "welded" in self.faults)
            self._send_pdo(now_ns)
        super().wake(now_ns)

    def _factory_objects(self) -> dict[Place, Entry]:
        return {
            (0x1000, 0): Entry(4, 0x0003_0191, writable=False),
            _WATCHDOG: Entry(4, 0),
            _ERROR_STATE: Entry(1, 0),
            (0x1400, 1): Entry(4, canopen.RPDO1 + self.node, writable=False),
            (0x1400, 2): Entry(1, canopen.ON_PROFILE_EVENT, writable=False),
            (0x1600, 0): Entry(1, 1, writable=False),
            (0x1600, 1): Entry(4, 0x6200_0108, writable=False),
            (0x1A00, 1): Entry(4, 0x6000_0108),
            _INPUTS: Entry(1, 0, writable=False),
            _OUTPUTS: Entry(1, 0),
            _ERROR_MODE: Entry(1, 0xFF),
            _ERROR_VALUE: Entry(1, 0),
        }

    def _boot(self, now_ns: int) -> None:
        self._trip_ns = NEVER_NS
        super()._boot(now_ns)
        self._drive(0, "reset", now_ns)

    def _next_wake_ns(self) -> int:
        return min(super()._next_wake_ns(), self._trip_ns, self.contacts.switch_ns)

    def _hear(self, item: CanFrame, now_ns: int) -> None:
        watchdog = self.objects[_WATCHDOG].value
        if item.id == canopen.RPDO1 + self.node:
            self._hear_outputs(item.data, now_ns)
        elif item.id == canopen.HEARTBEAT + (watchdog >> 16 & 0xFF):
            if watchdog & 0xFFFF:
                self._trip_ns = now_ns + (watchdog & 0xFFFF) * 1_000_000
                self.wake_ns = min(self.wake_ns, self._trip_ns)
        else:
            super()._hear(item, now_ns)

    def _hear_outputs(self, data: bytes, now_ns: int) -> None:
        if self.state != canopen.OPERATIONAL:
            return
        if data:
            self._write_object(_OUTPUTS, data[0], now_ns)
        else:
            self._report(canopen.PDO_TOO_SHORT, now_ns)

    def _read_object(self, place: Place, now_ns: int) -> int:
        return (
            self._pdo_data(now_ns)[0] if place == _INPUTS else super()._read_object(place, now_ns)
        )

    def _write_object(self, place: Place, value: int, now_ns: int) -> None:
        if place == _OUTPUTS:
            if "stuck" not in self.faults:
                self._drive(value, "command", now_ns)
            return
        if place == _WATCHDOG and value != self.objects[place].value:
            self._trip_ns = NEVER_NS  # until the first heartbeat
        super()._write_object(place, value, now_ns)

    def _pdo_data(self, now_ns: int) -> bytes:
        return bytes([(self.contacts.closed ^ (0xFF if "wrong" in self.faults else 0)) & _FED_BACK])

    def _drive(self, coils: int, cause: str, now_ns: int) -> None:
        self.objects[_OUTPUTS].value = coils
        self.contacts.drive(coils, cause, now_ns)
        self.wake_ns = min(self.wake_ns, self.contacts.switch_ns)

    def _trip(self, now_ns: int) -> None:
        self._trip_ns = NEVER_NS
        chosen = self.objects[_ERROR_MODE].value
        safe = self.contacts.coils & ~chosen | self.objects[_ERROR_VALUE].value & chosen
        self._drive(safe, "watchdog", now_ns)
        self.state = _ERROR_STATES.get(self.objects[_ERROR_STATE].value, self.state)
        self._report(canopen.HEARTBEAT_LOST, now_ns)

    def _report(self, code: int, now_ns: int) -> None:
        report = code.to_bytes(2, "little") + bytes([_COMMUNICATION_ERROR])
        self._send(CanFrame(canopen.EMERGENCY + self.node, report.ljust(8, b"\0")), now_ns)
