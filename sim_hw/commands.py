"""What can be done to the simulated world from outside, and the text that a person types for it.

Text is parsed once, where it comes in. The records are tagged, so they can cross a pipe as JSON.
"""

from msgspec import Struct

from hal.radio import Order


class AddFault(Struct, frozen=True, tag=True):
    """`spec` is as for `--fault`. The world reads it, since it knows its parts and the time."""

    spec: str


class ClearFault(Struct, frozen=True, tag=True):
    """Ends the faults that last now and have this name, DEVICE:KIND. `all` ends every one."""

    name: str


class GiveOrder(Struct, frozen=True, tag=True):
    """The control centre orders the train to sleep or to wake."""

    order: Order


class Drive(Struct, frozen=True, tag=True):
    """From full brake at -1 to full power at 1. None gives the train back to its driver."""

    handle: float | None


class Tow(Struct, frozen=True, tag=True):
    """On a mixed bench, a real wheel had run this far at this time. The train follows it."""

    time_ns: float
    run_m: float
    speed_mps: float


class SetContacts(Struct, frozen=True, tag=True):
    """On a mixed bench, the contacts that a real brake module has closed, as bits."""

    closed: int


class Invalid(Struct, frozen=True, tag=True):
    """Text that is no command. The world reports it as an event, and does nothing else."""

    text: str
    reason: str


Command = AddFault | ClearFault | GiveOrder | Drive | Tow | SetContacts | Invalid


def parse(text: str) -> Command:
    verb, _, rest = text.strip().partition(" ")
    try:
        return _parse(verb, rest.strip())
    except ValueError as error:
        return Invalid(text.strip(), str(error))


def as_text(command: Command) -> str:
    """What `parse` turns into this command."""
    match command:
        case AddFault(spec):
            return f"fault {spec}"
        case ClearFault(name):
            return f"clear {name}"
        case GiveOrder(order):
            return order.name.lower()
        case Drive(handle):
            return f"drive {'auto' if handle is None else handle}"
        case Tow(time_ns, run_m, speed_mps):
            return f"tow {time_ns} {run_m} {speed_mps}"
        case SetContacts(closed):
            return f"contacts {closed}"
        case Invalid(text, _):
            return text


def _parse(verb: str, rest: str) -> Command:
    match verb:
        case "fault":
            return AddFault(rest)
        case "clear":
            if not rest:
                raise ValueError("give a fault's DEVICE:KIND, or all")
            return ClearFault(rest.lower())
        case "sleep" | "wake":
            return GiveOrder(Order[verb.upper()])
        case "drive":
            handle = None if rest == "auto" else float(rest)
            if handle is not None and not -1 <= handle <= 1:
                raise ValueError("give a number from -1 to 1, or auto")
            return Drive(handle)
        case "tow":
            time_ns, run_m, speed_mps = map(float, rest.split())
            return Tow(time_ns, run_m, speed_mps)
        case "contacts":
            return SetContacts(int(rest))
    raise ValueError("choose from fault, clear, sleep, wake and drive")
