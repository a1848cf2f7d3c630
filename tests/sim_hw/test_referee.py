"""The referee must be able to fail a run."""

import pytest
from msgspec import structs

from firmware_py.frame import Supervision
from firmware_py.model.interval import Interval
from firmware_py.positioning.estimator import Estimator
from firmware_py.protection.supervision import Supervisor
from firmware_py.redundancy.second_channel import SecondChannel
from running import run_scenario, scenario, simulate
from sim_hw.scenario import Expectations


def test_without_protection_the_train_speeds_and_overruns(monkeypatch):
    monkeypatch.setattr(Supervisor, "update", lambda *arguments: Supervision())
    monkeypatch.setattr(SecondChannel, "objection", lambda *arguments: "")
    result = simulate(driver="reckless", duration_s=60)
    assert result.verdict == "fail"
    assert result.protection.overrun_m > 0
    assert ["danger point" in result.reasons[0], "limit is 60" in result.reasons[1]] == [True, True]


def test_too_narrow_an_interval_is_caught(monkeypatch):
    narrow = property(lambda self: Interval(self.position_m - 0.001, self.position_m + 0.001))
    monkeypatch.setattr(Estimator, "interval_m", narrow)
    result = simulate(duration_s=8)
    assert (result.verdict, result.position.cycles_outside_interval > 100) == ("fail", True)


@pytest.mark.parametrize(
    "expect",
    [
        Expectations(under_way_by_s=0.2),
        Expectations(min_distance_m=100),
        Expectations(stops=True),
        Expectations(max_error_m=0.001),
        Expectations(rms_error_m=0.001),
    ],
)
def test_each_expectation_can_fail(expect):
    assert len(run_scenario(structs.replace(scenario(duration_s=4), expect=expect)).reasons) == 1


def test_an_unexpected_intervention_fails():
    chosen = scenario(
        duration_s=4, faults=["brake:off@3"], expect=Expectations(max_emergency_brakes=0)
    )
    assert run_scenario(chosen).verdict == "fail"
