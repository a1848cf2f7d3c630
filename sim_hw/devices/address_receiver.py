"""A virtual antenna and address receiver above the coded cable."""

import random

from firmware_py.model.line import Line
from hal.bench import AddressSettings
from hal.protocols import payloads, safe_link
from sim_hw.devices.link_device import LinkDevice
from sim_hw.trackside.cable_field import CableField
from sim_hw.trackside.transmitters import Transmitters
from sim_hw.vehicle.train import SimulatedTrain

_SLOT_US = 250
_OFF_ANY_CABLE_M = -1000.0


class VirtualAddressReceiver(LinkDevice):
    """Reports what its antenna picks up from each of the cable's wires."""

    kind = safe_link.ADDRESS_SCAN
    period_ns = 19_700_000

    def __init__(
        self,
        settings: AddressSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        line: Line,
        transmitters: Transmitters,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._train = train
        self._transmitters = transmitters
        self._offset_m = settings.antenna_offset_m
        self._field = CableField(line, chance.getrandbits(64))
        self._age_us = _SLOT_US * self._field.wires + _SLOT_US // 2
        self._last = b""

    def _payload(self, now_ns: int) -> bytes:
        if not (self._last and "stuck" in self.faults):
            self._last = payloads.encode_scan(self._scan(now_ns - self._age_us * 1000))
        return self._last

    def _scan(self, time_ns: int) -> payloads.Scan:
        train = self._train
        position_m = train.position_m(time_ns, self._offset_m)
        fed = self._transmitters.is_on(position_m)
        position_m = position_m + self.faults.get("wrong", 0.0) if fed else _OFF_ANY_CABLE_M
        slot_m = train.direction * train.speed_mps * _SLOT_US / 1e6
        cable, signals = self._field.scan(position_m, slot_m)
        station, code = (cable.station, cable.code) if cable else (0, 0)
        return payloads.Scan(station, code, _SLOT_US, self._age_us, signals)
