"""Every safe state has a way out, and none of them leads past the danger point."""

from pathlib import Path

import pytest
import tomli_w

import footplate
from running import cli, simulate, times

CASES = Path(__file__).parents[1] / "cases" / "safety"
LENGTH_M = 500


def layout(direction="up", signals=(), line=None, **keys):
    """Writes a short line and a scenario on it. `signals` has name, run and overlap in metres."""

    def at(run_m):
        return run_m if direction == "up" else LENGTH_M - run_m

    line = {
        "length_m": LENGTH_M,
        "speed_limit": [{"from_m": 0, "speed_kmh": 60}],
        "signal": [
            {"name": name, "position_m": at(run_m), "overlap_m": overlap_m, "direction": direction}
            for name, run_m, overlap_m in signals
        ],
    } | ({"balise_spacing_m": 300} if line is None else line)
    table = {
        "line": "line.toml",
        "train": str(CASES / "metro.toml"),
        "direction": direction,
        "start_zone_m": sorted((at(5), at(15))),
        "duration_s": 400,
    } | keys
    Path("line.toml").write_text(tomli_w.dumps(line))
    Path("run.toml").write_text(tomli_w.dumps({k: v for k, v in table.items() if v is not None}))
    return "run.toml"


def warnings(path):
    outcome = cli("check", path, "--json")
    (record,) = outcome.records
    assert (outcome.status, record["ok"]) == (0, True)
    return [warning["rule"] for warning in record.get("warnings", [])]


@pytest.mark.long
@pytest.mark.parametrize("driver", ["careful", "reckless"])
@pytest.mark.parametrize("name", ["stuck-at-green", "stuck-after-silence", "no-way-to-hear-green"])
def test_a_train_that_was_stuck_gets_to_the_end(name, driver):
    result = simulate(str(CASES / f"{name}.toml"), driver=driver)
    assert (result.reasons, result.protection.red_signals_passed) == ([], [])
    assert 0 < result.protection.margin_m < 50
    if name != "stuck-after-silence":
        assert any("only by the override" in note for note in result.notes)


@pytest.mark.long
@pytest.mark.parametrize("name", ["wide-start-zone", "sparse-balises"])
def test_a_train_that_its_interval_holds_closes_up_and_the_verdict_says_why(name):
    result = simulate(str(CASES / f"{name}.toml"))
    assert (result.reasons, result.protection.margin_m < 60) == ([], True)
    assert not times(result, "start_zone") or any(
        "its position interval" in n for n in result.notes
    )


@pytest.mark.parametrize(
    ("direction", "track_data"), [("up", "balises"), ("down", "database")], ids=str
)
def test_a_reckless_driver_on_the_override_stops_at_a_red_signal_just_beyond(direction, track_data):
    path = layout(
        direction,
        [("A", 120, 0), ("B", 200, 0)],
        line={},
        red=[{"signal": "A", "wait_s": 1}, {"signal": "B"}],
        supervision={"track_data": track_data},
    )
    result = simulate(path, driver="reckless")
    assert (result.reasons, result.protection.red_signals_passed) == ([], [])
    assert (len(times(result, "override")), result.distance_m > 160) == (1, True)


def test_the_operator_gives_a_zone_only_once_the_train_has_looked_for_its_position():
    path = layout(line={}, start_zone_m=None, supervision={"restricted_distance_m": 60})
    result = simulate(path, duration_s=70)
    assert result.reasons == []
    assert times(result, "override")[0] + 30 < times(result, "start_zone")[0]


def test_a_train_that_has_stopped_while_its_tachometers_were_silent_goes_on():
    result = simulate(layout(faults=["tachometer:off@25+20"]), duration_s=90)
    assert (result.reasons, times(result, "fault", "stuck")) == ([], [])
    assert result.final_speed_kmh > 5


