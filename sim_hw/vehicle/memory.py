"""Faults of non-volatile memory, aboard and at the trackside. They act on the real file."""

import contextlib
from pathlib import Path

from msgspec import structs

from firmware_py.model.stored import StoredPosition


class Memory:
    role = "memory"
    unit = 0

    def __init__(self) -> None:
        self.path: Path | None = None
        self._faults: dict[str, float] = {}
        self._true = self._shown = b""

    def set_faults(self, faults: dict[str, float], now_ns: int) -> None:
        changed, self._faults = faults != self._faults, faults
        if changed:
            self._act()

    def update(self) -> None:
        if self._faults:
            self._act()

    def as_read(self, record: bytes) -> bytes:
        faults = self._faults
        if "off" in faults:
            return b"\0" * len(record)
        if "garbage" in faults:  # torn
            return record[: len(record) // 2]
        with contextlib.suppress(ValueError):
            stored, by_m = StoredPosition.unpack(record), faults.get("wrong", 0.0)
            return structs.replace(
                stored,
                train=stored.train ^ 2 * ("foreign" in faults),
                position_m=stored.position_m + by_m,
                low_m=stored.low_m + by_m,
                high_m=stored.high_m + by_m,
            ).pack()
        return record

    def _act(self) -> None:
        if self.path is None:
            return
        with contextlib.suppress(OSError), self.path.open("r+b") as file:
            if (found := file.read()) != self._shown:
                self._true = found
            self._shown = self.as_read(self._true)
            if self._shown != found:
                file.seek(0)
                file.write(self._shown)
                file.truncate()
