"""Whole runs with a receiver that is led away."""

from pathlib import Path

import pytest

from running import simulate

pytestmark = pytest.mark.long

RAMP = Path(__file__).parents[1] / "cases" / "safety" / "gnss-ramp.toml"


def assert_safe(result):
    assert (result.position.cycles_outside_interval, result.protection.overrun_m) == (0, 0)


def test_a_staircase_of_small_steps_neither_loses_the_truth_nor_overruns():
    result = simulate(str(RAMP))
    assert_safe(result)
    assert (result.verdict, result.distance_m > 2600) == ("pass", True)


@pytest.mark.parametrize("rate_mps", [-0.3, 0.6])
def test_curves_keep_the_interval_narrow_while_the_fixes_drift(rate_mps):
    result = simulate("mountain", faults=[f"gnss:drift={rate_mps}@20"], duration_s=135)
    low_m, high_m = result.position.final_interval_m
    assert_safe(result)
    assert high_m - low_m < 200  # it holds both places, and the fixes are up to 69 m off by now
