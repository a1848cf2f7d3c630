"""One life of the controller, on ports and a clock that play recorded frames."""

from typing import NamedTuple

from msgspec import structs

from firmware_py.health.self_tests import checksum
from firmware_py.model.events import Event
from firmware_py.model.outlook import Outlook
from firmware_py.model.state import State
from footplate._recording.format import Boot, Frame, Header
from footplate._recording.replay_ports import Tapes
from footplate._running.onboard import Onboard


class Outputs(NamedTuple):
    frame: Frame
    state: State
    events: list[Event]
    outlook: Outlook | None


class Player:
    def __init__(self, header: Header, boot: Boot, first: Frame) -> None:
        self._tapes = tapes = Tapes(first)
        self._outputs: list[Outputs] = []
        self._onboard = Onboard(header, _reloaded(boot, header), tapes.ports, tapes, self._hear)

    def play(self, frame: Frame) -> tuple[Outputs | None, Exception | None]:
        """A controller that raises still reports its last frame, if it can."""
        self._tapes.load(frame)
        for order in frame.orders:
            self._onboard.controller.order(order)
        failure = None
        try:
            self._onboard.executive.run_frame()
        except Exception as error:
            failure = error
        return self._outputs.pop() if self._outputs else None, failure

    def _hear(
        self, frame: Frame, state: State, events: list[Event], outlook: Outlook | None
    ) -> None:
        self._outputs.append(Outputs(frame, state, events, outlook))


def _reloaded(boot: Boot, header: Header) -> Boot:
    """The checksum covers the configuration's fields, which another version may have changed."""
    if boot.start.checksum is None:
        return boot
    start = structs.replace(boot.start, checksum=checksum(header.configuration))
    return structs.replace(boot, start=start)
