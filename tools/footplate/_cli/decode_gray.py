"""`footplate decode gray`: the controller's address decoder on a capture."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json, require_between
from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.text import name_of, read_text

if TYPE_CHECKING:
    from firmware_py.positioning.sources import gray


def decode_gray(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="An address a line, as bits; - is standard input."),
    ],
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The addresses of cells 0, 1, ...")
    ] = None,
    cell_m: Annotated[float, typer.Option(metavar="METRES", help="The length of a cell.")] = 0.1,
    wires: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=32, help="Default: the commonest length of a line."),
    ] = None,
    as_json: Json = False,
) -> int:
    require_between("--cell-m", cell_m, 1e-6, 1000)
    from firmware_py.positioning.sources import gray
    from footplate._api.gray import BITS, decode_address

    cells = gray.BY_CALCULATION
    if table is not None:
        cells, table_wires = _read_table(table)
        if wires not in (None, table_wires):
            raise InputError(f"{table}: has {table_wires} wires, not {wires}; leave out --wires")
        wires = table_wires
    addresses = _read_addresses(file)
    if not addresses:
        raise InputError(f"{name_of(file)}: holds no address; write one a line, as bits")
    # A line of another length was cut short or run together, and would decode to a wrong place.
    widths = Counter(len(bits) for _, bits in addresses if BITS.fullmatch(bits))
    wires = wires or max(widths, key=lambda width: (widths[width], width), default=0)
    status = 0
    for number, bits in addresses:
        record = decode_address(bits, wires, cells, cell_m)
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
    from footplate._api.gray import BITS, bits_of

    with kinds.expecting(path, kinds.ADDRESSES):
        cleaned = list(map(bits_of, read_text(path).split("\n")))
    if not any(map(BITS.fullmatch, cleaned)):
        kinds.require(path, kinds.ADDRESSES)
    return [(number, bits) for number, bits in enumerate(cleaned, 1) if bits]


def _read_table(path: Path) -> tuple[gray.Table, int]:
    from footplate._api.gray import table_of

    addresses = _read_addresses(path)
    entries = [bits for _, bits in addresses]
    for cell, (number, bits) in enumerate(addresses):
        if bits.strip("01") or len(bits) != len(entries[0]):
            raise InputError(
                f"{path}: line {number}: {bits[:40]!r} is no address for cell {cell}; write all "
                "in 0 and 1, with their leading zeros, and begin a title with #"
            )
    return table_of(entries, str(path)), len(entries[0])
