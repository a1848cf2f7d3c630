"""The modes, and when one gives way to another."""

from collections.abc import Callable
from typing import NamedTuple

from firmware_py.protection.records import Situation
from hal.samples import Mode


class Transition(NamedTuple):
    before: tuple[Mode, ...]
    after: Mode
    label: str  # for the diagram
    when: Callable[[Situation], bool]


MOVING = (Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION)  # under a driver
HALTED = (Mode.TRIP, Mode.FAILURE)  # until the driver acknowledges
_READY = (Mode.STANDBY, *MOVING)
_RUNNING = (Mode.SELF_TEST, Mode.WAKE_UP, *_READY, *HALTED)

# The first row that fits is taken.
TRANSITIONS = (
    Transition(_RUNNING, Mode.SHUTDOWN, "stop", lambda s: s.stop_requested),
    Transition(_RUNNING, Mode.DORMANT, "asleep", lambda s: s.asleep),
    Transition((Mode.SELF_TEST,), Mode.STANDBY, "tested", lambda s: s.tested and not s.vital_fault),
    Transition(
        (*_READY, Mode.TRIP, Mode.WAKE_UP), Mode.FAILURE, "vital fault", lambda s: s.vital_fault
    ),
    Transition((Mode.STANDBY,), Mode.WAKE_UP, "after a night", lambda s: s.waking),
    Transition((Mode.WAKE_UP,), Mode.STANDBY, "awake or refused", lambda s: not s.waking),
    Transition(_READY, Mode.TRIP, "tripped", lambda s: s.tripped),
    Transition(MOVING, Mode.STANDBY, "may not move", lambda s: not s.may_move),
    Transition(
        (Mode.STANDBY, Mode.RESTRICTED_MANUAL),
        Mode.FULL_SUPERVISION,
        "located and authorised",
        lambda s: s.supervised,
    ),
    Transition(
        (Mode.STANDBY, Mode.FULL_SUPERVISION),
        Mode.RESTRICTED_MANUAL,
        "may only move",
        lambda s: s.may_move and not s.supervised,
    ),
    Transition(
        HALTED,
        Mode.STANDBY,
        "acknowledged at rest",
        lambda s: s.acknowledged and may_acknowledge(s),
    ),
)
_FROM = {mode: [row for row in TRANSITIONS if mode in row.before] for mode in Mode}


def may_acknowledge(situation: Situation) -> bool:
    return situation.standstill and situation.tested and not situation.vital_fault


def next_mode(mode: Mode, situation: Situation) -> Mode:
    for _, after, _, when in _FROM[mode]:
        if when(situation):
            return after
    return mode


def diagram() -> str:
    """The table in Mermaid, for docs/protection.md. A row for every running mode is drawn once."""
    lines = ["stateDiagram-v2", "    [*] --> self_test"]
    for row in TRANSITIONS:
        names = ["any_mode"] if row.before == _RUNNING else [one.name.lower() for one in row.before]
        lines += [f"    {name} --> {row.after.name.lower()}: {row.label}" for name in names]
    return "\n".join(lines)
