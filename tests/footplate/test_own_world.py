"""`footplate.World`: a controller in Python, in lockstep."""

import math
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import footplate
from footplate import InputError, World, load_scenario
from footplate._display.playback import Playback
from footplate._files import scenarios
from running import cli, messages

GUIDE = Path(__file__).parents[2] / "docs" / "own-controller.md"
PLAIN, WITH_PYTEST = re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)
EXAMPLE = (scenarios.EXAMPLES / "controllers" / "controller.py").read_text()
SHORT_RUN = scenarios.EXAMPLES / "controllers" / "short-run.toml"


def judge_example(*changes):
    source = EXAMPLE
    for old, new in changes:
        assert source.count(old) == 1
        source = source.replace(old, new)
    exec(source, names := {"__name__": "example"})
    with World("test-line") as world:
        names["control"](world)
    return world.finish()


def stop_in_time(world, off_m=None):
    """By the truth, so that a test can choose what is claimed."""
    braking = False
    for _ in world:
        truth = world.truth
        braking = braking or truth.position_m > 35
        world.command(service_brake=braking)
        if off_m is not None:
            world.claim(truth.position_m + off_m, truth.position_m - 9, truth.position_m + 9)
    return world.finish()


def test_the_guides_controller_passes_as_printed():
    assert PLAIN.count("\n") < 30
    exec(PLAIN, names := {})
    assert (names["result"]["judged"], names["result"]["caveats"]) == (
        "safety and expectations",
        [],
    )


def test_the_example_passes():
    result = judge_example()
    assert (result["reasons"], result["judged"]) == ([], "safety and expectations")
    assert result["top_speed_kmh"] > 50


@pytest.mark.parametrize(
    ("right", "wrong", "reason"),
    [
        ("SHORT_OF_END_M = 3.0", "SHORT_OF_END_M = -25.0", "passed the danger point"),
        ('"speed_kmh"] / 3.6', '"speed_kmh"] / 2.237', "where the limit is"),
        ("CABLE_ERROR_M = 0.3", "CABLE_ERROR_M = 0.0", "outside the interval"),
        (" + speed_mps * age_s", "", "the largest position error"),
    ],
)
def test_a_mistake_in_the_example_fails_for_its_own_reason(right, wrong, reason):
    result = judge_example((right, wrong))
    assert result["verdict"] == "fail"
    assert reason in result["reasons"][0]


def test_expectations_of_position_count_only_once_a_position_is_given():
    silent, wrong = (stop_in_time(World(SHORT_RUN), off_m) for off_m in (None, 4))
    assert (silent["reasons"], silent["protection"]["service_brakes"]) == ([], 1)
    assert "gave no position" in silent["caveats"][0]
    assert wrong["reasons"] == ["the largest position error was 4 m, and should be at most 3 m"]


def test_a_position_that_is_given_only_at_the_start_earns_a_caveat():
    world = World(SHORT_RUN)
    world.step()
    world.claim(20, 19, 21)
    assert "a position for only 0 m" in stop_in_time(world)["caveats"][0]


def test_a_frame_with_no_command_brakes_and_the_next_release_is_unsafe():
    with World(SHORT_RUN) as world:
        for readings in world:
            if not 3 < readings.time_s < 3.1:
                world.command()
            if readings.time_s > 4:
                break
    result = world.finish()
    assert result["protection"]["emergency_brakes"] == 1
    assert "released under way" in result["reasons"][0]
    assert (result["judged"], "before the train" in result["notes"][0]) == ("safety", True)


def test_a_controller_that_never_lets_the_train_go_has_stranded_it():
    with World() as world:
        for _ in world:
            world.command(service_brake=True)
    assert world.finish()["stranded"]


def test_a_careful_driver_follows_the_display():
    with World(load_scenario(duration_s=30)) as world:
        for _ in world:
            world.command()
            world.show(world.truth.speed_mps, 10)
    assert world.finish()["final_speed_kmh"] == pytest.approx(34.5, abs=1.5)


def test_the_traction_device_drives_and_a_call_is_judged():
    line = (scenarios.EXAMPLES / "lines" / "test-line.toml").read_text()
    Path("line.toml").write_text(line + '[[station]]\nname = "B"\nstop_m = 60\n')
    with World(load_scenario(line="line.toml", driver="automatic")) as world:
        arrived = False
        for _ in world:
            truth = world.truth
            left_m = 60 - truth.position_m
            arrived = arrived or left_m < 0.1
            wanted_mps = -1 if arrived else min(0.15 * left_m + 0.05, 3)
            doors = arrived and not truth.speed_mps
            world.command(effort_mps2=0.5 * (wanted_mps - truth.speed_mps), release_doors=doors)
    result = world.finish()
    assert (result["reasons"], [one["station"] for one in result["stops"]]) == ([], ["B"])


