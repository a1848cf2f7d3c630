import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.protocols import canopen, slcan
from hal.protocols.canopen import CanFrame, Sdo
from strategies import awkward_bytes, can_frames, cut, cut_points, unsigned

# As the canopen package sends them
OUTSIDE_SDOS = {
    "40 04 60 00 00 00 00 00": canopen.read(0x6004),
    "43 04 60 00 45 23 01 00": Sdo(canopen.READ_REPLY, 0x6004, 0, 0x12345, 4),
    "2B 00 18 05 0A 00 00 00": canopen.write(0x1800, 5, 10, 2),
    "60 00 18 05 00 00 00 00": Sdo(canopen.WRITE_REPLY, 0x1800, 5),
    "23 16 10 01 96 00 7F 00": canopen.write(0x1016, 1, 127 << 16 | 150, 4),
    "2B 17 10 00 64 00 00 00": canopen.write(0x1017, 0, 100, 2),
    "80 30 60 01 00 00 02 06": Sdo(canopen.ABORT, 0x6030, 1, canopen.NO_OBJECT),
}


def frames_in(chunks):
    lines = slcan.LineSplitter()
    frames = (slcan.decode(line) for chunk in chunks for line in lines.feed(chunk))
    return [frame for frame in frames if frame]


@pytest.mark.parametrize(("wire", "sdo"), OUTSIDE_SDOS.items())
def test_outside_sdos(wire, sdo):
    assert canopen.decode_sdo(bytes.fromhex(wire)) == sdo
    assert canopen.encode_sdo(sdo) == bytes.fromhex(wire)


def test_outside_management_frames():
    assert canopen.nmt(canopen.START, 1) == CanFrame(0x000, b"\1\1")
    assert canopen.heartbeat(1, canopen.BOOT_UP) == CanFrame(0x701, b"\0")


@given(unsigned(16), unsigned(8), unsigned(32), st.integers(1, 4))
def test_sdo_round_trip(index, sub, value, size):
    sdo = canopen.write(index, sub, value % 256**size, size)
    assert canopen.decode_sdo(canopen.encode_sdo(sdo)) == sdo


@given(st.binary(max_size=10) | st.binary(min_size=8, max_size=8))
def test_only_eight_bytes_are_an_sdo(data):
    assert (canopen.decode_sdo(data) is None) == (len(data) != 8)


@given(st.lists(can_frames, max_size=6), cut_points)
def test_slcan_round_trip_in_any_chunks(frames, points):
    assert frames_in(cut(b"".join(map(slcan.encode, frames)), points)) == frames


@given(awkward_bytes, cut_points)
def test_any_bytes_give_the_same_in_any_chunks(noise, points):
    assert frames_in(cut(noise, points)) == frames_in([noise])


@given(awkward_bytes, can_frames)
def test_the_next_good_line_gets_through(noise, frame):
    assert frames_in([noise, slcan.encode(frame)])[-1] == frame


@given(can_frames, unsigned(8))
def test_a_line_that_lost_a_byte_is_rejected(frame, place):
    line = slcan.encode(frame)[:-1]
    place %= len(line)
    assert slcan.decode(line[:place] + line[place + 1 :]) is None


@pytest.mark.parametrize(
    "line",
    [b"t18180102", b"t18", b"t1811ZZ", b"\xff", b"t8000", b"T000001812AA", b"r1810", b"1810"],
)
def test_lines_that_are_no_data_frame(line):
    assert slcan.decode(line) is None


@pytest.mark.parametrize(
    "wire",
    [b"t1812aB01\r", b"t1812AB01EA5F\r", b"z\r\at1812AB01\r\n", b"CANable error 0t1812AB01\r"],
)
def test_the_ways_that_adapters_write_a_frame(wire):
    assert frames_in([wire]) == [CanFrame(0x181, b"\xab\x01")]


@given(unsigned(29), st.binary(max_size=8), awkward_bytes, unsigned(8))
def test_an_extended_frame_keeps_its_mark_and_is_checked_as_strictly(number, data, noise, place):
    frame = CanFrame(number | canopen.EXTENDED, data)
    line = slcan.encode(frame)[:-1]
    assert line == b"T%08X%d%b" % (number, len(data), data.hex().upper().encode())
    assert frames_in([noise, line + b"\r"])[-1] == slcan.decode(line + b"EA5F") == frame
    place %= len(line)
    assert slcan.decode(line[:place] + line[place + 1 :]) is None
