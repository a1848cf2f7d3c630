"""Nights in the depot."""

import json
from pathlib import Path

import pytest
from msgspec import structs

from firmware_py.model.line import Gradient
from firmware_py.model.stored import StoredPosition
from footplate._files import scenarios
from protecting import with_brakes
from running import cli, interventions, messages, needs_ptys, run_scenario, scenario, times
from sim_hw.devices import radio

MORNING_S = 925


def night(name, faults=(), after_s=16, **changes):
    """From 28 m before the window, through a night that is over by MORNING_S."""
    chosen = scenario(name, faults=faults, duration_s=MORNING_S + after_s)
    mission = structs.replace(chosen.mission, start_zone_m=(261.7, 262.3))
    plan = structs.replace(chosen.night, length_s=900)
    return run_scenario(
        structs.replace(chosen, **{"start_m": 262, "mission": mission, "night": plan} | changes)
    )


def waking_s(result):
    return times(result, "located")[-1] - times(result, "awake")[0]


def assert_refused(result, reason):
    assert (result.reasons, result.final_speed_kmh, result.position.final_m) == ([], 0, None)
    (refusal,) = (event for event in result.events if event.name == "wake_refused")
    assert reason in refusal.detail
    assert times(result, "located")[-1] < times(result, "dormant")[0]


def test_the_loop_wakes_the_train_within_10_s_and_a_tenth_of_a_metre():
    result = night("wake-loop")
    assert (result.reasons, interventions(result), 0 < waking_s(result) < 10) == ([], 0, True)
    located_ns = times(result, "located")[-1] * 1e9
    state = next(s for s in messages(result.recording, "/state") if s["time_ns"] >= located_ns)
    truth = next(t for t in messages(result.recording, "/truth") if t["time_ns"] >= located_ns)
    assert state["position_m"] == pytest.approx(truth["position_m"], abs=0.1)
    assert result.cycles < 5000  # the night itself has no frames


def test_the_controller_that_wakes_is_given_the_record_once():
    result = night("wake-balise")
    assert (result.reasons, 0 < waking_s(result) < 20) == ([], True)
    first, second = (boot["start"] for boot in messages(result.recording, "/boot"))
    assert (first["record"], second["woken_by"], bool(second["record"])) == ("", "order", True)
    store = Path(result.recording).with_name("position.bin")
    assert not store.exists()
    assert 288 < StoredPosition.unpack(store.with_suffix(".bin.used").read_bytes()).position_m < 292


# On a steeper descent the brake may slide unseen, and balises alone do not fit the window.
@pytest.mark.parametrize(
    ("name", "permille"),
    [("wake-loop", -30), ("wake-loop", 30), ("wake-balise", -20), ("wake-balise", 30)],
)
def test_the_jog_works_on_a_gradient(name, permille):
    line, slope = scenario(name).line, Gradient(from_m=0, permille=permille)
    zone = structs.replace(line.zone[0], window_m=(287, 293))  # these wheels are not yet measured
    line = structs.replace(line, gradient=(slope,), zone=(zone,))
    result = night(name, line=line)
    assert (result.reasons, times(result, "wake_refused"), waking_s(result) > 0) == ([], [], True)


def test_the_train_waits_for_the_trackside_to_hear_its_request(monkeypatch):
    monkeypatch.setattr(radio, "_LOSS", 0.5)
    assert waking_s(night("wake-balise")) > 0


def test_a_train_with_no_jog_interface_wakes_on_the_loop_without_moving():
    result = night("wake-loop", train=with_brakes(scenario().train, jog_interface=False))
    assert (result.reasons, 0 < waking_s(result) < 2) == ([], True)


def test_the_timer_wakes_a_train_that_hears_no_order():
    result = night("wake-loop", ["radio:off@100"], after_s=45)
    assert (times(result, "awake", "timer")[0] > 940, waking_s(result) > 0) == (True,) * 2


@pytest.mark.long
@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        (["train:pushed@300"], "the loop at the front gives"),
        (["train:pushed=-0.5@300"], "the loop at the front gives"),
        (["train:pushed=-102.4@300"], "the loop"),
        (["memory:wrong@0"], "but the memory"),
        (["memory:garbage@0"], "torn"),
        (["memory:foreign@300"], "that of train 3"),
        (["address.2:off@300"], "not read at the rear"),
        (["address.2:wrong=1@300"], "the loop at the rear gives"),
        (["address.1:stuck@300"], "the loop"),
        (["train:wrong@300"], "wrong way"),
        (["train:stuck@300"], "nowhere"),
        (["brake:off@300"], "self-test"),
    ],
)
def test_the_loop_refuses(faults, reason):
    assert_refused(night("wake-loop", faults), reason)


@pytest.mark.parametrize("lie", ["stuck", "wrong=-50"])
def test_the_loop_exposes_two_tachometers_that_lie_alike(lie):
    result = night("wake-loop", [f"tachometer:{lie}@300"])
    assert times(result, "wake_refused", "but the tachometer")
    # Two liars are beyond the fault model, so the speed's bounds fail. Nothing else may.
    assert [reason for reason in result.reasons if "the true speed" not in reason] == []


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        (["train:pushed@300"], "but the memory"),
        (["train:pushed=-2@300"], "but the memory"),
        (["train:pushed=7@300"], "no wake-up balise"),
        (["train:pushed=20@300", "train:pushed=-20@400"], "seen the train move"),
        (["memory:wrong@300"], "in no window"),
        (["memory:garbage@300"], "torn"),
        (["radio:off@300"], "does not answer"),
        (["balise:missing@300"], "no wake-up balise"),
        (["balise:wrong@300"], "not the wake-up balise"),
    ],
)
def test_the_balise_method_refuses(faults, reason):
    by_timer = faults[0].startswith("radio")
    assert_refused(night("wake-balise", faults, after_s=45 if by_timer else 16), reason)


