"""Automatic driving, from the scenario file to the referee's verdict."""

import pytest

from firmware_py.driving.regulator import Regulator
from footplate._files.scenarios import EXAMPLES
from replaying import replayed_frames
from running import cli, messages, needs_ptys, refused
from services import serve, write_service


def details(judge, name):
    return [event.detail for event in judge.events if event.name == name]


def times_s(judge, name):
    return [event.time_ns / 1e9 for event in judge.events if event.name == name]


def assert_on_the_marks(judge, *stations):
    assert judge.reasons_to_fail() == []
    assert [stop.station for stop in judge.stops()] == list(stations)
    assert all(abs(stop.error_m) <= 0.1 for stop in judge.stops())


def test_a_service_meets_its_expectations_keeps_its_dwell_and_replays(tmp_path):
    expect = "[expect]\ncalls = 2\nmax_stop_error_m = 0.1\nmax_jerk_mps3 = 0.75\n"
    calls = '{ station = "B", dwell_s = 15 }, { station = "C", dwell_s = 0, run_s = 40 }'
    path = write_service(tmp_path, expect + "max_service_brakes = 0", calls)
    outcome = cli("run", path, "--json", "--out", tmp_path / "out")
    [result] = outcome.records
    assert (outcome.status, result["reasons"]) == (0, [])
    first, second = result["stops"]
    assert second["planned_s"] == 40
    assert second["run_s"] == pytest.approx(40, abs=2)
    assert second["arrival_s"] - second["run_s"] - first["arrival_s"] == pytest.approx(15, abs=1.5)
    assert min(first["energy_kwh"], second["energy_kwh"]) > 0
    states = messages(result["recording"], "/state")
    open_doors = [one for one in states if one["driving"]["doors"] == "released"]
    assert {one["driving"]["next_stop"] for one in open_doors} == {"B"}
    assert all(one["traction_cut"] and one["service_brake"] for one in open_doors)
    assert replayed_frames(result["recording"]) == result["cycles"]


def test_the_summary_gives_the_stops(tmp_path):
    path = write_service(tmp_path, calls='{ station = "B", dwell_s = 0 }')
    assert "Stops      1, at most 0.0" in cli("run", path, "--out", tmp_path / "out").out


def test_a_lone_wheel_does_not_keep_the_doors_shut(tmp_path):
    judge = serve(tmp_path, "tachometer.1:off@20")
    assert_on_the_marks(judge, "B")
    assert details(judge, "doors_released")


def test_expectations_of_stops_can_fail(tmp_path):
    expect = "calls = 2\nmax_stop_error_m = 0\nrms_stop_error_m = 0\nmax_time_error_s = 2\n"
    calls = '{ station = "B", dwell_s = 0, run_s = 5 }'
    reasons = serve(tmp_path, keys=f"[expect]\n{expect}max_jerk_mps3 = 0.1", calls=calls)
    assert [reason.partition(" was ")[0] for reason in reasons.reasons_to_fail()] == [
        "the largest stopping error",
        "the RMS stopping error",
        "the largest error in running time",
        "the largest jerk",
        "the train made 1 calls, and should make 2",
    ]


@pytest.mark.parametrize(("permille", "protocol"), [(30, "modbus"), (-30, "cia401")])
def test_a_full_train_stops_and_is_held_on_a_gradient(tmp_path, permille, protocol):
    keys = f'load_pct = 20\n[protocols]\ntraction = "{protocol}"'
    judge = serve(tmp_path, keys=keys, permille=permille)
    assert_on_the_marks(judge, "B")
    assert judge.max_jerk_mps3 <= 0.75
    assert len(details(judge, "doors_released")) == 1
    assert judge.motion()[0] == pytest.approx(60, abs=0.15)  # so it never rolled back


def test_a_train_that_is_stopped_short_creeps_up(tmp_path):
    judge = serve(tmp_path, "traction:off@19+0.5")
    assert_on_the_marks(judge, "B")
    assert details(judge, "driving") == ["automatic", "failed", "automatic"]
    assert len(details(judge, "creeping")) == 1
    assert times_s(judge, "service_brake")[0] < 19.25


def test_a_stuck_device_is_found_out_and_the_overshoot_is_reported(tmp_path):
    judge = serve(tmp_path, "traction:stuck@9+14")
    assert "does not slow as asked" in details(judge, "fault")[0]
    assert judge.stops()[0].error_m > 2
    assert details(judge, "overshot")
    assert details(judge, "doors_withheld")
    assert not details(judge, "doors_released")


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("train:wrong@0+7", "runs backwards"), ("train:stuck@0+16", "does not start")],
)
def test_a_train_that_does_not_go_is_braked_and_tried_again(tmp_path, fault, reason):
    judge = serve(tmp_path, fault)
    assert reason in details(judge, "fault")[0]
    assert_on_the_marks(judge, "B")


