"""No movement after a night escapes protection: the jog, the driver, the authority and the card."""

import json
from pathlib import Path

import pytest
from msgspec import structs

from firmware_py.model.stored import StoredPosition
from footplate._files import scenarios
from footplate._running.backends import lockstep
from footplate._running.run import Run
from protecting import with_brakes
from running import cli, messages, refused, run_scenario, times

CASES = Path(__file__).parent.parent / "cases"
METRO = scenarios.EXAMPLES / "trains/metro.toml"
LONE = "tachometer.2:off@20"
# The train starts near its berth. It wakes at about 23.5 s on the loop, and 36 s by the balise.
STARTS_M = {"loop": 290, "balise": 270}


def case(name, **overrides):
    (path,) = CASES.glob(f"*/{name}.toml")
    return scenarios.load(path, scenarios.Overrides(**overrides))


def depot(method, keys="", night="", line=("", ""), faults=(), duration_s=None):
    text = (scenarios.EXAMPLES / f"lines/depot-{method}.toml").read_text()
    Path("line.toml").write_text(text.replace("[288, 292]", "[287, 293]").replace(*line))
    start_m = STARTS_M[method]
    Path("depot.toml").write_text(
        f"line = 'line.toml'\ntrain = '{METRO}'\nstart_m = {start_m}\n"
        f"start_zone_m = [{start_m - 0.2}, {start_m + 0.2}]\n{keys}\n"
        f"[night]\nlength_s = {20 if method == 'loop' else 16}\n{night}"
    )
    duration_s = duration_s or (36 if method == "loop" else 50)
    overrides = scenarios.Overrides(faults=tuple(faults), duration_s=duration_s)
    return scenarios.load(Path("depot.toml"), overrides)


def with_signal(at_m, overlap_m):
    signal = f"signal = [{{ name = 'X', position_m = {at_m}, overlap_m = {overlap_m} }}]"
    return "length_m = 900", f"length_m = 900\n{signal}"


def morning(result, name):
    woken_s = times(result, "awake")[0]
    return [
        event.detail for event in result.events if event.name == name and event.time_s >= woken_s
    ]


def run_m(result):
    """What the train truly ran after it woke."""
    woken_ns = times(result, "awake")[0] * 1e9
    truths = [one for one in messages(result.recording, "/truth") if one["time_ns"] >= woken_ns]
    return abs(truths[-1]["position_m"] - truths[0]["position_m"])


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["jog-stuck-tachometer", "jog-past-danger-point", "referee-jog-never-ends"]
)
def test_the_jogs_cases_are_safe(name):
    assert run_scenario(case(name)).reasons == []


@pytest.mark.parametrize("method", ["loop", "balise"])
def test_one_honest_tachometer_is_enough_on_the_level(method):
    result = run_scenario(depot(method, faults=[LONE]))
    assert (result.reasons, len(morning(result, "located"))) == ([], 1)


@pytest.mark.parametrize("lie", ["stuck", "wrong=-70", "wrong=-200"])
@pytest.mark.parametrize(
    ("method", "from_s", "line"),
    [
        ("loop", 20, ("", "")),
        ("loop", 27.2, ("", "")),
        ("loop", 27.2, ("count = 2,", "count = 1, cell_m = 2, end_m = 350,")),
        ("balise", 20, ("", "")),
        ("balise", 40, ("", "")),
        ("balise", 43.2, ("", "")),
    ],
)
def test_a_lying_lone_tachometer_cannot_lengthen_a_jog_or_misplace_the_train(
    lie, method, from_s, line
):
    faults = [LONE, f"tachometer.1:{lie}@{from_s}"]
    chosen = depot(method, "supervision.track_data = 'balises'", line=line, faults=faults)
    result = run_scenario(chosen)  # with no database, no driver comes
    assert (result.reasons, 0.1 < run_m(result) < chosen.line.zone[0].jog_m) == (
        [],
        True,
    )


def test_the_loop_is_heard_during_the_jog():
    result = run_scenario(depot("loop", faults=[LONE, "tachometer.1:wrong=-70@20"]))
    assert ("in the jog the loop" in morning(result, "wake_refused")[0], run_m(result) < 2) == (
        True,
        True,
    )


