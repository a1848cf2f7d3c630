"""Replays a recording from end to end, in constant memory."""

from pathlib import Path
from typing import Any

from msgspec import Struct

from footplate import __version__
from footplate._recording.format import Boot, End, Frame, Gap, Header
from footplate._recording.reader import NoHeaderError, Recording
from footplate._replay.comparing import Comparer, Mismatch
from footplate._replay.player import Player
from footplate._replay.recorded_frames import Take, takes


class Difference(Struct):
    frame: int  # counted from 0 through the whole recording
    time_s: float
    field: str
    recorded: Any
    replayed: Any


class Change(Struct):
    """All the differences in one field."""

    first: Difference
    last_frame: int
    frames: int = 1
    largest: float | None = None  # where both sides are numbers


class Replay(Struct, kw_only=True):
    """What `--json` prints."""

    identical: bool = False
    cycles: int = 0
    truncated: bool = False
    first_difference: Difference | None = None
    problem: str = ""  # why not all of the run was compared
    recorded_version: str | None = None
    version: str = __version__
    boots: int = 0
    differing_cycles: int = 0
    changes: list[Change] = []
    fields_not_compared: list[str] = []


def replay(path: Path) -> Replay:
    try:
        recording = Recording(path)
    except NoHeaderError:
        return Replay(truncated=True, problem="the recording breaks off before its header")
    replayer = _Replayer(recording.header)
    result = replayer.result
    for item in takes(recording):
        replayer.accept(item)
        if result.problem:
            break
    if recording.problem:
        replayer.stop(f"the recording {recording.problem}")
    return replayer.finish()


class _Replayer:
    def __init__(self, header: Header) -> None:
        self.result = Replay(recorded_version=header.version)
        self._header = header
        self._comparer = Comparer()
        self._changes: dict[str, Change] = {}
        self._boot: Boot | None = None
        self._player: Player | None = None

    def accept(self, item: Boot | Take | Gap | End) -> None:
        if isinstance(item, Take):
            self._compare(item)
        elif isinstance(item, Boot):
            self._boot, self._player = item, None
            self.result.boots += 1
        elif isinstance(item, Gap):
            self.stop(
                f"the recording lacks {item.messages} messages from {item.time_ns / 1e9:.2f} s, "
                "and nothing after a gap can be replayed"
            )
        elif item.frames > self.result.cycles:
            self.stop(f"the recording holds {self.result.cycles} of the run's {item.frames} frames")

    def stop(self, problem: str) -> None:
        self.result.truncated, self.result.problem = True, problem

    def finish(self) -> Replay:
        result = self.result
        result.changes = list(self._changes.values())
        result.first_difference = result.changes[0].first if result.changes else None
        result.fields_not_compared = sorted(self._comparer.unshared_fields)
        result.identical = result.cycles > 0 and not result.changes
        return result

    def _compare(self, take: Take) -> None:
        if self._boot is None:
            self.stop("the recording has no /boot before its first frame")
            return
        try:
            self._player = self._player or Player(self._header, self._boot, take.frame)
            outputs, failure = self._player.play(take.frame)
        except Exception as error:  # this version may refuse what an earlier one took
            outputs, failure = None, error
        mismatches = list(self._comparer.mismatches(take, outputs)) if outputs else []
        if failure and (mismatches or not outputs):  # otherwise the run ended in the same way
            mismatches.insert(0, Mismatch("exception", None, repr(failure)))
            self.result.problem = "the controller raised an exception"
        for mismatch in mismatches:
            self._note(mismatch, take.frame)
        self.result.differing_cycles += bool(mismatches)
        self.result.cycles += 1

    def _note(self, mismatch: Mismatch, frame: Frame) -> None:
        number, (field, recorded, replayed) = self.result.cycles, mismatch
        if field not in self._changes:
            first = Difference(number, frame.time_ns / 1e9, field, recorded, replayed)
            self._changes[field] = Change(first, number)
        change = self._changes[field]
        change.frames += number != change.last_frame
        change.last_frame = number
        if {type(recorded), type(replayed)} <= {int, float}:
            change.largest = max(change.largest or 0.0, abs(replayed - recorded))
