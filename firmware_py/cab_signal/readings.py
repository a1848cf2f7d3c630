"""What the listen stage hands on for each coil."""

from msgspec import Struct

from firmware_py.cab_signal.reports import Code, Joint, Report
from hal.samples import Instant


class SampleClock(Struct, frozen=True, gc=False):
    """When a sample was taken, by which a joint among the samples can be dated."""

    sample: int
    time: Instant
    rate_hz: int
    antenna_offset_m: float


class SectionEntered(Struct, frozen=True, gc=False):
    """DDX has described a section, or the receiver has started afresh."""

    joint_m: float | None  # the last joint's place, if the sections on both sides agree on it


class CoilReading(Struct, frozen=True, gc=False):
    code: Code | None  # that it shows now
    antenna_offset_m: float
    reports: list[Report]  # of this frame, in order; for the authority
    joint_news: list[SampleClock | Joint | SectionEntered]  # likewise; for positioning
