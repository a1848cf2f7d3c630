"""A balise group that the train has passed, and whether its message is whole."""

from msgspec import Struct

from firmware_py.model.interval import Estimate, Mark
from hal.samples import BalisePassage
from hal.telegram import (
    ANY_COUNTER,
    NO_COUNTER,
    Duplicate,
    GradientProfile,
    Header,
    Infill,
    Linking,
    MovementAuthority,
    Packet,
    SpeedProfile,
    Validity,
)

_ONCE_IN_A_MESSAGE = (Linking, MovementAuthority, GradientProfile, SpeedProfile)


class Sighting(Struct, frozen=True):
    """A passage, with how far the train had run on from it by the frame of `mark`."""

    passage: BalisePassage
    run: Estimate
    mark: Mark


class Group(Struct, frozen=True):
    """The balises of one group, as the train read them."""

    sightings: tuple[Sighting, ...]  # in the order of passing

    @property
    def key(self) -> tuple[int, int]:
        identity = self.sightings[0].passage.identity
        return identity.region, identity.group

    @property
    def headers(self) -> list[Header]:
        return [one.passage.telegram.header for one in self.sightings if one.passage.telegram]

    @property
    def nominal(self) -> bool | None:
        """Whether it was passed in its nominal direction. One balise cannot tell."""
        first, last = (self.sightings[end].passage.identity.index for end in (0, -1))
        return None if first == last else first < last

    @property
    def problem(self) -> str:
        headers = self.headers
        if not headers:
            return ""
        indices = [header.index for header in headers]
        counters = {header.counter for header in headers} - {ANY_COUNTER}
        if len({header.balises for header in headers}) > 1:
            return "its balises disagree on their number"
        if len(counters) > 1 or NO_COUNTER in counters:
            return "its message counters do not match"
        if indices not in (sorted(indices), sorted(indices, reverse=True)):
            return "its balises came out of order"
        if any(_contradict(self.packets(nominal)) for nominal in (True, False)):
            return "its balises send different packets of one type"
        covered = {*indices, *(_twin(header) for header in headers)}
        missing = [index for index in range(headers[0].balises) if index not in covered]
        return f"its balise {missing[0]} is missing" if missing else ""

    def packets(self, nominal: bool | None) -> list[Packet]:
        """Those meant for this direction, each once."""
        wanted = {Validity.BOTH}
        if nominal is not None:
            wanted.add(Validity.NOMINAL if nominal else Validity.REVERSE)
        telegrams = [one.passage.telegram for one in self.sightings if one.passage.telegram]
        packets = (packet for telegram in telegrams for packet in telegram.packets)
        return list(dict.fromkeys(packet for packet in packets if packet.validity in wanted))

    def __str__(self) -> str:
        return "group {}/{}".format(*self.key)


def _contradict(packets: list[Packet]) -> bool:
    """Whether a type that comes once in a message comes twice. Which is meant cannot be told."""
    kinds = [
        (type(one.packet), one.region, one.group) if isinstance(one, Infill) else (type(one), 0, -1)
        for one in packets
    ]
    single = [kind for kind in kinds if kind[0] in _ONCE_IN_A_MESSAGE]
    return len(set(single)) < len(single)


def _twin(header: Header) -> int:
    """The balise that this one stands in for."""
    return header.index + {Duplicate.OF_NEXT: 1, Duplicate.OF_PREVIOUS: -1}.get(header.duplicate, 0)
