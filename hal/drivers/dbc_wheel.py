"""Tachometers that a CAN database describes: a speed to be summed, or a count to be dated.

Such a sensor sends in its own time, and a CAN frame is known only to have come within a frame of
the controller. Each sample says in its `CountDoubt` what that leaves unsure.
"""

import math
from collections import deque

from hal.channels import CanChannel
from hal.drivers.dbc import Raw, SensorDriver, spread
from hal.samples import CountDoubt, Inputs, TachometerSample
from hal.settings.dbc import SLOWEST_WHEEL_CYCLE_MS, DbcTachometer

_TOP_SPEED_MPS = 170.0
_RIM_CHANGE_MPS2 = 5.0  # the most, across lost messages
# No wheel's speed leaps by more than this speed and this acceleration allow, even as it locks.
_LEAP_MPS, _LEAP_MPS2 = 3.0, 60.0
_LONGEST_CYCLE_NS = SLOWEST_WHEEL_CYCLE_MS * 1_100_000
_SUMMED_GAP_NS = 250_000_000  # a speed is summed across no longer a silence, or 2.5 cycles
_MOST_BREAKS = 5
_FRAME_NS = 10_000_000
_CYCLE_MEMORY_NS = 20_000_000_000
_OFF_BEAT_NS = 20_000_000  # a message that is further from its place moves the rhythm
_SHIFTING_NS = 1_000_000_000
_TELLING_STEPS = 3  # with so many counts in a cycle, they show how many cycles have passed


def driver_for(settings: DbcTachometer, unit: int, channel: CanChannel) -> "_WheelDriver":
    is_speed = settings.unit_of(settings.measured).is_rate
    return (SpeedDriver if is_speed else CountDriver)(settings, unit, channel)


