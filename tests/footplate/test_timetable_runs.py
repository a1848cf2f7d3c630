"""Keeping time in closed loop, with a load that the controller is not told."""

import json
from pathlib import Path

import pytest

from footplate._files import scenarios
from running import cli, interventions, run_scenario

LINE = """
length_m = 1400
balise_spacing_m = 300
speed_limit = [{ from_m = 0, speed_kmh = 70 }, { from_m = 600, speed_kmh = 50 }]
gradient = [{ from_m = 0, permille = 15 }, { from_m = 400, permille = -20 }]
station = [{ name = "Quay", stop_m = 900 }]
"""
PLACED = "start_zone_m = [5, 15]\n"


def leg(call="", keys=PLACED):
    Path("line.toml").write_text(LINE)
    train = (scenarios.EXAMPLES / "trains" / "metro.toml").as_posix()
    Path("leg.toml").write_text(
        f'line = "line.toml"\ntrain = "{train}"\ndriver = "automatic"\n'
        f'load_pct = 20\ncalls = [{{ station = "Quay", dwell_s = 0{call} }}]\n{keys}'
    )
    result = run_scenario(scenarios.load(Path("leg.toml")))
    (stop,) = result.stops
    assert (result.verdict, interventions(result)) == ("pass", 0)
    assert abs(stop.error_m) <= 0.3
    return stop


@pytest.mark.long
def test_slack_is_spent_on_energy_and_a_time_too_short_gives_the_fastest_run():
    fastest, eased = leg(", run_s = 30"), leg(keys=f"{PLACED}slack_pct = 15")
    assert eased.run_s == pytest.approx(eased.planned_s, abs=2)
    assert eased.run_s == pytest.approx(1.15 * fastest.run_s, abs=3)
    assert eased.energy_kwh < 0.7 * fastest.energy_kwh


@pytest.mark.long
def test_a_long_time_is_kept_by_a_train_that_sets_off_with_no_position():
    assert leg(", run_s = 240", keys="").run_s == pytest.approx(240, abs=2)


@pytest.mark.long
def test_a_loss_of_traction_is_made_up_with_more_energy():
    plain = leg(", run_s = 125")
    delayed = leg(", run_s = 125", f'{PLACED}faults = ["train:stuck@12+15"]')
    assert (plain.run_s, delayed.run_s) == pytest.approx((125, 125), abs=2)
    assert delayed.energy_kwh > 1.1 * plain.energy_kwh


@pytest.mark.long
def test_a_ttobench_line_needs_only_its_file_and_replays_exactly():
    line = {"stops": {"values": [0, 400, 750]}, "speed limits": {"values": [[0, 60]]}}
    Path("line.json").write_text(json.dumps(line))
    arguments = "--line", "line.json", "--driver", "automatic", "--slack", 10, "--out", "out"
    result = cli("run", *arguments, "--json").records[0]
    assert [stop["station"] for stop in result["stops"]] == ["stop 2", "stop 3"]
    assert all(abs(stop["run_s"] - stop["planned_s"]) <= 2 for stop in result["stops"])
    assert [event["name"] for event in result["events"]].count("doors_released") == 2
    assert cli("replay", "out").status == 0


def test_slack_with_no_calls_is_warned_of():
    assert "the slack does nothing" in cli("run", "--slack", 5, "--duration", 0.1).err
