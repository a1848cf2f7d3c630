"""The control law: from the speeds to follow, to a demand for traction or brake.

A demand takes effect about a second late, so the law works on the place and speed that the train
will have by then. It asks for the acceleration of the speed to follow, plus a gain times the
shortfall. That changes by no more than the jerk allows, so the law also looks a little further
ahead, and begins in time what it will need there.
"""

import math

from firmware_py.driving.drag import Drag
from firmware_py.driving.envelope import Envelope, Point
from firmware_py.driving.leg import Leg
from firmware_py.driving.response import Response
from firmware_py.tuning import TUNING
from hal.samples import Effort

_TUNING = TUNING.driving


class Regulator:
    """The acceleration that is being asked for, and whether the train is being held."""

    def __init__(self, response: Response) -> None:
        self.holding = True
        self._response = response
        self._asked_mps2 = -_TUNING.holding_mps2
        self._effort = Effort(0.0, _TUNING.holding_mps2)
        self._held_s = math.inf
        self._overlap_share = 1.0
        self._last_traction_mps2 = 0.0  # before the train was held

    @property
    def stopping(self) -> bool:
        """It has stopped the train, and its holding brake is still coming on."""
        return self.holding and self._held_s < _TUNING.overlap_lasts_s + _TUNING.overlap_ramp_s

    def step(
        self,
        envelope: Envelope,
        leg: Leg | None,
        drag: Drag,
        front_m: float,
        may_start: bool,
        most_traction_mps2: float,
        step_s: float,
    ) -> Effort:
        response = self._response
        speed_mps = max(response.speed_mps, 0.0)
        brake_mps2 = max(self._effort.brake_mps2, _TUNING.usual_brake_mps2)
        soon_mps = speed_mps + min(self._asked_mps2, 0.0) * response.delay_s(speed_mps, brake_mps2)
        delay_s = response.delay_s(soon_mps, brake_mps2)
        drag_mps2 = drag.total_mps2(front_m + speed_mps * delay_s, speed_mps)
        run_m, speed_mps = response.predict(
            (drag.total_mps2(front_m, speed_mps), drag_mps2), delay_s
        )
        front_m += run_m
        coasting_mps2 = response.bias_mps2 - drag_mps2
        allowed_mps = min(envelope.limit_at(front_m), envelope.mark_at(front_m))[0]
        if self.holding:
            self.holding = not may_start
        elif speed_mps < _TUNING.stopped_mps and allowed_mps < _TUNING.arrived_mps:
            self.holding, self._held_s = True, 0.0
        uphill_mps2 = drag.gradient_mps2(front_m)
        if self.holding:
            self._hold(uphill_mps2, step_s)
        else:
            wanted_mps2 = self._wanted_mps2(
                envelope, leg, front_m, speed_mps, delay_s, coasting_mps2
            )
            starting = speed_mps < _TUNING.starting_mps and wanted_mps2 > 0
            jerk_mps3 = _TUNING.starting_jerk_mps3 if starting else _TUNING.jerk_mps3
            self._approach(wanted_mps2, jerk_mps3 * step_s)
        service_mps2 = envelope.service_mps2(speed_mps)
        traction_mps2 = min(response.motor_mps2(speed_mps), most_traction_mps2)
        self._effort = self._share_out(
            speed_mps, coasting_mps2, traction_mps2, service_mps2, step_s
        )
        return self._overlapped(self._effort, speed_mps, uphill_mps2, step_s)

    def stand_by(self, uphill_mps2: float) -> Effort:
        """While the train is not this law's to move, and stands or is being stopped."""
        self.holding, self._held_s, self._last_traction_mps2 = True, math.inf, 0.0
        self._asked_mps2 = -_holding_mps2(uphill_mps2)
        self._effort = Effort(0.0, max(-self._asked_mps2 - uphill_mps2, _TUNING.holding_mps2))
        return self._effort

    def hold_at_once(self, uphill_mps2: float) -> None:
        """Once the train is known to stand, nobody feels the holding brake."""
        if self.holding:
            self._asked_mps2 = -_holding_mps2(uphill_mps2)
            self._held_s = max(self._held_s, _TUNING.holding_waits_s)

    def coast(self, drag_mps2: float) -> Effort:
        """While the driver has the moving train, so that it comes back with no effort."""
        self.holding, self._asked_mps2, self._effort = False, -drag_mps2, Effort(0.0, 0.0)
        return self._effort

    def _hold(self, uphill_mps2: float, step_s: float) -> None:
        """The holding brake comes on only once the train must have stopped."""
        self._held_s += step_s
        stopped = self._held_s > _TUNING.holding_waits_s
        wanted_mps2 = _holding_mps2(uphill_mps2) if stopped else _TUNING.final_mps2
        self._approach(-wanted_mps2, _TUNING.taper_jerk_mps3 * step_s)

    def _approach(self, wanted_mps2: float, most_mps2: float) -> None:
        self._asked_mps2 += min(max(wanted_mps2 - self._asked_mps2, -most_mps2), most_mps2)

    def _wanted_mps2(
        self,
        envelope: Envelope,
        leg: Leg | None,
        front_m: float,
        speed_mps: float,
        delay_s: float,
        coasting_mps2: float,
    ) -> float:
        """At the place and speed that the train will have when it takes effect."""
        slowness = min(_TUNING.quick_delay_s / delay_s, 1.0)
        asked_mps2, wanted_mps2 = self._asked_mps2, math.inf
        if leg:
            gain_hz = slowness * _TUNING.gain_hz
            wanted_mps2 = leg.wanted_mps2(front_m, speed_mps, coasting_mps2, gain_hz)
        for ahead_s in (0.0, _TUNING.look_ahead_s, 2 * _TUNING.look_ahead_s):
            then_mps = speed_mps + asked_mps2 * ahead_s
            if ahead_s and then_mps <= 0:
                break
            then_m = front_m + (speed_mps + then_mps) / 2 * ahead_s
            by_limit_mps2 = _law_mps2(envelope.limit_at(then_m), then_mps, slowness, math.inf)
            by_mark_mps2 = _law_mps2(
                envelope.mark_at(then_m), then_mps, slowness, _TUNING.catch_up_mps2
            )
            in_time_mps2 = _TUNING.jerk_mps3 * ahead_s
            wanted_mps2 = min(wanted_mps2, min(by_limit_mps2, by_mark_mps2) + in_time_mps2)
        # Even a train that will overshoot must have eased its brake by the time it stops.
        eased_mps2 = math.sqrt(_TUNING.last_mps2**2 + 2 * _TUNING.taper_jerk_mps3 * speed_mps)
        return max(wanted_mps2, -eased_mps2)

    def _share_out(
        self,
        speed_mps: float,
        coasting_mps2: float,
        traction_mps2: float,
        service_mps2: float,
        step_s: float,
    ) -> Effort:
        """Also keeps what is asked within what the train has, so that nothing winds up."""
        response, force_mps2 = self._response, self._asked_mps2 - coasting_mps2
        pulls = force_mps2 >= 0
        gain = response.traction_gain if pulls else response.brake_gain(speed_mps, -force_mps2)
        demand_mps2 = force_mps2 / gain
        if not self.holding:  # what is being learned must not jolt the train either
            before_mps2 = self._effort.traction_mps2 - self._effort.brake_mps2
            most_mps2 = _TUNING.demand_rate_mps3 * step_s
            demand_mps2 = min(max(demand_mps2, before_mps2 - most_mps2), before_mps2 + most_mps2)
        demand_mps2 = min(max(demand_mps2, -service_mps2), traction_mps2)
        self._asked_mps2 = coasting_mps2 + gain * demand_mps2
        return Effort(max(demand_mps2, 0.0), max(-demand_mps2, 0.0))

    def _overlapped(
        self, effort: Effort, speed_mps: float, uphill_mps2: float, step_s: float
    ) -> Effort:
        """At a crawl uphill, traction and brake overlap, so that together they hold the train."""
        stood = self.holding and self._held_s > _TUNING.overlap_lasts_s
        crawling = speed_mps < _TUNING.crawl_mps and not stood
        change = step_s / _TUNING.overlap_ramp_s
        share = self._overlap_share + (change if crawling else -change)
        self._overlap_share = share = (
            1.0 if not speed_mps and crawling else min(max(share, 0.0), 1.0)
        )
        response = self._response
        traction_gain, brake_gain = response.traction_gain, response.brake_gain(0.0, 0.0)
        given_mps2 = traction_gain * effort.traction_mps2 + brake_gain * effort.brake_mps2
        both_mps2 = share * (_TUNING.overlap_ratio * uphill_mps2 - given_mps2) / 2
        if self.holding:  # the traction must not go before the slower brake has come
            kept_mps2 = share * self._last_traction_mps2 - effort.traction_mps2
            both_mps2 = max(both_mps2, traction_gain * kept_mps2)
        else:
            self._last_traction_mps2 = effort.traction_mps2 + max(both_mps2, 0.0) / traction_gain
        if both_mps2 <= 0:
            return effort
        return Effort(
            effort.traction_mps2 + both_mps2 / traction_gain,
            effort.brake_mps2 + both_mps2 / brake_gain,
        )


def _holding_mps2(uphill_mps2: float) -> float:
    """As a deceleration forwards. Uphill, the brake must hold the gradient the other way."""
    return _TUNING.holding_mps2 + _TUNING.holding_ratio * max(uphill_mps2, 0.0)


def _law_mps2(point: Point, speed_mps: float, slowness: float, catch_up_mps2: float) -> float:
    """On a braking curve the gain rises as the time left falls, so the miss shrinks to nothing."""
    allowed_mps, along_mps2 = point
    if allowed_mps == math.inf:
        return math.inf
    gain_hz = _TUNING.gain_hz
    if along_mps2:
        pace_mps = max(allowed_mps, _TUNING.stopped_mps)
        closing_hz = -_TUNING.closing_ratio * along_mps2 / pace_mps
        gain_hz = min(max(closing_hz, gain_hz), _TUNING.most_gain_hz)
        along_mps2 *= min(speed_mps / pace_mps, _TUNING.most_excess_ratio) ** 2
    return along_mps2 + max(slowness * gain_hz * (allowed_mps - speed_mps), -catch_up_mps2)
