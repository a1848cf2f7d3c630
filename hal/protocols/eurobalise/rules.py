"""What makes a single telegram invalid although each of its fields is in order."""

from collections.abc import Container

from hal.protocols.eurobalise import layouts
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.layouts import Fields, Layout
from hal.telegram import UNKNOWN_GROUP, Validity

_NEWEST_KNOWN_MINOR_VERSION = 1
_ONCE_FOR_A_DIRECTION = frozenset((5, 12, 21, 27, 132, 137))
_PROFILE_ENDS = {21: ("G_A", layouts.END_OF_GRADIENTS), 27: ("V_STATIC", layouts.END_OF_SPEEDS)}


def packet_layouts(version: int) -> dict[int, Layout]:
    known = layouts.PACKETS_BY_MAJOR_VERSION.get(layouts.major_version(version))
    if known is None:
        raise TelegramError(f"M_VERSION {version} is neither version 1.x nor 2.x")
    return known


def check_header(header: Fields) -> None:
    if not header["Q_UPDOWN"]:
        raise TelegramError("Q_UPDOWN 0 marks a telegram from train to track")
    if header["Q_MEDIA"]:
        raise TelegramError("Q_MEDIA 1 marks a telegram from a loop")
    if header["N_PIG"] > header["N_TOTAL"]:
        raise TelegramError(f"N_PIG {header['N_PIG']} lies beyond N_TOTAL {header['N_TOTAL']}")
    if header["NID_BG"] == UNKNOWN_GROUP:
        raise TelegramError(f"NID_BG {UNKNOWN_GROUP} stands for an unknown group")


def check_packets(packets: list[Fields]) -> None:
    previous = layouts.COVER_MARKER
    seen: dict[Validity, set[int]] = {Validity.NOMINAL: set(), Validity.REVERSE: set()}
    for packet in packets:
        number = packet["NID_PACKET"]
        if number == layouts.COVER_MARKER != previous:
            raise TelegramError("packet 0 must come before all others")
        for direction in Validity(packet.get("Q_DIR", Validity.BOTH)).directions:
            if number == layouts.INFILL:  # what follows is another group's message
                seen[direction].clear()
            elif number in _ONCE_FOR_A_DIRECTION and number in seen[direction]:
                raise TelegramError(f"packet {number} comes twice for one direction")
            seen[direction].add(number)
        if number in _PROFILE_ENDS:
            name, end = _PROFILE_ENDS[number]
            if any(element[name] == end for element in packet["elements"][:-1]):
                raise TelegramError(f"packet {number}: the profile goes on after {name} {end}")
        if "ctcs" in packet and not _share_a_direction(packet, packet["ctcs"]):
            raise TelegramError(f"packet {number}: its two Q_DIR contradict each other")
        previous = number


def check_numbers(packets: list[Fields], version: int, defined: Container[int]) -> None:
    """Only a version newer than those known may bring packets that are not defined."""
    if version & 0xF > _NEWEST_KNOWN_MINOR_VERSION:
        return
    for packet in packets:
        if packet.get("skipped") and packet["NID_PACKET"] not in defined:
            raise TelegramError(f"packet {packet['NID_PACKET']} is not defined")


def _share_a_direction(one: Fields, other: Fields) -> bool:
    return {one["Q_DIR"], other["Q_DIR"]} != {Validity.NOMINAL, Validity.REVERSE}
