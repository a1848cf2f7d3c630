"""Speed and distance from the wheels, each with bounds that hold the truth.

Each wheel gives bounds that hold if its tachometer is honest (`speed_bounds`), and the truth is
within those of the wheels that are believed (`grip`). The estimate has no say in the bounds.
Inside, all is signed forwards; what is handed on is signed along the line.
"""

import math
from typing import TYPE_CHECKING

from firmware_py.fault_model import BOUNDS
from firmware_py.faults import Fault, Faults
from firmware_py.frame import AccelerationLimits, GroundSpeed, Movement
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import ZERO, Interval
from firmware_py.model.mission import Configuration
from firmware_py.odometry.acceleration import Acceleration
from firmware_py.odometry.calibration import GROUPS, Calibration
from firmware_py.odometry.cross_checks import LoneWheelCheck, RailWatch, Vote
from firmware_py.odometry.dead_reckoning import Reckoning
from firmware_py.odometry.forces import Forces
from firmware_py.odometry.grip import Channel, Grip
from firmware_py.odometry.kept_sizes import KeptSizes
from firmware_py.odometry.odometer import Odometer
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING
from hal.samples import Inputs

if TYPE_CHECKING:
    from firmware_py.odometry.aids import Aids

_TUNING = TUNING.odometry


def _narrowed(one: Interval, other: Interval) -> Interval:
    """Both should hold. If they cannot, an assumption has failed, and either may be right."""
    return one.shared(other) if one.overlaps(other) else one.hull(other)


