"""The speed sources that do not touch the rail: the accelerometer and the radar.

Either improves the estimate. Only both together narrow the bounds, since one of them may lie while
the wheels slide:

- If the radar is honest, the truth is within its bounds.
- If it lies, all else is honest, and the truth is within those of an inertial filter that hears the
  accelerometer, the wheels and the position sources, but never the radar.

So the truth is within the span of the two, and a lie of any kind or size only widens that span. A
source that the wheels' own bounds rule out is set aside. All is signed forwards.
"""

import math

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.model.interval import Interval
from firmware_py.model.mission import Configuration
from firmware_py.odometry.accelerometer import Accelerometer
from firmware_py.odometry.drop_outs import DropOut, on_locked_wheels
from firmware_py.odometry.forces import Forces
from firmware_py.odometry.grip import Channel, Grip
from firmware_py.odometry.inertial import InertialFilter, Rolling
from firmware_py.odometry.radar import Radar, SpeedRange, radar_sigma_mps
from firmware_py.odometry.slopes import Slopes
from firmware_py.tuning import TUNING
from hal.samples import Inputs

_TUNING = TUNING.aids


class _Standing:
    """Whether one source is set aside, and for how long it has been ruled out or borne out."""

    def __init__(self) -> None:
        self.wrong = False
        self._out_s = self._in_s = 0.0

    def judge(self, fits: bool, span_s: float) -> bool:
        """Says whether it has now been ruled out for long enough."""
        self._out_s = max(self._out_s - span_s, 0.0) if fits else self._out_s + span_s
        self._in_s = self._in_s + span_s if fits else 0.0
        if self._out_s > _TUNING.verdict_s:
            self.wrong, self._out_s = True, 0.0
            return True
        self.wrong = self.wrong and self._in_s < _TUNING.probation_s
        return False


