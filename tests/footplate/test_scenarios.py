"""Whole runs with nothing wrong."""

import math

import pytest
from msgspec import structs

from firmware_py.model.train import Train
from footplate._files import scenarios, typed
from footplate._running.backends import lockstep
from footplate._running.run import Run
from replaying import replayed_frames
from running import interventions, messages, run_scenario, scenario, simulate, times


@pytest.mark.long
@pytest.mark.parametrize(
    "name", sorted(scenarios.built_in().keys() - {"trunk-stepped", "mountain-survey"})
)
def test_every_built_in_scenario_does_what_it_expects(name):
    result = simulate(name, seed=11)
    assert result.reasons == []
    assert times(result, "fault") == times(result, "fault", "gnss_wrong")  # multipath is normal


@pytest.mark.parametrize("name", scenarios.built_in())
def test_the_start_of_every_built_in_scenario_replays_exactly(name):
    assert replayed_frames(simulate(name, duration_s=1.5).recording) == 150


def test_the_test_line_in_detail():
    chosen = scenario(seed=5)
    with lockstep(chosen) as backend:
        result = Run(chosen, backend, None).complete()
    assert (result.verdict, 57 < result.top_speed_kmh <= 60) == ("pass", True)
    assert not times(result, "warning")
    states = messages(result.recording, "/state")
    true_mm = [wheel.diameter_mm for wheel in backend.world.train.wheels]
    assert states[-1]["wheel_diameters_mm"] == pytest.approx(true_mm, abs=2)
    assert max(state["max_m"] - state["min_m"] for state in states[1500:]) < 3
    cruising = states[2500:4000]
    assert all(math.isclose(s["cable_speed_mps"], s["speed_mps"], abs_tol=0.4) for s in cruising)


def test_the_cable_gives_the_direction_when_the_train_is_pushed_backwards():
    result = simulate("test-line-down", faults=["brake:off@0", "train:pushed=-8@1"])
    speeds = [
        s["cable_speed_mps"] for s in messages(result.recording, "/state") if s["cable_speed_mps"]
    ]
    assert max(speeds) < 0


@pytest.mark.parametrize("name", ["test-line", "test-line-down"])
@pytest.mark.parametrize("driver", ["asleep", "reckless"])
def test_no_driver_passes_the_danger_point(name, driver):
    result = simulate(name, driver=driver)
    assert (result.reasons, result.final_speed_kmh) == ([], 0)
    assert 0 < result.protection.margin_m < 40
    assert times(result, "warning")[0] < times(result, "service_brake")[0]


@pytest.mark.long
@pytest.mark.parametrize("driver", ["careful", "reckless"])
def test_a_heavy_train_with_no_overlap(driver):
    chosen = scenario(
        driver=driver, train=typed.load(scenarios.EXAMPLES / "trains/freight.toml", Train)
    )
    mission = structs.replace(chosen.mission, end_of_authority_m=600, danger_point_m=600)
    result = run_scenario(structs.replace(chosen, mission=mission))
    assert (result.reasons, result.distance_m > 500) == ([], True)
    assert bool(interventions(result)) == (driver == "reckless")


def test_with_no_service_brake_the_emergency_brake_does_its_work():
    train = scenario().train
    brakes = structs.replace(train.brakes, service_interface=False, traction_cut_interface=False)
    result = simulate(driver="reckless", train=structs.replace(train, brakes=brakes))
    assert (result.reasons, result.protection.service_brakes) == ([], 0)
    assert result.protection.emergency_brakes > 0


def test_with_no_start_zone_the_cable_waits_for_a_balise_to_agree():
    mission = structs.replace(scenario().mission, start_zone_m=None)
    result = simulate(duration_s=25, mission=mission)
    low_m, high_m = result.position.final_interval_m
    assert (result.reasons, high_m - low_m < 2.5) == ([], True)
    assert times(result, "not_located", "second device")[0] < times(result, "override")[0]
    assert times(result, "override")[0] < times(result, "located", "by balise")[0]


def test_with_no_start_zone_and_no_cable_and_no_override_the_train_stays_braked():
    mission = structs.replace(scenario().mission, start_zone_m=None)
    result = simulate(driver="asleep", faults=["address:off@0"], mission=mission)
    assert (result.distance_m, result.position.max_error_m) == (0, None)
