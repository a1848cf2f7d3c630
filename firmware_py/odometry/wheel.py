"""One wheel and its tachometer: its speed, its size, and whether it can be believed."""

import math
from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.model.mission import WheelSize
from firmware_py.tuning import TUNING
from hal.samples import TachometerSample

_WINDOW_NS = round(TUNING.wheel.window_s * 1e9)


class Wheel:
    """Speeds and steps are in metres at the estimated size, and signed along the line."""

    def __init__(self, size: WheelSize, direction: int, max_acceleration_mps2: float) -> None:
        self.measuring = False  # it has a fresh speed
        self.usable = False  # and is believed
        self.stuck = False
        self.wrong = False
        self.jerky = False  # its speed has changed faster than a train's can
        self.speed_mps = 0.0
        self.smooth_mps = 0.0  # the speed, held to a train's acceleration
        self.acceleration_mps2 = 0.0  # of the smooth speed
        self.departure_mps = 0.0  # of the speed from its own recent trend
        self.step_m = 0.0  # since the last frame
        self.turns = 0.0  # carried forward to this frame
        self.moved_ns = 0  # when the count last changed
        self.diameter_mm = size.diameter_mm
        self.calibration_error = math.inf
        self.low_scale = size.smallest_mm / size.diameter_mm
        self.high_scale = size.largest_mm / size.diameter_mm
        self._size = size
        self._direction = direction
        self.max_acceleration_mps2 = max_acceleration_mps2
        self._metres_per_turn = direction * math.pi * size.diameter_mm / 1000
        self._window: deque[TachometerSample] = deque()
        self._tracking = False
        self._trend_mps2 = 0.0

    def take(self, sample: TachometerSample) -> None:
        window = self._window
        if window:
            last = window[-1]
            distance_m = abs((sample.turns - last.turns) * self._metres_per_turn)
            span_s = (sample.time_ns - last.time_ns) / 1e9
            if distance_m:
                self.moved_ns = sample.time_ns
                self.stuck = False
            elif (
                abs(self.smooth_mps) > TUNING.wheel.sudden_stop_mps
                and sample.time_ns - self.moved_ns >= TUNING.wheel.sudden_stop_ns
            ):
                self.stuck = True
            if not sample.continuous or distance_m > BOUNDS.top_speed_mps * (
                span_s + TUNING.wheel.window_s
            ):
                window.clear()
                self._tracking = False
        window.append(sample)
        while len(window) > 2 and sample.time_ns - window[1].time_ns >= _WINDOW_NS:
            window.popleft()

    def advance(self, now_ns: int, frame_s: float) -> None:
        window = self._window
        self.measuring = self.usable = False
        if not window:
            return
        first, last = window[0], window[-1]
        if last.time_ns - first.time_ns < _WINDOW_NS:
            return
        turns_per_ns = (last.turns - first.turns) / (last.time_ns - first.time_ns)
        turns = last.turns + turns_per_ns * (now_ns - last.time_ns)
        speed_mps = turns_per_ns * 1e9 * self._metres_per_turn
        if self._tracking:
            self.step_m = (turns - self.turns) * self._metres_per_turn
            self._smooth(speed_mps, frame_s)
            self.measuring = now_ns - last.time_ns <= TUNING.wheel.max_age_ns
            self.usable = self.measuring and not (self.stuck or self.wrong)
        else:
            self.smooth_mps = speed_mps
            self._tracking = True
        self.turns, self.speed_mps = turns, speed_mps

    def calibrate(self, metres_per_turn: float, error: float) -> None:
        """Take a size known to within the share `error`, if that is a gain."""
        if error > min(self.calibration_error, (self.high_scale - self.low_scale) * 1.5):
            return
        measured_mm = 1000 * metres_per_turn / (self._direction * math.pi)
        smallest_mm = max(measured_mm * (1 - error), self._size.smallest_mm)
        largest_mm = min(measured_mm * (1 + error), self._size.largest_mm)
        if smallest_mm > largest_mm:
            self.wrong = True
            return
        self.calibration_error = error
        self._resize(measured_mm, smallest_mm, largest_mm)

    def trim(self, factor: float) -> None:
        """Change the estimated size, and leave its bounds where they are."""
        size_mm = self.diameter_mm
        self._resize(size_mm * factor, size_mm * self.low_scale, size_mm * self.high_scale)

    def _resize(self, diameter_mm: float, smallest_mm: float, largest_mm: float) -> None:
        diameter_mm = min(max(diameter_mm, smallest_mm), largest_mm)
        self.speed_mps *= diameter_mm / self.diameter_mm
        self.smooth_mps *= diameter_mm / self.diameter_mm
        self.diameter_mm = diameter_mm
        self.low_scale, self.high_scale = smallest_mm / diameter_mm, largest_mm / diameter_mm
        self._metres_per_turn = self._direction * math.pi * diameter_mm / 1000

    def _smooth(self, speed_mps: float, frame_s: float) -> None:
        unexpected_mps = speed_mps - self.speed_mps - self._trend_mps2 * frame_s
        self._trend_mps2 += unexpected_mps / (TUNING.wheel.trend_s + frame_s)
        self.departure_mps = (
            self.departure_mps * TUNING.wheel.trend_s / (TUNING.wheel.trend_s + frame_s)
            + unexpected_mps
        )
        reach_mps = self.max_acceleration_mps2 * frame_s
        change_mps = speed_mps - self.smooth_mps
        if -reach_mps <= change_mps <= reach_mps:
            self.smooth_mps, self.jerky = speed_mps, False
        else:
            noise_mps = (
                TUNING.wheel.jerk_mps
                + abs(speed_mps) * 2 * BOUNDS.sample_jitter_s / TUNING.wheel.window_s
            )
            self.jerky = abs(change_mps) - reach_mps > noise_mps
            change_mps = math.copysign(reach_mps, change_mps)
            self.smooth_mps += change_mps
        innovation_mps = change_mps - self.acceleration_mps2 * frame_s
        self.acceleration_mps2 += innovation_mps / (TUNING.wheel.acceleration_filter_s + frame_s)
