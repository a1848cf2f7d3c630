"""What commands print and draw. Text from files and devices stays text, and is never markup."""

from __future__ import annotations

import contextlib
import html
import io
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from rich.console import Console

from footplate._errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".html": "svg"}


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def plain(text: str) -> str:
    """Without anything that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub("?", text)


def note(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")


def event_line(time_s: float, name: str, detail: str) -> str:
    return plain(f"{time_s:8.2f} s  {name:<16} {detail}".rstrip())


@contextlib.contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """On standard error, if that is a terminal. Call what it gives with each amount done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(title, total=total)
        yield lambda done: progress.advance(task, done)


@contextlib.contextmanager
def figure(path: Path, title: str) -> Iterator[Figure]:
    """A figure to draw on. It is then saved in the format that the file's name asks for."""
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a plot's name ends in {', '.join(_FORMATS)}; choose one")
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(10, 6), dpi=120, layout="constrained")
    drawing.suptitle(plain(title), parse_math=False, wrap=True)
    yield drawing
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name may hold letters that the font lacks
        drawing.savefig(picture, format=_FORMATS[suffix])
    content = picture.getvalue()
    if suffix == ".html":
        head = f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n'
        content = head.encode() + content[content.index(b"<svg") :]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); name another file"
        ) from None
