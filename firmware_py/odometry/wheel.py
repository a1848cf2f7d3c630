"""One wheel and its tachometer: its speed, its size, and whether it moves as a train can."""

import math
from collections import deque

from msgspec import structs

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import AccelerationLimits
from firmware_py.model.interval import Interval
from firmware_py.model.mission import WheelSize
from firmware_py.odometry.pulses import Pulses
from firmware_py.tuning import TUNING
from hal.samples import CountDoubt, TachometerSample

_TUNING = TUNING.wheel
_WINDOW_NS = round(_TUNING.window_s * 1e9)


class Wheel:
    """The recent samples and what they say. All is signed forwards, at the nominal size."""

    def __init__(self, size: WheelSize) -> None:
        self.measuring = False  # it has a fresh speed
        self.restarted = True  # its count has been broken since it last had one
        self.stuck = False
        self.jerky = False  # its speed has left what a train's could have done
        self.steady = True  # in this frame alone, it has changed no faster than a train's can
        self.rim_mps = 0.0
        self.smooth_mps = 0.0  # the same, held to a train's acceleration
        self.noise_mps = _TUNING.jerk_mps  # how far timing and resolution can carry the speed
        # These three are 0 for an encoder. They say how far a coarse count can carry the speed by
        # its steps alone, the speed by its steps and its delay, and the distance.
        self.grain_mps = self.blur_mps = self.grain_m = 0.0
        self.pulses: Pulses | None = None
        self.acceleration_mps2 = self.slow_acceleration_mps2 = 0.0  # of the smooth speed
        self.departure_mps = 0.0  # of the speed from its own recent trend
        self.step_m = 0.0  # since the last frame
        self.rolled_m = 0.0  # the count, carried forward to this frame
        self.moved_ns = 0  # when the count last changed
        # Its true size over its nominal one: the estimate, the hard bounds, and all that it may be
        self.scale = 1.0
        self.scales = self.scale_range = Interval(
            size.smallest_mm / size.diameter_mm, size.largest_mm / size.diameter_mm
        )
        self.scale_error = math.inf  # the likely error of `scale`
        self._nominal_mm = size.diameter_mm
        self._metres_per_turn = math.pi * size.diameter_mm / 1000
        self._window: deque[TachometerSample] = deque()
        self._turns = 0.0  # as last counted
        self._late_s = 0.0  # how much older than an encoder's its samples get
        self._tracking = False
        self._quick_mps = self._trend_mps2 = self._change_mps = self._scatter_mps = 0.0
        self._calm_ns = 0  # when it was last within its noise of the smooth speed

    @property
    def diameter_mm(self) -> float:
        return self._nominal_mm * self.scale

    @property
    def quick_mps(self) -> float:
        """Its speed over the shortest window, however coarse the count."""
        return self._quick_mps if self.pulses else self.rim_mps

    @property
    def age_s(self) -> float:
        """Of its speed, on average."""
        return (_TUNING.window_s + self._late_s) / 2 + (self.pulses.delay_s if self.pulses else 0.0)

    def may_be_rolling(self, now_ns: int) -> bool:
        """Whether a coarse count has not yet stood for long enough to prove a standstill."""
        pulses = self.pulses
        return pulses is not None and (
            (now_ns - pulses.progressed_ns) / 1e9 * BOUNDS.standstill_mps < pulses.pitch_m
        )

    def take(self, sample: TachometerSample, may_lock: bool) -> None:
        window, pitch_m = self._window, sample.resolution_turns * self._metres_per_turn
        if pitch_m > TUNING.odometry.count_m and self.pulses is None:
            self.pulses, self._tracking = Pulses(self._metres_per_turn), False
            window.clear()
        if window:
            last = window[-1]
            distance_m = abs((sample.turns - self._turns) * self._metres_per_turn)
            span_s = (sample.time_ns - last.time_ns) / 1e9 + _TUNING.window_s
            broken = not sample.continuous or distance_m > BOUNDS.top_speed_mps * span_s
            if distance_m or broken:
                self.moved_ns = sample.time_ns
                broken, self.stuck = broken or self.stuck, False  # it may have caught up at once
            elif self._tracking and sample.time_ns - self.moved_ns >= _TUNING.sudden_stop_ns:
                halting_mps = BOUNDS.locking_mps if may_lock else _TUNING.sudden_stop_mps
                if self.pulses:  # then a slow wheel counts nothing for a while
                    halted_s = (sample.time_ns - self.moved_ns) / 1e9
                    halting_mps += self.blur_mps + 2 * pitch_m / halted_s
                self.stuck = self.stuck or abs(self.smooth_mps) > halting_mps
            # The train may have stopped during a silence, so the old speed proves nothing.
            if broken or sample.time_ns - last.time_ns > _TUNING.silence_ns:
                window.clear()
                self._tracking, self.restarted = False, True
        self._turns = sample.turns
        if self.pulses:
            if not window:
                self.pulses.restart()
            sample = structs.replace(sample, turns=self.pulses.take(sample))
        window.append(sample)
        while len(window) > 2 and sample.time_ns - window[1].time_ns >= _WINDOW_NS:
            window.popleft()

    def advance(self, now_ns: int, frame_s: float, limits: AccelerationLimits) -> None:
        window = self._window
        self.measuring = False
        if not window:
            return
        first, last = window[0], window[-1]
        if last.time_ns - first.time_ns < _WINDOW_NS:
            return
        turns_per_ns = (last.turns - first.turns) / (last.time_ns - first.time_ns)
        rolled_m = (last.turns + turns_per_ns * (now_ns - last.time_ns)) * self._metres_per_turn
        rim_mps = quick_mps = turns_per_ns * 1e9 * self._metres_per_turn
        if self.pulses:
            rim_mps, rolled_m = self._read_pulses(self.pulses, now_ns, frame_s, limits)
        max_age_ns = _TUNING.max_age_ns
        if last.doubt:
            self._allow_for(last.doubt, rim_mps, limits)
            max_age_ns += last.doubt.late_ns
        if self._tracking:
            reach_mps = limits.change_mps2 * frame_s + self.noise_mps / 2 + 2 * self.blur_mps
            self.steady = abs(quick_mps - self._quick_mps) <= reach_mps
            self.step_m = rolled_m - self.rolled_m
            self.measuring = now_ns - last.time_ns <= max_age_ns
            self._smooth(now_ns, rim_mps, frame_s, limits)
        else:
            self.smooth_mps, self._calm_ns, self._tracking = rim_mps, now_ns, True
        self.rolled_m, self.rim_mps, self._quick_mps = rolled_m, rim_mps, quick_mps

    def calibrate(self, scales: Interval, scale: float, error: float) -> None:
        """Narrow the bounds to `scales`, and take `scale` if its likely error is the least yet."""
        if not scales.overlaps(self.scale_range):
            return  # no wheel has this size, so its count is wrong, and others will show that
        if not scales.overlaps(self.scales):
            self.reopen()
        self.scales = self.scales.shared(scales)
        if error <= min(self.scale_error, _TUNING.useful_error_ratio * self.scale_range.width):
            self.scale, self.scale_error = scale, error
        self.scale = self.scales.clamp(self.scale)

    def trim(self, factor: float) -> None:
        """Change the estimated size, and leave its bounds where they are."""
        self.scale = self.scales.clamp(self.scale * factor)

    def reopen(self) -> None:
        """Forget the measured bounds, since what was measured may have been a lie."""
        self.scales, self.scale_error = self.scale_range, math.inf

    def _read_pulses(
        self, pulses: Pulses, now_ns: int, frame_s: float, limits: AccelerationLimits
    ) -> tuple[float, float]:
        pulses.advance(now_ns, frame_s, self._tracking)
        self.grain_mps = pulses.grain_mps + limits.change_mps2 * pulses.catching_up_s
        self.blur_mps = max(
            pulses.grain_mps + limits.change_mps2 * pulses.delay_s,
            2 * pulses.error_m / _TUNING.window_s,
        )
        self.grain_m = pulses.error_m + self.blur_mps * pulses.delay_s / 2
        return pulses.speed_mps, pulses.rolled_m

    def _allow_for(self, doubt: CountDoubt, rim_mps: float, limits: AccelerationLimits) -> None:
        """A sensor that sends in its own time gives a speed that is older, and moves in steps."""
        if not self.pulses:
            self.grain_mps = self.blur_mps = self.grain_m = 0.0
        self._late_s = late_s = doubt.late_ns / 1e9
        timing_s, error_mps = doubt.timing_ns / 1e9, doubt.turns_per_s * self._metres_per_turn
        # The window is whole cycles long, so its middle lies up to half a cycle further back.
        age_s = 1.5 * late_s + timing_s
        self.grain_mps += error_mps + abs(self.acceleration_mps2) * late_s
        self.blur_mps += error_mps + limits.change_mps2 * age_s
        self.grain_m += abs(rim_mps) * timing_s + limits.change_mps2 * age_s * late_s

    def _smooth(
        self, now_ns: int, rim_mps: float, frame_s: float, limits: AccelerationLimits
    ) -> None:
        change_mps, pace_mps = rim_mps - self.rim_mps, abs(rim_mps)
        unexpected_mps = change_mps - self._trend_mps2 * frame_s
        trend_s = _TUNING.trend_s + frame_s
        self._trend_mps2 += unexpected_mps / trend_s
        self.departure_mps = self.departure_mps * _TUNING.trend_s / trend_s + unexpected_mps
        reach_mps = limits.change_mps2 * frame_s

        # Only a brake can use all of `change_mps2`, and a brake makes no wheel faster.
        off_mps = rim_mps - self.smooth_mps
        if off_mps * self.smooth_mps >= 0:
            reach_mps = (limits.gain_mps2 + BOUNDS.push_mps2) * frame_s
        beyond_mps = abs(off_mps) - reach_mps
        if beyond_mps <= self.noise_mps:
            self.jerky, self._calm_ns = False, now_ns
            self._measure_noise(change_mps, pace_mps, frame_s)
        else:
            # One sample that is badly timed passes in a frame or two.
            mistimed_mps = pace_mps * 2 * BOUNDS.sample_jitter_s / _TUNING.window_s
            lasting = now_ns - self._calm_ns >= _TUNING.jerk_ns
            self.jerky = lasting or beyond_mps > _TUNING.sudden_jerk_mps + mistimed_mps
        self._change_mps = change_mps
        gain_mps = off_mps if beyond_mps <= 0 else math.copysign(reach_mps, off_mps)
        self.smooth_mps += gain_mps
        self.acceleration_mps2 += (gain_mps - self.acceleration_mps2 * frame_s) / (
            _TUNING.acceleration_filter_s + frame_s
        )
        self.slow_acceleration_mps2 += (gain_mps - self.slow_acceleration_mps2 * frame_s) / (
            _TUNING.slow_filter_s + frame_s
        )

    def _measure_noise(self, change_mps: float, pace_mps: float, frame_s: float) -> None:
        """By second differences, in which a train's own acceleration cancels."""
        self._scatter_mps += (abs(change_mps - self._change_mps) - self._scatter_mps) * (
            frame_s / (_TUNING.noise_filter_s + frame_s)
        )
        self.noise_mps = (
            _TUNING.jerk_mps
            + _TUNING.jerk_share * pace_mps
            + _TUNING.scatter_ratio * self._scatter_mps
            + self.grain_mps
        )
