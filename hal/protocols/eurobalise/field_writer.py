"""From fields with raw values to user data. Every N_ITER and L_PACKET is worked out here.

Bits are strings of 0 and 1 until the end.
"""

from hal.protocols.eurobalise import formats, layouts, rules
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.layouts import Field, Fields, Layout, Repeat, When

_HEADER_AND_END_BITS = sum(field.width for field in layouts.HEADER) + layouts.NID_PACKET.width
ROOM_BITS = {
    True: formats.LONG.user_bits - _HEADER_AND_END_BITS,
    False: formats.SHORT.user_bits - _HEADER_AND_END_BITS,
}


def write_fields(header: Fields, packets: list[Fields], long: bool = True) -> bytes:
    """The user data. The ones that fill it up begin with packet 255, which is not to be given."""
    format_ = formats.LONG if long else formats.SHORT
    opening = _write(layouts.HEADER, header)
    rules.check_header(header)
    rules.packet_layouts(header["M_VERSION"])
    content = "".join(write_packet(packet, header["M_VERSION"]) for packet in packets)
    rules.check_packets(packets)
    if len(content) > ROOM_BITS[long]:
        raise TelegramError(
            f"the packets take {len(content)} bits, "
            f"and a {format_.name} telegram has room for {ROOM_BITS[long]}"
        )
    bits = (opening + content).ljust(format_.user_bits, "1")
    return formats.pack(int(bits, 2), format_.user_bits)


def write_packet(packet: Fields, version: int) -> str:
    number = packet["NID_PACKET"]
    layout = rules.packet_layouts(version).get(number, layouts.OPAQUE)
    if packet.get("skipped"):
        layout = layouts.OPAQUE
    opening = _bits(layouts.NID_PACKET, number)
    if number in layouts.WITHOUT_LENGTH:
        return opening + _write(layout, packet)
    if "ctcs" not in packet:
        return _frame(opening, packet, _write(layout, packet))
    if layouts.major_version(version) != layouts.CTCS_MAJOR_VERSION:
        raise TelegramError(f"a CTCS packet needs version 1.x, not M_VERSION {version}")
    inner, content = packet["NID_XUSER"], packet["ctcs"]
    body = _write(layouts.CTCS_PACKETS[inner], content)
    return _frame(opening, packet, _frame(_bits(layouts.NID_XUSER, inner), content, body))


def _frame(opening: str, fields: Fields, body: str) -> str:
    opening += _bits(layouts.Q_DIR, fields["Q_DIR"])
    length = len(opening) + layouts.L_PACKET.width + len(body)
    return opening + _bits(layouts.L_PACKET, length) + body


def _write(layout: Layout, fields: Fields) -> str:
    parts = []
    for item in layout:
        if isinstance(item, Field):
            parts.append(_bits(item, fields[item.name]))
        elif isinstance(item, When):
            if fields[item.name] in item.values:
                parts.append(_write(item.items, fields))
        elif isinstance(item, Repeat):
            parts.append(_write_repeat(item, fields[item.key]))
        else:
            parts.append(fields[item.key])
    return "".join(parts)


def _write_repeat(repeat: Repeat, elements: list[Fields]) -> str:
    most = repeat.leading + (1 << layouts.N_ITER.width) - 1
    if not repeat.leading <= len(elements) <= most:
        raise TelegramError(
            f"{len(elements)} {repeat.key}, where there can be {repeat.leading} to {most}"
        )
    parts = [_write(repeat.items, element) for element in elements]
    parts.insert(repeat.leading, _bits(layouts.N_ITER, len(elements) - repeat.leading))
    return "".join(parts)


def _bits(field: Field, value: int) -> str:
    if not 0 <= value < 1 << field.width:
        raise TelegramError(f"{field.name} {value} is not within 0 to {(1 << field.width) - 1}")
    if value in field.spare:
        raise TelegramError(f"{field.name} {value} is a spare value")
    return f"{value:0{field.width}b}"
