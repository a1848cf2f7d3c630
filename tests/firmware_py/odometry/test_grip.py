import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.grip import Channel, Grip
from firmware_py.tuning import TUNING
from rolling import MS, WHEEL, S, channel_at, given, ground_of

T = TUNING.grip
MEASURED = Interval(0.99, 1.0)
MOVING = ground_of(sure_mps=Interval(1, 2), since_ns=1)


class Wheels:
    def __init__(self, *speeds_mps):
        self.channels = [channel_at(one, scales=MEASURED) for one in speeds_mps]
        self.first, self.second = self.channels[0], self.channels[-1]
        self.grip, self.now_ns = Grip(self.channels), 10 * S

    def step(self, *speeds_mps, after_ns=10 * MS, frame_s=0.01, ground=None, braking=False):
        self.now_ns += after_ns
        for channel, speed_mps in zip(self.channels, speeds_mps, strict=False):
            channel.wheel.rim_mps = speed_mps
        self.grip.update(self.now_ns, frame_s, ground, braking)
        return self.grip

    def learn(self):
        self.step(frame_s=T.learning_s)
        return self

    def break_away(self, channel):
        """With readings that a train can explain for as long as the test lasts."""
        channel.bounds.restart(1000 * S, Interval(0, 50), away=True)

    def contradict(self, channel):
        channel.bounds.restart(0, Interval(4, 6), away=True)


def standing(grip):
    names = ("agreeing", "disagreeing", "disputed", "slipping")
    return {name for name in names if getattr(grip, name)}


def test_nothing_is_believed_at_first():
    channel, grip = Channel(WHEEL), Grip([])
    assert (channel.usable, channel.wrong, channel.cleared_since_ns) == (False, "", None)
    assert (channel.low_m, channel.high_m, channel.slide_m, channel.creep_m) == (0, 0, 0, 0)
    assert (grip.used, grip.gripping, standing(grip)) == ([], [], set())


def test_a_wheel_that_is_set_aside_loses_its_measured_size():
    channel = given(channel_at(5, scales=MEASURED, scale_error=0.01), cleared_since_ns=1)
    channel.set_aside("why")
    assert (channel.usable, channel.wrong, channel.cleared_since_ns) == (False, "why", None)
    assert (channel.wheel.scales, channel.wheel.scale_error) == (Interval(0.95, 1.02), math.inf)


@pytest.mark.parametrize(
    ("speed_mps", "words"), [(10, {"agreeing"}), (-10, {"agreeing"}), (T.telling_mps, set())]
)
def test_agreement_means_something_only_at_speed(speed_mps, words):
    wheels = Wheels(speed_mps, speed_mps)
    grip = wheels.step()
    assert (standing(grip), grip.used, grip.gripping) == (words, wheels.channels, wheels.channels)


@pytest.mark.parametrize("state", [{"measuring": False}, {"stuck": True}])
def test_with_one_usable_wheel_there_is_nothing_to_dispute(state):
    wheels = Wheels(10, 20)
    wheels.step()
    wheels.step(after_ns=T.verdict_ns + 1)
    given(wheels.first.wheel, **state)
    assert (standing(wheels.step()), wheels.grip.used) == (set(), [wheels.second])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("off_mps", "apart"), [(-0.001, False), (0.001, True)])
def test_unknown_wheels_may_differ_as_their_sizes_can(sign, off_mps, apart):
    most_mps = (10.2 + T.agreement_mps + 10 * T.agreement_share) / 0.95
    assert Wheels(sign * 10, sign * (most_mps + off_mps)).step().disagreeing == apart


@pytest.mark.parametrize(("share", "apart"), [(0.99, False), (1.01, True), (-1.01, True)])
def test_wheels_that_have_agreed_must_keep_their_ratio(share, apart):
    allowed_mps = T.agreement_mps + 20 * T.agreement_share
    grip = Wheels(10, 10.3).learn().step(20, 20.6 + share * allowed_mps)
    assert standing(grip) == ({"disagreeing", "slipping"} if apart else {"agreeing"})


