from types import SimpleNamespace

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import Interval
from firmware_py.odometry.cross_checks import LoneWheelCheck, RailWatch, Vote
from firmware_py.tuning import TUNING
from rolling import S, channel_at, given, ground_of

T = TUNING.grip


class Poll:
    """Two wheels that say 99 to 101 m and 119 to 121 m since an observation at 500 m."""

    def __init__(self, disagreeing=True, noted=True):
        self.channels = [given(channel_at(10), low_m=30, high_m=40) for _ in range(2)]
        self.grip = SimpleNamespace(used=self.channels, disagreeing=disagreeing)
        self.vote = Vote(self.channels, self.grip)
        self.vote.note_disagreement()
        assert self.hear(500) is None
        self.roll()
        if noted:
            self.vote.note_disagreement()

    def roll(self):
        for channel, run_m in zip(self.channels, (100, 120), strict=True):
            given(channel, low_m=channel.low_m + run_m - 1, high_m=channel.high_m + run_m + 1)

    def hear(self, position_m, reach_m=1):
        return self.vote.hear(Interval.around(position_m, reach_m), Interval.around(position_m, 5))

    @property
    def wrong(self):
        return [bool(channel.wrong) for channel in self.channels]


@pytest.mark.parametrize(
    ("position_m", "wrong", "narrowed_m"),
    [
        (603, [False, True], Interval(594, 606)),
        (617, [True, False], Interval(614, 626)),
        (610, [False, False], None),
    ],
)
def test_a_wheel_that_alone_is_ruled_out_is_set_aside(position_m, wrong, narrowed_m):
    poll = Poll()
    assert (poll.hear(position_m), poll.wrong) == (narrowed_m, wrong)


def test_there_is_no_vote_without_a_disagreement_or_without_two_wheels():
    quiet, lone = Poll(noted=False), Poll()
    lone.grip.used = lone.channels[1:]
    assert (quiet.hear(600), lone.hear(600)) == (None, None)
    assert quiet.wrong == lone.wrong == [False, False]


@pytest.mark.parametrize(
    ("disagreeing", "reach_m", "narrowed_m"),
    [(True, 15, Interval(693, 707)), (False, 15, None), (True, 1, None)],
)
def test_the_stretch_grows_only_while_they_disagree_and_both_fit(disagreeing, reach_m, narrowed_m):
    poll = Poll(disagreeing)
    poll.hear(610, reach_m)
    poll.roll()
    assert poll.hear(700) == narrowed_m


class Lone:
    def __init__(self, facing=1, speed_mps=5):
        self.check, self.channel, self.facing = LoneWheelCheck(), channel_at(speed_mps), facing
        self.changed_ns = 0
        self.run(0, 0)

    def run(self, cable_m, wheel_m, changed=True):
        self.changed_ns += changed
        self.channel.wheel.rolled_m = 30 + wheel_m
        position_m = self.facing * (200 + cable_m)
        ground = ground_of(position_m=position_m, cell_m=0.5, changed_ns=self.changed_ns)
        self.check.update(self.channel, ground, self.facing)
        return self.check.in_doubt


UNSEEN = BOUNDS.creep_share + BOUNDS.unseen_slip_share
SLACK_M = 0.5 + T.match_s * 5
ENOUGH_M = SLACK_M / (0.02 + UNSEEN)  # the wheel may be up to 2 % larger than nominal


@pytest.mark.parametrize("facing", [1, -1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_wheel_is_in_doubt_until_the_cable_has_measured_it(facing, sign):
    lone, short_m, long_m = Lone(facing, sign * 5), sign * (ENOUGH_M - 0.1), sign * (ENOUGH_M + 0.1)
    assert lone.run(short_m, short_m)
    assert lone.run(long_m, long_m, changed=False)
    assert not lone.run(long_m, long_m)
    assert not lone.run(0, 50, changed=False)


@pytest.mark.parametrize("scale", [0.8, 0.93, 1.04, 1.2])
def test_a_wheel_that_lies_beyond_its_range_is_never_borne_out(scale):
    lone = Lone()
    assert all(lone.run(cells / 2, cells / 2 / scale) for cells in range(1, 1000))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("off_m", "in_doubt"), [(-0.01, False), (0.01, True)])
def test_a_mismatch_brings_the_doubt_back(sign, off_m, in_doubt):
    lone = Lone(speed_mps=sign * 5)
    lone.run(sign * 30, sign * 30)
    cable_m = 102 + UNSEEN * 100 + SLACK_M + off_m
    assert lone.run(sign * cable_m, sign * 100) == in_doubt
    assert lone.run(sign * 101, sign * 101) == in_doubt


@pytest.mark.parametrize(("speed_mps", "away"), [(5, True), (0.9 * T.stuck_mps, False)])
def test_a_stop_or_a_breakaway_brings_it_back_and_forgets_the_size(speed_mps, away):
    lone = Lone()
    assert not lone.run(30, 30)
    lone.channel = channel_at(speed_mps, away, scales=Interval(1, 1))
    assert lone.run(31, 31)
    assert lone.channel.wheel.scales == Interval(0.95, 1.02)
    lone.channel = channel_at(5)
    assert lone.run(32, 32)


def test_off_the_cable_it_is_taken_as_honest():
    lone = Lone(speed_mps=T.stuck_mps)
    lone.check.update(lone.channel, None, 1)
    assert (lone.check.in_doubt, lone.run(50, 0)) == (False, False)


def poor(channels, *frames, disputed=False, traction=False):
    """Each frame is a time, and the numbers of the wheels that are jerky in it."""
    watch = RailWatch()
    assert not watch.poor
    for now_ns, *jerky in frames:
        for number, channel in enumerate(channels):
            channel.wheel.jerky = number in jerky
        watch.update(5 * S + now_ns, channels, SimpleNamespace(disputed=disputed), traction)
    return watch.poor


@pytest.mark.parametrize(
    ("frames", "is_poor"),
    [
        ([(0, 0), (1, 0)], False),
        ([(0, 0), (1,), (2, 0)], True),
        ([(0, 0), (1,), (2, 0), (3, 0, 1)], True),
        ([(0, 0), (BOUNDS.regrip_ns - 1, 1)], True),
        ([(0, 0), (BOUNDS.regrip_ns, 1)], False),
    ],
)
def test_two_breakaways_within_a_cycle_are_poor_rail_unless_the_wheels_are_in_dispute(
    frames, is_poor
):
    channels = [channel_at(10), channel_at(10)]
    assert (poor(channels, *frames), poor(channels, *frames, disputed=True)) == (is_poor, False)


def test_one_breakaway_of_a_lone_wheel_is_poor_rail():
    channels = [channel_at(10), channel_at(10, stuck=True)]
    assert [poor(channels, (0, number)) for number in (0, 1)] == [True, False]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("ahead_mps", "later_ns", "traction", "is_poor"),
    [
        (0.5, 1, True, True),
        (0.5, 0, True, False),
        (0.5, 1, False, False),
        (-0.5, 1, True, False),
        (BOUNDS.unseen_creep_mps, 1, True, False),
    ],
)
def test_so_is_a_driven_wheel_that_is_held_a_little_ahead(
    sign, ahead_mps, later_ns, traction, is_poor
):
    channels = [channel_at(sign * 10), channel_at(sign * (10 + ahead_mps))]
    frames = (0, 1), (T.creep_settles_ns + later_ns,)
    assert poor(channels, *frames, traction=traction) == is_poor
