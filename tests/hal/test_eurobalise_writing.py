import math
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hal import telegram as t
from hal.protocols import eurobalise
from hal.protocols.eurobalise import ROOM_BITS, TelegramError, packet_bits, read, write
from telegram_strategies import by_hand, fields, packet, telegrams

NOMINAL = t.Validity.NOMINAL
HEADER = t.Header(index=1, balises=3, counter=7, region=513, group=1234)
TSR = t.Restriction(NOMINAL, 9, 200, 500, 40)


def written(*packets, version=32, long=True):
    return write(t.Telegram(replace(HEADER, version=version), packets), long)


def as_received(one, version=32):
    return read(written(one, version=version)).packets[0]


def authority(*ends_m, **options):
    return t.MovementAuthority(NOMINAL, 160, tuple(map(t.Section, ends_m)), **options)


def speeds(*steps, end_m=None):
    return t.SpeedProfile(NOMINAL, tuple(t.SpeedStep(*step) for step in steps), end_m)


def linking(*distances_m, accuracy_m=2):
    links = (t.Link(at_m, 513, 4, True, t.LinkReaction.TRIP, accuracy_m) for at_m in distances_m)
    return t.Linking(NOMINAL, tuple(links))


@pytest.mark.parametrize(("long", "size"), [(True, 830), (False, 210)])
def test_the_bits_are_those_put_together_by_hand(long, size):
    body = fields("0:2 9:8 2000:15 3000:15 0:1 8:7")
    assert written(TSR, long=long) == by_hand(packet(65, body), size=size)


@settings(max_examples=250)
@given(telegrams())
def test_round_trip(telegram):
    user = write(telegram)
    assert read(eurobalise.unshape(eurobalise.shape(user))) == telegram
    header, (*packets, _) = eurobalise.parse_fields(user)
    assert eurobalise.write_fields(header, packets) == user
    assert [found.get("L_PACKET", 14) for found in packets] == [
        packet_bits(one, header["M_VERSION"], header["NID_C"]) for one in telegram.packets
    ]


def test_without_the_region_linking_counts_the_most_that_it_can_take():
    assert (packet_bits(linking(100), 32), packet_bits(linking(100), 32, 513)) == (79, 69)


def test_the_room_is_exact():
    assert ROOM_BITS == {True: 772, False: 152}
    full = (TSR, t.Revocation(NOMINAL, 1), t.GradientProfile(NOMINAL, ((0, 0),), None))
    with pytest.raises(TelegramError, match="156 bits, and a short telegram has room for 152"):
        written(*full, long=False)
    full = (t.CoverMarker(t.Validity.BOTH, 1),) + (t.DefaultTelegram(NOMINAL),) * 6
    assert read(written(*full, long=False)).packets == full


def test_a_cover_marker_moves_to_the_front():
    marker = t.CoverMarker(t.Validity.BOTH, 5)
    assert read(written(TSR, marker)).packets == (marker, TSR)


@pytest.mark.parametrize(
    ("end_m", "received_m"),
    [(0.3, 0.3), (3276.79, 3276.7), (3276.8, 3276), (32767.9, 32767), (32779, 32770)],
)
def test_an_authority_takes_the_finest_scale_and_ends_no_later(end_m, received_m):
    assert as_received(authority(end_m)) == authority(received_m)


def test_the_danger_point_and_timers_round_to_the_safe_side():
    def with_values(end_m, beyond_m, release_kmh, seconds, stops_m, starts_m):
        timer = t.Timer(seconds, starts_m)
        return t.MovementAuthority(
            NOMINAL,
            160,
            (t.Section(end_m, t.Timer(seconds, stops_m)),),
            end_timer=timer,
            danger_point=t.DangerPoint(beyond_m, release_kmh),
            overlap=t.DangerPoint(beyond_m, release_kmh, timer),
        )

    assert as_received(with_values(5000.9, 20.9, 24, 30.9, 100.1, 4000.9)) == with_values(
        5000, 21, 20, 30, 101, 4000
    )


def test_an_overlap_without_a_timer_has_no_time_limit():
    overlap = t.DangerPoint(100, t.ReleaseRule.NATIONAL)
    received = as_received(authority(900, overlap=overlap)).overlap
    assert received == replace(overlap, timer=t.Timer(None, 900))


def test_a_lower_limit_starts_earlier_and_ends_later():
    assert as_received(speeds((0, 164), (4000.7, 83), (4500.2, 120), end_m=5000.1)) == speeds(
        (0, 160), (4000, 80), (4501, 120), end_m=5001
    )
    assert as_received(t.Restriction(NOMINAL, 1, 4000.9, 4100.1, 44.9)) == t.Restriction(
        NOMINAL, 1, 4000, 4101, 40
    )


