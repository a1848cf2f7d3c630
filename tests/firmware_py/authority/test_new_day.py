"""The authority and the card after a night, and who may take the train over."""

import math
from types import SimpleNamespace

import pytest
from msgspec import structs

from firmware_py import far_cab
from firmware_py.authority.authoriser import Authoriser
from firmware_py.authority.track_data import TrackData
from firmware_py.dormancy.attendance import Attendance
from firmware_py.dormancy.departure import Departure
from firmware_py.frame import AdhesionCause, Controls, Dormancy, NewDay, Position
from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval, Mark
from firmware_py.model.line import Signal
from firmware_py.model.mission import Mission, Rules, TemporaryRestriction
from firmware_py.model.stored import Start
from firmware_py.model.zone import Zone
from firmware_py.protection.records import Authority
from hal import telegram
from hal.protocols import radio_payloads
from hal.radio import RadioAuthority
from hal.samples import Card, DeskSample, Mode
from protecting import PLAIN, configuration_of, line_of, motion
from watching import logged

HERE_M = Interval(995, 1005)
ZONE = Zone(method="loop", from_m=900, to_m=1010, window_m=(990, 1005))
TODAY = RadioAuthority(1, 3000.0, 3040.0, 1600.0, 36.0, -7.0)
CARD = Card(2, False, 300, 600, 0)
SECOND_NS = 1_000_000_000


def departure(woken_by="order", signals_m=(), **changes):
    signals = tuple(Signal(name=f"{at_m}", position_m=at_m, overlap_m=5) for at_m in signals_m)
    line = structs.replace(line_of(), signal=signals)
    return Departure(configuration_of(line=line, **changes), Start(woken_by), True)


def ends_m(authority):
    return authority.end_m, authority.danger_m


def frame(authoriser, dormancy, at_m=1000, bounded=True, **controls):
    seen = motion(at_m, 0, doubt_m=5)
    movement = SimpleNamespace(mark=Mark(0, 0, 0), started=True, standstill=True, poor_rail=False)
    within_m = seen.interval_m
    position = Position(True, bounded, bounded, 0, at_m, within_m, within_m, "", (), False, seen)
    return authoriser.update(
        [], Controls(**controls), [], movement, position, dormancy, Mode.STANDBY, ""
    )


def test_a_woken_train_has_no_authority_but_todays():
    events = EventLog()
    authoriser = Authoriser(configuration_of(), 0, events, woken=True)
    assert (frame(authoriser, Dormancy()).plan, logged(events)) == (None, [])
    plan = frame(authoriser, Dormancy(new_day=departure().hear([TODAY]))).plan
    assert (ends_m(plan.authority), plan.authority.full) == ((3000, 3040), True)


def test_with_no_position_nothing_ahead_is_taken_to_lie_behind():
    """The odometer's 0 is no place: running down, it is the far end of the line."""
    line, slow = line_of(), TemporaryRestriction(from_m=8000, to_m=8100, speed_kmh=18)
    mission = Mission(-1, 100, 90, None, (slow,))
    authoriser = Authoriser(configuration_of(line=line, mission=mission), 0, EventLog(), woken=True)
    day = NewDay(Authority(end_m=-100, danger_m=-90))
    frame(authoriser, Dormancy(new_day=day, card=CARD), at_m=0, bounded=False)
    frame(authoriser, Dormancy(), at_m=0, bounded=False, confirmed=2)
    assert frame(authoriser, Dormancy(), at_m=-8500).plan.ceiling_mps(-8050, -8050) == 5


def test_with_no_database_the_radio_gives_only_the_way_out():
    rules = Rules(track_data="balises")
    track = TrackData(configuration_of(rules=rules), EventLog(), woken=True)
    track.allow_restricted(1200, HERE_M)
    track.begin_day(departure(rules=rules).hear([TODAY]), HERE_M)
    plan = track.plan
    assert (ends_m(plan.authority), plan.authority.full) == ((1600, 1600), False)
    assert (plan.ceiling_mps(1000, 1000), plan.route.track.gradients.values) == (10, [-7])
    assert not track.on_override


def test_the_radio_does_not_replace_what_the_track_has_said_since():
    track = TrackData(configuration_of(), EventLog(), woken=True)
    said = telegram.MovementAuthority(telegram.Validity.BOTH, 100, (telegram.Section(500),))
    track.take([said], 1000, HERE_M)
    track.begin_day(departure().hear([TODAY]), HERE_M)
    assert track.plan.authority.end_m == 1500


