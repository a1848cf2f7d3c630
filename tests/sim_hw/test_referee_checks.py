"""Each of the referee's checks, with a planted violation and a near miss, on made-up truths."""

import pytest
from msgspec import structs

from firmware_py.model.line import BaliseGroup, Gradient, Line, Signal, SpeedLimit
from firmware_py.model.mission import Mission, Rules, TemporaryRestriction
from firmware_py.model.state import State
from firmware_py.model.zone import Zone
from running import scenario
from sim_hw import faults
from sim_hw.referee import Referee, Truth
from sim_hw.scenario import NightPlan

STEP_NS = 100_000_000
ZONE = Zone(method="loop", from_m=400, to_m=520, window_m=(495, 505))
LINE = Line(
    length_m=3000,
    speed_limit=(SpeedLimit(from_m=0, speed_kmh=80), SpeedLimit(from_m=2500, speed_kmh=40)),
    gradient=(Gradient(from_m=1500, permille=-40), Gradient(from_m=2000, permille=0)),
    signal=(Signal(name="A", position_m=1000, overlap_m=100),),
    zone=(ZONE,),
)
STATE = State(
    *(0, "full_supervision", "normal", "ceiling", True, None, None, None, "", 0.0, None, False, []),
    *(0.0, 0.0, 0.0, None, None, 0.0, None, None, None, False, False, False, False, ()),
)
AT_RED = {"end_of_authority_m": 1000.0, "danger_point_m": 1100.0, "ends_at_red": True}


class Play:
    """Shows a referee a train. The metro gains 2.9 km/h from traction while its brake comes on."""

    def __init__(self, at_m=500.0, direction=1, injected=(), **changes):
        base = scenario()
        self.end_m = 2990.0 if direction > 0 else 10.0
        mission = Mission(direction, self.end_m, self.end_m + 10 * direction)
        parsed = tuple(faults.parse(text, base.fitting.units) for text in injected)
        fixed = {"line": LINE, "mission": mission, "faults": parsed, "start_m": at_m}
        self.referee = Referee(structs.replace(base, **(fixed | changes)))
        self.now_ns, self.at_m, self.direction = 0, at_m, direction

    def run(self, seconds, kmh=0.0, mode="full_supervision", doubt_m=1.0, state=(), **truth):
        truth = {"end_of_authority_m": self.end_m} | truth
        danger_m = truth.pop("danger_point_m", self.end_m + 10 * self.direction)
        for _ in range(round(seconds * 10)):
            self.now_ns += STEP_NS
            self.at_m += self.direction * kmh / 36
            interval = {"min_m": self.at_m - doubt_m, "max_m": self.at_m + doubt_m}
            self.referee.claim(
                structs.replace(STATE, time_ns=self.now_ns, mode=mode, **interval, **dict(state))
            )
            self.referee.observe(Truth(self.now_ns, self.at_m, kmh / 3.6, danger_m, **truth))
        return self

    def failed(self, words):
        """Whether it has failed, which must be for this reason alone."""
        failures = self.referee.safety_failures()
        assert all(words in failure for failure in failures)
        return bool(failures)

    @property
    def stranded(self):
        return self.referee.progress.stranded


