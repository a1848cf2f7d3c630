"""What commands print . Text from files and devices stays text, and is never markup."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable, Iterator

import msgspec
from rich.console import Console

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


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
