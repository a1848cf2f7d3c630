"""A recording's pictures, compressed in memory, and found again by their time."""

import bisect
import threading
import zlib
from array import array

_PICTURES_A_BLOCK = 100  # neighbours are nearly alike, so they shrink well together


class SnapshotCache:
    """Pictures in order of time. One thread may add them while another looks them up."""

    def __init__(self) -> None:
        self._times_ns = array("q")
        self._blocks: list[bytes] = []
        self._open: list[bytes] = []
        self._unpacked: tuple[int, list[bytes]] = -1, []
        self._lock = threading.Lock()

    @property
    def length_ns(self) -> int:
        return self._times_ns[-1] if self._times_ns else 0

    def add(self, time_ns: int, picture: bytes) -> None:
        """Time must not run backwards, and the picture is one line."""
        with self._lock:
            self._times_ns.append(time_ns)
            self._open.append(picture)
            if len(self._open) == _PICTURES_A_BLOCK:
                self._blocks.append(zlib.compress(b"\n".join(self._open), 1))
                self._open = []

    def at(self, time_ns: int) -> tuple[bytes, int, int]:
        """The last picture up to `time_ns` (or the first), its time, and the time of the next."""
        with self._lock:
            times_ns = self._times_ns
            if not times_ns:
                return b"null", 0, 0
            index = max(bisect.bisect(times_ns, time_ns) - 1, 0)
            block, place = divmod(index, _PICTURES_A_BLOCK)
            next_ns = times_ns[min(index + 1, len(times_ns) - 1)]
            return self._pictures(block)[place], times_ns[index], next_ns

    def _pictures(self, block: int) -> list[bytes]:
        if block == len(self._blocks):
            return self._open
        if block != self._unpacked[0]:
            self._unpacked = block, zlib.decompress(self._blocks[block]).split(b"\n")
        return self._unpacked[1]
