"""A CANopen encoder in a CAN log. Nobody can ask it, so its set-up is read from the log too."""

from collections.abc import Iterable

from hal.bench import EncoderSettings
from hal.protocols import canopen
from hal.protocols.canopen import CanFrame, Mapping
from hal.protocols.dbc import Bits, Signal
from hal.settings.dbc import DbcTachometer

_ANTICLOCKWISE, _SCALING = 0x01, 0x04  # in object 6000
_USUAL_ENTRIES = (0x6004_0020,)


def as_dbc(encoder: EncoderSettings, frames: Iterable[CanFrame]) -> DbcTachometer:
    """The entry that reads its PDO. Raises ValueError if the frames do not tell enough."""
    objects = _objects(encoder.node, frames)
    operating = objects.get((0x6000, 0), _SCALING)
    steps, modulus = objects.get((0x6001, 0)), objects.get((0x6002, 0))
    if (0x6501, 0) in objects and not (steps and operating & _SCALING):
        steps, modulus = objects[0x6501, 0], None
    if not steps:
        raise ValueError(
            f"the log does not begin with node {encoder.node}'s set-up, which gives its steps a "
            "turn; log from before the controller starts, or describe its PDO in a DBC file"
        )
    if modulus is None:
        single_turn = objects.get((0x1000, 0), 0) >> 16 == 1
        modulus = steps * (1 if single_turn else objects.get((0x6502, 0)) or 1 << 16)
    second = not objects.get((0x1801, 1), canopen.PDO_DISABLED) & canopen.PDO_DISABLED
    number = objects.get((0x1800 + second, 1), canopen.TPDO1 + encoder.node) & canopen.MAX_ID
    subs = range(1, min(objects.get((0x1A00 + second, 0), 0), 64) + 1)
    mapping = Mapping(
        tuple(objects.get((0x1A00 + second, sub), 0) for sub in subs) or _USUAL_ENTRIES
    )
    bits = mapping.find(0x6004, 0) or mapping.find(0x6008, 0) or range(32)
    signal = Signal(
        name=f"the position of node {encoder.node}",
        id=number,
        size=(bits.stop + 7) // 8,
        cycle_ms=None,
        j1939=False,
        pages=(),
        bits=Bits(bits.start, len(bits), big_endian=False),
        signed=False,
        floating=False,
        scale=1.0,
        offset=0.0,
        unit="pulses",
        least=0,
        most=min(modulus or 1 << 32, 1 << len(bits)) - 1,
        void=(),
    )
    return DbcTachometer(
        bus=encoder.bus,
        file="none",
        signal=signal.name,
        signals={"signal": signal},
        pulses_per_turn=steps,
        reversed=encoder.reversed != bool(operating & _ANTICLOCKWISE),
        wheel_diameter_mm=encoder.wheel_diameter_mm,
        wheel_range_mm=encoder.wheel_range_mm,
    )


def _objects(node: int, frames: Iterable[CanFrame]) -> dict[tuple[int, int], int]:
    """What the node has said of its objects, and what it has let be written to them."""
    objects: dict[tuple[int, int], int] = {}
    asked: dict[tuple[int, int], int] = {}
    for frame in frames:
        service = frame.id - node
        if service in (canopen.SDO_REQUEST, canopen.SDO_REPLY) and (
            sdo := canopen.decode_sdo(frame.data)
        ):
            place = sdo.index, sdo.sub
            if service == canopen.SDO_REQUEST and sdo.command == canopen.WRITE:
                asked[place] = sdo.value
            elif service == canopen.SDO_REPLY and sdo.command == canopen.READ_REPLY:
                objects[place] = sdo.value
            elif (
                service == canopen.SDO_REPLY
                and sdo.command == canopen.WRITE_REPLY
                and place in asked
            ):
                objects[place] = asked.pop(place)
    return objects
