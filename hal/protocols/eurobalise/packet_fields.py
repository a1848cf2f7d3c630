"""From the meaning of one packet to its fields, at a given scale.

Places are rounded first and turned into increments afterwards, so rounding does not add up.
"""

from collections.abc import Iterator
from itertools import pairwise

from msgspec.structs import replace

from hal import telegram as meaning
from hal.protocols.eurobalise import layouts, rounding
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.layouts import Fields
from hal.protocols.eurobalise.rounding import Scale, require_order, speed_code, time_code


def fields_of(packet: meaning.Packet, scale: Scale, version: int, region: int | None) -> Fields:
    """Fields that the packet's layout does not have, such as a needless Q_SCALE, are harmless."""
    shared = {"Q_DIR": int(packet.validity), "Q_SCALE": scale.code}
    if ctcs := _ctcs(packet, scale):
        number, fields = ctcs
        inner = {"NID_XUSER": number, "ctcs": shared | fields}
        return {"NID_PACKET": layouts.FOREIGN_DATA} | shared | inner
    number, fields = _etcs(packet, scale, layouts.major_version(version), region)
    return {"NID_PACKET": number} | shared | fields


def _etcs(
    packet: meaning.Packet, scale: Scale, major_version: int, region: int | None
) -> tuple[int, Fields]:
    match packet:
        case meaning.CoverMarker() if major_version == 1:
            return 200, {"NID_VBCMK": packet.marker}
        case meaning.CoverMarker(meaning.Validity.BOTH):
            return 0, {"NID_VBCMK": packet.marker}
        case meaning.Linking():
            return 5, {"elements": _increments("D_LINK", list(_links(packet, scale, region)))}
        case meaning.MovementAuthority():
            return 12, _sections(packet, scale) | _end_of_authority(packet, scale)
        case meaning.GradientProfile():
            return 21, {"elements": _increments("D_GRADIENT", _gradients(packet, scale))}
        case meaning.SpeedProfile():
            return 27, {"elements": _increments("D_STATIC", _speeds(packet, scale, major_version))}
        case meaning.Restriction():
            return 65, {"NID_TSR": packet.number} | _restriction(packet, scale)
        case meaning.Revocation():
            return 66, {"NID_TSR": packet.number}
        case meaning.Adhesion():
            return 71, _adhesion(packet, scale)
        case meaning.StopOrder():
            return 137, {"Q_SRSTOP": 0}
        case meaning.DefaultTelegram():
            return 254, {}
    raise TelegramError(f"version {major_version} has no packet for {packet}")


def _ctcs(packet: meaning.Packet, scale: Scale) -> tuple[int, Fields] | None:
    match packet:
        case meaning.TrackSections():
            return 1, _track_sections(packet.sections, scale)
        case meaning.Restriction(number=None):
            elements = [_restriction(packet, scale)]
            return 2, {"L_TSRarea": scale.beyond(packet.to_m), "elements": elements}
        case meaning.ReversingArea():
            require_order((packet.from_m, packet.to_m))
            start, end = scale.beyond(packet.from_m), scale.before(packet.to_m)
            return 3, {"D_STARTREVERSE": start, "L_REVERSEAREA": max(end - start, 0)}
        case meaning.Turnout():
            at = scale.before(packet.at_m)
            return 4, {"D_TURNOUT": at, "V_TURNOUT": speed_code(packet.speed_kmh)}
        case meaning.StopOrder(absolute=True):
            return 5, {"Q_STOP": 0}
    return None


def _increments(name: str, placed: list[tuple[int, Fields]]) -> list[Fields]:
    pairs = pairwise([(0, {}), *placed])
    return [{name: at - previous} | fields for (previous, _), (at, fields) in pairs]


def _links(
    packet: meaning.Linking, scale: Scale, region: int | None
) -> Iterator[tuple[int, Fields]]:
    require_order(link.distance_m for link in packet.links)
    for link in packet.links:
        at, error_m = scale.nearest(link.distance_m)
        fields = {
            "Q_NEWCOUNTRY": int(link.region != region),
            "NID_C": link.region,
            "NID_BG": link.group,
            "Q_LINKORIENTATION": int(link.nominal),
            "Q_LINKREACTION": int(link.reaction),
            "Q_LOCACC": rounding.up(link.accuracy_m + error_m),
        }
        yield at, fields
        region = link.region


def _sections(packet: meaning.MovementAuthority, scale: Scale) -> Fields:
    if not packet.sections:
        raise TelegramError("an authority needs a section")
    require_order(section.end_m for section in packet.sections)
    sections = []
    start = 0
    for section in packet.sections:
        end, timer = scale.before(section.end_m), section.timer
        fields = {"L_SECTION": end - start, "Q_SECTIONTIMER": int(timer is not None)}
        if timer is not None:
            fields["T_SECTIONTIMER"] = time_code(timer.seconds)
            fields["D_SECTIONTIMERSTOPLOC"] = scale.beyond(timer.at_m) - start
        sections.append(fields)
        start = end
    last = sections.pop()
    return {"sections": sections, "L_ENDSECTION": last.pop("L_SECTION"), **last}


