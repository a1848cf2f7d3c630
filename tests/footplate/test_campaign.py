import json
import re
import shlex
from pathlib import Path

import pytest

from firmware_py.model.interval import Interval
from firmware_py.positioning.estimator import Estimator
from firmware_py.protection.records import BrakeModel
from footplate._campaign import summary
from footplate._campaign.drawing import draw
from footplate._campaign.layouts import FAMILIES
from hal.drivers.cia401 import Cia401Driver
from running import cli, process, refused
from sim_hw.vehicle import driver


def campaign(*options, runs=1, seed=1, out="out"):
    outcome = cli("campaign", "--json", "--runs", runs, "--seed", seed, "--out", out, *options)
    return outcome.records[0] | {"status": outcome.status}


def flip_the_gradient(monkeypatch):
    right = BrakeModel.gradient_mps2
    monkeypatch.setattr(BrakeModel, "gradient_mps2", lambda self, value: right(self, -value))


def narrow_the_interval(monkeypatch):
    narrow = property(lambda self: Interval.around(self.position_m, 0.01))
    monkeypatch.setattr(Estimator, "interval_m", narrow)


def leave_the_watchdog_unset(monkeypatch):
    build = Cia401Driver.__init__

    def without_watchdog(self, *arguments):
        build(self, *arguments)
        self._watchdog = 0

    monkeypatch.setattr(Cia401Driver, "__init__", without_watchdog)


def test_the_draws_cover_every_subsystem_and_nine_in_ten_have_a_fault():
    draws = [draw(seed) for seed in range(200)]
    assert {one.family for one in draws} == set(FAMILIES)
    assert sum(bool(one.files["scenario.toml"].get("faults")) for one in draws) >= 180
    assert draw(7) == draws[7]


def test_the_odometry_is_drawn_apart_and_brings_no_second_liar(monkeypatch):
    fitted = [draw(seed).files for seed in range(400)]
    monkeypatch.setattr("footplate._campaign.drawing._fit_odometry", lambda *_: None)
    kinds, beside_a_lie = set(), set()
    for seed, files in enumerate(fitted):
        plain, scenario = draw(seed).files, files["scenario.toml"]
        others = plain["scenario.toml"].get("faults", [])
        assert (files["line.toml"], files["train.toml"]) == (
            plain["line.toml"],
            plain["train.toml"],
        )
        assert scenario.get("faults", [])[: len(others)] == others
        kinds |= {*scenario.get("sensors", ()), scenario.get("pulses_per_turn")}
        for added in scenario.get("faults", [])[len(others) :]:
            if ".1:" in added:
                beside_a_lie |= {re.split("[:=@]", one)[1] for one in others}
    assert kinds == {"accelerometer", "radar", None, 80, 100, 200}
    assert beside_a_lie == {"off", "unplug", "garbage", "intermittent", "slip", "slide"}


@pytest.mark.long
def test_a_short_campaign_is_clean_and_resumes():
    first = campaign("--jobs", 1, runs=3)
    Path("out/runs.jsonl").write_bytes(Path("out/runs.jsonl").read_bytes()[:-9])
    more = campaign("--jobs", 1, runs=6)
    assert (more["status"], more["runs"], more["failures"]) == (0, 6, [])
    assert more["distance_km"] > first["distance_km"] > 0
    assert len(Path("out/runs.jsonl").read_text().splitlines()) == 1 + 3 + 4
    assert sorted(path.name for path in Path("out").iterdir()) == ["runs.jsonl", "summary.html"]


@pytest.mark.long
def test_processes_and_a_cluster_give_the_same_results():
    distributed = pytest.importorskip("distributed")
    with process("campaign", "--json", "--runs", 2, "--jobs", 2, "--out", "local") as child:
        local = json.loads(child.stdout.read())
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        clustered = campaign("--scheduler", cluster.scheduler_address, runs=2)
    alone = campaign("--jobs", 1, runs=2, out="alone")
    for other in (clustered, alone):
        assert {**other, "summary": ""} == {**local, "summary": "", "status": 0}


@pytest.mark.long
@pytest.mark.parametrize(
    ("plant", "seed"),
    [(flip_the_gradient, 4), (narrow_the_interval, 1), (leave_the_watchdog_unset, 142)],
)
def test_a_planted_defect_is_found_and_its_command_reproduces_it(monkeypatch, plant, seed):
    plant(monkeypatch)
    result = campaign("--jobs", 1, seed=seed)
    assert (result["status"], result["unsafe"]) == (1, 1)
    assert Path(f"out/seed-{seed}/run.mcap").is_file()
    (again,) = cli(*shlex.split(result["failures"][0]["command"])[1:], "--json").records
    assert again["reasons"] == result["failures"][0]["reasons"][: len(again["reasons"])] != []


def test_a_careful_driver_who_is_braked_is_a_needless_stop(monkeypatch):
    monkeypatch.setattr(driver, "_MARGIN_MPS", -3.0)
    result = campaign("--jobs", 1, seed=60)
    assert (result["unsafe"], result["needless_stops"]) == (0, 1)


def test_a_careful_driver_who_does_not_get_through_is_stranded(monkeypatch):
    monkeypatch.setattr(driver.Driver, "act", lambda self, now_ns: None)
    result = campaign("--jobs", 1, seed=60)
    assert (result["status"], result["unsafe"], result["stranded"]) == (1, 0, 1)
    assert "1 were stranded" in Path(result["summary"]).read_text("utf-8")


def test_the_bound_is_clopper_and_pearsons():
    assert summary.upper_bound(0, 1000) == pytest.approx(1 - 0.05**0.001)
    assert summary.upper_bound(2, 100) == pytest.approx(0.0616, abs=1e-4)


def test_a_folder_of_other_code_is_refused():
    Path("runs.jsonl").write_text("{}")
    assert "new folder" in refused("campaign", "--out", ".")
