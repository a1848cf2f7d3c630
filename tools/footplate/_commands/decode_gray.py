"""`footplate decode gray`: the controller's address decoder on a capture."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

from firmware_py.model.cable import address_table
from firmware_py.positioning.sources import gray
from footplate._commands import output
from footplate._errors import InputError
from footplate._files.text import name_of, read_text

_MAX_WIRES = 32
_MAX_TABLE_WIRES = 20
_SEPARATORS = re.compile(r"[\s_\"'\u200b]")
_WIRE_A_COLUMN = re.compile(r"[01?]([,;|][01?])+")
_BITS = re.compile(r"[01?]+")


def decode(
    path: Path, table_path: Path | None, cell_m: float, wires: int | None, as_json: bool
) -> int:
    table = gray.BY_CALCULATION
    if table_path is not None:
        table, table_wires = _read_table(table_path)
        if wires not in (None, table_wires):
            raise InputError(
                f"{table_path}: has {table_wires} wires, not {wires}; leave out --wires"
            )
        wires = table_wires
    addresses = _read_addresses(path)
    if not addresses:
        raise InputError(f"{name_of(path)}: holds no address; write one a line, as bits")
    # A line of another length was cut short or run together, and would decode to a wrong place.
    widths = Counter(len(bits) for _, bits in addresses if _BITS.fullmatch(bits))
    wires = wires or max(widths, key=lambda width: (widths[width], width), default=0)
    status = 0
    for number, bits in addresses:
        record = decode_address(bits, wires, table, cell_m)
        status |= "error" in record
        if as_json:
            output.print_json(record | {"line": number} if "error" in record else record)
        elif "error" in record:
            print(output.plain(f"line {number}: {record['error']}"))
        else:
            place = "at the end of cell" if record.get("crossing") else "cell"
            print(f"{bits}  {place} {record['cell']}  {record['position_m']} m")
    return status


def _read_addresses(path: Path) -> list[tuple[int, str]]:
    cleaned = map(bits_of, read_text(path).split("\n"))
    return [(number, bits) for number, bits in enumerate(cleaned, 1) if bits]


def bits_of(line: str) -> str:
    line = unicodedata.normalize("NFKC", line).partition("#")[0]
    bits = _SEPARATORS.sub("", line).strip(",;|").removeprefix("0b")
    return bits[::2] if _WIRE_A_COLUMN.fullmatch(bits) else bits


def _read_table(path: Path) -> tuple[gray.Table, int]:
    addresses = _read_addresses(path)
    entries = [bits for _, bits in addresses]
    for cell, (number, bits) in enumerate(addresses):
        if bits.strip("01") or len(bits) != len(entries[0]):
            raise InputError(
                f"{path}: line {number}: {bits[:40]!r} is no address for cell {cell}; write all "
                "in 0 and 1, with their leading zeros, and begin a title with #"
            )
    return table_of(entries, str(path)), len(entries[0])


def table_of(entries: list[str], place: str) -> gray.Table:
    if not entries or len(entries[0]) > _MAX_TABLE_WIRES:
        raise InputError(f"{place}: list each cell's address, in up to {_MAX_TABLE_WIRES} bits")
    try:
        return gray.cell_table(address_table(entries), len(entries[0]))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def decode_address(bits: str, wires: int, table: gray.Table, cell_m: float) -> dict[str, object]:
    if not _BITS.fullmatch(bits):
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
