import operator

import pytest
from msgspec import structs

from firmware_py.authority.parameters import ParameterEntry, card_of, train_from
from firmware_py.model.brakes import FrictionBrakes, GammaBrakes
from firmware_py.model.event_log import EventLog
from hal.samples import Card
from protecting import PLAIN, TRAINS, with_brakes
from watching import BEGAN_NS, logged

FREIGHT, LAMBDA = TRAINS["freight"], TRAINS["lambda"]
CARD = Card(number=3, freight=True, length_m=500, mass_t=3000, braking_permille=300)
SHOWN = "freight, 500 m, 3000 t, braking ratio 0.3"
MINUTE_NS = 60_000_000_000


def inserted(card=CARD, standstill=True):
    events = EventLog()
    entry = ParameterEntry(FREIGHT, 0.0, events)
    entry.insert(card, standstill)
    assert entry.waiting
    entry.decide(0, standstill, BEGAN_NS)
    return entry, events


def confirm(entry, card):
    entry.propose(card, True)
    entry.decide(0, True, BEGAN_NS)
    return entry.decide(card.number, True, BEGAN_NS)


def test_a_card_counts_once_it_is_echoed_and_confirmed():
    entry, events = inserted()
    assert [entry.decide(2, True, BEGAN_NS + after_ns) for after_ns in (0, MINUTE_NS)] == [None] * 2
    assert (entry.echo, entry.holds_the_train, entry.waiting) == (CARD, True, True)
    train = entry.decide(3, True, BEGAN_NS + MINUTE_NS)
    assert (train.length_m, train.mass_t, train.brakes.braking_ratio) == (500, 3000, 0.3)
    entry.insert(CARD, True)
    assert (entry.decide(3, True, BEGAN_NS), entry.echo, entry.card) == (None, None, CARD)
    assert (entry.holds_the_train, entry.waiting) == (False, False)
    assert logged(events) == [("parameters_shown", SHOWN), ("parameters_accepted", SHOWN)]


def test_with_no_card_nothing_is_held():
    entry = ParameterEntry(FREIGHT, 0.0, EventLog())
    assert (entry.holds_the_train, entry.waiting, entry.card) == (False, False, None)


def test_a_confirmation_left_over_from_an_earlier_card_does_not_count():
    entry, events = inserted()
    entry.insert(Card(3, False, 200, 400, 0), True)
    assert [entry.decide(3, True, BEGAN_NS) for _ in range(2)] == [None] * 2
    assert logged(events)[-1] == ("parameters_shown", "passenger, 200 m, 400 t")


def test_an_unanswered_card_holds_the_train_and_can_still_be_confirmed():
    entry, events = inserted()
    assert [entry.decide(0, True, BEGAN_NS + MINUTE_NS + n) for n in (1, 2)] == [None] * 2
    assert logged(events)[1:] == [("parameters_refused", "the driver has not confirmed them")]
    assert (entry.holds_the_train, entry.echo) == (True, CARD)
    assert entry.decide(3, True, BEGAN_NS + 9 * MINUTE_NS).length_m == 500


def test_a_card_inserted_under_way_holds_the_train_from_its_next_stand():
    entry, events = inserted(standstill=False)
    assert logged(events) == [("parameters_refused", "the train is not at standstill")]
    assert (entry.holds_the_train, entry.echo) == (False, None)
    entry.decide(0, True, BEGAN_NS)
    assert (entry.holds_the_train, entry.echo) == (True, CARD)


def test_a_train_that_is_moved_stays_held_and_is_asked_again():
    entry, events = inserted()
    assert (entry.decide(3, False, BEGAN_NS), entry.echo) == (None, None)
    assert (entry.holds_the_train, logged(events)[-1][1]) == (True, "the train has moved")
    assert [bool(entry.decide(n, True, BEGAN_NS)) for n in (3, 0, 3)] == [False, False, True]


def test_yesterdays_card_must_be_confirmed_again():
    events = EventLog()
    entry = ParameterEntry(FREIGHT, 0.0, events)
    entry.recall(CARD)
    assert entry.holds_the_train
    entry.decide(0, True, BEGAN_NS)
    entry.insert(CARD, True)
    entry.recall(CARD)
    assert entry.decide(3, True, BEGAN_NS).brakes.braking_ratio == 0.3
    assert logged(events) == [("parameters_shown", SHOWN), ("parameters_accepted", SHOWN)]


@pytest.mark.parametrize(("permille", "kept"), [(329, 329), (330, 0), (900, 0)])
def test_a_ratio_that_is_no_worse_than_the_files_is_not_passed_on_from_yesterday(permille, kept):
    entry = ParameterEntry(FREIGHT, 0.0, EventLog())
    entry.recall(structs.replace(CARD, braking_permille=permille))
    entry.propose(structs.replace(CARD, braking_permille=0), True)
    assert entry.card.braking_permille == kept


