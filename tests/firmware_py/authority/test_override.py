"""The override: when it is granted, how far it reaches, and what ends it."""

import pytest
from msgspec import structs

from firmware_py.authority.authoriser import Authoriser
from firmware_py.faults import Fault, Reaction
from firmware_py.frame import Controls, Dormancy, Motion, Movement, PassedGroup, Position
from firmware_py.model.interval import ZERO, Interval, Mark
from firmware_py.model.line import Signal
from firmware_py.model.mission import Mission, Rules, TemporaryRestriction
from hal import telegram as etcs
from hal.samples import Card, Mode
from protecting import configuration_of, line_of
from watching import Watch, logged

NOWHERE = None
AT_THE_END = (4980, 4984)  # of the authority, which ends at 5000 m


class Cab(Watch):
    """The authorise stage, told where the interval lies and what the odometer has counted."""

    def __init__(self, **configuration):
        super().__init__()
        chosen = configuration_of(**configuration)
        self.direction = chosen.mission.direction
        self.authoriser = Authoriser(chosen, 0, self.events)
        self.events.take()

    def frame(
        self,
        interval_m,
        run_m=(0, 0),
        standstill=True,
        mode=Mode.FULL_SUPERVISION,
        failure="",
        losses=0,
        new_zone=False,
        groups=(),
        **controls,
    ):
        """Gives the end of authority. All places are in the direction of travel."""
        bounded, (low_m, high_m) = interval_m is not NOWHERE, interval_m or run_m
        speed_mps = 0.0 if standstill else 5.0
        motion = Motion(0, (low_m + high_m) / 2, low_m, high_m, speed_mps, 0, 0, standstill)
        mark = Mark(0, *Interval(*run_m).facing(self.direction))
        movement = Movement(
            0, True, mark, 0, ZERO, 0, 0, 0, standstill, False, False, True, False, None
        )
        position = Position(
            True, bounded, bounded, losses, 0, ZERO, ZERO, "", groups, False, motion
        )
        position = structs.replace(position, new_zone=new_zone)
        self.permission = permission = self.authoriser.update(
            [], Controls(**controls), [], movement, position, Dormancy(), mode, failure
        )
        return permission.plan and permission.plan.authority.end_m

    def override(self, interval_m, clear_m=None, **frame):
        return self.frame(interval_m, overridden=True, clear_m=clear_m, **frame)

    def refusals(self):
        return [detail for name, detail in logged(self.events) if name == "override_refused"]


