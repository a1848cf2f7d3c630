"""Writes an imported line as TOML that a person can read and edit, an entry to a row."""

import hashlib
import re
import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from footplate._errors import InputError, legible
from footplate._files.text import MAX_BYTES
from footplate._files.writing import write_whole

_SEAL = "# Written by `footplate import`, which replaces it only while it is unchanged: "
_WIDTH = 98


def text_of(keys: dict[str, Any], remarks: list[str]) -> str:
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
    return _first_row(body.encode()) + body


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff]+", " ", legible(text))


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    value = _printable(value) if isinstance(value, str) else value
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _first_row(body: bytes) -> str:
    return f"{_SEAL}{hashlib.sha256(body).hexdigest()[:12]}\n"


def require_replaceable(path: Path) -> None:
    """An import may replace an earlier one that nobody has edited, and nothing else."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file in it")
    if not path.is_file():
        return
    with path.open("rb") as file:
        first, body = file.readline(MAX_BYTES), file.read(MAX_BYTES)
    if first and first != _first_row(body).encode():
        what = "has been edited" if first.startswith(_SEAL.encode()) else "is no imported line"
        raise InputError(f"{path}: exists and {what}; name another file, or remove this one")


def save(text: str, path: Path) -> None:
    require_replaceable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
