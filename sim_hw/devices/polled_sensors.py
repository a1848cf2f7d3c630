"""A virtual Modbus encoder, and the two virtual position readers."""

import math
import random
from abc import abstractmethod

from firmware_py.model.line import Line
from hal.bench import ModbusEncoderSettings, ModbusReaderSettings, RegisterSettings, WcsSettings
from hal.protocols import modbus, registers, wcs
from hal.protocols.modbus import Request
from sim_hw.devices.polled import ModbusUnit, PolledDevice, RefusalError
from sim_hw.devices.shaft import Shaft
from sim_hw.trackside.transmitters import Transmitters
from sim_hw.vehicle.train import SimulatedTrain

_TABLES = {modbus.READ_HOLDING: "holding", modbus.READ_INPUT_REGISTERS: "input"}


class _RegisterUnit(ModbusUnit):
    """A Modbus sensor that keeps its reading in registers."""

    def __init__(self, settings: RegisterSettings, unit: int, chance: random.Random) -> None:
        super().__init__(settings, unit, chance)
        self._layout = settings

    @abstractmethod
    def _registers(self, now_ns: int) -> dict[int, bytes]: ...

    def _serve(self, request: Request, now_ns: int) -> bytes:
        if _TABLES.get(request.function) != self._layout.table:
            raise RefusalError(modbus.NO_FUNCTION)
        asked, span = range(request.address, request.address + request.value), self._layout.span
        if asked[0] not in span or asked[-1] not in span:
            raise RefusalError(modbus.NO_ADDRESS)
        held = self._registers(now_ns)
        return b"".join(held.get(register, b"\0\0") for register in asked)

    def _laid_out(self, count: int, flags: int = 0) -> dict[int, bytes]:
        layout = self._layout
        code = registers.to_gray(count) if layout.coding == "gray" else count
        data = registers.split(code | flags, layout.words, layout.word_order)
        return {layout.register + n: data[2 * n : 2 * n + 2] for n in range(layout.words)}


class VirtualModbusEncoder(_RegisterUnit):
    """Holds its shaft's count in Modbus registers."""

    def __init__(
        self,
        settings: ModbusEncoderSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
    ) -> None:
        super().__init__(settings, unit, chance)
        self.shaft = Shaft(train, unit, chance)
        self._steps_per_turn = settings.steps_per_turn * (-1 if settings.reversed else 1)
        self._modulus = settings.modulus

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self.shaft.set_faults(faults, now_ns)

    def _registers(self, now_ns: int) -> dict[int, bytes]:
        return self._laid_out(self.shaft.count(now_ns, self._steps_per_turn, self._modulus))


class _Head:
    """The measuring part of a position reader: its antenna's place, as any fault distorts it."""

    def __init__(self, reader: ModbusReaderSettings | WcsSettings, train: SimulatedTrain) -> None:
        self._reader = reader
        self._train = train
        self._position_m: float | None = None

    def position_m(self, faults: dict[str, float], now_ns: int) -> float:
        if self._position_m is None or "stuck" not in faults:
            true_m = self._train.position_m(now_ns, self._reader.antenna_offset_m)
            self._position_m = true_m + faults.get("wrong", 0.0)
        return self._position_m

    def count_at(self, position_m: float) -> int:
        reader = self._reader
        along_m = (position_m - reader.offset_m) * (-1 if reader.reversed else 1)
        return math.floor(along_m * 1000 / reader.count_mm)


class VirtualModbusReader(_RegisterUnit):
    """A Modbus decoder for the coded cable. It has a position wherever a cable is fed."""

    def __init__(
        self,
        settings: ModbusReaderSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        line: Line,
        transmitters: Transmitters,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._reader = settings
        self._head = _Head(settings, train)
        self._cables = line.cables()
        self._transmitters = transmitters

    def _registers(self, now_ns: int) -> dict[int, bytes]:
        reader, position_m = self._reader, self._head.position_m(self.faults, now_ns)
        count = self._head.count_at(position_m)
        valid = (
            0 <= count < 1 << reader.bits
            and self._transmitters.is_on(position_m)
            and any(cable.start_m <= position_m < cable.end_m for cable in self._cables)
        )
        flag = 0 if reader.valid_bit is None else (valid == reader.valid_when) << reader.valid_bit
        if reader.valid_register is None:
            return self._laid_out(count * valid, flag)
        return self._laid_out(count * valid) | {reader.valid_register: flag.to_bytes(2, "big")}


class VirtualWcsHead(PolledDevice):
    """A WCS head on a single coded rail, which begins at `offset_m`."""

    def __init__(
        self, settings: WcsSettings, unit: int, chance: random.Random, train: SimulatedTrain
    ) -> None:
        super().__init__(settings, unit, chance)
        self.flags = 0
        self._train = train
        self._head = _Head(settings, train)

    def _requests_in(self, chunk: bytes) -> list[bytes]:
        asked = ((byte, wcs.decode_request(byte)) for byte in chunk)
        return [bytes([byte]) for byte, request in asked if request and request[0] == self.node]

    def _reply_to(self, request: bytes, now_ns: int) -> bytes:
        count = self._head.count_at(self._head.position_m(self.faults, now_ns))
        on_rail = 0 <= count < wcs.RAIL_COUNTS
        reply = wcs.Reply(self.node, count * on_rail, self.flags | (0 if on_rail else wcs.OFF_RAIL))
        with_speed = wcs.decode_request(request[0]) == (self.node, True)
        return wcs.encode_reply(reply, self._train.speed_mps if with_speed else None)
