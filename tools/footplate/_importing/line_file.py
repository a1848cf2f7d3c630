"""Writes a line as TOML that a person can read and edit, an entry to a row."""

import hashlib
import re
import textwrap
from enum import Enum
from pathlib import Path
from typing import Any

import tomli_w
from msgspec import Struct, structs

from footplate._errors import InputError, legible
from footplate._files.text import MAX_BYTES
from footplate._files.writing import write_whole

_SEAL = "# Written by `footplate {}`, which replaces it only while it is unchanged: "
_WIDTH = 98


def keys_of(value: Any) -> Any:
    """A line, or a part of one, as a file has it: without what is as by default."""
    if isinstance(value, Struct):
        given = (one for one in structs.fields(value) if getattr(value, one.name) != one.default)
        return {one.encode_name: keys_of(getattr(value, one.name)) for one in given}
    if isinstance(value, tuple | list):
        return [keys_of(one) for one in value]
    return value.value if isinstance(value, Enum) else value


def text_of(keys: dict[str, Any], remarks: list[str], command: str = "import") -> str:
    rows = [
        f"# {row}"
        for remark in remarks
        for row in textwrap.wrap(
            _printable(remark), _WIDTH, subsequent_indent="  ", break_on_hyphens=False
        )
    ]
    for key, value in keys.items():
        if isinstance(value, list):
            rows += ["", f"{key} = [", *(f"    {_value(entry)}," for entry in value), "]"]
        else:
            rows.append(f"{key} = {_value(value)}")
    body = "\n".join(rows) + "\n"
    return _first_row(body.encode(), command) + body


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff]+", " ", legible(text))


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    value = _printable(value) if isinstance(value, str) else value
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _first_row(body: bytes, command: str) -> str:
    return f"{_SEAL.format(command)}{hashlib.sha256(body).hexdigest()[:12]}\n"


def require_replaceable(path: Path, command: str = "import") -> None:
    """A command may replace a line that it wrote and nobody has edited, and nothing else."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file in it")
    if not path.is_file():
        return
    with path.open("rb") as file:
        first, body = file.readline(MAX_BYTES), file.read(MAX_BYTES)
    if first and first != _first_row(body, command).encode():
        sealed = first.startswith(_SEAL.format(command).encode())
        made = "imported" if command == "import" else "designed"
        what = "has been edited" if sealed else f"is no {made} line"
        raise InputError(f"{path}: exists and {what}; name another file, or remove this one")


def save(text: str, path: Path, command: str = "import") -> None:
    require_replaceable(path, command)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