@pytest.mark.parametrize(("share", "apart"), [(0.99, False), (1.01, True)])
def test_the_ratio_is_filtered(share, apart):
    wheels = Wheels(10, 10)
    wheels.step(frame_s=T.ratio_filter_s)
    wheels.step(10, 10.1, frame_s=T.ratio_filter_s / 2)
    allowed_mps = T.agreement_mps + 10 * T.agreement_share
    assert wheels.step(10, 10.05 + share * allowed_mps).disagreeing == apart


def test_a_disagreement_ends_once_the_wheels_have_settled():
    wheels = Wheels(10, 20)
    wheels.step()
    assert "disputed" in standing(wheels.step(after_ns=T.verdict_ns + 1))
    assert "disputed" in standing(wheels.step(10, 10, after_ns=T.settle_ns - 1))
    assert standing(wheels.step(after_ns=1)) == {"agreeing"}


@pytest.mark.parametrize(("other_mps", "disputed"), [(20, True), (10.4, False)])
def test_a_long_disagreement_forgets_both_sizes_and_is_a_dispute_if_none_explain_it(
    other_mps, disputed
):
    wheels = Wheels(10, 10).learn()
    wheels.step(10, other_mps)
    assert not wheels.step(after_ns=T.verdict_ns).disputed
    assert wheels.first.wheel.scales == MEASURED
    grip = wheels.step(after_ns=1)
    assert (grip.disputed, grip.used) == (disputed, wheels.channels)
    assert [one.wheel.scales for one in wheels.channels] == [Interval(0.95, 1.02)] * 2
    assert wheels.step(after_ns=T.settle_ns).agreeing != disputed


@pytest.mark.parametrize("number", [0, 1])
def test_a_wheel_that_leaves_a_proven_twin_alone_is_not_believed_and_then_set_aside(number):
    wheels = Wheels(10, 10).learn()
    liar, twin = wheels.channels[number], wheels.channels[1 - number]
    wheels.break_away(liar)
    liar.wheel.rim_mps = 20
    assert (wheels.step().used, wheels.grip.gripping) == ([twin], [twin])
    assert (wheels.step(after_ns=T.verdict_ns).used, liar.wrong) == ([twin], "")
    assert (wheels.step(after_ns=1).used, liar.wrong) == ([twin], "it has left its twin")


def test_a_suspect_that_is_back_with_its_twin_is_spared_and_then_believed():
    wheels = Wheels(10, 10).learn()
    wheels.break_away(wheels.second)
    wheels.step(10, 20)
    wheels.step(after_ns=T.verdict_ns)
    wheels.step(10, 10)
    assert not wheels.second.wrong
    wheels.second.bounds.away = False
    wheels.step(after_ns=T.settle_ns)
    assert wheels.step(10, 20).used == wheels.channels


@pytest.mark.parametrize("history", ["brief", "crawl", "parted", "silent", "both"])
def test_a_twin_vouches_only_if_they_agreed_at_speed_until_the_breakaway(history):
    wheels = Wheels(10, 10)
    wheels.step(frame_s=T.learning_s * (0.5 if history == "brief" else 1))
    if history == "crawl":
        wheels.step(1, 1)
    elif history == "parted":
        wheels.step(10, 11)
        wheels.step(after_ns=round(BOUNDS.slip_onset_s * S) + 1)
    elif history == "silent":
        wheels.first.wheel.measuring = False
        wheels.step()
        wheels.first.wheel.measuring = True
    elif history == "both":
        wheels.break_away(wheels.first)
        wheels.step()
    wheels.break_away(wheels.second)
    grip = wheels.step(10, 20)
    assert (grip.used, grip.gripping) == (wheels.channels, [wheels.first][history == "both" :])
    assert not wheels.step(after_ns=2 * T.verdict_ns).disputed


def test_a_breakaway_may_show_a_moment_after_the_disagreement():
    wheels = Wheels(10, 10).learn()
    wheels.step(10, 11)
    wheels.step(after_ns=round(BOUNDS.slip_onset_s * S))
    wheels.break_away(wheels.second)
    assert wheels.step().used == [wheels.first]