class Odometry(Odometer):
    """The measure stage: the wheels, and the speed and distance that they give together."""

    def __init__(
        self, configuration: Configuration, limits: AccelerationLimits, events: EventLog
    ) -> None:
        super().__init__(configuration.mission.direction, limits.change_mps2)
        self._channels = channels = [Channel(size) for size in configuration.wheels]
        self._forces = Forces(configuration, limits)
        self._grip = Grip(channels)
        self.kept_sizes = KeptSizes(channels, configuration.wheels, events)
        self._vote = Vote(channels, self._grip)
        self._lone_check = LoneWheelCheck()
        self._rail = RailWatch()
        self._calibration = Calibration(channels)
        self._acceleration = Acceleration()
        self._aids: Aids | None = None
        if configuration.sensors:
            from firmware_py.odometry import aids  # loads kernels that most runs do without

            self._aids = aids.Aids(configuration, channels)
        self._reckoning: Reckoning | None = None
        self._ground: GroundSpeed | None = None
        self._events = events
        self._started = self._standstill = self._poor_rail = False
        self._forward_mps, self._forwards_mps = 0.0, ZERO  # the speed, and its bounds
        self._departure_mps = 0.0  # its sign says to which side the wheels slip
        self._size_share = 0.0  # the width that the doubt about a wheel's size adds to each metre
        self._blind_ns = 0  # how long no wheel has been usable
        self._gripless_until_ns = 0

    @property
    def wheel_diameters_mm(self) -> list[float]:
        return [channel.wheel.diameter_mm for channel in self._channels]

    @property
    def lost(self) -> bool:
        return not self._started or self._blind_ns >= _TUNING.lost_ns

    @property
    def standstill(self) -> bool:
        return self._standstill

    @property
    def size(self) -> float:
        return (self._channels[0].wheel.diameter_mm + self._channels[-1].wheel.diameter_mm) / 2000

    @property
    def rate_sigma(self) -> float:
        widest = max(one.wheel.scales.width / one.wheel.scale for one in self._channels)
        return _TUNING.sigma_per_range_share * widest

    def correct(self, rate: float, sigma: float) -> None:
        for channel in self._channels:
            channel.wheel.trim(1 + rate)
        if self._aids and sigma:
            self._aids.hear_sizes(sigma)

    def vote(self, observed_m: Interval, bounds_m: Interval) -> Interval | None:
        narrowed_m = self._vote.hear(observed_m.facing(self.facing), bounds_m.facing(self.facing))
        return narrowed_m and narrowed_m.facing(self.facing)

    def calibrate_by_interval(self, bounds_m: Interval, losses: int) -> None:
        size = self.size
        self._calibration.follow_interval(bounds_m.facing(self.facing), losses)
        if self.size != size:  # the bounds and the wheels' ratio are news; the filter's size stays
            self.correct(size / self.size - 1, 0.0)

    def calibrate_by_cable(self, position_m: float, error_m: float) -> None:
        self._calibration.follow("cable", self.facing * position_m, error_m)
        if self._aids:
            self._aids.hear_place(self.facing * position_m, error_m)

    def restart_cable_calibration(self) -> None:
        self._calibration.restart("cable")

    def calibrate_by_landmark(self, landmark: object, position_m: float, error_m: float) -> None:
        self._calibration.add_landmark(landmark, self.facing * position_m, error_m)
        if self._aids:
            self._aids.hear_place(self.facing * position_m, error_m)

    def calibrate_by_trusted_group(self, position_m: float, error_m: float) -> None:
        self._calibration.follow(GROUPS, self.facing * position_m, error_m)

    def update(
        self,
        inputs: Inputs,
        ground: GroundSpeed | None,
        limits: AccelerationLimits,
        bounds_m: Interval,
        outputs: int,
        poor_rail: bool = False,
    ) -> Movement:
        """All but `inputs` flow back from the frame before: `bounds_m` is the train's interval."""
        frame_ns, self.now_ns = inputs.now_ns - self.now_ns, inputs.now_ns
        frame_s, grip, forces = frame_ns / 1e9, self._grip, self._forces
        self._ground, self.max_acceleration_mps2 = ground, limits.change_mps2
        forces.poor_rail = poor_rail
        forces.update(inputs, outputs, limits, bounds_m, self._forwards_mps)
        for sample in inputs.tachometers:
            self._channels[sample.unit].wheel.take(sample, forces.braking)
        sure_mps = None
        if ground and ground.sure_mps:
            sure_mps = self._cable_speeds(ground.sure_mps, ground.changed_ns)
        if aids := self._aids:
            aids.advance(inputs, frame_s, bounds_m.facing(self.facing), forces)
            if aids.sure_mps:
                sure_mps = _narrowed(sure_mps or aids.sure_mps, aids.sure_mps)
        for channel in self._channels:
            channel.wheel.advance(self.now_ns, frame_s, limits)
            if channel.wheel.measuring:
                self._follow(channel, sure_mps)
        was_slipping = grip.slipping
        grip.update(self.now_ns, frame_s, ground, forces.braking)
        if grip.used or self._started:
            self._started, self._blind_ns = True, 0 if grip.used else self._blind_ns + frame_ns
            if aids:
                aids.hear_wheels(self.now_ns, frame_s, grip)
            self._watch_grip(was_slipping, frame_s)
            self._measure(frame_s, sure_mps)
        return self.movement()

    @property
    def _aided(self) -> bool:
        return self._aids is not None and self._aids.bounds is not None

    def movement(self) -> Movement:
        return Movement(
            self.now_ns,
            self._started,
            self.mark,
            self.speed_mps,
            self.speeds_mps,
            self.facing * self._acceleration.now_mps2,
            self.facing * self._acceleration.steady_mps2,
            self.max_acceleration_mps2,
            self._standstill,
            self._grip.slipping,
            self._poor_rail,
            not self._blind_ns or self._ground is not None or self._aided,
            self.in_doubt,
            self._ground.speed_mps if self._ground else None,
        )

    def diagnose(self, faults: Faults) -> None:
        grip = self._grip
        if self.lost:
            faults.report(Fault.ODOMETRY_LOST)
        if self._aids:
            self._aids.diagnose(faults)
        gripless = grip.used and not grip.gripping
        if gripless and not (self._ground and self._ground.sure_mps) and not self._aided:
            self._gripless_until_ns = self.now_ns + _TUNING.grip_settles_ns
        if self.now_ns < self._gripless_until_ns:
            faults.report(Fault.GRIP_LOST)
        if grip.disputed:
            faults.report(Fault.TACHOMETERS_DISAGREE)
        for number, channel in enumerate(self._channels, 1):
            if reason := "it is stuck" if channel.wheel.stuck else channel.wrong:
                faults.report(Fault.TACHOMETER_WRONG, f"tachometer.{number}", reason)

    def _cable_speeds(self, speeds_mps: Interval, then_ns: int) -> Interval:
        """Bounds that the cable gave earlier, as they are now and signed forwards."""
        change_mps = self.max_acceleration_mps2 * (self.now_ns - then_ns) / 1e9
        return speeds_mps.facing(self.facing).widened(change_mps)

    def _follow(self, channel: Channel, sure_mps: Interval | None) -> None:
        wheel, bounds = channel.wheel, channel.bounds
        if wheel.restarted or self.now_ns - (bounds.followed_ns or 0) > _TUNING.rejoin_ns:
            # While it was not heard, it may have begun to slide.
            own_mps = Interval(wheel.rim_mps, wheel.rim_mps)
            away = self._started and (self._grip.slipping or self.lost)
            known_mps = self._forwards_mps.over(wheel.scales).hull(own_mps) if away else own_mps
            bounds.restart(self.now_ns, known_mps, away)
            wheel.restarted = False
        if sure_mps is not None:
            slack_mps = wheel.noise_mps + BOUNDS.creep_share * abs(wheel.rim_mps) + wheel.blur_mps
            sure_mps = sure_mps.over(wheel.scales).widened(slack_mps)
        if self._aids and self._aids.see_slipping(channel):
            bounds.keep_away(self.now_ns)
        bounds.follow(self.now_ns, wheel, self._forces, sure_mps)

    def _watch_grip(self, was_slipping: bool, frame_s: float) -> None:
        grip, channels = self._grip, self._channels
        if grip.slipping and not was_slipping:
            self._departure_mps = max((one.wheel.departure_mps for one in channels), key=abs)
            spins = self._departure_mps * self._forward_mps >= 0
            self._events.add("wheel_slip" if spins else "wheel_slide")
        elif was_slipping and not grip.slipping:
            self._events.add("wheels_grip")
        if grip.slipping or was_slipping or self._rail.poor:
            self._rail.update(self.now_ns, channels, grip, self._forces.traction)
        self._poor_rail = self._rail.poor
        if self._aids:
            self._poor_rail = self._aids.rail_is_poor(frame_s, self._rail.poor, grip)
        # A wheel that has spun under this traction may look calm and still be creeping.
        unfit = [one for one in channels if grip.slipping or one.bounds.has_spun or not one.usable]
        if unfit:
            self._calibration.spoil(unfit)
        if grip.slipping or not grip.used:
            sigma_mps = _TUNING.slip_sigma_mps + _TUNING.slip_sigma_share * abs(self._forward_mps)
            if not grip.used:
                sigma_mps += TUNING.estimator.sigma_per_slack_share * self._forwards_mps.width
            self.slip_sigma_m += sigma_mps * frame_s
        if grip.disagreeing:
            self._vote.note_disagreement()
        lone = len(grip.used) == 1 and not any(
            one.wheel.measuring for one in channels if one not in grip.used
        )
        if lone:
            self._lone_check.update(grip.used[0], self._ground, self.facing)
        elif grip.agreeing:
            self._lone_check.vouch()
        self.in_doubt = self._ground is not None and (
            self.lost or (lone and self._lone_check.in_doubt)
        )

    def _measure(self, frame_s: float, sure_mps: Interval | None) -> None:
        grip, ground = self._grip, self._ground
        speeds_mps, run_m = (
            self._bound(frame_s) if grip.used else self._bound_blind(frame_s, sure_mps)
        )
        self._standstill = bool(grip.used)
        for channel in self._channels:
            if channel not in grip.used:
                channel.low_m += run_m.low
                channel.high_m += run_m.high
            elif max(
                channel.bounds.high_mps, -channel.bounds.low_mps
            ) >= BOUNDS.standstill_mps or channel.wheel.may_be_rolling(self.now_ns):
                self._standstill = False
        aids, wheels_m = self._aids, run_m.width
        if aids:
            speeds_mps, run_m = self._bound_aided(aids, frame_s, speeds_mps, run_m)
        before_mps, step_m = self._forward_mps, self._estimate(frame_s, speeds_mps)
        if run_m.width < wheels_m:
            self.radar_width_m += run_m.width
        else:
            self.slip_width_m += run_m.width - self._size_share * abs(step_m)
        # Either the wheel or the cable may be the liar; and wheels that stand under power may
        # all be stuck.
        if ground and grip.used and (self.in_doubt or (self._standstill and self._forces.traction)):
            cable_mps = self._cable_speeds(ground.honest_mps, ground.time_ns)
            possible_mps = self._forces.reachable(self._forwards_mps, frame_s)
            if cable_mps.overlaps(possible_mps):
                speeds_mps = speeds_mps.hull(cable_mps.shared(possible_mps))
        if ground and self.in_doubt:
            stopping_s = math.sqrt(2 * ground.cell_m / BOUNDS.slipping_rail_mps2)
            self._standstill &= self.now_ns - ground.changed_ns > stopping_s * 1e9
        self._forwards_mps = speeds_mps
        self.speed_mps = self.facing * self._forward_mps
        self.speeds_mps = speeds_mps.facing(self.facing)
        run_m = run_m.facing(self.facing)
        self._run(self.facing * step_m, run_m.low, run_m.high)
        gain_mps = self._forward_mps - before_mps
        self._acceleration.update(self.now_ns, frame_s, gain_mps, grip, self._forces)
        if aids and (most_mps2 := aids.most_acceleration_mps2) is not None:
            self._acceleration.limit(most_mps2, grip.slipping or aids.slipping)

    def _bound_aided(
        self, aids: "Aids", frame_s: float, speeds_mps: Interval, run_m: Interval
    ) -> tuple[Interval, Interval]:
        """The wheels' bounds, narrowed by the other sources."""
        grip = self._grip
        aids.judge(frame_s, speeds_mps, grip)
        # The wheels' run has the jitter of their samples in it, which does not add up.
        wheels = [channel.wheel for channel in grip.gripping]
        jitter_m = sum(self._jitter_m(wheel, frame_s) for wheel in wheels) / max(len(wheels), 1)
        if bounds := aids.bounds:
            speeds_mps = _narrowed(speeds_mps, bounds.speeds_mps)
            run_m = _narrowed(run_m, bounds.mean_mps.times(frame_s).shifted(jitter_m))
        if len(grip.used) == 1 and (radar := aids.radar):  # the wheel may be the liar
            speeds_mps = speeds_mps.hull(radar.speeds_mps)
            run_m = run_m.hull(radar.mean_mps.times(frame_s).shifted(jitter_m))
            self._standstill = False
        return speeds_mps, run_m

    def _jitter_m(self, wheel: Wheel, frame_s: float) -> float:
        rolling_mps = wheel.smooth_mps + wheel.acceleration_mps2 * wheel.age_s
        return (self._step_m(wheel, frame_s)[0] - rolling_mps * frame_s) * wheel.scale

    def _bound(self, frame_s: float) -> tuple[Interval, Interval]:
        """The speed and this frame's run, by every wheel that is believed."""
        grip, forces = self._grip, self._forces
        unseen = BOUNDS.creep_share + BOUNDS.unseen_slip_share
        watched = len(grip.used) > 1 and not grip.slipping  # a passing slip would show
        lag_mps = self.max_acceleration_mps2 * _TUNING.speed_lag_s
        low_mps = low_m = math.inf
        high_mps = high_m = -math.inf
        self.grain_m = 0.0
        for channel in grip.used:
            wheel, bounds = channel.wheel, channel.bounds
            small, large = wheel.scales.low * (1 - unseen), wheel.scales.high * (1 + unseen)
            self._size_share = large - small
            least, most = bounds.low_mps - wheel.blur_mps, bounds.high_mps + wheel.blur_mps
            if wheel.grain_m > self.grain_m:
                self.grain_m = wheel.grain_m
            low_mps = min(low_mps, least * (small if least > 0 else large))
            high_mps = max(high_mps, most * (large if most > 0 else small))
            if bounds.away:
                least, most = (least - lag_mps) * frame_s, (most + lag_mps) * frame_s
            else:
                least, most = self._rolled_m(channel, frame_s, watched)
            least *= small if least > 0 else large
            most *= large if most > 0 else small
            channel.low_m += least
            channel.high_m += most
            low_m, high_m = min(low_m, least), max(high_m, most)
        # The measured speed is a little old, and a gentle slip may be hiding the latest change.
        speeds_mps = Interval(low_mps - lag_mps, high_mps + lag_mps)
        if grip.gripping:
            hidden_mps = forces.reachable(speeds_mps, BOUNDS.slip_onset_s - _TUNING.speed_lag_s)
            if watched:
                pace_mps = abs(self._forward_mps)
                crawl_mps = min(pace_mps, BOUNDS.alike_slip_mps)
                alike_mps = max(BOUNDS.alike_slip_share * pace_mps, crawl_mps)
                hidden_mps = hidden_mps.shared(speeds_mps.widened(alike_mps))
            speeds_mps = hidden_mps
        return speeds_mps, Interval(low_m, high_m)

    def _rolled_m(self, channel: Channel, frame_s: float, watched: bool) -> tuple[float, float]:
        """The least and most that the train has run in this frame, at the wheel's nominal size."""
        wheel, bounds = channel.wheel, channel.bounds
        creep_m = (wheel.rim_mps - bounds.low_mps) * frame_s
        slide_m = (bounds.high_mps - wheel.rim_mps) * frame_s
        channel.creep_m += creep_m
        channel.slide_m += slide_m
        step_m, doubt_m = self._step_m(wheel, frame_s)
        # Coarse counts agree less closely, so they too can hide a little slip.
        if hidden_mps := wheel.grain_mps + (0.0 if watched else BOUNDS.lone_slip_mps):
            doubt_m += min(hidden_mps * frame_s, BOUNDS.lone_slip_share * abs(step_m))
        return step_m - creep_m - doubt_m, step_m + slide_m + doubt_m

    def _step_m(self, wheel: Wheel, frame_s: float) -> tuple[float, float]:
        """What it has rolled in this frame, and the doubt about a step that its speed belies."""
        expected_m = wheel.smooth_mps * frame_s
        off_m = abs(wheel.step_m - expected_m)
        count_m = _TUNING.count_m + 2 * wheel.blur_mps * frame_s
        if off_m > BOUNDS.sample_jitter_s * abs(wheel.smooth_mps) + count_m:
            return expected_m, off_m  # a late sample, or the start of a slip
        return wheel.step_m, 0.0

    def _bound_blind(self, frame_s: float, sure_mps: Interval | None) -> tuple[Interval, Interval]:
        """The same with no wheel: by the forces, and by the cable if it is heard."""
        before_mps, ground = self._forwards_mps, self._ground
        speeds_mps = self._forces.reachable(before_mps, frame_s)
        if sure_mps is None and ground and self.lost:
            sure_mps = self._cable_speeds(ground.honest_mps, ground.time_ns)
        if sure_mps is not None:
            speeds_mps = _narrowed(speeds_mps, sure_mps)
        low_mps, high_mps = before_mps.hull(speeds_mps)
        return speeds_mps, Interval(low_mps * frame_s, high_mps * frame_s)

    def _estimate(self, frame_s: float, speeds_mps: Interval) -> float:
        """Sets the likely speed, and gives the likely run in this frame."""
        grip, ground, aids = self._grip, self._ground, self._aids
        if aids and aids.likely_mps is not None and (aids.slipping or grip.slipping):
            self._reckoning = None
            if all(one.wheel.rim_mps * aids.likely_mps < 0 for one in grip.used) and grip.used:
                self._forward_mps = speeds_mps.clamp(0.0)  # no slip turns a wheel the other way
                return self._forward_mps * frame_s
            self._forward_mps = speeds_mps.clamp(aids.likely_mps)
            return self._forward_mps * frame_s + aids.correction_m
        if grip.gripping:
            self._reckoning = None
            one, other = grip.gripping[0].wheel, grip.gripping[-1].wheel
            if grip.disagreeing:  # the faster is the safer, and the one that does not slide
                one = other = max(one, other, key=lambda wheel: wheel.smooth_mps * wheel.scale)
            self._forward_mps = (one.smooth_mps * one.scale + other.smooth_mps * other.scale) / 2
            return (
                self._step_m(one, frame_s)[0] * one.scale
                + self._step_m(other, frame_s)[0] * other.scale
            ) / 2
        self._reckoning = self._reckoning or Reckoning(
            self._forward_mps, self._acceleration.now_mps2, self.max_acceleration_mps2
        )
        ground_mps = None
        if ground and ground.speed_mps is not None:
            ground_mps = self.facing * ground.speed_mps, (self.now_ns - ground.since_ns) / 2e9
        wheels_mps = [one.wheel.rim_mps * one.wheel.scale for one in grip.used]
        self._forward_mps = self._reckoning.update(
            frame_s, wheels_mps, self._departure_mps, ground_mps, speeds_mps
        )
        return self._forward_mps * frame_s
