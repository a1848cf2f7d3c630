"""The controller with its drivers, from one power-up to the next power-down."""

from collections.abc import Callable

from firmware_py.controller import Controller
from firmware_py.executive import Executive
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from firmware_py.stages import Algorithms
from footplate._algorithms.choice import Choice
from footplate._algorithms.host import Host
from footplate._recording.format import Boot, Frame, FrameTiming, Header
from footplate._running.messages import Shutdown
from hal.interfaces import Clock
from hal.rig import Ports, Rig

# Called after each frame, with its inputs and outputs
Listener = Callable[[Frame, State, list[Event], Outlook | None], None]


class Onboard:
    """The drivers, the controller and its executive, wired together.

    They are built only from what a recording holds, so that a replay can build the same.
    """

    def __init__(
        self,
        header: Header,
        boot: Boot,
        ports: Ports,
        clock: Clock,
        listener: Listener,
        choice: Choice | None = None,
        timed: bool = True,
    ) -> None:
        """`choice` is the user's algorithms, whose code no recording holds."""
        self.rig = Rig(header.bench, ports, clock, boot.boot_id)
        self.host: Host | None = None
        if choice:
            self.host = Host(choice, header.configuration, boot.start.after_sleep, self.rig, timed)
        algorithms = self.host.algorithms() if self.host else Algorithms()
        self.controller = Controller(
            header.configuration, boot.start, self.rig, self._observe, algorithms
        )
        if self.host:
            self.host.position = self.controller.position
        self.executive = Executive(self.controller, clock, header.frame_ns)
        self.executive.deadline_ns = boot.time_ns
        self._listener = listener

    def frame_timing(self) -> FrameTiming:
        timing = self.executive.timing
        return FrameTiming(
            self.rig.now_ns, timing.last_compute_ns, timing.last_lateness_ns, timing.missed_frames
        )

    def shutdown(self) -> Shutdown:
        return Shutdown(self.executive.timing, *self.controller.left_for_the_night)

    def _observe(
        self, orders: list[str], state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        if self.host:
            self.host.end_frame()
        frame = Frame(self.executive.timing.frames, state.time_ns, *self.rig.traffic(), orders)
        self._listener(frame, state, events, outlook)