@pytest.mark.parametrize(
    ("method", "keys", "faults", "limit"),
    [
        (
            "balise",
            "end_of_authority_m = 303\ndanger_point_m = 303",
            ["train:pushed=9@21"],
            "danger",
        ),
        ("balise", "end_of_authority_m = 309\ndanger_point_m = 309.5", [], "danger"),
        ("balise", "end_of_authority_m = 299.5\ndanger_point_m = 350", [], "end of authority"),
    ],
)
def test_a_jog_that_the_authority_does_not_cover_is_refused_and_check_says_so(
    method, keys, faults, limit
):
    result = run_scenario(depot(method, keys, faults=faults))
    (reason,) = morning(result, "wake_refused")
    assert ("does not cover" in reason, limit in reason) == (True, True)
    assert (result.reasons, run_m(result)) == ([], 0)
    outcome = cli("check", "--json", "depot.toml")
    (rule,) = (one for one in json.loads(outcome.out)["layout"] if one["rule"] == "authority")
    assert (outcome.status, rule["short_m"] > 0) == (1, True)


def test_check_says_how_far_the_danger_point_falls_short_of_the_jog():
    outcome = cli("check", CASES / "subsystems/jog-past-danger-point.toml")
    assert (outcome.status, "authority: short by 7.00 m" in outcome.out) == (1, True)


def test_a_jog_slowed_by_the_emergency_brake_does_not_release_it_under_way():
    chosen = depot("balise", line=("permille = -3", "permille = -8"), duration_s=58)
    train = with_brakes(chosen.train, service_interface=False)
    result = run_scenario(structs.replace(chosen, train=train))
    assert (result.reasons, len(morning(result, "located"))) == ([], 1)


@pytest.mark.long
def test_a_woken_train_does_not_roll_away_with_no_driver():
    result = run_scenario(case("wake-rolls-away-unattended", duration_s=130))
    assert (result.reasons, morning(result, "brake_released"), run_m(result) < 5) == ([], [], True)


@pytest.mark.parametrize("driver", ["careful", "asleep", "reckless"])
def test_it_is_released_when_any_driver_takes_it_over(driver):
    chosen = structs.replace(
        depot("loop", night="driver_comes_s = 12", duration_s=40), driver=driver
    )
    chosen = structs.replace(chosen, rules=structs.replace(chosen.rules, track_data="balises"))
    chosen = structs.replace(chosen, night=structs.replace(chosen.night, sleep_s=0.0))
    if driver != "careful":  # neither would stand still long enough to be sent to sleep
        chosen = structs.replace(chosen, faults=depot("loop", faults=["train:stuck@0+10"]).faults)
    result = run_scenario(chosen)
    assert 12 < times(result, "brake_released")[-1] - times(result, "awake")[0] < 16


def test_a_button_that_sticks_is_no_driver():
    result = run_scenario(
        depot("loop", "supervision.track_data = 'balises'", faults=["desk:stuck@30+4"])
    )
    assert (len(morning(result, "located")), morning(result, "brake_released")) == (1, [])


def test_the_operators_command_stands_in_for_a_desk():
    chosen = depot("loop", faults=["desk:off@20"])
    with lockstep(chosen) as backend:
        run = Run(chosen, backend, None)
        while run.step() < 33e9:
            pass
        run.command("acknowledge")
        result = run.complete()
    assert times(result, "brake_released")[-1] == pytest.approx(33, abs=0.1)


@pytest.mark.long
def test_a_train_that_wakes_behind_yesterdays_red_leaves_and_replays():
    result = run_scenario(case("wakes-behind-a-red"))
    assert (result.reasons, morning(result, "authority"), morning(result, "trip")) == (
        [],
        ["to 890 m"],
        [],
    )
    assert (result.position.final_m > 850, cli("replay", result.recording).status) == (True, 0)


@pytest.mark.long
@pytest.mark.parametrize("track_data", ["database", "balises", "cab-signal"])
@pytest.mark.parametrize("faults", [[], ["radio:off@10"], ["radio:stuck@10"], ["radio:wrong@10"]])
def test_a_signal_that_has_gone_red_in_the_night_is_not_passed(track_data, faults):
    chosen = depot(
        "loop",
        f"supervision.track_data = '{track_data}'",
        "red = [{ signal = 'X' }]\ndriver_comes_s = 8",
        with_signal(400, 10),
        faults,
        duration_s=120 if faults else 90,
    )
    result = run_scenario(chosen)
    assert (result.reasons, 350 < result.position.final_m < 400) == ([], True)


