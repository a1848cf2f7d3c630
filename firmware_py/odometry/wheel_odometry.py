"""Speed and distance from the wheels, each with bounds that hold the truth.

The bounds come from the wheels' size, their creep, and the slip that could go unseen. A wheel that
has broken away is kept out of the distance; with all of them away, the speed is reckoned.
"""

from collections.abc import Sequence

from msgspec import Struct

from firmware_py.model.mission import WheelSize
from firmware_py.odometry.acceleration import Acceleration
from firmware_py.odometry.calibration import Calibration
from firmware_py.odometry.dead_reckoning import GroundSpeed, Reckoning
from firmware_py.odometry.grip import Grip, agreement
from firmware_py.odometry.wheel import CREEP, JITTER_S, WINDOW_S, Wheel
from hal.samples import TachometerSample

_STANDSTILL_MPS = 0.03
_UNSEEN_SLIP = 0.6  # the mean slip that can hide within the wheels' agreement, as a share of it
# The mean slip that a wheel cannot reveal by itself: a speed, plus a share, up to a share
_LONE_SLIP_MPS, _LONE_SLIP, _MAX_LONE_SLIP = 0.4, 0.03, 0.4
_SIGMA_PER_RANGE = 0.4
# The likely error of the speed without grip: a speed, plus a share
_SLIP_SIGMA_MPS, _SLIP_SIGMA = 0.1, 0.01
_DRAG_S = 0.3
_LOST_NS = 100_000_000
_SPEED_LAG_S = WINDOW_S / 2 + 0.03


class Mark(Struct, frozen=True, gc=False):
    """The odometer at one moment."""

    distance_m: float
    low_m: float
    high_m: float


class Odometer:
    """What the estimator and its sources need of any odometry. All is signed along the line."""

    def __init__(self, facing: int, max_acceleration_mps2: float) -> None:
        self.facing = facing  # +1 towards rising positions, -1 against, 0 while unknown
        self.max_acceleration_mps2 = max_acceleration_mps2
        self.now_ns = 0
        self.speed_mps = self.low_mps = self.high_mps = 0.0
        self.distance_m = self.low_m = self.high_m = 0.0
        self.slip_sigma_m = 0.0  # the likely error of all the distance run without grip, summed
        self.coasting = False  # there is no wheel, and the speed is the estimator's own

    @property
    def standstill(self) -> bool:
        raise NotImplementedError

    @property
    def size(self) -> float:
        """In proportion to the metres that it counts for a turn of the wheel."""
        raise NotImplementedError

    @property
    def rate_sigma(self) -> float:
        """The likely error, before any correction, of its scale or, while coasting, its speed."""
        raise NotImplementedError

    @property
    def jitter_m(self) -> float:
        """An error of the odometer that does not add up."""
        return JITTER_S * abs(self.speed_mps) + 0.002

    def mark(self) -> Mark:
        return Mark(self.distance_m, self.low_m, self.high_m)

    def correct(self, rate: float, sigma: float) -> None:
        """Add to the scale or, while coasting, to the speed. `sigma` is the error that is left."""
        raise NotImplementedError

    def measure_against(self, low_m: float, high_m: float, losses: int) -> None:
        """Hear the interval, which may serve to calibrate the hard bounds."""

    def assume_speed(self, speed_mps: float) -> None:
        """Hear a first speed, which matters only while coasting."""


