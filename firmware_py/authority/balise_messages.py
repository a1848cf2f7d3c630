"""Decides whether a group's message may be believed, and what it orders."""

from collections.abc import Sequence
from typing import NamedTuple

from firmware_py.authority.linking import Breach, Expected, Links
from firmware_py.faults import Fault, Faults
from firmware_py.frame import Motion, PassedGroup, Stop, StopCause
from firmware_py.model.balise_group import Group
from firmware_py.model.mission import Configuration
from hal.telegram import (
    DefaultTelegram,
    Infill,
    Linking,
    LinkReaction,
    MovementAuthority,
    Packet,
    StopOrder,
    UnsupportedRestriction,
)

_ROUNDING_M = 1.0  # of a distance in a telegram


class Update(NamedTuple):
    """Packets to apply together, and the place of the group from which they count."""

    packets: list[Packet]
    reference_m: float
    infill: bool = False  # that group is still ahead


class Orders:
    """What the balises ask for in one frame."""

    def __init__(self) -> None:
        self.trip: Stop | None = None
        self.stop: Stop | None = None  # by the service brake
        self.updates: list[Update] = []


class Messages:
    """The groups that linking has announced, and what was wrong with the last one."""

    def __init__(self, configuration: Configuration) -> None:
        self._direction = configuration.mission.direction
        self._antenna_m = configuration.balise_antenna_m
        self._references_m = {
            group.key: self._direction * group.position_m for group in configuration.line.balise
        }
        self._links = Links()
        self._missing = self._misplaced = ""

    def update(
        self,
        groups: Sequence[PassedGroup],
        motion: Motion,
        group_open: bool,
        full_authority: bool,
    ) -> Orders | None:
        links, breaches = self._links, []
        if links.expected and not (groups or group_open):
            breaches = links.overdue(motion.min_front_m - self._antenna_m, motion.speed_mps)
        if not (groups or breaches):
            return None
        orders = Orders()
        for breach in breaches:
            self._missing = breach.reason
            _react(breach, orders)
        # A group passed backwards speaks to trains that go the other way.
        for passed in groups if motion.speed_mps > 0 else ():
            self._read(passed.group, passed.in_place, motion, full_authority, orders)
        return orders

    def forget_links(self) -> None:
        self._links.expected.clear()

    def diagnose(self, faults: Faults) -> None:
        if self._missing:
            faults.report(Fault.BALISE_MISSING, reason=self._missing)
        if self._misplaced:
            faults.report(Fault.BALISE_WRONG, reason=self._misplaced)

    def _read(
        self, group: Group, in_place: bool, motion: Motion, full_authority: bool, orders: Orders
    ) -> None:
        expected = self._links.find(group.key)
        nominal = (
            group.nominal if group.nominal is not None or not expected else expected.link.nominal
        )
        packets = group.packets(nominal)
        # An order to stop is obeyed whatever else is wrong with the group.
        if any(_orders_trip(packet, full_authority) for packet in packets):
            orders.trip = Stop(StopCause.BALISE, f"{group} shows stop")
        elif any(isinstance(packet, DefaultTelegram) for packet in packets):
            orders.stop = Stop(StopCause.BALISE, f"{group} has lost its signal's message")
        self._missing = self._misplaced = ""
        if expected is not None:
            if not self._keeps_its_link(group, in_place, expected, orders):
                return
        elif self._links.expected and any(header.linked for header in group.headers):
            self._misplaced = f"{group} was not announced" if in_place else ""
            return
        if not in_place or orders.trip:
            return
        reference_m = self._references_m[group.key]
        for packet in packets:
            if isinstance(packet, Linking):
                self._links.announce(packet, reference_m, motion.min_front_m - self._antenna_m)
            elif isinstance(packet, UnsupportedRestriction):
                reason = f"{group} sends packet {packet.number}, which this train cannot obey"
                orders.stop = Stop(StopCause.BALISE, reason)
        orders.updates.append(Update(packets, reference_m))
        self._read_infill(packets, motion, orders)

    def _read_infill(self, packets: list[Packet], motion: Motion, orders: Orders) -> None:
        """Nearest group first, since its linking may announce the next one that is named."""
        by_group: dict[tuple[int, int], list[Packet]] = {}
        for packet in packets:
            if isinstance(packet, Infill):
                by_group.setdefault((packet.region, packet.group), []).append(packet.packet)
        while named := next((one for one in self._links.expected if one.key in by_group), None):
            ahead = by_group.pop(named.key)
            # The train's position rests on the line file, which is more exact than a link.
            reference_m = self._references_m.get(named.key, named.at_m)
            if abs(reference_m - named.at_m) > named.link.accuracy_m + _ROUNDING_M:
                continue
            for packet in ahead:
                if isinstance(packet, Linking):
                    min_antenna_m = motion.min_front_m - self._antenna_m
                    self._links.announce(packet, reference_m, min_antenna_m, named.at_m)
            orders.updates.append(Update(ahead, reference_m, infill=True))

    def _keeps_its_link(
        self, group: Group, in_place: bool, expected: Expected, orders: Orders
    ) -> bool:
        link = expected.link
        if not in_place:
            problem = group.problem or "it is not where it was announced"
        elif abs(self._references_m[group.key] - expected.at_m) > link.accuracy_m + _ROUNDING_M:
            problem = self._misplaced = f"{group} was announced for {abs(expected.at_m):.0f} m"
        elif group.nominal not in (None, link.nominal):
            problem = self._misplaced = f"{group} was announced the other way round"
        else:
            for breach in self._links.arrive(expected):
                self._missing = breach.reason
                _react(breach, orders)
            return True
        self._links.expected.remove(expected)
        reason = problem if problem == self._misplaced else f"{group}: {problem}"
        _react(Breach(reason, link.reaction), orders)
        return False


def _orders_trip(packet: Packet, full_authority: bool) -> bool:
    if isinstance(packet, StopOrder):
        return packet.absolute or not full_authority
    return isinstance(packet, MovementAuthority) and not packet.signal_kmh


def _react(breach: Breach, orders: Orders) -> None:
    if breach.reaction is LinkReaction.TRIP:
        orders.trip = Stop(StopCause.LINKING, f"linking: {breach.reason}")
    elif breach.reaction is LinkReaction.SERVICE_BRAKE:
        orders.stop = Stop(StopCause.LINKING, f"linking: {breach.reason}")
