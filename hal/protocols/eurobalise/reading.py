"""From fields to what they mean. Increments are summed in whole units, and scaled once."""

from collections.abc import Container, Iterator
from itertools import accumulate

from msgspec.structs import replace

from hal import telegram as meaning
from hal.protocols.eurobalise import layouts, rules
from hal.protocols.eurobalise.field_parser import parse_fields
from hal.protocols.eurobalise.layouts import Fields
from hal.telegram import Validity


def read(user: bytes, ctcs: bool = True, defined: Container[int] | None = None) -> meaning.Telegram:
    """`defined` lists the packet numbers that may be skipped; without it, any may."""
    header, packets = parse_fields(user, ctcs)
    if defined is not None:
        rules.check_numbers(packets, header["M_VERSION"], defined)
    meanings: list[meaning.Packet] = []
    infill_groups: dict[Validity, tuple[int, int]] = {}  # named by each direction's last packet 136
    for packet in packets:
        if packet["NID_PACKET"] == layouts.INFILL:
            group = packet["NID_C"] if packet["Q_NEWCOUNTRY"] else header["NID_C"], packet["NID_BG"]
            infill_groups |= dict.fromkeys(Validity(packet["Q_DIR"]).directions, group)
        for found in _meanings(packet, header["NID_C"]):
            meanings += _with_infill(found, infill_groups)
    return meaning.Telegram(_header(header), tuple(meanings))


def _with_infill(
    packet: meaning.Packet, infill_groups: dict[Validity, tuple[int, int]]
) -> list[meaning.Packet]:
    """A packet for both directions is split if they count from different groups."""
    if isinstance(packet, meaning.DefaultTelegram | meaning.CoverMarker):  # about this very balise
        return [packet]
    directions = packet.validity.directions
    groups = [infill_groups.get(direction) for direction in directions]
    if groups[0] != groups[-1]:
        halves = (replace(packet, validity=direction) for direction in directions)
        return [found for half in halves for found in _with_infill(half, infill_groups)]
    return [meaning.Infill(packet.validity, *groups[0], packet) if groups[0] else packet]


def _header(fields: Fields) -> meaning.Header:
    return meaning.Header(
        version=fields["M_VERSION"],
        index=fields["N_PIG"],
        balises=fields["N_TOTAL"] + 1,
        duplicate=meaning.Duplicate(fields["M_DUP"]),
        counter=fields["M_MCOUNT"],
        region=fields["NID_C"],
        group=fields["NID_BG"],
        linked=bool(fields["Q_LINK"]),
    )


def _meanings(packet: Fields, region: int) -> Iterator[meaning.Packet]:
    validity = Validity(packet.get("Q_DIR", Validity.BOTH))
    match packet["NID_PACKET"]:
        case number if packet.get("skipped"):
            if number in layouts.UNSUPPORTED_RESTRICTIONS:
                yield meaning.UnsupportedRestriction(validity, number)
        case 0 | 200:
            yield meaning.CoverMarker(validity, packet["NID_VBCMK"])
        case 5:
            yield meaning.Linking(validity, tuple(_links(packet, region)))
        case 12:
            yield _authority(validity, packet)
        case 21:
            yield _gradients(validity, packet)
        case 27:
            yield _speeds(validity, packet)
        case 44 if "ctcs" in packet:
            inner = packet["ctcs"]
            narrower = Validity(inner["Q_DIR"]) if validity is Validity.BOTH else validity
            yield from _ctcs_meanings(narrower, packet["NID_XUSER"], inner)
        case 65:
            yield _restriction(validity, packet, packet, 0)
        case 66:
            yield meaning.Revocation(validity, packet["NID_TSR"])
        case 71:
            start = packet["D_ADHESION"]
            span_m = _metres(packet, start), _metres(packet, start + packet["L_ADHESION"])
            yield meaning.Adhesion(validity, *span_m, slippery=not packet["M_ADHESION"])
        case 137 if not packet["Q_SRSTOP"]:
            yield meaning.StopOrder(validity, absolute=False)
        case 254:
            yield meaning.DefaultTelegram(validity)


def _ctcs_meanings(validity: Validity, number: int, packet: Fields) -> Iterator[meaning.Packet]:
    match number:
        case 1:
            yield meaning.TrackSections(validity, tuple(_track_sections(packet)))
        case 2:
            origin = 0  # taken to be where the previous one ends; no source confirms it
            for element in packet["elements"]:
                yield _restriction(validity, packet, element, origin)
                origin += element["D_TSR"] + element["L_TSR"]
        case 3:
            start = packet["D_STARTREVERSE"]
            end = start + packet["L_REVERSEAREA"]
            yield meaning.ReversingArea(validity, _metres(packet, start), _metres(packet, end))
        case 4:
            at_m = _metres(packet, packet["D_TURNOUT"])
            yield meaning.Turnout(validity, at_m, _kmh(packet["V_TURNOUT"]))
        case 5 if not packet["Q_STOP"]:
            yield meaning.StopOrder(validity, absolute=True)


