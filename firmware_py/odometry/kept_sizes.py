"""The wheels' sizes over a night.

Yesterday's estimates are taken at once, since nothing vital rests on them. Yesterday's bounds are
one witness, and a wheel may since have been turned or changed, or a tachometer's fault have come or
gone. So they count only once today's first run shows the two wheels in yesterday's ratio.
"""

from firmware_py.fault_model import BOUNDS
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.mission import WheelSize
from firmware_py.model.stored import StoredWheel
from firmware_py.odometry.grip import Channel
from firmware_py.tuning import TUNING


class KeptSizes:
    """Gives the wheels' sizes for the record, and holds a record's until they are borne out."""

    def __init__(
        self, channels: list[Channel], sizes: tuple[WheelSize, ...], events: EventLog
    ) -> None:
        self.unproven: tuple[StoredWheel, ...] = ()
        self._channels = channels
        self._nominals_mm = [size.diameter_mm for size in sizes]
        self._events = events
        self._start_m: list[float] | None = None  # what each wheel had rolled

    def measured(self) -> tuple[StoredWheel, ...]:
        return tuple(
            StoredWheel(mm, mm * one.wheel.scale, *one.wheel.scales.times(mm))
            for one, mm in zip(self._channels, self._nominals_mm, strict=True)
        )

    def recall(self, wheels: tuple[StoredWheel, ...], undisturbed: bool) -> None:
        """After a wake-up. An `undisturbed` train has slept through, and woken by itself."""
        if not wheels:
            return
        if [one.nominal_mm for one in wheels] != self._nominals_mm:
            self._drop("the bench gives other wheels")
            return
        for channel, stored in zip(self._channels, wheels, strict=True):
            channel.wheel.scale = channel.wheel.scales.clamp(stored.diameter_mm / stored.nominal_mm)
        if not undisturbed:
            self._drop("it was started by hand, and may have been in the workshop")
        elif len(wheels) < 2:
            self._drop("a lone wheel has no twin to bear it out")
        else:
            self.unproven = wheels

    def inherit(self, other: "KeptSizes") -> None:
        """At a change of cab. The wheels have been watched throughout, so all of it still holds."""
        self.unproven = other.unproven
        for own, theirs in zip(self._channels, other._channels, strict=True):
            wheel, old = own.wheel, theirs.wheel
            wheel.scale, wheel.scales, wheel.scale_error = old.scale, old.scales, old.scale_error

    def compare(self, slipping: bool) -> None:
        """In each frame while there are `unproven` sizes."""
        channels = self._channels
        if slipping or not all(one.usable and not one.bounds.has_spun for one in channels):
            self._start_m = None
            return
        rolled_m = [one.wheel.rolled_m for one in channels]
        start_m = self._start_m = self._start_m or rolled_m
        first_m, second_m = (
            (now_m - then_m) * stored.diameter_mm / stored.nominal_mm
            for now_m, then_m, stored in zip(rolled_m, start_m, self.unproven, strict=True)
        )
        if abs(first_m) < TUNING.odometry.kept_sizes_m:
            return
        if abs(second_m / first_m - 1) > BOUNDS.overnight_size_share:
            self._drop("the wheels' ratio has changed")
        else:
            self._adopt()

    def _adopt(self) -> None:
        wheels = [channel.wheel for channel in self._channels]
        kept = [
            Interval(one.smallest_mm, one.largest_mm)
            .times(1 / one.nominal_mm)
            .widened(BOUNDS.overnight_size_share)
            for one in self.unproven
        ]
        if not all(one.scales.overlaps(scales) for one, scales in zip(wheels, kept, strict=True)):
            self._drop("a wheel has another size today")
            return
        for wheel, scales in zip(wheels, kept, strict=True):
            wheel.scales = wheel.scales.shared(scales)
            wheel.scale = wheel.scales.clamp(wheel.scale)
        self.unproven = ()
        self._events.add("wheel_sizes_kept")

    def _drop(self, reason: str) -> None:
        self.unproven = ()
        self._events.add("wheel_sizes_dropped", reason)
