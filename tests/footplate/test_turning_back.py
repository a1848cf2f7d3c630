"""A train that changes cab and runs back, with the referee watching both of its ends."""

import re
from pathlib import Path

import pytest

import footplate
from footplate._files import scenarios
from replaying import replayed_frames
from running import cli, interventions, messages, refused, run_scenario, times

LINE = """
length_m = 400
speed_limit = [{ from_m = 0, speed_kmh = 50 }]
gradient = [{ from_m = 0, permille = 0 }, { from_m = 200, permille = 12 }]
"""
CABLE = "cable = [{ station = 1, count = 4, start_m = 0, end_m = 400 }]\n"
BALISES = "balise = [{}]\n".format(
    ", ".join(
        f"{{ group = {at_m}, position_m = {at_m}, accuracy_m = 0.1, count = 2 }}"
        for at_m in (30, 110, 135, 190, 260, 290, 360)
    )
)
CURVES = """
curve = [{ from_m = 0 }, { from_m = 90, radius_m = 150 }, { from_m = 220, radius_m = -200 }]
"""
SIGNAL = 'signal = [{ name = "Back", position_m = 150, direction = "down", overlap_m = 40 }]\n'
ZONE = """
[[zone]]
method = "loop"
from_m = 40
to_m = 160
window_m = [55, 65]
direction = "down"
"""
STATIONS = """
station = [{ name = "West", stop_m = 60, stop_down_m = 60 }, { name = "East", stop_m = 230 }]
"""
TRAIN = (scenarios.EXAMPLES / "trains/metro.toml").read_text("utf-8")


def written(line=CABLE, more="", start_m=250, direction="up", train=""):
    Path("line.toml").write_text(LINE + line)
    Path("train.toml").write_text(train + TRAIN)
    Path("run.toml").write_text(
        f'line = "line.toml"\ntrain = "train.toml"\ndirection = "{direction}"\n'
        f"start_m = {start_m}\nstart_zone_m = [{start_m - 2}, {start_m + 2}]\n{more}"
    )
    return Path("run.toml")


def passed(path, *faults):
    result = run_scenario(scenarios.load(path, scenarios.Overrides(faults=faults)))
    assert result.reasons == []
    return result


def details(events, name):
    return [event["detail"] for event in events if event["name"] == name]


def changed(session):
    far = session.state["far_cab"]
    session.change_cab()
    return session.run_until(lambda state: state["far_cab"] != far, timeout_s=1)


def standing(path, **options):
    """A session whose train stays where it is."""
    session = footplate.Session(footplate.load_scenario(path, duration_s=200, **options))
    session._run.command("sim drive -1")
    session.advance(1)
    return session


@pytest.mark.long
@pytest.mark.parametrize(("direction", "start_m"), [("up", 250), ("down", 150)])
@pytest.mark.parametrize(
    ("line", "more", "most_m"),
    [
        (CABLE, 'sensors = ["accelerometer", "radar"]', 0.12),
        (BALISES, "doubled = true", 4),
        (CURVES, 'map = "line"', 5),
    ],
    ids=["cable", "balises", "satellites"],
)
def test_a_train_runs_to_and_fro_and_keeps_its_position(line, more, most_m, direction, start_m):
    result = passed(written(line, f"turn_backs = 2\n{more}", start_m, direction))
    assert len(times(result, "cab_changed")) == 2
    assert result.distance_m > 600
    assert result.position.max_error_m < most_m
    assert (interventions(result), times(result, "fault"), times(result, "override")) == (0, [], [])


def test_the_front_moves_by_the_length_and_the_doubt_about_it_never_builds_up():
    with standing(written(train="length_tolerance_m = 0.5\n")) as session:
        seen = []
        for _ in range(7):
            state = session.state
            seen.append((state["position_m"], state["max_m"] - state["min_m"]))
            assert changed(session)
            session.advance(0.7)
        result = session.finish()
    (front_m, width_m), first, far = seen[0], seen[2::2], seen[1::2]
    assert first == [pytest.approx((front_m, width_m), abs=0.06)] * 3
    assert far == [pytest.approx((front_m - 80, width_m + 1), abs=0.06)] * 3
    assert (result["reasons"], result["distance_m"]) == ([], 0)
    assert (
        result["position"]["max_error_m"] > 0.07
    )  # the simulated train is not of its file's length


