"""Tachometer: a CiA 406 rotary encoder, sampled by SYNC so that the sample's time is known."""

from hal.channels import CanChannel
from hal.drivers.base import SetupError
from hal.drivers.canopen_node import CanopenDriver, Setup, optional
from hal.protocols import canopen
from hal.samples import Commands, Inputs, TachometerSample
from hal.settings import EncoderSettings

_POSITION_ENTRY = 0x6004_0020
_ANTICLOCKWISE = 0x01
_ON_EVERY_SYNC = 1


class Cia406Driver(CanopenDriver):
    """Turns an encoder's counts into wheel turns, undoing the counter's wraps."""

    profile = 406

    def __init__(self, settings: EncoderSettings, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._reversed = settings.reversed
        self._turns_per_step = 0.0
        self._modulus = 1
        self._count: int | None = None
        self._steps = 0

    def write(self, now_ns: int, commands: Commands) -> None:
        if self.running:
            self._channel.sync()

    def _configure(self) -> Setup:
        self._count = None
        steps_per_turn = yield canopen.read(0x6001)
        self._modulus = (yield canopen.read(0x6002)) or 1 << 32
        if not 0 < steps_per_turn <= self._modulus:
            raise SetupError(f"it reports {steps_per_turn} steps a turn in {self._modulus}")
        anticlockwise = bool((yield from optional(canopen.read(0x6000))) & _ANTICLOCKWISE)
        self._turns_per_step = (-1 if anticlockwise != self._reversed else 1) / steps_per_turn

        first_entry = yield canopen.read(0x1A00, 1)
        entries = yield canopen.read(0x1A00, 0)
        # Many nodes take changes to a PDO only while it is disabled.
        yield from optional(canopen.write(0x1800, 1, canopen.PDO_DISABLED | self._pdo_id, 4))
        if (entries, first_entry) != (1, _POSITION_ENTRY):
            yield canopen.write(0x1A00, 0, 0, 1)
            yield canopen.write(0x1A00, 1, _POSITION_ENTRY, 4)
            yield canopen.write(0x1A00, 0, 1, 1)
        yield canopen.write(0x1800, 2, _ON_EVERY_SYNC, 1)
        yield from optional(canopen.write(0x1800, 5, 0, 2))
        yield from optional(canopen.write(0x1800, 1, self._pdo_id, 4))

    def _take_pdo(self, data: bytes, inputs: Inputs) -> bool:
        count, modulus = int.from_bytes(data, "little"), self._modulus
        if len(data) != 4 or count >= modulus:
            return False
        last, self._count = self._count, count
        if last is not None:
            self._steps += (count - last + modulus // 2) % modulus - modulus // 2
        turns = self._steps * self._turns_per_step
        inputs.tachometers.append(
            TachometerSample(
                self.status.unit,
                self._channel.since_ns,
                turns,
                last is not None,
                abs(self._turns_per_step),
            )
        )
        return True
