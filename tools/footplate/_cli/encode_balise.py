"""`footplate encode balise`: from fields or user data to shaped telegrams."""

import json
from pathlib import Path
from typing import Annotated

import typer

from footplate._cli import output
from footplate._cli.options import Json
from footplate._errors import InputError
from footplate._files.text import name_of, read_text


def encode_balise(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Records as `decode balise --json` prints them; - is standard input.",
        ),
    ],
    long: Annotated[
        bool | None,
        typer.Option("--long/--short", help="Default: that of a record's user_hex, or else long."),
    ] = None,
    as_json: Json = False,
) -> int:
    from footplate._api import balise_encoding

    records = _records(read_text(file), name_of(file))
    status = 0
    for number, record in records:
        try:
            digits = balise_encoding.encode_balise(record, long=long).hex().upper()
        except InputError as error:
            status = 1
            if as_json:
                output.print_json({"error": str(error), "line": number})
            else:
                output.note(output.plain(f"footplate: {name_of(file)}: line {number}: {error}"))
        else:
            if as_json:
                output.print_json({"shaped_hex": digits})
            else:
                print(digits)
    return status


def _records(text: str, name: str) -> list[tuple[int, dict[str, object]]]:
    """Each with its first line. One that was indented for editing may take several."""
    decoder, records = json.JSONDecoder(), []
    at, number = 0, 1
    while at < len(text):
        end = text.find("\n", at) + 1 or len(text)
        line = text[at:end].lstrip()
        if line and not line.startswith("#"):
            try:
                record, end = decoder.raw_decode(text, end - len(line))
            except (ValueError, RecursionError) as error:
                place = getattr(error, "lineno", number)
                raise InputError(
                    f"{name}: line {place}: is not JSON; "
                    "give records as `footplate decode balise --json` prints them"
                ) from None
            records += [(number, one) for one in (record if isinstance(record, list) else [record])]
        number, at = number + text.count("\n", at, end), end
    if not records:
        raise InputError(f"{name}: holds no record; write one a line, in JSON")
    return records
