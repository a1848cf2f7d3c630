"""The inputs that the controller had in a recorded run, from its bytes through the same drivers."""

from collections.abc import Iterator
from pathlib import Path

from footplate._recording.format import TOPICS, Boot, Frame, Gap
from footplate._recording.reader import Recording
from footplate._recording.replay_ports import ReplayPorts
from hal.rig import Rig
from hal.samples import Commands, Inputs


class RecordedRun:
    """A recording as a survey's input. It is read up to a cut, a gap, or a second boot."""

    def __init__(self, path: Path) -> None:
        self.whole = False  # known once the inputs have been read
        self._recording = Recording(path)
        self.header = self._recording.header

    def inputs(self) -> Iterator[Inputs]:
        messages = self._recording.messages([TOPICS[kind] for kind in (Boot, Frame, Gap)])
        boot, frame = next(messages, None), next(messages, None)
        if not (isinstance(boot, Boot) and isinstance(frame, Frame)):
            return
        replayed = ReplayPorts(frame)
        rig = Rig(self.header.bench, replayed.ports, replayed, boot.boot_id)
        while isinstance(frame, Frame):
            replayed.load(frame)
            yield rig.read()
            rig.write(Commands())  # the drivers time their answers by what they have asked
            frame = next(messages, None)
        self.whole = frame is None and not self._recording.problem
