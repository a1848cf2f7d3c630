"""Sensor logs: CSV, or the bytes of a GNSS receiver."""

import contextlib
import itertools
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from msgspec.structs import astuple

from footplate._errors import InputError
from footplate._files.sensor_logs import table
from footplate._files.sensor_logs.log import PART_ROWS, SensorLog, has_readings
from footplate._files.text import STANDARD_INPUT, joined, name_of, read_blocks, read_bytes

__all__ = ["SensorLog", "Spool", "head_of", "load_log", "read_parts", "spooled"]

_HEAD_BYTES = 64 * 1024
_RECEIVER = re.compile(rb"\$[A-Z]{2}(GGA|RMC|GLL|GNS|GSA|GSV),|\xb5\x62\x01")
_DAY_S = 86_400
_ROW = np.dtype((np.float64, len(SensorLog.__struct_fields__)))


def head_of(path: Path) -> bytes:
    """A file's first bytes. Empty if it cannot be read, or is a pipe that reading would use up."""
    try:
        if path == STANDARD_INPUT or not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return b""


def load_log(path: Path) -> SensorLog:
    return SensorLog(*np.hstack([astuple(part) for part in read_parts(path)]))


def read_parts(path: Path) -> Iterator[SensorLog]:
    try:
        if _is_capture(head_of(path)):
            yield _of_capture(read_bytes(path))
            return
        blocks = read_blocks(path)
        head = next(blocks)
        if _is_capture(head[:_HEAD_BYTES].encode()):
            blocks = itertools.chain([head], blocks)
            pieces = (block.replace("\n", "\r\n").encode() for block in blocks)
            yield _of_capture(joined(pieces, path))
        else:
            yield from table.parse(head, blocks)
    except ValueError as error:
        raise InputError(f"{name_of(path)}: {error}") from None


def _is_capture(head: bytes) -> bool:
    return bool(_RECEIVER.search(head)) and not table.find_header(head.decode("latin-1"))


def _of_capture(data: bytes) -> SensorLog:
    """Time runs from the first stamp. It stands still where the stamp is missing or falls."""
    from footplate._files.gnss_captures import read_epochs

    rows: list[tuple[float | None, ...]] = []
    last_s, time_s = None, 0.0
    for epoch in read_epochs(data):
        fix: tuple[float | None, ...] = (None,) * 4
        if epoch.utc_s is not None:
            stamp_s = epoch.utc_s + _DAY_S * epoch.day
            time_s += 0.0 if last_s is None else max(stamp_s - last_s, 0.0)
            last_s = stamp_s
            fix = epoch.latitude_deg, epoch.longitude_deg, epoch.satellites, epoch.hdop
        rows.append((time_s, None, None, *fix))
    if not rows:
        raise ValueError("the capture holds no whole epoch; record for longer")
    return SensorLog(*np.array(rows, dtype=np.float64).T)


class Spool:
    """A log that is checked whole before its first row is used, and waits on disk meanwhile."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._file = file
        self.rows, self.first_s, self.has_fixes = 0, 0.0, False
        for part in read_parts(path):
            if not self.rows:
                self.first_s = float(part.time_s[0])
            self.rows += len(part)
            self.has_fixes |= has_readings(part.latitude)
            file.write(np.column_stack(astuple(part)).tobytes())

    def parts(self) -> Iterator[SensorLog]:
        self._file.seek(0)
        while data := self._file.read(PART_ROWS * _ROW.itemsize):
            yield SensorLog(*np.frombuffer(data, _ROW).T)


@contextlib.contextmanager
def spooled(path: Path) -> Iterator[Spool]:
    with tempfile.TemporaryFile() as file:
        yield Spool(path, file)
