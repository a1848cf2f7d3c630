"""The command that makes a run again, and how far it can be trusted to give the same verdict."""

import re
import shlex
from typing import NamedTuple

from footplate import __version__
from footplate._report import wording
from footplate._report.digest import Digest
from footplate._running import steering

_ESCAPED_BYTE = re.compile(r"\\x[89a-f][0-9a-f]")


class Remaking(NamedTuple):
    command: str  # empty if there is none
    promise: str
    doubts: list[str]  # why the verdict may differ


def remaking(digest: Digest) -> Remaking:
    header = digest.header
    if not header.command:
        return Remaking("", "", ["A program made this run, so no command can make it again."])
    if header.other_controller:
        doubt = "The verdict may differ, since the controller and its timing are not recorded."
        doubts = [doubt] + ["It does not repeat what was typed at it."] * bool(digest.commands)
        promise = "This command serves the same world again. Start your controller beside it."
        return Remaking(shlex.join(header.command), promise, doubts)
    timed = sorted(digest.commands, key=lambda one: one.time_ns)
    options = [word for one in timed for word in ("--at", steering.as_option(one))]
    doubts = [wording.sentence(doubt) for doubt in _doubts(digest)]
    promise = (
        "This command comes as near to the run as one can."
        if doubts
        else "With the same files and version, this command makes the same run, byte for byte."
    )
    if header.command[1:2] == ["run"]:
        promise += " Give it in the folder where the run was started."
    if timed:
        promise += " Each --at repeats something that was done by hand, at its time."
    return Remaking(shlex.join([*header.command, *options]), promise, doubts)


def _doubts(digest: Digest) -> list[str]:
    header = digest.header
    cases = {
        "the verdict may differ, since real devices and whoever works them do not repeat "
        "themselves": header.way == "bench",
        "the verdict may differ, since on the wall clock no two runs have quite the same "
        "timing": header.way == "realtime",
        f"Footplate {header.version} made the run, and this version, {__version__}, may decide "
        "otherwise": header.version != __version__,
        "the run began with a stored position from an earlier one, which it used up, so the "
        "command starts otherwise": digest.began_with_a_record,
        "this run failed because its recording has a gap, and no command repeats a slow disk": bool(
            digest.gaps
        ),
        "a file's name has bytes that are not UTF-8, so put them back where the command has "
        "\\x": any(map(_ESCAPED_BYTE.search, header.command)),
        "the recording breaks off, so the command may run on for longer, and lacks whatever was "
        "done by hand after that": digest.end is None,
    }
    return [text for text, holds in cases.items() if holds] + _unrecorded_hands(digest)


def _unrecorded_hands(digest: Digest) -> list[str]:
    """What can be told of a recording from before commands by hand were kept."""
    header = digest.header
    if header.records_commands:
        return []
    planned = header.simulation.faults if header.simulation else []
    injected = [event.detail for event in digest.injections if event.name == "injected"]
    done = [f"{text} was injected by hand" for text in injected if text not in planned]
    done += ["the run was interrupted"] * bool(digest.event_counts["interrupted"])
    if done:
        return [f"the verdict may differ: {' and '.join(done)}, which the command does not repeat"]
    return [
        "this recording is too old to hold commands by hand, so any that were given are lacking"
    ]
