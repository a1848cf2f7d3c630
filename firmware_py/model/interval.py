"""Hard bounds on a position, a distance or a speed. The name that holds one carries the unit."""

import math
from collections.abc import Iterator

from msgspec import Struct


class Interval(Struct, frozen=True, gc=False):
    low: float
    high: float

    @staticmethod
    def around(middle: float, reach: float) -> "Interval":
        return Interval(middle - reach, middle + reach)

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def magnitude(self) -> float:
        """The largest size of any value in it."""
        return self.high if self.high > -self.low else -self.low

    @property
    def least_magnitude(self) -> float:
        """The smallest size of any value in it."""
        return max(self.low, -self.high, 0.0)

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def overlaps(self, other: "Interval") -> bool:
        return self.low <= other.high and self.high >= other.low

    def hull(self, other: "Interval") -> "Interval":
        """What holds if either does."""
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def shared(self, other: "Interval") -> "Interval":
        """What holds if both do. They must overlap."""
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def widened(self, reach: float) -> "Interval":
        return Interval(self.low - reach, self.high + reach)

    def shifted(self, by: float) -> "Interval":
        return Interval(self.low + by, self.high + by)

    def plus(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def minus(self, other: "Interval") -> "Interval":
        return Interval(self.low - other.high, self.high - other.low)

    def times(self, factor: float) -> "Interval":
        low, high = self.low * factor, self.high * factor
        return Interval(low, high) if factor >= 0 else Interval(high, low)

    def over(self, divisor: "Interval") -> "Interval":
        """Divided by any value in `divisor`, which is positive."""
        low, high = self.low, self.high
        return Interval(
            low / (divisor.high if low > 0 else divisor.low),
            high / (divisor.low if high > 0 else divisor.high),
        )

    def facing(self, direction: int) -> "Interval":
        """From the line's sign to that of a train which faces `direction`, or back."""
        return self if direction > 0 else Interval(-self.high, -self.low)

    def clamp(self, value: float) -> float:
        return self.low if value < self.low else self.high if value > self.high else value


ANYWHERE = Interval(-math.inf, math.inf)
ZERO = Interval(0.0, 0.0)


class Mark(Struct, frozen=True, gc=False):
    """The odometer at one moment: the estimated run since power-up, and the sums of its bounds."""

    distance_m: float
    low_m: float
    high_m: float

    def run_since(self, earlier: "Mark") -> Interval:
        return Interval(self.low_m - earlier.low_m, self.high_m - earlier.high_m)

    def carry(self, bounds_m: Interval, earlier: "Mark") -> Interval:
        """Where a train is now that was within `bounds_m` at the earlier mark."""
        return Interval(
            bounds_m.low + self.low_m - earlier.low_m, bounds_m.high + self.high_m - earlier.high_m
        )


class Estimate(Struct, frozen=True, gc=False):
    """A likely position or distance, and its hard bounds."""

    likely_m: float
    bounds_m: Interval
