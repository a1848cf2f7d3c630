import pytest

from firmware_py.model.event_log import EventLog
from firmware_py.model.interval import Interval
from firmware_py.model.line import BaliseGroup
from firmware_py.model.outlook import Outcome
from firmware_py.odometry.odometer import Odometer
from firmware_py.positioning.estimator import Estimator
from firmware_py.positioning.observation import Observation, SourceInputs
from firmware_py.positioning.sources.balise import BaliseSource
from firmware_py.positioning.sources.continuity import Continuity
from hal.samples import BaliseIdentity, BalisePassage, Instant
from protecting import line_of


class Train:
    def __init__(self, zone_m=None):
        self.odometry = Odometer(1, 1.5)
        self.events = EventLog()
        self.estimator = Estimator(self.odometry, zone_m and Interval(*zone_m), self.events)
        self.cable = Continuity(self.odometry, self.estimator)

    def roll(self, distance_m):
        self.odometry._run(distance_m, 0.98 * distance_m, 1.02 * distance_m)
        self.estimator.advance()

    def sees(self, source, position_m, witness=None):
        bounds_m = Interval.around(position_m, 0.1)
        return Observation(
            source, witness or source, position_m, 0.03, bounds_m, self.odometry.mark
        )

    def offer(self, *observation):
        return self.estimator.offer(self.sees(*observation)) is Outcome.USED

    @property
    def bounds_m(self):
        return pytest.approx(tuple(self.estimator.bounds_m), abs=0.02)


def test_one_observation_locates_nothing_however_often_it_comes():
    train = Train()
    assert [train.offer("balise", 50, 1) for _ in range(3)] == [False] * 3
    assert not train.estimator.located


@pytest.mark.parametrize(
    ("source", "second_m", "located"),
    [("cable", 150.5, True), ("cable", 160, False), ("balise", 150.5, False)],
)
def test_a_second_device_locates_if_the_odometer_agrees(source, second_m, located):
    train = Train()
    train.offer("balise", 50, 1)
    train.roll(100)
    assert train.offer(source, second_m, 2) == train.estimator.located == located


def test_an_observation_outside_the_interval_changes_nothing():
    train = Train((0, 20))
    assert not train.offer("cable", 30)
    assert (train.bounds_m, train.estimator.located) == ((0, 20), False)


def test_the_cable_narrows_the_start_zone_only_once_a_balise_has_vouched_for_it():
    train = Train((0, 20))
    train.cable.offer(train.sees("cable", 12))
    assert (train.estimator.position_m, train.bounds_m) == (
        pytest.approx(12, abs=0.01),
        (0, 20),
    )
    train.offer("balise", 12)
    train.cable.offer(train.sees("cable", 12))
    assert train.bounds_m == (11.7, 12.3)


def test_a_known_lie_stays_refused_when_the_interval_has_grown_round_it():
    train = Train((9.9, 10.1))
    train.cable.offer(train.sees("cable", 10))
    for metre in range(11, 400):
        train.roll(1)
        assert train.cable.offer(train.sees("cable", metre + 2)) is not Outcome.USED
    assert train.estimator.bounds_m.high > 402
    assert train.cable.offer(train.sees("cable", 399)) is Outcome.USED


def test_two_sources_that_agree_against_the_interval_lose_the_position_and_find_it_again():
    train = Train((0, 20))
    train.offer("cable", 500)
    assert train.offer("balise", 500.1)
    assert [event.name for event in train.events.take()] == ["position_lost", "located"]
    assert train.bounds_m == (499.9, 500.2)


def test_a_balise_narrows_only_with_a_second_witness_and_could_be_any_that_fits():
    groups = (BaliseGroup(position_m=at, group=at, accuracy_m=0.5) for at in (10, 110, 112))
    train = Train((0, 40))
    source = BaliseSource(line_of(balise=tuple(groups)), train.odometry, train.estimator)

    def take(group):
        passage = BalisePassage(Instant(0, 0, 0), BaliseIdentity(0, group, 0), 0.0)
        source.update(SourceInputs(passages=[passage]))
        return source.passed[0].in_place

    assert (take(10), train.bounds_m) == (True, (0, 40))
    train.roll(100)
    assert (take(110), train.bounds_m) == (True, (107.5, 112.5))


@pytest.mark.parametrize(
    ("zone_m", "lost", "located"),
    [((99, 104), False, True), ((200, 206), False, False), ((99, 104), True, False)],
)
def test_a_new_start_zone_replaces_the_interval_and_awaits_a_source_unless_it_agrees(
    zone_m, lost, located
):
    train = Train((90, 110))
    estimator = train.estimator
    assert train.offer("cable", 100)
    if lost:
        estimator.lose("for the test")
    assert estimator.take_start_zone(Interval(*zone_m), Interval(0, 1000), standing=True)
    assert (train.bounds_m, estimator.bounded, estimator.located) == (zone_m, True, located)
    likely_m = pytest.approx(100, abs=0.01) if located else sum(zone_m) / 2
    assert (estimator.position_m, estimator.confirmed) == (likely_m, True)
    assert (train.offer("cable", zone_m[0] + 1), estimator.located) == (True, True)


@pytest.mark.parametrize(("zone_m", "standing"), [((99, 104), False), ((1001, 1005), True)])
def test_a_start_zone_is_refused_under_way_and_off_the_line(zone_m, standing):
    train = Train((90, 110))
    assert not train.estimator.take_start_zone(Interval(*zone_m), Interval(0, 1000), standing)
    assert (train.bounds_m, train.events.take()[-1].name) == ((90, 110), "start_zone_refused")
