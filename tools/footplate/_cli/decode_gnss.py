"""`footplate decode gnss`: the controller's GNSS decoder on a capture or a live stream."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import structs

from footplate._cli import output
from footplate._cli.options import Json
from footplate._files import kinds
from footplate._files.gnss_captures import Capture, read_chunks
from footplate._files.text import name_of

if TYPE_CHECKING:
    from footplate._api.gnss import EpochRecord

_ROW = "{:<12}  {:<3}  {:>12}  {:>13}  {:>10}  {:>5}  {:>11}"


def decode_gnss(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="The bytes of a receiver; - is standard input."),
    ],
    as_json: Json = False,
) -> int:
    from footplate._api.gnss import record_of

    capture = Capture(_flushing_between(read_chunks(file)))
    count = 0
    for count, epoch in enumerate(capture, 1):
        record = record_of(epoch)
        if as_json:
            output.print_json(record)
            continue
        if count == 1:
            print(_ROW.format(*(field.name for field in structs.fields(record))))
        print(_describe(record))
    if not count:
        kinds.require(file, kinds.CAPTURE)
    if damaged := capture.damaged_messages:
        output.note(f"{name_of(file)}: skipped {damaged} damaged message{'s' * (damaged > 1)}")
    if not count:
        output.note(
            f"{name_of(file)}: holds no whole GGA, GNS, RMC, GLL, NAV-PVT, NAV-SOL or "
            "NAV-POSLLH message; save the receiver's bytes as they come, at its baud rate"
        )
    return 0 if count else 1


def _flushing_between(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """So that a pipe shows each epoch before the wait for more bytes."""
    for chunk in chunks:
        yield chunk
        sys.stdout.flush()


def _describe(record: EpochRecord) -> str:
    figures = (
        (record.latitude, ".7f"),
        (record.longitude, ".7f"),
        (record.satellites, "d"),
        (record.hdop, ".2f"),
        (record.reliability, ".2f"),
    )
    cells = ("-" if value is None else format(value, form) for value, form in figures)
    return _ROW.format(record.utc or "-", "yes" if record.fix else "no", *cells)