def test_after_a_refusal_a_driver_can_run_on_until_the_spacings_fit_one_place():
    plan = structs.replace(scenario("wake-balise").night, length_s=900, driver_comes_s=12)
    result = night("wake-balise", ["memory:garbage@300"], after_s=140, night=plan)
    assert times(result, "wake_refused")[0] < times(result, "mode", "restricted")[-1]
    assert times(result, "not_located", "spacings")[0] < times(result, "located", "by balise")[-1]
    assert (result.reasons, result.position.final_m > 800) == ([], True)


@pytest.mark.parametrize(
    ("start_m", "sleep_s", "reason"),
    [(229, 8, "not at standstill"), (261, 0.5, "not wholly inside"), (280, 0.5, "window")],
)
def test_sleep_is_refused_in_the_wrong_place(start_m, sleep_s, reason):
    chosen = scenario("wake-loop", duration_s=9, faults=["brake:off@0"] * (sleep_s < 1))
    mission = structs.replace(chosen.mission, start_zone_m=(start_m - 1, start_m + 1))
    plan = structs.replace(chosen.night, sleep_s=sleep_s)
    result = run_scenario(structs.replace(chosen, start_m=start_m, mission=mission, night=plan))
    assert (bool(times(result, "sleep_refused", reason)), times(result, "dormant")) == (True, [])


@pytest.mark.long
@needs_ptys
def test_in_real_time_the_controller_that_wakes_is_a_new_process():
    cli("examples", ".")
    Path("here.toml").write_text(
        'line = "lines/depot-loop.toml"\ntrain = "trains/metro.toml"\nstart_m = 290\n'
        "start_zone_m = [289, 291]\n[night]\nsleep_s = 0\nwall_clock_length_s = 1\n"
    )
    train = Path("trains/metro.toml")
    train.write_text(train.read_text() + "jog_interface = false\n")
    (result,) = cli("run", "here.toml", "--realtime", "--duration", 12, "--json").records
    names = [event["name"] for event in result["events"]]
    assert (result["reasons"], names.count("self_test"), "awake" in names) == ([], 2, True)


def test_the_cable_is_fed_only_around_the_train_and_no_address_is_lost():
    result = run_scenario(scenario("fast-cable", duration_s=60))
    assert (result.top_speed_kmh > 110, result.transmitters_on_share < 0.15) == (True, True)
    states = messages(result.recording, "/state")[300:]
    assert all(state["cable_speed_mps"] for state in states)


def test_with_no_radio_every_cable_is_fed():
    result = run_scenario(scenario(duration_s=20, faults=["radio:off@0"]))
    assert (result.transmitters_on_share > 0.9, result.position.max_error_m < 0.1) == (True, True)


def shortfalls(name, old="", new=""):
    line = (scenarios.EXAMPLES / "lines" / f"{name}.toml").read_text()
    Path("line.toml").write_text(line.replace(old, new))
    outcome = cli("check", "--json", "line.toml", scenarios.EXAMPLES / "trains/metro.toml")
    found = json.loads(outcome.out.splitlines()[0])["layout"]
    short = [(one["rule"], one["short_m"]) for one in found if one["short_m"] != 0]
    assert outcome.status == bool(short)
    return short


@pytest.mark.parametrize(
    ("name", "old", "new", "short"),
    [
        ("depot-loop", "", "", []),
        ("depot-balise", "", "", []),
        ("depot-loop", "start_m = 150", "start_m = 150, end_m = 295", [("wake-up rule", 3)]),
        ("depot-loop", "start_m = 150", "start_m = 210", [("wake-up rule", 3)]),
        ("depot-loop", "from_m = 190", "from_m = 209", [("window", 4)]),
        ("depot-balise", "reserved_m = 12", "reserved_m = 7", [("balise rule 1", 3)]),
        ("depot-balise", "= 281", "= 283", [("stopping rule", 0.4 * 15 / 3.6 - 1)]),
        ("depot-balise", "jog_m", "wheel_error_pct = 10\njog_m", [("stopping rule", 2)]),
        ("depot-balise", "= 289", "= 288", [("balise rule 4", 0.5)]),
        ("depot-balise", "wake_group = 6", "", [("balise rule 4", None)]),
    ],
)
def test_the_layout_rules_say_how_far_a_zone_falls_short(name, old, new, short):
    assert shortfalls(name, old, new) == [(rule, pytest.approx(by_m)) for rule, by_m in short]


def test_a_wake_up_balise_beyond_the_jog_breaks_rule_3():
    near, far = (shortfalls("depot-balise", "= 289", f"= {at_m}") for at_m in (294, 296))
    assert (near[0][0], far[0][1] - near[0][1]) == ("balise rule 3", pytest.approx(2))