@pytest.mark.parametrize("braking", [False, True])
@pytest.mark.parametrize(
    ("share", "jerky", "stuck"), [(1, False, False), (-1.1, False, True), (1.1, True, False)]
)
def test_a_wheel_is_stuck_if_it_counts_nothing_while_its_twin_rolls(braking, share, jerky, stuck):
    wheels = Wheels(0, share * (T.stuck_braked_mps if braking else T.stuck_mps))
    wheels.first.wheel.moved_ns, wheels.second.wheel.jerky = wheels.now_ns, jerky
    wheels.step(after_ns=BOUNDS.lock_at_speed_ns if braking else T.stuck_ns, braking=braking)
    assert not wheels.first.wheel.stuck
    wheels.step(after_ns=1, braking=braking)
    assert wheels.first.wheel.stuck == stuck
    wheels.step(0, 0)
    assert wheels.first.wheel.stuck == stuck


@pytest.mark.parametrize(
    ("ground", "moved_ns", "stuck"),
    [(MOVING, 0, True), (MOVING, 1, False), (ground_of(since_ns=1), 0, False)],
)
def test_or_while_the_cable_surely_moves(ground, moved_ns, stuck):
    wheels = Wheels(0)
    wheels.first.wheel.moved_ns = moved_ns
    wheels.step(ground=ground)
    assert wheels.first.wheel.stuck == stuck


@pytest.mark.parametrize(("speeds_mps", "ground"), [((20, 5), None), ((20,), MOVING)])
def test_an_impossible_wheel_is_set_aside_if_something_else_gives_the_speed(speeds_mps, ground):
    wheels = Wheels(*speeds_mps)
    wheels.contradict(wheels.first)
    wheels.step(ground=ground)
    assert wheels.first.wrong == "no train could move as it says"


@pytest.mark.parametrize("ground", [None, ground_of()])
@pytest.mark.parametrize(("speed_mps", "bounds_mps"), [(20, (4, 20)), (1, (1, 6))])
def test_otherwise_its_bounds_take_it_in(ground, speed_mps, bounds_mps):
    wheels = Wheels(speed_mps)
    wheels.contradict(wheels.first)
    grip, bounds = wheels.step(ground=ground), wheels.first.bounds
    assert ((bounds.low_mps, bounds.high_mps), bounds.away) == (bounds_mps, True)
    assert (grip.used, grip.gripping, standing(grip)) == (wheels.channels, [], {"slipping"})


@pytest.mark.parametrize(("speed_mps", "away"), [(10, False), (-10, True)])
def test_a_wheel_returns_once_it_has_long_agreed_with_its_twin(speed_mps, away):
    wheels = Wheels(10, 10).learn()
    wheels.first.set_aside("why")
    if away:
        wheels.break_away(wheels.second)
    wheels.step(1.04 * speed_mps, speed_mps)
    assert wheels.step(after_ns=T.verdict_ns).used == [wheels.second]
    grip, bounds = wheels.step(after_ns=1), wheels.first.bounds
    assert (grip.used, grip.disagreeing, bounds.away) == (wheels.channels, False, away)
    assert bounds.low_mps == bounds.high_mps == 1.04 * speed_mps


@pytest.mark.parametrize(
    ("speeds_mps", "jerky"), [((20, 10), False), ((T.telling_mps,) * 2, False), ((10, 10), True)]
)
def test_a_lapse_begins_that_time_again(speeds_mps, jerky):
    wheels = Wheels(10, 10)
    wheels.first.set_aside("why")
    wheels.step()
    wheels.first.wheel.jerky = jerky
    wheels.step(*speeds_mps)
    wheels.first.wheel.jerky = False
    assert wheels.step(10, 10, after_ns=T.verdict_ns + 1).used == [wheels.second]


@pytest.mark.parametrize(
    ("speed_mps", "ground", "returns"),
    [
        (0, ground_of(changed_ns=10 * S - T.verdict_ns - 1), True),
        (0, ground_of(changed_ns=10 * S - T.verdict_ns), False),
        (-BOUNDS.standstill_mps, ground_of(), False),
        (0, None, False),
    ],
)
def test_a_lone_wheel_returns_only_at_rest_on_the_cable(speed_mps, ground, returns):
    wheels = Wheels(speed_mps)
    wheels.first.set_aside("why")
    wheels.step(after_ns=0, ground=ground)
    assert bool(wheels.step(after_ns=T.verdict_ns + 1, ground=ground).used) == returns
