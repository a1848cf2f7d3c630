"""Tachometer: a CiA 406 rotary encoder, sampled by SYNC so that the sample's time is known."""

from hal.channels import CanChannel
from hal.drivers import canopen_pdos as pdos
from hal.drivers.base import SetupError
from hal.drivers.canopen_node import CanopenDriver, Setup, optional
from hal.drivers.canopen_pdos import Steps, attempt
from hal.protocols import canopen
from hal.protocols.canopen import Mapping
from hal.samples import Commands, Inputs, TachometerSample
from hal.settings import EncoderSettings

_POSITION_ENTRY = 0x6004_0020
_USUAL_MAPPING = Mapping((_POSITION_ENTRY,))
_ANTICLOCKWISE, _SCALING = 0x01, 0x04  # in object 6000
_SINGLE_TURN_KIND = 1
_LINEAR_KINDS = range(6, 10)
_FEW_TURNS = 16  # a wheel may turn half of such a range while a few samples are lost
_NEXT_SAMPLE_NS = 15_000_000


class Cia406Driver(CanopenDriver):
    """Turns an encoder's counts into wheel turns, undoing the counter's wraps."""

    profile = 406

    def __init__(self, settings: EncoderSettings, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._reversed = settings.reversed
        self._inspect = settings.inspect
        self._bits = range(32)  # of the position, in the PDO
        self._pdo_sizes = range(4, 5)
        self._turns_per_step = 0.0
        self._modulus = 1
        self._count: int | None = None
        self._steps = 0
        self._wraps_soon = False
        self._counted_ns = 0
        self._steps_per_ns = 0.0

    def write(self, now_ns: int, commands: Commands) -> None:
        if self.running:
            self._channel.sync()

    def _configure(self) -> Setup:
        self._count, self._steps_per_ns = None, 0.0
        steps_per_turn = yield from attempt(canopen.read(0x6001))
        modulus = yield from attempt(canopen.read(0x6002))
        operating = yield from attempt(canopen.read(0x6000))
        if steps_per_turn is None:  # class 1 has no scaling
            steps_per_turn, modulus = (yield canopen.read(0x6501)), None
        elif self._inspect and operating is not None and not operating & _SCALING:
            if physical := (yield from attempt(canopen.read(0x6501))):
                steps_per_turn, modulus = physical, None
            else:  # the one way left to know its steps
                yield canopen.write(0x6000, 0, operating & 0xFFFF | _SCALING, 2)
        if modulus is None:
            modulus = min(steps_per_turn * (yield from self._physical_turns()), 1 << 32)
        self._modulus = modulus or 1 << 32
        if not 0 < steps_per_turn <= self._modulus:
            raise SetupError(f"it reports {steps_per_turn} steps a turn in {self._modulus}")
        anticlockwise = bool((operating or 0) & _ANTICLOCKWISE)
        self._turns_per_step = (-1 if anticlockwise != self._reversed else 1) / steps_per_turn

        yield from self._choose_pdo()
        if self._modulus > (mapped := 1 << len(self._bits)):
            if self._modulus % mapped or mapped < steps_per_turn:
                raise SetupError(f"its PDO holds only {len(self._bits)} bits of the position")
            self._modulus = mapped
        self._wraps_soon = self._modulus <= _FEW_TURNS * steps_per_turn
        if self._inspect:
            yield from pdos.listen_to_sync()

    def _physical_turns(self) -> Steps[int]:
        if self._device_kind in _LINEAR_KINDS:
            raise SetupError("it is a linear encoder; a tachometer must be a rotary one")
        if self._device_kind == _SINGLE_TURN_KIND:
            return 1
        return (yield canopen.read(0x6502)) or 1 << 16  # which its 16 bits cannot hold

    def _choose_pdo(self) -> Setup:
        """Where the first PDO is fixed to a timer, the profile has the second answer SYNC."""
        try:
            yield from self._fit_pdo(0)
        except SetupError as error:
            try:
                yield canopen.read(0x1801, 2)
                yield from self._fit_pdo(1)
            except SetupError:
                raise error from None

    def _fit_pdo(self, number: int) -> Setup:
        pdo, usual_id = 0x1800 + number, canopen.TPDO1 + 0x100 * number + self._node
        mapping = (yield from pdos.read_mapping(pdo)) or _USUAL_MAPPING
        yield from pdos.disable(pdo, usual_id)
        if mapping != _USUAL_MAPPING:
            mapping = yield from pdos.remap(pdo, mapping, _POSITION_ENTRY)
        self._bits = mapping.find(0x6004, 0) or mapping.find(0x6008, 0)  # or in 64 bits
        if not self._bits:
            raise SetupError("its PDO does not hold the position (6004), and cannot be remapped")
        self._pdo_sizes = range(mapping.size, (8 if self._inspect else mapping.size) + 1)
        if not (yield from pdos.set_type(pdo, canopen.ON_EVERY_SYNC)):
            raise SetupError(f"it will not answer each SYNC (object {pdo:04X}:02)")
        yield from optional(canopen.write(pdo, 5, 0, 2))
        self._pdo_id = yield from pdos.enable(pdo, usual_id)

    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        bits, modulus, time_ns = self._bits, self._modulus, self._channel.since_ns
        count = int.from_bytes(data, "little") >> bits.start & (1 << len(bits)) - 1
        if len(data) not in self._pdo_sizes or count >= modulus:
            return False
        last, self._count = self._count, count
        if last is not None:
            steps = (count - last + modulus // 2) % modulus - modulus // 2
            self._steps += self._with_lost_wraps(steps, time_ns) if self._wraps_soon else steps
        self._counted_ns = time_ns
        turns = self._steps * self._turns_per_step
        inputs.tachometers.append(
            TachometerSample(
                self.status.unit,
                time_ns,
                turns,
                last is not None,
                abs(self._turns_per_step),
            )
        )
        return True

    def _with_lost_wraps(self, steps: int, time_ns: int) -> int:
        """Across lost samples, the last speed tells how often a short counter has wrapped."""
        span_ns = time_ns - self._counted_ns
        if span_ns > _NEXT_SAMPLE_NS:
            wraps = round((self._steps_per_ns * span_ns - steps) / self._modulus)
            return steps + wraps * self._modulus
        if span_ns > _NEXT_SAMPLE_NS // 3:
            self._steps_per_ns = steps / span_ns
        return steps
