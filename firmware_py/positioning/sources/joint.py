"""Track-circuit joints as a position source.

The coil's samples say when a joint was crossed, and DDX says where it lies. That may be a lie, so a
joint narrows the interval only to what it shares with a second witness.
"""

from collections import deque

from firmware_py.odometry.wheel_odometry import Mark, Odometry
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, travel_since
from hal.samples import CoilBlock

SOURCE = "joint"

_KEPT_S = 15
_MARKS_A_SECOND = 50
_PLACE_M = 1.5  # DDX gives whole metres, and a joint is not a point


class JointSource:
    def __init__(
        self, direction: int, odometry: Odometry, estimator: Estimator, placed_m: set[float]
    ) -> None:
        """`placed_m` holds the joints that have been used, and is shared between coils."""
        self._placed_m = placed_m
        self._direction = direction
        self._odometry = odometry
        self._estimator = estimator
        self._marks: deque[tuple[int, Mark]] = deque(maxlen=_KEPT_S * _MARKS_A_SECOND)
        self._crossing: Mark | None = None
        self._offset_m = 0.0

    def follow(self, block: CoilBlock, last_sample: int, now_ns: int) -> None:
        """Note the odometer as it stood at the block's last sample."""
        if self._marks and 0 < last_sample - self._marks[-1][0] < block.rate_hz // _MARKS_A_SECOND:
            return
        if self._marks and last_sample <= self._marks[-1][0]:
            self._marks.clear()
        now, (run_m, least_m, most_m) = (
            self._odometry.mark(),
            travel_since(block.end, now_ns, self._odometry),
        )
        mark = Mark(now.distance_m - run_m, now.low_m - least_m, now.high_m - most_m)
        self._marks.append((last_sample, mark))
        self._offset_m = block.antenna_offset_m

    def cross(self, best_sample: int, earliest_sample: int, latest_sample: int) -> None:
        """The odometer at the crossing is the one that gives the widest run since."""
        marks = self._marks
        first = max((sample for sample, _ in marks if sample <= earliest_sample), default=None)
        self._crossing = None
        if first is None:
            return
        last = min((sample for sample, _ in marks if sample >= latest_sample), default=None)
        within = [mark for sample, mark in marks if first <= sample <= (last or sample)]
        if last is None:
            within.append(self._odometry.mark())
        _, best = min(marks, key=lambda entry: abs(entry[0] - best_sample))
        self._crossing = Mark(
            best.distance_m, max(one.low_m for one in within), min(one.high_m for one in within)
        )

    def forget(self) -> None:
        self._crossing = None

    def place(self, joint_m: float) -> None:
        """The last joint crossed lies here on the line."""
        crossing, odometry, estimator = self._crossing, self._odometry, self._estimator
        self._crossing = None
        if crossing is None or joint_m in self._placed_m:
            return
        self._placed_m.clear()
        self._placed_m.add(joint_m)
        front_m = joint_m + self._direction * self._offset_m
        bounds_m = front_m - _PLACE_M, front_m + _PLACE_M
        observation = Observation(SOURCE, (SOURCE, joint_m), front_m, 0.0, *bounds_m, crossing)
        observation.position_m = observation.position_now(odometry)
        observation.low_m, observation.high_m = observation.bounds_now(odometry)
        observation.mark = odometry.mark()
        error_m = max(
            observation.high_m - observation.position_m, observation.position_m - observation.low_m
        )
        observation.sigma_m = error_m / 3
        if estimator.bounded:
            low_m, high_m = estimator.shared_with_a_witness(observation)
            observation.lie_low_m = observation.high_m - high_m
            observation.lie_high_m = observation.low_m - low_m
        if estimator.offer(observation):
            odometry.calibration.add_witness(observation.witness, observation.position_m, error_m)
