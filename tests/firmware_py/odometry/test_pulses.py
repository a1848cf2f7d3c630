import math

import pytest

from firmware_py.odometry.pulses import Pulses
from hal.samples import TachometerSample
from riding import Ride, passing_slip
from rolling import MS

PITCH = 1 / 80
each_counter = pytest.mark.parametrize("timed", [False, True])


def take(pulses, time_ms, count, edge_ms=None):
    edge_ns = None if edge_ms is None else edge_ms * MS
    return (
        pulses.take(TachometerSample(0, time_ms * MS, count * PITCH, True, PITCH, edge_ns)) / PITCH
    )


@each_counter
@pytest.mark.parametrize("pulses", [20, 80, 100, 400])
def test_a_start_and_a_stop_on_dry_rail_show_no_slip(pulses, timed):
    ride = Ride((), pulses=pulses, timed=timed).go(6, 0.9).go(2).go(6, -1.0).go(6.5, -1.0)
    assert (ride.ever_slipped, ride.faults, ride.movement.standstill) == (False, (), True)
    assert ride.error_m == pytest.approx(ride.run_m * (1 / 0.98 - 1), abs=0.2)


@each_counter
def test_a_crawl_between_two_pulses_is_no_standstill_and_no_stuck_counter(timed):
    ride = Ride((), pulses=80, timed=timed).go(1, 0.06).go(1)
    assert not any(ride.go(0.01).movement.standstill for _ in range(200))
    assert ride.faults == ()


@each_counter
@pytest.mark.parametrize("depth", [0.3, -0.3])
def test_passing_slip_is_still_seen_and_still_within_the_bounds(timed, depth):
    ride = Ride((), pulses=80, timed=timed).go(8, 0.9).go(1).go(5, slip=passing_slip(depth))
    assert ride.ever_slipped


def test_a_counter_that_halts_at_speed_is_set_aside():
    ride = Ride((), pulses=80).go(6, 0.9)
    ride.tachometers[0] = lambda _: 0.0
    assert ride.go(0.2, 0.9).faults == ("tachometer_wrong",)


def test_timed_edges_make_the_bounds_as_tight_as_an_encoders_at_speed():
    widths = [
        Ride((), pulses=pulses, timed=timed).go(6, 0.9).go(3, -0.01).movement.speeds_mps.width
        for pulses, timed in ((0, False), (80, True), (80, False))
    ]
    assert widths[1] == pytest.approx(widths[0], abs=0.03)
    assert widths[2] > widths[0] + 0.5


def test_between_edges_the_wheel_is_carried_on_at_its_last_speed_or_put_in_the_middle():
    pulses = Pulses(math.pi)
    assert (take(pulses, 0, 0), pulses.error_m) == (0, pytest.approx(math.pi / 160 - 0.001))
    take(pulses, 10, 1, 5)
    assert take(pulses, 30, 2, 25) == pytest.approx(2.25)
    assert pulses.error_m == pytest.approx(3 * 0.02**2 - 0.001)
    assert take(pulses, 60, 2, 25) == pytest.approx(3)
    assert take(pulses, 200, 2, 25) == pytest.approx(2.5)
    assert take(pulses, 400, 2, 390) == pytest.approx(1.5)  # back over the same edge


def test_chatter_over_one_edge_is_no_progress():
    pulses = Pulses(math.pi)
    for time_ms, count in enumerate([4, 5, 4, 5, 4]):
        take(pulses, 100 + time_ms, count)
    assert pulses.progressed_ns == 101 * MS
    take(pulses, 200, 3)
    assert pulses.progressed_ns == 200 * MS
