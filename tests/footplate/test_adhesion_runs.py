"""Reduced adhesion in whole runs, and as users set and see it."""

from pathlib import Path
from types import SimpleNamespace

import pytest
import tomli_w
from msgspec import structs

import footplate
from footplate._campaign.judging import _unexplained_stops
from footplate._display.commands import CommandGate, RefusedError
from footplate._files import scenarios
from hal import telegram
from running import cli, interventions, refused, run_scenario, times
from sim_hw.trackside.signalling import Signalling
from sim_hw.trackside.telegrams import Telegrams

CASES = Path(__file__).parents[1] / "cases" / "safety"
GAMMA = scenarios.EXAMPLES / "trains" / "gamma.toml"
METRO = scenarios.EXAMPLES / "trains" / "metro.toml"


def written(folder, line=(), **keys):
    """A metro on 900 m of line."""
    limits = [{"from_m": 0, "speed_kmh": 60}]
    line = {"length_m": 900, "speed_limit": limits, "balise_spacing_m": 200, **dict(line)}
    keys = {"line": "line.toml", "train": str(METRO), "start_zone_m": [5, 15], **keys}
    (folder / "line.toml").write_text(tomli_w.dumps(line))
    (folder / "scenario.toml").write_text(tomli_w.dumps(keys))
    return folder / "scenario.toml"


def run(folder, line=(), **keys):
    return run_scenario(scenarios.load(written(folder, line, **keys)))


@pytest.mark.long
def test_a_sleeping_driver_on_wet_rail_is_stopped_in_time():
    result = run_scenario(scenarios.load(CASES / "wet-rail.toml"))
    assert (result.reasons, result.protection.margin_m > 0) == ([], True)
    assert times(result, "adhesion_reduced", "slip")[0] < times(result, "warning")[0]


@pytest.mark.long
@pytest.mark.parametrize("declared", [True, False])
def test_a_reckless_driver_is_stopped_on_a_patch_only_if_the_line_declares_it(tmp_path, declared):
    patch = {"from_m": 550, "to_m": 900}
    line = {"reduced_adhesion": [patch] * declared}
    result = run(tmp_path, line, driver="reckless", slippery=[patch | {"adhesion": 0.05}])
    assert (result.protection.margin_m > 0) is declared


@pytest.mark.long
@pytest.mark.parametrize("train", [GAMMA, METRO], ids=["gamma", "metro"])
def test_a_careful_driver_who_has_set_the_switch_gets_through_unhindered(tmp_path, train):
    result = run(tmp_path, train=str(train), adhesion=0.05, slippery_switch_s=0)
    assert result.reasons == []
    assert 0 < result.protection.margin_m < 60
    assert times(result, "adhesion_reduced", "driver")[0] < 1
    assert interventions(result) == 0


@pytest.mark.long
def test_a_driver_whom_slip_stops_on_a_steep_dry_descent_clears_it_and_goes_on(tmp_path):
    gradients = [{"from_m": 100, "permille": -40}, {"from_m": 400, "permille": 0}]
    path = written(tmp_path, {"gradient": gradients}, faults=["wheel:slip=30@22+1"])
    chosen = scenarios.load(path)
    result = run_scenario(chosen)
    assert (result.reasons, result.protection.margin_m < 60) == ([], True)
    (braked_s,) = times(result, "emergency_brake", "with reduced adhesion: slip or slide was seen")
    assert times(result, "restricted", "clear slippery rail at standstill") == [braked_s]
    assert len(times(result, "adhesion_normal")) == 1
    assert _unexplained_stops(chosen, result.events) == []
    assert _unexplained_stops(structs.replace(chosen, faults=()), result.events)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_each_group_sends_the_nearest_stretch_as_packet_71(tmp_path, direction):
    spans = [{"from_m": 300, "to_m": 400}, {"from_m": 500, "to_m": 600}]
    start_m = 10 if direction == "up" else 890
    keys = {"direction": direction, "start_m": start_m, "start_zone_m": [start_m - 5, start_m + 5]}
    path = written(tmp_path, {"reduced_adhesion": spans}, **keys)
    chosen = scenarios.load(path)
    chosen = structs.replace(chosen, rules=structs.replace(chosen.rules, track_data="balises"))
    telegrams, sent = Telegrams(chosen, Signalling(chosen, [])), {}
    for group in chosen.line.balise:
        packets = (packet for one in telegrams.of(group) for packet in one.packets)
        spans_m = [(one.from_m, one.to_m) for one in packets if isinstance(one, telegram.Adhesion)]
        sent[group.position_m if direction == "up" else 900 - group.position_m] = spans_m
    assert [sent[at_m] for at_m in (240, 380, 520, 660)] == [[(60, 160)], [(0, 20)], [(0, 80)], []]


def test_a_session_sets_and_clears_slippery_rail_and_the_report_shows_it(tmp_path):
    with footplate.Session(out=tmp_path / "run") as session:
        session.advance(1)
        causes = [session.state["reduced_adhesion"]]
        for slippery in (True, False):
            session.set_slippery_rail(slippery)
            session.advance(0.5)
            causes.append(session.state["reduced_adhesion"])
        with pytest.raises(footplate.InputError, match="neither True nor False"):
            session.set_slippery_rail("no")
    assert causes == [None, "driver", None]
    recording = tmp_path / "run" / "run.mcap"
    assert cli("replay", recording).status == cli("report", recording).status == 0
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "Poor rail" in page
    assert "the driver has declared slippery rail" in page


def test_the_display_admits_the_switch_and_nothing_like_it():
    gate = CommandGate(SimpleNamespace(parts={}, way="lockstep"))
    assert [gate.admit(f"slippery {word}").text[9:] for word in ("on", "off")] == ["on", "off"]
    with pytest.raises(RefusedError, match="on or off"):
        gate.admit("slippery 1")


def test_curve_counts_on_the_adhesion_given_or_on_a_lines_stretches(tmp_path):
    line = written(tmp_path, {"reduced_adhesion": [{"from_m": 0, "to_m": 900}]}).with_name(
        "line.toml"
    )
    options = [("--adhesion", 0.05), ("--line", line), ("--adhesion", 0.6), ()]
    rows = [cli("curve", GAMMA, "--speed", 36, "--json", *one).records[0] for one in options]
    assert rows[0]["ebd_m"] == pytest.approx(50 / (0.05 * 9.81 * 0.8), abs=0.01)
    assert (rows[0], rows[2]) == (rows[1], rows[3])
    assert "--adhesion" in refused("curve", GAMMA, "--adhesion", 0)
    assert "with reduced adhesion" in refused("curve", GAMMA, "--adhesion", 0.05, "--gradient", -45)


@pytest.mark.parametrize(
    ("spans_m", "words"), [([(0, 901)], "beyond the line"), ([(0, 200), (100, 300)], "overlaps")]
)
def test_a_misplaced_stretch_is_refused(tmp_path, spans_m, words):
    spans = [{"from_m": from_m, "to_m": to_m} for from_m, to_m in spans_m]
    message = refused("run", written(tmp_path, {"reduced_adhesion": spans}))
    assert words in message
    assert "reduced_adhesion[" in message
