"""Three checks on the wheels that take more than a frame."""

from collections import deque
from typing import NamedTuple

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import GroundSpeed
from firmware_py.model.interval import Interval
from firmware_py.odometry.grip import Channel, Grip
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING

_TUNING = TUNING.grip


class _Anchor(NamedTuple):
    observed_m: Interval
    bounds_m: Interval
    sums_m: list[tuple[float, float]]  # each wheel's, then


class Vote:
    """Lets the position sources decide between two wheels that have disagreed.

    If a wheel lies, the sources are honest, and never contradict its twin. If neither lies, no harm
    comes of setting one aside. So a wheel that an observation rules out may always be set aside.
    """

    def __init__(self, channels: list[Channel], grip: Grip) -> None:
        self._channels = channels
        self._grip = grip
        self._anchor: _Anchor | None = None
        self._wanted = False  # the wheels have disagreed since the anchor

    def note_disagreement(self) -> None:
        self._wanted = True

    def hear(self, observed_m: Interval, bounds_m: Interval) -> Interval | None:
        """Both are signed forwards. After a verdict, gives where the other wheel puts the train."""
        anchor, narrowed_m = self._anchor, None
        if self._wanted and anchor is not None and len(self._grip.used) == 2:
            runs_m = {
                one: Interval(one.low_m - low_m, one.high_m - high_m)
                for one, (low_m, high_m) in zip(self._channels, anchor.sums_m, strict=True)
                if one in self._grip.used
            }
            refuted = [
                one
                for one, run_m in runs_m.items()
                if not anchor.observed_m.plus(run_m).overlaps(observed_m)
            ]
            if len(refuted) == 1:
                refuted[0].set_aside("a position source bears out its twin")
                del runs_m[refuted[0]]
                narrowed_m = anchor.bounds_m.plus(*runs_m.values())
            elif not refuted and self._grip.disagreeing:
                return None  # a longer stretch may tell
        sums_m = [(one.low_m, one.high_m) for one in self._channels]
        self._anchor, self._wanted = _Anchor(observed_m, bounds_m, sums_m), False
        return narrowed_m


class LoneWheelCheck:
    """Whether a wheel with no twin to vouch for it has been borne out by the cable.

    A tachometer's rate can change unseen only while the wheel stands or has broken away. From then
    on it is in doubt, until every run that the cable allows is one that the wheel's bounds cover.
    A stretch that merely fails to contradict the wheel would let a small lie through.
    """

    def __init__(self) -> None:
        self.in_doubt = True
        self._start: tuple[float, float] | None = None  # on the cable, and by the wheel
        self._changed_ns = 0

    def vouch(self) -> None:
        self.in_doubt, self._start = False, None

    def update(self, channel: Channel, ground: GroundSpeed | None, facing: int) -> None:
        wheel = channel.wheel
        if channel.bounds.away or abs(wheel.rim_mps) < _TUNING.stuck_mps:
            self.in_doubt, self._start = True, None
            wheel.reopen()
        elif ground is None:  # off the cable, a lone tachometer has to be taken as honest
            self.vouch()
        elif ground.changed_ns != self._changed_ns:
            self._changed_ns = ground.changed_ns
            self._compare(wheel, facing * ground.position_m, ground.cell_m)

    def _compare(self, wheel: Wheel, position_m: float, cell_m: float) -> None:
        cable_then_m, wheel_then_m = self._start = self._start or (position_m, wheel.rolled_m)
        cable_m, wheel_m = position_m - cable_then_m, wheel.rolled_m - wheel_then_m
        doubt_m = cell_m + _TUNING.match_s * abs(wheel.rim_mps) + 2 * wheel.grain_m
        cables_m = Interval.around(cable_m, doubt_m)
        unseen_m = (BOUNDS.creep_share + BOUNDS.unseen_slip_share) * abs(wheel_m)
        honest_m = wheel.scale_range.times(wheel_m).widened(unseen_m)
        if not honest_m.overlaps(cables_m):
            self.in_doubt, self._start = True, None
        elif cables_m.low in honest_m and cables_m.high in honest_m:
            self.in_doubt = False


class RailWatch:
    """Tells poor rail from a tachometer that has begun to lie, which breaks away once and alone."""

    def __init__(self) -> None:
        self.poor = False  # in this frame
        self._jerky: set[Channel] = set()
        self._jerks: deque[tuple[int, Channel]] = deque(maxlen=2)  # the latest onsets

    def update(self, now_ns: int, channels: list[Channel], grip: Grip, traction: bool) -> None:
        usable = [channel for channel in channels if channel.usable]
        jerky = {channel for channel in usable if channel.wheel.jerky}
        self._jerks.extend((now_ns, one) for one in usable if one in jerky - self._jerky)
        self._jerky = jerky
        recent = [
            (at_ns, one)
            for at_ns, one in self._jerks
            if now_ns - at_ns < BOUNDS.regrip_ns and one in usable
        ]
        self.poor = len(recent) == 2 and not grip.disputed
        if recent and usable == [recent[-1][1]]:  # a lone wheel, not the twin of one that stuck
            self.poor = True
        elif recent and traction and now_ns - recent[-1][0] > _TUNING.creep_settles_ns:
            # Creep control holds a wheel a little ahead of its twin.
            own_mps = abs(recent[-1][1].wheel.rim_mps)
            twin_mps = min(abs(channel.wheel.rim_mps) for channel in usable)
            self.poor = self.poor or 0 < own_mps - twin_mps < BOUNDS.unseen_creep_mps