@pytest.mark.long
def test_the_wheels_need_not_be_measured_again():
    path = written("cable = [{ station = 1, count = 2, start_m = 0 }]", "turn_backs = 1", 90)
    states = messages(passed(path).recording, "/state")
    before = [one for one in states if not one["far_cab"]][-1]
    back = [one for one in states if one["far_cab"]]
    assert back[0]["wheel_diameters_mm"] == before["wheel_diameters_mm"] != [840, 840]


def test_a_train_with_only_a_start_zone_keeps_that_and_is_not_taken_to_be_located():
    with standing(written(line="")) as session:
        assert changed(session)
        state = session.state
        assert not state["located"]
        assert (state["min_m"], state["max_m"]) == pytest.approx((168, 172), abs=0.15)


def test_it_is_refused_under_way_with_no_position_and_off_the_line():
    with footplate.Session(written()) as session:
        session.advance(3)
        assert not changed(session)
        assert details(session.events, "cab_change_refused") == ["the train is not at standstill"]
        assert session.state["mode"] == "full_supervision"
    path = written(line="")
    path.write_text(path.read_text().replace("start_zone_m", "#"))
    with standing(path) as session:
        assert not changed(session)
        assert details(session.events, "cab_change_refused") == ["the train has no position"]
    with standing(written(start_m=20)) as session:
        assert not changed(session)
        assert details(session.events, "cab_change_refused") == ["the other cab is off the line"]


def test_a_train_with_a_cab_signal_cannot_turn_back():
    path = written("track_circuit = [{ from_m = 0 }]", "turn_backs = 1")
    assert "turn_backs: a train with a cab signal" in refused("run", path)
    with standing(written("track_circuit = [{ from_m = 0 }]")) as session:
        assert not changed(session)
        assert "coil at one end" in details(session.events, "cab_change_refused")[0]


def test_the_brake_is_held_until_the_vehicle_has_changed_cab_too():
    with standing(written()) as session:
        session.inject("desk:off@1+4")
        assert changed(session)
        session.advance(3)
        state = session.state
        assert (state["mode"], state["emergency_brake"]) == ("standby", True)
        assert "cab_unchanged" in state["faults"]
        assert session.run_until(lambda state: state["mode"] == "full_supervision", timeout_s=4)
        assert session.finish()["reasons"] == []


def test_with_the_radio_unheard_the_first_signal_counts_as_red():
    with standing(written(CABLE + SIGNAL), faults=["radio:off@0+6"]) as session:
        assert changed(session)
        session.advance(2)
        assert session.state["end_of_authority_m"] == 150
        assert session.run_until(lambda state: state["end_of_authority_m"] == 10, timeout_s=6)


@pytest.mark.long
def test_a_signal_for_the_way_back_stops_the_train_until_it_clears():
    more = 'turn_backs = 1\nred = [{ signal = "Back", wait_s = 25 }]'
    result = passed(written(CABLE + BALISES + SIGNAL, more))
    [cleared_s] = times(result, "signal_cleared")
    states = [one for one in messages(result.recording, "/state") if one["far_cab"]]
    assert 150 < min(one["position_m"] for one in states if one["time_ns"] < cleared_s * 1e9) < 200
    assert result.position.final_m < 30
    assert (interventions(result), times(result, "override")) == (0, [])


@pytest.mark.long
def test_a_reckless_driver_is_stopped_in_the_new_direction():
    path = written(more='driver = "reckless"')
    with standing(path) as session:
        assert changed(session)
        session._run.command("sim drive auto")
        session.advance(40)
        result = session.finish()
    assert (result["reasons"], result["protection"]["overrun_m"]) == ([], 0)
    assert result["distance_m"] > 100
    assert result["protection"]["service_brakes"] + result["protection"]["emergency_brakes"]


