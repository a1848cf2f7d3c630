"""What the authorise stage passes between the cab signal, the cards, the night and the track."""

from types import SimpleNamespace

import pytest

from firmware_py.authority import cab
from firmware_py.authority.authoriser import Authoriser
from firmware_py.faults import Fault
from firmware_py.frame import Controls, Dormancy, NewDay, PassedGroup, Position, Stop, StopCause
from firmware_py.model.balise_group import Group, Sighting
from firmware_py.model.interval import ZERO, Estimate, Mark
from firmware_py.model.line import BaliseGroup
from firmware_py.protection.braking import acceleration_limits
from firmware_py.protection.records import Authority
from hal import telegram as etcs
from hal.samples import BaliseIdentity, BalisePassage, Card, Instant, Mode
from protecting import TRAINS, configuration_of, line_of, motion
from watching import Watch, logged

CARD = Card(number=3, freight=True, length_m=500, mass_t=3000, braking_permille=250)
RED = Stop(StopCause.CAB_SIGNAL, "red")
BOTH = etcs.Validity.BOTH
LINE = line_of(balise=(BaliseGroup(position_m=100, group=1),))


def passed(packet):
    telegram = etcs.Telegram(etcs.Header(index=0, balises=1, region=0, group=1), (packet,))
    passage = BalisePassage(Instant(0, 0, 0), BaliseIdentity(0, 1, 0), 0.0, telegram)
    return (PassedGroup(Group((Sighting(passage, Estimate(0, ZERO), Mark(0, 0, 0)),)), True),)


class Stage(Watch):
    def __init__(self, coils=0, **configuration):
        super().__init__()
        self.authoriser = Authoriser(configuration_of(**configuration), coils, self.events)
        self.events.take()

    def frame(self, front_m=100, speed_kmh=0, bounded=True, cards=(), coils=(), groups=(), **more):
        seen = motion(front_m, speed_kmh, time_s=more.pop("time_s", 7))
        position = Position(
            True,
            bounded,
            bounded,
            0,
            0,
            ZERO,
            ZERO,
            "",
            groups,
            False,
            seen,
            more.pop("new_zone", False),
        )
        movement = SimpleNamespace(
            started=more.pop("started", True),
            mark=Mark(0, 0, 0),
            standstill=seen.standstill,
            poor_rail=False,
        )
        dormancy = more.pop("dormancy", Dormancy())
        return self.authoriser.update(
            list(cards), Controls(**more), coils, movement, position, dormancy, Mode.STANDBY, ""
        )


class StubCab:
    """It shows the aspect that the first coil gives, and trips at red."""

    def __init__(self, configuration, coils, events):
        self.aspect = None

    def hear(self, readings, now_ns):
        self.aspect = readings[0]

    def authorise(self, track, motion):
        return RED if self.aspect == "red" else None

    def diagnose(self, faults):
        faults.report(Fault.NO_CODE)


@pytest.mark.parametrize(
    ("aspect", "bounded", "trip"), [("green", True, None), ("red", True, RED), ("red", False, None)]
)
def test_the_cab_signal_is_heard_shown_and_obeyed(monkeypatch, aspect, bounded, trip):
    monkeypatch.setattr(cab, "CabSignal", StubCab)
    stage = Stage(coils=1)
    permission = stage.frame(bounded=bounded, coils=[aspect])
    assert (permission.aspect, permission.trip) == (aspect, trip)
    assert (permission.plan is not None) == (aspect == "green")
    assert (("trip", "red") in logged(stage.events)) == bool(trip)
    stage.authoriser.diagnose(stage.faults)
    stage.settled()
    assert stage.faults.labels == (Fault.NO_CODE.label,)


def test_a_card_holds_the_train_until_it_is_confirmed_and_then_sets_train_and_limits():
    stage = Stage(train=TRAINS["freight"])
    assert stage.frame(cards=[CARD], started=False).echo is None
    shown = stage.frame(cards=[CARD])
    assert (shown.echo, shown.card, shown.unconfirmed) == (CARD, CARD, True)
    taken = stage.frame(confirmed=3)
    assert (taken.echo, taken.unconfirmed, taken.plan.route.train.mass_t) == (None, False, 3000)
    assert taken.limits == acceleration_limits(taken.train, 10) != shown.limits


def test_yesterdays_card_must_be_confirmed_again():
    permission = Stage(train=TRAINS["freight"]).frame(dormancy=Dormancy(card=CARD))
    assert (permission.echo, permission.unconfirmed) == (CARD, True)


def test_a_new_day_brings_its_own_authority():
    new_day = NewDay(Authority(end_m=700, danger_m=700))
    assert Stage().frame(dormancy=Dormancy(new_day=new_day)).plan.authority.end_m == 700


def test_dry_rail_may_be_declared_with_no_position():
    stage = Stage()
    assert stage.frame(bounded=False, slippery_order=True).adhesion is not None
    assert stage.frame(bounded=False, slippery_order=False).adhesion is None


@pytest.mark.parametrize("tripped", [False, True])
def test_a_groups_authority_is_taken_unless_the_train_has_tripped(tripped):
    stage = Stage(line=LINE)
    packet = etcs.MovementAuthority(BOTH, 100, (etcs.Section(800),))
    if tripped:
        assert stage.frame(6000, 50).trip == Stop(
            StopCause.END_OF_AUTHORITY, "the end of authority is passed"
        )
    plan = stage.frame(105, 50, groups=passed(packet)).plan
    assert (plan and plan.authority.end_m) == (None if tripped else 900)


@pytest.mark.parametrize(
    ("between", "missed"),
    [
        ({}, True),
        ({"new_zone": True}, False),
        ({"bounded": False}, False),
        ({"coils": ["red"]}, False),
    ],
)
def test_announced_groups_are_forgotten_with_the_position_and_at_a_trip(
    monkeypatch, between, missed
):
    monkeypatch.setattr(cab, "CabSignal", StubCab)
    stage, link = Stage(coils=1, line=LINE), etcs.Link(400, 0, 2, True, etcs.LinkReaction.TRIP, 1)
    stage.frame(105, 50, coils=["green"], groups=passed(etcs.Linking(BOTH, (link,))))
    stage.frame(110, 50, **{"coils": ["green"]} | between)
    assert bool(stage.frame(900, 50, coils=["green"]).trip) == missed
    stage.authoriser.diagnose(stage.faults)
    stage.settled()
    assert (Fault.BALISE_MISSING.label in stage.faults.labels) == missed


def test_the_authoritys_timers_run():
    sections = etcs.Section(400), etcs.Section(800, etcs.Timer(30, 500))
    stage = Stage(line=LINE)
    stage.frame(105, 50, groups=passed(etcs.MovementAuthority(BOTH, 100, sections)))
    assert [stage.frame(110, time_s=one).plan.authority.end_m for one in (36, 38)] == [900, 500]
