"""What commands print . Text from files and devices stays text, and is never markup."""

from __future__ import annotations

import contextlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterator

import msgspec
from rich.console import Console

from footplate._errors import legible

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def plain(text: str) -> str:
    """Without anything that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub("?", legible(text))


def note(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def users_prints_aside() -> contextlib.AbstractContextManager[object]:
    """What a user's own code prints goes to standard error, and leaves the result clean."""
    return contextlib.redirect_stdout(sys.stderr)


def print_json(value: object) -> None:
    try:
        line = msgspec.json.encode(value)
    except UnicodeEncodeError:  # a path that is not UTF-8; Python can open it from these escapes
        line = json.dumps(_finite(msgspec.to_builtins(value)), separators=(",", ":")).encode()
    sys.stdout.buffer.write(line + b"\n")


def _finite(value: object) -> object:
    """With null for a number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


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