def test_a_session_gives_a_zone_and_an_override_and_they_replay():
    path = layout(start_zone_m=None, driver="asleep", end_of_authority_m=60)
    with footplate.Session(path, out="out") as session:
        session.advance(1)
        session.give_start_zone(900, 910)
        session.advance(0.1)
        assert (session.state["mode"], session.state["min_m"]) == ("standby", None)
        session.give_start_zone(8, 14)
        session.advance(0.1)
        assert session.state["max_m"] == pytest.approx(14, abs=0.2)
        session.override(100)
        assert session.run_until(lambda state: state["speed_mps"] > 1, timeout_s=10)
        assert session.state["end_of_authority_m"] == pytest.approx(108.5, abs=1)
        session.override()
        session.give_start_zone(100, 104)
        session.advance(0.1)
        assert session.state["max_m"] < 30
        with pytest.raises(footplate.InputError, match="lower one first"):
            session.give_start_zone(14, 8)
        with pytest.raises(footplate.InputError, match="clear_m"):
            session.override(0)
        result = session.finish()
    assert [(e["name"], e["detail"]) for e in result["events"] if "refused" in e["name"]] == [
        ("start_zone_refused", "from 900.0 to 910.0 m is off the line"),
        ("start_zone_refused", "the train is not at standstill"),
        ("override_refused", "the train is not at standstill"),
    ]
    assert (result["reasons"], cli("replay", result["recording"]).status) == ([], 0)


def test_a_train_with_no_service_interface_keeps_its_emergency_brake_until_it_stands():
    metro = (CASES / "metro.toml").read_text()
    Path("train.toml").write_text(
        metro.replace("traction_cut_interface = true", "service_interface = false")
    )
    slow = {"speed_limit": [{"from_m": 0, "speed_kmh": 20}]}
    result = simulate(layout(line=slow, train="train.toml"), driver="reckless", duration_s=40)
    assert result.reasons == []
    assert times(result, "brake_released")[1] > times(result, "emergency_brake")[0] + 3


def groups(*positions_m):
    return {"balise": [{"group": n, "position_m": at_m} for n, at_m in enumerate(positions_m)]}


WAITS = {"red": [{"signal": "A", "wait_s": 1}]}


@pytest.mark.parametrize(
    ("keys", "rules"),
    [
        ({"signals": [("A", 300, 150)], **WAITS}, []),
        ({"signals": [("A", 300, 10)], **WAITS}, ["no_release_speed"]),
        ({"signals": [("A", 300, 10)], "direction": "down", **WAITS}, ["no_release_speed"]),
        ({"signals": [("A", 300, 10)], "red": [{"signal": "A"}]}, []),
        (
            {"signals": [("A", 300, 150)], "line": groups(260, 301), **WAITS},
            ["no_balise_at_signal"],
        ),
        ({"start_zone_m": None, "line": {}}, ["cannot_locate"]),
        ({"start_zone_m": None, "line": groups(100, 200, 300)}, ["cannot_locate"]),
        ({"start_zone_m": None, "line": groups(100, 200, 400)}, []),
        ({"start_zone_m": [0, 150], "line": groups(100, 200, 300)}, ["start_zone_cannot_narrow"]),
        ({"line": {"length_m": 1500}}, ["far_from_a_reference"]),
        (
            {
                "line": groups(300),
                "supervision": {"track_data": "balises", "restricted_distance_m": 200},
            },
            ["no_first_authority"],
        ),
    ],
)
def test_check_warns_of_a_layout_on_which_a_train_needs_help(keys, rules):
    assert warnings(layout(**keys)) == rules


def test_check_warns_of_a_line_too_and_says_it_in_words():
    outcome = cli("check", CASES / "line-cable.toml")
    assert (outcome.status, "warning: no_balise_at_signal: " in outcome.out) == (0, True)
    assert warnings(CASES / "stuck-at-green.toml") == ["no_release_speed"]
    assert warnings(CASES / "stuck-after-silence.toml") == []