class Aids:
    """Both sources, their standing, and the filters that they feed."""

    def __init__(self, configuration: Configuration, channels: list[Channel]) -> None:
        self.bounds: SpeedRange | None = None  # they hold though one source lies
        self.radar: SpeedRange | None = None  # its own, if it has a reading and is believed
        self.likely_mps: float | None = None
        self.correction_m = 0.0  # to add to this frame's likely run, while that speed is used
        self.slipping = False  # every wheel has left that speed
        self._channels = channels
        self._slopes = Slopes(configuration)
        self._slope = self._slopes.unknown
        self._accelerometer, self._radar, self._drop_out = Accelerometer(), Radar(), DropOut()
        self._accelerometer_standing, self._radar_standing = _Standing(), _Standing()
        share = TUNING.odometry.sigma_per_range_share
        sigmas = [share * one.wheel.scales.width for one in channels]
        self._has_radar = "radar" in configuration.sensors
        self._best = InertialFilter(sigmas)  # it hears every source
        both = self._has_radar and "accelerometer" in configuration.sensors
        self._inertial = InertialFilter(sigmas, bounding=True) if both else self._best
        self._filters = [self._inertial, self._best] if both else [self._best]
        self._behind_m = 0.0  # the accelerometer, from the front
        self._placed_m = -math.inf  # where the filters were last given a place
        self._acceleration_mps2 = 0.0
        self._sized_ns = 0  # when the radar last measured the wheels
        self._trusted = False  # the accelerometer is heard, and not set aside
        self._suspected_s = math.inf  # since the wheels last suggested poor rail

    @property
    def sure_mps(self) -> Interval | None:
        """The speed's bounds, while both sources are heard."""
        return self.bounds.speeds_mps if self.bounds and self.radar else None

    @property
    def most_acceleration_mps2(self) -> float | None:
        """The higher of the two sources', less the radar's noise."""
        if self.sure_mps is None:
            return None
        return max(self._acceleration_mps2, self._radar.trend_mps2 - _TUNING.trend_noise_mps2)

    def see_slipping(self, channel: Channel) -> bool:
        """Whether this wheel is away from a speed that both sources bear out."""
        return self.bounds is not None and self._best.held_s(self._channels.index(channel)) > 0

    def advance(self, inputs: Inputs, frame_s: float, bounds_m: Interval, forces: Forces) -> None:
        """Take this frame's samples. `bounds_m` is the train's interval."""
        now_ns, accelerometer, best = inputs.now_ns, self._accelerometer, self._best
        for reading in inputs.accelerations:
            accelerometer.take(reading.time_ns, reading.force_mps2)
            self._behind_m = reading.antenna_offset_m
        accelerometer.expire(now_ns, _TUNING.accelerometer_age_ns)
        heard = accelerometer.force_mps2 is not None
        self._trusted = heard and not self._accelerometer_standing.wrong
        self._slope = self._slopes.under(self._places_m(bounds_m))
        for one in self._filters:  # the one that judges the accelerometer must go on hearing it
            heeded = self._trusted or one is self._inertial
            one.predict(frame_s, accelerometer if heeded else None, self._slope)
        weight = frame_s / (TUNING.wheel.acceleration_filter_s + frame_s)
        self._acceleration_mps2 += weight * (
            self._inertial.acceleration_mps2 - self._acceleration_mps2
        )
        radar_believed = self._has_radar and not self._radar_standing.wrong
        for sample in inputs.radar_speeds:
            self._radar.take(sample)
            if sample.speed_mps is not None and radar_believed:
                age_s = (now_ns - sample.time_ns) / 1e9
                best.hear_radar(sample.speed_mps, age_s, radar_sigma_mps(sample.speed_mps))
        self._radar.advance(now_ns, forces.limits.change_mps2)
        self.radar = self._radar.bounds if radar_believed else None
        self.likely_mps = best.speed_mps if best.started and (self._trusted or self.radar) else None
        self.bounds = self._bound(now_ns, frame_s, forces)
        if self.bounds is None:
            self._drop_out.end()
        if not self.slipping:
            best.owed_m = 0.0
        self.correction_m = best.pay_out_m(frame_s)

    def hear_wheels(self, now_ns: int, frame_s: float, grip: Grip) -> None:
        standing = bool(grip.used) and self.radar is None
        for channel in grip.used:
            moved_ns = channel.wheel.moved_ns
            standing &= not moved_ns or now_ns - moved_ns > BOUNDS.lock_at_speed_ns
        # A coarse count shows a start late, but the accelerometer shows it at once.
        steady = self._accelerometer.force_mps2 is None or self._accelerometer.steady
        parted = grip.disagreeing and not grip.disputed
        for one in self._filters:
            if standing and steady:
                one.stand(frame_s)
            one.slipping = not standing
            for channel in () if standing else grip.used:
                wheel, calm = channel.wheel, not (channel.bounds.away or parted)
                rolling = Rolling(wheel.rim_mps, wheel.age_s, wheel.grain_mps, calm)
                one.slipping &= one.hear_wheel(self._channels.index(channel), frame_s, rolling)
        self.slipping = self.likely_mps is not None and self._best.slipping
        if self.radar and now_ns - self._sized_ns > _TUNING.sizing_ns:
            self._sized_ns = now_ns
            self._size_the_wheels(self._best, BOUNDS.radar_scale_share)

    def rail_is_poor(self, frame_s: float, suspected: bool, grip: Grip) -> bool:
        """`suspected` is the wheels' own word. With both sources, a slip counts once it is held.

        A wheel that comes right back within a second has shown that the rail can carry the force.
        """
        self._suspected_s = 0.0 if suspected else self._suspected_s + frame_s
        best, inertial = self._best, self._inertial
        believed = self._trusted and not self._radar_standing.wrong
        if inertial is best or not (believed and best.started and grip.used):
            return suspected
        numbers = [self._channels.index(channel) for channel in grip.used]
        held = [
            max(best.held_s(one), inertial.held_s(one)) > TUNING.inertial.held_s for one in numbers
        ]
        if self._suspected_s < BOUNDS.regrip_ns / 1e9:
            return any(held)
        # No jerk has announced this slip, so it must not rest on one source or one wheel.
        sure_mps, wheels = self.sure_mps, [channel.wheel for channel in grip.used]
        if sure_mps is None or len(wheels) < 2 or not (all(held) and inertial.forced):
            return False
        return all(wheel.rim_mps * wheel.scale not in sure_mps for wheel in wheels)

    def judge(self, frame_s: float, wheels_mps: Interval, grip: Grip) -> None:
        """Set aside a source that `wheels_mps`, the wheels' own bounds, rule out."""
        inertial, best, radar = self._inertial, self._best, self._radar.bounds
        witness = inertial.started and self._accelerometer.force_mps2 is not None
        inertial_mps = self._bounds_mps(inertial)
        if witness and radar and inertial_mps.overlaps(radar.speeds_mps):
            wheels_mps = wheels_mps.hull(radar.speeds_mps)  # two against the wheels
        # A filter that counts on its gradient to last can be wrong with an honest accelerometer.
        if witness and (self._slope.known or inertial is not best):
            plausible = abs(inertial.offset_mps2) < BOUNDS.accelerometer_offset_mps2
            fits = plausible and inertial_mps.overlaps(wheels_mps)
            if self._accelerometer_standing.judge(fits, frame_s):
                inertial.restart()
        judged = witness and self._slope.known and inertial is best
        if best.started and not judged and self._astray(wheels_mps, grip):
            best.restart()
        # A lone wheel may be the liar, unless the accelerometer is with it.
        if radar and (len(grip.used) > 1 or (witness and self._trusted)):
            self._radar_standing.judge(radar.speeds_mps.overlaps(wheels_mps), frame_s)

    def hear_place(self, position_m: float, error_m: float) -> None:
        if error_m > _TUNING.vaguest_place_m or abs(position_m - self._placed_m) < _TUNING.place_m:
            return
        self._placed_m, self._best.owed_m = position_m, 0.0
        for one in self._filters:
            one.hear_place(position_m, math.hypot(error_m / math.sqrt(3), _TUNING.timing_m))
        self._size_the_wheels(self._inertial, 0.0)  # slip may have left no stretch to measure them

    def hear_sizes(self, sigma: float) -> None:
        """The estimator has measured the wheels, to this likely error."""
        for one in self._filters:
            for number, channel in enumerate(self._channels):
                one.hear_scale(
                    number, channel.wheel.scale, math.hypot(sigma, _TUNING.size_sigma_share)
                )

    def diagnose(self, faults: Faults) -> None:
        reason = "the wheels rule its speed out"
        if self._accelerometer_standing.wrong:
            faults.report(Fault.ACCELEROMETER_WRONG, reason=reason)
        if self._radar_standing.wrong:
            faults.report(Fault.RADAR_WRONG, reason=reason)

    def _size_the_wheels(self, by: InertialFilter, least_error: float) -> None:
        """Their likely sizes only. A wheel keeps one that it knows to be better."""
        for number, channel in enumerate(self._channels):
            scale, sigma = by.wheel_scale(number)
            error = max(BOUNDS.estimate_sigmas * sigma, least_error)
            channel.wheel.calibrate(channel.wheel.scales, scale, error)

    def _bound(self, now_ns: int, frame_s: float, forces: Forces) -> SpeedRange | None:
        inertial, radar = self._inertial, self.radar
        usable = [channel for channel in self._channels if channel.usable]
        away = any(channel.bounds.away for channel in usable)
        if self.bounds and not radar and away and forces.braking and _locked(usable):
            return SpeedRange(*(on_locked_wheels(one, frame_s, forces) for one in self.bounds))
        if inertial is self._best or not (inertial.started and self._trusted):
            return None
        reach_mps = BOUNDS.inertial_mean_sigmas * inertial.speed_sigma_mps
        reach_mps += BOUNDS.inertial_share * abs(inertial.speed_mps)
        own = SpeedRange(self._bounds_mps(inertial), Interval.around(inertial.speed_mps, reach_mps))
        if not self._slope.known:  # then the filter has followed wheels that may have crept
            if not away:
                return None
            pull_mps = math.sqrt(abs(inertial.force_mps2 * inertial.speed_mps))
            own = SpeedRange(*(one.widened(BOUNDS.peak_slide_ratio * pull_mps) for one in own))
        if radar:
            bounds = radar.hull(own)
            self._drop_out.prepare(now_ns, inertial, bounds, radar.mean_mps.middle)
            return bounds
        suspect = self._radar_standing.wrong or self._accelerometer.frozen_s > _TUNING.frozen_s
        if suspect or not (carried := self._drop_out.carry(frame_s, inertial)):
            return None
        # An accelerometer that is late or weak misses a change of force, but the wheels follow it.
        held = inertial.slipping and inertial.forced
        for channel in usable:
            wheel_mps = Interval.around(channel.wheel.quick_mps * channel.wheel.scale, 0.0)
            if not held or (wheel_mps.low - inertial.speed_mps) * inertial.force_mps2 < 0:
                own = own.hull(SpeedRange(wheel_mps, wheel_mps))
        return carried.hull(own)

    def _astray(self, wheels_mps: Interval, grip: Grip) -> bool:
        """Whether the likely speed is one that the wheels rule out, or have long belied."""
        best = self._best
        if not self._bounds_mps(best).overlaps(wheels_mps):
            return True
        belied_s = (best.belied_s(self._channels.index(channel)) for channel in grip.used)
        return min(belied_s, default=0.0) > BOUNDS.regrip_ns / 1e9 and self.radar is None

    def _places_m(self, bounds_m: Interval) -> Interval:
        """Where the accelerometer can be. The inertial position owes nothing to the radar."""
        inertial = self._inertial
        own_m = Interval.around(
            inertial.position_m, BOUNDS.estimate_sigmas * inertial.position_sigma_m
        )
        front_m = own_m.shared(bounds_m) if own_m.overlaps(bounds_m) else bounds_m
        return front_m.shifted(-self._behind_m).widened(_TUNING.mounting_m)

    @staticmethod
    def _bounds_mps(one: InertialFilter) -> Interval:
        reach_mps = BOUNDS.inertial_sigmas * one.speed_sigma_mps + BOUNDS.inertial_mps
        return Interval.around(
            one.speed_mps, reach_mps + BOUNDS.inertial_share * abs(one.speed_mps)
        )


def _locked(channels: list[Channel]) -> bool:
    still = all(abs(channel.wheel.quick_mps) < _TUNING.locked_mps for channel in channels)
    return still and len(channels) > 1
