"""Bounds on the train's speed from one wheel, which hold if its tachometer is honest.

A wheel need not run at the train's speed. A braked one may slide and a driven one creep, for as
long as the force lasts and with no jump to give it away. But it does so only while the rail gives
all that it can, and even poor rail gives something. So under the brake, with w the wheel's speed:

    upper bound = between w and w + cap, falling by (0.4 m/s2 less the descent) each second

A train braked gently has a tight bound. One braked at 0.8 m/s2 from 20 m/s has a bound that leaves
the wheel by 0.4 m/s each second until it meets the cap, which is the most slide that can go unseen:
about 1 m/s. Traction does the same to the lower bound.

Once the wheel has broken away, the caps are much wider, and it may also slip against the force. The
bounds then rise as fast as the train could gather speed, and come down through the moments when the
wheel grips again.

Speeds here are signed forwards, at the wheel's nominal size.
"""

import math
from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.forces import Forces, Pull, highest_mps
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING

_TUNING = TUNING.grip


class _Bound:
    """The upper bound. The lower one is the same with every sign turned."""

    def __init__(self) -> None:
        self.mps = 0.0
        self._level_ns = 0  # when it was last at the wheel's speed, or had a force to excuse it
        self._held_mps = 0.0  # the bound if it has not gripped since some earlier reading
        self._gained_mps = 0.0  # all that the train could have gained since the breakaway
        # The readings at which the wheel may have gripped, each less the gain until then. Only
        # those that no later one exceeds are kept, so the first is the highest.
        self._grips: deque[tuple[int, float]] = deque()

    def follow(
        self,
        now_ns: int,
        span_s: float,
        wheel_mps: float,
        pull: Pull,
        slide_mps: float,
        creep_mps: float,
    ) -> None:
        """While the wheel has not broken away. The last two are the most that can be unseen."""
        if _may_slide(wheel_mps, self.mps, pull):
            fall_mps2, cap_mps = pull.sliding_mps2, slide_mps
            if fall_mps2 is not None:
                fall_mps2 += BOUNDS.peak_force_mps2
        else:
            fall_mps2, cap_mps = pull.creeping_mps2, creep_mps
        if fall_mps2 is None:  # with no force, only a passing slip can pull the wheel away
            fall_mps2, cap_mps = pull.loss_mps2 + _TUNING.hold_mps2, BOUNDS.unseen_creep_mps
            if now_ns - self._level_ns > BOUNDS.regrip_ns:
                cap_mps = 0.0
        else:
            self._level_ns = now_ns - BOUNDS.regrip_ns // 2
        bound_mps = self.mps - fall_mps2 * span_s
        if bound_mps <= wheel_mps or not cap_mps:
            self.mps, self._level_ns = wheel_mps, now_ns
        else:
            self.mps = min(bound_mps, wheel_mps + cap_mps)

    def break_away(self, now_ns: int, bound_mps: float) -> None:
        self.mps = self._held_mps = bound_mps
        self._gained_mps = 0.0
        self._grips.clear()
        self._grips.append((now_ns, bound_mps))

    def reckon(self, now_ns: int, span_s: float, grip_mps: float | None, pull: Pull) -> None:
        """After a breakaway. `grip_mps` is the wheel's speed, if it may be gripping now."""
        before_mps, grips = self.mps, self._grips
        self.mps = highest_mps(before_mps, pull, span_s)
        may_be_braked = bool(grips) and grips[-1][1] + self._gained_mps < 0
        self._gained_mps += (pull.gain_mps2 + pull.brake_mps2 * may_be_braked) * span_s
        if grip_mps is not None:
            while grips and grips[-1][1] <= grip_mps - self._gained_mps:
                grips.pop()
            grips.append((now_ns, grip_mps - self._gained_mps))
        while grips and now_ns - grips[0][0] > BOUNDS.regrip_ns:
            grips.popleft()
        # Either it has gripped lately, or it has been sliding or creeping since it last did.
        gripped_mps = grips[0][1] + self._gained_mps if grips else self.mps
        slides = _may_slide(gripped_mps, before_mps, pull)
        fall_mps2 = pull.sliding_mps2 if slides else pull.creeping_mps2
        if fall_mps2 is None:
            self._held_mps = self.mps = min(self.mps, gripped_mps)
            return
        held_mps = self._held_mps - fall_mps2 * span_s
        held_mps = held_mps if grip_mps is None else max(held_mps, grip_mps)
        self._held_mps = min(held_mps, self.most_mps(gripped_mps, pull), self.mps)
        self.mps = min(self.mps, max(gripped_mps, self._held_mps))

    def most_mps(self, wheel_mps: float, pull: Pull) -> float:
        """The highest speed of a train whose wheel slides or creeps steadily at this one."""
        if _may_slide(wheel_mps, self.mps, pull):
            if pull.sliding_mps2 is None:
                return wheel_mps
            return max(wheel_mps, 0.0) / (1 - BOUNDS.slide_share) + BOUNDS.slide_mps
        if pull.creeping_mps2 is None:
            return wheel_mps
        return min(wheel_mps * (1 - BOUNDS.spin_share) + _held_creep_mps(-wheel_mps), 0.0)


