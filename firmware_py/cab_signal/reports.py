"""What the receiver tells. `sample` counts the samples fed, or lost, when it decided."""

from typing import NamedTuple

from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect, System


class Code(NamedTuple):
    system: System
    carrier_hz: int | None  # the nominal one; polar frequency has none
    low_hz: float | None  # the pulse codes have none
    aspect: Aspect


class CodeChange(NamedTuple):
    """The first one after a `Joint` belongs to the new section, and comes even if it is equal."""

    sample: int
    code: Code | None


class Joint(NamedTuple):
    """The coil crossed into another track circuit, no sooner and no later than the bounds."""

    sample: int
    best_sample: int
    earliest_sample: int
    latest_sample: int


class SectionEntry(NamedTuple):
    """At some time within the bounds the coil was in this section, even if it sticks at times."""

    message: DdxMessage
    in_dead_stretch: bool  # and it was just beyond the section's entry
    best_sample: int
    earliest_sample: int
    latest_sample: int


class DdxChange(NamedTuple):
    sample: int
    message: DdxMessage | None  # None when DDX is lost
    entry: SectionEntry | None = None


class Pair(NamedTuple):
    """An aspect, and the message of the section that it counts its free blocks from."""

    system: System
    aspect: Aspect
    message: DdxMessage


Report = CodeChange | Joint | DdxChange
