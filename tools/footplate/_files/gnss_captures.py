"""The bytes of a GNSS receiver, as saved from its port."""

import codecs
from collections.abc import Iterable, Iterator
from pathlib import Path

from footplate._errors import InputError
from footplate._files.text import name_of, opened
from hal.protocols.gnss import Assembler, Epoch, Reader

CHUNK_BYTES = 64 * 1024
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def read_epochs(data: bytes) -> Iterator[Epoch]:
    chunks = (data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES))
    return iter(Capture(chunks))


def read_chunks(path: Path) -> Iterator[bytes]:
    """Each as soon as it is there, so that a pipe from a receiver works."""
    empty = True
    with opened(path) as file:
        while chunk := file.read1(CHUNK_BYTES):
            empty = False
            yield chunk
    if empty:
        raise InputError(f"{name_of(path)}: is empty; save a receiver's bytes into it")


class Capture:
    """The epochs of a stream, each as soon as it is whole."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = chunks
        self._assembler = Assembler()
        self._reader = Reader()

    def __iter__(self) -> Iterator[Epoch]:
        for chunk in _narrowed(self._chunks):
            yield from map(self._reader.read, self._assembler.feed(chunk))
        yield from map(self._reader.read, self._assembler.end())

    @property
    def damaged_messages(self) -> int:
        return self._assembler.deframer.errors + self._reader.errors


def _narrowed(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """PowerShell saves sentences as UTF-16, in which every other byte is zero."""
    wide = None
    for chunk in chunks:
        if wide is None:
            # Binary messages may begin with the same mark by chance.
            wide = chunk.startswith(_UTF16_MARKS) and b"$\0G\0" in chunk
        yield chunk.replace(b"\0", b"") if wide else chunk