class _WheelDriver(SensorDriver):
    """Base of both: the turns so far, and the longest of the recent pauses between messages."""

    def __init__(self, settings: DbcTachometer, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._size = math.copysign(settings.turns_per_unit, self._size)
        self._turns_per_m = 1000 / (math.pi * settings.wheel_diameter_mm)
        self._turns = 0.0
        self._time_ns: int | None = None
        self._source: int | None = None
        self._stated_cycle_ns = round((settings.stated_cycle_ms or 0) * 1e6)
        self._spans_ns: deque[int] = deque(maxlen=8)
        self._leapt = False  # the last value was refused for that

    def _cycle_ns(self) -> int:
        """A pause counts once it has been seen twice, so that one lost message is no cycle."""
        spans_ns = sorted(self._spans_ns)
        return spans_ns[-2] if len(spans_ns) > 1 else self._stated_cycle_ns or _LONGEST_CYCLE_NS

    def _doubt(self, timing_ns: int, turns_per_s: float) -> CountDoubt:
        late_ns = min(self._cycle_ns(), _LONGEST_CYCLE_NS) + self._latency_ns
        return CountDoubt(timing_ns + self._latency_ns // 2, late_ns, turns_per_s)

    def _leap_turns_per_s(self, span_ns: int) -> float:
        return (_LEAP_MPS + _LEAP_MPS2 * (span_ns + _FRAME_NS) / 1e9) * self._turns_per_m

    def _refuses(self, leap: bool) -> bool:
        """One leap is a damaged value. After a second, it is the old value that is in doubt."""
        self._leapt = leap and not self._leapt
        self.status.errors += self._leapt
        return self._leapt

    def _has_a_new_sender(self) -> bool:
        last, self._source = self._source, self._reader.source
        return last != self._source


class SpeedDriver(_WheelDriver):
    """Sums a speed into turns, by the trapezoid rule. A step of the signal may be an error."""

    def __init__(self, settings: DbcTachometer, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self.most = _TOP_SPEED_MPS * self._turns_per_m
        self._turns_per_s = 0.0

    def _take(self, raws: list[Raw], since_ns: int, inputs: Inputs) -> None:
        now_ns, whole, step = inputs.now_ns, not self._has_a_new_sender(), None
        for index, raw in enumerate(raws):
            if raw is not None and (turns_per_s := self._value(raw, now_ns)) is not None:
                time_ns = spread(index, len(raws), since_ns, now_ns)
                leap = self._time_ns is not None and (
                    abs(turns_per_s - self._turns_per_s)
                    > self._leap_turns_per_s(time_ns - self._time_ns)
                )
                if not self._refuses(leap):
                    whole &= self._sum(turns_per_s, time_ns) and not leap
                    step = self._signal.step(raw) * abs(self._size)
            elif raw is None:
                self._unavailable(self._signal)
        if step is None or self._time_ns is None:
            return
        doubt = self._doubt((now_ns - since_ns) // 2, step)
        inputs.tachometers.append(
            TachometerSample(
                self.status.unit,
                self._time_ns - self._latency_ns,
                self._turns,
                whole,
                step * min(self._cycle_ns(), _LONGEST_CYCLE_NS) / 1e9,
                None,
                doubt,
            )
        )
        self._hear(since_ns)

    def _sum(self, turns_per_s: float, time_ns: int) -> bool:
        """Says whether the sum is whole."""
        last_ns, self._time_ns = self._time_ns, time_ns
        mean, self._turns_per_s = (self._turns_per_s + turns_per_s) / 2, turns_per_s
        if last_ns is None:
            return False
        span_ns = time_ns - last_ns
        whole = span_ns <= max(_SUMMED_GAP_NS, 2.5 * self._cycle_ns())
        self._spans_ns.append(span_ns)
        self._turns += whole * mean * span_ns / 1e9
        return whole


class Rhythm:
    """When a sender's cycles really come: a straight line through their rough times of arrival.

    At 30 m/s, a count that is dated 5 ms wrong is 15 cm off, which would read as slip. The line is
    a least-squares fit, kept by an alpha-beta filter whose memory grows to 20 s.
    """

    def __init__(self) -> None:
        self.cycles = 1  # from the message before to the last
        self.error_share = 1.0  # how much too long or short the last cycle may have been dated
        self.shifted = False  # the last message was too far from the line, which has moved to it
        self._count = 0
        self._time_ns = self._period_ns = 0.0
        self._shifted_ns = self._shifting_since_ns = -_SHIFTING_NS

    def date(self, rough_ns: int, window_ns: int, counted: int) -> int:
        """It came within `window_ns` round `rough_ns`, and `counted` cycles later, unless 0."""
        elapsed_ns, period_ns = rough_ns - self._time_ns, self._period_ns
        self.shifted = False
        if self._count > 1:
            self.cycles = self._cycles(elapsed_ns, window_ns, counted)
            shifting = rough_ns - self._shifted_ns < _SHIFTING_NS
            if abs(elapsed_ns - self.cycles * period_ns) > window_ns + _OFF_BEAT_NS * (
                not shifting
            ):
                self.shifted = True
                if self._keeps_period(rough_ns, shifting):
                    self._time_ns = rough_ns
                    return rough_ns
                self._count = 0
        if self._count < 2:
            self._time_ns, self._period_ns = rough_ns, max(elapsed_ns, 1e5)
            self.cycles, self.error_share = 1, 1.0
        else:
            error_ns = elapsed_ns - self.cycles * period_ns
            memory = min(self._count, max(_CYCLE_MEMORY_NS / period_ns, 2))
            beta = 6 / ((memory + 1) * (memory + 2))
            alpha = beta * (2 * memory + 1) / 3
            self._time_ns += self.cycles * period_ns + alpha * error_ns
            self._period_ns = max(period_ns + beta * error_ns / self.cycles, 1e5)
            worst_ns = max(abs(error_ns), min(window_ns, 2 * _FRAME_NS))
            self.error_share = min(alpha * worst_ns / period_ns, 1.0)
        self._count += 1
        return round(self._time_ns)

    def _keeps_period(self, rough_ns: int, shifting: bool) -> bool:
        """A delay on the way moves the line. If it keeps moving, its slope is wrong."""
        if not shifting:
            self._shifting_since_ns = rough_ns
        self._shifted_ns = rough_ns
        settled = self._count * self._period_ns > _SHIFTING_NS
        return settled and rough_ns - self._shifting_since_ns < _SHIFTING_NS

    def _cycles(self, elapsed_ns: float, window_ns: int, counted: int) -> int:
        period_ns = self._period_ns
        # The count may say that a late message is the next, or that a timely one follows a loss.
        if counted == 1 or (counted and abs(elapsed_ns - counted * period_ns) <= window_ns):
            return counted
        slack_ns = max(period_ns / 2, window_ns * (1.2 + 4 / self._count))
        return 1 if elapsed_ns < period_ns + slack_ns else round(elapsed_ns / period_ns)


class CountDriver(_WheelDriver):
    """Undoes a count's wraps, and dates it by its sender's rhythm."""

    def __init__(self, settings: DbcTachometer, unit: int, channel: CanChannel) -> None:
        super().__init__(settings, unit, channel)
        self._modulus = settings.modulus
        self._turns_per_count = self._signal.scale * self._size
        self._rhythm = Rhythm()
        self._raw: int | float = 0
        self._rough_ns = 0
        self._breaks = 0  # in a row, by leaps
        self._steps_per_cycle = self._steps_per_ns = 0.0
        self._whole = False  # since the last sample that was handed on
        self._dated: deque[TachometerSample] = deque()  # whose time has not come yet

    def read(self, inputs: Inputs) -> None:
        super().read(inputs)
        dated = self._dated
        while dated and dated[0].time_ns <= inputs.now_ns:
            inputs.tachometers.append(dated.popleft())

    def _take(self, raws: list[Raw], since_ns: int, inputs: Inputs) -> None:
        now_ns, counted = inputs.now_ns, False
        if self._has_a_new_sender():
            self._time_ns, self._rhythm = None, Rhythm()
        for index, raw in enumerate(raws):
            if raw is None:
                self._unavailable(self._signal)
            else:
                rough_ns = spread(index, len(raws), since_ns, now_ns)
                counted |= self._count(raw, rough_ns, now_ns - since_ns, now_ns)
        if not counted or (time_ns := self._time_ns) is None:
            return
        turns_per_s = abs(self._steps_per_ns * self._turns_per_count) * 1e9
        timing_ns = max(abs(time_ns - since_ns), abs(time_ns - now_ns))
        self._dated.append(
            TachometerSample(
                self.status.unit,
                time_ns - self._latency_ns,
                self._turns,
                self._whole,
                self._signal.step(self._raw) * abs(self._size),
                None,
                self._doubt(timing_ns, self._rhythm.error_share * turns_per_s),
            )
        )
        self._whole = True
        self._hear(since_ns)

    def _count(self, raw: int | float, rough_ns: int, window_ns: int, now_ns: int) -> bool:
        last_ns, span_ns = self._time_ns, rough_ns - self._rough_ns
        steps = 0.0 if last_ns is None else self._unwrapped(raw - self._raw, span_ns)
        leap = bool(self._spans_ns) and abs(steps) > self._most_steps(span_ns)
        if self._refuses(leap):
            return False
        self._breaks = self._breaks + 1 if leap else 0
        if leap:
            steps, last_ns = 0.0, None
        if self._breaks >= _MOST_BREAKS:  # so it is the remembered speed that is wrong
            self._spans_ns.clear()
        if (directed := self._directed(steps, now_ns)) is None:
            return False
        time_ns = self._rhythm.date(rough_ns, window_ns, self._cycles_in(steps))
        self._time_ns = time_ns if self._time_ns is None else max(time_ns, self._time_ns + 1)
        self._raw, self._rough_ns = raw, rough_ns
        self._turns += directed * self._turns_per_count
        if last_ns is None or self._rhythm.shifted:
            self._whole = False
        elif time_ns > last_ns:
            self._spans_ns.append(span_ns)
            change = steps / self._rhythm.cycles - self._steps_per_cycle
            self._steps_per_cycle += change / min(len(self._spans_ns), 4)
            self._steps_per_ns = steps / (time_ns - last_ns)
        return True

    def _most_steps(self, span_ns: int) -> float:
        span_ns += _FRAME_NS
        cycles = span_ns / max(min(self._spans_ns), 1) + 1
        leap_turns = self._leap_turns_per_s(span_ns) * span_ns / 1e9
        return abs(self._steps_per_cycle) * cycles + abs(leap_turns / self._turns_per_count) + 2

    def _cycles_in(self, steps: float) -> int:
        signal = self._signal
        if abs(self._steps_per_cycle * signal.scale) <= _TELLING_STEPS * signal.step(self._raw):
            return 0
        cycles = steps / self._steps_per_cycle
        return round(cycles) if cycles > 0.5 and abs(cycles - round(cycles)) < 0.3 else 0

    def _unwrapped(self, steps: float, span_ns: int) -> float:
        """Across lost messages, the last speed tells how often the count has wrapped."""
        modulus, expected = self._modulus, 0.0
        if modulus is None:
            return steps
        if span_ns > 1.5 * self._cycle_ns():
            expected = self._steps_per_ns * span_ns
            change_turns = _RIM_CHANGE_MPS2 * self._turns_per_m * (span_ns / 1e9) ** 2 / 2
            unsure = abs(change_turns / self._turns_per_count) + span_ns / max(self._cycle_ns(), 1)
            unsure += abs(self._steps_per_ns) * (_FRAME_NS + self._rhythm.error_share * span_ns)
            if unsure >= modulus / 2:
                self._whole, expected = False, 0.0
        return steps + modulus * round((expected - steps) / modulus)
