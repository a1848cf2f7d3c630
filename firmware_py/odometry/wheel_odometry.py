"""Speed and distance from the wheels, each with bounds that hold the truth.

The bounds come from the wheels' size, their creep, and the slip that could go unseen. A wheel that
has broken away is kept out of the distance; with all of them away, the speed is reckoned.
"""

from collections.abc import Sequence

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import AccelerationLimits, GroundSpeed, Movement
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import WheelSize
from firmware_py.odometry.acceleration import Acceleration
from firmware_py.odometry.calibration import Calibration
from firmware_py.odometry.dead_reckoning import Reckoning
from firmware_py.odometry.grip import Grip, agreement
from firmware_py.odometry.odometer import Odometer
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING
from hal.samples import TachometerSample

_SPEED_LAG_S = TUNING.wheel.window_s / 2 + 0.03


class Odometry(Odometer):
    """The measure stage: the wheels, and the speed and distance that they give together."""

    def __init__(
        self,
        wheels: Sequence[WheelSize],
        direction: int,
        limits: AccelerationLimits,
        events: EventLog,
    ) -> None:
        super().__init__(direction, limits.change_mps2)
        self._wheels = [Wheel(size, direction, limits.change_mps2) for size in wheels]
        self._started = False
        self._grip = Grip(self._wheels)
        self._calibration = Calibration(self._wheels)
        self._blind_ns = 0  # how long no wheel has been usable
        self._gripless_until_ns = 0
        self._acceleration = Acceleration()
        self._limits = limits
        self._ground: GroundSpeed | None = None
        self._reckoning: Reckoning | None = None
        self._events = events

    @property
    def wheel_diameters_mm(self) -> list[float]:
        return [wheel.diameter_mm for wheel in self._wheels]

    @property
    def lost(self) -> bool:
        return not self._started or self._blind_ns >= TUNING.odometry.lost_ns

    @property
    def standstill(self) -> bool:
        return (
            abs(self.speed_mps) < BOUNDS.standstill_mps
            and self._reckoning is None
            and self._started
        )

    @property
    def size(self) -> float:
        return (self._wheels[0].diameter_mm + self._wheels[-1].diameter_mm) / 2000

    @property
    def rate_sigma(self) -> float:
        return TUNING.odometry.sigma_per_range_share * max(
            wheel.high_scale - wheel.low_scale for wheel in self._wheels
        )

    def correct(self, rate: float, sigma: float) -> None:
        for wheel in self._wheels:
            wheel.trim(1 + rate)

    def calibrate_by_interval(self, bounds_m: Interval, losses: int) -> None:
        size = self.size
        self._calibration.follow_interval(bounds_m, losses)
        if self.size != size:  # the bounds and the wheels' ratio are news; the filter's size stays
            self.correct(size / self.size - 1, 0.0)

    def calibrate_by_cable(self, position_m: float, error_m: float) -> None:
        self._calibration.follow("cable", position_m, error_m)

    def restart_cable_calibration(self) -> None:
        self._calibration.restart("cable")

    def calibrate_by_landmark(self, landmark: object, position_m: float, error_m: float) -> None:
        self._calibration.add_landmark(landmark, position_m, error_m)

    def update(
        self,
        now_ns: int,
        samples: list[TachometerSample],
        ground: GroundSpeed | None,
        limits: AccelerationLimits,
    ) -> Movement:
        if limits is not self._limits:
            self._limits, self.max_acceleration_mps2 = limits, limits.change_mps2
            for wheel in self._wheels:
                wheel.max_acceleration_mps2 = limits.change_mps2
        was_slipping, self._ground = self._grip.slipping, ground
        self._measure(now_ns, samples, ground)
        if self._grip.slipping != was_slipping:
            self._log_slip()
        return self.movement()

    def movement(self) -> Movement:
        return Movement(
            self.now_ns,
            self._started,
            self.mark,
            self.speed_mps,
            self.speeds_mps,
            self._acceleration.now_mps2,
            self._acceleration.steady_mps2,
            self.max_acceleration_mps2,
            self.standstill,
            self._grip.slipping,
            self._grip.slipping,
            self._ground is not None or not self._blind_ns,
            self._ground,
        )

    def diagnose(self, faults: Faults) -> None:
        if self.lost:
            faults.report(Fault.ODOMETRY_LOST)
        if self._grip.usable and not self._grip.gripping and self._ground is None:
            self._gripless_until_ns = self.now_ns + TUNING.odometry.grip_settles_ns
        if self.now_ns < self._gripless_until_ns:
            faults.report(Fault.GRIP_LOST)
        for number, wheel in enumerate(self._wheels, 1):
            if wheel.stuck or wheel.wrong:
                reason = "it is stuck" if wheel.stuck else "it disagrees with the ground"
                faults.report(Fault.TACHOMETER_WRONG, f"tachometer.{number}", reason)

    def _measure(
        self, now_ns: int, samples: list[TachometerSample], ground: GroundSpeed | None
    ) -> None:
        frame_ns, self.now_ns = now_ns - self.now_ns, now_ns
        frame_s = frame_ns / 1e9
        for sample in samples:
            self._wheels[sample.unit].take(sample)
        for wheel in self._wheels:
            wheel.advance(now_ns, frame_s)
        grip = self._grip
        grip.update(now_ns, ground)
        if not self._started:
            if not grip.usable:
                return
            self._started, self.speed_mps = True, grip.usable[0].speed_mps
        self._blind_ns = 0 if grip.usable else self._blind_ns + frame_ns
        if grip.slipping or len(grip.usable) < len(self._wheels):
            self._calibration.spoil(
                [one for one in self._wheels if grip.slipping or not one.usable]
            )
            if grip.slipping or not grip.usable:
                self.slip_sigma_m += (
                    TUNING.odometry.slip_sigma_mps
                    + TUNING.odometry.slip_sigma_share * abs(self.speed_mps)
                ) * frame_s
        before_mps = self.speed_mps
        if grip.gripping:
            self._reckoning = None
            self._roll(grip.gripping[0], grip.gripping[-1], frame_s)
        else:
            self._reckon(ground, frame_s)
        reach_mps = self.max_acceleration_mps2 * frame_s
        gain_mps = min(max(self.speed_mps - before_mps, -reach_mps), reach_mps)
        self._acceleration.update(now_ns, frame_s, gain_mps, grip)

    def _log_slip(self) -> None:
        if not self._grip.slipping:
            self._events.add("wheels_grip")
        elif self._grip.departure_mps * self.speed_mps >= 0:
            self._events.add("wheel_slip")
        else:
            self._events.add("wheel_slide")

    def _roll(self, one: Wheel, other: Wheel, frame_s: float) -> None:
        """With one usable wheel, pass it as both arguments."""
        self.speed_mps = speed_mps = (one.smooth_mps + other.smooth_mps) / 2
        pace_mps = abs(speed_mps)
        if one is other or self._grip.slipping:
            slip = min(
                BOUNDS.lone_slip_mps / (pace_mps + 1e-9) + BOUNDS.lone_slip_share,
                BOUNDS.max_lone_slip_share,
            )
        else:
            slip = BOUNDS.unseen_slip_share * agreement(one, other)
        shorter = 1 - min(one.low_scale, other.low_scale) + slip + BOUNDS.creep_share
        longer = max(one.high_scale, other.high_scale) - 1 + slip + BOUNDS.creep_share
        down, up = (shorter, longer) if speed_mps >= 0 else (longer, shorter)

        spread_mps = max(abs(one.speed_mps - speed_mps), abs(other.speed_mps - speed_mps))
        spread_mps += self.max_acceleration_mps2 * _SPEED_LAG_S
        self.speeds_mps = Interval(
            speed_mps - pace_mps * down - spread_mps, speed_mps + pace_mps * up + spread_mps
        )

        step_m = (one.step_m + other.step_m) / 2
        spread_m = abs(one.step_m - other.step_m) / 2
        expected_m = speed_mps * frame_s
        if abs(step_m - expected_m) > self.jitter_m:  # a late sample, or the start of a slip
            spread_m += abs(step_m - expected_m)
            step_m = expected_m
        self._run(
            step_m, step_m - abs(step_m) * down - spread_m, step_m + abs(step_m) * up + spread_m
        )

    def _reckon(self, ground: GroundSpeed | None, frame_s: float) -> None:
        reckoning = self._reckoning
        if reckoning is None:
            # A slip is seen only after it has dragged the speed some way along.
            dragged_mps = (
                self.max_acceleration_mps2 * BOUNDS.slip_onset_s if self._grip.slipping else 0.0
            )
            low_mps, high_mps = self.speeds_mps.widened(dragged_mps)
            speeds_mps = low_mps, self.speed_mps, high_mps
            bounds_mps2 = self.max_acceleration_mps2, self._limits.gain_mps2
            reckoning = Reckoning(speeds_mps, self._acceleration.now_mps2, *bounds_mps2)
            self._reckoning = reckoning
        reckoning.update(self.now_ns, frame_s, self._grip.usable, self._grip.departure_mps, ground)
        before_mps, self.speeds_mps = (
            self.speeds_mps,
            Interval(reckoning.low_mps, reckoning.high_mps),
        )
        low_mps, high_mps = before_mps.hull(self.speeds_mps)
        self._run(reckoning.speed_mps * frame_s, low_mps * frame_s, high_mps * frame_s)
        self.speed_mps = reckoning.speed_mps
