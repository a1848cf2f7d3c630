"""The train's acceleration, told apart from that of a wheel that slips.

Supervision carries it over the brake's whole build-up time, so a false one stops a train.
"""

from firmware_py.odometry.dead_reckoning import REGRIP_NS
from firmware_py.odometry.grip import Grip

# Gripping wheels accelerate alike, even while their sizes are too uncertain to compare speeds.
_ALIKE_MPS2 = 0.35
_SWING_MPS2 = 0.7
_STEADY_FILTER_S = 0.8
_SLIP_FILTER_S, _STEADY_SLIP_FILTER_S = 1.5, 4.0


class Acceleration:
    def __init__(self) -> None:
        self.now_mps2 = 0.0
        self.steady_mps2 = 0.0  # over a longer time
        self._doubted_until_ns = 0

    def update(self, now_ns: int, frame_s: float, gain_mps: float, grip: Grip) -> None:
        """`gain_mps` is the estimated speed's, in this frame."""
        wheels = grip.gripping
        if wheels:
            one, other = wheels[0].acceleration_mps2, wheels[-1].acceleration_mps2
            # Once in doubt, wheels that swing in step are no comfort.
            swinging = now_ns < self._doubted_until_ns and abs(one - self.now_mps2) > _SWING_MPS2
            if swinging or abs(one - other) > _ALIKE_MPS2:
                self._doubted_until_ns = now_ns + REGRIP_NS
        if grip.slipping or not wheels or now_ns < self._doubted_until_ns:
            self.now_mps2 += (gain_mps - self.now_mps2 * frame_s) / (_SLIP_FILTER_S + frame_s)
            steady_s = _STEADY_SLIP_FILTER_S
        else:
            # It changes only as far as both wheels bear out, since a slip begins at one of them.
            self.now_mps2 = sorted((one, other, self.now_mps2))[1]
            steady_s = _STEADY_FILTER_S
        self.steady_mps2 += (gain_mps - self.steady_mps2 * frame_s) / (steady_s + frame_s)
