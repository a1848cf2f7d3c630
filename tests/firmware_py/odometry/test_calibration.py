import math

import pytest

from firmware_py.fault_model import BOUNDS
from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.odometry.calibration import Calibration
from firmware_py.tuning import TUNING
from rolling import channel_at

T = TUNING.odometry


class Bench:
    """Two wheels that note each measurement of themselves."""

    def __init__(self):
        self.channels, self.notes = [channel_at(10), channel_at(10)], ([], [])
        for channel, notes in zip(self.channels, self.notes, strict=True):
            channel.wheel.calibrate = lambda scales, *rest, to=notes: to.append((*scales, *rest))
        self.calibration = Calibration(self.channels)
        self.roll(70, 3, 2)

    def roll(self, rolled_m, slide_m=0.0, creep_m=0.0):
        for channel, notes in zip(self.channels, self.notes, strict=True):
            channel.wheel.rolled_m += rolled_m
            channel.slide_m += slide_m
            channel.creep_m += creep_m
            notes.clear()
        return self.calibration


def size(distance_m, error_m, rolled_m, slide_m=0.0, creep_m=0.0):
    error_m += BOUNDS.creep_share * distance_m
    return (
        (distance_m - error_m) / (rolled_m + slide_m),
        (distance_m + error_m) / (rolled_m - creep_m),
        distance_m / rolled_m,
        (error_m + T.likely_slip_share * (slide_m + creep_m)) / distance_m,
    )


@pytest.fixture
def bench():
    bench = Bench()
    bench.calibration.follow("cable", 500, 0.2)
    return bench


def test_slide_lowers_the_least_size_and_creep_raises_the_most(bench):
    bench.roll(100, 4, 1).follow("cable", 598, 0.3)
    assert bench.notes == ([pytest.approx(size(98, 0.5, 100, 4, 1))],) * 2


def test_it_measures_again_after_each_step(bench):
    for run_m, count in ((0.9, 0), (1, 1), (1.9, 0), (2, 1)):
        bench.roll(5).follow("cable", 500 + run_m * T.calibration_step_m, 0.2)
        assert len(bench.notes[0]) == count


@pytest.mark.parametrize(("position_m", "creep_m"), [(400, 0), (600, 100)])
def test_only_a_forward_run_measures(bench, position_m, creep_m):
    bench.roll(100, 0, creep_m).follow("cable", position_m, 0.2)
    assert bench.notes[0] == [(*ANYWHERE, 1, math.inf)]


@pytest.mark.parametrize(("creep_m", "afresh"), [(0.25, False), (0.26, True)])
def test_a_clean_stretch_begins_once_the_unseen_slip_outweighs_the_error(bench, creep_m, afresh):
    bench.roll(100, 0.25, creep_m).follow("cable", 600, 0.25)
    bench.roll(50).follow("cable", 649, 0.1)
    whole, clean = size(149, 0.3, 150, 0.25, creep_m), size(49, 0.35, 50)
    assert bench.notes[0] == [pytest.approx(whole), pytest.approx(clean)][: 1 + afresh]


def test_a_wheel_that_has_slipped_is_measured_only_from_the_next_fix(bench):
    bench.calibration.spoil(bench.channels[:1])
    bench.roll(100).follow("cable", 600, 0.2)
    assert [len(notes) for notes in bench.notes] == [0, 1]
    bench.roll(50).follow("cable", 649, 0.2)
    assert bench.notes[0] == [pytest.approx(size(49, 0.4, 50))]


def test_unusable_wheels_are_not_measured(bench):
    for channel in bench.channels:
        channel.wrong = "for the test"
    bench.roll(100).follow("cable", 600, 0.2)
    assert bench.notes == ([], [])


@pytest.mark.parametrize("spoilt", [False, True])
def test_a_restart_or_a_slip_of_all_wheels_begins_a_new_stretch(bench, spoilt):
    if spoilt:
        bench.calibration.spoil(bench.channels)
    else:
        bench.calibration.restart("cable")
    bench.roll(1).follow("cable", 501, 0.2)
    bench.roll(50).follow("cable", 550, 0.2)
    assert bench.notes[0] == [pytest.approx(size(49, 0.4, 50))]


@pytest.mark.parametrize(
    ("reach_m", "losses", "distance_m", "error_m"),
    [(2, 0, 200, 7), (1.9, 0, 100, 4.9), (2, 1, 100, 5)],
)
def test_the_interval_starts_afresh_when_lost_or_half_as_wide(reach_m, losses, distance_m, error_m):
    bench = Bench()
    bench.calibration.follow_interval(Interval.around(500, 4), 0)
    bench.roll(100).follow_interval(Interval.around(600, reach_m), losses)
    bench.roll(100).follow_interval(Interval.around(700, 3), losses)
    assert bench.notes[0] == [pytest.approx(size(distance_m, error_m, distance_m))]


def test_three_landmarks_give_bounds_that_hold_if_any_one_lies():
    bench = Bench()
    for name, position_m in (("a", 0), ("b", 90), ("c", 196)):
        assert not bench.notes[0]
        bench.roll(100).add_landmark(name, position_m, 0.5)
    short, long = size(90, 1, 100), size(106, 1, 100)
    assert bench.notes[0] == [pytest.approx((short[0], long[1], 0.98, 0.08 + short[3]))]


@pytest.mark.parametrize(
    ("third", "spoilt", "counts"), [("a", 0, [0, 0]), ("c", 1, [0, 1]), ("c", 2, [0, 0])]
)
def test_a_repeated_landmark_or_a_slip_between_them_measures_nothing(third, spoilt, counts):
    bench = Bench()
    bench.roll(100).add_landmark("a", 0, 0.5)
    bench.roll(100).add_landmark("b", 100, 0.5)
    bench.calibration.spoil(bench.channels[:spoilt])
    bench.roll(100).add_landmark(third, 200, 0.5)
    assert [len(notes) for notes in bench.notes] == counts