def test_where_one_class_gains_and_another_loses_neither_gains_early():
    def freight(speed_kmh):
        return True, (t.ClassSpeed(1, 0, speed_kmh),)

    assert as_received(speeds((0, 160, *freight(80)), (4000.5, 120, *freight(100)))) == speeds(
        (0, 160, *freight(80)), (4000, 120, *freight(80)), (4001, 120, *freight(100))
    )


def test_a_reversing_area_shrinks_and_a_turnout_comes_earlier():
    area, turnout = t.ReversingArea(NOMINAL, 4000.1, 5000.9), t.Turnout(NOMINAL, 4000.9, 84)
    assert as_received(area, 16) == t.ReversingArea(NOMINAL, 4001, 5000)
    assert as_received(turnout, 16) == t.Turnout(NOMINAL, 4000, 80)


def test_rounding_does_not_add_up_and_widens_the_accuracy_of_a_link():
    received = as_received(linking(*(4000.4 * n for n in range(1, 6))))
    assert [(link.distance_m, link.accuracy_m) for link in received.links] == [
        (4000, 3),
        (8001, 3),
        (12001, 3),
        (16002, 3),
        (20002, 2),
    ]


def value_at(steps, place_m):
    return [value for from_m, value in steps if from_m <= place_m][-1]


@settings(max_examples=200)
@given(
    st.sampled_from([(0, 0.1), (4000, 1), (40_000, 10)]),
    st.lists(st.tuples(st.integers(1, 20), st.floats(0, 200)), min_size=1, max_size=8),
)
def test_each_unit_of_a_profile_gets_the_lowest_value_in_it(far_and_unit_m, stretches):
    far_m, unit_m = far_and_unit_m
    eighths, values = zip(*stretches, strict=True)
    values = [round(value, 3) for value in values]
    steps = list(zip((n / 8 for n in accumulate(eighths)), values, strict=True))
    in_metres = [(far_m + at * unit_m, value) for at, value in steps]
    slopes = tuple((from_m, value - 100) for from_m, value in in_metres)
    gradients = as_received(t.GradientProfile(NOMINAL, slopes, None)).steps
    limits = [(step.from_m, step.speed_kmh) for step in as_received(speeds(*in_metres)).steps]
    for unit in range(int(steps[0][0]), int(steps[-1][0]) + 2):
        probes = (max(unit + n / 8, steps[0][0]) for n in range(8))
        lowest = min(value_at(steps, at) for at in probes)
        middle_m = far_m + (unit + 0.5) * unit_m
        assert value_at(gradients, middle_m) == math.floor(lowest) - 100
        assert value_at(limits, middle_m) == lowest // 5 * 5


REFUSED = {
    "L_ENDSECTION 32768": authority(327_680),
    "-0.01 m lies before 0 m": authority(-0.01),
    "99.99 m lies before 100 m": speeds((100, 80), (99.99, 60)),
    "not a finite number": authority(math.inf),
    "nan is not": speeds((0, math.nan)),
    "635 km/h": speeds((0, 635)),
    "-1 km/h": speeds((0, -1)),
    "1023 s": authority(100, end_speed_timeout_s=1023),
    "steeper": t.GradientProfile(NOMINAL, ((0, -254.5),), None),
    "needs a section": authority(),
    "0 elements": linking(),
    "33 elements": linking(*range(33)),
    "Q_LOCACC 64": linking(100, accuracy_m=63.5),
    "NID_TSR 256": t.Revocation(NOMINAL, 256),
    "needs version 1.x": t.StopOrder(NOMINAL, absolute=True),
    "version 2 has no packet": t.CoverMarker(NOMINAL, 1),
    "only an overlap": authority(9, danger_point=t.DangerPoint(9, 20, t.Timer(9, 0))),
    "gap at 10 m": t.TrackSections(
        NOMINAL, (t.TrackSection(0, 10, 0, 0), t.TrackSection(11, 20, 0, 0))
    ),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_no_packet_can_say_is_refused(reason):
    with pytest.raises(TelegramError, match=reason):
        written(REFUSED[reason])


def test_version_1_has_no_class_of_kind_2():
    with pytest.raises(TelegramError, match="kind 2"):
        written(speeds((0, 80, True, (t.ClassSpeed(2, 1, 90),))), version=16)


@pytest.mark.parametrize(
    "change", [{"balises": 9}, {"index": 3}, {"version": 48}, {"version": 20}, {"group": 16383}]
)
def test_a_header_that_a_reader_would_reject_is_not_written(change):
    with pytest.raises(TelegramError):
        write(t.Telegram(replace(HEADER, **change)))


def test_two_authorities_for_one_direction_are_not_written():
    with pytest.raises(TelegramError, match="twice"):
        written(authority(100), authority(200))
