"""Groups, their direction, and linking."""

import pytest
from msgspec import structs

from firmware_py.authority.balise_messages import Messages
from firmware_py.frame import PassedGroup
from firmware_py.model.balise_group import Group, Sighting
from firmware_py.model.interval import ZERO, Estimate, Mark
from firmware_py.model.line import BaliseGroup
from firmware_py.positioning.sources.balise import Assembler
from footplate._running.configuration import configure
from hal import telegram as etcs
from hal.samples import BaliseIdentity, BalisePassage, Instant
from protecting import line_of, motion
from running import scenario
from sim_hw.devices.fitting import Fitting
from watching import Watch

BOTH, TRIP = etcs.Validity.BOTH, etcs.LinkReaction.TRIP
LINE = line_of(balise=tuple(BaliseGroup(position_m=m, group=m) for m in (100, 500, 900)))
CONFIGURATION = structs.replace(configure(scenario(), Fitting().bench()), line=LINE)


def seen(index, balises=2, group=100, packets=(), **header):
    header = etcs.Header(index=index, balises=balises, region=0, group=group, **header)
    telegram = etcs.Telegram(header, tuple(packets))
    passage = BalisePassage(Instant(0, 0, 0), BaliseIdentity(0, group, index), 0.0, telegram)
    return Sighting(passage, Estimate(0, ZERO), Mark(0, 0, 0))


def linking(*distances_m, reaction=TRIP):
    return etcs.Linking(
        BOTH, tuple(etcs.Link(m, 0, 100 + m, True, reaction, 1) for m in distances_m)
    )


def passing(messages, group, *packets, front_m=None, in_place=True):
    whole = Group((seen(0, group=group, packets=packets), seen(1, group=group)))
    return messages.update(
        [PassedGroup(whole, in_place)], motion(front_m or group + 8, 50), False, True
    )


def running_to(messages, front_m):
    return messages.update([], motion(front_m, 50), False, True)


@pytest.mark.parametrize(
    ("sightings", "problem"),
    [
        ((seen(0), seen(1)), ""),
        ((seen(0), seen(1, balises=3)), "disagree on their number"),
        ((seen(0, counter=4), seen(1, counter=5)), "counters"),
        ((seen(0, counter=4), seen(1)), ""),
        ((seen(0, 3), seen(2, 3)), "balise 1 is missing"),
        ((seen(0, 3, duplicate=etcs.Duplicate.OF_NEXT), seen(2, 3)), ""),
        ((seen(0, 3), seen(2, 3), seen(1, 3)), "out of order"),
    ],
)
def test_a_group_must_be_whole_and_consistent(sightings, problem):
    found = Group(sightings).problem
    assert (problem in found, bool(found)) == (True, bool(problem))


def test_the_order_of_passing_chooses_the_packets():
    packets = [etcs.Revocation(validity, validity) for validity in etcs.Validity]
    first, second = seen(0, packets=packets), seen(1)
    for sightings, numbers in (
        ((first, second), [1, 2]),
        ((second, first), [0, 2]),
        ((first,), [2]),
    ):
        group = Group(sightings)
        assert [packet.number for packet in group.packets(group.nominal)] == numbers


def test_a_group_ends_when_it_is_whole_or_another_begins_or_the_train_is_past():
    assembler = Assembler()
    arrivals = seen(0), seen(1), seen(0, group=5), seen(0, group=6)
    assert [len(assembler.add(one)) for one in arrivals] == [0, 1, 0, 1]
    assert [len(assembler.expire(Mark(m, m, m))) for m in (12, 30)] == [0, 1]


@pytest.mark.parametrize(
    ("reaction", "trips", "stops"),
    [(TRIP, True, False), (etcs.LinkReaction.SERVICE_BRAKE, False, True), (2, False, False)],
)
def test_a_missing_group_brings_its_announced_reaction(reaction, trips, stops):
    messages = Messages(CONFIGURATION)
    passing(messages, 100, linking(400, reaction=etcs.LinkReaction(reaction)))
    assert running_to(messages, 510) is None
    orders = running_to(messages, 530)
    assert (bool(orders.trip), bool(orders.stop)) == (trips, stops)


def test_a_misplaced_group_trips_and_is_not_believed():
    messages = Messages(CONFIGURATION)
    passing(messages, 100, linking(400))
    orders = passing(messages, 500, linking(400), front_m=300, in_place=False)
    assert ("not where it was announced" in orders.trip.detail, orders.updates) == (True, [])


def test_a_group_that_was_not_announced_is_not_believed_unless_it_says_stop():
    messages = Messages(CONFIGURATION)
    passing(messages, 100, linking(800))
    assert passing(messages, 500, etcs.Revocation(BOTH, 1)).updates == []
    assert "shows stop" in passing(messages, 500, etcs.StopOrder(BOTH, True)).trip.detail


def test_linking_that_arrives_after_its_group_is_passed_causes_no_reaction():
    messages = Messages(CONFIGURATION)
    passing(messages, 100, linking(400, 800), front_m=520)
    assert running_to(messages, 800) is None
    assert not passing(messages, 900).trip


def faults_of(messages):
    watch = Watch()
    messages.diagnose(watch.faults)
    return " ".join(watch.settled()), watch.faults.labels


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (etcs.Link(380, 0, 500, True, TRIP, 1), "was announced for 480 m"),
        (etcs.Link(420, 0, 500, True, TRIP, 1), "was announced for 520 m"),
        (etcs.Link(400, 0, 500, False, TRIP, 1), "was announced the other way round"),
    ],
)
def test_a_group_that_belies_its_link_is_a_fault_and_gives_nothing(link, reason):
    messages = Messages(CONFIGURATION)
    passing(messages, 100, etcs.Linking(BOTH, (link,)))
    assert faults_of(messages) == ("", ())
    orders, (text, labels) = passing(messages, 500), faults_of(messages)
    assert (orders.updates, labels, reason in text) == ([], ("balise_wrong",), True)
    assert orders.trip.detail.endswith(reason)
    assert running_to(messages, 2000) is None  # it is not waited for again


def test_a_group_that_is_reached_shows_that_one_before_it_was_missed():
    messages = Messages(CONFIGURATION)
    passing(messages, 100, linking(400, 800))
    orders = passing(messages, 900, front_m=400)
    assert orders.trip.detail == "linking: group 0/500 was due at 500 m"
    assert faults_of(messages)[1] == ("balise_missing",)


def test_a_default_telegram_stops_the_train():
    orders = passing(Messages(CONFIGURATION), 100, etcs.DefaultTelegram(BOTH))
    assert (orders.trip, orders.stop.detail.endswith("lost its signal's message")) == (None, True)


def test_a_group_is_overdue_by_the_antennas_place_and_not_the_fronts():
    messages = Messages(structs.replace(CONFIGURATION, balise_antenna_m=300))
    passing(messages, 100, linking(400))
    assert [
        bool((orders := running_to(messages, at_m)) and orders.trip) for at_m in (750, 1000)
    ] == [False, True]
