"""What a position source offers to the estimator."""

from msgspec import Struct

from firmware_py.odometry.wheel_odometry import Mark, Odometer
from hal.samples import Instant


class Blend(Struct, frozen=True, gc=False):
    """How a noisy observation's error is made up, beyond its own `sigma_m`."""

    wander_m: float = 0.0  # the usual size of an error that it shares with its neighbours in time
    behind_m: float = 0.0  # the signed run since the place that it really measured
    repeats: float = 1.0  # how many observations rest on the same measurement


class Observation(Struct, gc=False):
    """Where a source says that the train's front was in the frame that `mark` belongs to."""

    source: str
    witness: object  # observations with different witnesses cannot share a lie
    position_m: float
    sigma_m: float
    low_m: float  # hard bounds, if the source is honest
    high_m: float
    mark: Mark
    lie_low_m: float = 0.0  # what a lie that went unnoticed may have added to the position
    lie_high_m: float = 0.0
    # It continues an unbroken sequence, so where the wheels differ, the wheels are wrong.
    outranks_odometry: bool = False
    blend: Blend | None = None  # given by a source that is to be weighed, not followed

    def bounds_now(self, odometry: Odometer) -> tuple[float, float]:
        """The hard bounds, carried forward to this frame."""
        jitter_m = 2 * odometry.jitter_m
        return (
            self.low_m + odometry.low_m - self.mark.low_m - jitter_m,
            self.high_m + odometry.high_m - self.mark.high_m + jitter_m,
        )

    def position_now(self, odometry: Odometer) -> float:
        return self.position_m + odometry.distance_m - self.mark.distance_m


def travel_since(time: Instant, now_ns: int, odometry: Odometer) -> tuple[float, float, float]:
    """How far the train has run since a recent instant: estimate, lower and upper bound."""
    shortest_s, longest_s = (now_ns - time.latest_ns) / 1e9, (now_ns - time.earliest_ns) / 1e9
    age_s = (now_ns - time.best_ns) / 1e9
    low_mps, high_mps = odometry.low_mps, odometry.high_mps
    change_m = odometry.max_acceleration_mps2 * longest_s * longest_s / 2
    return (
        odometry.speed_mps * age_s,
        low_mps * (shortest_s if low_mps > 0 else longest_s) - change_m,
        high_mps * (longest_s if high_mps > 0 else shortest_s) + change_m,
    )
