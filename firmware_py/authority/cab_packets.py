"""An aspect and a DDX message, said as the packets that a balise would send."""

import bisect
import itertools
from typing import NamedTuple

from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect
from hal import telegram as etcs

_BOTH = etcs.Validity.BOTH
_NO_SIGNAL_LIMIT_KMH = 600.0
_DIVERGING_KMH = {Aspect.UU: 45, Aspect.UUS: 80}  # where DDX gives none


class Grant(NamedTuple):
    """How far the cab signal lets the train go. Positions grow in the direction of travel."""

    aspect: Aspect
    message: DdxMessage
    block_count: int  # with the message's own section

    @staticmethod
    def of(aspect: Aspect, message: DdxMessage) -> "Grant":
        return Grant(aspect, message, min(aspect.free_blocks + 1, len(message.blocks)))

    @property
    def entry_m(self) -> int:
        return self.message.direction * self.message.entry_m

    @property
    def end_m(self) -> int:
        return self.entry_m + sum(one.length_m for one in self.message.blocks[: self.block_count])

    def block_at(self, position_m: float) -> int:
        """Counted from 0 for the message's own section."""
        exits_m = list(itertools.accumulate(block.length_m for block in self.message.blocks))
        return bisect.bisect(exits_m, position_m - self.entry_m)

    def cut(self, aspect: Aspect, read_at_m: float) -> "Grant":
        """No more than an aspect allows that was read at this place."""
        count = self.block_at(read_at_m) + aspect.free_blocks + 1
        return self._replace(block_count=min(self.block_count, count))

    def packets(self) -> list[etcs.Packet]:
        """Their distances count from `entry_m`."""
        aspect, message = self.aspect, self.message
        blocks = list(itertools.takewhile(lambda block: block.length_m, message.blocks))
        if not blocks:
            return []
        edges_m = [0, *itertools.accumulate(block.length_m for block in blocks)]
        starts = list(zip(edges_m, blocks, strict=False))
        known_m = edges_m[-1] + message.overlap_m
        sections = tuple(map(etcs.Section, edges_m[1 : self.block_count + 1]))
        danger = etcs.DangerPoint(message.overlap_m, 0.0)
        gradients = tuple((at_m, block.gradient_permille) for at_m, block in starts)
        speeds = tuple(etcs.SpeedStep(at_m, block.speed_kmh) for at_m, block in starts)
        said: list[etcs.Packet] = [
            etcs.MovementAuthority(_BOTH, _NO_SIGNAL_LIMIT_KMH, sections, danger_point=danger),
            etcs.GradientProfile(_BOTH, gradients, known_m),
            etcs.SpeedProfile(_BOTH, speeds, known_m),
        ]
        if aspect.diverging and len(blocks) > 1:
            to_m = edges_m[1] + (message.switch_area_m or blocks[1].length_m)
            speed_kmh = message.diverging_kmh or _DIVERGING_KMH[aspect]
            said.append(etcs.Restriction(_BOTH, None, edges_m[1], to_m, speed_kmh))
        return said
