"""A virtual cab-signal coil with its converter."""

import random

import numpy as np

from hal.bench import CoilLinkSettings
from hal.protocols import payloads, safe_link
from sim_hw.devices.link_device import LinkDevice
from sim_hw.rail_current import RailCurrent, Transmission
from sim_hw.scenario import Scenario
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.track_circuits import TrackCircuits
from sim_hw.vehicle.train import SimulatedTrain

_RATE_HZ = 8000


class VirtualCoil(LinkDevice):
    """Sends blocks of samples of the current in the section that it is over."""

    kind = safe_link.COIL_BLOCK
    period_ns = 20_000_000

    def __init__(
        self,
        settings: CoilLinkSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        signalling: Signalling,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._train = train
        self._circuits = TrackCircuits(scenario, signalling)
        self._offset_m = settings.antenna_offset_m
        self._counts_an_amp = 32768 / settings.full_scale_amps
        self._rails = RailCurrent(
            _RATE_HZ, scenario.codes, chance.getrandbits(64), scenario.rail_current
        )
        self._rails.samples(1)  # loads the kernels before time begins
        self._sample = 0
        self._beside: Transmission | None = None

    def skip_to(self, time_ns: int) -> None:
        super().skip_to(time_ns)
        self._sample = time_ns * _RATE_HZ // 1_000_000_000

    def _payload(self, now_ns: int) -> bytes:
        first, self._sample = self._sample, now_ns * _RATE_HZ // 1_000_000_000 + 1
        if "stuck" not in self.faults:  # a stuck coil goes on with the section that it was in
            train, circuits = self._train, self._circuits
            middle_m = train.direction * train.position_m(
                now_ns - self.period_ns // 2, self._offset_m
            )
            own = None if circuits.is_dead(middle_m) else circuits.at(middle_m)
            beside = circuits.beside(middle_m)
            self._rails.send(beside if "wrong" in self.faults else own)
            if beside is not self._beside:
                self._beside = beside
                self._rails.send_next_track(beside)
        amps = self._rails.samples(self._sample - first)
        # np.clip takes twice as long on so short a block.
        counts = np.minimum(np.maximum(amps * self._counts_an_amp, -32768.0), 32767.0).astype("<i2")
        return payloads.encode_coil(payloads.Coil(first & 0xFFFF_FFFF, _RATE_HZ, counts.tobytes()))
