"""What a balise's telegram means, in metres and km/h.

Every distance counts from the location reference of the group that sent it, which is its balise 0,
in the direction of travel. Only `Infill` counts from another group. Increments and scales are
already applied, and version 1.x is translated into the terms of version 2.
"""

from enum import IntEnum

from msgspec import Struct


class Validity(IntEnum):
    """For which direction of passing a packet is meant (Q_DIR)."""

    REVERSE = 0
    NOMINAL = 1
    BOTH = 2

    @property
    def directions(self) -> tuple["Validity", ...]:
        return (Validity.NOMINAL, Validity.REVERSE) if self is Validity.BOTH else (self,)


class Duplicate(IntEnum):
    NONE = 0
    OF_NEXT = 1
    OF_PREVIOUS = 2


class LinkReaction(IntEnum):
    TRIP = 0
    SERVICE_BRAKE = 1
    NONE = 2


class ReleaseRule(IntEnum):
    """Release speeds that are not a speed."""

    ON_BOARD = 126
    NATIONAL = 127


ANY_COUNTER = 255
NO_COUNTER = 254
UNKNOWN_GROUP = 16383
IRREVOCABLE = 255


class Header(Struct, frozen=True, kw_only=True):
    version: int = 32
    index: int  # in the group, from 0
    balises: int  # in the group
    duplicate: Duplicate = Duplicate.NONE
    counter: int = ANY_COUNTER
    region: int
    group: int
    linked: bool = True


class Packet(Struct, frozen=True):
    validity: Validity


class Link(Struct, frozen=True):
    distance_m: float
    region: int
    group: int
    nominal: bool  # the direction in which the train will pass it
    reaction: LinkReaction
    accuracy_m: float


class Linking(Packet, frozen=True):
    links: tuple[Link, ...]


class Timer(Struct, frozen=True):
    seconds: float | None  # None for no limit
    at_m: float  # where it stops, for a section; where it starts, for the end and the overlap


class Section(Struct, frozen=True):
    end_m: float
    timer: Timer | None = None


class DangerPoint(Struct, frozen=True):
    beyond_m: float  # from the end of authority
    release: float | ReleaseRule  # km/h
    timer: Timer | None = None  # an overlap has one


class MovementAuthority(Packet, frozen=True):
    signal_kmh: float  # 0 orders a trip
    sections: tuple[Section, ...]  # the last ends at the end of authority
    end_kmh: float = 0.0  # above 0 for a limit of authority
    end_speed_timeout_s: float | None = None
    end_timer: Timer | None = None
    danger_point: DangerPoint | None = None
    overlap: DangerPoint | None = None


class GradientProfile(Packet, frozen=True):
    steps: tuple[tuple[float, float], ...]  # from where, and per mille with uphill positive
    end_m: float | None  # None if the last step has no end


class ClassSpeed(Struct, frozen=True):
    """The speed for one class of train, numbered as in version 2 whatever the telegram's."""

    kind: int  # Q_DIFF: 0 for a cant-deficiency class, 1 or 2 for another
    train_class: int  # NC_CDDIFF; or NC_DIFF, with 0 freight P, 1 freight G and 2 passenger
    speed_kmh: float


class SpeedStep(Struct, frozen=True):
    from_m: float
    speed_kmh: float
    until_rear: bool = True  # it holds until the rear has left
    classes: tuple[ClassSpeed, ...] = ()


class SpeedProfile(Packet, frozen=True):
    steps: tuple[SpeedStep, ...]
    end_m: float | None


class Restriction(Packet, frozen=True):
    """A temporary speed restriction: packet 65, or an element of CTCS 44/2, which has no number."""

    number: int | None
    from_m: float
    to_m: float
    speed_kmh: float
    until_rear: bool = True


class Revocation(Packet, frozen=True):
    number: int


class Adhesion(Packet, frozen=True):
    """Packet 71: the state of the rail on a stretch."""

    from_m: float
    to_m: float
    slippery: bool


class CoverMarker(Packet, frozen=True):
    marker: int


class TrackSection(Struct, frozen=True):
    from_m: float
    to_m: float
    signal: int  # NID_SIGNAL
    frequency: int  # NID_FREQUENCY


class TrackSections(Packet, frozen=True):
    sections: tuple[TrackSection, ...]


class ReversingArea(Packet, frozen=True):
    from_m: float
    to_m: float


class Turnout(Packet, frozen=True):
    at_m: float
    speed_kmh: float


class StopOrder(Packet, frozen=True):
    """An order to stop: CTCS 44/5 for any train, packet 137 for one without an authority."""

    absolute: bool


class DefaultTelegram(Packet, frozen=True):
    """Packet 254: the balise has lost its signal's message."""


class UnsupportedRestriction(Packet, frozen=True):
    """A packet that may restrict the train, and whose content is not decoded."""

    number: int


class Infill(Packet, frozen=True):
    """A packet that follows packet 136: advance news from a group ahead, and counted from there."""

    region: int
    group: int
    packet: Packet  # it has the same validity


class Telegram(Struct, frozen=True):
    header: Header
    packets: tuple[Packet, ...] = ()  # without those that mean nothing to this train
