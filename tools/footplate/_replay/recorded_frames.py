"""Gathers a recording's messages into what each frame took in and gave out."""

from collections.abc import Iterator

from msgspec import Struct

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Answer, Boot, End, Frame, Gap
from footplate._recording.reader import Recording

# These share the controller's topic, but come from the simulator or from the run itself.
_OUTSIDE_EVENTS = frozenset(
    {
        "command_refused",
        "injected",
        "injection_cleared",
        "interrupted",
        "not_stored",
        "ordered",
        "red_signal_passed",
        "relay_dropped",
        "shadow_failed",
        "signal_cleared",
    }
)


class RecordedFrame(Struct, gc=False):
    """One frame. Outputs stay as recorded, since another version's may have other fields."""

    frame: Frame
    state_json: bytes | None = None
    events: list[Event] = []
    outlook_json: bytes | None = None
    answer: Answer | None = None  # of the user's algorithms
    whole: bool = True  # otherwise the recording breaks off in it, and outputs may be missing


def recorded_frames(recording: Recording) -> Iterator[Boot | RecordedFrame | Gap | End]:
    """Ends at a gap, since the controller's state after one cannot be rebuilt."""
    recorded: RecordedFrame | None = None
    for message, data in recording.messages_with_json():
        if recorded is not None:
            if _add_if_its_own(recorded, message, data):
                continue
            recorded.whole = not isinstance(message, Gap)
            yield recorded
        recorded = RecordedFrame(message) if isinstance(message, Frame) else None
        if isinstance(message, Boot | Gap | End):
            yield message
        if isinstance(message, Gap):
            return
    if recorded is not None:
        recorded.whole = False
        yield recorded


def _add_if_its_own(recorded: RecordedFrame, message: object, data: bytes) -> bool:
    if isinstance(message, State):
        recorded.state_json = data
    elif isinstance(message, Outlook):
        recorded.outlook_json = data
    elif isinstance(message, Answer):
        recorded.answer = message
    elif isinstance(message, Event) and _is_controllers(message, recorded.frame):
        recorded.events.append(message)
    else:
        return False
    return True


def _is_controllers(event: Event, frame: Frame) -> bool:
    return event.time_ns <= frame.time_ns and event.name not in _OUTSIDE_EVENTS
