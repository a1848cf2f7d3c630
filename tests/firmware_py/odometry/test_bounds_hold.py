"""Runs on made-up wheels, in every frame of which the bounds must hold the true speed and run."""

import itertools

import pytest

from firmware_py.fault_model import BOUNDS
from rolling import EXACT_WHEEL, FRAME_S, Rig

# The facing, whether it runs forwards, and whether the desk gives its train lines. Any two of the
# three meet in every way.
WAYS = [(1, 1, True), (-1, -1, True), (1, -1, False), (-1, 1, False)]
each_way = pytest.mark.parametrize("way", WAYS, ids=str)


def onset(time_s, start_s, span_s):
    return min(max((time_s - start_s) / span_s, 0), 1)


def run(way, start_mps, mps2, shares, seconds):
    """The force begins at 0.3 s. Each of `shares` gives a wheel's speed over the train's."""
    facing, sign, lines = way
    desk = {"traction": mps2 > 0, "braking": mps2 < 0} if lines else {}
    rig, start, run_m = Rig(len(shares), facing, EXACT_WHEEL, **desk), None, 0.0
    for frame in range(round(seconds / FRAME_S)):
        time_s = frame * FRAME_S
        speed_mps = sign * max(start_mps + mps2 * max(time_s - 0.3, 0), 0)
        movement = rig.run(*(speed_mps * share(time_s) for share in shares))
        if movement.started:
            run_m += facing * speed_mps * FRAME_S if start else 0.0
            start = start or movement.mark
            margin_m = BOUNDS.margin_m + BOUNDS.unseen_slip_s * abs(movement.speed_mps)
            assert facing * speed_mps in movement.speeds_mps, time_s
            assert run_m in movement.mark.run_since(start).widened(margin_m), time_s
    assert start
    return movement


@each_way
@pytest.mark.parametrize(("onset_s", "wheels"), [(0.05, 1), (1.0, 2)], ids=["sudden", "protected"])
def test_wheels_held_in_a_slide_of_a_quarter(way, onset_s, wheels):
    def share(time_s):
        return 1 - 0.25 * onset(time_s, 0.5, onset_s) ** 2

    assert run(way, 20, -BOUNDS.slipping_rail_mps2, [share] * wheels, 4.5).slipping


@each_way
def test_wheels_that_creep_by_four_per_cent_with_no_jump(way):
    shares = [lambda time_s: 1 + 0.04 * onset(time_s, 0.3, 2)] * 2
    assert not run(way, 20, 0.2, shares, 4).slipping


@pytest.mark.parametrize(
    ("error", "way", "mps2", "from_s"),
    [
        (error, *rest)
        for error, *rest in zip(
            (-3, -2, -1, -0.5, -0.05, 0.03, 0.2, 1, 3, -3, 3),
            itertools.cycle(WAYS),
            itertools.cycle((0.5, -0.5, 0)),
            (1.3,) * 9 + (0, 0),
            strict=False,
        )
    ],
)
def test_one_tachometer_that_lies(error, way, mps2, from_s):
    shares = [lambda time_s: 1 + error * (time_s >= from_s), lambda _: 1]
    run(way, 15, mps2, shares[:: way[0]], from_s + 3.3)
