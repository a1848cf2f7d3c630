import math

import pytest

from firmware_py.model.interval import ANYWHERE, Interval
from firmware_py.positioning.sources.cable_map import Place
from firmware_py.positioning.sources.cable_speed import CableSpeed
from firmware_py.tuning import TUNING

T = TUNING.cable
MS, S = 1_000_000, 1_000_000_000
CELL_M, BLUR_M, ERROR_M, MOST_MPS2 = 0.1, 0.01, 0.06, 2.0


def scan(speed, time_ms, position_m):
    place = Place(Interval.around(position_m, CELL_M / 2), CELL_M, False)
    speed.add(time_ms * MS, place, BLUR_M, MOST_MPS2)
    return speed.latest(time_ms * MS)


def running(speed_mps=10, scans=5, every_ms=100):
    speed = CableSpeed()
    for time_ms in range(0, scans * every_ms, every_ms):
        ground = scan(speed, 1000 + time_ms, 500 + speed_mps * time_ms / 1000)
    return speed, ground


def reach_mps(span_s):
    return 2 * ERROR_M / span_s + MOST_MPS2 * span_s / 2


def test_one_address_gives_a_place_and_no_speed():
    assert CableSpeed().latest(0) is None
    _, ground = running(scans=1)
    assert (ground.time_ns, ground.changed_ns, ground.since_ns) == (S, S, S)
    assert (ground.position_m, ground.cell_m, ground.honest_mps) == (500, CELL_M, ANYWHERE)
    assert ground.sure_mps is ground.speed_mps is None


@pytest.mark.parametrize("speed_mps", [10, -10])
def test_two_bound_the_speed_of_an_honest_cable(speed_mps):
    _, ground = running(speed_mps, 2)
    assert tuple(ground.honest_mps) == pytest.approx(
        tuple(Interval.around(speed_mps, reach_mps(0.1)))
    )


@pytest.mark.parametrize("speed_mps", [10, -10])
def test_a_run_gives_its_mean_and_what_either_half_allows(speed_mps):
    _, ground = running(speed_mps)
    assert (ground.speed_mps, ground.since_ns) == (pytest.approx(speed_mps), S)
    either_mps = Interval.around(speed_mps, reach_mps(0.2) + MOST_MPS2 * 0.2)
    assert tuple(ground.sure_mps) == pytest.approx(tuple(either_mps))


@pytest.mark.parametrize(
    ("run", "known"),
    [
        ((10, T.speed_reading_count - 1, 100), False),
        ((10, T.speed_reading_count, 100), True),
        ((10, 5, T.min_speed_window_ns // MS // 4 - 1), False),
        ((10, 5, T.min_speed_window_ns // MS // 4), True),
        ((0.99 * T.speed_cell_count * CELL_M / 0.4, 5, 100), False),
        ((1.01 * T.speed_cell_count * CELL_M / 0.4, 5, 100), True),
    ],
)
def test_a_speed_takes_enough_addresses_time_and_cells(run, known):
    assert (running(*run)[1].speed_mps is not None) == known


@pytest.mark.parametrize(
    ("speed_mps", "every_ms", "window_ms"),
    [
        (10, 100, T.speed_window_ns // MS),
        (10, 400, 400 * (T.speed_reading_count - 1)),
        (-0.26, 100, 1000),
        (0.01, 500, T.max_speed_window_ns // MS),
    ],
)
def test_the_run_is_no_longer_than_it_needs_to_be(speed_mps, every_ms, window_ms):
    _, ground = running(speed_mps, 20, every_ms)
    assert ground.time_ns - ground.since_ns == window_ms * MS


def test_the_speed_bridges_a_short_gap_only():
    speed, ground = running()
    assert speed.latest(ground.time_ns + T.speed_gap_ns) is ground
    assert speed.latest(ground.time_ns + T.speed_gap_ns + 1) is None
    later = scan(speed, 3000, 520)
    assert (later.since_ns, later.honest_mps, later.speed_mps) == (3 * S, ANYWHERE, None)


@pytest.mark.parametrize(("share", "kept"), [(0.9, True), (1.1, False)])
def test_the_speed_lapses_once_the_next_address_is_overdue(share, kept):
    speed, before = running(-1)
    ground = scan(speed, 1400 + round(share * T.overdue_cell_count * 100), 499.6)
    assert ground.changed_ns == before.changed_ns
    lasting = (before.speed_mps, before.sure_mps)
    assert (ground.speed_mps, ground.sure_mps) == (lasting if kept else (None, None))


def test_an_address_that_stands_bounds_the_speed_by_the_best_span_of_its_standing():
    assert running(0, 2)[1].honest_mps.high == pytest.approx(reach_mps(0.1))
    best_mps = reach_mps(math.sqrt(4 * ERROR_M / MOST_MPS2))
    assert tuple(running(0, 20)[1].honest_mps) == pytest.approx((-best_mps, best_mps))


def test_turning_round_begins_a_new_run():
    speed, _ = running(0.7)
    ground = scan(speed, 1800, 500.2)
    assert (ground.since_ns, ground.speed_mps) == (1800 * MS, None)


def test_a_step_is_left_out_and_the_bounds_only_widen():
    speed, before = running()
    ground = scan(speed, 1500, 555)
    assert (ground.since_ns, ground.speed_mps, ground.sure_mps) == (1500 * MS, None, None)
    assert tuple(ground.honest_mps) == pytest.approx(
        tuple(before.honest_mps.widened(MOST_MPS2 * 0.1))
    )


@pytest.mark.parametrize("step_m", [-5, -0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 5])
@pytest.mark.parametrize("mps2", [-MOST_MPS2, MOST_MPS2])
def test_the_sure_bounds_hold_the_truth_through_a_step(step_m, mps2):
    speed, checked = CableSpeed(), 0
    for time_ms in range(0, 2000, 40):
        time_s = time_ms / 1000
        told_m = 10 * time_s + mps2 * time_s**2 / 2 + step_m * (time_s > 1)
        ground = scan(speed, time_ms, round(told_m / CELL_M) * CELL_M)
        if ground.sure_mps:
            checked += 1
            assert 10 + mps2 * time_s in ground.sure_mps
    assert checked > 20
