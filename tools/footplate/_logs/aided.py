"""A log's speed with the help of its accelerometer and radar, by the controller's own filter.

A log does not know its gradients. So each job has two filters: one expects the gradient to change
at any time, and gives the likely error; the other expects it to last, and gives the speed.
"""

import math
from typing import NamedTuple

from firmware_py.odometry.accelerometer import Accelerometer
from firmware_py.odometry.inertial import InertialFilter, Rolling, Slope
from firmware_py.odometry.radar import radar_sigma_mps

_CHANGING = Slope(0.0, 0.1, known=False)  # 10 per mille
_LASTING = Slope(0.0, 0.004, known=True)
_SCALE_SIGMA = 0.03
_WHEEL_NOISE_MPS = 0.03
_STALE_NS = 1_500_000_000
_STANDING_NS = 1_000_000_000
_FIX_SIGMA_M = 1.5
_FIX_PERIOD_S = 2.0  # a fix's errors last, so those that come closer together count for less
_APART_SIGMAS = 0.8
_MISFIT_MEMORY = 0.95  # for each fix
_TELLING_MISFIT = 3.0
_SURE_MPS = 1.0


class Speed(NamedTuple):
    mps: float
    sigma_mps: float
    correction_m: float = 0.0  # to add to the run, from what has been learnt about it since


class _Pair:
    """The two filters."""

    def __init__(self) -> None:
        self.changing, self.lasting = InertialFilter([_SCALE_SIGMA]), InertialFilter([_SCALE_SIGMA])
        self.both = self.changing, self.lasting
        self.misfit = 0.0  # of the recent fixes

    @property
    def best(self) -> InertialFilter:
        apart_mps = abs(self.lasting.speed_mps - self.changing.speed_mps)
        near = apart_mps < _APART_SIGMAS * self.changing.speed_sigma_mps
        return self.lasting if near and self.lasting.started else self.changing

    def predict(self, span_s: float, sensor: Accelerometer) -> None:
        self.changing.predict(span_s, sensor, _CHANGING)
        self.lasting.predict(span_s, sensor, _LASTING)

    def hear_fix(self, position_m: float, repeats: float) -> None:
        off = (position_m - self.changing.position_m) / _FIX_SIGMA_M
        self.misfit = _MISFIT_MEMORY * self.misfit + min(off * off, _TELLING_MISFIT) / repeats
        for one in self.both:
            one.hear_place(position_m, _FIX_SIGMA_M * math.sqrt(repeats))

    def notice_a_new_gradient(self) -> None:
        """Call this only while something measures the speed."""
        if self.best is self.changing and self.changing.started:
            self.lasting.reopen(self.changing.speed_mps, _CHANGING.sigma_mps2)