def test_every_sensor_reads_what_is_so():
    seen = defaultdict(list)
    scenario = load_scenario("everything", duration_s=40, sensors=["accelerometer", "radar"])
    with World(scenario) as world:
        for readings in world:
            world.command(handle=0.5)
            for name in ("wheels", "cable", "balises", "fixes", "gyro", "accelerometer", "radar"):
                seen[name] += [(one, world.truth) for one in getattr(readings, name)]
            for name in ("coil", "brakes", "desk", "cards"):
                seen[name] += getattr(readings, name)
    assert [name for name, found in seen.items() if not found] == []
    for one, truth in seen["cable"] + seen["balises"]:
        then_m = truth.position_m - truth.speed_mps * (truth.time_s - one.time_s)
        assert one.position_m == pytest.approx(then_m, abs=1.5)
    balise, _ = seen["balises"][0]
    assert balise.telegram["header"]["NID_BG"] == balise.group
    radar, truth = seen["radar"][-1]
    assert radar.speed_mps == pytest.approx(truth.speed_mps, rel=0.05)
    assert 1 < seen["wheels"][-1][0].distance_m / world.finish()["distance_m"] < 1.12
    assert 0.1 < seen["accelerometer"][-1][0].acceleration_mps2 < 1
    assert not seen["brakes"][-1].emergency_brake


def test_an_injected_fault_reaches_the_readings_of_its_own_unit():
    with World(load_scenario("duplicated", duration_s=4)) as world:
        world.inject("address.2:off@3")
        last_s = {one.unit: one.time_s for readings in world for one in readings.cable}
    assert last_s == pytest.approx({1: 4, 2: 3}, abs=0.05)


def test_the_recording_repeats_reports_and_plays_and_replay_says_why_not():
    result, _ = (stop_in_time(World(SHORT_RUN, out=out), 0.5) for out in ("one", "two"))
    assert Path("one/run.mcap").read_bytes() == Path("two/run.mcap").read_bytes()
    assert len(messages(result["recording"], "/frame")) == result["cycles"]
    assert cli("report", "one", "--csv", "signals.csv").status == 0
    page = Path("one/report.html").read_text()
    assert ("0.500 m" in page, "footplate replay" in page) == (True, False)
    with Playback(Path("one"), 1.0) as playback:
        assert playback.loaded.wait(20)
        picture = bytes(playback.view(8).picture)
    assert (b'"service_brake":true' in picture, b"gives no reason" in picture) == (True, True)
    outcome = cli("replay", "one", "--json")
    (replay,) = outcome.records
    assert (outcome.status, replay["identical"], replay["truncated"]) == (1, False, False)
    assert "another controller" in replay["problem"]


def test_an_exception_fails_the_run_and_leaves_its_recording_whole():
    with pytest.raises(ZeroDivisionError), World(out="out") as world:
        [1 / (readings.time_s - 1) for readings in world]
    assert "ZeroDivisionError" in messages("out/run.mcap", "/end")[0]["reasons"][0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda world: world.claim(math.nan, 0, 1), "position_m"),
        (lambda world: world.claim(5, 6, 7), "not within"),
        (lambda world: world.command(handle=2), "handle"),
        (lambda world: world.command(effort_mps2=1), "automatic"),
        (lambda world: world.show("fast", 1), "speed_mps"),
        (lambda world: world.inject("radar:off"), "radar"),
        (lambda world: (world.finish(), world.command()), "the run is over"),
    ],
)
def test_bad_input_is_refused(call, message):
    with footplate.World() as world:
        world.step()
        with pytest.raises(InputError, match=message):
            call(world)


UNASKED = """
@pytest.mark.footplate(driver="reckless", duration_s=30)
def test_unasked(footplate_world):
    for _ in footplate_world: footplate_world.command()
"""


def test_the_fixture_runs_the_guides_test_and_reports_a_failure_that_nobody_asked_for():
    Path("test_users.py").write_text(WITH_PYTEST + UNASKED)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    assert "2 passed, 1 error" in report
    assert re.search(r"where the limit is 60 km/h\. See .*run\.mcap", report)


@pytest.mark.parametrize(("dwell_s", "calls"), [(0, 1), (10, 0)])
def test_only_a_call_with_no_dwell_is_made_with_the_doors_shut(dwell_s, calls):
    line = (scenarios.EXAMPLES / "lines" / "test-line.toml").read_text()
    Path("line.toml").write_text(line + '[[station]]\nname = "B"\nstop_m = 30\n')
    Path("train.toml").write_text((scenarios.EXAMPLES / "trains" / "metro.toml").read_text())
    Path("call.toml").write_text(
        'line = "line.toml"\ntrain = "train.toml"\ndriver = "automatic"\nstart_m = 20\n'
        f'calls = [{{ station = "B", dwell_s = {dwell_s} }}]\n'
    )
    with World(load_scenario("call.toml", duration_s=40)) as world:
        for _ in world:
            left_m = 30 - world.truth.position_m
            wanted_mps = 0.15 * left_m + 0.05 if left_m > 0.1 else -1
            world.command(effort_mps2=0.5 * (wanted_mps - world.truth.speed_mps))
    assert len(world.finish()["stops"]) == calls
