"""Virtual traction and brake devices: a CiA 401 module and a Modbus unit, wired to the drive."""

import random

from hal.drivers.traction import (
    ANALOGUE_OUTPUTS,
    AUTOMATIC,
    DOORS_CLOSED,
    INPUT_COUNT,
    REGISTERS,
    RPDO2,
    ModbusTractionSettings,
    TractionSettings,
)
from hal.protocols import canopen, modbus
from hal.protocols.canopen import CanFrame
from sim_hw.devices.base import NEVER_NS
from sim_hw.devices.canopen_node import CanopenNode, Entry, Place
from sim_hw.devices.polled import ModbusUnit, RefusalError
from sim_hw.vehicle.train import SimulatedTrain

_DOORS, _TRACTION, _BRAKE = (0x6200, 1), (0x6411, 1), (0x6411, 2)
_ERROR_VALUES = {_DOORS: (0x6207, 1), _TRACTION: (0x6444, 1), _BRAKE: (0x6444, 2)}
_WATCHDOG = (0x1016, 1)
_COMMUNICATION_ERROR = 0x11


class Terminals:
    """The wires between either device and the train, with the faults that they can have."""

    def __init__(
        self, settings: TractionSettings | ModbusTractionSettings, train: SimulatedTrain
    ) -> None:
        self._drive = train.fit_drive()
        self._mps2_a_count = settings.full_scale_mps2 / settings.full_scale_counts

    def demand(self, traction: int, brake: int, faults: dict[str, float]) -> None:
        if "stuck" not in faults:
            if "wrong" in faults:
                traction, brake = brake, traction
            self._drive.traction_demand_mps2 = max(traction, 0) * self._mps2_a_count
            self._drive.brake_demand_mps2 = max(brake, 0) * self._mps2_a_count

    def release_doors(self, released: bool, faults: dict[str, float]) -> None:
        if "stuck" not in faults:
            self._drive.doors_released = released

    def inputs(self) -> int:
        drive = self._drive
        return DOORS_CLOSED * (not drive.doors_open) | AUTOMATIC * drive.selected


class VirtualTractionModule(CanopenNode):
    """Sets its outputs as told, and to their error values when the host's heartbeat stops."""

    def __init__(
        self, settings: TractionSettings, unit: int, chance: random.Random, train: SimulatedTrain
    ) -> None:
        self._terminals = Terminals(settings, train)
        self._trip_ns = NEVER_NS
        super().__init__(settings, unit, chance)
        self._host_id = canopen.HEARTBEAT + settings.host_node
        self.accepted_ids |= {canopen.RPDO1 + self.node, RPDO2 + self.node, self._host_id}

    def wake(self, now_ns: int) -> None:
        if now_ns >= self._trip_ns:
            self._trip(now_ns)
        super().wake(now_ns)

    def _factory_objects(self) -> dict[Place, Entry]:
        return {
            (0x1000, 0): Entry(4, 0x000B_0191, writable=False),
            _WATCHDOG: Entry(4, 0),
            (0x1A00, 1): Entry(4, 0x6000_0108),
            _DOORS: Entry(1, 0),
            (0x6206, 1): Entry(1, 0xFF),
            (0x6207, 1): Entry(1, 0),
            **{(0x6411, output): Entry(2, 0) for output in (1, 2)},
            **{(0x6443, output): Entry(1, 1) for output in (1, 2)},
            **{(0x6444, output): Entry(4, 0) for output in (1, 2)},
        }

    def _next_wake_ns(self) -> int:
        return min(super()._next_wake_ns(), self._trip_ns)

    def _hear(self, item: CanFrame, now_ns: int) -> None:
        operational = self.state == canopen.OPERATIONAL
        if item.id == self._host_id:
            if watchdog_ms := self.objects[_WATCHDOG].value & 0xFFFF:
                self._trip_ns = now_ns + watchdog_ms * 1_000_000
                self.wake_ns = min(self.wake_ns, self._trip_ns)
        elif item.id == canopen.RPDO1 + self.node:
            if operational and item.data:
                self._write_object(_DOORS, item.data[0], now_ns)
        elif item.id == RPDO2 + self.node:
            if operational and len(item.data) == ANALOGUE_OUTPUTS.size:
                self.objects[_TRACTION].value, brake, _, _ = ANALOGUE_OUTPUTS.unpack(item.data)
                self._write_object(_BRAKE, brake, now_ns)
        else:
            super()._hear(item, now_ns)

    def _write_object(self, place: Place, value: int, now_ns: int) -> None:
        super()._write_object(place, value, now_ns)
        objects = self.objects
        if place == _DOORS:
            self._terminals.release_doors(bool(value & 1), self.faults)
        elif place == _BRAKE:
            self._terminals.demand(objects[_TRACTION].value, value, self.faults)

    def _pdo_data(self, now_ns: int) -> bytes:
        return bytes([self._terminals.inputs()])

    def _trip(self, now_ns: int) -> None:
        self._trip_ns = NEVER_NS
        for place, error_value in _ERROR_VALUES.items():
            self._write_object(place, self.objects[error_value].value, now_ns)
        self.state = canopen.PRE_OPERATIONAL
        report = canopen.HEARTBEAT_LOST.to_bytes(2, "little") + bytes([_COMMUNICATION_ERROR])
        self._send(CanFrame(canopen.EMERGENCY + self.node, report.ljust(8, b"\0")), now_ns)


class VirtualModbusTraction(ModbusUnit):
    """Has no watchdog: its outputs stay as they were last written."""

    def __init__(
        self,
        settings: ModbusTractionSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._terminals = Terminals(settings, train)
        self._addresses = {
            modbus.WRITE_REGISTERS: settings.register,
            modbus.WRITE_COIL: settings.doors_coil,
            modbus.READ_INPUTS: settings.first_input,
        }

    def _serve(self, request: modbus.Request, now_ns: int) -> bytes:
        if request.function not in self._addresses:
            raise RefusalError(modbus.NO_FUNCTION)
        if request.address != self._addresses[request.function]:
            raise RefusalError(modbus.NO_ADDRESS)
        if request.function == modbus.WRITE_COIL:
            self._terminals.release_doors(request.value == modbus.COIL_ON, self.faults)
        elif request.is_read and request.value <= INPUT_COUNT:
            return bytes([self._terminals.inputs()])
        elif len(request.data) == REGISTERS.size:
            traction, brake = REGISTERS.unpack(request.data)
            self._terminals.demand(traction, brake, self.faults)
        else:
            raise RefusalError(modbus.BAD_VALUE)
        return b""