class LogAids:
    """The sensors' latest readings, and the filters for a log with a wheel and one without."""

    def __init__(self) -> None:
        self._sensor, self._turned = Accelerometer(), Accelerometer()
        self._rolling = _Pair()  # signed as the wheel counts
        # Signed along the line, for a train that faces up it and for one that faces down
        self._wheelless: tuple[_Pair, _Pair] | None = None
        self._now_ns = self._moved_ns = self._wheel_ns = self._fix_ns = self._radar_ns = 0
        self._source: InertialFilter | None = None  # of the speed last given

    def advance(self, now_ns: int, force_mps2: float, radar_mps: float) -> None:
        """NaN is no reading."""
        span_ns, self._now_ns = now_ns - self._now_ns, now_ns
        if span_ns > _STALE_NS:
            self._rolling, self._wheelless = _Pair(), None
        for sensor, sign in ((self._sensor, 1), (self._turned, -1)):
            if force_mps2 == force_mps2:
                sensor.take(now_ns, sign * force_mps2)
            sensor.expire(now_ns, _STALE_NS)
        self._rolling.predict(span_ns / 1e9, self._sensor)
        for pair, sensor in zip(self._wheelless or (), (self._sensor, self._turned), strict=False):
            pair.predict(span_ns / 1e9, sensor)
        if radar_mps == radar_mps and radar_mps:
            self._radar_ns = now_ns
            for one in self._rolling.both:
                one.hear_radar(radar_mps, 0.0, radar_sigma_mps(radar_mps))

    def instead_of_wheel(self, wheel_mps: float) -> Speed | None:
        """Hear the wheel. While it slips, gives the speed to go by instead."""
        now_ns, pair = self._now_ns, self._rolling
        span_s, self._wheel_ns = min(now_ns - self._wheel_ns, _STALE_NS) / 1e9, now_ns
        if wheel_mps:
            self._moved_ns = now_ns
        if not span_s:
            return None
        if not wheel_mps and (not self._moved_ns or now_ns - self._moved_ns > _STANDING_NS):
            if self._sensor.steady:
                for one in pair.both:
                    one.stand(span_s)
            return None
        rolling = Rolling(wheel_mps, 0.0, _WHEEL_NOISE_MPS)
        changing, lasting = pair.both
        held = lasting.hear_wheel(0, span_s, rolling) and lasting.forced
        # The first filter is slow to see a slip, so it takes the other's word for the onset.
        onset = held and lasting.held_s(0) > 0 and pair.best is lasting
        onset = onset and (wheel_mps - lasting.speed_mps) * lasting.force_mps2 > 0
        slipping = changing.hear_wheel(0, span_s, rolling._replace(calm=not onset))
        aided = self._sensor.force_mps2 is not None or now_ns - self._radar_ns < _STALE_NS
        if slipping and changing.belied_s(0) > _STALE_NS / 1e9 and self._radar_ns != now_ns:
            self._rolling, slipping = _Pair(), False
        slipping = slipping and aided and changing.started
        measured = now_ns - max(self._radar_ns, self._fix_ns) < _STALE_NS
        if measured or not slipping:
            pair.notice_a_new_gradient()
        if not slipping:
            self._source = None
            return None
        source = changing if measured else pair.best
        return Speed(source.speed_mps, changing.speed_sigma_mps, self._pay_out(source, span_s))

    def without_wheel(self) -> Speed | None:
        """The speed along the line, once the fixes have shown it and the accelerometer's offset."""
        if self._wheelless is None or self._sensor.force_mps2 is None:
            return None
        up, down = self._wheelless
        # Unless the fixes say otherwise, the train runs forwards.
        first, other = (up, down) if up.changing.speed_mps >= 0 else (down, up)
        if first.misfit > other.misfit + _TELLING_MISFIT:
            first, other = other, first
        sigma_mps = first.changing.speed_sigma_mps
        if other.misfit < first.misfit + _TELLING_MISFIT:
            sigma_mps += abs(other.best.speed_mps - first.best.speed_mps) / 2
        return Speed(first.best.speed_mps, sigma_mps) if first.changing.started else None

    def hear_fix(self, position_m: float, facing: int, wheelless: bool) -> None:
        """One that the estimator has used. `facing` is 0 if the wheel's sign is not known."""
        span_s, self._fix_ns = (self._now_ns - self._fix_ns) / 1e9, self._now_ns
        repeats = max(_FIX_PERIOD_S / span_s, 1.0) if span_s else math.inf
        if not wheelless:
            self._wheelless = None
            if facing and span_s:
                self._rolling.hear_fix(facing * position_m, repeats)
                self._source = None  # the estimator has made this correction itself
        elif self._sensor.force_mps2 is not None and span_s:
            self._wheelless = self._wheelless or (_Pair(), _Pair())
            for pair in self._wheelless:
                pair.hear_fix(position_m, repeats)
                pair.notice_a_new_gradient()
                for one in pair.both:
                    one.started = one.started or one.speed_sigma_mps < _SURE_MPS

    def _pay_out(self, source: InertialFilter, span_s: float) -> float:
        if source is not self._source:
            self._source, source.owed_m = source, 0.0
        return source.pay_out_m(span_s)
