"""The train's acceleration, told apart from that of a wheel that slips.

Supervision carries it over the brake's whole build-up time, so a false one stops a train.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.odometry.grip import Grip
from firmware_py.tuning import TUNING


class Acceleration:
    """Two filtered accelerations: the present one, and a steadier one."""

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
            swinging = (
                now_ns < self._doubted_until_ns
                and abs(one - self.now_mps2) > TUNING.acceleration.swing_mps2
            )
            if swinging or abs(one - other) > TUNING.acceleration.alike_mps2:
                self._doubted_until_ns = now_ns + BOUNDS.regrip_ns
        if grip.slipping or not wheels or now_ns < self._doubted_until_ns:
            self.now_mps2 += (gain_mps - self.now_mps2 * frame_s) / (
                TUNING.acceleration.slip_filter_s + frame_s
            )
            steady_s = TUNING.acceleration.steady_slip_filter_s
        else:
            # It changes only as far as both wheels bear out, since a slip begins at one of them.
            self.now_mps2 = sorted((one, other, self.now_mps2))[1]
            steady_s = TUNING.acceleration.steady_filter_s
        self.steady_mps2 += (gain_mps - self.steady_mps2 * frame_s) / (steady_s + frame_s)
