"""A journey as the controller's 10 ms frames, fed to its Locator."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_py.faults import Faults
from firmware_py.frame import AccelerationLimits
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.model.mission import Configuration, Mission, Rules, WheelSize
from firmware_py.odometry.wheel_odometry import Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.locator import Locator
from footplate._files import scenarios
from hal.samples import ALL_RELEASED, Inputs, Instant, SatelliteFix, TachometerSample, YawRate

FRAME_HZ = 100
_FRAME_NS = 1_000_000_000 // FRAME_HZ
_LATENCY_FRAMES = 8
_JITTER_NS = 60_000_000
_WHEELS_MM = (806.0, 811.0)
_CREEP_PER_MPS2 = 0.004
_LIMITS = AccelerationLimits(1.6, 1.6, 1.2, 0.2, (1.6, 0.004, 0.0002))


def configuration_for(line, track, journey, zone_m=15.0):
    start_m, direction = float(journey.truth_m[0]), _direction(journey)
    zone = None if zone_m is None else (start_m - zone_m, start_m + zone_m)
    return Configuration(
        line=line,
        train=scenarios.load(scenarios.find("test-line"), scenarios.Overrides()).train,
        mission=Mission(direction, 0.0, 0.0, zone),
        rules=Rules(),
        wheels=(WheelSize(840, 770, 840),) * 2,
        steepest_permille=0.0,
        balise_antenna_m=0.0,
        track_map=track,
    )


def _direction(journey):
    return 1 if journey.speed_mps[np.flatnonzero(journey.speed_mps)[0]] > 0 else -1


def frames_of(journey, slips_s=()):
    """The journey's rate must be that of the frames. Each slip is (from, for) in seconds."""
    log, forwards_mps = journey.log, _direction(journey) * journey.speed_mps
    creep = _CREEP_PER_MPS2 * np.gradient(np.abs(forwards_mps)) * FRAME_HZ
    turns = []
    for unit, diameter_mm in enumerate(_WHEELS_MM):
        slip = np.zeros(len(log))
        for from_s, for_s in slips_s:
            phase = (log.time_s - from_s - 0.2 * unit) / (0.9 + 0.15 * unit)
            spinning = (phase > 0) & (phase < round(for_s)) & (phase % 1 < 0.75)
            slip += 0.2 * spinning * np.sin(math.pi * (phase % 1) / 0.75) ** 2
        rolled_m = np.cumsum(forwards_mps * (1 + creep + slip)) / FRAME_HZ
        turns.append((rolled_m * 1000 / (math.pi * diameter_mm)).tolist())
    frames = [Inputs(row * _FRAME_NS) for row in range(len(log))]
    for row, (frame, yaw_dps) in enumerate(zip(frames, log.yaw_rate_dps.tolist(), strict=True)):
        frame.tachometers = [TachometerSample(u, frame.now_ns, turns[u][row], True) for u in (0, 1)]
        if row % 2 == 0 and not math.isnan(yaw_dps):
            frame.yaw_rates = [YawRate(frame.now_ns, yaw_dps, 0.0)]
    for row in np.flatnonzero(~np.isnan(log.latitude[:-_LATENCY_FRAMES])).tolist():
        at_ns = row * _FRAME_NS
        time = Instant(at_ns, at_ns - _JITTER_NS, at_ns + _JITTER_NS)
        place = float(log.latitude[row]), float(log.longitude[row])
        fix = SatelliteFix(time, *place, int(log.satellites[row]), float(log.hdop[row]), 0.0)
        frames[row + _LATENCY_FRAMES].fixes = [fix]
    return frames


@dataclass(frozen=True)
class Outcome:
    places: np.ndarray  # position, minimum and maximum; NaN for what is not claimed
    events: list
    stages: "Positioning"

    def outside(self, truth_m):
        return int(np.sum((truth_m < self.places[:, 1]) | (truth_m > self.places[:, 2])))

    def errors_m(self, truth_m):
        return np.abs(self.places[:, 0] - truth_m)

    def named(self, name):
        return [event for event in self.events if event.name == name]

    @property
    def faults(self):
        return {event.detail.partition(":")[0] for event in self.named("fault")}


class Positioning:
    """The measure and locate stages alone."""

    def __init__(self, configuration, events):
        mission = configuration.mission
        self.odometry = Odometry(configuration, _LIMITS, events)
        zone_m = mission.start_zone_m and Interval(*mission.start_zone_m)
        estimator = Estimator(self.odometry, zone_m, events)
        self.locator = Locator(configuration, self.odometry, estimator, 0, events)

    def update(self, frame):
        movement = self.odometry.update(frame, None, _LIMITS, ANYWHERE, ALL_RELEASED)
        return self.locator.update(frame, (), movement)


def run_frames(configuration, frames):
    events, places = EventLog(), []
    stages, faults = Positioning(configuration, events), Faults(events)
    for frame in frames:
        events.now_ns = frame.now_ns
        position = stages.update(frame)
        if position.ready:
            stages.odometry.diagnose(faults)
            stages.locator.diagnose(faults)
        faults.settle()
        interval_m = position.interval_m if position.bounded else (math.nan, math.nan)
        places.append((position.position_m if position.located else math.nan, *interval_m))
    return Outcome(np.array(places), events.take(), stages)
