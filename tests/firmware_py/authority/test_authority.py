import math

import pytest
from msgspec import structs

from firmware_py.authority.movement_authority import Countdown, from_packet
from firmware_py.frame import Motion
from firmware_py.protection.records import Authority
from hal import telegram as etcs

WHOLE = Authority(end_m=900, danger_m=950, end_mps=10)
BARE = Authority(
    end_m=1100, danger_m=1100, signal_mps=20, reference_m=100, block_ends_m=(500, 1100)
)


def read(first=None, second=None, **details):
    sections = etcs.Section(400, first), etcs.Section(1000, second)
    return from_packet(etcs.MovementAuthority(etcs.Validity.BOTH, 72, sections, **details), 100, 36)


@pytest.mark.parametrize(
    ("at_m", "left"), [(950, (900, 950, 10)), (920, (900, 920, 0)), (800, (800, 800, 0))]
)
def test_an_authority_that_is_cut_ends_in_a_stop(at_m, left):
    assert structs.astuple(WHOLE.cut_at(at_m))[:3] == left


@pytest.mark.parametrize(
    ("release", "release_mps"),
    [(18, 5), (etcs.ReleaseRule.NATIONAL, 10), (etcs.ReleaseRule.ON_BOARD, None)],
)
def test_the_danger_point_brings_the_release_speed(release, release_mps):
    protected = structs.replace(BARE, danger_m=1130, release_mps=release_mps)
    assert read(danger_point=etcs.DangerPoint(30, release)) == (protected, [])


def test_a_timer_with_no_limit_counts_nothing():
    assert read(etcs.Timer(None, 50)) == (BARE, [])
    assert read(overlap=etcs.DangerPoint(0, 0)) == (BARE, [])


def test_each_timer_has_its_places_and_what_it_leaves():
    overlap = etcs.DangerPoint(200, 0, etcs.Timer(40, 800))
    timers = etcs.Timer(10, 50), etcs.Timer(20, 450)
    authority, countdowns = read(
        *timers, end_timer=etcs.Timer(30, 700), overlap=overlap, end_kmh=36, end_speed_timeout_s=50
    )
    assert (authority.danger_m, authority.end_mps) == (1300, 10)
    assert [
        (one.seconds, one.fallback.danger_m, one.start_m, one.stop_m) for one in countdowns
    ] == [
        (10, 100, -math.inf, 150),
        (20, 500, -math.inf, 550),
        (30, 800, 800, math.inf),
        (40, 1100, 900, math.inf),
        (50, 1300, -math.inf, math.inf),
    ]


@pytest.mark.parametrize(("last_m", "runs_out"), [(200, True), (200.1, False)])
def test_a_timer_starts_by_the_furthest_front_and_stops_by_the_nearest(last_m, runs_out):
    timer = Countdown(2, WHOLE, 100, 200)
    for now_s, interval_m in ((0, (0, 99)), (5, (0, 100)), (6.9, (0, 300))):
        assert not timer.has_run_out(Motion(round(now_s * 1e9), 0, *interval_m, 0, 0, 0, True))
    assert timer.has_run_out(Motion(7_000_000_000, 0, last_m, 300, 0, 0, 0, True)) == runs_out
