"""Traction and brake device: two analogue demands and the door release go out, two inputs come in.

The device is not vital. The brake module cuts the traction and applies the brakes whatever it says.
"""

import struct
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta

from hal.channels import CanChannel
from hal.drivers.base import SetupError
from hal.drivers.canopen_node import CanopenDriver, Setup, optional
from hal.drivers.modbus_sensors import question_for
from hal.drivers.polling import Answer, PolledDriver, PolledLine, Question
from hal.protocols import canopen, modbus
from hal.protocols.canopen import CanFrame
from hal.samples import Commands, Effort, Inputs, TractionFeedback
from hal.settings.base import NodeId, NodeSettings
from hal.settings.polled import ModbusSettings, Register

DOORS_CLOSED, AUTOMATIC = 0x01, 0x02  # the digital inputs; the others must be off
INPUT_COUNT = 2
RPDO2 = 0x300
ANALOGUE_OUTPUTS = struct.Struct("<4h")  # the second receive PDO, as CiA 401 maps it by default
REGISTERS = struct.Struct(">2H")

FullScaleMps2 = Annotated[float, Meta(ge=0.1, le=5)]
Counts = Annotated[int, Meta(ge=100, le=0x7FFF)]

_SEND_EVERY_NS = 40_000_000  # when nothing has changed
_FEEDBACK_PERIOD_MS = 40
_ON_EVENT_OR_TIMER = 0xFF


class TractionSettings(NodeSettings, frozen=True, kw_only=True, tag="cia401"):
    role = "traction"
    full_scale_mps2: FullScaleMps2 = 2.0  # what each output asks of the empty train at its top
    full_scale_counts: Counts = 0x7FFF
    watchdog_ms: Annotated[int, Meta(ge=100, le=1000)] = 200
    host_node: NodeId = 126  # not the brake's, whose heartbeat has rules of its own


class ModbusTractionSettings(ModbusSettings, frozen=True, kw_only=True):
    role = "traction"
    longest_wait_ms = 100
    full_scale_mps2: FullScaleMps2 = 2.0
    full_scale_counts: Counts = 10_000
    register: Register = 0  # the traction's; the brake's is the next
    doors_coil: Register = 0
    first_input: Register = 0

    @property
    def exchange_bytes(self) -> int:
        return 21

    @property
    def turns(self) -> int:
        return 3


def _counts(
    effort: Effort | None, settings: TractionSettings | ModbusTractionSettings
) -> tuple[int, int]:
    """Of the traction and the brake. With no effort given, the brake is full."""
    top = settings.full_scale_counts
    if effort is None:
        return 0, top
    scale = top / settings.full_scale_mps2
    return min(round(effort.traction_mps2 * scale), top), min(round(effort.brake_mps2 * scale), top)


def _feedback(bits: int, time_ns: int) -> TractionFeedback:
    return TractionFeedback(time_ns, bool(bits & DOORS_CLOSED), bool(bits & AUTOMATIC))


class Cia401TractionDriver(CanopenDriver):
    """Drives a CiA 401 module, which goes to full brake by itself when the heartbeat stops."""

    profile = 401

    def __init__(self, settings: TractionSettings, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._settings = settings
        self._heartbeat = canopen.heartbeat(settings.host_node, canopen.OPERATIONAL)
        self._sent: tuple[Effort | None, bool] = None, False
        self._due_ns = 0

    def write(self, now_ns: int, commands: Commands) -> None:
        wanted = commands.effort, commands.release_doors
        if not self.running or (wanted == self._sent and now_ns < self._due_ns):
            return
        self._sent, self._due_ns = wanted, now_ns + _SEND_EVERY_NS
        node, send = self._settings.node, self._channel.send
        send(self._heartbeat)
        send(CanFrame(canopen.RPDO1 + node, bytes([commands.release_doors])))
        counts = _counts(commands.effort, self._settings)
        send(CanFrame(RPDO2 + node, ANALOGUE_OUTPUTS.pack(*counts, 0, 0)))

    def _configure(self) -> Setup:
        settings = self._settings
        yield canopen.write(0x6200, 1, 0, 1)
        yield from optional(canopen.write(0x6206, 1, 0xFF, 1))
        yield from optional(canopen.write(0x6207, 1, 0, 1))
        for output, safe in enumerate(_counts(None, settings), 1):
            yield canopen.write(0x6411, output, safe, 2)
            yield from optional(canopen.write(0x6443, output, 1, 1))
            yield from optional(canopen.write(0x6444, output, safe, 4))
        watchdog = settings.host_node << 16 | settings.watchdog_ms
        yield canopen.write(0x1016, 1, watchdog, 4)
        if (found := (yield canopen.read(0x1016, 1))) != watchdog:
            raise SetupError(f"its watchdog reads back {found:08X}, not {watchdog:08X}")
        yield from optional(canopen.write(0x1800, 2, _ON_EVENT_OR_TIMER, 1))
        yield canopen.write(0x1800, 5, _FEEDBACK_PERIOD_MS, 2)

    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        valid = bool(data) and not data[0] >> INPUT_COUNT and not any(data[1:])
        if valid:
            inputs.tractions.append(_feedback(data[0], self._channel.since_ns))
        return valid


class ModbusTractionDriver(PolledDriver):
    """Drives a Modbus I/O unit: writes the demands, writes the door coil, and reads the inputs."""

    harmless_misses = 1  # its requests differ from one to the next

    def __init__(self, settings: ModbusTractionSettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._settings = settings
        self._commands = Commands()
        self._read = self._asked = modbus.Request(
            modbus.READ_INPUTS, settings.first_input, INPUT_COUNT
        )
        self._rota = self._rounds()
        self._refusals: dict[int, str] = {}  # by function

    def write(self, now_ns: int, commands: Commands) -> None:
        self._commands = commands

    def _rounds(self) -> Iterator[modbus.Request]:
        """Each is made at the moment when it is sent."""
        settings = self._settings
        while True:
            data = REGISTERS.pack(*_counts(self._commands.effort, settings))
            yield modbus.Request(modbus.WRITE_REGISTERS, settings.register, 2, data)
            yield modbus.write_coil(settings.doors_coil, self._commands.release_doors)
            yield self._read

    def _ask(self, now_ns: int) -> Question:
        self._asked = next(self._rota)
        return question_for(self._settings.node, self._asked)

    def _take(self, answer: Answer, inputs: Inputs) -> None:
        request, status = self._asked, self.status
        self._refusals.pop(request.function, None)
        if refusal := modbus.refusal(answer.content):
            status.errors += 1
            status.problem = self._refusals[request.function] = (
                f"it refuses function {request.function} at {request.address} ({refusal}); "
                "check register, doors_coil and first_input"
            )
        elif request is self._read and not self._refusals:
            inputs.tractions.append(_feedback(modbus.read_value(answer.content), answer.asked_ns))
            status.heard_ns, status.problem = answer.asked_ns, ""
