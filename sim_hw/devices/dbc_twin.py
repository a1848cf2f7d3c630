"""The twin of a sensor that a CAN database describes. It sends that database's messages.

Sensors whose signals share a message are one sender, so a fault on the link of one hits them all.
"""

import math
import random
from typing import Any

from hal import plugin_api as api
from hal.protocols.canopen import CanFrame
from hal.protocols.dbc import NULL_SOURCE, SOURCE_MASK, Codec, Signal
from hal.settings.dbc import DbcGnss, DbcMotion, DbcSensor, DbcSettings, DbcTachometer
from sim_hw.devices.base import VirtualDevice, garble_frame
from sim_hw.devices.senses import WheelSense, own_period_ns, sense_for
from sim_hw.scenario import Scenario
from sim_hw.vehicle.train import SimulatedTrain

Raws = dict[str, int | float | None]  # by the entry's key

_USUAL_CYCLE_MS = 20.0
_USUAL_FIX_CYCLE_MS = 200.0
_JITTER_NS = 500_000  # of the task that measures and sends
_USUAL_SOURCE = 0x0B  # J1939's brake controller


class DbcTwin(VirtualDevice[CanFrame]):
    """One sensor's sense and raw values. The first twin of a message sends it for all."""

    def __init__(
        self,
        settings: DbcSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
        senders: dict[Any, list["DbcTwin"]],
    ) -> None:
        super().__init__(settings.role, unit, chance)
        self._settings = settings
        self._codecs = {key: Codec(signal) for key, signal in settings.signals.items()}
        self._ids = {key: self._id(signal) for key, signal in settings.signals.items()}
        self._own_faults: dict[str, float] = {}
        self._raws: Raws = {}
        self._last_turns: float | None = None
        self._counted_turns = 0.0
        self._cycles = 0
        self._mates = senders.setdefault((settings.bus, self._id(settings.measured)), [])
        self._mates.append(self)
        self._on_the_bus = senders.setdefault(settings.bus, [])
        self._on_the_bus.append(self)
        if isinstance(settings, DbcSensor):
            usual_ms, self._age_ns = _USUAL_CYCLE_MS, round(settings.latency_ms * 1e6)
        elif isinstance(settings, DbcGnss):
            usual_ms, self._age_ns = _USUAL_FIX_CYCLE_MS, settings.latency_ms[1] * 1_000_000
        sender = self._mates[0]
        self._period_ns: int = own_period_ns(settings.stated_cycle_ms or usual_ms, chance)
        self._sense = sense_for(settings, unit, sender._period_ns, chance, train, scenario)
        self._jitter = random.Random(chance.getrandbits(64))
        if sender is self:
            self.wake_ns = self._due_ns = chance.randrange(self._period_ns)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._own_faults = faults
        self._sense.set_faults(faults, now_ns)
        self._mates[0].faults = {
            kind: size for mate in self._mates for kind, size in mate._own_faults.items()
        }

    def skip_to(self, time_ns: int) -> None:
        super().skip_to(time_ns)
        self._due_ns = self.wake_ns

    def wake(self, now_ns: int) -> None:
        self._due_ns += self._period_ns
        self.wake_ns = self._due_ns + self._jitter.randrange(_JITTER_NS)
        for mate in self._mates:
            mate._measure(now_ns)
        # One frame for each message and multiplexed page, the measured signal's last
        wanted = {
            (mate._ids[key], signal.pages): signal
            for mate in self._mates
            for key, signal in reversed(mate._settings.signals.items())
            if key != "counter"
        }
        for (number, _), signal in wanted.items():
            self._send(CanFrame(number, self._data(number, signal)), now_ns + self._age_ns)

    def _data(self, number: int, first: Signal) -> bytes:
        """With every signal that any twin has in it."""
        data = bytearray(b"\xff" * first.size if first.j1939 else first.size)
        for twin in self._on_the_bus:
            for key, raw in twin._raws.items():
                pages = twin._settings.signals[key].pages
                if twin._ids[key] == number and pages in ((), first.pages):
                    twin._codecs[key].write(data, raw)
        return bytes(data)

    def _id(self, signal: Signal) -> int:
        source = self._settings.source
        if source is None and signal.id & SOURCE_MASK == NULL_SOURCE:
            source = _USUAL_SOURCE
        return (
            signal.id & ~SOURCE_MASK | source if signal.j1939 and source is not None else signal.id
        )

    def _measure(self, now_ns: int) -> None:
        sample = self._sense.read(now_ns)
        if not (self._raws and "stuck" in self._own_faults):
            self._raws = self._raws_of(sample)
        self._cycles += 1
        if counter := self._settings.signals.get("counter"):
            self._raws["counter"] = counter.least + self._cycles % (
                counter.most - counter.least + 1
            )

    def _raws_of(self, sample: api.Sample) -> Raws:
        settings = self._settings
        if isinstance(sample, api.Fix):
            values = {
                "latitude": sample.latitude_deg,
                "longitude": sample.longitude_deg,
                "satellites": sample.satellites,
                "hdop": sample.hdop,
            }
            return {key: self._raw(key, value) for key, value in values.items() if key in self._ids}
        if isinstance(settings, DbcTachometer) and isinstance(sample, api.Turns):
            return self._wheel_raws(settings, sample.turns)
        _, value = vars(sample).values()
        if value is not None and not settings.measured.has_a_sign and self.role == "radar":
            return {"signal": self._raw("signal", abs(value))} | self._direction(value)
        return {"signal": self._raw("signal", value)} | self._direction(1)

    def _raw(self, key: str, value: float | None) -> int | float | None:
        if value is None:
            return None
        if key not in ("satellites", "hdop"):
            value /= self._settings.unit_of(self._settings.signals[key]).size
        return self._codecs[key].raw_of(value)

    def _wheel_raws(self, settings: DbcTachometer, turns: float) -> Raws:
        signal, directed = settings.measured, "direction" in settings.signals
        turns_per_s = self._sense.turns_per_s if isinstance(self._sense, WheelSense) else 0.0
        direction = self._direction(turns_per_s) if turns_per_s or not self._raws else self._raws
        if settings.unit_of(signal).is_rate:
            speed = turns_per_s if signal.has_a_sign and not directed else abs(turns_per_s)
            return direction | {
                "signal": self._codecs["signal"].raw_of(speed / settings.turns_per_unit)
            }
        last_turns, self._last_turns = self._last_turns, turns
        if directed and last_turns is not None:  # then it counts up either way
            turns = self._counted_turns + abs(turns - last_turns)
        self._counted_turns = turns
        raw = (turns / settings.turns_per_unit - signal.offset) / signal.scale
        if modulus := settings.modulus:
            raw = signal.least + (math.floor(raw) - signal.least) % modulus
        return direction | {"signal": raw}

    def _direction(self, speed: float) -> Raws:
        settings = self._settings
        if not (isinstance(settings, DbcMotion) and settings.direction):
            return {}
        signal = settings.signals["direction"]
        others = (
            raw
            for raw in range(int(signal.least), int(signal.most) + 1)
            if raw != settings.backwards
        )
        forwards = next((raw for raw in others if raw not in signal.void), None)
        return {"direction": settings.backwards if speed < 0 else forwards}

    def _hear(self, item: CanFrame, now_ns: int) -> None:
        """It takes no commands."""

    def _garble(self, item: CanFrame) -> CanFrame:
        return garble_frame(item, self.chance)