def _links(packet: Fields, region: int) -> Iterator[meaning.Link]:
    for distance_m, element in _placed(packet, "D_LINK"):
        region = element.get("NID_C", region)
        yield meaning.Link(
            distance_m,
            region,
            element["NID_BG"],
            bool(element["Q_LINKORIENTATION"]),
            meaning.LinkReaction(element["Q_LINKREACTION"]),
            float(element["Q_LOCACC"]),
        )


def _authority(validity: Validity, packet: Fields) -> meaning.MovementAuthority:
    def timer(seconds: int, at: int) -> meaning.Timer:
        return meaning.Timer(_seconds(seconds), _metres(packet, at))

    sections = []
    end = 0
    for fields in (*packet["sections"], packet):
        section_timer = None
        if fields["Q_SECTIONTIMER"]:
            section_timer = timer(fields["T_SECTIONTIMER"], end + fields["D_SECTIONTIMERSTOPLOC"])
        end += fields["L_ENDSECTION" if fields is packet else "L_SECTION"]
        sections.append(meaning.Section(_metres(packet, end), section_timer))
    end_timer = danger_point = overlap = None
    if packet["Q_ENDTIMER"]:
        end_timer = timer(packet["T_ENDTIMER"], end - packet["D_ENDTIMERSTARTLOC"])
    if packet["Q_DANGERPOINT"]:
        danger_point = meaning.DangerPoint(
            _metres(packet, packet["D_DP"]), _release(packet["V_RELEASEDP"])
        )
    if packet["Q_OVERLAP"]:
        overlap = meaning.DangerPoint(
            _metres(packet, packet["D_OL"]),
            _release(packet["V_RELEASEOL"]),
            timer(packet["T_OL"], end - packet["D_STARTOL"]),
        )
    return meaning.MovementAuthority(
        validity,
        _kmh(packet["V_MAIN"]),
        tuple(sections),
        _kmh(packet["V_EMA"]),
        _seconds(packet["T_EMA"]),
        end_timer,
        danger_point,
        overlap,
    )


def _gradients(validity: Validity, packet: Fields) -> meaning.GradientProfile:
    placed = _placed(packet, "D_GRADIENT")
    end_m = placed.pop()[0] if placed[-1][1]["G_A"] == layouts.END_OF_GRADIENTS else None
    steps = (
        (from_m, float(element["G_A"] if element["Q_GDIR"] else -element["G_A"]))
        for from_m, element in placed
    )
    return meaning.GradientProfile(validity, tuple(steps), end_m)


def _speeds(validity: Validity, packet: Fields) -> meaning.SpeedProfile:
    placed = _placed(packet, "D_STATIC")
    end_m = placed.pop()[0] if placed[-1][1]["V_STATIC"] == layouts.END_OF_SPEEDS else None
    steps = (
        meaning.SpeedStep(
            from_m,
            _kmh(element["V_STATIC"]),
            not element["Q_FRONT"],
            tuple(map(_class_speed, element["classes"])),
        )
        for from_m, element in placed
    )
    return meaning.SpeedProfile(validity, tuple(steps), end_m)


def _class_speed(fields: Fields) -> meaning.ClassSpeed:
    if "Q_DIFF" in fields:
        kind = fields["Q_DIFF"]
        train_class = fields["NC_DIFF" if kind else "NC_CDDIFF"]
    else:
        number = fields["NC_DIFF"]
        kind, train_class = layouts.VERSION_1_CLASSES.get(number, (1, number))
    return meaning.ClassSpeed(kind, train_class, _kmh(fields["V_DIFF"]))


def _restriction(
    validity: Validity, packet: Fields, element: Fields, origin: int
) -> meaning.Restriction:
    start = origin + element["D_TSR"]
    return meaning.Restriction(
        validity,
        element.get("NID_TSR"),
        _metres(packet, start),
        _metres(packet, start + element["L_TSR"]),
        _kmh(element["V_TSR"]),
        not element["Q_FRONT"],
    )


def _track_sections(packet: Fields) -> Iterator[meaning.TrackSection]:
    end = packet["D_SIGNAL"]
    for element in packet["elements"]:
        start, end = end, end + element["L_SECTION"]
        yield meaning.TrackSection(
            _metres(packet, start),
            _metres(packet, end),
            element["NID_SIGNAL"],
            element["NID_FREQUENCY"],
        )


def _placed(packet: Fields, increment: str) -> list[tuple[float, Fields]]:
    elements = packet["elements"]
    places = accumulate(element[increment] for element in elements)
    return [(_metres(packet, at), element) for at, element in zip(places, elements, strict=True)]


def _metres(packet: Fields, units: int) -> float:
    scale: int = packet["Q_SCALE"]
    return units * layouts.DECIMETRES_BY_SCALE[scale] / 10


def _kmh(code: int) -> float:
    return float(code * layouts.SPEED_STEP_KMH)


def _release(code: int) -> float | meaning.ReleaseRule:
    return meaning.ReleaseRule(code) if code > layouts.MAX_SPEED_CODE else _kmh(code)


def _seconds(code: int) -> float | None:
    return None if code == layouts.NO_TIME_LIMIT else float(code)
