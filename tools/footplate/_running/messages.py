"""What a run exchanges with the simulator's process and with the controller's process.

The simulator's process, in JSON lines:
    is sent   `Scenario`, `TimeZero`, and then any number of `sim_hw.commands.Command`
    answers   `Bench` once its ports exist, and then `News`

The controller's process, in pickles, as both ends are one program:
    is sent   `PowerUp`, and then the operator's commands as text
    answers   `Boot`, a `FrameReport` for each frame, and last `Shutdown` or `Crash`
"""

from msgspec import Struct

from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.timing import Timing
from footplate._algorithms.choice import Choice
from footplate._recording.format import Answer, Boot, Frame, FrameTiming, Header


class TimeZero(Struct):
    """The run begins."""

    epoch_ns: int  # on the monotonic clock, which the processes share
    memory_path: bytes  # of the controller's non-volatile file, which a fault may damage


class PowerUp(Struct):
    """All that a new controller is told."""

    header: Header
    boot: Boot
    epoch_ns: int
    choice: Choice | None = None
    search_path: list[str] = []  # on which the user's algorithms are found


class FrameReport(Struct):
    """One frame, to be recorded."""

    frame: Frame
    state: State
    events: list[Event]
    outlook: Outlook | None
    timing: FrameTiming
    answer: Answer | None = None


class Shutdown(Struct):
    """What a controller leaves when its power goes."""

    timing: Timing
    record: bytes  # for non-volatile memory
    timer_s: int | None  # until it is to wake; None unless it has gone to sleep


class Crash(Struct):
    """The controller's process raised an exception."""

    error: str


FromController = Boot | FrameReport | Shutdown | Crash
