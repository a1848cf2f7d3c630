import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.protocols import payloads
from hal.samples import DeskSample, StartZoneEntry
from strategies import balise_reports, cards, coils, desks, displays, identities, scans

CODECS = {
    "scan": (scans, payloads.encode_scan, payloads.decode_scan),
    "balise report": (
        balise_reports.filter(bool),
        payloads.encode_balise_report,
        payloads.decode_balise_report,
    ),
    "identity": (identities, payloads.encode_identity, payloads.decode_identity),
    "desk": (desks, payloads.encode_desk, payloads.decode_desk),
    "card": (cards, payloads.encode_card, payloads.decode_card),
    "display": (displays, payloads.encode_display, payloads.decode_display),
}
each_codec = pytest.mark.parametrize(("values", "encode", "decode"), CODECS.values(), ids=CODECS)


@each_codec
@given(data=st.data())
def test_round_trip(values, encode, decode, data):
    value = data.draw(values)
    assert decode(encode(value)) == value


@each_codec
@given(data=st.data())
def test_a_wrong_length_is_rejected(values, encode, decode, data):
    payload = encode(data.draw(values))
    assert decode(payload[:-1]) is None
    assert decode(payload + b"\0") is None


@each_codec
@given(payload=st.binary(max_size=60))
def test_any_bytes_are_rejected_or_mean_something(values, encode, decode, payload):
    value = decode(payload)
    assert value is None or decode(encode(value)) == value


@given(coils)
def test_a_coil_block_round_trips_and_needs_whole_samples_and_a_usable_rate(coil):
    payload = payloads.encode_coil(coil)
    assert payloads.decode_coil(payload) == coil
    for broken in (payload[:-1], payload[:8], payload[:4] + bytes(4) + payload[8:]):
        assert payloads.decode_coil(broken) is None


def test_a_desk_of_four_bytes_gives_no_train_lines():
    desk = payloads.decode_desk(bytes.fromhex("FF 01 0700"))
    assert desk == DeskSample(True, True, 1, 7, None, None, False, None)
    assert len(payloads.encode_desk(desk)) == 4


def test_a_desk_with_train_lines_has_the_documented_bytes():
    desk = DeskSample(False, traction=False, braking=True, slippery_rail=True)
    assert payloads.encode_desk(desk) == bytes.fromhex("00 01 0000 03 06 0000")


def test_a_change_of_cab_has_the_documented_bytes():
    desk, payload = (
        DeskSample(False, change_cab=True, far_cab=True),
        bytes.fromhex("00 01 0000 00 18 0000"),
    )
    assert (payloads.encode_desk(desk), payloads.decode_desk(payload)) == (payload, desk)


def test_an_override_with_a_distance_has_the_documented_bytes():
    desk = DeskSample(False, True, clear_m=300)
    assert payloads.encode_desk(desk) == bytes.fromhex("02 01 0000 00 00 2C01")


@pytest.mark.parametrize("ends_m", [(2, 1), (math.nan, 1), (0, math.inf), (-math.inf, 0)])
def test_a_start_zone_that_is_no_stretch_is_rejected(ends_m):
    desk = DeskSample(False, start_zone=StartZoneEntry(1, *ends_m))
    assert payloads.decode_desk(payloads.encode_desk(desk)) is None
