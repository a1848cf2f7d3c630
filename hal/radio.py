"""What train and ground say to each other by radio. Each repeats its message until it changes."""

from enum import IntEnum

from msgspec import Struct


class Activity(IntEnum):
    AWAKE = 0
    FALLING_ASLEEP = 1  # the report holds the record to keep
    ASLEEP = 2  # from the wake-up module
    WAKING = 3  # asks for the record


class Order(IntEnum):
    NONE = 0
    SLEEP = 1
    WAKE = 2


class Keeping(IntEnum):
    """What the trackside knows of the train's night."""

    NOTHING = 0
    KEPT = 1
    MOVED = 2  # its section was left, or a neighbour entered


class TrainReport(Struct, frozen=True, gc=False):
    train: int
    activity: Activity
    standstill: bool = True
    interval_m: tuple[float, float] | None = None  # of the front
    record: bytes = b""


class RadioAuthority(Struct, frozen=True, gc=False):
    """How far a train that has woken may go now. Positions are the line's."""

    train: int
    end_m: float
    danger_m: float
    # The way out, for a train with no database: from the zone's entry to this place ...
    way_out_m: float
    limit_kmh: float  # ... no limit is lower,
    gradient_permille: float  # ... and no gradient, in the direction of travel.


class GroundMessage(Struct, frozen=True, gc=False):
    train: int
    order: Order = Order.NONE
    night_s: int = 0  # with an order to sleep: when to expect the order to wake
    keeping: Keeping = Keeping.NOTHING
    record: bytes = b""
