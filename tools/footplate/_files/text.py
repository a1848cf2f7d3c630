"""The one way that text gets in, however it was saved."""

import codecs
import contextlib
import io
import itertools
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import cast

from footplate._errors import InputError
from footplate._files import code_pages, compression

MAX_BYTES = 64 * 1024 * 1024
HEAD_BYTES = 64 * 1024
DAMAGE = "\u2400"
STANDARD_INPUT = Path("-")

_BLOCK_BYTES = 256 * 1024
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a spreadsheet or ZIP archive; save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet or Word file; save it as CSV or plain text"),
    (b"{\\rtf", "rich text; save it as plain text"),
)


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def read_text(path: Path) -> str:
    """The text, with every line ending in a line feed."""
    data = b"".join(_with_single_bytes([read_bytes(path)], path))
    text = _tidy(_decode(data).rstrip("\0"))  # a power cut leaves zeros at the end
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name_of(path)}: line {line} holds a zero byte, so this is not a text file; "
            "check the name, or remove the byte"
        )
    return text


def read_bytes(path: Path) -> bytes:
    with opened(path) as file:
        return joined([file.read(MAX_BYTES + 1)], path)


def head_of(path: Path) -> bytes:
    """A file's first bytes. Empty if it cannot be read, or is a pipe that reading would use up."""
    with contextlib.suppress(InputError, OSError, ValueError):
        if path != STANDARD_INPUT and path.is_file():
            with opened(path) as file:
                return file.read(HEAD_BYTES)
    return b""


def text_of_head(head: bytes) -> str:
    """Enough to tell a file's kind by. It may end in the middle of a character."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark))
    text = head.decode(next(marked, None) or _unmarked_encoding(head), errors="replace")
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", ""))


def joined(pieces: Iterable[bytes], path: Path) -> bytes:
    """For what must be held whole, and so has a size limit."""
    data = bytearray()
    for piece in pieces:
        data += piece
        if len(data) > MAX_BYTES:
            raise InputError(f"{name_of(path)}: is larger than {MAX_BYTES >> 20} MiB; split it")
    return bytes(data)


def read_blocks(path: Path) -> Iterator[str]:
    """As `read_text`, but in blocks of whole lines, for a log of any size.

    The zeros that a power cut leaves in the middle become `DAMAGE`, and spoil only their own row.
    """
    line, rest = 1, b""
    with opened(path) as file:
        for piece in _with_single_bytes(iter(lambda: file.read(_BLOCK_BYTES), b""), path):
            data = rest + piece
            # A return at the very end may be the first half of a line's ending.
            cut = max(data.rfind(b"\n"), data.rstrip(b"\r").rfind(b"\r")) + 1
            rest = data[cut:]
            if len(rest) > MAX_BYTES:
                raise InputError(f"{name_of(path)}: line {line} has no end; check the name")
            if cut:
                yield (block := _tidy(_marked(_decode(data[:cut]))))
                line += block.count("\n")
    yield _tidy(_marked(_decode(rest).rstrip("\0")))


def _marked(text: str) -> str:
    return re.sub("\0+", DAMAGE, text)


def _tidy(text: str) -> str:
    # Files that were joined end to end have byte-order marks in the middle.
    text = text.removesuffix("\x1a").replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """The file's bytes, unpacked if it is compressed."""
    try:
        with contextlib.ExitStack() as stack:
            file = (
                sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(path.open("rb"))
            )
            yield stack.enter_context(compression.unpacked(cast(io.BufferedIOBase, file)))
    except compression.DamagedError as error:
        raise InputError(f"{name_of(path)}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
        raise InputError(
            f"{name_of(path)}: cannot be read ({reason}); name a readable file"
        ) from None


def _with_single_bytes(pieces: Iterable[bytes], path: Path) -> Iterator[bytes]:
    """Turns UTF-16 and UTF-32 into UTF-8, and leaves the rest as it is."""
    pieces = iter(pieces)
    head = next(pieces, b"")
    for mark, problem in _NOT_TEXT:
        if head.startswith(mark):
            raise InputError(f"{name_of(path)}: this is {problem}")
    marked = (name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark))
    encoding = next(marked, None) or _unmarked_encoding(head)
    if encoding == "utf-8":
        yield from itertools.chain([head], pieces)
        return
    decoder, read = codecs.getincrementaldecoder(encoding)(), 0
    for piece in itertools.chain([head], pieces, [b""]):
        read += len(piece)
        try:
            yield decoder.decode(piece, final=not piece).encode()
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name_of(path)}: this is not a text file, or it is {encoding.upper()} that is "
                f"damaged at byte {read - len(error.object) + error.start}; save it as UTF-8"
            ) from None


def _decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return code_pages.decode(data.removeprefix(codecs.BOM_UTF8))


def _unmarked_encoding(data: bytes) -> str:
    """Text that is mostly ASCII shows UTF-16 by a zero in every other byte."""
    head = data[:4096].rstrip(b"\0")
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 4 else "utf-8"