def test_an_exception_in_the_stage_stops_the_train_and_not_the_controller(tmp_path, monkeypatch):
    step = Regulator.step

    def broken(self, envelope, leg, drag, front_m, *rest):
        if front_m > 110:
            raise ZeroDivisionError
        return step(self, envelope, leg, drag, front_m, *rest)

    monkeypatch.setattr(Regulator, "step", broken)
    judge = serve(tmp_path, keys="duration_s = 25")
    assert "ZeroDivisionError" in details(judge, "fault")[0]
    assert (judge.breakdowns, judge.motion()[2], judge.protection().emergency_brakes) == ([], 0, 0)
    assert judge.state.service_brake


def test_doors_stay_shut_while_the_interval_is_wider_than_their_window(tmp_path):
    judge = serve(tmp_path, window_m=0.3)
    assert_on_the_marks(judge, "B")
    assert "door window of B" in details(judge, "doors_withheld")[0]
    assert not details(judge, "doors_released")


@pytest.mark.parametrize("fault", ["train:pushed=3@33", "address:wrong=3@12"])
def test_a_push_or_a_lying_cable_leaves_no_door_released_in_the_wrong_place(tmp_path, fault):
    judge = serve(tmp_path, fault, calls='{ station = "B", dwell_s = 20 }')
    assert judge.reasons_to_fail() == []
    assert len(judge.stops()) == 1


def test_the_referee_finds_doors_released_under_way_and_outside_their_window(tmp_path, monkeypatch):
    monkeypatch.setattr("firmware_py.protection.doors.DoorGuard._may_release", lambda *_: True)
    reasons = serve(tmp_path, "train:pushed=3@2", keys="duration_s = 6").reasons_to_fail()
    assert any("released under way" in reason for reason in reasons)
    assert any("outside every window" in reason for reason in reasons)


def test_the_driver_takes_over_under_way_and_runs_through(tmp_path):
    judge = serve(tmp_path, keys="take_over_s = 12")
    assert details(judge, "driving") == ["automatic", "manual"]
    assert "B is passed" in details(judge, "overshot")[0]
    assert (judge.reasons_to_fail(), judge.stops()) == ([], [])
    assert judge.state.position_m > 350


def test_it_neither_slips_nor_slides_on_rail_that_is_declared_poor(tmp_path):
    judge = serve(tmp_path, keys="adhesion = 0.06\nslippery_switch_s = 0")
    assert_on_the_marks(judge, "B")
    assert not details(judge, "wheel_slip") + details(judge, "wheel_slide")
    assert judge.max_jerk_mps3 <= 0.75


def test_with_no_calls_it_closes_up_to_its_end_of_authority(tmp_path):
    judge = serve(tmp_path, keys="end_of_authority_m = 200\ndanger_point_m = 210", calls="")
    assert judge.reasons_to_fail() == []
    assert 190 < judge.state.position_m < 200
    assert not details(judge, "warning") + details(judge, "service_brake")


@pytest.mark.long
def test_it_obeys_signals_and_the_train_ahead(tmp_path):
    [result] = cli(
        "run", "trunk-cab-signal", "--driver", "automatic", "--json", "--out", tmp_path
    ).records
    protection = result["protection"]
    assert result["reasons"] == protection["red_signals_passed"] == []
    assert protection["service_brakes"] == protection["emergency_brakes"] == 0
    assert any(event["name"] == "signal_cleared" for event in result["events"])
    assert result["distance_m"] > 14_000


@pytest.mark.long
def test_it_waits_at_a_red_signal_clear_of_its_balises(tmp_path):
    (tmp_path / "line.toml").write_text(
        "length_m = 600\nbalise_spacing_m = 200\nspeed_limit = [{ from_m = 0, speed_kmh = 60 }]\n"
        'signal = [{ name = "S", position_m = 300 }]'
    )
    train = (EXAMPLES / "trains" / "metro.toml").as_posix()
    (tmp_path / "red.toml").write_text(
        f'line = "line.toml"\ntrain = "{train}"\n'
        'driver = "automatic"\nstart_zone_m = [5, 15]\nred = [{ signal = "S", wait_s = 3 }]'
    )
    [result] = cli("run", tmp_path / "red.toml", "--json", "--out", tmp_path / "out").records
    assert (result["reasons"], result["protection"]["service_brakes"]) == ([], 0)
    assert result["distance_m"] > 500


def test_a_bench_without_the_device_is_refused(tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text('virtual = ["tachometer", "brake", "address", "desk"]')
    message = refused("run", "--bench", bench, "--driver", "automatic", "--out", tmp_path / "out")
    assert "needs a traction and brake device" in message


@needs_ptys
@pytest.mark.long
def test_it_stops_on_the_mark_in_real_time_and_replays(tmp_path):
    path = write_service(tmp_path, calls='{ station = "B", dwell_s = 0 }')
    [result] = cli("run", path, "--realtime", "--json", "--out", tmp_path / "out").records
    assert result["reasons"] == []
    assert abs(result["stops"][0]["error_m"]) <= 0.3
    assert replayed_frames(result["recording"]) == result["cycles"]