def _end_of_authority(packet: meaning.MovementAuthority, scale: Scale) -> Fields:
    end_m = packet.sections[-1].end_m
    end = scale.before(end_m)
    fields = {
        "V_MAIN": speed_code(packet.signal_kmh),
        "V_EMA": speed_code(packet.end_kmh),
        "T_EMA": time_code(packet.end_speed_timeout_s),
        "Q_ENDTIMER": int(packet.end_timer is not None),
        "Q_DANGERPOINT": int(packet.danger_point is not None),
        "Q_OVERLAP": int(packet.overlap is not None),
    }
    if timer := packet.end_timer:
        fields["T_ENDTIMER"] = time_code(timer.seconds)
        fields["D_ENDTIMERSTARTLOC"] = end - scale.before(timer.at_m)
    if point := packet.danger_point:
        if point.timer is not None:
            raise TelegramError("only an overlap has a timer, not a danger point")
        fields["D_DP"] = scale.before(end_m + point.beyond_m) - end
        fields["V_RELEASEDP"] = rounding.release_code(point.release)
    if overlap := packet.overlap:
        timer = overlap.timer or meaning.Timer(None, end_m)
        fields["D_STARTOL"] = end - scale.before(timer.at_m)
        fields["T_OL"] = time_code(timer.seconds)
        fields["D_OL"] = scale.before(end_m + overlap.beyond_m) - end
        fields["V_RELEASEOL"] = rounding.release_code(overlap.release)
    return fields


def _profile_end(
    starts_m: list[float], end_m: float | None, scale: Scale, marker: Fields
) -> list[tuple[int, Fields]]:
    require_order(starts_m if end_m is None else [*starts_m, end_m])
    return [] if end_m is None else [(scale.beyond(end_m), marker)]


def _gradients(packet: meaning.GradientProfile, scale: Scale) -> list[tuple[int, Fields]]:
    marker = {"Q_GDIR": 0, "G_A": layouts.END_OF_GRADIENTS}
    end = _profile_end([from_m for from_m, _ in packet.steps], packet.end_m, scale, marker)
    steps = [(from_m, rounding.down(permille)) for from_m, permille in packet.steps]
    for _, permille in steps:
        if abs(permille) >= layouts.END_OF_GRADIENTS:
            raise TelegramError(f"{permille} per mille is steeper than 254")
    return [
        (at, {"Q_GDIR": int(permille >= 0), "G_A": abs(permille)})
        for at, permille in scale.profile(steps, min)
    ] + end


def _speeds(
    packet: meaning.SpeedProfile, scale: Scale, major_version: int
) -> list[tuple[int, Fields]]:
    marker = {"V_STATIC": layouts.END_OF_SPEEDS, "Q_FRONT": 0, "classes": []}
    end = _profile_end([step.from_m for step in packet.steps], packet.end_m, scale, marker)
    # Without their places, steps compare by what they allow.
    steps = [(step.from_m, replace(step, from_m=0.0)) for step in packet.steps]
    placed = scale.profile(steps, rounding.lower_speeds)
    return [(at, _speed_step(step, major_version)) for at, step in placed] + end


def _speed_step(step: meaning.SpeedStep, major_version: int) -> Fields:
    classes = [
        _train_class(speed, major_version) | {"V_DIFF": speed_code(speed.speed_kmh)}
        for speed in step.classes
    ]
    front = int(not step.until_rear)
    return {"V_STATIC": speed_code(step.speed_kmh), "Q_FRONT": front, "classes": classes}


def _train_class(speed: meaning.ClassSpeed, major_version: int) -> Fields:
    if major_version != 1:
        return {"Q_DIFF": speed.kind, "NC_DIFF" if speed.kind else "NC_CDDIFF": speed.train_class}
    for number, known in layouts.VERSION_1_CLASSES.items():
        if known == (speed.kind, speed.train_class):
            return {"NC_DIFF": number}
    if speed.kind != 1:
        raise TelegramError(f"version 1 has no class {speed.train_class} of kind {speed.kind}")
    return {"NC_DIFF": speed.train_class}  # version 2 has no such class, so it is version 1's own


def _adhesion(packet: meaning.Adhesion, scale: Scale) -> Fields:
    require_order((packet.from_m, packet.to_m))
    if packet.slippery:
        start, end = scale.before(packet.from_m), scale.beyond(packet.to_m)
    else:
        start, end = scale.beyond(packet.from_m), scale.before(packet.to_m)
    length = max(end - start, 0)
    return {"D_ADHESION": start, "L_ADHESION": length, "M_ADHESION": int(not packet.slippery)}


def _restriction(packet: meaning.Restriction, scale: Scale) -> Fields:
    require_order((packet.from_m, packet.to_m))
    start = scale.before(packet.from_m)
    return {
        "D_TSR": start,
        "L_TSR": scale.beyond(packet.to_m) - start,
        "Q_FRONT": int(not packet.until_rear),
        "V_TSR": speed_code(packet.speed_kmh),
    }


def _track_sections(sections: tuple[meaning.TrackSection, ...], scale: Scale) -> Fields:
    require_order(place_m for section in sections for place_m in (section.from_m, section.to_m))
    for one, following in pairwise(sections):
        if rounding.up(following.from_m - one.to_m):
            raise TelegramError(f"the track sections leave a gap at {one.to_m:g} m")
    elements = [
        {
            "NID_SIGNAL": section.signal,
            "NID_FREQUENCY": section.frequency,
            "L_SECTION": scale.before(section.to_m) - scale.before(section.from_m),
        }
        for section in sections
    ]
    return {"D_SIGNAL": scale.before(sections[0].from_m) if sections else 0, "elements": elements}