@pytest.mark.long
def test_with_no_database_the_radio_gives_the_way_out_and_the_balises_the_rest():
    result = passed(written(BALISES, 'turn_backs = 1\n[supervision]\ntrack_data = "balises"'))
    [turned_s] = times(result, "cab_changed")
    assert max(times(result, "mode", "full_supervision")) > turned_s
    assert (result.position.final_m < 40, interventions(result)) == (True, 0)


@pytest.mark.long
def test_a_train_that_sleeps_facing_the_other_way_wakes_so_and_replays_exactly():
    result = passed(written(CABLE + ZONE, "turn_backs = 2\n[night]\nlength_s = 600"))
    [awake_s], (_, again_s) = times(result, "awake"), times(result, "cab_changed")
    assert times(result, "wake_refused") == []
    assert any(awake_s < at_s < min(awake_s + 10, again_s) for at_s in times(result, "located"))
    assert (result.position.final_m > 370, result.position.max_error_m < 0.15) == (True, True)
    assert replayed_frames(result.recording) == result.cycles


def in_service(calls, more="", start_m=200, zones=""):
    listed = ", ".join(f'{{ station = "{name}", dwell_s = {dwell_s} }}' for name, dwell_s in calls)
    more = f'driver = "automatic"\ncalls = [{listed}]\n{more}'
    path = written(CABLE + STATIONS + zones, more, start_m)
    zone = f"start_zone_m = [{start_m - 0.5}, {start_m + 0.5}]"
    path.write_text(re.sub("start_zone_m.*", zone, path.read_text()))
    return path


@pytest.mark.long
def test_each_call_that_lies_behind_turns_the_train_back_even_the_first():
    result = passed(in_service([("West", 6), ("East", 6), ("West", 0)]))
    assert [stop.station for stop in result.stops] == ["West", "East", "West"]
    assert max(abs(stop.error_m) for stop in result.stops) < 0.1
    assert (len(times(result, "cab_changed")), len(times(result, "doors_released"))) == (3, 2)
    assert interventions(result) == 0


@pytest.mark.long
def test_the_cab_is_not_changed_while_the_doors_are_released():
    with footplate.Session(in_service([("East", 30)])) as session:
        assert session.run_until(
            lambda state: state["driving"]["doors"] == "released", timeout_s=60
        )
        assert not changed(session)
        assert details(session.events, "cab_change_refused") == ["the doors are not shut"]


@pytest.mark.long
def test_a_service_that_ends_at_a_berth_ends_asleep_and_does_not_sleep_at_a_call_before():
    calls = [("West", 4), ("East", 0), ("West", 0)]
    result = passed(in_service(calls, "[night]\n[expect]\nsleeps = 1", zones=ZONE))
    [asleep_s] = times(result, "dormant")
    assert max(times(result, "arrived")) < asleep_s == pytest.approx(result.simulated_s, abs=0.1)
    assert len(result.stops) == 3


@pytest.mark.long
def test_the_metro_works_its_day_and_replays_exactly():
    outcome = cli("run", "metro", "--seed", 4, "--out", "day")
    assert outcome.status == 0, outcome.out
    names = [one["name"] for one in messages("day/run.mcap", "/event")]
    day = [name for name in names if name in ("awake", "doors_released", "cab_changed", "dormant")]
    doors = ["doors_released"]
    assert day == ["dormant", "awake", *3 * doors, "cab_changed", *2 * doors, "dormant"]
    assert messages("day/run.mcap", "/end")[0]["cause"] == "asleep"
    assert replayed_frames("day/run.mcap") > 40_000


def test_a_call_that_cannot_be_reached_by_turning_back_is_refused():
    path = in_service([("West", 5)], start_m=70)
    assert "calls[1]: West lies behind the train, whose other end is off" in refused("run", path)


@pytest.mark.long
@pytest.mark.parametrize(
    "fault",
    ["tachometer.1:wrong=5@0", "tachometer.2:stuck@10", "address:wrong@20", "desk:wrong@9+9"],
)
def test_a_fault_that_began_before_the_change_of_cab_stays_harmless_after_it(fault):
    result = passed(written(CABLE + BALISES, "turn_backs = 1"), fault)
    assert times(result, "cab_changed")