def test_a_signal_that_clears_while_the_woken_train_waits_lengthens_its_authority():
    night = "red = [{ signal = 'X', wait_s = 30 }]\ndriver_comes_s = 99"
    chosen = depot(
        "loop", "supervision.track_data = 'balises'", night, with_signal(400, 10), duration_s=60
    )
    assert morning(run_scenario(chosen), "authority") == ["to 400 m", "to 885 m"]


@pytest.mark.parametrize("faults", [[], ["radio:off@10"]])
def test_a_red_signal_just_ahead_forbids_the_jog(faults):
    red = "red = [{ signal = 'X' }]"
    result = run_scenario(depot("loop", "", red, with_signal(294, 0), faults, duration_s=60))
    assert "does not cover" in morning(result, "wake_refused")[0]
    assert (result.reasons, run_m(result), cli("check", "depot.toml").status) == ([], 0, 1)


def test_only_a_signal_beyond_the_berth_can_turn_red_at_night():
    depot("loop")
    Path("depot.toml").write_text(Path("depot.toml").read_text() + "red = [{ signal = 'Y' }]")
    assert "night.red: no signal Y" in refused("run", "depot.toml")


def test_a_stuck_radio_does_not_vouch_for_the_night():
    faults = ["radio:stuck@19.25", "train:pushed=14@21"]
    result = run_scenario(depot("balise", faults=faults, duration_s=80))
    assert (result.reasons, len(morning(result, "wake_refused")), run_m(result)) == ([], 1, 0)


@pytest.mark.long
def test_a_card_one_metre_longer_brakes_as_the_files_train_does():
    longer, control = (
        run_scenario(case(name)) for name in ("card-one-metre-longer", "card-control-passes")
    )
    assert (longer.reasons, longer.distance_m) == ([], pytest.approx(control.distance_m, abs=5))


@pytest.mark.long
def test_an_unconfirmed_card_holds_the_train_for_good():
    result = run_scenario(case("card-unconfirmed-runs-anyway", duration_s=100))
    assert (result.distance_m, len(times(result, "parameters_refused"))) == (0, 1)


def ratio_in_force(result):
    return messages(result.recording, "/outlook")[-1]["parameters"]["braking_permille"]


@pytest.mark.long
@pytest.mark.parametrize(
    "fault", ["card:wrong=-30@0+65", "card:wrong=-79@0+65", "card:wrong=-30@2.6+60"]
)
def test_the_right_card_can_be_confirmed_later(fault):
    chosen = depot("loop", "card = { braking_ratio = 0.2 }", faults=[fault], duration_s=75)
    result = run_scenario(structs.replace(chosen, night=None))
    assert times(result, "parameters_accepted", "80 m")[-1] > 60
    assert (result.reasons, result.distance_m > 5, ratio_in_force(result)) == ([], True, 200)


@pytest.mark.long
def test_a_card_holds_the_train_after_a_night():
    result = run_scenario(case("card-dropped-at-wake-up", duration_s=160))
    assert (result.reasons, morning(result, "brake_released"), run_m(result) < 5) == ([], [], True)
    record = Path(result.recording).with_name("position.bin.used").read_bytes()
    assert StoredPosition.unpack(record).card.braking_permille == 150


@pytest.mark.parametrize("faults", [[], ["card:off@15"], ["card:stuck@15"]])
def test_the_driver_confirms_yesterdays_card_even_if_the_reader_has_lost_it(faults):
    card, night = "card = { braking_ratio = 0.2 }", "driver_comes_s = 8"
    result = run_scenario(depot("loop", card, night, faults=faults, duration_s=45))
    assert times(result, "parameters_accepted")[1] <= times(result, "brake_released")[-1]
    assert (result.reasons, run_m(result) > 5, ratio_in_force(result)) == ([], True, 200)


def test_with_memory_and_card_both_lost_the_files_values_are_not_taken_unasked():
    card, night = "card = { braking_ratio = 0.2 }", "driver_comes_s = 0"
    result = run_scenario(depot("loop", card, night, faults=["card:off@15", "memory:garbage@15"]))
    assert (len(morning(result, "parameters_shown")), run_m(result)) == (1, 0)
