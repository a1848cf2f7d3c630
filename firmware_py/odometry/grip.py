"""Which wheels are believed.

One tachometer may lie. So with two, the truth lies within the bounds of one or the other, and both
count until something says which is the liar:

- It counts nothing while the other, or the cable, moves.
- No train and no rail could explain its readings.
- It broke away alone, from a twin with which it had agreed at speed. Had the twin begun to lie, the
  twin would have broken away.
- A position source contradicts its distance and bears out its twin's (see `cross_checks`).

A wheel that is set aside returns once it agrees with its twin at speed. That is always safe, since
its bounds are only added to the twin's.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import GroundSpeed
from firmware_py.model.interval import Interval
from firmware_py.model.mission import WheelSize
from firmware_py.odometry.speed_bounds import SpeedBounds
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING

_TUNING = TUNING.grip


class Channel:
    """One wheel, the bounds that it gives, and its standing."""

    def __init__(self, size: WheelSize) -> None:
        self.wheel = Wheel(size)
        self.bounds = SpeedBounds()
        self.wrong = ""  # why it is set aside
        self.cleared_since_ns: int | None = None  # since when it has behaved, while set aside
        # The sums of the bounds on its distance, and of how much of them is for slide and creep
        self.low_m = self.high_m = self.slide_m = self.creep_m = 0.0

    @property
    def usable(self) -> bool:
        return self.wheel.measuring and not (self.wheel.stuck or self.wrong)

    def set_aside(self, reason: str) -> None:
        self.wrong, self.cleared_since_ns = reason, None
        self.wheel.reopen()


class Grip:
    """The wheels' standing with each other: their usual ratio, and any dispute."""

    def __init__(self, channels: list[Channel]) -> None:
        self.used: list[Channel] = []  # the truth is within the bounds of one of these
        self.gripping: list[Channel] = []  # those of them that have not broken away
        self.disagreeing = False  # two usable wheels have left their usual ratio
        self.agreeing = False  # they keep it, at a speed where that means something
        self.disputed = False  # they have long differed by more than their sizes can
        self.slipping = False  # they disagree, or one has broken away
        self._channels = channels
        self._ratio = 1.0  # of the second wheel's speed to the first's
        self._learnt_s = 0.0  # how long that has been measured
        self._proven = False  # they have agreed at speed since the last stop or dispute
        self._suspect: Channel | None = None
        self._parted_ns = self._unsteady_ns = 0  # when they began to disagree, and last did

    def update(
        self, now_ns: int, frame_s: float, ground: GroundSpeed | None, braking: bool
    ) -> None:
        channels = self._channels
        for channel in channels:
            self._judge(channel, now_ns, ground, braking)
        used = [channel for channel in channels if channel.usable]
        if len(used) > 1:
            self._compare(used[0], used[-1], now_ns, frame_s)
        else:
            self.disagreeing = self.agreeing = self.disputed = self._proven = False
            self._suspect = None
        self.slipping = self.disagreeing or any(channel.bounds.away for channel in used)
        self.used = self.gripping = used
        if self.slipping:
            self.used = [one for one in used if one.usable and one is not self._suspect]
            self.gripping = [channel for channel in self.used if not channel.bounds.away]

    def _judge(
        self, channel: Channel, now_ns: int, ground: GroundSpeed | None, braking: bool
    ) -> None:
        wheel = channel.wheel
        if not wheel.measuring:
            return
        halted = now_ns - wheel.moved_ns > (
            BOUNDS.lock_at_speed_ns if braking else _TUNING.stuck_ns
        )
        if not (halted or channel.wrong or channel.bounds.away):
            return
        twins = [one for one in self._channels if one is not channel and one.usable]
        if halted and not wheel.stuck:
            wheel.stuck = _left_behind(wheel, twins, ground, braking)
        if channel.wrong:
            self._consider_return(channel, twins, now_ns, ground)
        elif channel.bounds.contradicted(now_ns):
            witnessed = ground is not None and ground.sure_mps is not None
            if witnessed or any(not one.bounds.contradicted(now_ns) for one in twins):
                channel.set_aside("no train could move as it says")
            else:  # nothing else is left to go by
                low_mps, high_mps = channel.bounds.low_mps, channel.bounds.high_mps
                both_mps = Interval(min(low_mps, wheel.rim_mps), max(high_mps, wheel.rim_mps))
                channel.bounds.restart(now_ns, both_mps, away=True)

    def _consider_return(
        self, channel: Channel, twins: list[Channel], now_ns: int, ground: GroundSpeed | None
    ) -> None:
        wheel = channel.wheel
        if twins:
            twin = twins[0].wheel
            fits = abs(twin.rim_mps) > _TUNING.telling_mps and _sizes_explain(wheel, twin)
        elif ground is not None:  # at rest it gets another chance, under the cable's watch
            resting = now_ns - ground.changed_ns > _TUNING.verdict_ns
            fits = resting and abs(wheel.rim_mps) < BOUNDS.standstill_mps
        else:
            fits = False
        if not fits or wheel.jerky:
            channel.cleared_since_ns = None
        elif channel.cleared_since_ns is None:
            channel.cleared_since_ns = now_ns
        elif now_ns - channel.cleared_since_ns > _TUNING.verdict_ns:
            channel.wrong, self._learnt_s = "", 0.0
            away = any(one.bounds.away for one in twins)
            channel.bounds.restart(now_ns, Interval(wheel.rim_mps, wheel.rim_mps), away)

    def _compare(self, first: Channel, second: Channel, now_ns: int, frame_s: float) -> None:
        one, other = first.wheel, second.wheel
        pace_mps, calm = abs(one.rim_mps), not (first.bounds.away or second.bounds.away)
        if self._learnt_s < _TUNING.learning_s:
            alike = _sizes_explain(one, other)
        else:
            alike = abs(other.rim_mps - self._ratio * one.rim_mps) <= _slack_mps(one, other)
        if not alike:
            if not self.disagreeing:
                self.disagreeing, self._parted_ns = True, now_ns
            self._unsteady_ns = now_ns
        elif now_ns - self._unsteady_ns >= _TUNING.settle_ns:
            self.disagreeing = self.disputed = False
        self.agreeing = calm and not self.disagreeing and pace_mps > _TUNING.telling_mps
        if self.agreeing:
            self._learnt_s = min(self._learnt_s + frame_s, _TUNING.ratio_filter_s)
            self._ratio += (other.rim_mps / one.rim_mps - self._ratio) * frame_s / self._learnt_s
            self._proven, self._suspect = self._learnt_s >= _TUNING.learning_s, None
        elif self.disagreeing or not calm:
            self._find_suspect(first, second, now_ns)
        else:  # at a crawl, a lie can begin without a jerk
            self._proven, self._suspect = False, None

    def _find_suspect(self, first: Channel, second: Channel, now_ns: int) -> None:
        parted_ns = now_ns - self._parted_ns if self.disagreeing else 0
        away = [channel for channel in (first, second) if channel.bounds.away]
        if self._proven and len(away) == 1:
            self._suspect = away[0]
        if any(channel is not self._suspect for channel in away):
            self._suspect = None
        if away or parted_ns > BOUNDS.slip_onset_s * 1e9:
            self._proven = False
        if parted_ns <= _TUNING.verdict_ns:
            return
        if self._suspect is not None:
            if self._unsteady_ns == now_ns:
                self._suspect.set_aside("it has left its twin")
        elif not away and self._unsteady_ns == now_ns:
            self.disputed = not _sizes_explain(first.wheel, second.wheel)
            if not self.disputed:  # one of them has changed its rate, so neither size is known
                self._learnt_s = 0.0
            first.wheel.reopen()
            second.wheel.reopen()


