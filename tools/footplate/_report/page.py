"""Self-contained pages, and the safe writing of a report's files.

A template extends `page.html`, and takes its parts from `parts.html`.
"""

import contextlib
import functools
import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TextIO

from footplate import __version__
from footplate._errors import InputError

if TYPE_CHECKING:
    import jinja2

SIGNATURE = "<!doctype html>\n<!-- Written by Footplate -->"

_ASSETS = Path(__file__).with_name("assets")
_FIGURE = re.compile(r"[-+\d.\N{EN DASH}]*")


class Verdict(NamedTuple):
    word: str
    tone: str  # good, bad or doubt
    sentences: list[str]
    caveats: tuple[str, ...] = ()  # are shown before the word


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""
    tone: str = ""


class Link(NamedTuple):
    text: str
    href: str


class Command(NamedTuple):
    line: str


class Table(NamedTuple):
    headings: list[str]
    rows: Sequence[Sequence[str | Link | Command]]

    def numeric(self) -> list[bool]:
        """For each column, whether it holds only figures, and so is set flush right."""
        return [
            all(isinstance(cell, str) and _FIGURE.fullmatch(cell) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]


def write_page(out: Path, template: str, **context: object) -> None:
    """Every template needs `title` and `verdict`. Raises InputError if `out` cannot be written."""
    text = _environment().get_template(template).render(version=__version__, **context)
    with replacing(out, SIGNATURE) as file:
        file.write(f"{SIGNATURE}\n{text}")


@functools.cache
def _environment() -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: (_ASSETS / name).read_text("utf-8")
    environment.policies["json.dumps_function"] = functools.partial(
        json.dumps, separators=(",", ":"), allow_nan=False
    )
    return environment


def require_ours(path: Path, signature: str) -> None:
    """Refuse a file that exists, unless it begins with `signature` as our own of its kind do."""
    try:
        ours = not path.exists() or (path.is_file() and _begins_with(path, signature.encode()))
    except OSError as error:
        raise _unwritable(path, error) from None
    if not ours:
        raise InputError(f"{path}: exists, and Footplate did not write it; give another name")


@contextlib.contextmanager
def replacing(path: Path, signature: str) -> Iterator[TextIO]:
    """Write a file whole or not at all, and never over one that something else wrote."""
    require_ours(path, signature)
    draft = path.with_name(f".footplate-{os.urandom(6).hex()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("x", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _begins_with(path: Path, signature: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(signature)) == signature


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be written ({error.strerror}); give another place")
