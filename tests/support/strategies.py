"""Hypothesis strategies for what travels on the wires."""

import itertools

from hypothesis import strategies as st

from footplate.strategies import slcan_frames
from hal.protocols import payloads, safe_link
from hal.protocols.canopen import CanFrame
from hal.samples import (
    BaliseIdentity,
    Card,
    DeskSample,
    Display,
    Lack,
    Mode,
    StartZoneEntry,
    Status,
)


def unsigned(bits):
    return st.integers(0, 2**bits - 1)


def cut(data, points):
    edges = [0, *sorted(point % (len(data) + 1) for point in points), len(data)]
    return [data[start:end] for start, end in itertools.pairwise(edges)]


def flip(data, bit):
    bit %= 8 * len(data)
    return (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")


cut_points = st.lists(unsigned(16), max_size=12)
# Rich in the bytes that framing treats specially
awkward_bytes = st.lists(
    st.sampled_from(b"\x7e\x7d\x5e\x5d\x20\r\n\at1") | unsigned(8), max_size=80
).map(bytes)
can_frames = slcan_frames().map(lambda example: CanFrame(*example.meaning))
link_messages = st.builds(
    safe_link.Message,
    *map(unsigned, (8, 8, 8, 32, 32, 64, 32, 64, 32)),
    awkward_bytes,
)
scans = st.builds(
    payloads.Scan,
    *map(unsigned, (16, 8, 16, 16)),
    st.integers(1, 17).flatmap(lambda wires: st.binary(min_size=4 * wires, max_size=4 * wires)),
)
identities = st.builds(BaliseIdentity, *map(unsigned, (10, 14, 3)))
balise_reports = st.lists(
    st.builds(payloads.BaliseEntry, *map(unsigned, (16, 32, 8)), st.binary(max_size=130)),
    max_size=8,
)
displays = st.builds(
    Display,
    st.sampled_from(Mode),
    st.sampled_from(Status),
    st.booleans(),
    *[st.floats(-1, 1e6, width=32)] * 5,
    st.sampled_from(["", "L", "LU2"]),
    st.integers(0, 7).map(Lack),
)
coils = st.builds(
    payloads.Coil,
    unsigned(32),
    st.integers(8000, 192_000),
    st.binary(min_size=2, max_size=2).map(lambda one: 9 * one),
)
start_zones = st.builds(StartZoneEntry, unsigned(16), st.floats(-1e7, 500), st.floats(500, 1e7))
_lines = st.none() | st.booleans()
desks = st.builds(
    DeskSample,
    st.booleans(),
    st.booleans(),
    st.integers(-1, 1),
    unsigned(16),
    _lines,
    _lines,
    st.booleans(),
    st.none() | start_zones,
    st.none() | st.integers(1, 0xFFFF),
)
cards = st.builds(Card, st.integers(1, 0xFFFF), st.booleans(), *[unsigned(16)] * 3)
