"""Which of the user's algorithms a replay needs, and what to say of those that it was given."""

import shlex
from typing import NamedTuple

from footplate._algorithms.choice import Choice, choose
from footplate._errors import InputError
from footplate._recording.format import UserAlgorithms


class ForReplay(NamedTuple):
    choice: Choice | None
    needs: dict[str, str]  # the recorded names, by role
    notes: list[str]
    problem: str = ""


def for_replay(
    recorded: UserAlgorithms | None, estimator: str | None, supervisor: str | None
) -> ForReplay:
    named = recorded.by_role() if recorded else {}
    given = {"estimator": estimator, "supervisor": supervisor}
    for role, name in given.items():
        if name is not None and role not in named:
            raise InputError(f"--{role}: this run had no {role} of the user's; leave it out")
    if recorded is None:
        return ForReplay(None, {}, [])
    lacking = {role: one.name for role, one in named.items() if given[role] is None}
    options = " ".join(f"--{role} {_as_option(name)}" for role, name in lacking.items())
    if lacking and not recorded.shadow:
        needs = " and ".join(f"the {role} {name}" for role, name in lacking.items())
        problem = f"it needs {needs}, and a recording holds no code; give {options}"
        return ForReplay(None, lacking, [], problem)
    if lacking:
        note = f"A shadow drives nothing, so none was run. To compare its answers, give {options}."
        if len(lacking) < len(named):
            raise InputError(f"the run had two shadows; give {options} too, or neither")
        return ForReplay(None, {}, [note])
    choice = choose(estimator, supervisor)
    now = choice.recorded.by_role() if choice else {}
    notes = [
        f"The {role}'s file is not the one that made the run."
        for role, one in named.items()
        if one.source_crc not in (None, now[role].source_crc)
    ]
    return ForReplay(choice and Choice(recorded, choice.given), {}, notes)


def _as_option(name: str) -> str:
    """What a script or a function made has no name that a command can give."""
    nameless = name.startswith("__main__:") or "<" in name or "(" in name
    return "FILE.py:NAME" if nameless else shlex.quote(name)