def _may_slide(wheel_mps: float, bound_mps: float, pull: Pull) -> bool:
    """Whether a slide sets the bound. With no brake, a wheel that turns the other way creeps."""
    return wheel_mps + bound_mps > 0 and (wheel_mps >= 0 or pull.sliding_mps2 is not None)


def _held_creep_mps(pace_mps: float) -> float:
    creep_mps = BOUNDS.unseen_creep_mps + BOUNDS.unseen_creep_share * pace_mps
    return creep_mps if creep_mps < pace_mps else pace_mps if pace_mps > 0 else 0.0


class SpeedBounds:
    """One wheel's two bounds, and whether it has broken away."""

    def __init__(self) -> None:
        self.low_mps = self.high_mps = 0.0
        self.away = False
        self.followed_ns: int | None = None
        self._upper, self._lower = _Bound(), _Bound()
        self._jerked_ns = self._explained_ns = 0
        self.has_spun = False  # it has broken away since the traction came on

    def contradicted(self, now_ns: int) -> bool:
        """Whether no train and no rail can explain the wheel's recent readings."""
        return self.away and now_ns - self._explained_ns > _TUNING.unexplained_ns

    def restart(self, now_ns: int, speeds_mps: Interval, away: bool) -> None:
        self.low_mps, self.high_mps = speeds_mps
        self.away, self.followed_ns = away, now_ns
        self._upper.break_away(now_ns, speeds_mps.high)
        self._lower.break_away(now_ns, -speeds_mps.low)
        self._jerked_ns = self._explained_ns = now_ns

    def keep_away(self, now_ns: int) -> None:
        """Sources that do not touch the rail say that it does not grip yet."""
        if self.away:
            self._jerked_ns = max(self._jerked_ns, now_ns - BOUNDS.regrip_ns // 2)

    def follow(
        self, now_ns: int, wheel: Wheel, forces: Forces, ground_mps: Interval | None
    ) -> None:
        """`ground_mps` is the speed by the cable or the aids, at the wheel's nominal size."""
        span_s, self.followed_ns = (now_ns - (self.followed_ns or 0)) / 1e9, now_ns
        upper, lower, wheel_mps = self._upper, self._lower, wheel.rim_mps
        if wheel.jerky or (ground_mps is not None and wheel_mps not in ground_mps):
            if not self.away:
                before_mps = Interval(self.low_mps, self.high_mps)
                self.restart(now_ns, forces.reachable(before_mps, BOUNDS.slip_onset_s), away=True)
            self._jerked_ns = now_ns
        self.has_spun = forces.traction and (self.has_spun or self.away)
        if now_ns - wheel.moved_ns > BOUNDS.longest_lock_ns and now_ns != self._jerked_ns:
            self.away, upper.mps, lower.mps = False, 0.0, 0.0
        elif self.away:
            self._reckon(now_ns, span_s, wheel, forces, ground_mps)
        else:
            slide_mps = _unseen_slide_mps(wheel, forces) if forces.braking else 0.0
            creep_mps = self._unseen_creep_mps(abs(wheel_mps), forces) if forces.traction else 0.0
            upper.follow(now_ns, span_s, wheel_mps, forces.forward, slide_mps, creep_mps)
            lower.follow(now_ns, span_s, -wheel_mps, forces.backward, slide_mps, creep_mps)
        self.low_mps, self.high_mps = -lower.mps, upper.mps

    def _unseen_creep_mps(self, pace_mps: float, forces: Forces) -> float:
        """At low speed a deep creep shows as a jump, so without one there is less."""
        held_mps = _held_creep_mps(pace_mps)
        if self.has_spun:
            return min(held_mps + BOUNDS.spin_share * pace_mps, pace_mps)
        gentle_mps = BOUNDS.gentle_creep_mps + BOUNDS.gentle_creep_share * pace_mps
        return held_mps if forces.poor_rail else min(held_mps, gentle_mps)

    def _reckon(
        self, now_ns: int, span_s: float, wheel: Wheel, forces: Forces, ground_mps: Interval | None
    ) -> None:
        # A wheel grips only for moments, which a coarse count's long window would smooth away.
        upper, lower, wheel_mps = self._upper, self._lower, wheel.quick_mps
        slack_mps = BOUNDS.creep_share * abs(wheel_mps) + wheel.noise_mps + wheel.blur_mps
        possible = wheel.steady and (
            upper.most_mps(wheel_mps, forces.forward) + slack_mps >= -lower.mps
            and lower.most_mps(-wheel_mps, forces.backward) + slack_mps >= -upper.mps
        )
        if possible:
            self._explained_ns = now_ns
        upper.reckon(now_ns, span_s, wheel_mps if possible else None, forces.forward)
        lower.reckon(now_ns, span_s, -wheel_mps if possible else None, forces.backward)
        speeds_mps = Interval(*sorted((-lower.mps, upper.mps)))
        if ground_mps is not None:
            overlap = speeds_mps.overlaps(ground_mps)
            speeds_mps = speeds_mps.shared(ground_mps) if overlap else ground_mps
        lower.mps, upper.mps = -speeds_mps.low, speeds_mps.high
        if now_ns - self._jerked_ns > BOUNDS.regrip_ns and wheel_mps in speeds_mps.widened(
            slack_mps
        ):
            self.away = not self._grips_again(wheel, forces)

    def _grips_again(self, wheel: Wheel, forces: Forces) -> bool:
        """A calm wheel may still be held in a deep slide, until the bound has come down to it."""
        outward = (
            self._upper if wheel.rim_mps + self._upper.mps - self._lower.mps >= 0 else self._lower
        )
        window_s = BOUNDS.regrip_ns / 1e9
        pull = forces.forward if outward is self._upper else forces.backward
        unseen_mps = _unseen_slide_mps(wheel, forces) + pull.gain_mps2 * window_s
        return not forces.braking or outward.mps - abs(wheel.rim_mps) <= unseen_mps


def _unseen_slide_mps(wheel: Wheel, forces: Forces) -> float:
    """The slide at the peak of the creep curve, and that of a wheel which is running away from it.

    On Polach's curves the peak lies at a slide of 0.2 sqrt(speed x force). Beyond it the wheel is
    unstable, and slows ever faster: its slide is in proportion to how far its slowing has risen.
    """
    sign, pull = (1, forces.forward) if wheel.rim_mps >= 0 else (-1, forces.backward)
    force_mps2 = max(pull.slope_mps2 - sign * wheel.acceleration_mps2, BOUNDS.slipping_rail_mps2)
    peak_mps = BOUNDS.peak_slide_ratio * math.sqrt(force_mps2 * abs(wheel.rim_mps))
    risen_mps2 = sign * (wheel.slow_acceleration_mps2 - wheel.acceleration_mps2)
    if forces.poor_rail:
        peak_mps = max(peak_mps, abs(wheel.rim_mps) * BOUNDS.slide_share / (1 - BOUNDS.slide_share))
    return max(peak_mps, BOUNDS.unseen_lock_mps) + BOUNDS.runaway_s * max(risen_mps2, 0.0)
