"""Keeps a log on disk, so that it is checked whole before its first row is used."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from msgspec.structs import astuple

from footplate._files.sensor_logs.log import PART_ROWS, SensorLog, has_readings

_FIELDS = SensorLog.__struct_fields__
_ROW_BYTES = 8 * len(_FIELDS)


class Spool:
    """A log's rows in a temporary file, and the factor that each column is given with."""

    def __init__(self, parts: Iterator[SensorLog], file: IO[bytes]) -> None:
        self._file = file
        self._factors = np.ones(len(_FIELDS))
        self._filled: set[str] = set()
        self.rows, self._last_s = 0, 0.0
        for part in parts:
            self.rows, self._last_s = self.rows + len(part), float(part.time_s[-1])
            self._filled |= {name for name in _FIELDS if has_readings(getattr(part, name))}
            file.write(np.column_stack(astuple(part)).tobytes())

    @property
    def first_s(self) -> float:
        return float(next(self.parts()).time_s[0])

    @property
    def span_s(self) -> float:
        return self._last_s * float(self._factors[0]) - self.first_s

    def has(self, field: str) -> bool:
        return field in self._filled

    def scale(self, field: str, factor: float) -> None:
        self._factors[_FIELDS.index(field)] *= factor

    def leave_out(self, field: str) -> None:
        self.scale(field, np.nan)
        self._filled.discard(field)

    def parts(self) -> Iterator[SensorLog]:
        self._file.seek(0)
        while data := self._file.read(PART_ROWS * _ROW_BYTES):
            yield SensorLog(*(np.frombuffer(data).reshape(-1, len(_FIELDS)) * self._factors).T)