class Odometry(Odometer):
    def __init__(
        self, wheels: Sequence[WheelSize], direction: int, max_acceleration_mps2: float
    ) -> None:
        super().__init__(direction, max_acceleration_mps2)
        self.wheels = [Wheel(size, direction, max_acceleration_mps2) for size in wheels]
        self.started = False
        self.grip = Grip(self.wheels)
        self.calibration = Calibration(self.wheels)
        self.blind_ns = 0  # how long no wheel has been usable
        self.acceleration = Acceleration()
        self._max_gain_mps2 = max_acceleration_mps2
        self._reckoning: Reckoning | None = None

    @property
    def lost(self) -> bool:
        return not self.started or self.blind_ns >= _LOST_NS

    @property
    def standstill(self) -> bool:
        return abs(self.speed_mps) < _STANDSTILL_MPS and self._reckoning is None and self.started

    @property
    def size(self) -> float:
        return (self.wheels[0].diameter_mm + self.wheels[-1].diameter_mm) / 2000

    @property
    def rate_sigma(self) -> float:
        return _SIGMA_PER_RANGE * max(wheel.high_scale - wheel.low_scale for wheel in self.wheels)

    def correct(self, rate: float, sigma: float) -> None:
        for wheel in self.wheels:
            wheel.trim(1 + rate)

    def measure_against(self, low_m: float, high_m: float, losses: int) -> None:
        size = self.size
        self.calibration.follow_interval(low_m, high_m, losses)
        if self.size != size:  # the bounds and the wheels' ratio are news; the filter's size stays
            self.correct(size / self.size - 1, 0.0)

    def update(
        self, now_ns: int, samples: list[TachometerSample], ground: GroundSpeed | None
    ) -> None:
        frame_ns, self.now_ns = now_ns - self.now_ns, now_ns
        frame_s = frame_ns / 1e9
        for sample in samples:
            self.wheels[sample.unit].take(sample)
        for wheel in self.wheels:
            wheel.advance(now_ns, frame_s)
        grip = self.grip
        grip.update(now_ns, ground)
        if not self.started:
            if not grip.usable:
                return
            self.started, self.speed_mps = True, grip.usable[0].speed_mps
        self.blind_ns = 0 if grip.usable else self.blind_ns + frame_ns
        if grip.slipping or len(grip.usable) < len(self.wheels):
            self.calibration.spoil([one for one in self.wheels if grip.slipping or not one.usable])
            if grip.slipping or not grip.usable:
                self.slip_sigma_m += (_SLIP_SIGMA_MPS + _SLIP_SIGMA * abs(self.speed_mps)) * frame_s
        before_mps = self.speed_mps
        if grip.gripping:
            self._reckoning = None
            self._roll(grip.gripping[0], grip.gripping[-1], frame_s)
        else:
            self._reckon(ground, frame_s)
        reach_mps = self.max_acceleration_mps2 * frame_s
        gain_mps = min(max(self.speed_mps - before_mps, -reach_mps), reach_mps)
        self.acceleration.update(now_ns, frame_s, gain_mps, grip)

    def allow_acceleration(self, max_acceleration_mps2: float, max_gain_mps2: float) -> None:
        self.max_acceleration_mps2, self._max_gain_mps2 = max_acceleration_mps2, max_gain_mps2
        for wheel in self.wheels:
            wheel.max_acceleration_mps2 = max_acceleration_mps2

    def _roll(self, one: Wheel, other: Wheel, frame_s: float) -> None:
        """One wheel plays both parts when it is alone."""
        self.speed_mps = speed_mps = (one.smooth_mps + other.smooth_mps) / 2
        pace_mps = abs(speed_mps)
        if one is other or self.grip.slipping:
            slip = min(_LONE_SLIP_MPS / (pace_mps + 1e-9) + _LONE_SLIP, _MAX_LONE_SLIP)
        else:
            slip = _UNSEEN_SLIP * agreement(one, other)
        shorter = 1 - min(one.low_scale, other.low_scale) + slip + CREEP
        longer = max(one.high_scale, other.high_scale) - 1 + slip + CREEP
        down, up = (shorter, longer) if speed_mps >= 0 else (longer, shorter)

        spread_mps = max(abs(one.speed_mps - speed_mps), abs(other.speed_mps - speed_mps))
        if pace_mps or spread_mps:
            spread_mps += self.max_acceleration_mps2 * _SPEED_LAG_S
        self.low_mps = speed_mps - pace_mps * down - spread_mps
        self.high_mps = speed_mps + pace_mps * up + spread_mps

        step_m = (one.step_m + other.step_m) / 2
        spread_m = abs(one.step_m - other.step_m) / 2
        expected_m = speed_mps * frame_s
        if abs(step_m - expected_m) > self.jitter_m:  # a late sample, or the start of a slip
            spread_m += abs(step_m - expected_m)
            step_m = expected_m
        self.distance_m += step_m
        self.low_m += step_m - abs(step_m) * down - spread_m
        self.high_m += step_m + abs(step_m) * up + spread_m

    def _reckon(self, ground: GroundSpeed | None, frame_s: float) -> None:
        reckoning = self._reckoning
        if reckoning is None:
            # A slip is seen only after it has dragged the speed some way along.
            dragged_mps = self.max_acceleration_mps2 * _DRAG_S if self.grip.slipping else 0.0
            speeds_mps = self.low_mps - dragged_mps, self.speed_mps, self.high_mps + dragged_mps
            bounds_mps2 = self.max_acceleration_mps2, self._max_gain_mps2
            reckoning = Reckoning(speeds_mps, self.acceleration.now_mps2, *bounds_mps2)
            self._reckoning = reckoning
        reckoning.update(self.now_ns, frame_s, self.grip.usable, self.grip.departure_mps, ground)
        self.distance_m += reckoning.speed_mps * frame_s
        self.low_m += min(self.low_mps, reckoning.low_mps) * frame_s
        self.high_m += max(self.high_mps, reckoning.high_mps) * frame_s
        self.low_mps, self.high_mps = reckoning.low_mps, reckoning.high_mps
        self.speed_mps = reckoning.speed_mps
