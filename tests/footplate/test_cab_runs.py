"""Whole runs under the cab signal."""

from pathlib import Path

import pytest

from footplate._files import scenarios
from replaying import replayed_frames
from running import interventions, messages, refused, simulate, times
from sim_hw.trackside.disturbance import Disturbance

LINE = """
length_m = 1900
speed_limit = [{ from_m = 0, speed_kmh = 80 }]
track_circuit = [{ from_m = 0, system = "%s" }]
signal = [
    { name = "A", position_m = 100, overlap_m = 60 },
    { name = "B", position_m = 600, overlap_m = 60, diverging_kmh = 40 },
    { name = "C", position_m = 1200, overlap_m = 60 },
    { name = "Z", position_m = 1800, overlap_m = 60, direction = "down" },
    { name = "Y", position_m = 1300, overlap_m = 60, direction = "down" },
]
"""


CASES = Path(__file__).parents[1] / "cases/subsystems"


def authorities_m(result):
    return [float(event.detail.split()[1]) for event in result.events if event.name == "authority"]


def write(more="", system="um71", zone="[0, 20]"):
    Path("line.toml").write_text(LINE % system)
    Path("train.toml").write_text((scenarios.EXAMPLES / "trains/metro.toml").read_text())
    Path("cab.toml").write_text(
        'line = "line.toml"\ntrain = "train.toml"\nsupervision.track_data = "cab-signal"\n'
        f"start_zone_m = {zone}\n{more}"
    )
    return "cab.toml"


def test_joints_locate_the_train_and_the_run_replays():
    result = simulate(write(), duration_s=24)
    assert times(result, "located", "by joint") == times(result, "mode", "full_supervision")
    assert messages(result.recording, "/state")[-1]["aspect"] == "LU"
    assert (result.reasons, replayed_frames(result.recording)) == ([], 2400)


@pytest.mark.long
@pytest.mark.parametrize("system", ["ac-code", "polar", "shift-4"])
def test_a_reckless_driver_stops_short_of_the_train_ahead(system):
    ahead = "train_ahead = { rear_m = 700, speed_kmh = 5, stop_m = 700 }"
    result = simulate(write(ahead, system), driver="reckless")
    assert (result.reasons, result.final_speed_kmh) == ([], 0)
    assert 60 < result.protection.margin_m < 160
    assert times(result, "aspect", f"HU ({system})")


def test_it_works_towards_lower_positions():
    more = 'direction = "down"\nred = [{ signal = "Y" }]'
    result = simulate(write(more, zone="[1880, 1900]"))
    assert (result.reasons, interventions(result), result.distance_m > 520) == ([], 0, True)


@pytest.mark.long
@pytest.mark.parametrize(("system", "aspect"), [("um71", "UU"), ("ac-code", "U")])
def test_a_diverging_route_is_enforced_with_or_without_its_own_aspect(system, aspect):
    result = simulate(write('side_track = ["B"]', system), driver="reckless", duration_s=75)
    assert (result.reasons, result.distance_m > 620) == ([], True)
    assert times(result, "aspect", f"{aspect} (")


@pytest.mark.long
@pytest.mark.parametrize("kind", ["off", "garbage", "delayed", "wrong"])
def test_loss_of_code_stops_the_train_and_leaves_it_its_own_block(kind):
    result = simulate(write(), faults=[f"cab:{kind}@28"], duration_s=75)
    assert 28 < times(result, "service_brake", "code_lost")[0] < (41 if kind == "wrong" else 32)
    last = messages(result.recording, "/state")[-2]
    assert (result.reasons, last["mode"]) == ([], "restricted_manual")
    assert last["end_of_authority_m"] in (600, 1200)


def test_a_coil_that_stays_in_its_section_earns_no_further_authority():
    result = simulate(write('red = [{ signal = "C" }]'), faults=["cab:stuck@25"], driver="reckless")
    assert (result.reasons, bool(times(result, "fault", "another section"))) == ([], True)


