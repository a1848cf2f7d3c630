"""Which wheels can be believed.

A wheel has broken away when it changes speed faster than a train can, or leaves the ground speed.
It is stuck when it counts nothing while the train moves, and wrong when it stays off the ground
speed for longer than any slip lasts.
"""

import math

from firmware_py.fault_model import BOUNDS
from firmware_py.frame import GroundSpeed
from firmware_py.odometry.wheel import Wheel
from firmware_py.tuning import TUNING


def agreement(one: Wheel, other: Wheel) -> float:
    """How far two gripping wheels may differ, as a share of the speed."""
    if one.calibration_error == other.calibration_error != math.inf:
        return TUNING.grip.agreement_share
    spread = max(one.high_scale - one.low_scale, other.high_scale - other.low_scale)
    return min(TUNING.grip.agreement_share + spread, TUNING.grip.uncalibrated_agreement_share)


class Grip:
    """Which wheels are usable and which grip, with the times of each verdict."""

    def __init__(self, wheels: list[Wheel]) -> None:
        self.usable: list[Wheel] = []
        self.gripping: list[Wheel] = []  # those that have not broken away
        self.slipping = False  # some wheel has broken away, or the wheels disagree
        self.departure_mps = 0.0  # its sign says to which side the wheels slip
        self._wheels = wheels
        self._broken_ns: dict[Wheel, int] = {}
        self._contrary_ns: dict[Wheel, int] = {}  # since when the ground has belied its verdict
        self._unsteady_ns = 0

    def update(self, now_ns: int, ground: GroundSpeed | None) -> None:
        for wheel in self._wheels:
            if (
                wheel.usable
                and now_ns - wheel.moved_ns > TUNING.grip.stuck_ns
                and self._left(wheel, ground)
            ):
                wheel.stuck, wheel.usable = True, False
            self._compare_with_ground(wheel, now_ns, ground)
        self.usable = usable = [wheel for wheel in self._wheels if wheel.usable]
        if usable:
            self._watch_for_slip(usable[0], usable[-1], now_ns)
        broken = self._broken_ns
        self.gripping = [wheel for wheel in usable if wheel not in broken] if broken else usable

    def _left(self, wheel: Wheel, ground: GroundSpeed | None) -> bool:
        """Whether the ground or another wheel has moved while this one counted nothing."""
        if ground is not None and ground.speed_mps and ground.since_ns > wheel.moved_ns:
            return True
        return any(
            other.usable and not other.jerky and abs(other.speed_mps) > TUNING.grip.stuck_mps
            for other in self._wheels
        )

    def _compare_with_ground(self, wheel: Wheel, now_ns: int, ground: GroundSpeed | None) -> None:
        contrary = False
        if ground is not None and wheel.measuring:
            size_error = wheel.high_scale - wheel.low_scale + BOUNDS.creep_share
            off_mps = abs(wheel.speed_mps - ground.speed_mps) - abs(wheel.speed_mps) * size_error
            if off_mps > ground.error_mps:
                wheel.jerky, self.departure_mps = True, wheel.speed_mps - ground.speed_mps
            contrary = (off_mps > ground.usual_error_mps) != wheel.wrong
            if wheel.wrong and ground.usual_error_mps > TUNING.grip.clearing_share * abs(
                ground.speed_mps
            ):
                contrary = False  # at low speed even a wrong wheel fits
        if not contrary:
            self._contrary_ns.pop(wheel, None)
        elif now_ns - self._contrary_ns.setdefault(wheel, now_ns) > TUNING.grip.verdict_ns:
            wheel.wrong = not wheel.wrong

    def _watch_for_slip(self, one: Wheel, other: Wheel, now_ns: int) -> None:
        """With one usable wheel, pass it as both arguments."""
        allowed_mps = TUNING.grip.agreement_mps + abs(one.smooth_mps) * agreement(one, other)
        if one.jerky or other.jerky or abs(one.speed_mps - other.speed_mps) > allowed_mps:
            if not self.slipping:
                self.departure_mps = max(one.departure_mps, other.departure_mps, key=abs)
            self.slipping, self._unsteady_ns = True, now_ns
            self._broken_ns |= {wheel: now_ns for wheel in (one, other) if wheel.jerky}
        elif self.slipping and now_ns - self._unsteady_ns >= TUNING.grip.settle_ns:
            self.slipping = False
            self._broken_ns.clear()
        broken = self._broken_ns
        # With no wheel left to compare with, calm for a whole cycle of slip must do.
        if one in broken and other in broken:
            calmest = min(one, other, key=broken.__getitem__)
            if now_ns - broken[calmest] > BOUNDS.regrip_ns:
                del broken[calmest]
