"""Stations in a line file, and a scenario's calls at them."""

import re
from pathlib import Path

import pytest

from footplate._errors import InputError
from footplate._files import scenarios
from footplate._running.configuration import configure
from running import cli

LINE = """
length_m = 3000
balise_spacing_m = 300
speed_limit = [{ from_m = 0, speed_kmh = 60 }]
station = [
    { name = "Abbey", stop_m = 400, stop_down_m = 280 },
    { name = "Bridge", stop_m = 1400, stop_down_m = 1280, tolerance_down_m = 5 },
    { name = "Castle", stop_m = 2400, door_window_m = 0.5 },
    %s
]
"""


@pytest.fixture
def load(tmp_path):
    def load(calls, keys="", station="", **overrides):
        (tmp_path / "line.toml").write_text(LINE % station)
        train = (scenarios.EXAMPLES / "trains" / "metro.toml").as_posix()
        listed = ", ".join(one if "{" in one else f'{{ station = "{one}" }}' for one in calls)
        path = tmp_path / "day.toml"
        path.write_text(f'line = "line.toml"\ntrain = "{train}"\ncalls = [{listed}]\n{keys}')
        return scenarios.load(path, scenarios.Overrides(**overrides))

    return load


def test_a_call_behind_the_train_turns_it_back_to_the_other_mark(load):
    calls = load(["Abbey", "Castle", "Bridge", "Abbey", "Bridge"]).mission.calls
    assert [(call.direction, call.stop_m) for call in calls] == [
        (1, 400),
        (1, 2400),
        (-1, 1280),
        (-1, 280),
        (1, 1400),
    ]
    assert [call.tolerance_m for call in calls] == [0.3, 0.3, 5, 0.3, 0.3]
    assert [call.door_window_m for call in calls] == [2, 0.5, 10, 2, 2]


def test_a_train_that_starts_just_past_the_mark_calls_there_without_turning(load):
    (call,) = load(["Abbey"], "start_m = 400.2").mission.calls
    assert (call.direction, call.stop_m) == (1, 400)


def test_the_controller_is_told_the_times_and_the_slack(load):
    scenario = load(['{ station = "Bridge", dwell_s = 5, run_s = 9000 }'], "slack_pct = 7")
    mission = configure(scenario, scenario.fitting.bench()).mission
    assert (mission.calls[0].dwell_s, mission.calls[0].run_s, mission.slack_pct) == (5, 9000, 7)
    assert scenario.duration_s > 9005
    assert load([], "slack_pct = 7", slack_pct=0.0).mission.slack_pct == 0


@pytest.mark.parametrize(
    ("calls", "keys", "station", "message"),
    [
        (["Brige"], "", "", r"calls\[1\].station: .* no station Brige; did you mean Bridge"),
        (["Zoo"], "", "", "choose from Abbey, Bridge, Castle"),
        (["Abbey", "Abbey"], "", "", r"calls\[2\]: the train already stands at Abbey"),
        (["Castle"], "end_of_authority_m = 2000", "", "2400 m, is beyond the end of authority"),
        (["Castle"], "start_m = 2420", "", "behind the front at either end"),
        (['{ station = "Abbey", run_s = 0 }'], "", "", r"calls\[1\].run_s: 0 will not do"),
        ([], "slack_pct = -1", "", "slack_pct: -1 will not do"),
        ([], "", '{ name = "Abbey", stop_m = 9 }', r"station\[4\]: has the name of station\[1\]"),
        ([], "", '{ name = "D", stop_m = 9, stop_down_m = 3001 }', "stop_down_m: 3001 m is 1 m"),
        ([], "", '{ name = "D", stop_m = 9, door_window_m = 0.1 }', "less than the stopping"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_remedy(load, calls, keys, station, message):
    with pytest.raises(InputError, match=message):
        load(calls, keys, station)


def warned(name):
    return {
        one["rule"]: one["text"]
        for one in cli("check", name, "--json").records[0].get("warnings", ())
    }


AUTOMATIC = 'driver = "automatic"\nstart_zone_m = [5, 15]\n'


def test_check_finds_nothing_wrong_with_the_balises_that_are_laid_or_with_the_example(load):
    load(['{ station = "Bridge", run_s = 120 }', "Abbey"], AUTOMATIC)
    assert warned("day.toml") == warned("line.toml") == {}
    assert warned(scenarios.find("metro")) == {}


def test_check_warns_of_a_time_that_cannot_be_kept(load):
    load(["Abbey", '{ station = "Bridge", run_s = 70 }'], AUTOMATIC)
    # 1000 m at 60 km/h take 60 s, and starting and stopping lose about 30 s.
    assert re.match(
        r"calls\[2\] allows 70 s to Bridge, .* (8[5-9]|9[0-4])\.\d s",
        warned("day.toml")["run_too_short"],
    )


def test_check_warns_of_calls_that_nobody_makes_and_of_a_mark_at_the_end(load):
    assert load(["Abbey"]).driver == "automatic"
    load(["Abbey"], 'driver = "careful"')
    assert "calls_are_passed" in warned("day.toml")
    load(["Abbey"], f"{AUTOMATIC}end_of_authority_m = 402")
    assert warned("day.toml").keys() == {"mark_at_end_of_authority"}


@pytest.mark.parametrize(
    ("equipment", "rules"),
    [
        ("", {"no_reference_at_mark", "one_witness_at_mark"}),
        ("cable = [{ station = 1, start_m = 350 }]", {"one_witness_at_mark"}),
        (
            "cable = [{ station = 1, start_m = 350 }]\nbalise = [{ group = 1, position_m = 360 }]",
            set(),
        ),
        ("balise = [{ group = 1, position_m = 390, accuracy_m = 0.1 }]", {"one_witness_at_mark"}),
        (
            "balise = [{ group = 1, position_m = 380 }, { group = 2, position_m = 390 }]",
            {"no_reference_at_mark"},
        ),
    ],
)
def test_check_warns_of_a_station_that_lacks_equipment(equipment, rules):
    Path("line.toml").write_text(
        "length_m = 900\nspeed_limit = [{ from_m = 0, speed_kmh = 60 }]\n"
        f'station = [{{ name = "Abbey", stop_m = 400 }}]\n{equipment}'
    )
    assert warned("line.toml").keys() == rules
