import pytest
from msgspec import structs

from firmware_py.authority.parameters import ParameterEntry, card_of, train_from
from firmware_py.model.brakes import GammaBrakes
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
    entry = ParameterEntry(events)
    entry.insert(card, FREIGHT, standstill, BEGAN_NS)
    return entry, events


def test_a_card_counts_once_it_is_echoed_and_confirmed():
    entry, events = inserted()
    assert [entry.decide(number, True, BEGAN_NS) for number in (3, 3, 2)] == [None] * 3
    assert entry.echo == CARD
    train = entry.decide(3, True, BEGAN_NS + MINUTE_NS)
    assert (train.length_m, train.mass_t, train.brakes.braking_ratio) == (500, 3000, 0.3)
    entry.insert(CARD, FREIGHT, True, BEGAN_NS)
    assert (entry.echo, entry.decide(3, True, BEGAN_NS)) == (None, None)
    assert logged(events) == [("parameters_shown", SHOWN), ("parameters_accepted", SHOWN)]


def test_a_confirmation_left_over_from_an_earlier_card_does_not_count():
    entry, events = inserted()
    entry.decide(0, True, BEGAN_NS)
    entry.insert(Card(3, False, 200, 400, 0), FREIGHT, True, BEGAN_NS)
    assert entry.decide(3, True, BEGAN_NS) is None
    assert logged(events)[-1] == ("parameters_shown", "passenger, 200 m, 400 t")


@pytest.mark.parametrize(
    ("standing", "after_ns", "reason"),
    [
        ((False, True), 0, "the train is not at standstill"),
        ((True, False), 0, "the train has moved"),
        ((True, True), MINUTE_NS + 1, "the driver has not confirmed them"),
    ],
)
def test_an_entry_needs_standstill_and_a_prompt_answer(standing, after_ns, reason):
    entry, events = inserted(standstill=standing[0])
    assert [entry.decide(n, standing[1], BEGAN_NS + after_ns) for n in (0, 3)] == [None, None]
    assert (entry.echo, logged(events)[-1]) == (None, ("parameters_refused", reason))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"length_m": 0}, "the length, 0 m, is not from 10 to 4000"),
        ({"mass_t": 50_000}, "the weight, 50000 t, is not from 10 to 40000"),
        ({"mass_t": 20}, "the weight by length, 0.04 t/m, is not from 0.5 to 15"),
        ({"braking_permille": 1200}, "the braking ratio, 1200 per mille, is not from 100 to 1000"),
    ],
)
def test_a_card_out_of_range_is_refused(change, complaint):
    entry, events = inserted(structs.replace(CARD, **change))
    assert (entry.echo, logged(events)) == (None, [("parameters_refused", complaint)])


def test_each_brake_model_reads_the_ratio_in_its_own_way():
    for permille in (300, 2500):
        train = train_from(structs.replace(CARD, braking_permille=permille), LAMBDA)
        assert (train.kind, train.brakes.percentage) == ("freight", permille / 10)
    with pytest.raises(ValueError, match="not from 300 to 2500"):
        train_from(structs.replace(CARD, braking_permille=299), LAMBDA)
    with pytest.raises(ValueError, match="a gamma train has no braking ratio"):
        train_from(CARD, PLAIN)


@pytest.mark.parametrize("train", TRAINS.values(), ids=TRAINS)
def test_a_trains_own_card_changes_nothing(train):
    assert (card_of(train).number, train_from(card_of(train), train)) == (0, train)
    assert bool(card_of(train).braking_permille) != isinstance(train.brakes, GammaBrakes)


def test_what_the_file_says_of_another_train_is_forgotten():
    stated = with_brakes(FREIGHT, emergency_idle_s=1, service_idle_s=1)
    longer = train_from(structs.replace(CARD, length_m=1400), stated)
    assert longer.idle_times_s(0) == pytest.approx((1.6 + 6.5, 3.6 + 0.176 * 120))
    assert train_from(CARD, with_brakes(LAMBDA, position="passenger-p")).brakes.position is None
