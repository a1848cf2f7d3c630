from types import SimpleNamespace

import pytest
from msgspec import structs

from firmware_py.faults import Fault
from firmware_py.model.interval import Interval
from firmware_py.model.line import BaliseGroup
from firmware_py.model.mission import Mission
from firmware_py.redundancy.voting import Voter
from hal.samples import (
    AccelerometerSample,
    BaliseIdentity,
    BalisePassage,
    Card,
    DeskSample,
    DeviceStatus,
    Inputs,
    Instant,
    PositionReading,
    RadarSample,
    SatelliteFix,
    YawRate,
)
from protecting import configuration_of, line_of
from watching import BEGAN_NS, MS, Watch, logged

NOW = Instant(0, 0, 0)
GROUP = BaliseGroup(position_m=500, group=1, count=2, accuracy_m=1)
CARD = Card(1, False, 100, 200, 0)


def reading(antenna_m):
    return PositionReading(NOW, antenna_m, 0.25, 2.0)


def passage(ms=0, group=1, index=1):
    return BalisePassage(Instant(BEGAN_NS + ms * MS, 0, 0), BaliseIdentity(0, group, index), 4.0)


# The field, the fault that sets its unit aside, how long a silence may last, and two samples
TURNS = {
    "address": ("readings", Fault.ADDRESS_WRONG, 120, reading(100), reading(100.1)),
    "gnss": ("fixes", Fault.GNSS_WRONG, 1500, *(SatelliteFix(NOW, n, 0, 9, 1, 0) for n in (1, 2))),
    "gyro": ("yaw_rates", Fault.GYRO_WRONG, 200, YawRate(0, 1, 0), YawRate(0, 2, 0)),
    "accelerometer": (
        "accelerations",
        Fault.ACCELEROMETER_WRONG,
        60,
        *(AccelerometerSample(0, n) for n in (1, 2)),
    ),
    "radar": ("radar_speeds", Fault.RADAR_WRONG, 200, RadarSample(0, 5), RadarSample(0, 6)),
}


class Twins(Watch):
    def __init__(self, interval_m=(102, 102), speed_mps=0.0, direction=1):
        super().__init__()
        self.position = SimpleNamespace(
            bounded=bool(interval_m),
            bounds_m=interval_m and Interval(*interval_m),
            motion=SimpleNamespace(speed_mps=speed_mps),
        )
        configuration = configuration_of(
            line=line_of(balise=(GROUP,)), mission=Mission(direction, 0, 0)
        )
        self.voter = Voter(configuration, self.events)
        self.devices = [
            DeviceStatus(role, unit, BEGAN_NS) for role in ("balise", "card") for unit in (0, 1)
        ]

    def vote(self, ms, field, first, second, fault=None):
        now_ns = BEGAN_NS + ms * MS
        both = (Inputs(now_ns, self.devices, **{field: one}) for one in (first, second))
        merged = self.voter.merge(*both, self.position, self.faults.labels)
        self.voter.diagnose(self.faults)
        self.disputes = [text.split("(")[1][:-1] for text in self.settled()]
        if fault:
            self.faults.report(fault)
            self.settled()
        return getattr(merged, field)


@pytest.mark.parametrize("role", TURNS)
def test_the_spare_takes_over_from_a_silent_unit_and_stays(role):
    field, _, silence_ms, one, other = TURNS[role]
    twins = Twins()
    assert twins.vote(0, field, [one], [other]) == [one]
    assert twins.vote(silence_ms, field, [], [other]) == []
    assert twins.vote(silence_ms + 1, field, [], [other]) == [other]
    assert twins.vote(silence_ms + 2, field, [one], [other]) == [other]
    assert twins.vote(3 * silence_ms, field, [one], []) == [one]
    assert logged(twins.events) == [("switched_over", f"to {role}.{n}") for n in (2, 1)]


@pytest.mark.parametrize("role", TURNS)
def test_a_unit_that_is_set_aside_gives_way_to_one_that_is_heard_once_a_second(role):
    field, fault, _, one, other = TURNS[role]
    twins = Twins()
    assert [twins.vote(ms, field, [one], [], fault) for ms in (0, 5)] == [[one], [one]]
    seen = [twins.vote(ms, field, [one], [other], fault) for ms in (10, 1010, 1011)]
    assert seen == [[other], [other], [one]]


def test_a_receiver_with_no_fix_is_passed_over_without_a_word():
    *_, one, other = TURNS["gnss"]
    twins = Twins()
    assert twins.vote(0, "fixes", [structs.replace(one, latitude_deg=None)], [other]) == [other]
    assert logged(twins.events) == []


@pytest.mark.parametrize(("direction", "antenna_m"), [(1, 100), (-1, 104)])
@pytest.mark.parametrize("side", [1, -1])
def test_a_spare_that_contradicts_the_position_is_reported_and_gets_no_turn(
    direction, antenna_m, side
):
    twins, own = Twins((101, 103), 10 * direction, direction), [reading(antenna_m)]
    near, far = ([reading(antenna_m + side * (1 + 1.55 + off_m))] for off_m in (-0.01, 0.01))
    for ms, spare in ((0, near), (200, far)):
        twins.vote(ms, "readings", own, spare)
        assert twins.disputes == []
    for ms in (201, 202):
        assert twins.vote(ms, "readings", own, far, Fault.ADDRESS_WRONG) == own
        assert twins.disputes == ["address.2: it contradicts the position"]
    assert twins.vote(402, "readings", own, near) == near
    assert twins.disputes == []


