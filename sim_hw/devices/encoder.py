"""A virtual CiA 406 multi-turn encoder on a wheel."""

import random

from hal.bench import EncoderSettings
from sim_hw.devices.canopen_node import PDO_TIMER, CanopenNode, Entry, Place
from sim_hw.devices.shaft import Shaft
from sim_hw.vehicle.train import SimulatedTrain

_STEPS_PER_TURN = 8192
_TURNS = 4096
_MODULUS = _STEPS_PER_TURN * _TURNS
_POSITION = (0x6004, 0)
_OPERATING = (0x6000, 0)


class VirtualEncoder(CanopenNode):
    """Answers each SYNC with its shaft's count."""

    def __init__(
        self, settings: EncoderSettings, unit: int, chance: random.Random, train: SimulatedTrain
    ) -> None:
        self.shaft = Shaft(train, unit, chance)
        self._sign = -1 if settings.reversed else 1
        super().__init__(settings, unit, chance)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self.shaft.set_faults(faults, now_ns)

    def _factory_objects(self) -> dict[Place, Entry]:
        return {
            (0x1000, 0): Entry(4, 0x0002_0196, writable=False),
            PDO_TIMER: Entry(2, 100),
            (0x1A00, 1): Entry(4, 0x6004_0020),
            _OPERATING: Entry(2, 0x04),
            (0x6001, 0): Entry(4, _STEPS_PER_TURN, writable=False),
            (0x6002, 0): Entry(4, _MODULUS, writable=False),
            _POSITION: Entry(4, 0, writable=False),
            (0x6501, 0): Entry(4, _STEPS_PER_TURN, writable=False),
            (0x6502, 0): Entry(2, _TURNS, writable=False),
            (0x6503, 0): Entry(2, 0, writable=False),
        }

    def _read_object(self, place: Place, now_ns: int) -> int:
        return self._count(now_ns) if place == _POSITION else super()._read_object(place, now_ns)

    def _pdo_data(self, now_ns: int) -> bytes:
        return self._count(now_ns).to_bytes(4, "little")

    def _count(self, now_ns: int) -> int:
        sign = -self._sign if self.objects[_OPERATING].value & 1 else self._sign
        return self.shaft.count(now_ns, sign * _STEPS_PER_TURN, _MODULUS)
