"""The speed by the accelerometer, kept right by whatever else can be believed at the time.

With a the acceleration, and a body that pitches in proportion to it, an accelerometer reads

    f = (a / (1 + pitch) + g slope) / (1 + gain) + offset

One Kalman filter carries the position, the speed, those three errors, the error of the slope, and
the scale of each wheel and radar. A standstill shows the offset, and a change of speed on gripping
wheels shows the gain.

The reading less its offset is the force of traction and brake, on any gradient. While that is
small, no wheel can be held in a slip. Under more force, a wheel that has left the filter's speed is
taken to slip until the force has gone or it has come back. All is signed forwards.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from firmware_py.odometry import inertial_kernels as kernels
from firmware_py.odometry.accelerometer import Accelerometer
from firmware_py.odometry.inertial_kernels import FIRST_SCALE, OFFSET, PITCH, POSITION, SPEED, TILT
from firmware_py.tuning import TUNING

_TUNING = TUNING.inertial


class Slope(NamedTuple):
    """The share of gravity that the accelerometer reads, a climb being positive."""

    gravity_mps2: float
    sigma_mps2: float
    known: bool  # if not, its error lasts for hundreds of metres


class Rolling(NamedTuple):
    """What a wheel says, at its nominal size."""

    rim_mps: float
    age_s: float
    noise_mps: float = 0.0
    calm: bool = True  # False if it is known to slip, by other signs


class _Contact:
    """How one wheel has lately run against the filter's speed."""

    def __init__(self) -> None:
        self.kept_s = math.inf  # how long it has kept to that speed, and been calm
        self.off_s = 0.0  # how long it has been away from it without a break
        self.held = False  # under this force, it has been away for longer than a passing slip
        self.level_s = 0.0  # how long its distance from it has hardly changed, while it slips
        self.sliding_s = 0.0  # how long it has slid under the brake
        self.unfused_s = math.inf
        self._age_s = 0.0
        self._swung_s = -math.inf  # when it was last far away
        self._recent: deque[tuple[float, float]] = deque()  # age and innovation

    def grips_for_a_moment(self, span_s: float, innovation_mps: float, near_mps: float) -> bool:
        """Whether it has swung back from a passing slip, and now runs just as the train does."""
        self._age_s += span_s
        if abs(innovation_mps) > near_mps:
            self._swung_s = self._age_s
        recent = self._recent
        recent.append((self._age_s, innovation_mps))
        if self._age_s - recent[0][0] < _TUNING.plateau_s:
            return False
        recent.popleft()
        innovations_mps = [one for _, one in recent]
        level = max(innovations_mps) - min(innovations_mps) < _TUNING.plateau_share * near_mps
        self.level_s = self.level_s + span_s if level else 0.0
        return level and 0 < self._age_s - self._swung_s < _TUNING.regrip_s


