"""WAV files, as recorders write them."""

import contextlib
import io
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from footplate._errors import InputError
from footplate._files import kinds
from footplate._files.text import STANDARD_INPUT, name_of

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}  # bytes in a sample
_BYTE_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">"}
_READ_BYTES = 1 << 18
_UNKNOWN_LENGTH = 0x7FFF0000  # recorders write this or more when they cannot know
_LONGEST_TRAILER_BYTES = 1 << 24
_ID3_TAGS = (b"ID3\x02", b"ID3\x03", b"ID3\x04")


@contextlib.contextmanager
def open_wav(path: Path) -> Iterator["Wav"]:
    if path == STANDARD_INPUT:
        yield Wav(cast(io.BufferedIOBase, sys.stdin.buffer), name_of(path))
        return
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the name") from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}); name a readable file") from None
    with file:
        with kinds.expecting(path, kinds.SOUND):
            wav = Wav(file, name_of(path))
        yield wav


class Wav:
    """WAV, read as it arrives.

    A recorder that writes to a pipe, or that is killed, leaves a wrong length in the header.
    libsndfile believes a length of 0, so the chunks are walked here.
    """

    def __init__(self, stream: io.BufferedIOBase, name: str) -> None:
        self._stream, self.name = stream, name
        self.rate_hz = self.channels = self._width = self._encoding = 0
        self.is_cut_short = False  # known once all blocks are read
        start = self._read(12)
        if start[:4] not in _BYTE_ORDERS or start[8:] != b"WAVE":
            problem = "this is not a WAV file" if start else "is empty"
            raise InputError(f"{name}: {problem}; give a recording saved as WAV")
        self._order = _BYTE_ORDERS[start[:4]]
        self._data_bytes = self._read_header()

    def blocks(self, channel: int) -> Iterator[NDArray[np.float64]]:
        """One channel, counted from 0. Full scale is 1."""
        frame_bytes, pending = self.channels * self._width, b""
        for piece in self._data():
            pending += piece
            whole = len(pending) - len(pending) % frame_bytes
            frames = np.frombuffer(pending, np.uint8, whole).reshape(-1, self.channels, self._width)
            yield self._values(frames[:, channel])
            pending = pending[whole:]

    def _read_header(self) -> int:
        """Stops at the first sample, and returns how many bytes of them are promised."""
        long_size = 0
        while len(head := self._read(8)) == 8:
            kind, size = struct.unpack(f"{self._order}4sI", head)
            if kind == b"data" and self.channels:
                return int(long_size or (size if size < _UNKNOWN_LENGTH else 0))
            body = b"".join(piece[:40] for piece in self._pieces(size + size % 2, whole=True))
            if kind == b"fmt " and len(body) >= 16:
                self._read_format(body)
            elif kind == b"ds64" and len(body) >= 16:
                long_size = max(struct.unpack_from("<q", body, 8)[0], 0)
        raise InputError(f"{self.name}: its WAV header is damaged or cut short; save it again")

    def _read_format(self, body: bytes) -> None:
        fields = struct.unpack_from(f"{self._order}HHIIHH", body)
        self._encoding, self.channels, self.rate_hz, _, frame_bytes, bits = fields
        if self._encoding == _EXTENSIBLE and len(body) >= 28:
            self._encoding = struct.unpack_from(f"{self._order}I", body, 24)[0]
        self._width = max(frame_bytes // max(self.channels, 1), (bits + 7) // 8)
        if self._width not in _WIDTHS.get(self._encoding, ()):
            raise InputError(
                f"{self.name}: has {bits}-bit samples in WAV encoding {self._encoding}, which is "
                "not supported; save it as 16-bit, 24-bit or float PCM"
            )

    def _data(self) -> Iterator[bytes]:
        """Samples run on past the promised length, unless another chunk begins there."""
        left = self._data_bytes
        for piece in self._pieces(left):
            left -= len(piece)
            yield piece
        self.is_cut_short = left > 0
        after = self._read(9)
        is_over = len(after) < 9 or any(self._begins_chunk(after[pad:]) for pad in (0, 1))
        if not (is_over and self._data_bytes):
            yield after
            yield from self._pieces(sys.maxsize)

    def _begins_chunk(self, head: bytes) -> bool:
        kind, size = struct.unpack_from(f"{self._order}4sI", head)
        is_named = kind.replace(b"_", b"").rstrip().isalnum()
        return (is_named and size < _LONGEST_TRAILER_BYTES) or kind in _ID3_TAGS

    def _values(self, samples: NDArray[np.uint8]) -> NDArray[np.float64]:
        """`samples` has a row of bytes for each."""
        if self._order == ">":
            samples = samples[:, ::-1]
        if self._encoding == _FLOAT:
            with np.errstate(invalid="ignore"):  # a signalling NaN
                return samples.copy().view(f"<f{self._width}")[:, 0].astype(np.float64)
        if self._width == 1:
            return samples[:, 0].astype(np.float64) / 128 - 1
        widened = np.zeros((len(samples), 4), np.uint8)
        widened[:, 4 - self._width :] = samples
        return widened.view("<i4")[:, 0].astype(np.float64) / 2**31

    def _pieces(self, count: int, whole: bool = False) -> Iterator[bytes]:
        while count and (piece := self._read(min(count, _READ_BYTES), whole)):
            count -= len(piece)
            yield piece

    def _read(self, count: int, whole: bool = True) -> bytes:
        """Unless `whole`, only what has arrived so far."""
        try:
            return self._stream.read(count) if whole else self._stream.read1(count)
        except OSError as error:
            raise InputError(
                f"{self.name}: cannot be read ({error.strerror}); name a readable file"
            ) from None
