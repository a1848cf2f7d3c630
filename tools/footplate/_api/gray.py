"""Coded-cable addresses as text, for `decode_gray` and `footplate decode gray`."""

import re
import unicodedata
from collections.abc import Sequence

from firmware_py.model.cable import address_table
from firmware_py.positioning.sources import gray
from footplate._api.values import Record, number, raw_bytes
from footplate._errors import InputError

_MAX_WIRES = 32
_MAX_TABLE_WIRES = 20
_SEPARATORS = re.compile(r"[\s_\"'\u200b]")
_WIRE_A_COLUMN = re.compile(r"[01?]([,;|][01?])+")
BITS = re.compile(r"[01?]+")


def decode_gray(
    bits: bytes | str, *, table: Sequence[str] | None = None, cell_m: float = 0.1
) -> Record:
    """One address, highest wire first. `table` lists the addresses of cells 0, 1, ..."""
    cell_m = number("cell_m", cell_m, 1e-6, 1000)
    bits = bits_of(bits if isinstance(bits, str) else raw_bytes("bits", bits).decode("latin-1"))
    if table is None:
        return decode_address(bits, len(bits), gray.BY_CALCULATION, cell_m)
    if isinstance(table, str) or not all(isinstance(entry, str) for entry in table):
        raise InputError('table: list the addresses as text, like ["00", "01", "11"]')
    entries = [bits_of(entry) for entry in table]
    cells = table_of(entries, "table")
    return decode_address(bits, len(entries[0]), cells, cell_m)


def bits_of(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).partition("#")[0]
    bits = _SEPARATORS.sub("", line).strip(",;|").removeprefix("0b")
    return bits[::2] if _WIRE_A_COLUMN.fullmatch(bits) else bits


def table_of(entries: list[str], place: str) -> gray.Table:
    if not entries or len(entries[0]) > _MAX_TABLE_WIRES:
        raise InputError(f"{place}: list each cell's address, in up to {_MAX_TABLE_WIRES} bits")
    try:
        return gray.cell_table(address_table(entries), len(entries[0]))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def decode_address(bits: str, wires: int, table: gray.Table, cell_m: float) -> dict[str, object]:
    if not BITS.fullmatch(bits):
        return {
            "error": f"{bits[:40]!r} is not an address; write it in 0 and 1, or # before a title"
        }
    if len(bits) > _MAX_WIRES:
        return {"error": f"{len(bits)} bits, where the most is {_MAX_WIRES}"}
    if len(bits) != wires:
        return {"error": f"{len(bits)} bits, where the cable has {wires} wires"}
    undecided = int(bits.replace("1", "0").replace("?", "1"), 2)
    first, last = gray.cells_of(int(bits.replace("?", "0"), 2), undecided, table)
    if first == gray.NO_CELL:
        return {
            "error": f"{bits} is at no crossing" if undecided else f"{bits} is not in the table"
        }
    record: dict[str, object] = {
        "cell": first,
        "position_m": round((first + last + 1) / 2 * cell_m, 9),
    }
    return record | {"crossing": True} if first != last else record