def _slack_mps(one: Wheel, other: Wheel) -> float:
    """How far two gripping wheels of one size may read apart."""
    slack_mps = _TUNING.agreement_mps + _TUNING.agreement_share * abs(one.rim_mps)
    if one.blur_mps or other.blur_mps:
        slack_mps += one.grain_mps + other.grain_mps + abs(one.blur_mps - other.blur_mps)
    return slack_mps


def _sizes_explain(one: Wheel, other: Wheel) -> bool:
    """Whether two gripping wheels can run at these speeds, with any sizes in their ranges."""
    speeds_mps = one.scale_range.times(one.rim_mps).widened(_slack_mps(one, other))
    return speeds_mps.overlaps(other.scale_range.times(other.rim_mps))


def _left_behind(
    wheel: Wheel, twins: list[Channel], ground: GroundSpeed | None, braking: bool
) -> bool:
    """Whether the ground or another wheel has moved while this one counted nothing."""
    if ground is not None and ground.sure_mps is not None and ground.since_ns > wheel.moved_ns:
        return True
    least_mps = _TUNING.stuck_braked_mps if braking else _TUNING.stuck_mps
    return any(
        not one.wheel.jerky and abs(one.wheel.rim_mps) > least_mps + _blur_mps(wheel, one.wheel)
        for one in twins
    )


def _blur_mps(halted: Wheel, twin: Wheel) -> float:
    """How fast a twin may read while a coarse count that is sound shows nothing."""
    return twin.blur_mps + (halted.pulses.pitch_m * 1e9 / _TUNING.stuck_ns if halted.pulses else 0)
