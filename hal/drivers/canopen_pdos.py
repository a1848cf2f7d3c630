"""Steps of a CANopen set-up that fit a PDO to its driver, whatever the node lets be changed.

A PDO is named by the index of its communication parameters, such as 1800 for the first that the
node transmits. Its mapping lies at that index plus 200.
"""

from collections.abc import Generator
from typing import TypeVar

from hal.drivers.base import SetupError
from hal.protocols import canopen
from hal.protocols.canopen import Mapping, Sdo

Result = TypeVar("Result")
Steps = Generator[Sdo, int, Result]

_TO_MAPPING = 0x200
_ID, _TYPE = 1, 2
_NO_REMOTE_REQUEST = 0x4000_0000
_MOST_ENTRIES = 64
_ID_MASK = 0x7FF
_SYNC_ID = 0x1005


def attempt(request: Sdo) -> Steps[int | None]:
    """None if the node refuses it."""
    try:
        return (yield request)
    except SetupError:
        return None


def read_mapping(pdo: int) -> Steps[Mapping | None]:
    """None if the node does not tell."""
    index = pdo + _TO_MAPPING
    first = yield from attempt(canopen.read(index, 1))
    count = yield from attempt(canopen.read(index, 0))
    if count is None:
        return None
    entries = [first or 0][: count & 0xFF]
    for sub in range(2, min(count & 0xFF, _MOST_ENTRIES) + 1):
        entries.append((yield canopen.read(index, sub)))
    return Mapping(tuple(entries))


def remap(pdo: int, old: Mapping, entry: int) -> Steps[Mapping]:
    """Map `entry` alone, while the PDO is disabled. Gives the mapping that is then in force."""
    index = pdo + _TO_MAPPING
    if (yield from attempt(canopen.write(index, 0, 0, 1))) is None:
        return old
    taken = (yield from attempt(canopen.write(index, 1, entry, 4))) is not None
    new = Mapping((entry,)) if taken else old
    yield canopen.write(index, 0, len(new.entries), 1)
    return new


def disable(pdo: int, usual_id: int) -> Steps[None]:
    """Many nodes take changes to a PDO only while it is disabled."""
    if (yield from _set_id(pdo, canopen.PDO_DISABLED | usual_id)):
        return
    # The id may not change while the PDO is enabled, so this must name the one that it has.
    if present := (yield from attempt(canopen.read(pdo, _ID))):
        yield from _set_id(pdo, canopen.PDO_DISABLED | present)


def enable(pdo: int, usual_id: int) -> Steps[int]:
    """Gives the PDO's CAN id: the usual one, unless the node keeps another."""
    for flags in (0, _NO_REMOTE_REQUEST):
        if (yield from _set_id(pdo, flags | usual_id)):
            return usual_id
    present = yield from attempt(canopen.read(pdo, _ID))
    if present is None:
        return usual_id
    enabled = present & ~canopen.PDO_DISABLED
    if enabled & ~_NO_REMOTE_REQUEST > _ID_MASK:
        raise SetupError(f"its PDO has a 29-bit id (object {pdo:04X}:01); give it one of 11 bits")
    if present != enabled:
        yield canopen.write(pdo, _ID, enabled, 4)
    return present & _ID_MASK


def set_type(pdo: int, *types: int) -> Steps[bool]:
    """Whether the PDO now has one of these transmission types. They are tried in order."""
    for one in types:
        if (yield from attempt(canopen.write(pdo, _TYPE, one, 1))) is not None:
            return True
    present = yield from attempt(canopen.read(pdo, _TYPE))
    return present is not None and present & 0xFF in types


def listen_to_sync() -> Steps[None]:
    """The node may have stored another id for SYNC, or be sending SYNC itself."""
    present = yield from attempt(canopen.read(_SYNC_ID))
    if present is not None and present & 0x7FFF_FFFF != canopen.SYNC:  # bit 31 means nothing
        yield canopen.write(_SYNC_ID, 0, canopen.SYNC, 4)


def _set_id(pdo: int, value: int) -> Steps[bool]:
    return (yield from attempt(canopen.write(pdo, _ID, value, 4))) is not None
