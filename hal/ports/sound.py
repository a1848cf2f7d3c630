"""Sound cards and WAV files as byte ports.

They give the coil's blocks in HDLC frames, so that a recording holds them like any other bytes.
"""

import contextlib
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.ports.base import PortError
from hal.protocols import hdlc, payloads
from hal.settings import SoundCardSettings, WavSettings

_BLOCK_S = 0.01
_BLOCK_SAMPLES = 960
_KEPT_BLOCKS = 10  # after a stall, anything older is a gap
_RETRY_S = 0.5

Counts = NDArray[np.int16]


class _SoundPort(ABC):
    """Base of the sound sources: gives their samples as framed blocks of bytes."""

    up = True

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz

    @abstractmethod
    def _blocks(self) -> list[tuple[int, Counts]]:
        """What is new, each with the number of its first sample."""

    def read(self) -> bytes:
        blocks = (
            payloads.Coil(
                (first + start) & 0xFFFF_FFFF,
                self._rate_hz,
                counts[start : start + _BLOCK_SAMPLES].astype("<i2").tobytes(),
            )
            for first, counts in self._blocks()
            for start in range(0, len(counts), _BLOCK_SAMPLES)
        )
        return b"".join(hdlc.encode(payloads.encode_coil(block)) for block in blocks)

    def write(self, data: bytes) -> None:
        """Sound goes one way."""
        return


class WavPort(_SoundPort):
    """Plays a sound file once, at its own pace, from the first read."""

    def __init__(self, settings: WavSettings, now_s: Callable[[], float] = time.monotonic) -> None:
        import soundfile

        try:
            frames, rate_hz = soundfile.read(settings.file, dtype="float32", always_2d=True)
        except (OSError, RuntimeError) as error:
            raise PortError(f"cannot read {settings.file} ({error}); name a WAV file") from error
        if settings.channel > frames.shape[1]:
            raise PortError(f"{settings.file} has {frames.shape[1]} channels; choose among them")
        if rate_hz not in payloads.COIL_RATES_HZ:
            raise PortError(f"{settings.file} is sampled at {rate_hz} Hz; use 8 to 192 kHz")
        super().__init__(rate_hz)
        scaled = np.nan_to_num(frames[:, settings.channel - 1]) * 32768
        self._counts = scaled.round().clip(-32768, 32767).astype(np.int16)
        self._now_s = now_s
        self._began_s: float | None = None
        self._played = 0

    def close(self) -> None:
        self.up = False

    def _blocks(self) -> list[tuple[int, Counts]]:
        now_s = self._now_s()
        self._began_s = now_s if self._began_s is None else self._began_s
        due = round((now_s - self._began_s) * self._rate_hz)
        first = max(self._played, due - round(_KEPT_BLOCKS * _BLOCK_S * self._rate_hz))
        self._played = due
        return [(first, self._counts[first:due])]


class SoundCardPort(_SoundPort):
    """Records one channel of a sound card."""

    def __init__(self, settings: SoundCardSettings) -> None:
        super().__init__(settings.rate_hz)
        self._settings = settings
        self._heard: deque[tuple[int, Counts]] = deque(maxlen=_KEPT_BLOCKS)
        self._next_sample = 0
        self._open()
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep_open, name="reopen sound", daemon=True)
        self._keeper.start()

    def close(self) -> None:
        self._closing.set()
        self._keeper.join()
        self._stream.close()

    def _blocks(self) -> list[tuple[int, Counts]]:
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def _hear(self, frames: Counts, count: int, _times: Any, status: Any) -> None:
        if status.input_overflow:
            self._next_sample += count  # the card does not say how many it dropped
        self._heard.append((self._next_sample, frames[:, self._settings.channel - 1].copy()))
        self._next_sample += count

    def _keep_open(self) -> None:
        while not self._closing.wait(_RETRY_S):
            if not self._stream.active:
                self.up = False
                self._next_sample += round(_RETRY_S * self._rate_hz)
                self._stream.close()
                with contextlib.suppress(PortError):
                    self._open()

    def _open(self) -> None:
        settings = self._settings
        try:
            import sounddevice
        except (ImportError, OSError) as error:
            raise PortError(
                f"a sound card needs sounddevice and PortAudio ({error}); install footplate[audio]"
            ) from error
        try:
            self._stream = sounddevice.InputStream(
                device=settings.device,
                samplerate=settings.rate_hz,
                channels=settings.channel,
                dtype="int16",
                blocksize=round(_BLOCK_S * settings.rate_hz),
                latency="low",
                callback=self._hear,
            )
            self._stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            raise PortError(
                f"cannot open the sound card ({error}); `python -m sounddevice` lists them"
            ) from error
        self.up = True
