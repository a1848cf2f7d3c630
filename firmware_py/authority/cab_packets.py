"""An aspect and a DDX message, said as the packets that a balise would send.

Distances count from the section's entry.
"""

import itertools

from firmware_py.model.ddx import DdxMessage
from firmware_py.model.track_codes import Aspect
from hal import telegram as etcs

_BOTH = etcs.Validity.BOTH
_NO_SIGNAL_LIMIT_KMH = 600.0
_DIVERGING_KMH = {Aspect.UU: 45, Aspect.UUS: 80}  # where DDX gives none


def packets(aspect: Aspect, message: DdxMessage) -> list[etcs.Packet]:
    blocks = list(itertools.takewhile(lambda block: block.length_m, message.blocks))
    if not blocks:
        return []
    edges_m = [0, *itertools.accumulate(block.length_m for block in blocks)]
    starts = list(zip(edges_m, blocks, strict=False))
    known_m = edges_m[-1] + message.overlap_m
    sections = tuple(map(etcs.Section, edges_m[1 : aspect.free_blocks + 2]))
    danger_point = etcs.DangerPoint(message.overlap_m, 0.0)
    gradients = tuple((at_m, block.gradient_permille) for at_m, block in starts)
    speeds = tuple(etcs.SpeedStep(at_m, block.speed_kmh) for at_m, block in starts)
    said: list[etcs.Packet] = [
        etcs.MovementAuthority(_BOTH, _NO_SIGNAL_LIMIT_KMH, sections, danger_point=danger_point),
        etcs.GradientProfile(_BOTH, gradients, known_m),
        etcs.SpeedProfile(_BOTH, speeds, known_m),
    ]
    if aspect.diverging and len(blocks) > 1:
        switches_m = message.switch_area_m or blocks[1].length_m
        speed_kmh = message.diverging_kmh or _DIVERGING_KMH[aspect]
        said.append(etcs.Restriction(_BOTH, None, edges_m[1], edges_m[1] + switches_m, speed_kmh))
    return said
