"""User data put together by hand, so that the parser cannot merely agree with the writer."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hal import telegram as t
from hal.protocols.eurobalise import (
    TelegramError,
    packet_bits,
    parse_fields,
    read,
    write,
    write_fields,
)
from telegram_strategies import (
    bits_of,
    by_hand,
    bytes_of,
    ctcs_packet,
    fields,
    flipped,
    packet,
    telegrams,
)

NOMINAL, REVERSE, BOTH = t.Validity.NOMINAL, t.Validity.REVERSE, t.Validity.BOTH
TSR = fields("1:2 9:8 200:15 300:15 1:1 8:7")
LEVEL = fields("1:2 0:15 1:1 0:8 0:5")
counts = pytest.mark.parametrize("more", [0, 1, 5])


def meanings(*packets, **header):
    user = by_hand(*packets, **header)
    header_fields, packet_fields = parse_fields(user)
    assert write_fields(header_fields, packet_fields[:-1]) == user
    return read(user).packets


def listed(element, more):
    return f"{element} {more}:5 " + f"{element} " * more


@pytest.mark.parametrize("size", [830, 210])
def test_the_header(size):
    header = t.Header(
        index=1, balises=3, duplicate=t.Duplicate.OF_PREVIOUS, counter=7, region=513, group=1234
    )
    assert read(by_hand(duplicate=2, size=size)) == t.Telegram(header)


def test_linking_inherits_the_region_from_the_header_and_then_from_the_element_before():
    body = fields(
        "2:2 100:15 0:1 11:14 1:1 0:2 5:6 2:5"
        " 50:15 1:1 77:10 12:14 0:1 1:2 63:6  25:15 0:1 16383:14 1:1 2:2 0:6"
    )
    assert meanings(packet(5, body))[0].links == (
        t.Link(1000, 513, 11, True, t.LinkReaction.TRIP, 5),
        t.Link(1500, 77, 12, False, t.LinkReaction.SERVICE_BRAKE, 63),
        t.Link(1750, 77, t.UNKNOWN_GROUP, True, t.LinkReaction.NONE, 0),
    )


def test_an_authority_with_every_option():
    body = fields(
        "1:2 32:7 8:7 60:10 2:5  1000:15 0:1  500:15 1:1 90:10 450:15  700:15 1:1 1023:10 10:15"
        " 1:1 30:10 200:15  1:1 50:15 126:7  1:1 100:15 45:10 180:15 4:7"
    )
    sections = (
        t.Section(1000),
        t.Section(1500, t.Timer(90, 1450)),
        t.Section(2200, t.Timer(None, 1510)),
    )
    point = t.DangerPoint(50, t.ReleaseRule.ON_BOARD)
    overlap = t.DangerPoint(180, 20, t.Timer(45, 2100))
    (found,) = meanings(packet(12, body))
    assert found == t.MovementAuthority(
        NOMINAL, 160, sections, 40, 60, t.Timer(30, 2000), point, overlap
    )
    assert found.danger_point.release is t.ReleaseRule.ON_BOARD


@counts
def test_every_list_and_repeat_gives_as_many_elements_as_it_should(more):
    places_m = [10.0 * n for n in range(1, more + 2)]
    sections = f"1:2 20:7 0:7 1023:10 {more}:5 {'10:15 0:1 ' * more} 10:15 0:4"
    (authority,) = meanings(packet(12, fields(sections)))
    linking, gradients, speeds = meanings(
        packet(5, fields("1:2 " + listed("10:15 0:1 4:14 1:1 0:2 5:6", more))),
        packet(21, fields("1:2 " + listed("10:15 0:1 3:8", more))),
        packet(27, fields("1:2 " + listed("10:15 20:7 0:1 0:5", more))),
    )
    track, *restrictions = meanings(
        ctcs_packet(1, fields("1:2 0:15 " + listed("3:4 5:5 10:15", more))),
        ctcs_packet(2, fields("1:2 900:15 " + listed("4:15 6:15 0:1 9:7", more))),
        version=16,
    )
    assert [section.end_m for section in authority.sections] == places_m
    assert [link.distance_m for link in linking.links] == places_m
    assert gradients.steps == tuple((from_m, -3) for from_m in places_m)
    assert [step.from_m for step in speeds.steps] == places_m
    assert [section.to_m for section in track.sections] == places_m
    assert [restriction.to_m for restriction in restrictions] == places_m


@pytest.mark.parametrize("version", [16, 17, 32, 33])
def test_each_speed_step_has_its_own_number_of_classes(version):
    p, g, passenger = ("9:4", "10:4", "11:4") if version < 32 else (f"1:2 {n}:4" for n in range(3))
    body = fields(
        f"1:2 0:15 32:7 0:1 3:5 {p} 20:7 {g} 16:7 {passenger} 36:7"
        f" 3:5  800:15 16:7 1:1 0:5  200:15 24:7 0:1 1:5 {g} 18:7  500:15 127:7 0:1 0:5"
    )
    classes = (t.ClassSpeed(1, 0, 100), t.ClassSpeed(1, 1, 80), t.ClassSpeed(1, 2, 180))
    steps = (
        t.SpeedStep(0, 160, True, classes),
        t.SpeedStep(800, 80, False),
        t.SpeedStep(1000, 120, True, (t.ClassSpeed(1, 1, 90),)),
    )
    assert meanings(packet(27, body), version=version) == (t.SpeedProfile(NOMINAL, steps, 1500),)


@pytest.mark.parametrize(("number", "rank"), [(1, 0), (2, 1), (13, 6), (0, 9), (8, 10)])
def test_the_other_classes_of_version_1_are_cant_deficiencies(number, rank):
    user = by_hand(packet(27, fields(f"0:2 0:15 32:7 0:1 1:5 {number}:4 8:7 0:5")), version=16)
    assert read(user).packets[0].steps[0].classes == (t.ClassSpeed(0, rank, 40),)
    assert write(read(user)) == user


@pytest.mark.parametrize("version", [16, 32])
@pytest.mark.parametrize("slippery", [True, False])
def test_the_adhesion_factor(version, slippery):
    user = by_hand(
        packet(71, fields(f"0:2 2000:15 3005:15 {int(not slippery)}:1")), version=version
    )
    assert read(user).packets == (t.Adhesion(NOMINAL, 200, 500.5, slippery),)
    assert write(read(user)) == user


@pytest.mark.parametrize(("slippery", "span_m"), [(True, (100, 5001)), (False, (101, 5000))])
def test_rounding_makes_no_slippery_rail_dry(slippery, span_m):
    header = t.Header(index=0, balises=1, region=1, group=1)
    user = write(t.Telegram(header, (t.Adhesion(BOTH, 100.5, 5000.5, slippery),)))
    assert read(user).packets == (t.Adhesion(BOTH, *span_m, slippery),)


def level(validity):
    return t.GradientProfile(validity, ((0, 0),), None)


def test_each_packet_136_makes_infill_of_what_follows_it():
    gradient, here, abroad = packet(21, LEVEL), fields("0:1 21:14"), fields("1:1 7:10 22:14")
    sent = gradient, packet(136, here), gradient, packet(254), packet(136, abroad), gradient
    assert meanings(*sent) == (
        level(NOMINAL),
        t.Infill(NOMINAL, 513, 21, level(NOMINAL)),
        t.DefaultTelegram(NOMINAL),
        t.Infill(NOMINAL, 7, 22, level(NOMINAL)),
    )
    with pytest.raises(TelegramError, match="21 comes twice"):
        read(by_hand(packet(136, here), gradient, gradient))


def test_packet_136_holds_only_for_its_own_direction():
    assert meanings(packet(136, fields("0:1 21:14")), packet(21, LEVEL, direction=2)) == (
        t.Infill(NOMINAL, 513, 21, level(NOMINAL)),
        level(REVERSE),
    )


def test_infill_is_written_last_and_shares_its_packet_136():
    header = t.Header(index=0, balises=1, region=1, group=1)
    ahead = [t.Infill(BOTH, 2, 5, one) for one in (level(BOTH), t.Revocation(BOTH, 3))]
    user = write(t.Telegram(header, (*ahead, level(BOTH))))
    assert [one["NID_PACKET"] for one in parse_fields(user)[1]] == [21, 136, 21, 66, 255]
    assert read(user).packets == (level(BOTH), *ahead)
    assert packet_bits(ahead[1], 32) == 48 + 31
    with pytest.raises(TelegramError, match="same validity"):
        write(t.Telegram(header, (t.Infill(BOTH, 2, 5, level(NOMINAL)),)))


def test_packet_136_keeps_its_bits_beside_its_fields_and_can_be_written_from_either():
    bits = fields("0:1 21:14")
    user = by_hand(packet(136, bits))
    header, (found, _) = parse_fields(user)
    as_bits = {"NID_PACKET": 136, "Q_DIR": 1, "L_PACKET": 38, "skipped": True, "data": bits}
    assert found == as_bits | {"skipped": False, "Q_NEWCOUNTRY": 0, "NID_BG": 21}
    assert write_fields(header, [as_bits]) == user


@pytest.mark.parametrize("number", [51, 52, 70, 80, 88])
def test_a_packet_that_may_restrict_is_never_skipped_in_silence(number):
    assert meanings(packet(number, "0101")) == (t.UnsupportedRestriction(NOMINAL, number),)


def test_a_cant_deficiency_class_has_its_own_field():
    user = by_hand(packet(27, fields("1:2 0:15 32:7 0:1 1:5 0:2 7:4 40:7 0:5")))
    assert parse_fields(user)[1][0]["elements"][0]["classes"] == [
        {"Q_DIFF": 0, "NC_CDDIFF": 7, "V_DIFF": 40}
    ]
    assert read(user).packets[0].steps[0].classes == (t.ClassSpeed(0, 7, 200),)


@pytest.mark.parametrize(("scale", "ten_m"), [(0, 100), (1, 10), (2, 1)])
def test_every_scale_gives_the_same_metres(scale, ten_m):
    body = f"{scale}:2 {3 * ten_m}:15 1:1 12:8 2:5 {70 * ten_m}:15 0:1 38:8 {ten_m}:15 0:1 255:8"
    assert meanings(packet(21, fields(body))) == (
        t.GradientProfile(NOMINAL, ((30, 12), (730, -38)), 740),
    )


def test_the_small_packets():
    assert meanings(
        fields("0:8 21:6 0:8 22:6"),
        packet(65, TSR, direction=0),
        packet(66, fields("9:8"), direction=2),
        packet(132, "0"),
        packet(137, "0"),
        packet(137, "1", direction=0),
        packet(254),
    ) == (
        t.CoverMarker(BOTH, 21),
        t.CoverMarker(BOTH, 22),
        t.Restriction(REVERSE, 9, 200, 500, 40, until_rear=False),
        t.Revocation(BOTH, 9),
        t.StopOrder(NOMINAL, absolute=False),
        t.DefaultTelegram(NOMINAL),
    )
    assert meanings(packet(200, fields("21:6")), version=17) == (t.CoverMarker(NOMINAL, 21),)


def test_the_ctcs_packets():
    assert meanings(
        ctcs_packet(1, fields("1:2 40:15 3:4 5:5 1200:15 1:5 1:4 10:5 1500:15")),
        ctcs_packet(2, fields("2:2 500:15 10:15 30:15 0:1 9:7 0:5"), outer_direction=2),
        ctcs_packet(3, fields("1:2 100:15 900:15"), direction=2),
        ctcs_packet(4, fields("0:2 12345:15 16:7")),
        ctcs_packet(5, "0"),
        ctcs_packet(5, "1"),
        version=16,
    ) == (
        t.TrackSections(
            NOMINAL, (t.TrackSection(40, 1240, 3, 5), t.TrackSection(1240, 2740, 1, 10))
        ),
        t.Restriction(NOMINAL, None, 100, 400, 45),
        t.ReversingArea(NOMINAL, 100, 1000),
        t.Turnout(NOMINAL, 1234.5, 80),
        t.StopOrder(NOMINAL, absolute=True),
    )


@pytest.mark.parametrize(
    ("user", "ctcs"),
    [
        (by_hand(ctcs_packet(5, "0"), version=16), False),
        (by_hand(ctcs_packet(5, "0"), version=32), True),
        (by_hand(ctcs_packet(6, "0"), version=16), True),
        (by_hand(packet(44, fields("5:9 1:2 26:13 0:1")), version=16), True),
        (by_hand(packet(44, fields("5:9")), version=16), True),
    ],
    ids=["turned off", "version 2", "another user", "another length", "too short"],
)
def test_foreign_data_that_is_not_ctcs_stays_opaque(user, ctcs):
    assert "data" in parse_fields(user, ctcs)[1][0]
    assert read(user, ctcs).packets == ()


def test_foreign_data_of_a_national_system_names_it():
    found = parse_fields(by_hand(packet(44, fields("102:9 20:8") + "0110")))[1][0]
    assert (found["NID_NTC"], found["data"]) == (20, "0110")


def test_other_packets_are_skipped_by_length_and_nothing_after_the_end_counts():
    user = by_hand(packet(41, "1" * 40), packet(3), packet(254), "1" * 8, packet(65, TSR))
    assert read(user).packets == (t.DefaultTelegram(NOMINAL),)


def test_an_undefined_packet_is_allowed_only_in_a_newer_version():
    assert read(by_hand(packet(41), packet(254)), defined={41}).packets
    assert read(by_hand(packet(99), packet(254), version=34), defined={41}).packets
    with pytest.raises(TelegramError, match="99 is not defined"):
        read(by_hand(packet(99), version=33), defined={41})


REJECTED = {
    "Q_UPDOWN": by_hand(up=0),
    "Q_MEDIA": by_hand(loop=1),
    "M_VERSION 15": by_hand(version=15),
    "M_VERSION 18": by_hand(version=18),
    "M_VERSION 48": by_hand(version=48),
    "N_PIG 3": by_hand(index=3),
    "M_DUP 3": by_hand(duplicate=3),
    "NID_BG 16383": by_hand(group=16383),
    "Q_DIR 3": by_hand(packet(254, direction=3)),
    "Q_SCALE 3": by_hand(packet(65, "11" + TSR[2:])),
    "V_TSR 121": by_hand(packet(65, TSR[:-7] + fields("121:7"))),
    "V_STATIC 126": by_hand(packet(27, fields("1:2 0:15 126:7 0:1 0:5 0:5"))),
    "Q_DIFF 3": by_hand(packet(27, fields("1:2 0:15 9:7 0:1 1:5 3:2 0:4 9:7 0:5"))),
    "Q_LINKREACTION 3": by_hand(packet(5, fields("1:2 9:15 0:1 4:14 1:1 3:2 5:6 0:5"))),
    "V_RELEASEDP 125": by_hand(packet(12, fields("1:2 9:7 0:22 9:15 0:2 1:1 9:15 125:7 0:1"))),
    "L_PACKET 22 is less": by_hand(packet(41, length=22)),
    "L_PACKET 781 runs past": by_hand(packet(41, length=781)),
    "take 71 bits, not L_PACKET 72": by_hand(packet(65, TSR + "0")),
    "V_TSR runs past L_PACKET 70": by_hand(packet(65, TSR, length=70)),
    "without packet 255": by_hand(packet(41, length=773)),
    "packet 0 must come": by_hand(packet(254), fields("0:8 1:6")),
    "packet 0: this version": by_hand(fields("0:8 1:6"), version=16),
    "21 comes twice": by_hand(packet(21, LEVEL), packet(21, LEVEL, direction=2)),
    "goes on after G_A": by_hand(packet(21, fields("1:2 0:15 0:1 255:8 1:5 9:15 0:1 3:8"))),
    "contradict": by_hand(ctcs_packet(5, "0", direction=0), version=16),
    "take 48 bits, not L_PACKET 49": by_hand(ctcs_packet(5, "00"), version=16),
    "103 bytes": bytes(103),
}


@pytest.mark.parametrize("reason", REJECTED)
def test_an_invalid_telegram_is_rejected_with_its_reason(reason):
    with pytest.raises(TelegramError, match=reason):
        read(REJECTED[reason])


def test_a_packet_may_come_once_for_each_direction_and_fill_the_telegram():
    assert len(meanings(packet(21, LEVEL), packet(21, LEVEL, direction=0))) == 2
    assert meanings(packet(41, "0" * (772 - 23))) == ()


@settings(max_examples=200)
@given(telegrams(), st.sets(st.integers(0, 250), min_size=1, max_size=3), st.binary(max_size=104))
def test_damaged_or_arbitrary_data_is_read_or_raises_a_telegram_error(telegram, places, junk):
    damaged = bytes_of(flipped(bits_of(write(telegram)), *places))
    for user in (damaged, junk, by_hand(bits_of(junk), version=telegram.header.version)):
        with contextlib.suppress(TelegramError):
            assert read(user).header.balises >= 1