@pytest.mark.parametrize("overnight", [False, True])
def test_a_card_with_no_ratio_keeps_that_of_the_one_before(overnight):
    entry, plain = ParameterEntry(FREIGHT, 0.0, EventLog()), Card(4, True, 400, 2000, 0)
    (entry.recall if overnight else lambda card: confirm(entry, card))(CARD)
    for _ in range(2):
        assert confirm(entry, plain).brakes.braking_ratio == 0.3
    assert entry.card == structs.replace(plain, braking_permille=300)
    assert confirm(entry, structs.replace(plain, braking_permille=200)).brakes.braking_ratio == 0.2


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"length_m": 0}, "the length, 0 m, is not from 10 to 4000"),
        ({"mass_t": 50_000}, "the weight, 50000 t, is not from 10 to 40000"),
        ({"mass_t": 20}, "the weight by length, 0.04 t/m, is not from 0.5 to 15"),
        ({"braking_permille": 1200}, "the braking ratio, 1200 per mille, is not from 100 to 1000"),
    ],
)
def test_a_card_out_of_range_holds_the_train_until_another_is_confirmed(change, complaint):
    entry, events = inserted(structs.replace(CARD, **change))
    assert (entry.echo, logged(events)) == (None, [("parameters_refused", complaint)])
    assert (entry.holds_the_train, entry.waiting) == (True, False)
    assert (confirm(entry, CARD).length_m, entry.holds_the_train) == (500, False)


def test_each_brake_model_reads_the_ratio_in_its_own_way():
    for permille in (300, 2500):
        train = train_from(structs.replace(CARD, braking_permille=permille), LAMBDA, 0)
        assert (train.kind, train.brakes.percentage) == ("freight", permille / 10)
    with pytest.raises(ValueError, match="not from 300 to 2500"):
        train_from(structs.replace(CARD, braking_permille=299), LAMBDA, 0)
    with pytest.raises(ValueError, match="a gamma train has no braking ratio"):
        train_from(CARD, PLAIN, 0)


@pytest.mark.parametrize("train", TRAINS.values(), ids=TRAINS)
def test_a_trains_own_card_changes_nothing(train):
    assert (card_of(train).number, train_from(card_of(train), train, 0)) == (0, train)
    assert bool(card_of(train).braking_permille) != isinstance(train.brakes, GammaBrakes)


def test_a_longer_train_gets_the_rules_idle_times_on_the_steepest_descent():
    stated = with_brakes(FREIGHT, emergency_idle_s=1, service_idle_s=1)
    longer = train_from(structs.replace(CARD, length_m=1400), stated, 10)
    assert longer.idle_times_s(0) == pytest.approx((1.28 * (1.6 + 6.5), 1.32 * (3.6 + 0.176 * 120)))


def test_a_slow_brake_stays_slow_and_grows_with_the_train():
    slow = with_brakes(FREIGHT, emergency_idle_s=20, service_idle_s=30)
    slow = structs.replace(slow, length_m=700)
    idle_s = [
        train_from(structs.replace(CARD, length_m=length_m), slow, 0).idle_times_s(0)[0]
        for length_m in (350, 701, 1400)
    ]
    assert idle_s == pytest.approx([20, 20, 20 + 0.065 * 50])


@pytest.mark.parametrize("train", TRAINS.values(), ids=TRAINS)
@pytest.mark.parametrize("freight", [False, True])
@pytest.mark.parametrize("more_m", [0, 1, 100])
def test_no_card_improves_what_it_does_not_state(train, freight, more_m):
    train = structs.replace(train, max_acceleration_mps2=None, cars=90)
    own = card_of(train)
    new = train_from(
        structs.replace(own, freight=freight, length_m=own.length_m + more_m), train, 20
    )
    for permille in (0, -20):
        assert min(map(operator.sub, new.idle_times_s(permille), train.idle_times_s(permille))) >= 0
    assert new.traction_mps2 >= train.traction_mps2
    if isinstance(train.brakes, FrictionBrakes):
        assert max(map(operator.sub, new.resistance_n_per_kn, train.resistance_n_per_kn)) <= 0


@pytest.mark.parametrize(
    ("filed", "freight", "position"),
    [
        ("passenger-p", True, "freight-g"),
        ("freight-p", False, "freight-p"),
        ("passenger-p", False, "passenger-p"),
    ],
)
def test_a_lambda_train_keeps_the_slower_brake_position(filed, freight, position):
    card = structs.replace(CARD, freight=freight)
    assert train_from(card, with_brakes(LAMBDA, position=filed), 0).brakes.position == position
