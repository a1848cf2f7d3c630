"""From meanings to user data: each packet at its finest scale, in a telegram's order."""

from hal import telegram as meaning
from hal.protocols.eurobalise import layouts
from hal.protocols.eurobalise.errors import TelegramError
from hal.protocols.eurobalise.field_writer import write_fields, write_packet
from hal.protocols.eurobalise.layouts import Fields
from hal.protocols.eurobalise.packet_fields import fields_of
from hal.protocols.eurobalise.rounding import Scale

_FINEST_FIRST = [Scale(code) for code in range(len(layouts.DECIMETRES_BY_SCALE))]


def write(telegram: meaning.Telegram, long: bool = True) -> bytes:
    header = telegram.header
    own = (packet for packet in telegram.packets if not isinstance(packet, meaning.Infill))
    packets = [_finest(packet, header.version, header.region)[0] for packet in own]
    packets.sort(key=lambda packet: packet["NID_PACKET"] != layouts.COVER_MARKER)
    # Infill goes last, since nothing ends the effect of a packet 136 but the next one.
    announced = None
    for infill in (packet for packet in telegram.packets if isinstance(packet, meaning.Infill)):
        reference = _infill_reference(infill, header.region)
        if reference != announced:
            packets.append(announced := reference)
        packets.append(_finest(_content(infill), header.version, header.region)[0])
    return write_fields(_header(header), packets, long)


def packet_bits(packet: meaning.Packet, version: int, region: int | None = None) -> int:
    """Without the header's region, linking counts the 10 bits that it may need to name its own."""
    if isinstance(packet, meaning.Infill):  # with a packet 136 of its own, which it may share
        reference = write_packet(_infill_reference(packet, region), version)
        return len(reference) + _finest(_content(packet), version, region)[1]
    return _finest(packet, version, region)[1]


def _infill_reference(infill: meaning.Infill, region: int | None) -> Fields:
    return {
        "NID_PACKET": layouts.INFILL,
        "Q_DIR": int(infill.validity),
        "Q_NEWCOUNTRY": int(infill.region != region),
        "NID_C": infill.region,
        "NID_BG": infill.group,
    }


def _content(infill: meaning.Infill) -> meaning.Packet:
    if infill.packet.validity != infill.validity:
        raise TelegramError("Infill: its packet must have the same validity")
    return infill.packet


def _finest(packet: meaning.Packet, version: int, region: int | None) -> tuple[Fields, int]:
    for scale in _FINEST_FIRST:
        try:
            fields = fields_of(packet, scale, version, region)
            return fields, len(write_packet(fields, version))
        except TelegramError as error:
            reason = str(error)
    raise TelegramError(f"{type(packet).__name__}: {reason}")


def _header(header: meaning.Header) -> Fields:
    return {
        "Q_UPDOWN": 1,
        "M_VERSION": header.version,
        "Q_MEDIA": 0,
        "N_PIG": header.index,
        "N_TOTAL": header.balises - 1,
        "M_DUP": int(header.duplicate),
        "M_MCOUNT": header.counter,
        "NID_C": header.region,
        "NID_BG": header.group,
        "Q_LINK": int(header.linked),
    }
