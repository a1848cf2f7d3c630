"""A virtual quadrature counter on a toothed wheel."""

import math
import random

from hal.drivers.quadrature import QuadratureSettings
from hal.protocols import odometry_payloads, safe_link
from sim_hw.devices.link_device import LinkDevice
from sim_hw.devices.shaft import Shaft
from sim_hw.vehicle.train import SimulatedTrain

_MAX_PITCH_ERROR = 0.005  # of a pitch: how far a tooth lies from its place
_WRAP_AFTER_PULSES = 5000  # at most, so that the counter wraps in most runs


class VirtualCounter(LinkDevice):
    """Counts the teeth that pass, up and down, and remembers when the last one did."""

    kind = safe_link.WHEEL_COUNT
    period_ns = 10_000_000

    def __init__(
        self, settings: QuadratureSettings, unit: int, chance: random.Random, train: SimulatedTrain
    ) -> None:
        super().__init__(settings, unit, chance)
        self.shaft = Shaft(train, unit, chance)
        self._train = train
        sign = -1 if settings.reversed else 1
        self._pulses_per_turn = sign * settings.pulses_per_turn
        self._teeth = [
            chance.uniform(-_MAX_PITCH_ERROR, _MAX_PITCH_ERROR)
            for _ in range(settings.pulses_per_turn)
        ]
        self._seen_ns, self._pulses = train.time_ns, self._pulses_at(train.time_ns)
        self._count = self._count_at(self._pulses)
        self._zero = self._count + sign * chance.randrange(_WRAP_AFTER_PULSES)
        self._fell = False
        self._edge_ns: int | None = None

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self.shaft.set_faults(faults, now_ns)

    def _payload(self, now_ns: int) -> bytes:
        if self._seen_ns < self._train.time_ns < now_ns:  # the wheel's speed changed there
            self._follow(self._train.time_ns)
        self._follow(now_ns)
        age_us = None
        if self._edge_ns is not None:
            age_us = self._own_ns(now_ns) // 1000 - self._own_ns(self._edge_ns) // 1000
        count = odometry_payloads.WheelCount(self._count - self._zero, self._fell, 0, age_us)
        return odometry_payloads.encode_count(count)

    def _follow(self, to_ns: int) -> None:
        pulses = self._pulses_at(to_ns)
        count = self._count_at(pulses)
        if count != self._count:
            self._fell = count < self._count
            share = (self._place(count + self._fell) - self._pulses) / (pulses - self._pulses)
            self._edge_ns = self._seen_ns + round(share * (to_ns - self._seen_ns))
        self._seen_ns, self._pulses, self._count = to_ns, pulses, count

    def _pulses_at(self, time_ns: int) -> float:
        return self.shaft.turns(time_ns) * self._pulses_per_turn

    def _place(self, edge: int) -> float:
        return edge + self._teeth[edge % len(self._teeth)]

    def _count_at(self, pulses: float) -> int:
        nearest = math.floor(pulses + 0.5)
        return nearest - (pulses < self._place(nearest))
