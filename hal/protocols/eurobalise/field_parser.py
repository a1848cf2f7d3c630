"""From user data to fields with raw values."""

from copy import copy

from hal.protocols.eurobalise import formats, layouts, rules
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.layouts import Field, Fields, Layout, Repeat, When


class _Cursor:
    """Bits that are used up from the left."""

    def __init__(self, value: int, left: int, limit: str) -> None:
        self.left = left
        self._value = value
        self._limit = limit

    def take(self, field: Field) -> int:
        self.left -= field.width
        if self.left < 0:
            raise TelegramError(f"{field.name} runs past {self._limit}")
        value = self._value >> self.left & (1 << field.width) - 1
        if value in field.spare:
            raise TelegramError(f"{field.name} {value} is a spare value")
        return value

    def peek(self, skipped: int, width: int) -> int | None:
        after = self.left - skipped - width
        return self._value >> after & (1 << width) - 1 if after >= 0 else None

    def split_off(self, width: int, limit: str) -> "_Cursor":
        self.left -= width
        return _Cursor(self._value >> self.left, width, limit)

    def rest(self) -> str:
        width, self.left = self.left, 0
        return f"{self._value & (1 << width) - 1:0{width}b}" if width else ""


def parse_fields(user: bytes, ctcs: bool = True) -> tuple[Fields, list[Fields]]:
    """The header and the packets of a valid telegram, packet 255 included."""
    size = formats.format_of_user(user).user_bits
    cursor = _Cursor(formats.unpack(user, size), size, "the user data")
    header = _parse(cursor, layouts.HEADER, {})
    rules.check_header(header)
    known = rules.packet_layouts(header["M_VERSION"])
    ctcs = ctcs and layouts.major_version(header["M_VERSION"]) == layouts.CTCS_MAJOR_VERSION
    packets = []
    number = None
    while number != layouts.END:
        if cursor.left < layouts.NID_PACKET.width:
            raise TelegramError("the user data ends without packet 255")
        number = cursor.take(layouts.NID_PACKET)
        try:
            packets.append(_parse_packet(cursor, number, known.get(number), ctcs))
        except TelegramError as error:
            raise TelegramError(f"packet {number}: {error}") from None
    rules.check_packets(packets)
    return header, packets


def _parse_packet(cursor: _Cursor, number: int, layout: Layout | None, ctcs: bool) -> Fields:
    packet: Fields = {"NID_PACKET": number}
    if number in layouts.WITHOUT_LENGTH:
        if layout is None:
            raise TelegramError("this version does not have it")
        return _parse(cursor, layout, packet)
    length = _parse(cursor, (layouts.Q_DIR, layouts.L_PACKET), packet)["L_PACKET"]
    if length < layouts.PREAMBLE_BITS:
        raise TelegramError(f"L_PACKET {length} is less than {layouts.PREAMBLE_BITS}")
    if length - layouts.PREAMBLE_BITS > cursor.left:
        raise TelegramError(f"L_PACKET {length} runs past the user data")
    body = cursor.split_off(length - layouts.PREAMBLE_BITS, f"L_PACKET {length}")
    if number in layouts.ALSO_AS_BITS:
        packet |= {"skipped": False, "data": copy(body).rest()}
    if layout is None:
        packet["skipped"] = True
        _parse(body, layouts.OPAQUE, packet)
    elif ctcs and number == layouts.FOREIGN_DATA and _holds_ctcs(body):
        packet["NID_XUSER"] = inner = body.take(layouts.NID_XUSER)
        inner_layout = (layouts.Q_DIR, layouts.L_PACKET, *layouts.CTCS_PACKETS[inner])
        packet["ctcs"] = _parse(body, inner_layout, {})
    else:
        _parse(body, layout, packet)
    if body.left:
        raise TelegramError(f"its fields take {length - body.left} bits, not L_PACKET {length}")
    return packet


def _holds_ctcs(body: _Cursor) -> bool:
    """Nothing marks CTCS but a known number and an inner length that agrees with the outer."""
    inner = body.peek(0, layouts.NID_XUSER.width)
    length = body.peek(layouts.NID_XUSER.width + layouts.Q_DIR.width, layouts.L_PACKET.width)
    return inner in layouts.CTCS_PACKETS and length == body.left


def _parse(cursor: _Cursor, layout: Layout, fields: Fields) -> Fields:
    for item in layout:
        if isinstance(item, Field):
            fields[item.name] = cursor.take(item)
        elif isinstance(item, When):
            if fields[item.name] in item.values:
                _parse(cursor, item.items, fields)
        elif isinstance(item, Repeat):
            leading = [_parse(cursor, item.items, {}) for _ in range(item.leading)]
            fields["N_ITER"] = more = cursor.take(layouts.N_ITER)
            fields[item.key] = leading + [_parse(cursor, item.items, {}) for _ in range(more)]
        else:
            fields[item.key] = cursor.rest()
    return fields
