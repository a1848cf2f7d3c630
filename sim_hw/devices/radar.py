"""A virtual Doppler radar, with one beam at 45 degrees under the leading vehicle.

Its scale is good to about 1 %, as published for 24 GHz units. How that divides is assumed.
"""

import math
import random
from collections import deque

from hal.drivers.radar import RadarSettings
from hal.protocols import odometry_payloads, safe_link
from sim_hw.devices.distortion import Distortion
from sim_hw.devices.link_device import LinkDevice
from sim_hw.scenario import Scenario
from sim_hw.trackside.track_bed import TrackBed
from sim_hw.vehicle.body import Body
from sim_hw.vehicle.train import SimulatedTrain

_BEHIND_FRONT_M = 10.0
_WINDOW_PERIODS = 2
_STATED_AGE_US = 70_000  # half of its window, and the time that it computes
_UNSTATED_S = 0.01  # by how much the true age may differ
_MAX_MOUNTING_ERROR = 0.004
_NOISE_MPS, _NOISE_SHARE = 0.03, 0.003
_SLOWEST_MPS = 5 / 3.6  # below it, the Doppler shift drowns in the clutter
_MISSED_SHARE = 0.005
_FASTEST_MPS = 1000.0  # that it can report


class Radar:
    """The mean speed over the ground, a little late and scaled by what lies beneath."""

    def __init__(
        self, age_s: float, chance: random.Random, train: SimulatedTrain, scenario: Scenario
    ) -> None:
        self._faults: dict[str, float] = {}
        self._body = Body(train, _BEHIND_FRONT_M, scenario.seed)
        self._bed = TrackBed(scenario.line.length_m, scenario.seed)
        self._noise = random.Random(chance.getrandbits(64))
        self._distortion = Distortion("wrong", "bias", chance)
        self._mounting_error = chance.uniform(-_MAX_MOUNTING_ERROR, _MAX_MOUNTING_ERROR)
        self._age_s = age_s + chance.uniform(-_UNSTATED_S, _UNSTATED_S)
        self._window: deque[tuple[int, float, float]] = deque(maxlen=_WINDOW_PERIODS + 1)

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        self._faults = faults
        self._distortion.set_faults(faults, now_ns)

    def speed_mps(self, now_ns: int) -> float | None:
        body, true_mps = self._body, self._mean_speed_mps(now_ns)
        position_m = body.direction * body.middle_m
        # The shift goes with the cosine of the beam's angle: at 45 degrees, 1.7 % a degree.
        tilt = math.cos(body.pitch_rad) + math.sin(body.pitch_rad)
        scale = tilt + self._mounting_error + self._bed.scale_error(position_m)
        noise_mps = self._noise.gauss(0.0, _NOISE_MPS + _NOISE_SHARE * abs(true_mps))
        speed_mps = scale * true_mps + noise_mps
        missed = self._noise.random() < _MISSED_SHARE or "blind" in self._faults
        if missed or abs(speed_mps) < _SLOWEST_MPS or not self._bed.gives_echo(position_m):
            return None
        speed_mps = self._distortion.apply(speed_mps, now_ns)
        return min(max(speed_mps, -_FASTEST_MPS), _FASTEST_MPS)

    def _mean_speed_mps(self, now_ns: int) -> float:
        """Over a window whose middle lies the true age back."""
        body = self._body
        body.move_to(now_ns)
        self._window.append((now_ns, body.middle_m, body.speed_mps))
        then_ns, then_m, then_mps = self._window[0]
        span_s = (now_ns - then_ns) / 1e9
        if not span_s:
            return body.speed_mps
        gain_mps2 = (body.speed_mps - then_mps) / span_s
        return (body.middle_m - then_m) / span_s - gain_mps2 * (self._age_s - span_s / 2)


class VirtualRadar(LinkDevice):
    """Sends its sensor's readings, and says how old they are."""

    kind = safe_link.GROUND_SPEED
    period_ns = 50_000_000

    def __init__(
        self,
        settings: RadarSettings,
        unit: int,
        chance: random.Random,
        train: SimulatedTrain,
        scenario: Scenario,
    ) -> None:
        super().__init__(settings, unit, chance)
        self._sign = -1 if settings.reversed else 1
        self._sensor = Radar(_STATED_AGE_US / 1e6, chance, train, scenario)
        self._last = b""

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        super().set_faults(faults, now_ns)
        self._sensor.set_faults(faults, now_ns)

    def _payload(self, now_ns: int) -> bytes:
        speed_mps = self._sensor.speed_mps(now_ns)
        speed_mps = None if speed_mps is None else self._sign * speed_mps
        if not (self._last and "stuck" in self.faults):
            speed = odometry_payloads.GroundSpeed(speed_mps, _STATED_AGE_US)
            self._last = odometry_payloads.encode_speed(speed)
        return self._last
