"""Non-volatile memory: one record in one file."""

import os
from pathlib import Path

_MAX_BYTES = 4096


class FileStore:
    """The file in which a record outlasts a power-down."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def write(self, record: bytes) -> None:
        """All of it or none of it, whenever the power goes. Raises OSError."""
        draft = self.path.with_name(f".{self.path.name}.draft")
        with draft.open("wb") as file:
            file.write(record)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)
        self._sync_folder()

    def take(self) -> bytes:
        """The record, which is then gone. One that cannot be put out of use is not given."""
        try:
            with self.path.open("rb") as file:
                record = file.read(_MAX_BYTES)
            self.path.replace(self.path.with_name(f"{self.path.name}.used"))
            self._sync_folder()
        except OSError:
            return b""
        return record

    def _sync_folder(self) -> None:
        if os.name == "posix":
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