def test_yesterdays_card_holds_the_train_and_bars_the_override():
    events = EventLog()
    authoriser = Authoriser(configuration_of(), 0, events)
    held = frame(authoriser, Dormancy(card=CARD), overridden=True)
    assert (held.unconfirmed, held.echo, held.card, held.train) == (True, CARD, CARD, PLAIN)
    assert logged(events)[-1] == ("override_refused", "the train data is not confirmed")
    free = frame(authoriser, Dormancy(), confirmed=2)
    assert (free.unconfirmed, free.card, free.train.length_m) == (False, CARD, 300)


def test_only_a_changed_and_sensible_authority_for_this_train_is_news():
    own = departure()
    senseless = [structs.replace(TODAY, train=2), structs.replace(TODAY, danger_m=2999.0)]
    assert (own.hear(senseless), own.awaited) == (None, True)
    assert [bool(own.hear([TODAY])) for _ in range(2)] == [True, False]
    assert own.hear([structs.replace(TODAY, end_m=1100.0)]).authority.end_m == 1100
    assert (own.awaited, own.unheard(1000), own.for_the_jog(ZONE, 1000).end_m) == (
        False,
        None,
        1100,
    )


def test_unheard_every_signal_ahead_counts_as_red():
    own = departure(signals_m=(500, 1012, 2000))
    assert (
        ends_m(own.unheard(1000).authority) == ends_m(own.for_the_jog(ZONE, 1000)) == (1012, 1017)
    )
    assert (own.unheard(None), own.unheard(5001)) == (None, None)
    assert ends_m(departure().unheard(None).authority) == (5000, 5050)
    assert ends_m(departure().for_the_jog(ZONE, 1000)) == (1020, 1020)
    assert departure(rules=Rules(track_data="cab-signal")).unheard(1000) is None
    assert departure(woken_by="").unheard(1000) is None


def test_the_authority_survives_the_air_and_a_bad_one_does_not():
    payload = radio_payloads.encode_authority(TODAY)
    assert radio_payloads.decode_authority(payload) == TODAY
    bad = [structs.replace(TODAY, end_m=math.nan), structs.replace(TODAY, limit_kmh=0.0)]
    for one in (payload[:-1], payload + b"0", *map(radio_payloads.encode_authority, bad)):
        assert radio_payloads.decode_authority(one) is None


UP, DOWN = DeskSample(False), DeskSample(True)
OFF, ON = DeskSample(False, traction=False), DeskSample(False, traction=True)


@pytest.mark.parametrize(
    ("samples", "attended"),
    [
        ([UP] * 5, False),
        ([UP, UP, DOWN, UP], True),
        ([UP, UP, DeskSample(False, override=True), UP], True),
        ([DOWN, DOWN, UP], False),  # down from the start
        ([UP, UP, DOWN, DOWN, DOWN, DOWN, UP], False),
        ([OFF, OFF, ON], True),
        ([OFF, ON, ON], False),  # that of the jog
        ([ON, ON, ON], False),
    ],
)
def test_what_a_desk_must_show_to_take_the_train_over(samples, attended):
    attendance = Attendance(attended=False)
    for second, sample in enumerate(samples):
        pressed = Controls(
            acknowledged=second > 0 and sample.acknowledge > samples[second - 1].acknowledge
        )
        attendance.update([sample], pressed, second * SECOND_NS)
    assert attendance.attended is attended


def test_a_change_of_cab_forgets_the_authority_and_keeps_the_card_and_the_word_on_the_rail():
    loaded = configuration_of()
    authoriser = Authoriser(loaded, 0, EventLog())
    frame(authoriser, Dormancy(card=CARD), slippery_order=True)
    frame(authoriser, Dormancy(), confirmed=2)
    authoriser.turn(far_cab.seen_from(loaded, True))
    turned = frame(authoriser, Dormancy(), at_m=-700)
    assert (turned.plan, turned.train.length_m) == (None, 300)
    assert turned.adhesion is AdhesionCause.DRIVER
    day = NewDay(Authority(end_m=-10, danger_m=0))
    plan = frame(authoriser, Dormancy(new_day=day), at_m=-700).plan
    assert (ends_m(plan.authority), plan.route.track.adhesion.values) == ((-10, 0), [0.05])


def test_from_the_far_cab_the_radio_replaces_what_a_balise_has_said():
    track = TrackData(configuration_of(), EventLog(), woken=True)
    said = telegram.MovementAuthority(telegram.Validity.BOTH, 100, (telegram.Section(500),))
    track.take([said], 1000, HERE_M)
    track.begin_day(Departure(configuration_of(), Start(), True, True).hear([TODAY]), HERE_M)
    assert track.plan.authority.end_m == 3000


def test_an_authority_for_the_way_that_the_train_faced_before_is_no_news():
    turned = Departure(far_cab.seen_from(configuration_of(), True), Start(), True, True, -900)
    assert turned.hear([TODAY, structs.replace(TODAY, danger_m=TODAY.end_m)]) is None
    assert ends_m(turned.unheard(-900).authority) == (-10, 0)
