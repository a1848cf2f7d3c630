"""What the listen stage hands on for each coil."""

from msgspec import Struct

from firmware_py.cab_signal.reports import Code, Pair, SectionEntry
from firmware_py.model.ddx import DdxMessage
from hal.samples import Instant


class SampleClock(Struct, frozen=True, gc=False):
    """When a sample was taken, by which a joint among the samples can be dated."""

    sample: int
    time: Instant
    rate_hz: int


class CoilReading(Struct, frozen=True, gc=False):
    code: Code | None  # that it shows now
    message: DdxMessage | None  # likewise
    pair: Pair | None  # of the two, while they are known to be from the same rails
    heard: bool  # its samples come
    crossed: bool  # it has found a joint in this frame
    antenna_offset_m: float
    joint_news: list[SampleClock | SectionEntry]  # of this frame, in order; for positioning