@pytest.mark.long
@pytest.mark.parametrize("dead_m", [2, 0])
def test_two_joints_that_are_late_together_do_not_move_the_interval(dead_m):
    rails = Disturbance(dead_stretch_m=dead_m)
    result = simulate(str(CASES / "cab-stuck-at-two-joints.toml"), rail_current=rails)
    assert (result.reasons, result.distance_m > 2100) == ([], True)
    # Both joints were crossed while the coil stuck.
    assert 124 < times(result, "aspect", "U (")[-2] < 127 < 152 < times(result, "aspect")[-1] < 155


@pytest.mark.long
@pytest.mark.parametrize("doubled", ["false", "true"])
def test_a_coil_that_is_late_at_every_joint_leaves_the_truth_in_the_interval(doubled):
    """It follows the rails for a moment every 9 s, and sticks in between."""
    faults = [f"cab:stuck@{at_s}+8.9" for at_s in range(4, 110, 9)]
    more = f'red = [{{ signal = "C" }}]\ndoubled = {doubled}'
    result = simulate(write(more), faults=faults, driver="reckless", duration_s=110)
    assert (result.reasons, result.distance_m > 900) == ([], True)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_other_tracks_green_gives_no_authority_beyond_a_red_signal(seed):
    result = simulate(str(CASES / "cab-wrong-polar-passes-red.toml"), seed=seed, duration_s=30)
    assert (result.reasons, times(result, "aspect", "L (")) == ([], [])
    assert max(authorities_m(result), default=330) == 330
    assert messages(result.recording, "/state")[-2]["end_of_authority_m"] == 330


@pytest.mark.long
def test_a_train_gets_through_short_blocks_after_long_ones():
    result = simulate(str(CASES / "cab-short-blocks-stuck.toml"))
    assert (result.reasons, interventions(result), result.distance_m > 4050) == ([], 0, True)


def short_blocks(joints_m, system, start_m, doubt_m):
    signals = (f'{{ name = "{at_m}", position_m = {at_m}, overlap_m = 5 }}' for at_m in joints_m)
    more = f'start_m = {start_m}\nred = [{{ signal = "{joints_m[-1]}" }}]'
    name = write(more, zone=[start_m - doubt_m, start_m + doubt_m])
    Path("line.toml").write_text(
        (LINE % system).split("signal")[0] + f"signal = [{', '.join(signals)}]"
    )
    return name


@pytest.mark.long
def test_a_train_whose_interval_is_wider_than_ddx_reaches_gets_through_by_override():
    result = simulate(short_blocks((200, 220, 240, 260, 280, 600), "um71", 120, 110))
    assert (result.reasons, result.distance_m > 380) == ([], True)
    assert times(result, "override")


@pytest.mark.long
def test_short_blocks_under_a_three_aspect_code_need_no_intervention():
    result = simulate(short_blocks((100, 160, 220, 280, 340, 700), "ac-code", 10, 2))
    assert (result.reasons, interventions(result), result.distance_m > 600) == ([], 0, True)


def test_a_train_that_creeps_through_the_dead_stretch_is_not_braked():
    name = short_blocks((100, 400), "um71", 99, 1)
    result = simulate(name, duration_s=20, rail_current=Disturbance(dead_stretch_m=4))
    assert (result.reasons, times(result, "fault")) == ([], [])
    assert times(result, "aspect", "no code")[0] < times(result, "located")[0]


def test_the_brake_is_released_when_the_code_returns():
    result = simulate(write(), faults=["cab:off@28+2"], duration_s=42)
    assert times(result, "service_brake")[0] < times(result, "brake_released")[-1] < 38


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ("train_ahead = { rear_m = 120, speed_kmh = 50 }", "no signal protects it"),
        ("train_ahead = { rear_m = 700, speed_kmh = 50, stop_m = 600 }", "behind rear_m"),
        ("restriction = [{ from_m = 1, to_m = 1e4, speed_kmh = 20 }]", "off the line"),
        ('codes = "absent.toml"', "there is no file"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused(more, complaint):
    assert complaint in refused("run", write(more))
