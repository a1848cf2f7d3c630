"""Compressed files, read as what they hold."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, cast

_STREAMS = (
    (re.compile(rb"\x1f\x8b\x08"), "gzip", gzip.open),
    (re.compile(rb"BZh\d1AY&SY"), "bzip2", bz2.open),
    (re.compile(rb"\xfd7zXZ\0"), "xz", lzma.open),
)
_MARK_BYTES = 10
_ZIP = b"PK\x03\x04"
# RuntimeError is how a ZIP archive asks for its password.
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class DamagedError(Exception):
    """The text says what is wrong, and the remedy."""


@contextlib.contextmanager
def unpacked(file: io.BufferedIOBase) -> Iterator[io.BufferedIOBase]:
    """A file that is not compressed is given as it is."""
    mark = _peek(file)
    for pattern, name, opener in _STREAMS:
        if pattern.match(mark):
            with _naming_damage(name), opener(cast(IO[bytes], file)) as inner:
                yield inner
            return
    if mark.startswith(_ZIP) and file.seekable() and (member := _only_member(file)):
        with _naming_damage("ZIP"), zipfile.ZipFile(file) as archive, archive.open(member) as one:
            yield cast(io.BufferedIOBase, one)
        return
    yield file


def _peek(file: io.BufferedIOBase) -> bytes:
    if isinstance(file, io.BufferedReader):
        return bytes(file.peek(_MARK_BYTES))
    mark = file.read(_MARK_BYTES)
    file.seek(-len(mark), io.SEEK_CUR)
    return mark


def _only_member(file: io.BufferedIOBase) -> str | None:
    """The one file of an archive, or the KML among a KMZ's pictures."""
    try:
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
    except _DAMAGE:
        names = []
    file.seek(0)
    names = [name for name in names if name.lower().endswith(".kml")] or names
    return names[0] if len(names) == 1 else None


@contextlib.contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DamagedError(
            f"this is {name} that cannot be unpacked ({error}); unpack it, or copy it again"
        ) from None
