"""`footplate decode balise`: the controller's telegram decoder on a capture."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json
from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.text import name_of, read_text

if TYPE_CHECKING:
    from hal.protocols.eurobalise.layouts import Fields

_LINE_WIDTH = 100


class Form(StrEnum):
    telegram = "telegram"
    bits = "bits"
    user = "user"


def decode_balise(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Telegrams in hex, one a line or wrapped; - is standard input."
        ),
    ],
    form: Annotated[
        Form,
        typer.Option(help="A line is a shaped telegram, a capture of air-gap bits, or user data."),
    ] = Form.telegram,
    ctcs: Annotated[
        bool, typer.Option(help="Read packet 44 of a version 1.x telegram as CTCS where it fits.")
    ] = True,
    as_json: Json = False,
) -> int:
    from footplate._api.balise import decode_record
    from footplate._files.telegram_files import records_of

    with kinds.expecting(file, kinds.TELEGRAMS):
        lines = records_of(read_text(file), form.value)
    if all("error" in decode_record(digits, form.value, ctcs) for _, digits in lines):
        kinds.require(file, kinds.TELEGRAMS)
    if not lines:
        raise InputError(f"{name_of(file)}: holds no telegram; write one a line, in hex")
    status = 0
    for number, digits in lines:
        record = decode_record(digits, form.value, ctcs)
        status |= "error" in record
        if as_json:
            output.print_json(record)
        else:
            print(output.plain("\n".join(_describe(number, record))))
    return status


def _describe(number: int, record: Fields) -> Iterator[str]:
    inverted = ", received inverted" if "inverted" in record else ""
    yield f"line {number}: {record.get('error', 'valid')}{inverted}"
    if "user_hex" in record:
        yield f"  user data {record['user_hex']}"
    if "header" in record:
        yield from _outline("header", record["header"], "  ")
        for packet in record["packets"]:
            title = f"packet {packet['NID_PACKET']}{' (skipped)' if packet.get('skipped') else ''}"
            yield from _outline(title, packet, "  ")


def _outline(title: str, fields: Fields, indent: str) -> Iterator[str]:
    """The plain fields after the title, and each group of fields below it."""
    plain = [
        f"{name}={value}"
        for name, value in fields.items()
        if isinstance(value, int | str) and name not in ("NID_PACKET", "skipped")
    ]
    yield from textwrap.wrap(
        " ".join([title, *plain]),
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
    )
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _outline(name, value, indent + "  ")
        elif isinstance(value, list):
            for index, element in enumerate(value):
                yield from _outline(f"{name}[{index}]", element, indent + "  ")
