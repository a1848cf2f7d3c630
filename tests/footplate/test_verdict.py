"""What the referee finds reaches the result, the summary and the report."""

import json
import signal
from pathlib import Path

import pytest
from msgspec import structs

from firmware_py.frame import Supervision
from firmware_py.model.line import Signal
from firmware_py.protection.protector import Protector
from firmware_py.protection.supervision import Supervisor
from firmware_py.redundancy.second_channel import SecondChannel
from footplate._campaign import lie_cases
from footplate._running.backends import lockstep
from footplate._running.run import Run
from hal.samples import ALL_RELEASED
from running import cli, needs_ptys, run_scenario, scenario, simulate, times
from sim_hw.faults import KINDS
from sim_hw.scenario import RedSignal


def plant_outputs(monkeypatch, outputs):
    """`outputs` gives the brake's outputs from the time in seconds."""

    def supervise(self, plan, motion, *causes):
        self._outputs = outputs(motion.time_ns / 1e9)

    monkeypatch.setattr(Protector, "_supervise", supervise)
    monkeypatch.setattr(SecondChannel, "objection", lambda *arguments: "")


def test_a_train_that_is_never_released_is_stranded_after_a_minute(monkeypatch):
    plant_outputs(monkeypatch, lambda time_s: 0)
    result = simulate(expect=None)
    assert (result.verdict, result.stranded, round(result.simulated_s)) == ("fail", True, 60)
    assert "stranded" in result.reasons[-1]
    assert not simulate(duration_s=12).stranded


def test_a_train_that_has_got_through_ends_its_run_after_ten_seconds():
    chosen = scenario(expect=None)
    mission = structs.replace(chosen.mission, end_of_authority_m=chosen.start_m + 40)
    result = run_scenario(structs.replace(chosen, mission=mission))
    assert (result.stranded, result.notes, result.distance_m > 20) == (False, [], True)
    assert result.simulated_s < 40


def test_the_true_relay_shows_a_release_under_way(monkeypatch):
    plant_outputs(monkeypatch, lambda time_s: 0 if 5 < time_s < 5.5 else ALL_RELEASED)
    assert any(
        "released under way" in one for one in simulate(duration_s=6, driver="reckless").reasons
    )


def test_a_red_signal_passed_within_the_overlap_is_reported(monkeypatch):
    monkeypatch.setattr(Supervisor, "update", lambda *arguments: Supervision())
    monkeypatch.setattr(SecondChannel, "objection", lambda *arguments: "")
    chosen = scenario(driver="reckless", duration_s=5, red_signals=(RedSignal(signal="A"),))
    line = structs.replace(chosen.line, signal=(Signal(name="A", position_m=chosen.start_m + 2),))
    result = run_scenario(structs.replace(chosen, line=line))
    (passed,) = result.protection.red_signals_passed
    assert (passed.signal, round(passed.by_m)) == ("A", round(result.distance_m - 2))
    assert (len(times(result, "red_signal_passed")), result.protection.overrun_m) == (1, 0)
    assert not any("signal" in reason for reason in result.reasons)
    assert cli("report", result.recording).status == 0
    assert "passed red signal A" in Path(result.recording).with_name("report.html").read_text(
        "utf-8"
    )


def test_a_run_that_was_never_located_says_so_before_its_verdict():
    arguments = "run", "--duration", 1, "--fault", "address:off@0"
    assert "never located" in cli(*arguments).out.splitlines()[0]
    result = json.loads(cli(*arguments, "--json").out)
    assert (list(result)[:2], len(result["caveats"])) == (["caveats", "verdict"], 1)
    page = Path(result["report"]).read_text("utf-8")
    assert page.index("never located") < page.index('<span id="verdict">')
    assert simulate(duration_s=2).caveats == []


def test_an_interrupted_run_says_so():
    def interrupt(run, now_ns):
        if now_ns >= 2e9:
            signal.raise_signal(signal.SIGINT)

    chosen = scenario()
    with lockstep(chosen) as backend:
        (caveat,) = Run(chosen, backend, None).complete(interrupt).caveats
    assert "interrupted at 2.0 s" in caveat


@needs_ptys
def test_a_sim_that_heard_no_controller_fails():
    outcome = cli("sim", "--duration", 0.2, "--bench-out", "bench.toml", "--json")
    assert (outcome.status, "no controller" in json.loads(outcome.out)["reasons"][0]) == (1, True)


def test_the_world_hears_a_controller_that_runs():
    chosen = scenario(duration_s=0.2)
    with lockstep(chosen) as backend:
        assert not backend.world.heard_controller
        Run(chosen, backend, None).complete()
        assert backend.world.heard_controller


@pytest.mark.long
@pytest.mark.parametrize("case", lie_cases.sample(4, seed=1), ids=lambda case: case.kind)
def test_a_few_cases_of_the_sweep_are_safe_and_strand_nobody(case):
    assert lie_cases.run(case) == (case, [], "")


def test_the_sweep_covers_each_range_and_repeats_its_draw():
    sizes = {case.size for case in lie_cases.cases("tachometer:wrong")}
    bounds = KINDS["tachometer"]["wrong"]
    assert (min(sizes), max(sizes)) == (bounds.least, bounds.most)
    assert lie_cases.sample(9, 1) == lie_cases.sample(9, 1) != lie_cases.sample(9, 2)
    assert len({case.fault for case in lie_cases.sample(9, 1)}) == 9


def test_the_sweep_finds_a_planted_defect(monkeypatch):
    plant_outputs(monkeypatch, lambda time_s: 0)
    case = lie_cases.cases("tachometer:stuck")[0]._replace(passing=True)
    assert "stranded" in lie_cases.run(case).stranded
