"""Sensors that keep their reading in Modbus registers: an encoder, and a position reader."""

from abc import abstractmethod

from hal.drivers.polling import Answer, PolledDriver, PolledLine, Question, measured
from hal.protocols import modbus, registers
from hal.samples import INPUT_TIMEOUT_NS, Inputs, Instant, PositionReading, TachometerSample
from hal.settings import ModbusEncoderSettings, ModbusReaderSettings, RegisterSettings, WcsSettings

_FUNCTIONS = {"holding": modbus.READ_HOLDING, "input": modbus.READ_INPUT_REGISTERS}
_MOST_TURNS_PER_S2 = 20.0  # far beyond a train's, to allow for a wheel that slips


def question_for(node: int, request: modbus.Request, needs_reply: bool = True) -> Question:
    head = modbus.reply_head(node, request)
    size = len(head) + (request.data_bytes if request.is_read else 0) + 2
    heads = head, modbus.refusal_head(node, request)
    return Question(modbus.encode_request(node, request), size, heads, needs_reply)


def reading_at(
    count: int, time: Instant, reader: ModbusReaderSettings | WcsSettings
) -> PositionReading:
    cell_m = reader.count_mm / 1000
    position_m = reader.offset_m + (count + 0.5) * (-cell_m if reader.reversed else cell_m)
    return PositionReading(time, position_m, cell_m, reader.antenna_offset_m)


class _RegisterDriver(PolledDriver):
    """Base of the Modbus sensors: asks for the same registers at every turn."""

    def __init__(self, settings: RegisterSettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._layout = settings
        span = settings.span
        request = modbus.Request(_FUNCTIONS[settings.table], span.start, len(span))
        self._question = question_for(settings.node, request)

    @abstractmethod
    def _take_count(self, count: int, data: bytes, time: Instant, inputs: Inputs) -> str:
        """Add the sample to `inputs`, or say what is wrong with it."""

    def _ask(self, now_ns: int) -> Question:
        return self._question

    def _take(self, answer: Answer, inputs: Inputs) -> None:
        layout, status = self._layout, self.status
        if refusal := modbus.refusal(answer.content):
            problem = f"it refuses register {layout.register} ({refusal}); check register and table"
        else:
            data = modbus.read_data(answer.content)
            code = self._value(data, layout.register, layout.words) & (1 << layout.bits) - 1
            count = registers.from_gray(code) if layout.coding == "gray" else code
            time = measured(answer, layout.refresh_ms, inputs.now_ns)
            problem = self._take_count(count, data, time, inputs)
        status.problem = problem
        if problem:
            status.errors += 1
        else:
            status.heard_ns = answer.asked_ns

    def _value(self, data: bytes, register: int, words: int) -> int:
        start = 2 * (register - self._layout.span.start)
        return registers.join(data[start : start + 2 * words], self._layout.word_order)


class ModbusEncoderDriver(_RegisterDriver):
    """Turns a Modbus encoder's counts into wheel turns.

    The encoder is assumed to sample as the request ends, as a CAN encoder does on SYNC.
    """

    def __init__(self, settings: ModbusEncoderSettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._modulus = settings.modulus
        self._steps_per_turn = settings.steps_per_turn
        self._sign = -1 if settings.reversed else 1
        self._last: tuple[int, int] | None = None  # count and time
        self._steps = 0
        self._steps_per_s = 0.0

    def _take_count(self, count: int, data: bytes, time: Instant, inputs: Inputs) -> str:
        if count >= self._modulus:
            return "its count lies beyond its range; check word_order and range_turns"
        continuous = self._last is not None and self._advance(count, time.best_ns, *self._last)
        self._last = count, time.best_ns
        turns = self._sign * self._steps / self._steps_per_turn
        inputs.tachometers.append(
            TachometerSample(
                self.status.unit, time.best_ns, turns, continuous, 1 / self._steps_per_turn
            )
        )
        return ""

    def _advance(self, count: int, time_ns: int, last_count: int, last_ns: int) -> bool:
        """Undo a wrap, and say whether no whole range can have passed unseen."""
        half, span_s = self._modulus // 2, (time_ns - last_ns) / 1e9
        step = (count - last_count + half) % self._modulus - half
        most_per_s = abs(self._steps_per_s) + _MOST_TURNS_PER_S2 * self._steps_per_turn * span_s
        self._steps += step
        # After a longer silence the encoder may have restarted, with another count.
        sure = most_per_s * span_s < half and time_ns - last_ns <= INPUT_TIMEOUT_NS
        self._steps_per_s = step / span_s
        return sure


class ModbusReaderDriver(_RegisterDriver):
    """Turns a Modbus position reader's count into a place on the line."""

    def __init__(self, settings: ModbusReaderSettings, unit: int, line: PolledLine) -> None:
        super().__init__(settings, unit, line)
        self._reader = settings

    def _take_count(self, count: int, data: bytes, time: Instant, inputs: Inputs) -> str:
        if self._is_valid(data):  # off its cable a reader is well, and has no position
            inputs.readings.append(reading_at(count, time, self._reader))
        return ""

    def _is_valid(self, data: bytes) -> bool:
        reader = self._reader
        if reader.valid_bit is None:
            return True
        if reader.valid_register is None:
            flags = self._value(data, reader.register, reader.words)
        else:
            flags = self._value(data, reader.valid_register, 1)
        return flags >> reader.valid_bit & 1 == reader.valid_when
