"""Writes a recording. A frame only puts messages on a queue; the disk is written between frames."""

import contextlib
import itertools
import threading
import time
from collections import deque
from pathlib import Path
from typing import BinaryIO

import msgspec

from firmware_py.model.state import State
from footplate._errors import InputError
from footplate._recording import location
from footplate._recording.chunks import ChunkWriter
from footplate._recording.format import FORMAT, TOPICS, Answer, Gap, Header, Message, WallClock
from footplate._recording.schemas import json_schema, plain_schema

_WRITE_EVERY_FRAMES = 5
_FLUSH_EVERY_NS = 500_000_000
_MAX_QUEUED = 100_000  # about four minutes
_FILE_NAME = "run.mcap"


class Recorder:
    """Queues messages and writes them to one file. If the queue fills, it records a gap.

    A failure of the disk never reaches the frame: it is left in `problem`.
    """

    def __init__(self, file: BinaryIO, header: Header, in_background: bool) -> None:
        """With `in_background` a thread writes. Lockstep has no deadline, so it can wait."""
        self.problem = ""
        self._file = file
        self._queue: deque[Message] = deque()
        self._gap: Gap | None = None
        self._writer = ChunkWriter(file, msgspec.json.Encoder().encode)
        track_map = header.configuration.track_map
        self._map = track_map if track_map and track_map.positions_m else None
        self._write_every_ns = (
            _WRITE_EVERY_FRAMES * header.frame_ns if in_background else _FLUSH_EVERY_NS
        )
        self._written_ns = self._flushed_ns = 0
        self._failed = self._closing = False
        self._wake = threading.Event()
        self._begin(header)
        self._thread = (
            threading.Thread(target=self._serve, name="recorder") if in_background else None
        )
        if self._thread:
            self._thread.start()

    def add(self, message: Message) -> None:
        if self._gap is None and len(self._queue) < _MAX_QUEUED:
            self._queue.append(message)
            return
        gap = self._gap = self._gap or Gap(message.time_ns, message.time_ns, 0)
        gap.until_ns, gap.messages = max(gap.until_ns, message.time_ns), gap.messages + 1

    def between_frames(self, now_ns: int) -> None:
        if self._gap is not None and len(self._queue) < _MAX_QUEUED // 2:
            self._mark_gap(self._gap)
        if now_ns - self._written_ns >= self._write_every_ns:
            self._written_ns = now_ns
            if self._thread:
                self._wake.set()
            else:
                self._write_queue()

    def close(self, last: Message) -> None:
        if self._gap is not None:
            self._mark_gap(self._gap)
        self._queue.append(last)
        if self._thread:
            self._closing = True
            self._wake.set()
            self._thread.join()
        self._write_queue()
        try:
            if not self._failed:
                self._writer.finish()
        except OSError as error:
            self._fail(error)
        with contextlib.suppress(OSError):
            self._file.close()

    def _begin(self, header: Header) -> None:
        writer = self._writer
        try:
            facts = {"format": FORMAT, "version": header.version, "seed": header.seed}
            texts = {key: str(value) for key, value in facts.items()}
            writer.start(f"footplate {header.version}")
            writer.add_metadata("footplate", texts)
            for kind, topic in TOPICS.items():
                if kind is not Answer or header.algorithms:
                    self._add_channel(kind, topic, f"footplate.{kind.__name__}")
            if self._map:
                self._add_channel(location.LocationFix, location.TOPIC, location.SCHEMA_NAME)
            writer.add_messages([header])
            writer.flush()
        except OSError as error:
            self._fail(error)

    def _add_channel(self, kind: type, topic: str, name: str) -> None:
        exact = {"exact_schema": json_schema(kind).decode()}
        self._writer.add_channel(kind, topic, name, plain_schema(kind), exact)

    def _mark_gap(self, gap: Gap) -> None:
        self.problem = (
            self.problem or f"it has a gap from {gap.time_ns / 1e9:.2f} s: the disk was slow"
        )
        self._queue.append(gap)
        self._gap = None

    def _serve(self) -> None:
        while self._wake.wait() and not self._closing:
            self._wake.clear()
            self._write_queue()

    def _write_queue(self) -> None:
        queue, writer = self._queue, self._writer
        if self._failed:
            queue.clear()
            return
        taken = [queue.popleft() for _ in range(len(queue))]
        due = self._written_ns - self._flushed_ns >= _FLUSH_EVERY_NS
        try:
            if taken and type(first := taken[0]) is WallClock:  # viewers list metadata
                writer.add_metadata("wall_clock", {"started_utc": first.utc})
            if due and self._map:
                self._add_location(taken)
            writer.add_messages(taken)
            if due:
                self._flushed_ns = self._written_ns
                writer.flush()
        except OSError as error:
            self._fail(error)

    def _add_location(self, taken: list[Message]) -> None:
        state = next((one for one in taken if type(one) is State), None)
        if self._map and state and (fix := location.location_fix(state, self._map)):
            self._writer.add_messages([fix])

    def _fail(self, error: OSError) -> None:
        self._failed = True
        self.problem = f"it ends at {self._flushed_ns / 1e9:.1f} s: {error.strerror or error}"


def create_file(out: Path | None, scenario_name: str) -> tuple[Path, BinaryIO]:
    """In `out`, or else in a new folder under runs/. No recording is ever overwritten."""
    try:
        if out is None:
            out = new_folder(scenario_name)
        out.mkdir(parents=True, exist_ok=True)
        return out / _FILE_NAME, (out / _FILE_NAME).open("xb")
    except OSError as error:
        if out is not None and (out / _FILE_NAME).exists():
            raise InputError(
                f"{out / _FILE_NAME}: already holds a run; give --out a new folder"
            ) from None
        raise InputError(
            f"{out or 'runs'}: cannot record there ({error.strerror}); give --out a writable folder"
        ) from None


def new_folder(scenario_name: str) -> Path:
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{scenario_name}"
    Path("runs").mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path("runs", name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
