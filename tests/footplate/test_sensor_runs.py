"""Accelerometer, radar and pulse tachometers as users fit them."""

from pathlib import Path

import pytest
import tomli_w

import footplate
from footplate._files import scenarios
from footplate._recording.reader import Recording
from replaying import replayed_frames
from running import cli, messages, needs_ptys, refused, run_scenario, times

BOTH = ["accelerometer", "radar"]


def written(**keys):
    files = {
        "line": str(scenarios.EXAMPLES / "lines/autumn.toml"),
        "train": str(scenarios.EXAMPLES / "trains/metro.toml"),
    }
    Path("mine.toml").write_text(tomli_w.dumps(files | {"start_zone_m": [5, 15]} | keys))
    return Path("mine.toml")


@pytest.mark.parametrize(
    ("name", "option", "fitted"),
    [
        ("autumn", "none", []),
        ("autumn", "radar", ["radar"]),
        ("test-line", "radar, accelerometer", BOTH),
    ],
)
def test_one_flag_chooses_the_sensors_and_the_recorded_command_repeats_it(name, option, fitted):
    (result,) = cli(
        "run", name, "--sensors", option, "--duration", 1, "--out", "a", "--json"
    ).records
    header = Recording(Path(result["recording"])).header
    assert list(header.configuration.sensors) == fitted
    assert header.command[header.command.index("--sensors") + 1] == (",".join(fitted) or "none")


def test_the_api_takes_a_list():
    for sensors in ([], ["radar"]):
        with footplate.Session(footplate.load_scenario("autumn", sensors=sensors)) as session:
            assert session.roles & set(BOTH) == set(sensors)
    with pytest.raises(footplate.InputError, match="'sonar' is not a sensor"):
        footplate.load_scenario(sensors=["sonar"])


def test_bad_choices_are_refused():
    assert "not a sensor" in refused("run", "--sensors", "radar,none")
    assert "has no radar" in refused("run", "autumn", "--sensors", "none", "--fault", "radar:off@1")
    assert "sensors" in refused("run", written(sensors=["gyro"]))
    assert "pulses_per_turn" in refused("run", written(pulses_per_turn=3))
    encoder = written(pulses_per_turn=80, protocols={"tachometer": "cia406"})
    assert "counts no pulses" in refused("run", encoder)
    assert "off the line" in refused("run", written(full_brake_m=9000))


@pytest.mark.parametrize("protocol", ["quadrature", "modbus"])
def test_a_doubled_train_switches_to_the_twins_and_replays_exactly(protocol):
    path = written(
        sensors=BOTH,
        doubled=True,
        pulses_per_turn=80,
        protocols={"tachometer": protocol},
        faults=["accelerometer.1:off@2", "radar.1:unplug@5"],
        duration_s=7,
    )
    result = run_scenario(scenarios.load(path, scenarios.Overrides(duration_s=7)))
    assert result.reasons == []
    for role, at_s in (("accelerometer", 2), ("radar", 5)):
        assert at_s < times(result, "switched_over", f"{role}.2")[0] < at_s + 1
        assert at_s < times(result, "fault", f"{role}_lost")[0] < at_s + 0.6
    assert replayed_frames(result.recording) == 700


@pytest.mark.long
def test_autumn_is_one_slide_from_90_kmh_after_six_groups():
    chosen = scenarios.load(scenarios.find("autumn"), scenarios.Overrides(sensors=()))
    result = run_scenario(chosen)
    braking = [t for t in messages(result.recording, "/truth") if t["position_m"] > 2100]
    assert (result.reasons, 88 < 3.6 * braking[0]["speed_mps"] < 92) == ([], True)
    assert 500 < braking[-1]["position_m"] - 2100 < 700  # a dry rail takes about 350 m
    assert times(result, "wheel_slide")[0] > braking[0]["time_ns"] / 1e9


@needs_ptys
def test_they_are_heard_over_pseudo_terminals():
    path = written(sensors=BOTH, pulses_per_turn=80)
    (result,) = cli("run", path, "--realtime", "--duration", 3, "--out", "a", "--json").records
    (self_test,) = (one["detail"] for one in result["events"] if one["name"] == "self_test")
    assert "8 of 8 devices heard" in self_test
    assert replayed_frames(result["recording"]) == result["cycles"]
