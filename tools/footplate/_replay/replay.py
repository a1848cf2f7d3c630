"""Replays a recording from end to end, in constant memory."""

from pathlib import Path
from typing import Any

from msgspec import Struct, structs

from firmware_py.health.self_tests import checksum
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate import __version__
from footplate._algorithms.choice import Choice
from footplate._recording.format import Answer, Boot, End, Frame, Gap, Header
from footplate._recording.reader import NoHeaderError, Recording
from footplate._recording.replay_ports import ReplayPorts
from footplate._replay.algorithms import for_replay
from footplate._replay.comparing import Comparer, Mismatch, Outputs
from footplate._replay.recorded_frames import RecordedFrame, recorded_frames
from footplate._running.onboard import Onboard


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
    needs: dict[str, str] = {}  # the user's algorithms that drove the run and were not given
    notes: list[str] = []


def replay(path: Path, estimator: str | None = None, supervisor: str | None = None) -> Replay:
    """A recording names the user's algorithms, but code is run only if the caller names it."""
    try:
        recording = Recording(path)
    except NoHeaderError:
        return Replay(truncated=True, problem="the recording breaks off before its header")
    if recording.header.other_controller:
        return Replay(
            recorded_version=recording.header.version,
            problem="another controller made this run, and Footplate cannot repeat its decisions; "
            "`footplate report` and `footplate display` show what it did",
        )
    found = for_replay(recording.header.algorithms, estimator, supervisor)
    replayer = _Replayer(recording.header, found.choice)
    result = replayer.result
    result.needs, result.notes, result.problem = found.needs, found.notes, found.problem
    if found.needs:
        return result
    for item in recorded_frames(recording):
        replayer.accept(item)
        if result.problem:
            break
    if recording.problem:
        replayer.stop(f"the recording {recording.problem}")
    return replayer.finish()


class _Replayer:
    """Plays each recorded frame, with a new controller after each boot, and sums up differences."""

    def __init__(self, header: Header, choice: Choice | None) -> None:
        self._choice = choice
        self.result = Replay(recorded_version=header.version)
        self._header = header
        self._comparer = Comparer()
        self._changes: dict[str, Change] = {}
        self._boot: Boot | None = None
        self._player: Player | None = None

    def accept(self, item: Boot | RecordedFrame | Gap | End) -> None:
        if isinstance(item, RecordedFrame):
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

    def _compare(self, recorded: RecordedFrame) -> None:
        if self._boot is None:
            self.stop("the recording has no /boot before its first frame")
            return
        try:
            self._player = self._player or Player(
                self._header, self._boot, recorded.frame, self._choice
            )
            outputs, failure = self._player.play(recorded.frame, recorded.answer)
        except Exception as error:  # this version may refuse what an earlier one took
            outputs, failure = None, error
        mismatches = list(self._comparer.mismatches(recorded, outputs)) if outputs else []
        if failure and (mismatches or not outputs):  # otherwise the run ended in the same way
            mismatches.insert(0, Mismatch("exception", None, repr(failure)))
            self.result.problem = "the controller raised an exception"
        for mismatch in mismatches:
            self._note(mismatch, recorded.frame)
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


class Player:
    """The controller of one power cycle, on ports and a clock that play recorded frames."""

    def __init__(
        self, header: Header, boot: Boot, first: Frame, choice: Choice | None = None
    ) -> None:
        self._ports = replayed = ReplayPorts(first)
        self._outputs: list[Outputs] = []
        self._onboard = Onboard(
            header,
            _with_current_checksum(boot, header),
            replayed.ports,
            replayed,
            self._keep_outputs,
            choice,
            timed=False,
        )

    def play(
        self, frame: Frame, answer: Answer | None = None
    ) -> tuple[Outputs | None, Exception | None]:
        """A controller that raises still reports its last frame, if it can."""
        self._ports.load(frame)
        if answer and self._onboard.host:
            self._onboard.host.overrun([one.role for one in answer.failures if one.overran])
        for order in frame.orders:
            self._onboard.controller.order(order)
        failure = None
        try:
            self._onboard.executive.run_frame()
        except Exception as error:
            failure = error
        return self._outputs.pop() if self._outputs else None, failure

    def _keep_outputs(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        host = self._onboard.host
        self._outputs.append(Outputs(frame, state, events, outlook, host.answer if host else None))


def _with_current_checksum(boot: Boot, header: Header) -> Boot:
    """The checksum covers the configuration's fields, which another version may have changed."""
    if boot.start.checksum is None:
        return boot
    start = structs.replace(boot.start, checksum=checksum(header.configuration))
    return structs.replace(boot, start=start)
