"""Whole runs under telegrams."""

import json
from pathlib import Path

import pytest
from msgspec import structs

from footplate._files import scenarios
from protecting import with_brakes
from running import cli, interventions, messages, refused, scenario, simulate, times

SHORT_LINE = """
length_m = 1500
balise_spacing_m = 300
speed_limit = [{ from_m = 0, speed_kmh = 80 }]
gradient = [{ from_m = 0, permille = 0 }, { from_m = 600, permille = -10 }]
signal = [{ name = "A", position_m = 700 }, { name = "B", position_m = 1000, direction = "down" }]
"""


def short_run(more="", **options):
    Path("line.toml").write_text(SHORT_LINE)
    Path("train.toml").write_text((scenarios.EXAMPLES / "trains/metro.toml").read_text())
    zone = "" if "start_zone_m" in more else "start_zone_m = [0, 20]"
    Path("short.toml").write_text(
        f'line = "line.toml"\ntrain = "train.toml"\nsupervision.track_data = "balises"\n'
        f"{zone}\n{more}"
    )
    return simulate("short.toml", **options)


def ttobench(gradients, length_m=3000):
    line = {
        "stops": {"unit": "m", "values": [0, length_m]},
        "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 120]]},
        "gradients": {"units": {"position": "m", "slope": "permil"}, "values": gradients},
    }
    Path("line.json").write_text(json.dumps(line))
    return "line.json"


def assert_well_protected(line, driver, length_m):
    (result,) = cli("run", "--line", line, "--driver", driver, "--json").records
    brakes = result["protection"]["service_brakes"] + result["protection"]["emergency_brakes"]
    assert (result["reasons"], bool(brakes)) == ([], driver == "reckless")
    assert result["distance_m"] > length_m - 150


@pytest.mark.long
@pytest.mark.parametrize("driver", ["careful", "reckless"])
def test_a_descent_of_38_per_mille(driver):
    assert_well_protected(ttobench([[0, 0], [300, -38]], 2000), driver, 2000)


@pytest.mark.long
@pytest.mark.parametrize("driver", ["careful", "reckless"])
@pytest.mark.parametrize("number", range(3))
def test_the_ends_of_the_real_lines(outside_data, number, driver):
    """bench/real_lines.py runs them whole."""
    line = json.loads(sorted((outside_data / "lines").glob("*.json"))[number].read_text())
    from_m = line["stops"]["values"][-1] - 1200
    line["stops"]["values"] = [0, 1200]
    line.pop("curvatures", None)
    for steps in (line[key]["values"] for key in ("speed limits", "gradients")):
        steps[:] = {max(at_m - from_m, 0): value for at_m, value in steps}.items()
    Path("end.json").write_text(json.dumps(line))
    assert_well_protected("end.json", driver, 1200)


def test_a_descent_too_steep_for_the_train_is_refused():
    freight = scenarios.EXAMPLES / "trains/freight.toml"
    message = refused("run", "--line", ttobench([[0, 0], [300, -38]]), "--train", freight)
    assert "cannot slow this train on the descent of 38 per mille from 300 m" in message


@pytest.mark.long
def test_the_stepped_curve_overruns_twice_and_says_why():
    result = simulate("trunk-stepped")
    assert [reason.split(" and ")[0] for reason in result.reasons[:2]] == [
        "the train passed red signal 13",
        "the train passed red signal Exit",
    ]
    assert ("stepped curve" in result.explanation, len(times(result, "trip"))) == (True, 2)


@pytest.mark.parametrize("form", ["bits", "telegram", "user"])
def test_each_form_of_the_readers_output_gives_the_authority(form):
    result = short_run(f'balise_reader = "{form}"', duration_s=25)
    assert times(result, "authority", "to 1490 m")
    assert (result.reasons, result.top_speed_kmh > 40) == ([], True)


def test_identities_alone_give_no_authority():
    result = short_run('balise_reader = "identity"', duration_s=25)
    assert result.top_speed_kmh < 25


@pytest.mark.parametrize(
    "way", ['red = [{ signal = "A" }]', 'red = [{ signal = "B" }]\ndirection = "down"']
)
def test_a_reckless_driver_is_tripped_within_the_overlap(way):
    zone = "\nstart_zone_m = [1480, 1500]" if "down" in way else ""
    result = short_run(way + zone, driver="reckless")
    assert (result.reasons, result.final_speed_kmh) == ([], 0)
    assert 0 < result.protection.margin_m < 200


@pytest.mark.long
def test_a_cleared_signal_is_learnt_at_its_balise_under_the_release_speed():
    result = short_run('red = [{ signal = "A", wait_s = 5 }]')
    assert (result.reasons, interventions(result), result.distance_m > 1400) == ([], 0, True)
    assert times(result, "signal_cleared")[0] < times(result, "authority", "to 1490 m")[0]


def test_a_restriction_from_a_telegram_is_enforced():
    more = "restriction = [{ from_m = 400, to_m = 500, speed_kmh = 30 }]"
    result = short_run(more, driver="reckless", duration_s=70)
    states = messages(result.recording, "/state")
    within = [s["speed_mps"] for s in states if 400 < (s["position_m"] or 0) < 580]
    assert (result.reasons, max(within) < 37.5 / 3.6) == ([], True)


@pytest.mark.parametrize("fault", ["balise:missing@44+16", "balise:misplaced=-40@44+12"])
def test_linking_catches_a_signals_group_that_is_missing_or_misplaced(fault):
    result = short_run(faults=[fault], duration_s=64)
    assert (result.reasons, bool(times(result, "service_brake", "linking"))) == ([], True)


def test_a_service_brake_that_does_not_bite_is_escalated():
    train = with_brakes(scenario().train, traction_cut_interface=False)
    result = simulate(faults=["train:weak@0"], driver="reckless", train=train, duration_s=30)
    assert result.reasons == []
    assert times(result, "emergency_brake")[0] - times(result, "service_brake")[0] < 3.5
    assert times(result, "fault", "service_brake_weak")


def test_a_train_that_is_pushed_backwards_is_braked():
    result = simulate(faults=["train:stuck@0", "train:pushed=-6@0.4"], duration_s=8)
    assert times(result, "emergency_brake", "roll-away")


def test_a_card_holds_the_train_until_it_is_confirmed():
    result = short_run("[card]\nlength_m = 120", duration_s=6)
    assert times(result, "parameters_accepted", "120 m")[0] <= times(result, "brake_released")[0]
    unread = short_run("[card]\nlength_m = 120", duration_s=6, faults=["card:wrong@0"])
    assert (unread.distance_m, times(unread, "parameters_accepted")) == (0, [])


def test_a_card_inserted_under_way_is_refused():
    card = structs.replace(scenario("trunk-freight").card, length_m=300)
    result = simulate("trunk-freight", card=card, card_insert_s=12, duration_s=14)
    assert times(result, "parameters_refused", "standstill")
