"""The train's acceleration, told apart from that of a wheel that slips.

Supervision carries it over the brake's whole build-up time, so a false one stops a train.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.odometry.forces import Forces
from firmware_py.odometry.grip import Grip
from firmware_py.tuning import TUNING

_TUNING = TUNING.acceleration


class Acceleration:
    """Two filtered accelerations: the present one, and a steadier one."""

    def __init__(self) -> None:
        self.now_mps2 = 0.0
        self.steady_mps2 = 0.0  # over a longer time
        self._doubted_until_ns = 0

    def update(
        self, now_ns: int, frame_s: float, gain_mps: float, grip: Grip, forces: Forces
    ) -> None:
        """`gain_mps` is the estimated speed's, in this frame. All is signed forwards."""
        reach_mps = forces.limits.change_mps2 * frame_s
        gain_mps = min(max(gain_mps, -reach_mps), reach_mps)
        if grip.gripping:
            first, last = grip.gripping[0].wheel, grip.gripping[-1].wheel
            one, other = first.acceleration_mps2 * first.scale, last.acceleration_mps2 * last.scale
            # Once in doubt, wheels that swing in step are no comfort.
            in_doubt = now_ns < self._doubted_until_ns
            swinging = in_doubt and abs(one - self.now_mps2) > _TUNING.swing_mps2
            if swinging or abs(one - other) > _TUNING.alike_mps2:
                self._doubted_until_ns = now_ns + BOUNDS.regrip_ns
        steady_s = _TUNING.steady_filter_s
        if grip.gripping and grip.disputed:  # one of them is honest
            self.now_mps2 = max(one, other)
        elif grip.slipping or not grip.gripping or now_ns < self._doubted_until_ns:
            self.now_mps2 += (gain_mps - self.now_mps2 * frame_s) / (
                _TUNING.slip_filter_s + frame_s
            )
            steady_s = _TUNING.steady_slip_filter_s
        else:
            # It changes only as far as both wheels bear out, since a slip begins at one of them.
            self.now_mps2 = sorted((one, other, self.now_mps2))[1]
        if not forces.traction:  # then a wheel that gains more than the descent gives is slipping
            self.now_mps2 = min(self.now_mps2, forces.forward.slope_mps2)
        self.steady_mps2 += (gain_mps - self.steady_mps2 * frame_s) / (steady_s + frame_s)

    def limit(self, most_mps2: float, slipping: bool) -> None:
        """Sources that do not touch the rail show no more. They stand in for wheels that slip."""
        self.now_mps2 = most_mps2 if slipping else min(self.now_mps2, most_mps2)