class InertialFilter:
    """The states, their covariance, and which wheels are taken to slip."""

    def __init__(self, wheel_sigmas: list[float], bounding: bool = False) -> None:
        """`wheel_sigmas` are the likely errors of the wheels' scales.

        A filter that is `bounding` must cover the worst case, and so gives up two habits that serve
        an estimate well: a gradient lasts, and slide protection holds a steady share of the speed.
        """
        self.position_m = self.speed_mps = self.acceleration_mps2 = 0.0
        self.position_sigma_m, self.speed_sigma_mps = _TUNING.lost_m, _TUNING.lost_mps
        self.force_mps2 = 0.0  # of traction and brake, smoothed
        self.owed_m = 0.0  # what speeds have added to the position after the fact
        self.slipping = False  # every wheel that was last offered
        self._bounding = bounding
        self._sigmas = [_TUNING.lost_m, _TUNING.lost_mps, _TUNING.offset_sigma_mps2]
        self._sigmas += [_TUNING.gain_sigma_share, _TUNING.pitch_sigma_share, 1.0, *wheel_sigmas]
        self._radar = len(self._sigmas)
        self._sigmas += [
            _TUNING.radar_sigma_share,
            *(_TUNING.slide_sigma_share for _ in wheel_sigmas),
        ]
        self._contacts = [_Contact() for _ in wheel_sigmas]
        self._slope = Slope(0.0, 0.0, True)
        self._heard = False
        self.light_s = 0.0  # how long the force has been small
        self._radar_m = 0.0  # where the radar was last fused
        self.restart()

    def restart(self) -> None:
        """Forget all that has been learnt, since some of it was wrong."""
        self.started = False  # it has had a speed
        self._states = np.zeros(len(self._sigmas))
        self._states[PITCH] = -_TUNING.usual_pitch_share
        self._covariance = np.diag(np.square(self._sigmas))
        self._contacts = [_Contact() for _ in self._contacts]

    @property
    def forced(self) -> bool:
        """Whether traction or brake gives enough force to hold a wheel in a slip."""
        return self._heard and not self.light_s

    @property
    def offset_mps2(self) -> float:
        return float(self._states[OFFSET])

    def held_s(self, wheel: int) -> float:
        """How long it has been away from the filter's speed, without once coming back."""
        return self._contacts[wheel].off_s

    def belied_s(self, wheel: int) -> float:
        """The same, but only while no force can have held the wheel in a slip."""
        return min(self.held_s(wheel), self.light_s)

    def pay_out_m(self, span_s: float) -> float:
        """A part of `owed_m` that is small beside the run, so that a standing train stays put."""
        most_m = _TUNING.correction_share * abs(self.speed_mps) * span_s
        paid_m = min(max(self.owed_m, -most_m), most_m)
        self.owed_m -= paid_m
        return paid_m

    def reopen(self, speed_mps: float, sigma_mps2: float) -> None:
        """Begin again from this speed, on a gradient that may have changed by about this much."""
        self._forget(SPEED, speed_mps)
        self._covariance[SPEED, SPEED] = _TUNING.reopened_mps**2
        self._covariance[OFFSET, OFFSET] = max(self._covariance[OFFSET, OFFSET], sigma_mps2**2)
        self.speed_mps, self._contacts = speed_mps, [_Contact() for _ in self._contacts]

    def wheel_scale(self, wheel: int) -> tuple[float, float]:
        """Its true size over its nominal one, and the likely error of that."""
        state = FIRST_SCALE + wheel
        return 1 + float(self._states[state]), math.sqrt(self._covariance[state, state])

    def predict(self, span_s: float, sensor: Accelerometer | None, slope: Slope) -> None:
        force_mps2 = sensor.force_mps2 if sensor else None
        heard = force_mps2 is not None
        if (heard, slope.known) != (self._heard, self._slope.known):
            self._forget(TILT, 0.0)
        self._heard, self._slope = heard, slope
        if sensor and force_mps2 is not None:
            gravity_mps2, tilt_mps2 = slope.gravity_mps2, slope.sigma_mps2
            brief = slope.known or self._bounding
            length_m = _TUNING.known_slope_m if brief else _TUNING.unknown_slope_m
            faded = abs(self.speed_mps) * span_s / length_m
            speed_noise = (sensor.noise_m2_per_s3 + _TUNING.speed_m2_per_s3) * span_s
            weight = span_s / (_TUNING.force_filter_s + span_s)
            self.force_mps2 += weight * (force_mps2 - self.offset_mps2 - self.force_mps2)
        else:  # the state of the tilt then stands for the whole acceleration
            gravity_mps2, tilt_mps2, speed_noise = 0.0, _TUNING.free_acceleration_mps2, 0.0
            faded, self.force_mps2 = span_s / _TUNING.free_acceleration_s, 0.0
        light = abs(self.force_mps2) < _TUNING.light_force_mps2
        self.light_s = self.light_s + span_s if light else 0.0
        (
            self.position_m,
            self.speed_mps,
            self.acceleration_mps2,
            self.position_sigma_m,
            self.speed_sigma_mps,
        ) = kernels.predict(
            self._covariance,
            self._states,
            span_s,
            force_mps2 or 0.0,
            gravity_mps2,
            tilt_mps2,
            math.exp(-faded),
            speed_noise,
            _TUNING.offset_wander_mps2**2 * span_s,
            float(heard),
        )

    def hear_wheel(self, wheel: int, span_s: float, rolling: Rolling) -> bool:
        """Says whether it slips."""
        contact, state, pace_mps = self._contacts[wheel], FIRST_SCALE + wheel, abs(rolling.rim_mps)
        innovation_mps, sigma_mps = self._innovation(state, rolling.rim_mps, rolling.age_s)
        close_mps = rolling.noise_mps + _TUNING.near_mps + _TUNING.near_share * pace_mps
        near_mps = close_mps + _TUNING.slip_sigmas * sigma_mps
        light = self.light_s > _TUNING.regrip_s
        # The filter's doubt grows during a slip, and must not let a wheel that still slips back in.
        allowed_mps = near_mps if light or contact.kept_s >= _TUNING.regrip_s else close_mps
        kept = rolling.calm and abs(innovation_mps) <= allowed_mps
        contact.kept_s = contact.kept_s + span_s if kept else 0.0
        contact.off_s = contact.off_s + span_s if abs(innovation_mps) > near_mps else 0.0
        contact.unfused_s += span_s
        if contact.kept_s >= _TUNING.regrip_s:
            contact.sliding_s, contact.level_s, contact.held = 0.0, 0.0, False
            self._hear_gripping(contact, state, innovation_mps, rolling, light)
            return False
        tight = sigma_mps < _TUNING.plateau_sigma_mps + _TUNING.plateau_sigma_share * pace_mps
        momentary = contact.grips_for_a_moment(span_s, innovation_mps, near_mps) and tight
        # With no force, a wheel is back within a cycle of slip, though its bounds may not be.
        idle = self.light_s > 2 * _TUNING.regrip_s and contact.level_s > _TUNING.regrip_s
        contact.held = not light and (contact.held or contact.off_s > _TUNING.held_s)
        if (momentary and not contact.held) or (idle and not contact.off_s):
            contact.sliding_s = 0.0
            self._hear_gripping(contact, state, innovation_mps, rolling, light=True)
        elif self.forced and self.force_mps2 * rolling.rim_mps < 0 and not self._bounding:
            contact.sliding_s += span_s
            self._hear_sliding(wheel, span_s, rolling)
        else:
            contact.sliding_s = 0.0
        return True

    def hear_radar(self, speed_mps: float, age_s: float, sigma_mps: float) -> None:
        run_m, self._radar_m = abs(self.position_m - self._radar_m), self.position_m
        self._covariance[self._radar, self._radar] += _TUNING.bed_per_m * min(run_m, _TUNING.bed_m)
        innovation_mps, own_mps = self._innovation(self._radar, speed_mps, age_s)
        if abs(innovation_mps) <= _TUNING.gate_sigmas * math.hypot(own_mps, sigma_mps):
            self._fuse_speed(self._radar, innovation_mps, sigma_mps**2)

    def stand(self, span_s: float) -> None:
        """The train stands, which shows the offset."""
        if abs(self.speed_mps) > _TUNING.gate_sigmas * self.speed_sigma_mps + _TUNING.near_mps:
            self._forget(SPEED, self.speed_mps)
        self._fuse(SPEED, SPEED, 0.0, -self.speed_mps, _TUNING.standing_m2_per_s / span_s)
        for contact in self._contacts:
            contact.kept_s, contact.off_s = math.inf, 0.0

    def hear_place(self, position_m: float, sigma_m: float) -> None:
        """One that the filter cannot have reached only starts its position afresh."""
        innovation_m = position_m - self.position_m
        if abs(innovation_m) > _TUNING.gate_sigmas * math.hypot(self.position_sigma_m, sigma_m):
            self._forget(POSITION, position_m)
            innovation_m = 0.0
        self._fuse(POSITION, POSITION, 0.0, innovation_m, sigma_m**2)

    def hear_scale(self, wheel: int, scale: float, sigma: float) -> None:
        """From another filter, so it counts only as far as it knows more than this one."""
        own, own_sigma = self.wheel_scale(wheel)
        if sigma < own_sigma:
            noise = 1 / (1 / sigma**2 - 1 / own_sigma**2 + 1e-9)
            self._fuse(FIRST_SCALE + wheel, SPEED, 0.0, scale - own, noise)

    def _hear_gripping(
        self, contact: _Contact, state: int, innovation_mps: float, rolling: Rolling, light: bool
    ) -> None:
        pace_mps, force_mps2 = abs(rolling.rim_mps), abs(self.force_mps2)
        share = _TUNING.wheel_share + _TUNING.creep_per_mps2 * force_mps2
        noise_mps = rolling.noise_mps + _TUNING.wheel_sigma_mps + share * pace_mps
        period_s = 0.0
        if self._slope.known and self._heard and self.started:
            period_s = _TUNING.wheel_period_s
            if not light:  # it may be near the peak of the creep curve, for as long as that lasts
                period_s = _TUNING.forced_period_s
                noise_mps = max(noise_mps, _TUNING.forced_ratio * math.sqrt(force_mps2 * pace_mps))
        if contact.unfused_s >= period_s:
            repeats = max(_TUNING.wheel_period_s / contact.unfused_s, 1.0)
            self._fuse_speed(state, innovation_mps, repeats * noise_mps**2)
            contact.unfused_s = 0.0

    def _hear_sliding(self, wheel: int, span_s: float, rolling: Rolling) -> None:
        """As a wheel of another scale, which says more and more as the train slows."""
        state, pace_mps = self._radar + 1 + wheel, abs(self.speed_mps)
        if self._contacts[wheel].sliding_s < _TUNING.slide_settles_s:
            self._forget(state, _TUNING.usual_slide_share)
        elif pace_mps > _TUNING.slowest_slide_mps:
            self._covariance[state, state] += _TUNING.slide_per_s * span_s
            innovation_mps, sigma_mps = self._innovation(state, rolling.rim_mps, rolling.age_s)
            noise_mps = _TUNING.near_mps + _TUNING.slide_scatter_share * pace_mps
            if abs(innovation_mps) < _TUNING.gate_sigmas * math.hypot(noise_mps, sigma_mps):
                repeats = max(_TUNING.slide_cycle_s / span_s, 1.0)
                self._fuse_speed(state, innovation_mps, repeats * noise_mps**2)

    def _innovation(self, state: int, reading_mps: float, age_s: float) -> tuple[float, float]:
        now_mps = reading_mps * (1 + float(self._states[state])) + self.acceleration_mps2 * age_s
        variance = kernels.variance(self._covariance, SPEED, state, -reading_mps)
        return now_mps - self.speed_mps, math.sqrt(max(variance, 0.0))

    def _fuse_speed(self, scale: int, innovation_mps: float, noise: float) -> None:
        """The lever is the filter's own speed, since the reading's scatter would bias the scale."""
        speed_mps = self.speed_mps + (0.0 if self.started else innovation_mps)
        lever_mps = -speed_mps / (1 + float(self._states[scale]))
        self._fuse(SPEED, scale, lever_mps, innovation_mps, noise)

    def _fuse(self, state: int, scale: int, lever: float, innovation: float, noise: float) -> None:
        states, covariance = self._states, self._covariance
        before_m = float(states[POSITION])
        kernels.fuse(covariance, states, state, scale, lever, innovation, noise)
        self.position_m, self.speed_mps = float(states[POSITION]), float(states[SPEED])
        self.position_sigma_m = math.sqrt(covariance[POSITION, POSITION])
        self.speed_sigma_mps = math.sqrt(covariance[SPEED, SPEED])
        if state == SPEED:
            self.owed_m += (self.position_m - before_m) * self.started
            self.started = True

    def _forget(self, state: int, value: float) -> None:
        self._covariance[state, :] = self._covariance[:, state] = 0.0
        self._covariance[state, state] = self._sigmas[state] ** 2
        self._states[state] = value
