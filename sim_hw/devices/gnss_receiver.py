"""A virtual GNSS receiver, which sends NAV-PVT, RMC, GGA and GSA five times a second."""

import random

from firmware_py.model.line import Line
from hal.bench import GnssSettings
from hal.protocols.gnss import Epoch, encoding
from hal.protocols.gnss.epoch import DAY_S
from sim_hw.devices.talker import CHUNK_BYTES, Talker
from sim_hw.environment.geography import Geography
from sim_hw.environment.sky import Sky
from sim_hw.vehicle.train import SimulatedTrain

PERIOD_NS = 200_000_000
_MAX_DRIFT = 50e-6  # of the controller's clock against the satellites'
_LATENCY_NS = (20_000_000, 220_000_000)  # from one make of receiver to another
_JITTER_NS = 4_000_000
_BUSY_SHARE = 0.03  # of the epochs take longer, by up to:
_BUSY_NS = 80_000_000
_NO_FIX_HDOP = 99.99


class VirtualGnssReceiver(Talker):
    """Sends what the sky gives it, after a latency of its own that no setting changes."""

    def __init__(
        self,
        settings: GnssSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        line: Line,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._train = train
        self._offset_m = settings.antenna_offset_m
        self.latency_ns = chance.randint(*_LATENCY_NS)
        self._led_away_m = 0.0
        self._geography = Geography(line)
        # With a chance of its own, so that a fault on the link leaves the sky as it was
        self._sky = Sky(line, PERIOD_NS / 1e9, random.Random(chance.getrandbits(64)))
        self._period_ns = round(PERIOD_NS * (1 + chance.uniform(-_MAX_DRIFT, _MAX_DRIFT)))
        self._utc_ns = chance.randrange(DAY_S * 1_000_000_000 // PERIOD_NS) * PERIOD_NS
        self._messages: list[bytes] = []
        self.wake_ns = chance.randrange(PERIOD_NS)

    def wake(self, now_ns: int) -> None:
        self.wake_ns = now_ns + self._period_ns
        self._utc_ns += PERIOD_NS
        drift_mps = self.faults.get("drift")
        self._led_away_m = self._led_away_m + drift_mps * PERIOD_NS / 1e9 if drift_mps else 0.0
        messages = self._measure(now_ns)
        if not (self._messages and "stuck" in self.faults):
            self._messages = messages
        # The latency runs until the controller's port has the first bytes.
        start_ns = now_ns + max(self._fix_latency_ns() - CHUNK_BYTES * self._byte_ns, 0)
        # On a line that is too slow, whole epochs are left out.
        if self._line_free_ns <= start_ns:
            for message in self._messages:
                self._say(message, start_ns)

    def _fix_latency_ns(self) -> int:
        latency_ns = self.chance.gauss(self.latency_ns, _JITTER_NS)
        if self.chance.random() < _BUSY_SHARE:
            latency_ns += self.chance.uniform(0, _BUSY_NS)
        return round(latency_ns)

    def _measure(self, now_ns: int) -> list[bytes]:
        train = self._train
        utc_s = self._utc_ns / 1e9 % DAY_S
        position_m = train.position_m(now_ns, self._offset_m)
        reception = self._sky.step(position_m)
        if reception is None:
            return _burst(Epoch(utc_s, False, satellites=0, hdop=_NO_FIX_HDOP), 0.0, 0.0)
        place = self._geography.place(position_m + self.faults.get("wrong", 0.0) + self._led_away_m)
        place = place.shifted(reception.east_error_m, reception.north_error_m)
        epoch = Epoch(
            utc_s,
            True,
            place.latitude_deg,
            place.longitude_deg,
            reception.satellites,
            reception.hdop,
        )
        # A receiver that is led away gives a speed to match, so that nothing betrays it.
        speed_mps = train.direction * train.speed_mps + self.faults.get("drift", 0.0)
        speed_mps += reception.speed_error_mps
        return _burst(epoch, abs(speed_mps), (place.heading_deg + 180 * (speed_mps < 0)) % 360)


def _burst(epoch: Epoch, speed_mps: float, course_deg: float) -> list[bytes]:
    return [
        encoding.nav_pvt(epoch, speed_mps, course_deg),
        encoding.rmc(epoch, speed_mps, course_deg),
        encoding.gga(epoch),
        encoding.gsa(epoch),
    ]
