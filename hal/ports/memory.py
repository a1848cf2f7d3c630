"""A serial wire in memory, for lockstep."""

from hal.ports.base import MAX_READ_BYTES


class MemoryPort:
    """One end of a wire in memory. What it writes can be read at the other end at once."""

    def __init__(self) -> None:
        self.up = True
        self._inbox = b""
        self._peer = self

    @classmethod
    def pair(cls) -> tuple["MemoryPort", "MemoryPort"]:
        near, far = cls(), cls()
        near._peer, far._peer = far, near
        return near, far

    def read(self) -> bytes:
        data = self._inbox
        if data:
            data, self._inbox = data[:MAX_READ_BYTES], data[MAX_READ_BYTES:]
        return data

    def write(self, data: bytes) -> None:
        if self.up:
            self._peer._inbox += data

    def set_plugged(self, plugged: bool) -> None:
        for end in (self, self._peer):
            if end.up != plugged:
                end.up, end._inbox = plugged, b""

    def close(self) -> None:
        self.set_plugged(False)