@pytest.mark.parametrize(
    "mode", [Mode.STANDBY, Mode.RESTRICTED_MANUAL, Mode.FULL_SUPERVISION, Mode.TRIP, Mode.FAILURE]
)
def test_it_is_granted_at_standstill_in_any_mode_that_has_a_driver(mode):
    cab = Cab()
    assert cab.override(AT_THE_END, mode=mode) == 5580
    authority = cab.permission.plan.authority
    assert (cab.permission.overridden, authority.full, authority.danger_m) == (True, False, 5580)
    assert logged(cab.events)[0] == ("override", "for at most 600 m")
    assert (cab.frame(AT_THE_END), cab.permission.overridden) == (5580, False)


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        ({"standstill": False}, "not at standstill"),
        ({"failure": "Brake module not heard"}, "a vital failure lasts: Brake module not heard"),
        ({"mode": Mode.SELF_TEST}, "self-test"),
        ({"mode": Mode.WAKE_UP}, "waking up"),
        ({"cards": (Card(1, False, 100, 200, 0),)}, "not confirmed"),
        ({"clear_m": 20}, "already reaches as far"),
        ({"clear_m": 4}, "may already be at the end"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(frame, reason):
    cab = Cab()
    assert (cab.override(AT_THE_END, **frame), cab.permission.overridden) == (5000, False)
    (said,) = cab.refusals()
    assert reason in said


@pytest.mark.parametrize(("clear_m", "end_m"), [(21, 5001), (200, 5180), (9000, 5580)])
def test_the_word_can_carry_a_distance_up_to_that_of_the_rules(clear_m, end_m):
    assert Cab().override(AT_THE_END, clear_m) == end_m


def test_a_newer_word_replaces_a_longer_one():
    cab = Cab()
    assert [cab.override(AT_THE_END, clear_m) for clear_m in (500, 100)] == [5480, 5080]


@pytest.mark.parametrize("direction", [1, -1])
def test_with_no_distance_it_passes_one_signal_at_a_time_and_ends_with_the_journey(direction):
    def at(run_m):
        return run_m if direction > 0 else 10_000 - run_m

    facing = "up" if direction > 0 else "down"
    signals = tuple(Signal(name=str(m), position_m=at(m), direction=facing) for m in (5000, 5200))
    mission = Mission(direction, at(5000), at(5050), last_danger_point_m=at(5500))
    cab = Cab(line=line_of(signal=signals), mission=mission)
    for front_m, end_m in ((4980, 5200), (5180, 5500), (5499.5, 5500)):
        place_m = direction * at(front_m)
        assert cab.override((place_m - 2, place_m)) == direction * at(end_m)
    assert len(cab.refusals()) == 1


def test_a_distance_that_cannot_be_true_ends_with_the_line():
    assert Cab(mission=Mission(1, 9900, 9900)).override((9700, 9900), 301) == 10_000
    assert Cab(mission=Mission(1, 9900, 9900)).override((9700, 9900), 300) == 10_195


@pytest.mark.parametrize("direction", [1, -1])
def test_a_wide_interval_gets_the_whole_distance_and_no_more_when_it_narrows(direction):
    ends_m = direction * 5000, direction * 5050
    cab = Cab(mission=Mission(direction, *ends_m, last_danger_point_m=direction * 9000))
    assert cab.override((4700, 5100), 250, run_m=(900, 1000)) == 5345
    assert cab.frame((4795, 5200), (995, 1100), standstill=False) == 5345
    assert cab.frame((4795, 5195), (995, 1100), standstill=False) == 5345
    # A balise shows that the train stood at the near end, so only 150 m are left.
    assert cab.frame((4795, 4900), (995, 1100), standstill=False) == 5045
    assert cab.frame((4795, 4797), (995, 1100), standstill=False) == 4950
    assert cab.frame((4895, 4897), (1090, 1210), standstill=False) == 4950


def test_a_new_start_zone_moves_the_leave_with_the_train():
    cab = Cab()
    cab.override(AT_THE_END, 300)
    assert cab.frame((2000, 2004), (95, 100), new_zone=True) == 2200


def test_with_no_position_it_counts_by_the_odometer_and_waives_the_loss():
    cab = Cab()

    def reaction():
        cab.faults.report(Fault.POSITION_LOST)
        cab.authoriser.diagnose(cab.faults)
        cab.settled()
        return cab.faults.demand.reaction, cab.faults.labels, cab.faults.failure

    assert cab.frame(NOWHERE, losses=1) is None
    assert reaction() == (Reaction.EMERGENCY_BRAKE, ("position_lost",), "")
    assert cab.override(NOWHERE, 200, run_m=(9000, 10_000), losses=1) == 10_200
    assert reaction() == (Reaction.NONE, ("position_lost",), "")
    cab.faults.report(Fault.BRAKE_LOST)
    assert reaction()[::2] == (Reaction.EMERGENCY_BRAKE, Fault.BRAKE_LOST.text)


def test_new_train_data_ends_a_leave_that_was_planned_for_the_old_train():
    cab = Cab()
    assert cab.override(NOWHERE)
    cab.frame(NOWHERE, cards=(Card(1, False, 100, 200, 0),))
    assert cab.frame(NOWHERE, confirmed=1) is None


def test_with_no_position_a_temporary_restriction_may_be_anywhere():
    slow = TemporaryRestriction(from_m=8000, to_m=8100, speed_kmh=18)
    cab = Cab(mission=Mission(1, 5000, 5050, None, (slow,)))
    cab.override(NOWHERE)
    assert cab.permission.plan.ceiling_mps(0, 0) == 5


@pytest.mark.parametrize(
    ("clear_m", "found_m", "end_m"),
    [(300, 4800, 5000), (300, 4801, 5001), (None, 4990, 5000), (None, 5001, None)],
)
def test_once_placed_the_authority_governs_unless_a_distance_surely_reaches_further(
    clear_m, found_m, end_m
):
    cab = Cab()
    cab.override(NOWHERE, clear_m)
    assert cab.frame((found_m, found_m + 2), (95, 100), standstill=False) == end_m


@pytest.mark.parametrize("interval_m", [AT_THE_END, NOWHERE])
@pytest.mark.parametrize("doubt", [{"failure": "No tachometer is usable"}, {"losses": 1}])
def test_a_failure_or_a_loss_ends_it(interval_m, doubt):
    cab = Cab()
    assert cab.override(interval_m)
    assert cab.frame(interval_m, **doubt) is None
    assert cab.frame(interval_m, losses=doubt.get("losses", 0)) is None


def test_a_failure_leaves_an_ordinary_authority_alone():
    assert Cab().frame(AT_THE_END, failure="No tachometer is usable", losses=1) == 5000


class StopGroup:
    key, nominal, headers = (1, 1), True, ()

    def packets(self, nominal):
        return [etcs.StopOrder(etcs.Validity.BOTH, False)]


def test_an_order_to_stop_trips_a_train_that_has_no_position():
    cab = Cab()
    cab.override(NOWHERE)
    assert cab.frame(NOWHERE, standstill=False, groups=(PassedGroup(StopGroup(), False),)) is None
    assert cab.permission.trip


def test_track_that_is_not_known_counts_as_the_worst_of_the_line():
    cab = Cab(rules=Rules(track_data="balises"), slowest_kmh=18)
    assert cab.override(AT_THE_END) == 5580
    plan = cab.permission.plan
    assert [3.6 * plan.ceiling_mps(at_m, at_m) for at_m in (5049, 5051)] == pytest.approx([100, 18])
    assert [plan.route.track.gradients.at(at_m) for at_m in (5049, 5051)] == [0, -10]
