"""Weighs all hypotheses by the wheel, the gyro and the fixes, and learns how noisy those are.

What makes a sensor less trusted is shared by all hypotheses. So a fix that fits none of them, as
under a bridge, favours none of them either.
"""

import math
from collections.abc import Sequence

from firmware_py.positioning.network import hypothesis_kernels as kernels
from firmware_py.positioning.network.atlas import Atlas
from firmware_py.positioning.network.hypothesis import Hypothesis
from firmware_py.positioning.network.hypothesis_kernels import Origin
from firmware_py.positioning.network.stride import Stride
from firmware_py.tuning import TUNING

_TUNING = TUNING.network
_MISFIT = 11.0  # a sum of two squares of sigmas, which 1 honest fix in 250 exceeds
_CREDIBLE = -12.5  # a hypothesis with this log-weight may show that a fix is sound
_LEARNING_SHARE = 0.03  # of the way to what one innovation suggests
_MOST_SQUARED = 6.0  # that one innovation teaches


class Evidence:
    """The noise of the receiver and of the map's headings, as the leading hypothesis finds them."""

    def __init__(self, atlas: Atlas) -> None:
        self.noise_m = 0.0  # of the last fix
        self._points = atlas.points
        self._noise_m2 = _TUNING.first_noise_m**2  # of a fix with a reliability of 1
        self._stray_m2 = 0.0  # added while fixes fit no hypothesis
        self._map_rad2 = _TUNING.first_map_rad**2

    def move(self, hypotheses: Sequence[Hypothesis], stride: Stride, wheelless: bool) -> None:
        span_s, run_m = stride.span_s, abs(stride.run_m)
        moved_m = abs(hypotheses[0].rate) * span_s if wheelless else run_m
        step = (
            stride.turning_s,
            stride.turn_rad,
            _TUNING.position_m2_per_m * run_m,
            _TUNING.speed_m2_per_s3 * span_s if wheelless else _TUNING.scale_variance_per_m * run_m,
            _TUNING.heading_rad2_per_s * span_s
            + _TUNING.turn_variance_rad * abs(stride.turn_rad)
            + stride.uneven_rad2,
            _TUNING.bias_rad2_per_s3 * span_s,
            stride.slip_m,
            math.exp(-span_s / _TUNING.wander_s),
            _TUNING.wander_m,
            math.exp(-span_s / _TUNING.offset_s),
            _TUNING.offset_m,
            math.exp(-span_s / _TUNING.reflection_s - moved_m / _TUNING.reflection_m),
            0.0,
        )
        for one in hypotheses:
            before_m, run_m = one.position_m, one.facing * stride.run_m
            one.position_m, one.sigma_m, one.rate = kernels.predict(
                one.belief, run_m, span_s if wheelless else run_m, step
            )
            one.back_m = max(one.back_m - (one.position_m - before_m) * one.tip.direction, 0.0)

    def hear_gyro(
        self,
        hypotheses: Sequence[Hypothesis],
        origin: Origin,
        behind_m: float,
        run_m: float,
        unseen_m: float,
    ) -> None:
        """After a run of `run_m`, with `unseen_m` between the gyro's samples."""
        repeats = max(_TUNING.map_error_length_m / run_m, 1.0)
        model = (
            _TUNING.body_m / 2,
            math.sqrt(self._map_rad2),
            _TUNING.rough_share,
            repeats,
            unseen_m,
            _TUNING.beyond_rad_per_m,
        )
        least = math.inf
        for one in hypotheses:
            one.position_m, one.sigma_m, likelihood, squared = kernels.hear_heading(
                one.belief, self._points, one.route, origin, one.facing * behind_m, model
            )
            if squared < least and one.log_weight > _CREDIBLE / 4:
                least = squared
            one.log_weight += likelihood
        if 0 < least < math.inf:
            learnt = _learnt(self._map_rad2, least * repeats, _LEARNING_SHARE / repeats * 2)
            self._map_rad2 = min(max(learnt, _TUNING.least_map_rad**2), 1.0)

    def hear_fix(
        self,
        hypotheses: Sequence[Hypothesis],
        origin: Origin,
        behind_m: float,
        reliability: float,
        period_s: float,
    ) -> None:
        """The likeliest hypothesis comes first."""
        own_m2 = max(self._noise_m2 / reliability**2, _TUNING.least_noise_m**2)
        self.noise_m = math.sqrt(own_m2)
        self._stray_m2 *= math.exp(-period_s / _TUNING.stray_fades_s)
        self._look_for_straying(hypotheses, origin, behind_m, own_m2)
        # A receiver's own filter makes fixes that follow closely share their error.
        noise_m2 = own_m2 * max(_TUNING.noise_lasts_s / period_s, 1.0)
        noise_m2 += self._stray_m2 * max(_TUNING.stray_lasts_s / period_s, 1.0)
        before_m = hypotheses[0].aside_m
        for one in hypotheses:
            one.position_m, one.sigma_m, likelihood, _, _, one.aside_m, ahead_m = kernels.hear_fix(
                one.belief, self._points, one.route, origin, one.facing * behind_m, noise_m2, True
            )
            one.off_m = max(abs(one.aside_m), abs(ahead_m) / 2)
            one.log_weight += likelihood
        # Slow errors cancel from one fix to the next, and leave the noise of two.
        squared = ((hypotheses[0].aside_m - before_m) * reliability) ** 2 / 2 / self._noise_m2
        learnt = _learnt(self._noise_m2, squared, 2 * _LEARNING_SHARE)
        least_m2 = (_TUNING.least_noise_m * reliability) ** 2
        self._noise_m2 = min(max(learnt, least_m2), _TUNING.most_noise_m**2)

    def _look_for_straying(
        self, hypotheses: Sequence[Hypothesis], origin: Origin, behind_m: float, noise_m2: float
    ) -> None:
        least_m2 = math.inf
        for one in hypotheses:
            if one.log_weight < _CREDIBLE:
                continue
            *_, across, along, aside_m, ahead_m = kernels.hear_fix(
                one.belief, self._points, one.route, origin, one.facing * behind_m, noise_m2, False
            )
            if across + along < _MISFIT:
                return
            least_m2 = min(least_m2, aside_m**2 + min(ahead_m**2, along * noise_m2))
        if least_m2 < math.inf:
            self._stray_m2 = max(self._stray_m2, least_m2 / 2)
            for one in hypotheses:
                one.allow_step(min(least_m2, _TUNING.step_m**2))


def _learnt(variance: float, squared: float, share: float) -> float:
    return variance * (1 + share * (min(squared, _MOST_SQUARED) - 1))
