"""An aspect must never be counted from a later section than its own."""

import pytest

from firmware_py.authority.cab_packets import packets
from firmware_py.authority.pairing import SETTLING_NS, Pairing
from firmware_py.cab_signal import Code, CodeChange, DdxChange, Joint
from firmware_py.model.ddx import DdxBlock, DdxMessage, SignalType
from firmware_py.model.track_codes import Aspect, System

JOINT = Joint(0, 0, 0, 0)


def code(aspect):
    return CodeChange(0, Code(System.UM71, 1700, 0.0, aspect))


def section(number, lengths_m=(1000, 1100, 1200, 1300)):
    blocks = tuple(DdxBlock(length_m=m, speed_kmh=100, gradient_permille=0) for m in lengths_m)
    message = DdxMessage(
        station=0,
        signal=number,
        section=number,
        signal_type=SignalType.BLOCK,
        direction=1,
        entry_m=1000 * number,
        blocks=blocks,
    )
    return DdxChange(0, message)


def pairs_after_each(*reports):
    pairing, seen = Pairing(), []
    for report in (code(Aspect.U), section(1), *reports):
        pairing.take(report, 0)
        pair = pairing.pair(0)
        seen.append(pair and (pair[0], pair[1].section))
    return pairing, seen[2:]


@pytest.mark.parametrize(
    "reports",
    [
        (JOINT, section(2), code(Aspect.HU)),
        (JOINT, code(Aspect.HU), section(2)),
        (DdxChange(0, None), section(2), code(Aspect.HU)),
    ],
)
def test_nothing_pairs_until_both_are_from_the_new_section(reports):
    assert pairs_after_each(*reports)[1] == [None, None, (Aspect.HU, 2)]


def test_an_aspect_that_outlasts_the_receivers_memory_is_the_new_sections():
    pairing, seen = pairs_after_each(section(2))
    assert (seen, pairing.pair(SETTLING_NS)[0]) == ([None], Aspect.U)


@pytest.mark.parametrize(
    ("aspect", "end_m"), [("HU", 1000), ("U", 2100), ("LU", 3300), ("L", 4600), ("L5", 4600)]
)
def test_an_aspect_frees_its_blocks_and_no_more_than_ddx_describes(aspect, end_m):
    assert packets(Aspect(aspect), section(1).message)[0].sections[-1].end_m == end_m


def test_green_ends_with_the_line():
    message = section(1, (1000, 500, 0, 0)).message
    assert packets(Aspect.L, message)[0].sections[-1].end_m == 1500