def test_a_dispute_ends_once_the_estimator_judges_that_receiver_itself():
    twins = Twins()
    twins.vote(0, "readings", [reading(100)], [reading(200)])
    twins.vote(150, "readings", [], [reading(200)])
    twins.vote(201, "readings", [reading(100)], [reading(200)])
    assert twins.disputes == []


@pytest.mark.parametrize("side", [1, -1])
def test_with_no_position_two_receivers_must_agree(side):
    twins, own = Twins(None, -2.0), [reading(100)]
    assert twins.vote(0, "readings", own, [reading(100 + side * 1.01)]) == []
    assert twins.vote(900, "readings", own, []) == []
    assert twins.disputes == ["address: the two give different places"]
    near = [reading(100 + side * 0.99)]
    assert (twins.vote(910, "readings", [], near), twins.disputes) == (near, [])


def test_with_no_position_a_lone_receiver_is_believed_after_half_a_second():
    twins, own = Twins(None), [reading(100)]
    assert [twins.vote(ms, "readings", own, []) for ms in (0, 500, 501)] == [[], [], own]


def test_each_balise_counts_once_and_in_order_of_passing():
    twins, early, late = Twins((500, 510)), passage(0, index=0), passage(50)
    assert twins.vote(60, "passages", [late], [early, passage(349)]) == [early, late]
    assert twins.vote(400, "passages", [], [passage(340), passage(350)]) == [passage(350)]
    assert twins.vote(410, "passages", [passage(-250)], []) == [passage(-250)]


@pytest.mark.parametrize(("direction", "front_m"), [(1, 507), (-1, 499)])
@pytest.mark.parametrize("side", [1, -1])
def test_a_balise_that_the_interval_rules_out_needs_both_readers(direction, front_m, side):
    def twins_at(off_m):
        middle_m = front_m + side * (1 + 6.3 + off_m)
        return Twins((middle_m - 1, middle_m + 1), 10 * direction, direction)

    assert twins_at(-0.01).vote(0, "passages", [passage()], []) == [passage()]
    twins = twins_at(0.01)
    assert twins.vote(0, "passages", [passage()], []) == []
    assert twins.disputes == ["balise.1: its twin reads otherwise"]
    assert twins.vote(10, "passages", [], [passage(5)]) == [passage(5)]


@pytest.mark.parametrize("twin_heard_ns", [None, BEGAN_NS - 500 * MS])
def test_an_unknown_balise_is_believed_only_of_a_reader_that_is_alone(twin_heard_ns):
    twins, unknown = Twins(), passage(group=9)
    assert twins.vote(0, "passages", [], [unknown]) == []
    twins.devices[0].heard_ns = twin_heard_ns
    assert (twins.vote(0, "passages", [], [unknown]), twins.disputes) == ([unknown], [])


def test_two_desks_must_agree_while_both_are_heard():
    twins, pressed, other = Twins(), DeskSample(True, True, 1, 3), DeskSample(False, False, -1, 4)
    assert twins.vote(0, "desks", [other, pressed], [pressed]) == [pressed]
    assert twins.disputes == []
    assert twins.vote(499, "desks", [], [other]) == [DeskSample(False, False, 0, 0)]
    assert twins.disputes == ["desk: the two give different directions"]
    assert (twins.vote(500, "desks", [], [other]), twins.disputes) == ([other], [])
    assert twins.vote(510, "desks", [], []) == []


def test_two_card_readers_must_read_alike_while_both_are_heard():
    twins, misread = Twins(), structs.replace(CARD, mass_t=201)
    assert twins.vote(0, "cards", [misread, CARD], []) == []
    assert (twins.vote(10, "cards", [], [CARD]), twins.disputes) == ([CARD], [])
    assert twins.vote(499, "cards", [], [misread]) == []
    assert twins.disputes == ["card: the two read it differently"]
    twins.devices[-1].heard_ns += 500 * MS
    assert twins.vote(500, "cards", [], [misread]) == [misread]


@pytest.mark.parametrize(
    ("one", "other", "merged"),
    [(True, None, True), (False, True, True), (False, None, None), (False, False, False)],
)
def test_a_train_line_is_off_only_if_both_desks_say_so(one, other, merged):
    desks = ([DeskSample(False, traction=line, braking=line)] for line in (one, other))
    (desk,) = Twins().vote(0, "desks", *desks)
    assert (desk.traction, desk.braking) == (merged, merged)


@pytest.mark.parametrize(("one", "other", "merged"), [(300, 90, 90), (None, 90, 90), (None,) * 3])
def test_of_two_distances_for_an_override_the_shorter_counts(one, other, merged):
    desks = ([DeskSample(False, True, clear_m=clear_m)] for clear_m in (one, other))
    (desk,) = Twins().vote(0, "desks", *desks)
    assert desk.clear_m == merged


def test_after_a_change_of_cab_a_balise_that_was_just_passed_counts_again():
    twins = Twins(interval_m=(499, 499))
    assert twins.vote(0, "passages", [passage()], [passage()]) == [passage()]
    twins.voter.turn(configuration_of(mission=Mission(-1, 0, 0)))
    assert twins.vote(10, "passages", [passage(10)], []) == [passage(10)]