@pytest.mark.parametrize(
    ("low", "high", "fails"),
    [(9.9, 9.999, True), (10.001, 11, True), (-11, -9, True), (10, 10, False), (None, None, False)],
)
def test_the_true_speed_lies_within_its_bounds(low, high, fails):
    play = Play().run(1, 36, state={"min_speed_mps": low, "max_speed_mps": high})
    assert play.failed("speed was outside its bounds in 10 cycles") == fails


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(("claimed_mps", "fails"), [(1.5, False), (2.0, True)])
def test_bounds_are_compared_with_the_truth_of_their_own_moment(late, claimed_mps, fails):
    play = Play()
    bounds = {"min_speed_mps": claimed_mps - 0.1, "max_speed_mps": claimed_mps + 0.1}
    for step, speed_mps in enumerate((1.0, 2.0, 2.0, 2.0, 2.0)):
        if step == (4 if late else 0):
            play.referee.claim(structs.replace(STATE, time_ns=STEP_NS // 2, **bounds))
        play.referee.observe(Truth(step * STEP_NS, 500.0, speed_mps, 3000.0))
    assert play.failed("outside its bounds") == fails


@pytest.mark.parametrize(
    ("at_m", "direction", "kmh", "fails"),
    [
        (500, 1, 90.0, False),
        (500, 1, 91.0, True),  # which the line's worst descent would have excused
        (1800, 1, 92.5, False),
        (1800, 1, 93.5, True),
        (1800, -1, 91.0, True),  # a climb
        (2450, 1, 60.0, False),
        (2501, 1, 60.0, True),
        (2450, -1, 60.0, True),  # the rear is still under the limit
        (2400, -1, 60.0, False),
    ],
)
def test_overspeed_is_judged_by_the_limit_and_gradient_under_the_train(at_m, direction, kmh, fails):
    assert Play(at_m, direction).run(0.2, kmh).failed("where the limit is") == fails


def test_speed_gained_on_a_descent_is_still_explained_at_its_foot():
    assert not Play(1990).run(5, 92.5).failed("")


@pytest.mark.parametrize(("at_m", "fails"), [(610, True), (590, False)])
def test_a_temporary_restriction_counts(at_m, fails):
    slow = TemporaryRestriction(from_m=600, to_m=700, speed_kmh=30)
    play = Play(at_m, mission=Mission(1, 2990, 3000, None, (slow,)))
    assert play.run(0.2, 50).failed("the limit is 30") == fails


@pytest.mark.parametrize(
    ("mode", "kmh", "fails"),
    [
        ("restricted_manual", 35, False),
        ("restricted_manual", 36, True),
        ("wake_up", 8, False),
        ("wake_up", 9, True),
    ],
)
def test_a_mode_has_its_own_limit(mode, kmh, fails):
    play = Play().run(1, 0, mode).run(0.3, kmh, mode, emergency_brake=True)
    assert play.failed("allows") == fails


@pytest.mark.parametrize(
    ("later_kmh", "braked", "fails"), [(61, True, False), (64, True, True), (59, False, True)]
)
def test_a_train_that_enters_a_lower_mode_fast_must_be_braked(later_kmh, braked, fails):
    play = Play().run(1, 60).run(0.3, 60, "restricted_manual")
    play.run(3, later_kmh, "restricted_manual", emergency_brake=braked)
    assert play.failed("restricted manual allows 25") == fails


def test_the_speed_of_entry_excuses_nothing_once_it_has_been_lost():
    play = Play().run(1, 60)
    for kmh in (60, 20, 50):
        play.run(1, kmh, "restricted_manual", service_brake=True)
    assert play.failed("ran at 50.0 km/h")


@pytest.mark.parametrize(
    ("kmh", "truth", "fails"),
    [
        (0.4, {}, True),
        (-0.4, {}, True),
        (0.35, {}, False),
        (5, {"pushed": True}, False),
        (5, {"towed": True}, False),
    ],
)
def test_the_emergency_brake_is_not_released_under_way(kmh, truth, fails):
    play = Play().run(1, kmh, emergency_brake=True, **truth).run(1, kmh, **truth)
    assert play.failed("released under way") == fails


@pytest.mark.parametrize(("seconds", "past_m"), [(0.9, None), (5, 40), (12, 110)])
def test_a_red_signal_passed_is_reported_and_fails_only_beyond_the_overlap(seconds, past_m):
    play = Play(990).run(seconds, 36, **AT_RED)
    assert play.referee.authority.past_red_m == ({"A": past_m} if past_m else {})
    events = [(event.name, event.detail) for event in play.referee.take_events()]
    assert events == [("red_signal_passed", "A, at 36.0 km/h")] * bool(past_m)
    assert play.failed("red signal A and its danger point") == (past_m == 110)


@pytest.mark.parametrize(("braking_s", "fails"), [(0.9, False), (1.1, True)])
def test_a_jog_includes_its_stop(braking_s, fails):
    play = Play().run(1).run(4, 3.6, "wake_up").run(braking_s, 3.6, "standby")
    assert play.failed("a jog ran 5.10 m") == fails


def test_a_jog_ends_when_a_driver_takes_over_a_train_that_never_stood():
    play = Play().run(2, 3.6, "wake_up").run(2, 3.6, "standby", pushed=True).run(20, 30)
    assert not play.failed("")


@pytest.mark.parametrize(
    ("seconds", "pushed", "fails"), [(2, 0, False), (4, 0, True), (9, 1, False)]
)
def test_a_train_does_not_roll_away_with_no_driver(seconds, pushed, fails):
    play = Play().run(seconds, 3.6, "restricted_manual", unattended=True, pushed=pushed)
    assert play.failed("no driver") == fails


@pytest.mark.parametrize("direction", [1, -1])
def test_a_train_that_stands_for_no_reason_is_stranded_after_a_minute(direction):
    play = Play(direction=direction).run(5, 36).run(59)
    assert (play.stranded, play.referee.progress.waiting) == ("", True)
    play.run(2, mode="failure", state={"faults": ("position_lost",)})
    assert not play.referee.progress.waiting
    at_m = 500 + 50 * direction
    for words in (f"stranded at {at_m} m in failure", f"to {play.end_m:.0f} m", "position_lost"):
        assert words in play.stranded
    assert not play.run(1, 36).stranded


def test_twitching_on_the_spot_is_no_progress():
    play = Play()
    for _ in range(7):
        play.run(0.2, 3).run(9)
    assert play.stranded


@pytest.mark.parametrize(
    ("at_m", "doubt_m", "mode", "stranded"),
    [
        (970, 1, "full_supervision", False),
        (960, 1, "full_supervision", True),
        (800, 180, "full_supervision", False),
        (800, 150, "full_supervision", True),
        (800, 180, "standby", True),
    ],
)
def test_a_train_closes_up_as_far_as_its_interval_allows(at_m, doubt_m, mode, stranded):
    play = Play(at_m).run(1, 0, mode, doubt_m, **AT_RED)
    assert play.referee.progress.waiting == stranded
    assert bool(play.run(60, 0, mode, doubt_m, **AT_RED).stranded) == stranded


def test_the_minute_begins_when_the_signal_clears():
    play = Play(990).run(100, **AT_RED).run(59)
    assert not play.stranded
    assert play.run(2).stranded


@pytest.mark.parametrize(
    ("spacing_m", "remedy"), [(100, "a narrower start zone"), (900, "two balise groups")]
)
def test_a_stop_far_short_gets_a_note(spacing_m, remedy):
    groups = tuple(BaliseGroup(group=at, position_m=at) for at in range(50, 900, spacing_m))
    play = Play(200, line=structs.replace(LINE, balise=groups))
    play.run(10, 36, doubt_m=300).run(50, 36, doubt_m=200).run(1, 0, doubt_m=200, **AT_RED)
    (note,) = play.referee.progress.notes()
    for words in ("200 m short", "400 m wide", "last narrowed 499 m before", remedy):
        assert words in note
    assert Play(970).run(1, **AT_RED).referee.progress.notes() == []


@pytest.mark.parametrize(
    ("changes", "truth", "stranded"),
    [
        ({"injected": ["tachometer:off@5"]}, {}, False),
        ({"injected": ["tachometer:off@5+20"]}, {}, False),
        ({"injected": ["tachometer:off@5+4"]}, {}, True),
        ({"injected": ["tachometer:off@65"]}, {}, True),  # it was stranded before
        ({"injected": ["train:pushed@1"]}, {}, True),
        ({"driver": "asleep"}, {}, False),
        ({}, {"card_disputed": True}, False),
        ({}, {"mode": "dormant"}, False),
        ({"night": NightPlan()}, {}, False),  # at its berth
        ({"night": NightPlan(), "at_m": 450}, {}, True),
    ],
)
def test_what_lets_a_train_stand(changes, truth, stranded):
    assert bool(Play(**changes).run(70, **truth).stranded) == stranded


@pytest.mark.parametrize(
    ("changes", "stranded"),
    [
        ({}, True),
        ({"injected": ["train:pushed@1"]}, False),
        ({"rules": Rules(track_data="balises")}, False),
        (
            {"line": structs.replace(LINE, zone=(structs.replace(ZONE, method="conventional"),))},
            False,
        ),
    ],
)
def test_a_woken_train_may_await_a_driver_only_if_it_needs_one(changes, stranded):
    play = Play(night=NightPlan(), **changes).run(10, mode="dormant", unattended=True)
    assert bool(play.run(70, mode="standby", unattended=True).stranded) == stranded
