"""Commands by hand as text, so that a recording can keep them and `run --at` can give them."""

import re
from collections.abc import Mapping

from firmware_py import desk
from footplate._errors import InputError
from footplate._recording.format import HandCommand
from sim_hw import commands, faults

SIMULATOR = "sim "
INTERRUPT = "interrupt"  # the signal's name may follow
HOLD_ON, HOLD_OFF = "hold on", "hold off"  # while on, the run does not end because the train rests
EXTEND = "extend"  # the time limit, by ten seconds

_TIMED = re.compile(r"\s*(\d{1,9}(?:\.\d*)?)\s+(\S.*?)\s*", re.ASCII)
_FOR_THE_RUN = re.compile(f"{INTERRUPT}( SIG[A-Z]+)?|{HOLD_ON}|{HOLD_OFF}|{EXTEND}")


def as_option(command: HandCommand) -> str:
    seconds = "{}.{:09d}".format(*divmod(command.time_ns, 10**9)).rstrip("0").rstrip(".")
    return f"{seconds} {command.text}"


def from_option(option: str, units: Mapping[str, int]) -> HandCommand:
    """`units` are the simulated parts, if there are any. Raises InputError."""
    found = _TIMED.fullmatch(option)
    if found is None:
        raise InputError(
            f"--at {option!r}: write it as 'SECONDS COMMAND', like '20.5 sim fault address:off'"
        )
    command = HandCommand(round(float(found[1]) * 1e9), found[2])
    if mistake := _mistake(command, units):
        raise InputError(f"--at {option!r}: {mistake}")
    return command


def _mistake(command: HandCommand, units: Mapping[str, int]) -> str:
    text = command.text
    if _FOR_THE_RUN.fullmatch(text) or desk.parse(text) is not None:
        return ""
    if not text.startswith(SIMULATOR):
        return (
            "there is no such command; give one of the desk's, such as acknowledge, "
            "one that begins with sim, or interrupt"
        )
    if not units:
        return "this run has no simulator"
    match commands.parse(text.removeprefix(SIMULATOR)):
        case commands.Invalid(_, reason):
            return reason
        case commands.Tow() | commands.SetContacts():
            return "only a real device gives that"
        case commands.AddFault(spec):
            try:
                faults.parse_from(spec, units, command.time_ns)
            except faults.FaultError as error:
                return str(error)
    return ""
