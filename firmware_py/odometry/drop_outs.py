"""Bounds on the speed for a while after the radar has lost its reading.

The accelerometer then has no witness but the wheels, and may begin to lie. A new lie is taken to
show as a change of its reading, and an older one has shown as a gap between the inertial speed and
the radar's. Both widen the bounds with each second.
"""

from collections import deque

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ZERO, Interval
from firmware_py.odometry.forces import Forces
from firmware_py.odometry.inertial import InertialFilter
from firmware_py.odometry.radar import SpeedRange
from firmware_py.tuning import TUNING

_TUNING = TUNING.aids


class DropOut:
    """The last bounds that both sources gave, as offsets from the inertial speed."""

    def __init__(self) -> None:
        self._offsets: SpeedRange | None = None
        self._forces: deque[tuple[int, float]] = deque()  # while the radar was last heard
        self._forces_mps2 = ZERO  # their range, and that of all since
        self._gap_mps = self._lie_mps = self._open_s = 0.0

    def prepare(
        self, now_ns: int, inertial: InertialFilter, bounds: SpeedRange, radar_mps: float
    ) -> None:
        """The radar is still heard."""
        speed_mps, forces = inertial.speed_mps, self._forces
        self._offsets = SpeedRange(*(one.shifted(-speed_mps) for one in bounds))
        self._gap_mps, self._lie_mps, self._open_s = abs(radar_mps - speed_mps), 0.0, 0.0
        forces.append((now_ns, inertial.force_mps2))
        while now_ns - forces[0][0] > _TUNING.watch_s * 1e9:
            forces.popleft()

    def carry(self, frame_s: float, inertial: InertialFilter) -> SpeedRange | None:
        if self._offsets is None or self._open_s > BOUNDS.longest_drop_out_s:
            return None
        if not self._open_s:
            forces_mps2 = [force_mps2 for _, force_mps2 in self._forces]
            self._forces_mps2 = Interval(min(forces_mps2), max(forces_mps2))
        self._open_s += frame_s
        self._forces_mps2 = self._forces_mps2.hull(Interval.around(inertial.force_mps2, 0.0))
        lie_mps2 = BOUNDS.unwatched_lie_ratio * self._forces_mps2.width + BOUNDS.unwatched_lie_mps2
        self._lie_mps += (lie_mps2 + self._gap_mps / _TUNING.watch_s) * frame_s
        return SpeedRange(
            *(one.shifted(inertial.speed_mps).widened(self._lie_mps) for one in self._offsets)
        )

    def end(self) -> None:
        self._offsets = None


def on_locked_wheels(speeds_mps: Interval, frame_s: float, forces: Forces) -> Interval:
    """The bounds a frame later, for a train that stands or slides to a stand."""
    low_mps = speeds_mps.low + (forces.backward.sliding_mps2 or 0.0) * frame_s
    high_mps = speeds_mps.high - (forces.forward.sliding_mps2 or 0.0) * frame_s
    return Interval(min(low_mps, -_TUNING.locked_mps), max(high_mps, _TUNING.locked_mps))
